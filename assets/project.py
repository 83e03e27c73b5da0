"""All that Shelfcast defines, for its own Dagster project or a user's."""

import os
from collections.abc import Sequence
from pathlib import Path

import dagster as dg

from shelfcast.assets.lineage import UPSTREAM
from shelfcast.assets.names import Names
from shelfcast.assets.nightly import inbox_sensor, nightly_job, nightly_schedule
from shelfcast.assets.resources import home_resource, warehouse_io
from shelfcast.assets.runner import FORECAST_ORIGIN, LOAD_SALES, SALES_ASSETS, all_assets, asset_job
from shelfcast.assets.watching import decisions_job, home_sensor, staleness_check
from shelfcast.config import read_config
from shelfcast.warehouse.home import DEFAULT_HOME, Home


def definitions(
    home: str | os.PathLike[str] = DEFAULT_HOME, key_prefix: str | Sequence[str] | None = None
) -> dg.Definitions:
    """A home's assets, checks, jobs, schedule and sensors, for `dagster.Definitions.merge`.

    `key_prefix` goes before the assets' keys, and before the names of the groups, jobs, schedule, sensors and
    partitions. It sets no executor, and the keys of its resources begin with `shelfcast_`.
    """
    place, names = Home(Path(home).absolute()), Names.under(key_prefix)
    nightly, decisions, staleness = nightly_job(names), decisions_job(names), staleness_check(names)
    schedule = nightly_schedule(names, nightly, read_config(place).schedule)
    started_by = {"schedule": f"{schedule.name}: {schedule.cron_schedule} {schedule.execution_timezone}"}
    of_sales = dg.AssetSelection.assets(*map(names.key, SALES_ASSETS))
    of_origin = dg.AssetSelection.assets(*map(names.key, UPSTREAM)) - dg.AssetSelection.checks(staleness)
    asset_jobs = [
        asset_job(names, LOAD_SALES, of_sales, "Load the inbox, and lay the sales out on their calendar."),
        asset_job(names, FORECAST_ORIGIN, of_origin, "Make, check and publish every result of one origin."),
    ]
    return dg.Definitions(
        assets=dg.map_asset_specs(lambda spec: spec.merge_attributes(metadata=started_by), all_assets(names)),
        asset_checks=[staleness],
        jobs=[*asset_jobs, nightly, decisions],
        schedules=[schedule],
        sensors=[inbox_sensor(names, place, nightly, asset_jobs), home_sensor(names, place, decisions)],
        resources={names.home: home_resource(place), names.io: warehouse_io(names)},
    )
