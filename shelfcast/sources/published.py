"""The inputs of the published plan, held in memory, and the decisions in the journal on top of them.

Only published.duckdb and the journal are read, so no run is waited for or held up.
"""

import threading
from dataclasses import dataclass, field, replace
from pathlib import Path

import duckdb

from shelfcast.config import read_config
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.sources.decisions import OF_THE_PLAN, Taken, files_of, taken_decisions, undone_by
from shelfcast.sources.draft import Draft
from shelfcast.sources.inputs import Inputs
from shelfcast.sources.plan_loads import plan_loads
from shelfcast.warehouse import journal, loads, versions
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.publishing import stamp_of
from shelfcast.warehouse.queries import as_published
from shelfcast.warehouse.snapshot import Snapshot

_NO_PLAN = "There is no plan yet. Load some sales, and start a run."


@dataclass(frozen=True)
class Pending:
    """The inputs as they will be once a run has taken in the journal up to `position`."""

    draft: Draft
    position: int = 0
    entries: dict[int, journal.Entry] = field(default_factory=dict)
    """The journal's changes to the plan, by position."""
    taken: dict[str, Taken] = field(default_factory=dict)
    """What became of each entry, or will."""
    withdrawn: frozenset[int] = frozenset()
    """Loads."""

    def after(self, position: int, entry: journal.Entry) -> "Pending":
        """Does in memory what `take_in_decisions` does."""
        entries = self.entries | {position: entry} if entry.kind in OF_THE_PLAN else self.entries
        moved = replace(self, position=position, entries=entries)
        if entry.id in self.taken:
            return moved
        gone = frozenset(undone_by(entry, self.taken)) - self.withdrawn
        draft, numbers = self.draft.without(gone), []
        try:
            for file in files_of(entry):
                if (later := draft.after(file, entry.author, entry.made_at)) is not draft:
                    numbers.append((draft := later).given.last_load)
        except ShelfcastError as error:
            return replace(moved, taken=self.taken | {entry.id: Taken(entry, "refused", str(error))})
        taken = Taken(entry, "loaded" if numbers or gone else "nothing new", None, tuple(numbers))
        return replace(moved, draft=draft, taken=self.taken | {entry.id: taken}, withdrawn=self.withdrawn | gone)


class Published:
    """One publication. Threads may share it."""

    def __init__(self, home: Home, snapshot: Snapshot, stamp: tuple[str, ...]) -> None:
        self.snapshot, self.stamp, store = snapshot, stamp, snapshot.store()
        as_of, flags = as_published(store, None)
        forecasts = versions.current_forecasts(store)
        if not forecasts:
            raise ShelfcastError(_NO_PLAN)
        inputs = Inputs(home, store, read_config(home, flags))
        self.home, self.origin, self.version = home, inputs.origin_holding(as_of), forecasts[max(forecasts)].number
        panel = inputs.panel.until(inputs.calendar.index_of(self.origin) + 1)
        self.draft = Draft(inputs.given.in_memory(panel.calendar), panel)
        self.sales_digest = inputs.sales_digest(self.origin)
        held = forecasts.get(self.origin)
        self.is_outdated = not held or held.inputs != inputs.forecast_version(self.origin).inputs
        """Whether sales, files, settings or the release have changed since the plan was made."""
        self.last_load, self.loads = loads.next_number(store) - 1, list(plan_loads(store))
        self.taken, self._identity = taken_decisions(store), journal.identity(store)
        self._pending = Pending(self.draft, taken=self.taken, withdrawn=frozenset(loads.withdrawn_loads(store)))
        self._lock = threading.Lock()

    def pending(self) -> Pending:
        """With all that the journal has now. Each entry is worked out once."""
        with self._lock:
            for position, entry in journal.entries_after(self.home, self._identity, self._pending.position):
                self._pending = self._pending.after(position, entry)
            return self._pending


_latest: dict[Path, Published] = {}
_reading = threading.Lock()


def published(home: Home) -> Published:
    """The latest publication. It is read once, and again when it or the settings have changed."""
    if not home.published.exists():
        raise ShelfcastError(_NO_PLAN)
    with _reading:
        stamp = stamp_now(home)
        if home.path not in _latest or _latest[home.path].stamp != stamp:
            _latest.clear()
            snapshot = Snapshot(home)
            try:
                _latest[home.path] = Published(home, snapshot, stamp)
            except duckdb.Error as error:
                if not snapshot.is_outdated:
                    raise
                raise ShelfcastError("An earlier release published this plan. Start a run, then change it.") from error
        return _latest[home.path]


def stamp_now(home: Home) -> tuple[str, ...]:
    return tuple(stamp_of(path) for path in (home.published, home.settings_file) if path.exists())
