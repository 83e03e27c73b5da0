"""Public holidays and shopping days as drivers' rows: each under its name, and the days before it."""

import re
from calendar import THURSDAY
from datetime import date, timedelta
from functools import cache
from typing import TYPE_CHECKING, Any

import polars as pl

from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.settings.regions import holidays_in
from shelfcast.pipeline.drivers.row_values import DRIVER_SCHEMA
from shelfcast.pipeline.drivers.values import BEFORE_HOLIDAYS, HOLIDAYS

if TYPE_CHECKING:
    from holidays import HolidayBase

_RUN_UP = (1.0,) * 7  # the weight of each day before a holiday, from the nearest
_DAILY_RUN_UP = (1.0, 0.5, 0.25)
_SAMPLE_YEARS = range(2016, 2026)
_MOVES = 14  # days between a holiday's dates in those years, as for Easter and the lunar ones
_REMARK = re.compile(r"\s*\([^)]*\)$")  # "(observed)", "(estimated)"
# Most other days that the library knows are flag days or days off for a few. An eve is in its holiday's run-up.
_SHOPPING_DAY = re.compile(
    r"Easter Sunday|Halloween|Black Friday|Carnival.*|Midsummer Eve|Saint Nicholas.*"
    r"|(?:Saint )?(?:Valentine|Patrick|Mother|Father|Parent|Children|(?:International )?Women)'?s'? Day"
)


def holiday_rows(panel: Panel, steps: int, settings: Settings) -> pl.DataFrame | None:
    own = {name: place.holidays for name, place in settings.locations.items() if place.holidays is not None}
    if not (settings.holidays or any(own.values())):
        return None
    calendar, parts = panel.calendar, [DRIVER_SCHEMA.to_frame()]
    years = range(calendar.first.year, calendar.date_of(calendar.length + steps).year + 2)
    places: list[Any] = panel.keys["location"].unique().sort().to_list() if own else [None]
    for regions in sorted({own.get(place, settings.holidays) for place in places}):
        rows = [row for region in regions for row in _rows(region, years, calendar.grain)]
        days = pl.DataFrame(sorted(rows, key=lambda row: row[2]), ["start", "driver", "value", "label"], orient="row")
        here = pl.Series(
            "location", [each for each in places if own.get(each, settings.holidays) == regions], pl.String
        )
        days = days.join(here.to_frame(), how="cross", maintain_order="left")
        days = days.with_columns(line=None, item=None, end="start", lapses=True)
        parts.append(days.select(pl.col(name).cast(dtype) for name, dtype in DRIVER_SCHEMA.items()))
    return pl.concat(parts)


def _rows(region: str, years: range, grain: str) -> list[tuple[date, str, float, str | None]]:
    """In periods longer than a week, a holiday that keeps its date is part of the season."""
    moving, rows = _moving(region), list[tuple[date, str, float, str | None]]()
    named = {day: name for day, name in _named(region, years) if name in moving or grain in ("day", "week")}
    for day, name in named.items():
        rows.append((day, HOLIDAYS, 1.0, name))
        has_own_run_up = name in moving or _SHOPPING_DAY.fullmatch(name)
        for before, weight in enumerate(_DAILY_RUN_UP if grain == "day" else _RUN_UP, 1):
            if (eve := day - timedelta(days=before)) not in named:
                rows.append((eve, BEFORE_HOLIDAYS, weight, name if has_own_run_up else None))
    return rows


def _named(region: str, years: range) -> list[tuple[date, str]]:
    public = [(day, name) for day, name in _listed(holidays_in(region, years)) if name != "Sunday"]  # as Sweden has
    others = _listed(holidays_in(region, years, with_unofficial=True))
    # The library lists Black Friday only where it is a day off. It follows the fourth Thursday of November.
    others += [
        (day + timedelta(days=1), "Black Friday")
        for day, name in public
        if name.startswith("Thanksgiving") and (day.month, day.weekday(), (day.day + 6) // 7) == (11, THURSDAY, 4)
    ]
    taken = {day for day, _ in public}
    return sorted(public + [(day, name) for day, name in others if _SHOPPING_DAY.fullmatch(name) and day not in taken])


def _listed(calendar: "HolidayBase") -> list[tuple[date, str]]:
    return [(day, _REMARK.sub("", name)) for day in sorted(calendar) for name in calendar.get_list(day)]


@cache
def _moving(region: str) -> frozenset[str]:
    days: dict[str, dict[int, int]] = {}
    for day, name in _named(region, _SAMPLE_YEARS):
        days.setdefault(name, {}).setdefault(day.year, (day.timetuple().tm_yday + 7) % 365)
    return frozenset(name for name, each in days.items() if max(each.values()) - min(each.values()) > _MOVES)
