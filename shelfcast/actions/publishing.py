"""Publishing the decisions that wait in the journal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from shelfcast.actions.action import Action, Outcome
from shelfcast.config import merged
from shelfcast.sources.decisions import take_in_decisions
from shelfcast.sources.session import Session
from shelfcast.warehouse.queries import as_published


@dataclass(frozen=True, kw_only=True)
class Publish(Action):
    """The plan keeps the flags that it was published with."""

    as_of: date | None = None
    planner_files: Mapping[str, Sequence[Path]] = field(default_factory=dict)
    """By kind. They are loaded after the decisions."""

    def apply(self, session: Session) -> Outcome:
        as_of, flags = as_published(session.store, self.as_of)
        session.use_flags(merged(flags, self.flags))
        outcome = Outcome([session.inputs.origin_holding(as_of)], refused=take_in_decisions(session))
        if self.planner_files:
            from shelfcast.sources.planner_files import load_planner_files

            outcome.is_new = load_planner_files(session, self.planner_files, as_of)
        return outcome
