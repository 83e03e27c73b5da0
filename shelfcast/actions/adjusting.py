"""Changing the plan. The change is in the journal, and so safe, before the action waits for the home's lock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import polars as pl

from shelfcast.actions.action import Outcome
from shelfcast.actions.differences import plan_difference
from shelfcast.actions.publishing import Publish
from shelfcast.actions.updating import Recorder
from shelfcast.config import merged
from shelfcast.pipeline.plan.build import plan
from shelfcast.running.builder import Builder
from shelfcast.sources.decisions import write_decision
from shelfcast.sources.kinds.adjustments import typed_in, withdrawal
from shelfcast.sources.kinds.kind import Known, PlannerFile, admitted, read_planner_file
from shelfcast.sources.planner_files import known_to
from shelfcast.sources.session import Session
from shelfcast.warehouse.clock import now
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.journal import user_name
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.queries import as_published
from shelfcast.warehouse.store import reading


@dataclass(frozen=True, kw_only=True)
class Adjust(Publish):
    """Give one of `files`, `row` and `withdrawn`."""

    files: Sequence[Path] = ()
    row: Mapping[str, object] = field(default_factory=dict)
    withdrawn: Sequence[int] = ()
    author: str | None = None
    decision: str | None = None
    """Its id in the journal, once it is prepared."""
    earlier: pl.DataFrame | None = None
    """The adjustments before it."""

    def prepared(self, home: Home, listener: Listener) -> Self:
        """Tries the change on the plan as last published. One that is wrong does not reach the journal."""
        with reading(home, Listener()) as store:
            as_of, flags = as_published(store, self.as_of)
            session = Session(home, store, listener, merged(flags, self.flags))
            known = known_to(session, as_of)
            files, author = self._read(known), self.author or user_name()
            for file in files:
                admitted(file, {"loaded_at": now(), "author": author, "known_from": known.first_day_ahead}, known)
            decision = write_decision(session, files, self.as_of, author) if files else None
            return replace(self, decision=decision, earlier=known.source("adjustments"))

    def apply(self, session: Session) -> Outcome:
        outcome = super().apply(session)
        for state, reason in session.store.rows("SELECT outcome, reason FROM decisions WHERE id = ?", self.decision):
            outcome.is_new = state == "loaded"
            if reason and not any(reason in each for each in outcome.refused):  # another command took it in
                outcome.refused.append(reason)
        if self.withdrawn and not self.decision:
            outcome.repeated = f"Adjustment {self.withdrawn[0]} was already withdrawn."
        return outcome

    def finish(self, builder: Builder, outcome: Outcome, record: Recorder | None) -> None:
        super().finish(builder, outcome, record)
        if outcome.is_new:
            evaluation = builder.at(outcome.origins[0]).evaluation
            before, after = plan(evaluation["item_plan"], self.earlier), evaluation["plan"]
            outcome.adjustments = after.adjustments.join(before.adjustments, on=["adjustment", "state"], how="anti")
            outcome.differences["demand_plan"] = plan_difference(before, after, evaluation)

    def _read(self, known: Known) -> list[PlannerFile]:
        files = [read_planner_file("adjustments", path, known) for path in self.files]
        files += [typed_in(self.row, known)] if self.row else []
        earlier = known.source("adjustments")
        gone = set() if earlier is None else set(earlier.filter(ended="withdrawn")["adjustment"])
        return files if gone.issuperset(self.withdrawn) else [*files, withdrawal(self.withdrawn, known)]
