"""Partitions. An origin is the last period that a forecast may see, and its key is that period's date."""

from pathlib import Path

import dagster as dg

from shelfcast.assets.names import Names
from shelfcast.pipeline.backtest.window import SHORTEST_HISTORY
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.warehouse.home import Home


def is_own(instance: dg.DagsterInstance, home: Home) -> bool:
    """Asset keys and partitions belong to a whole instance, so nothing may be removed from any other."""
    return Path(instance.root_directory).resolve() == home.dagster.resolve()


def sync_origins(instance: dg.DagsterInstance, home: Home, names: Names, calendar: Calendar) -> None:
    """Dagster lists partitions as they were added, so from the first that is out of place they are added again."""
    wanted = [str(day) for day in calendar.dates()[SHORTEST_HISTORY - 1 :]]
    name = names("origin")
    present = list(instance.get_dynamic_partitions(name))
    if is_own(instance, home):
        in_place = next((at for at, key in enumerate(present) if wanted[at : at + 1] != [key]), len(present))
        for key in present[in_place:]:
            instance.delete_dynamic_partition(name, key)
        present = present[:in_place]
    if lacking := sorted(set(wanted) - set(present)):
        instance.add_dynamic_partitions(name, lacking)
