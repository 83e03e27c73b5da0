"""What the builds of one command share: the cache, the workers, and one publication."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from shelfcast.config import Values
from shelfcast.running.build import SalesBuild
from shelfcast.running.origin_build import OriginBuild
from shelfcast.sources.session import Session, writing_session
from shelfcast.warehouse import pruning, versions
from shelfcast.warehouse.cache import DiskCache
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.publishing import publish

if TYPE_CHECKING:
    from shelfcast.pipeline.core.execution import Workers
    from shelfcast.report.record import TrackRecord


class Builder:
    def __init__(self, session: Session, closers: ExitStack) -> None:
        self.session, self._closers, home = session, closers, session.home
        self.track_record: dict[date, TrackRecord] = {}
        """That of the last report that was written, under its origin."""
        self._cache = DiskCache(home.cache, home.original.cache if home.original else None)
        self._sales: SalesBuild | None = None
        self._origin: OriginBuild | None = None

    def sales(self) -> SalesBuild:
        if not self._sales or self._sales.inputs is not self.session.inputs:
            self._sales = SalesBuild(self.session)
        return self._sales

    def at(self, origin: date) -> OriginBuild:
        """One origin at a time, so that a backfill lets go of the arrays of the one before."""
        if not self._origin or self._origin.inputs is not self.session.inputs or self._origin.origin != origin:
            if self._origin:
                vars(self._origin).pop("evaluation", None)  # they refer to each other, so neither would be freed
            self._origin = OriginBuild(self.sales(), origin, self._cache, lambda: self._workers)
        return self._origin

    def write_report(self, version: versions.Version) -> None:
        from shelfcast.report import write_report

        session, origin = self.session, version.origin
        session.listener.working("Writing the report")
        path, fresh_days = session.home.report(origin), session.config.checks.fresh_days
        self.track_record = {origin: write_report(session.store.connection, origin, path, fresh_days)}
        versions.mark_reported(session.store, version)

    def publish(self) -> None:
        store, retention = self.session.store, self.session.config.retention
        self.session.listener.working("Publishing")
        if retention.replaced is not None:
            pruning.keep_latest_replaced(store, retention.replaced)
        if retention.origins is not None:
            pruning.keep_latest_origins(store, retention.origins)
            self._origin = None  # it may have lost tables
        publish(store, self.session.home)
        self._cache.evict()

    @cached_property
    def _workers(self) -> "Workers | None":
        if not (scheduler := self.session.config.scheduler):
            return None
        from shelfcast.running.cluster import dask_workers

        return self._closers.enter_context(dask_workers(scheduler, self.session.home.cache))


@contextmanager
def building(home: Home, listener: Listener, flags: Values | None = None) -> Iterator[Builder]:
    """Holds the home's lock."""
    with writing_session(home, listener, flags) as session, ExitStack() as closers:
        yield Builder(session, closers)
