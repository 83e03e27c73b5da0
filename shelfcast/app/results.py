"""The published results that the screens show. The figures come from the same code as the report's."""

import logging
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.report.catalogue import Catalogue
from shelfcast.report.layers import Layers
from shelfcast.report.money import Money
from shelfcast.report.record import TrackRecord
from shelfcast.report.source import Source
from shelfcast.warehouse import journal
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.publishing import stamp_of
from shelfcast.warehouse.snapshot import Snapshot
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.versions import current_forecasts

Figure = TypeVar("Figure")
_PREPARED: list[Callable[["Results"], object]] = []
_log = logging.getLogger(__name__)


def per_publication(read: Callable[["Results"], Figure]) -> Callable[["Results"], Figure]:
    """Keeps what a function reads from the results, and reads it when it is first asked for."""

    @wraps(read)
    def kept(results: "Results") -> Figure:
        with results.locks.setdefault(read, threading.Lock()):
            if read not in results.figures:
                results.figures[read] = read(results)
            return results.figures[read]

    return kept


def prepared(read: Callable[["Results"], Figure]) -> Callable[["Results"], Figure]:
    """Like `per_publication`, but read before the screens move to a new publication, so that no one waits for it."""
    _PREPARED.append(kept := per_publication(read))
    return kept


class Results:
    """The latest origin of one publication. It never changes, and threads share it."""

    def __init__(self, home: Home, snapshot: Snapshot, source: Source) -> None:
        self.home, self.source, self._snapshot = home, source, snapshot
        self.figures: dict[object, Any] = {}
        self.locks: dict[object, threading.Lock] = {}

    @classmethod
    def of(cls, home: Home, snapshot: Snapshot) -> "Results | None":
        store = snapshot.store()
        origins = () if snapshot.is_outdated else current_forecasts(store)
        return cls(home, snapshot, Source.at(store.connection, max(origins))) if origins else None

    def store(self) -> Store:
        """The whole published warehouse, for one thread. `waiting_rows` gives the decisions that it lacks."""
        return self._snapshot.store()

    @property
    @prepared
    def catalogue(self) -> Catalogue:
        return Catalogue.read(self.source)

    @property
    @prepared
    def record(self) -> TrackRecord:
        return TrackRecord.read(self.source, self.catalogue)

    @property
    @prepared
    def layers(self) -> Layers:
        return Layers.read(self.source, self.catalogue, self.record)

    @property
    @prepared
    def money(self) -> Money:
        return Money.read(self.source, self.catalogue)

    def prepare(self) -> None:
        """A figure that fails does so again on its own screen, and leaves the others usable."""
        for read in _PREPARED:
            try:
                read(self)
            except ShelfcastError:
                continue
            except Exception:
                _log.exception("%s could not be read.", read.__name__)


def has_pending(results: Results) -> bool:
    """Whether decisions are stored that these results lack."""
    return bool(journal.waiting(results.home, results.store()))


class Publications:
    """Follows `published.duckdb`, whoever replaces it: the app's worker, a command or a nightly run."""

    def __init__(self, home: Home) -> None:
        self._home, self._lock = home, threading.Lock()
        self.latest: Results | None = None
        self.stamp: str | None = None
        self.is_outdated = False

    def catch_up(self, prepare: bool = True) -> None:
        """The screens go on showing the old publication until the new one is read."""
        with self._lock:
            if not self._home.published.exists():
                self.latest, self.stamp, self.is_outdated = None, None, False
            elif stamp_of(self._home.published) != self.stamp:
                snapshot = Snapshot(self._home)
                results = Results.of(self._home, snapshot)
                if results and prepare:
                    results.prepare()
                self.latest, self.stamp, self.is_outdated = results, snapshot.stamp, snapshot.is_outdated
