"""Loading files, forecasting from the last period, and forecasting from past ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Self

from shelfcast.actions.action import Action, Outcome
from shelfcast.actions.updating import Recorder, update, write_destinations
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.forecast.learner.openmp import require_openmp
from shelfcast.running.builder import Builder
from shelfcast.sources.decisions import take_in_decisions
from shelfcast.sources.inbox import Intake, load_inbox, waiting_files
from shelfcast.sources.sales_files import load_files
from shelfcast.sources.session import Session
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.publishing import is_published
from shelfcast.warehouse.versions import current_forecasts

if TYPE_CHECKING:
    from shelfcast.sources.ingest import TrialLoad

_HELD_UP = (
    "Nothing was forecast or published, since orders need the sales, the stock and the open orders of one day. "
    "The last published results stand. To plan from what is loaded, give `shelfcast run --no-pull`."
)


@dataclass(frozen=True, kw_only=True)
class _Loading(Action):
    sales: Sequence[Path] = ()
    planner_files: Mapping[str, Sequence[Path]] = field(default_factory=dict)
    """By kind."""
    file_names: Mapping[Path, str] = field(default_factory=dict)
    """What the user calls the files that lie under another name."""
    counted_on: date | None = None
    """The day of a count of stock whose file has none."""
    author: str | None = None
    """Of the loads. By default it is the system's user."""

    def prepared(self, home: Home, listener: Listener) -> Self:
        return self

    def introduce(self, session: Session) -> None:
        """Tells the session who loads, what the files are called, and when the stock was counted."""
        session.author, session.file_names = self.author or session.author, self.file_names
        session.counted_on = self.counted_on

    def _load_sales(self, session: Session, as_of: date | None) -> bool:
        """A bad item file or planner's file stops the action before any sales are loaded."""

        def check(trial: "TrialLoad") -> None:
            from shelfcast.sources.planner_files import try_reading

            try_reading(session, self.planner_files, trial, as_of)

        return load_files(session, self.sales, self._columns, check if self.planner_files else None)

    def _warn_of_idle_flags(self, session: Session) -> None:
        """A flag that says how to read one kind of file does nothing for another."""
        waiting = {path.parent.name for path in waiting_files(session.home)}
        for kind in self.flags.get("files", {}).keys() - {*self.planner_files, *waiting}:
            session.listener.warn(f"No file of {kind} is given, so what the flags say of it is not used or kept.")
        idle = [name for name in ("sheet", "keep", "drop") if name in self.flags.get("input", {})]
        idle += ["map"] * bool(self._columns.keys() - {"line", "item", "location"})
        if idle and self.planner_files and not self.sales and session.home.inbox.name not in waiting:
            kind = next(iter(self.planner_files))
            example = {"sheet": f"{kind}=NAME", "map": f"{kind}.FIELD=COLUMN"}.get(idle[0], f"{kind}.COLUMN=VALUE")
            session.listener.warn(
                f"--{idle[0]} is for sales, and none are given. For this file, write --{idle[0]} {example}."
            )

    def _load_planner_files(self, session: Session, as_of: date | None) -> bool:
        if not self.planner_files:
            return False
        from shelfcast.sources.planner_files import load_planner_files

        return load_planner_files(session, self.planner_files, as_of)

    @property
    def _columns(self) -> dict[str, str]:
        return self.flags.get("input", {}).get("columns", {})


@dataclass(frozen=True, kw_only=True)
class Ingest(_Loading):
    """Nothing is forecast or published."""

    def apply(self, session: Session) -> Outcome:
        self.introduce(session)
        self._warn_of_idle_flags(session)
        refused = take_in_decisions(session) if self.planner_files else []  # a count must meet the orders before it
        if self.planner_files:
            _ = session.inputs.settings
        return Outcome(
            is_new=self._load_sales(session, None) | self._load_planner_files(session, None), refused=refused
        )

    def finish(self, builder: Builder, outcome: Outcome, record: Recorder | None) -> None:
        update(builder, [], record)


@dataclass(frozen=True, kw_only=True)
class Run(_Loading):
    """Without files of sales, it loads the inbox. Without any file, it also pulls the sources."""

    as_of: date | None = None
    pulls: bool = True
    accepted: Sequence[str] = ()
    """The sources whose pulls are true, however implausible."""
    needs_sales: bool = True
    """Whether a home without any is an error."""

    def apply(self, session: Session) -> Outcome:
        require_openmp()
        self.introduce(session)
        self._warn_of_idle_flags(session)
        self._check_accepted(session)
        _ = session.inputs.settings  # reads the item file
        outcome = Outcome(refused=[] if self.as_of else take_in_decisions(session))
        try:
            if self.sales:
                outcome.is_new = self._load_sales(session, self.as_of)
            else:
                intakes = self._take_in(session)
                outcome.is_new = any(intake.is_new for intake in intakes)
                outcome.refused += [reason for intake in intakes for reason in intake.reasons]
                if any(intake.is_held_up for intake in intakes):
                    raise ShelfcastError(_HELD_UP)
            outcome.is_new |= self._load_planner_files(session, self.as_of)
            if self.needs_sales or session.inputs.loads:
                outcome.origins = [session.inputs.origin_holding(self.as_of)]
        except ShelfcastError as error:
            if not outcome.refused:
                raise
            raise ShelfcastError("\n".join([*outcome.refused, str(error)])) from error
        return outcome

    def finish(self, builder: Builder, outcome: Outcome, record: Recorder | None) -> None:
        if outcome.origins:
            super().finish(builder, outcome, record)

    def catch_up(self, builder: Builder, record: Recorder | None) -> None:
        """An earlier write that failed need not wait for a source to be mended."""
        session = builder.session
        if self._may_pull and session.config.destinations and is_published(session.store, session.home):
            for failure in write_destinations(builder, record):
                session.listener.warn(failure)

    def _take_in(self, session: Session) -> list[Intake]:
        """Whichever brings the sales comes first, since the other files are read against them."""
        if not (self._may_pull and session.config.sources):
            return [load_inbox(session, self._columns)]
        from shelfcast.sources.pulling.pulls import pull_sources

        if "sales" in session.config.sources:
            return [pull_sources(session, self._columns, self.accepted), load_inbox(session, self._columns)]
        return [load_inbox(session, self._columns), pull_sources(session, self._columns, self.accepted)]

    def _check_accepted(self, session: Session) -> None:
        session.config.require_sources(self.accepted)
        if self.accepted and not self._may_pull:
            raise ShelfcastError("--accept is for a pull, and a run with a file or with --no-pull makes none.")

    @property
    def _may_pull(self) -> bool:
        return self.pulls and not self.sales and not self.planner_files


@dataclass(frozen=True, kw_only=True)
class Backfill(Action):
    first: date
    last: date

    def apply(self, session: Session) -> Outcome:
        origins = session.inputs.origins_between(self.first, self.last)
        session.listener.say(f"Backfilling from {origins[0]} to {origins[-1]}.")
        return Outcome(origins)

    def finish(self, builder: Builder, outcome: Outcome, record: Recorder | None) -> None:
        super().finish(builder, outcome, record)
        *_, latest = current_forecasts(builder.session.store).values()
        if outcome.has_published and latest.origin not in outcome.made[-1:]:  # its track record has grown
            builder.write_report(latest)
