"""All that Shelfcast defines, for its own Dagster project or a user's."""

import os
from collections.abc import Sequence
from pathlib import Path

import dagster as dg

from shelfcast.assets.destinations import destination_assets
from shelfcast.assets.lineage import UPSTREAM
from shelfcast.assets.names import Names
from shelfcast.assets.nightly import failure_sensor, inbox_sensor, nightly_job, nightly_schedule
from shelfcast.assets.resources import home_resource, warehouse_io
from shelfcast.assets.runner import FORECAST_ORIGIN, LOAD_SALES, SALES_ASSETS, all_assets, asset_job
from shelfcast.assets.watching import decisions_job, home_sensor, staleness_check
from shelfcast.config import Config, read_config, usable_config
from shelfcast.warehouse.home import DEFAULT_HOME, Home


def definitions(
    home: str | os.PathLike[str] = DEFAULT_HOME, key_prefix: str | Sequence[str] | None = None
) -> dg.Definitions:
    """A home's assets, checks, jobs, schedule and sensors, for `dagster.Definitions.merge`.

    `key_prefix` goes before the assets' keys, and before the names of the groups, jobs, schedule, sensors and
    partitions. It sets no executor, and the keys of its resources begin with `shelfcast_`.
    """
    place, names = Home(Path(home).absolute()), Names.under(key_prefix)
    config = _config(place)
    nightly, decisions, staleness = nightly_job(names, place), decisions_job(names, place), staleness_check(names)
    schedule = nightly_schedule(names, nightly, config.schedule)
    started_by = {"schedule": f"{schedule.name}: {schedule.cron_schedule} {schedule.execution_timezone}"}
    of_sales = dg.AssetSelection.assets(*map(names.key, SALES_ASSETS))
    of_origin = dg.AssetSelection.assets(*map(names.key, UPSTREAM)) - dg.AssetSelection.checks(staleness)
    asset_jobs = [
        asset_job(names, LOAD_SALES, of_sales, "Load the inbox, and lay the sales out on their calendar."),
        asset_job(names, FORECAST_ORIGIN, of_origin, "Make, check and publish every result of one origin."),
    ]
    assets = [*all_assets(names, tuple(config.sources)), *destination_assets(names, config.destinations)]
    sensors = [inbox_sensor(names, place, nightly, asset_jobs), home_sensor(names, place, decisions)]
    if config.notify.urls:
        sensors.append(failure_sensor(names, place, [nightly, decisions]))
    return dg.Definitions(
        assets=dg.map_asset_specs(lambda spec: spec.merge_attributes(metadata=started_by), assets),
        asset_checks=[staleness],
        jobs=[*asset_jobs, nightly, decisions],
        schedules=[schedule],
        sensors=sensors,
        resources={names.home: home_resource(place), names.io: warehouse_io(names)},
    )


def _config(home: Home) -> Config:
    """Dagster loads the definitions anew every minute. If a slip stopped that, no run would start, fail and tell."""
    config = usable_config(home)
    return config if config.notify.urls else read_config(home)
