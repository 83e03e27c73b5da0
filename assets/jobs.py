"""The two jobs that make assets, and running them in this process, which needs no daemon."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import cache
from typing import Any

import dagster as dg

from shelfcast.assets.origins import is_own, sync_origins
from shelfcast.assets.recording import UPSTREAM, unrecorded
from shelfcast.assets.resources import HOME, IO, warehouse_io
from shelfcast.assets.sales import SALES_ASSETS
from shelfcast.assets.stages import DRIVEN, RESULT_ASSETS
from shelfcast.assets.ui.instance import HELD_LOCK, THIS_PROCESS, fail_abandoned, open_instance
from shelfcast.running.work import REPORT, Work
from shelfcast.warehouse.schema import SALES_TABLES


def _job(name: str, description: str | None, assets: Sequence[dg.AssetKey]) -> Any:
    """One process holds the lock and the fits for all of a run's steps."""
    return dg.define_asset_job(name, assets, description=description, executor_def=dg.in_process_executor)


_SALES = tuple(map(dg.AssetKey, ["raw_sales", *SALES_TABLES]))
_RESULTS = tuple(map(dg.AssetKey, UPSTREAM))
load_sales = _job("load_sales", "Load the inbox, and lay the sales out on their calendar.", _SALES)
forecast_origin = _job("forecast_origin", "Make, check and publish every result of one origin.", _RESULTS)


class Runner:
    """Records Dagster runs for work whose lock the caller holds. The caller publishes."""

    def __init__(self, work: Work, instance: dg.DagsterInstance) -> None:
        self._work, self._instance = work, instance

    def build_sales(self) -> None:
        if self._work.inputs.held_sales() and self._instance.has_asset_key(dg.AssetKey(SALES_TABLES[0])):
            return
        if not self._work.store.value("SELECT count(*) FROM stored.materializations"):
            self._forget_erased_results()
        self._execute(load_sales.name, _SALES, {"raw_sales": {"config": {"read_inbox": False}}})

    def forecast(self, origin: date) -> None:
        """Runs only the assets whose keys are new, to the warehouse or to Dagster."""
        work = self._work
        sync_origins(self._instance, work.home, work.inputs.calendar)
        due = {*unrecorded(work, self._instance, origin), *work.lacking(origin)}
        if due or not work.is_done(origin):
            picked = tuple(dg.AssetKey(name) for name in UPSTREAM if name in due or name == REPORT)
            self._execute(forecast_origin.name, picked, {}, str(origin))

    def _forget_erased_results(self) -> None:
        keys = {*_SALES, *_RESULTS} & set(self._instance.get_asset_keys())
        if keys and is_own(self._instance, self._work.home):
            self._instance.wipe_assets(list(keys))

    def _execute(
        self, job: str, assets: tuple[dg.AssetKey, ...], steps: dict[str, Any], origin: str | None = None
    ) -> None:
        _resolved(job, assets).execute_in_process(
            run_config={"ops": steps, "loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            instance=self._instance,
            resources={HOME: self._work},
            # The daemon cannot restart a command.
            tags={HELD_LOCK: THIS_PROCESS, DRIVEN: "true", "dagster/max_retries": "0"},
            partition_key=origin,
        )


@contextmanager
def runner_for(work: Work, instance: dg.DagsterInstance | None) -> Iterator[Runner]:
    """Records in the home's own instance, unless another is given."""
    if instance and not is_own(instance, work.home):
        yield Runner(work, instance)
        return
    with open_instance(work.home) as own:
        fail_abandoned(own)
        yield Runner(work, own)


@cache
def _resolved(job: str, assets: tuple[dg.AssetKey, ...]) -> dg.JobDefinition:
    """The home is given when it runs. No asset uses the default IO manager, which is slow to import."""
    resources = {HOME: dg.ResourceDefinition.none_resource(), IO: warehouse_io, "io_manager": dg.mem_io_manager}
    jobs = [_job(job, None, assets)]
    return dg.Definitions([*SALES_ASSETS, *RESULT_ASSETS], jobs=jobs, resources=resources).resolve_job_def(job)
