"""What is loaded, and whether the results follow from it. Nothing here waits for a run."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from shelfcast.app.jobs import Job
from shelfcast.app.visit import Visit
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.running.staleness import stale_origins
from shelfcast.sources.session import Session
from shelfcast.warehouse import loads, schema, versions
from shelfcast.warehouse.checks.plausibility import FRESHNESS
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.locking import holding
from shelfcast.warehouse.publishing import is_published, stamp_of
from shelfcast.warehouse.store import Store, reading

_CHECK_SECONDS = 600  # the item file and the day change unannounced
_LOADS = """
    SELECT load, kind, file, loaded_at, author, rows, first_date, last_date, values_changed, withdrawn_at,
        kind = 'sales' OR len(how_read) > 0 AS is_file
    FROM (
        SELECT *, 'sales' AS kind FROM stored.loads
        UNION ALL BY NAME FROM stored.planner_loads WHERE load NOT IN (SELECT load FROM stored.loads)
        QUALIFY row_number() OVER (PARTITION BY load ORDER BY content_digest = '', kind) = 1
    ) ORDER BY load DESC
"""


@contextmanager
def glance(visit: Visit) -> Iterator[Store]:
    """The warehouse, or what was last published while a run has it. With neither, or an old format, an empty one."""
    home = visit.home
    with holding(home.lock, Listener(), write=False, wait=False) as is_free, closing(Store(home.warehouse)) as store:
        if is_free and schema.format_of(store.connection, store.path) == schema.newest_format():
            yield store
            return
    with closing(visit.latest.store() if visit.latest else Store(home.uploads / "none")) as store:
        yield store


def has_older_format(home: Home) -> bool:
    """As a restored backup may have, with nothing published that would tell."""
    with holding(home.lock, Listener(), write=False, wait=False) as is_free, closing(Store(home.warehouse)) as store:
        return is_free and schema.format_of(store.connection, store.path) < schema.newest_format()


def all_loads(store: Store) -> pl.DataFrame:
    """One row each, newest first: what a file brings about for orders is part of its load. A decision is no file."""
    return store.connection.sql(_LOADS).pl()


@dataclass(frozen=True)
class Held:
    """What a home has of sales."""

    loads: list[int]
    calendar: Calendar | None
    is_demo: bool
    had_real: bool

    @classmethod
    def of(cls, store: Store) -> "Held":
        sales = versions.current_sales(store)
        numbers = [load.number for load in loads.active_loads(store)]
        return cls(numbers, sales.calendar if sales else None, loads.holds_generated(store), loads.holds_real(store))


def held_sales(visit: Visit) -> Held:
    with glance(visit) as store:
        return Held.of(store)


@dataclass
class Staleness:
    latest: list[str] = field(default_factory=list)
    """Why a run would change what the screens show."""
    past: dict[date, list[str]] = field(default_factory=dict)
    """The same for earlier forecasts, which a backfill makes again."""
    late_sales: str | None = None


def staleness_job(visit: Visit) -> Job | None:
    """The check reads all inputs, so it is a job, whose result is kept until they change. None during a run."""
    home, site = visit.home, visit.site
    if not home.warehouse.exists() or site.runs.open_jobs() or site.is_locked():
        return None
    try:
        stamps = [stamp_of(path) for path in (home.warehouse, home.settings_file) if path.exists()]
    except FileNotFoundError:  # a run has begun, and ends the demo
        return None
    key = f"stale-{hash((*stamps, time.time() // _CHECK_SECONDS)):x}"
    return site.trials.once(Job("Checking whether the results are up to date", find_staleness, id=key))


def find_staleness(home: Home, listener: Listener) -> Staleness:
    with reading(home, listener) as store:
        session, found = Session(home, store, listener), Staleness()
        if not (inputs := session.inputs).loads:
            return found
        calendar, reasons = inputs.calendar, {held.origin: why for held, why in stale_origins(session)}
        found.latest = reasons.pop(
            calendar.last, [f"the sales up to {calendar.name_of(calendar.last)} are not forecast"]
        )
        if not found.latest and store.path == home.warehouse and not is_published(store, home):
            found.latest = ["the last run did not finish"]
        periods = set(calendar.dates().tolist())
        found.past = {origin: why for origin, why in reasons.items() if why and origin in periods}
        found.late_sales = FRESHNESS.find_fault(session.subject(inputs.sales_version))
        return found
