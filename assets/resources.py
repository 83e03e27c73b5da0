"""What the assets work with: the home under its lock, and the IO manager that writes to its warehouse."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import cache
from typing import NamedTuple

import dagster as dg

from shelfcast.assets.metadata import table_metadata
from shelfcast.assets.names import Names
from shelfcast.assets.plots import plot_metadata
from shelfcast.assets.ui.instance import HELD_LOCK, RELEASED, fail_abandoned, lock_tags
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.stages import SOURCES
from shelfcast.running.build import Build
from shelfcast.running.builder import Builder, building
from shelfcast.running.failures import reason_of
from shelfcast.warehouse import versions
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener

REASON_TAG = "failed_because"
_TAG_LENGTH = 250

Opener = Callable[[], Builder]
"""Takes the home's lock at its first call, and keeps it until the run ends."""


class Output(NamedTuple):
    """An asset at an origin, or a table of the sales for None. Naming it computes nothing."""

    name: str
    origin: date | None


class LogListener(Listener):
    def __init__(self, log: logging.Logger) -> None:
        self._log = log

    def say(self, text: str) -> None:
        self._log.info(text)

    def warn(self, text: str) -> None:
        self._log.warning(text)

    note = aside = say


def home_resource(home: Home) -> dg.ResourceDefinition:
    @dg.resource(description="The home, held under its lock for the whole run. Other runs wait their turn.")
    def opened_home(context: dg.InitResourceContext) -> Iterator[Opener]:
        """A step opens it, since Dagster would bury a resource's error under its own."""

        @cache
        def opener() -> Builder:
            assert context.instance and context.run and context.log
            builder = closers.enter_context(building(home, LogListener(context.log)))
            fail_abandoned(context.instance, home)
            context.instance.add_run_tags(context.run.run_id, lock_tags(home))
            closers.callback(context.instance.add_run_tags, context.run.run_id, {HELD_LOCK: RELEASED})
            return builder

        with ExitStack() as closers:
            yield opener

    return opened_home


@contextmanager
def explained(instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    """What an operator can mend becomes the step's message, and a tag of the run."""
    try:
        yield
    except Exception as error:
        if (reason := reason_of(error)) is None:
            raise
        instance.add_run_tags(run_id, {REASON_TAG: reason.splitlines()[0][:_TAG_LENGTH]})
        raise dg.Failure(reason, allow_retries=False) from error


@contextmanager
def in_home(
    context: dg.AssetExecutionContext | dg.OpExecutionContext | dg.AssetCheckExecutionContext, names: Names
) -> Iterator[Builder]:
    """For the body of a step."""
    with explained(context.instance, context.run.run_id):
        yield getattr(context.resources, names.home)()


def build_of(builder: Builder, origin: date | None) -> Build:
    return builder.at(origin) if origin else builder.sales()


class WarehouseIO(dg.IOManager):
    """Assets hand it a name, not data. A table is written as its pieces are computed."""

    def __init__(self, opener: Opener, instance: dg.DagsterInstance) -> None:
        self._opener, self._instance = opener, instance

    def handle_output(self, context: dg.OutputContext, obj: Output) -> None:
        name, origin = obj
        if name not in SOURCES:
            with explained(self._instance, context.run_id):
                builder = self._opener()
                build = build_of(builder, origin)
                count, store = build.write(name, context.run_id), build.store
                plot = plot_metadata(store, name, build.version, builder.sales().version)
                context.add_output_metadata(table_metadata(store, name, build.version, count) | plot)

    def load_input(self, context: dg.InputContext) -> object:
        """A table comes as a DuckDB relation. An asset that has no origin of its own gets the latest published."""
        builder, name, origin = self._opener(), context.asset_key.path[-1], None
        store = builder.session.store
        if context.has_asset_partitions:
            if not context.has_partition_key or len(keys := context.asset_partition_keys) != 1:
                return _latest(builder, name)
            origin = date.fromisoformat(keys[0])
        if origin and name in SOURCES:
            return builder.at(origin).evaluation[name]
        build = build_of(builder, origin)
        build.write(name, None)
        return store.connection.sql(versions.rows_sql(store, build.version, name))


def warehouse_io(names: Names) -> dg.IOManagerDefinition:
    @dg.io_manager(required_resource_keys={names.home}, description="Versioned tables in warehouse.duckdb.")
    def in_warehouse(context: dg.InitResourceContext) -> WarehouseIO:
        assert context.instance
        return WarehouseIO(getattr(context.resources, names.home), context.instance)

    return in_warehouse


def _latest(builder: Builder, name: str) -> object:
    """A study's table may be from an earlier origin than the plan's."""
    store = builder.session.store
    for origin, version in reversed(versions.current_forecasts(store).items()):
        if name in SOURCES:
            return builder.at(origin).evaluation[name]
        if name in versions.row_counts(store, version):
            return store.connection.sql(versions.rows_sql(store, version, name))
    raise ShelfcastError(f"No origin has {name} yet. Run the job that forecasts, with the studies, and try again.")
