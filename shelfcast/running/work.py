"""The steps of a run, while it holds the home's lock. Each can be repeated, so an interrupted run starts again."""

import json
import threading
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import date
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

from shelfcast.config import Config, Values, read_config
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.running.ahead import AbandonedError, Ahead, batches
from shelfcast.running.inputs import Inputs
from shelfcast.warehouse import checks, pruning, versions
from shelfcast.warehouse.cache import DiskCache
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.publishing import publish
from shelfcast.warehouse.schema import SALES_TABLES
from shelfcast.warehouse.store import Store, writing
from shelfcast.warehouse.versions import Version

if TYPE_CHECKING:
    import polars as pl

    from shelfcast.pipeline.core.execution import Workers
    from shelfcast.pipeline.evaluation import Evaluation
    from shelfcast.report.record import TrackRecord
    from shelfcast.warehouse.sales import Sales


REPORT = "report"
KNOWN_SALES = "known_sales"
"""The sales up to an origin, which the pipeline calls `item_sales`. Their key changes only if those periods do."""


class Output(NamedTuple):
    """An asset at an origin, or a table of the sales for None. Naming it computes nothing."""

    name: str
    origin: date | None


class Work:
    def __init__(self, home: Home, store: Store, config: Config, listener: Listener, closers: ExitStack) -> None:
        self.home, self.store, self.config, self.listener = home, store, config, listener
        self.inputs = Inputs(home, store, config)
        self.flags: Values = {}
        """Those of this command. `config` has them too, but cannot tell them from settings."""
        self.last_record: dict[date, TrackRecord] = {}
        """The track record in the last report that was written, under its origin."""
        self._closers = closers
        self._cache = DiskCache(home.cache)
        self._versions: dict[date | None, Version] = {}
        self._keys: dict[date, dict[str, str]] = {}
        self._row_counts: dict[int, dict[str, int]] = {}
        self._evaluation: Evaluation | None = None
        self._ahead: Ahead | None = None
        self._abandoned = threading.Event()

    def use_flags(self, flags: Values) -> None:
        """For flags that can be known only under the lock."""
        self.flags, self.config = flags, read_config(self.home, flags)
        self.loads_changed()

    def loads_changed(self, sales: "Sales | None" = None) -> None:
        self.inputs = Inputs(self.home, self.store, self.config, sales)
        self._forget_results()

    def planner_loads_changed(self) -> None:
        self.inputs.planner_loads_changed()
        self._forget_results()

    def version(self, origin: date | None) -> Version:
        """That of the forecast at an origin, or of the sales for None. It is recorded if it is new."""
        if origin not in self._versions:
            self._versions[origin] = self._record_forecast(origin) if origin else self._record_sales()
        return self._versions[origin]

    def keys(self, origin: date) -> dict[str, str]:
        from shelfcast.pipeline.core.digest import text_digest
        from shelfcast.running.keys import keys_for

        if origin not in self._keys:
            wanted = self.inputs.forecast_version(origin)
            made = keys_for(
                wanted.sales_digest, json.loads(wanted.sources), self.inputs.settings, wanted.calendar.grain
            )
            self._keys[origin] = made | {KNOWN_SALES: wanted.sales_digest, REPORT: text_digest(wanted.inputs)}
        return self._keys[origin]

    def key(self, name: str, origin: date | None) -> str:
        """That of the sales' tables stays the same while periods are only added."""
        if origin:
            return self.keys(origin)[name]
        return versions.key_of(self.store, self.version(None), SALES_TABLES[0]) or self._revision()

    def lacking(self, origin: date) -> list[str]:
        """The tables that have to be computed."""
        held = versions.held_keys(self.store, self.version(origin))
        return [table for table in _tables(origin) if self.key(table, origin) not in held]

    def write(self, output: Output, run_id: str | None) -> int:
        """Gives the number of rows. Nothing is computed if the warehouse has them already."""
        version = self.version(output.origin)
        if version.number not in self._row_counts:
            if output.origin:
                keys = {table: self.key(table, output.origin) for table in _tables(output.origin)}
                versions.share_tables(self.store, version, keys, run_id)
            self._row_counts[version.number] = versions.row_counts(self.store, version)
        counts = self._row_counts[version.number]
        if output.name not in counts:
            key, pieces, nodes = self.key(*output), self._pieces(*output), partial(self._nodes, output.origin)
            counts[output.name] = versions.write_table(self.store, version, output.name, key, pieces, nodes, run_id)
        return counts[output.name]

    def check(self, tables: Collection[str], origin: date | None) -> list[checks.CheckResult]:
        return checks.check_tables(self.subject(self.version(origin)), tables)

    def subject(self, version: Version) -> checks.Subject:
        return checks.Subject(self.store, version, self.inputs, self.config.checks.fresh_days)

    def complete(self, origin: date | None, run_id: str | None) -> Version:
        """Make whatever a version still lacks and, if it is sound, show it under the plain names."""
        if origin and not self.inputs.held_sales():
            self.complete(None, run_id)
        version = self.version(origin)
        for table in _tables(origin):
            self.write(Output(table, origin), run_id)
        require_sound(self.check(_tables(origin), origin))
        versions.make_current(self.store, version, self.flags if origin else {})
        return version

    @contextmanager
    def computing_ahead(self, origin: date) -> Iterator[None]:
        """For a run that goes on to write all of an origin's tables, in their registry's order."""
        from shelfcast.running.compiling import announced_compiling

        tables, evaluation, self._abandoned = self.lacking(origin), self.evaluation(origin), threading.Event()
        lacking = {table: _to_write(evaluation, table) for table in tables}
        with announced_compiling(self.listener):
            self._ahead = Ahead(lacking, self._abandoned)
            try:
                yield
            finally:
                self._abandoned.set()
                self._ahead.join()
                self._ahead = self._evaluation = None

    def write_report(self, version: Version) -> None:
        from shelfcast.report import write_report

        self.listener.working("Writing the report")
        path = self.home.report(version.origin)
        record = write_report(self.store.connection, version.origin, path, self.config.checks.fresh_days)
        self.last_record = {version.origin: record}
        versions.mark_reported(self.store, version)

    def is_done(self, origin: date) -> bool:
        held = self.inputs.held_forecast(origin)
        if held is None or not versions.is_reported(self.store, held) or not self.home.report(origin).exists():
            return False
        is_whole = versions.row_counts(self.store, held).keys() >= set(pruning.PAPERS_TABLES)
        return is_whole or self.config.retention.origins is not None

    def publish(self) -> None:
        self.listener.working("Publishing")
        if (count := self.config.retention.replaced) is not None:
            pruning.keep_latest_replaced(self.store, count)
        if (count := self.config.retention.origins) is not None:
            pruning.keep_latest_origins(self.store, count)
        self._row_counts.clear()
        publish(self.store, self.home)
        self._cache.evict()

    def _forget_results(self) -> None:
        self._versions, self._keys, self._row_counts, self._evaluation = {}, {}, {}, None

    def _record_sales(self) -> Version:
        return self.inputs.held_sales() or versions.recorded(
            self.store, self.inputs.sales_version, self.inputs.sales.notes
        )

    def _record_forecast(self, origin: date) -> Version:
        from shelfcast.running.unused_settings import unused_settings

        wanted = replace(self.inputs.forecast_version(origin), sales_version=self.version(None).number)
        evaluation = self.evaluation(origin)  # what it refuses leaves no record
        notes = [*unused_settings(self.inputs.settings, self.inputs.panel.keys), *self.inputs.given_notes]
        return versions.recorded(self.store, wanted, [*notes, *evaluation.notes()])

    def _pieces(self, table: str, origin: date | None) -> Iterator["pl.DataFrame"]:
        if origin:
            from shelfcast.pipeline.stages import STAGE_OF

            self.listener.working(STAGE_OF[table].task)
            yield from self._ahead.pieces(table) if self._ahead else _to_write(self.evaluation(origin), table)
        else:
            from shelfcast.warehouse.sales import item_rows, line_rows

            self.listener.working("Storing the sales")
            yield from (item_rows if table == "item_sales" else line_rows)(self.inputs.panel)

    def _nodes(self, origin: date | None) -> "pl.DataFrame":
        return self.evaluation(origin)["tree"].keys

    def _revision(self) -> str:
        from shelfcast.pipeline.core.digest import sales_digest

        before, panel = versions.current_sales(self.store), self.inputs.panel
        if before and before.calendar.length <= panel.calendar.length:
            key = versions.key_of(self.store, before, SALES_TABLES[0])
            if key and sales_digest(panel.until(before.calendar.length)) == before.sales_digest:
                return key
        return f"as of version {self.version(None).number}"

    def evaluation(self, origin: date | None) -> "Evaluation":
        from shelfcast.pipeline.evaluation import Evaluation
        from shelfcast.running.keeper import DiskKeeper

        def progress(done: int, count: int) -> None:
            if self._abandoned.is_set():
                raise AbandonedError
            self.listener.working("Fitting models", done, count)

        assert origin
        if self._evaluation is None or self._evaluation.calendar.last != origin:
            inputs, keeper = self.inputs, DiskKeeper(self._cache, self.keys(origin))
            panel = inputs.panel.until(inputs.calendar.index_of(origin) + 1)
            self._evaluation = Evaluation(
                panel, inputs.settings, inputs.sources(origin), self._workers, keeper, progress
            )
        return self._evaluation

    @cached_property
    def _workers(self) -> "Workers | None":
        if not self.config.scheduler:
            return None
        from shelfcast.running.cluster import dask_workers

        return self._closers.enter_context(dask_workers(self.config.scheduler, self.home.cache))


@contextmanager
def working(home: Home, listener: Listener, flags: Values | None = None) -> Iterator[Work]:
    """Waits its turn. The settings are read again after that, since the run before may have saved some."""
    read_config(home, flags)
    with writing(home, listener) as store, ExitStack() as closers:
        work = Work(home, store, read_config(home, flags), listener, closers)
        work.flags = flags or {}
        yield work


def require_sound(outcomes: Iterable[checks.CheckResult]) -> None:
    for outcome in outcomes:
        if outcome.check.blocking and not outcome.passed:
            raise ShelfcastError(
                f"The check {outcome.check.name} failed: {outcome.detail} Nothing was published, and the last "
                "published results stand. This is a fault in Shelfcast or in the disk: please report it."
            )


def _to_write(evaluation: "Evaluation", table: str) -> Iterator["pl.DataFrame"]:
    from shelfcast.pipeline.stages import TABLES
    from shelfcast.warehouse.schema.tables import as_written

    return batches(as_written(TABLES[table], piece) for piece in evaluation.pieces(table))


def _tables(origin: date | None) -> Collection[str]:
    if origin is None:
        return SALES_TABLES
    from shelfcast.pipeline.stages import TABLES

    return TABLES
