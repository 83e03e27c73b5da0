"""What every action has in common. It stores a change, and then the results are brought up to date and published."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Self

from shelfcast.actions.updating import Recorder, update, write_destinations
from shelfcast.config import Values
from shelfcast.config_file import keep_flags
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.running.builder import Builder, building
from shelfcast.sources.session import Session
from shelfcast.warehouse import loads
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.publishing import is_published
from shelfcast.warehouse.store import require_warehouse

if TYPE_CHECKING:
    import polars as pl

    from shelfcast.actions.differences import Difference
    from shelfcast.report.record import TrackRecord


@dataclass
class Outcome:
    origins: list[date] = field(default_factory=list)
    """Those that the action brings up to date."""
    is_new: bool = False
    """Whether an input was stored."""
    refused: list[str] = field(default_factory=list)
    """Why some inputs were set aside. The others are published all the same."""
    repeated: str | None = None
    """Says that the change was stored before. That is an error, unless a stopped command had left it unpublished."""
    made: list[date] = field(default_factory=list)
    """The origins that were not up to date."""
    has_published: bool = False
    unwritten: list[str] = field(default_factory=list)
    """Why some destinations were not written. The publication stands."""
    track_record: dict[date, "TrackRecord"] = field(default_factory=dict)
    adjustments: "pl.DataFrame | None" = None
    """Those whose state changed."""
    differences: dict[str, "Difference"] = field(default_factory=dict)
    """By table, or by figure where a table has several."""

    def raise_for_refused(self) -> None:
        if self.refused or self.unwritten:
            raise ShelfcastError("\n".join([*self.refused, *self.unwritten]))


@dataclass(frozen=True, kw_only=True)
class Action:
    flags: Values = field(default_factory=dict)
    """Settings for this action alone, nested as in the file."""
    save: bool = False
    """Whether the flags become settings."""

    def prepared(self, home: Home, listener: Listener) -> Self:
        """Does what needs no lock."""
        require_warehouse(home)
        return self

    def apply(self, session: Session) -> Outcome:
        """Stores the change, and names the origins that it calls for."""
        return Outcome()

    def catch_up(self, builder: Builder, record: Recorder | None) -> None:
        """Does what is due though `apply` has failed."""

    def finish(self, builder: Builder, outcome: Outcome, record: Recorder | None) -> None:
        """Makes and publishes those origins, and writes the destinations."""
        session = builder.session
        outcome.made = update(builder, outcome.origins, record)
        outcome.has_published = bool(outcome.made) or not is_published(session.store, session.home)
        if outcome.has_published:
            builder.publish()
        outcome.unwritten = write_destinations(builder, record)


def perform(
    home: Home, action: Action, listener: Listener, show: Callable[[Session, Outcome], None] | None = None
) -> Outcome:
    """Waits its turn. `show` may read the warehouse before another command changes it."""
    action = action.prepared(home, listener)
    with building(home, listener, action.flags) as builder:
        outcome = carry_out(builder, action)
        if show:
            show(builder.session, outcome)
    outcome.raise_for_refused()
    return outcome


def carry_out(builder: Builder, action: Action, record: Recorder | None = None) -> Outcome:
    """For a caller that holds the lock. Every step can be repeated, so a stopped action is finished by repeating it."""
    session = builder.session
    try:
        outcome = action.apply(session)
    except ShelfcastError:
        action.catch_up(builder, record)
        raise
    is_first = _is_first(session)
    try:
        action.finish(builder, outcome, record)
    except ShelfcastError as error:
        raise ShelfcastError("\n".join([*outcome.refused, str(error)])) from error
    if outcome.repeated and not outcome.has_published:
        raise ShelfcastError("\n".join([outcome.repeated, *outcome.unwritten]))
    if session.inputs.loads and (action.save or is_first):
        grain = session.inputs.calendar.grain
        if kept := keep_flags(session.home, action.flags, grain, overwrite=action.save):
            session.listener.say(f"Saved for later runs in {session.home.settings_file}: {', '.join(kept)}.")
    outcome.track_record = builder.track_record
    return outcome


def _is_first(session: Session) -> bool:
    """Until a home has forecast real sales, its flags become its settings."""
    has_forecast = session.store.value("SELECT bool_or(is_current) FROM stored.versions WHERE kind = 'forecast'")
    return not has_forecast and not loads.holds_generated(session.store)
