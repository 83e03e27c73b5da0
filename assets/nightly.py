"""The nightly run, and the schedule and the sensor that start it."""

import hashlib
import time
from contextlib import suppress

import dagster as dg

from shelfcast.assets.jobs import forecast_origin, load_sales
from shelfcast.assets.resources import HOME, work_of
from shelfcast.assets.updating import update
from shelfcast.config import ScheduleSettings, read_config
from shelfcast.running.work import Work
from shelfcast.sources.inbox import finished_files, load_inbox, waiting_files
from shelfcast.warehouse.checks.plausibility import FRESHNESS
from shelfcast.warehouse.home import Home

POLL_SECONDS = 5
RETRY_SECONDS = 600  # for files that a failed run left in the inbox


@dg.op(required_resource_keys={HOME}, out=dg.Out(dg.Nothing))
def load_and_forecast(context: dg.OpExecutionContext) -> None:
    """The origin is known only once the inbox is loaded, so this step starts the asset jobs' runs itself."""
    work = work_of(context)
    intake = load_inbox(work, {})
    if work.inputs.loads:
        origin = work.inputs.origin_holding(None)
        made = update(work, [origin], context.instance)
        context.log.info(f"Published the forecast from {origin}." if made else f"Nothing new up to {origin}.")
        context.instance.report_runless_asset_event(_freshness(work))
    else:
        context.log.info("Nothing new: no sales are loaded yet.")
    intake.raise_for_refused()


@dg.job(
    description="Load the inbox, forecast the last complete period and publish.", executor_def=dg.in_process_executor
)
def nightly() -> None:
    load_and_forecast()


def nightly_schedule(settings: ScheduleSettings) -> dg.ScheduleDefinition:
    return dg.ScheduleDefinition(
        name="every_night",
        job=nightly,
        cron_schedule=f"{settings.time.minute} {settings.time.hour} * * *",
        execution_timezone=settings.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Its time and time zone are under [schedule] in shelfcast.toml.",
    )


def inbox_sensor(home: Home) -> dg.SensorDefinition:
    @dg.sensor(
        jobs=[nightly, load_sales, forecast_origin],  # the first runs the others, whose assets so show this sensor
        minimum_interval_seconds=POLL_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def new_files(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Starts the nightly job when a file in the inbox has finished being written."""
        return _look_in_inbox(context, home)

    return new_files


def _look_in_inbox(context: dg.SensorEvaluationContext, home: Home) -> dg.RunRequest | dg.SkipReason:
    waiting = waiting_files(home)
    finished = finished_files(waiting, read_config(home).inbox.settle_seconds)
    if not finished:
        return dg.SkipReason("A file is still being written." if waiting else "The inbox is empty.")
    queued = dg.RunsFilter(job_name=nightly.name, statuses=[dg.DagsterRunStatus.QUEUED])
    if context.instance.get_runs_count(queued):
        return dg.SkipReason("A run is about to start.")
    arrival = hashlib.sha256(str(int(time.time() // RETRY_SECONDS)).encode())
    for path in finished:
        with suppress(FileNotFoundError):
            arrival.update(repr((path.name, path.stat().st_ctime_ns)).encode())
    return dg.RunRequest(run_key=arrival.hexdigest()[:16], job_name=nightly.name)


def _freshness(work: Work) -> dg.AssetCheckEvaluation:
    """Judged every night, since sales grow late precisely when nothing arrives."""
    fault = FRESHNESS.find_fault(work.subject(work.version(None)))
    return dg.AssetCheckEvaluation(
        dg.AssetKey(FRESHNESS.table),
        FRESHNESS.name,
        fault is None,
        severity=dg.AssetCheckSeverity.WARN,
        description=fault,
    )
