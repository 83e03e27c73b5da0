"""Making assets as Dagster runs in this process, which needs no daemon."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cache
from typing import TYPE_CHECKING, Any

import dagster as dg

from shelfcast.assets.destinations import event_of
from shelfcast.assets.lineage import UPSTREAM, with_downstream
from shelfcast.assets.names import Names
from shelfcast.assets.origins import is_own, sync_origins
from shelfcast.assets.resources import warehouse_io
from shelfcast.assets.sales import DATA_VERSION, DRIVEN, sales_assets
from shelfcast.assets.sources import record_pulls, with_sources
from shelfcast.assets.stages import origin_assets
from shelfcast.assets.ui.instance import fail_abandoned, lock_tags, open_instance
from shelfcast.pipeline.stages import SALES, TABLES
from shelfcast.running.builder import Builder
from shelfcast.running.origin_build import REPORT
from shelfcast.warehouse.schema import SALES_TABLES

if TYPE_CHECKING:
    from shelfcast.destinations.writing import Write

LOAD_SALES, FORECAST_ORIGIN = "load_sales", "forecast_origin"
SALES_ASSETS = ("raw_sales", *SALES_TABLES)


class DagsterRunner:
    """The caller holds the home's lock, and publishes."""

    def __init__(self, builder: Builder, instance: dg.DagsterInstance, names: Names) -> None:
        self._builder, self._session, self._instance, self._names = builder, builder.session, instance, names

    def build_sales(self) -> None:
        session, instance = self._session, self._instance
        record_pulls(session, instance, self._names)
        if session.inputs.held_sales() and instance.has_asset_key(self._names.key(SALES)):
            return
        is_erased = not session.store.value("SELECT count(*) FROM stored.materializations")
        if is_erased and is_own(instance, session.home):
            ours = set(map(self._names.key, (*SALES_ASSETS, *UPSTREAM)))
            instance.wipe_assets([key for key in instance.get_asset_keys() if key in ours])
        self._execute(LOAD_SALES, SALES_ASSETS)

    def build_origin(self, origin: date) -> None:
        """Runs the assets whose keys are new, to the warehouse or to Dagster, and those downstream of them."""
        build = self._builder.at(origin)
        sync_origins(self._instance, self._session.home, self._names, self._session.inputs.calendar)
        wanted, recorded = [name for name in UPSTREAM if name not in TABLES or name in build.tables], self._keys(origin)
        due = [*build.lacking(), *(name for name in wanted if recorded.get(name) != build.key(name))]
        if due or not build.is_done():
            picked = (name for name in with_downstream([*due, REPORT]) if name in wanted)
            self._execute(FORECAST_ORIGIN, tuple(picked), str(origin))

    def record_writes(self, writes: Sequence["Write"]) -> None:
        for write in writes:
            self._instance.report_runless_asset_event(event_of(write, self._names))

    def _keys(self, origin: date) -> dict[str, str | None]:
        """The data version that Dagster has for each asset of an origin."""
        found = {}
        for record in self._instance.get_asset_records(list(map(self._names.key, UPSTREAM))):
            key, event = record.asset_entry.asset_key, record.asset_entry.last_materialization
            made = event and event.asset_materialization
            if made and made.partition != str(origin):
                wanted = dg.AssetRecordsFilter(key, asset_partitions=[str(origin)])
                records = self._instance.fetch_materializations(wanted, limit=1).records
                made = records[0].asset_materialization if records else None
            found[key.path[-1]] = (made.tags or {}).get(DATA_VERSION) if made else None
        return found

    def _execute(self, job: str, assets: tuple[str, ...], origin: str | None = None) -> None:
        _resolved(self._names, job, assets, tuple(self._session.config.sources)).execute_in_process(
            run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            instance=self._instance,
            resources={self._names.home: lambda: self._builder},
            # The daemon cannot restart a command.
            tags=lock_tags(self._session.home) | {DRIVEN: "true", "dagster/max_retries": "0"},
            partition_key=origin,
        )


@contextmanager
def recording(
    builder: Builder, instance: dg.DagsterInstance | None = None, names: Names | None = None
) -> Iterator[DagsterRunner]:
    """In the home's own instance, unless another is given."""
    if instance and not is_own(instance, builder.session.home):
        yield DagsterRunner(builder, instance, names or Names())
        return
    with open_instance(builder.session.home) as own:
        fail_abandoned(own, builder.session.home)
        yield DagsterRunner(builder, own, names or Names())


@cache
def all_assets(names: Names, sources: tuple[str, ...] = ()) -> list[dg.AssetsDefinition | dg.AssetSpec]:
    return with_sources([*sales_assets(names), *origin_assets(names)], names, sources)


def asset_job(names: Names, name: str, selection: Sequence[dg.AssetKey] | dg.AssetSelection, text: str = "") -> Any:
    """One process holds the lock and the fits for all of a run's steps."""
    return dg.define_asset_job(names(name), selection, description=text, executor_def=dg.in_process_executor)


@cache
def _resolved(names: Names, job: str, assets: tuple[str, ...], sources: tuple[str, ...]) -> dg.JobDefinition:
    """The home is given when it runs. No asset uses the default IO manager, which is slow to import."""
    resources = {
        names.home: dg.ResourceDefinition.none_resource(),
        names.io: warehouse_io(names),
        "io_manager": dg.mem_io_manager,
    }
    jobs = [asset_job(names, job, list(map(names.key, assets)))]
    return dg.Definitions(all_assets(names, sources), jobs=jobs, resources=resources).resolve_job_def(names(job))
