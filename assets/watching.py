"""Showing in the UI which origins are stale, and publishing the decisions that wait in the journal."""

from contextlib import suppress
from typing import Any

import dagster as dg

from shelfcast.actions.publishing import Publish
from shelfcast.assets.names import Names
from shelfcast.assets.nightly import POLL_SECONDS, action_job
from shelfcast.assets.resources import in_home
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.running.origin_build import REPORT
from shelfcast.running.staleness import stale_origins
from shelfcast.sources.session import Session
from shelfcast.warehouse import journal
from shelfcast.warehouse.code_version import code_version
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.locking import holding
from shelfcast.warehouse.store import reading

UP_TO_DATE = "origins_are_up_to_date"
_ORIGINS_NAMED = 12


def staleness_check(names: Names) -> dg.AssetChecksDefinition:
    @dg.asset_check(asset=names.key(REPORT), name=UP_TO_DATE, required_resource_keys={names.home})
    def origins_are_up_to_date(context: dg.AssetCheckExecutionContext) -> dg.AssetCheckResult:
        """Lists the published origins whose sales, files, settings or code have changed since, each with its reason."""
        with in_home(context, names) as builder:
            return dg.AssetCheckResult(**_verdict(builder.session))

    return origins_are_up_to_date


def decisions_job(names: Names, home: Home) -> dg.JobDefinition:
    description = "Publish the decisions that wait in the journal. The plan keeps the flags that it was made with."
    return action_job(names, home, "publish_decisions", "take_in_decisions", Publish(), description)


def home_sensor(names: Names, home: Home, job: dg.JobDefinition) -> dg.SensorDefinition:
    @dg.sensor(
        name=names("home_changes"),
        job=job,
        minimum_interval_seconds=2 * POLL_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
    )
    def home_changes(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
        """After a load, a run, a decision or a new setting: says which origins are stale, and publishes decisions."""
        stamp = _stamp(home)
        if stamp == context.cursor or not home.warehouse.exists():
            return dg.SkipReason("Nothing has changed.")
        with holding(home.lock, Listener(), write=False, wait=False) as is_free:
            if not is_free:
                return dg.SkipReason("A run is using the home.")
        with reading(home, Listener()) as store:
            try:
                verdict = _verdict(Session(home, store, Listener()))
            except ShelfcastError as error:
                verdict = {"passed": False, "description": f"No run would succeed now. {error}"}
            runs = [dg.RunRequest(run_key=each.id) for each in journal.waiting(home, store)[-1:]]
        evaluation = dg.AssetCheckEvaluation(names.key(REPORT), UP_TO_DATE, **verdict)
        return dg.SensorResult(runs, cursor=stamp, asset_events=[evaluation])

    return home_changes


def _verdict(session: Session) -> dict[str, Any]:
    stale = {str(held.origin): "; ".join(why) for held, why in stale_origins(session) if why}
    named = ", ".join(list(stale)[-_ORIGINS_NAMED:]) + " and earlier ones" * (len(stale) > _ORIGINS_NAMED)
    rows = [dg.TableRecord({"origin": origin, "why": why}) for origin, why in stale.items()]
    return {
        "passed": not stale,
        "severity": dg.AssetCheckSeverity.WARN,
        "description": f"Stale: {named}. A backfill makes them again." if stale else "None is stale.",
        "metadata": {"stale": len(stale)} | ({"origins": dg.MetadataValue.table(rows)} if stale else {}),
    }


def _stamp(home: Home) -> str:
    times = []
    for path in (home.warehouse, home.settings_file, home.journal):
        with suppress(FileNotFoundError):
            times.append(path.stat().st_mtime_ns)
    return f"{code_version()} {times}"
