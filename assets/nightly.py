"""The nightly run, and the schedule and the sensor that start it."""

import hashlib
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import dagster as dg

from shelfcast.actions.action import Action, carry_out
from shelfcast.actions.forecasting import Run
from shelfcast.assets.names import Names
from shelfcast.assets.resources import REASON_TAG, LogListener, in_home
from shelfcast.assets.runner import recording
from shelfcast.config import ScheduleSettings, read_config
from shelfcast.notices.night import Night
from shelfcast.sources.inbox import finished_files, waiting_files
from shelfcast.sources.session import Session
from shelfcast.warehouse.checks.plausibility import FRESHNESS
from shelfcast.warehouse.home import Home

NOTIFIED = "shelfcast/notified"
"""The tag of a run that has sent its notice."""
POLL_SECONDS = 5
RETRY_SECONDS = 600  # for files that a failed run left in the inbox


def action_job(names: Names, home: Home, name: str, step: str, action: Action, description: str) -> dg.JobDefinition:
    @dg.op(name=names(step), required_resource_keys={names.home}, out=dg.Out(dg.Nothing))
    def act(context: dg.OpExecutionContext) -> None:
        """The origin is known only once the action is under way, so this step starts the asset jobs' runs itself."""
        with _watched(context, home) as night, in_home(context, names) as builder:
            outcome = carry_out(builder, action, partial(recording, instance=context.instance, names=names))
            if isinstance(action, Run):
                night.sum_up(builder.session, bool(outcome.made))
            for origin in outcome.origins:
                is_made = origin in outcome.made
                context.log.info(
                    f"Published the forecast from {origin}." if is_made else f"Nothing new up to {origin}."
                )
                context.instance.report_runless_asset_event(_freshness(builder.session, names))
            if not outcome.origins:
                context.log.info("Nothing new: no sales are loaded yet.")
            outcome.raise_for_refused()

    @dg.job(name=names(name), description=description, executor_def=dg.in_process_executor)
    def job() -> None:
        act()

    return job


@contextmanager
def _watched(context: dg.OpExecutionContext, home: Home) -> Iterator[Night]:
    night = Night(home, LogListener(context.log))
    try:
        with night.watching():
            yield night
    finally:
        if night.has_told:
            context.instance.add_run_tags(context.run.run_id, {NOTIFIED: "true"})


def failure_sensor(names: Names, home: Home, jobs: list[dg.JobDefinition]) -> dg.SensorDefinition:
    @dg.run_failure_sensor(
        name=names("untold_failures"), monitored_jobs=jobs, default_status=dg.DefaultSensorStatus.RUNNING
    )
    def untold_failures(context: dg.RunFailureSensorContext) -> None:
        """Sends the notice of a run that could not send its own, such as one that was killed."""
        run = context.dagster_run
        if NOTIFIED not in run.tags:
            unknown = f"It gave no reason, as when its process is killed. Dagster says: {context.failure_event.message}"
            reason = run.tags.get(REASON_TAG, unknown)
            Night(home, LogListener(context.log)).tell(f"{reason}\nIn Dagster, see the run {run.run_id}.")

    return untold_failures


def nightly_job(names: Names, home: Home) -> dg.JobDefinition:
    description = "Pull the sources, load the inbox, forecast the last complete period and publish."
    return action_job(names, home, "nightly", "load_and_forecast", Run(needs_sales=False), description)


def nightly_schedule(names: Names, nightly: dg.JobDefinition, settings: ScheduleSettings) -> dg.ScheduleDefinition:
    return dg.ScheduleDefinition(
        name=names("every_night"),
        job=nightly,
        cron_schedule=f"{settings.time.minute} {settings.time.hour} * * *",
        execution_timezone=settings.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Its time and time zone are under [schedule] in shelfcast.toml.",
    )


def inbox_sensor(names: Names, home: Home, nightly: dg.JobDefinition, asset_jobs: list[Any]) -> dg.SensorDefinition:
    @dg.sensor(
        name=names("new_files"),
        jobs=[nightly, *asset_jobs],  # the first runs the others, whose assets so show this sensor
        minimum_interval_seconds=POLL_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def new_files(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Starts the nightly job when a file in the inbox has finished being written."""
        return _look_in_inbox(context, home, nightly.name)

    return new_files


def _look_in_inbox(context: dg.SensorEvaluationContext, home: Home, job: str) -> dg.RunRequest | dg.SkipReason:
    waiting = waiting_files(home)
    finished = finished_files(waiting, read_config(home).inbox.settle_seconds)
    if not finished:
        return dg.SkipReason("A file is still being written." if waiting else "The inbox is empty.")
    queued = dg.RunsFilter(job_name=job, statuses=[dg.DagsterRunStatus.QUEUED])
    if context.instance.get_runs_count(queued):
        return dg.SkipReason("A run is about to start.")
    arrival = hashlib.sha256(str(int(time.time() // RETRY_SECONDS)).encode())
    for path in finished:
        with suppress(FileNotFoundError):
            arrival.update(repr((path.name, path.stat().st_ctime_ns)).encode())
    return dg.RunRequest(run_key=arrival.hexdigest()[:16], job_name=job)


def _freshness(session: Session, names: Names) -> dg.AssetCheckEvaluation:
    """Judged every night, since sales grow late precisely when nothing arrives."""
    fault = FRESHNESS.find_fault(session.subject(session.inputs.sales_version))
    return dg.AssetCheckEvaluation(
        names.key(FRESHNESS.table),
        FRESHNESS.name,
        fault is None,
        severity=dg.AssetCheckSeverity.WARN,
        description=fault,
    )
