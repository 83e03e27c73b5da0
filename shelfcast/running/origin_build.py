"""The results of one origin in the making. The pipeline is imported only if there is something to make."""

import json
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING

from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.studies import STUDIES
from shelfcast.running.ahead import AbandonedError, Ahead, batches
from shelfcast.running.build import Build, SalesBuild
from shelfcast.warehouse import pruning, versions
from shelfcast.warehouse.cache import DiskCache
from shelfcast.warehouse.numbering import numbered
from shelfcast.warehouse.versions import Version

if TYPE_CHECKING:
    import polars as pl

    from shelfcast.pipeline.core.execution import Workers
    from shelfcast.pipeline.evaluation import Evaluation

REPORT = "report"


class OriginBuild(Build):
    def __init__(self, sales: SalesBuild, origin: date, cache: DiskCache, workers: Callable[[], "Workers | None"]):
        super().__init__(sales.session)
        self.origin, self._sales, self._cache, self._workers = origin, sales, cache, workers
        self._ahead: Ahead | None = None
        self._abandoned = threading.Event()
        self._has_shared = False

    @cached_property
    def tables(self) -> list[str]:
        from shelfcast.pipeline.stages import TABLES

        return [table for table in TABLES if self._has_studies or table not in STUDIES]

    @cached_property
    def keys(self) -> dict[str, str]:
        """Of every source, array and table, and of the report."""
        from shelfcast.pipeline.core.digest import text_digest
        from shelfcast.running.keys import keys_for

        wanted = self.inputs.forecast_version(self.origin)
        keys = keys_for(wanted.sales_digest, json.loads(wanted.sources), self.inputs.settings, wanted.calendar.grain)
        return keys | {REPORT: text_digest(wanted.inputs, self._has_studies)}

    def key(self, name: str) -> str:
        return self.keys[name]

    @cached_property
    def evaluation(self) -> "Evaluation":
        from shelfcast.pipeline.evaluation import Evaluation
        from shelfcast.running.keeper import DiskKeeper

        inputs, keeper = self.inputs, DiskKeeper(self._cache, self.keys)
        panel = inputs.panel.until(inputs.calendar.index_of(self.origin) + 1)
        return Evaluation(panel, inputs.settings, inputs.sources(self.origin), self._workers(), keeper, self._progress)

    def is_done(self) -> bool:
        held = self.inputs.held_forecast(self.origin)
        if not held or not versions.is_reported(self.store, held) or not self.session.home.report(self.origin).exists():
            return False
        lacking = set(STUDIES if self._has_studies else ()) - versions.row_counts(self.store, held).keys()
        kept, origins = self.session.config.retention.origins, list(versions.current_forecasts(self.store))
        return not lacking or bool(kept and self.origin not in origins[-kept:] and lacking <= {*pruning.PAPERS_TABLES})

    def lacking(self) -> list[str]:
        """The tables that have to be computed."""
        held = versions.held_keys(self.store, self.version)
        return [table for table in self.tables if self.key(table) not in held]

    def write(self, table: str, run_id: str | None) -> int:
        """The first takes over all that earlier versions hold, the studies too, since that costs nothing."""
        if not self._has_shared:
            self._row_counts.update(versions.share_tables(self.store, self.version, self.keys, run_id))
            self._has_shared = True
        return super().write(table, run_id)

    def complete(self, run_id: str | None) -> Version:
        if not self.inputs.held_sales():
            self._sales.complete(run_id)
        return super().complete(run_id)

    @contextmanager
    def computing_ahead(self) -> Iterator[None]:
        """For a run that goes on to write all of the tables, in their order."""
        from shelfcast.running.compiling import announced_compiling

        with announced_compiling(self.session.listener):
            self._ahead = Ahead({table: self._computed(table) for table in self.lacking()}, self._abandoned)
            try:
                yield
            except BaseException:
                self._abandoned.set()
                raise
            finally:
                self._ahead.join()
                self._ahead = None

    @cached_property
    def _has_studies(self) -> bool:
        """With `every = N`, they are due unless one of the N - 1 periods before this one has them."""
        every, calendar = self.session.config.studies.every, self.inputs.calendar
        if every < 2:
            return every == 1
        since = calendar.date_of(max(calendar.index_of(self.origin) - every + 1, 0))
        recent = (each for day, each in versions.current_forecasts(self.store).items() if since <= day < self.origin)
        return not any("strategy" in versions.row_counts(self.store, each) for each in recent)

    def _record(self) -> Version:
        from shelfcast.running.unused_settings import unused_settings

        wanted = replace(self.inputs.forecast_version(self.origin), sales_version=self._sales.version.number)
        on_inputs = self.evaluation.notes()  # what it refuses leaves no record
        unused = unused_settings(self.inputs.settings, self.inputs.panel.keys, self.evaluation["raw_locations"])
        notes = [*unused, *self.inputs.given_notes, *on_inputs]
        marked = (versions.WARNING * isinstance(note, Caution) + note for note in notes)
        return versions.recorded(self.store, wanted, marked)

    def _pieces(self, table: str) -> Iterator["pl.DataFrame"]:
        from shelfcast.pipeline.stages import STAGE_OF

        self.session.listener.working(STAGE_OF[table].task)
        for batch in self._ahead.pieces(table) if self._ahead else self._computed(table):
            yield numbered(self.store, self.version.number, batch, lambda: self.evaluation["tree"].keys)

    def _computed(self, table: str) -> Iterator["pl.DataFrame"]:
        from shelfcast.pipeline.stages import TABLES
        from shelfcast.warehouse.schema.tables import as_written

        return batches(as_written(TABLES[table], piece) for piece in self.evaluation.pieces(table))

    def _progress(self, done: int, count: int) -> None:
        if self._abandoned.is_set():
            raise AbandonedError
        self.session.listener.working("Fitting models", done, count)
