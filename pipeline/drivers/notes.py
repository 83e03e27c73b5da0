"""What a planner should know of the drivers ahead. No sales are needed to tell."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.matching import described
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.phrases import counted, quoted, some, some_names
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.drivers.terms import HELD, SLIP, Term, terms_of
from shelfcast.pipeline.drivers.values import (
    BEFORE_HOLIDAYS,
    HOLIDAYS,
    IGNORE,
    IN_STOCK,
    OPEN,
    PRICE,
    REGULAR_PRICE,
    DriverForm,
    Drivers,
    Singles,
)


def driver_notes(
    panel: Panel,
    drivers: Drivers,
    past: pl.DataFrame | None,
    plan: pl.DataFrame | None,
    horizon: int,
    settings: Settings,
) -> list[str]:
    calendar = panel.calendar
    if not drivers:
        return list(_idle_holidays(calendar, [], settings))
    drivers = drivers.take(slice(None), calendar.length + horizon)
    terms = terms_of(drivers, calendar)
    return [
        *_short_plans(calendar, past, plan, horizon),
        *_unlike_the_past(panel, drivers, terms),
        *_idle_holidays(calendar, terms, settings),
    ]


def _idle_holidays(calendar: Calendar, terms: list[Term], settings: Settings) -> Iterator[str]:
    regions = {*settings.holidays, *(each for place in settings.locations.values() for each in place.holidays or ())}
    if not regions or any(term.driver in (HOLIDAYS, BEFORE_HOLIDAYS) for term in terms):
        return
    cause = (
        "none falls in the periods of the sales. Load a longer history."
        if calendar.grain in ("day", "week")
        else "in periods longer than a week only those count that move, as Easter does, and the sales cover none. "
        "The others are part of the season."
    )
    yield f"The holidays of {some(sorted(regions))} give no driver: {cause}"


def _short_plans(calendar: Calendar, past: pl.DataFrame | None, plan: pl.DataFrame | None, steps: int) -> Iterator[str]:
    given = [rows.select("driver", "end") for rows in (past, plan) if rows is not None]
    if not given:
        return
    ahead, last = calendar.date_of(calendar.length), calendar.date_of(calendar.length + steps) - timedelta(days=1)
    rows = pl.concat(given).filter(~pl.col("driver").is_in([IN_STOCK, IGNORE, OPEN]))
    ends = rows.group_by(pl.col("driver").replace(REGULAR_PRICE, PRICE)).agg(pl.max("end")).filter(pl.col("end") < last)
    by_end: dict[date | None, list[str]] = {}
    for name, end in ends.sort("end", "driver").iter_rows():
        by_end.setdefault(end if end >= ahead else None, []).append(name)
    for end, names in by_end.items():
        opening = (
            f"The plan for {some_names(names)} ends on {end}, before the horizon does on {last}. From then on"
            if end
            else f"There is no plan for {some_names(names)} in the horizon, so"
        )
        assumed = ["regular prices"] * (PRICE in names) + ["that nothing happens"] * (names != [PRICE])
        yield f"{opening} the forecast assumes {' and '.join(assumed)}. Give later rows with --drivers."


def _wild_values(panel: Panel, driver: str, wild: Singles) -> Iterator[str]:
    def found(marked: Bools) -> str:
        series, period = np.argwhere(marked)[0].tolist()
        return (
            f"{quoted(driver)} is far outside its past range for {counted(marked.any(axis=1).sum(), 'series')}, "
            f"such as {described(panel.keys.row(series, named=True))} on {panel.calendar.date_of(period)}."
        )

    is_planned = np.arange(wild.shape[1]) >= panel.calendar.length
    doubted = "That looks like a slip, such as a misplaced decimal point, so it counts as an ordinary large value."
    if (marked := (wild == SLIP) & is_planned).any():
        yield Caution(f"{found(marked)} {doubted} Correct the plan, or if it is right, give an adjustment.")
    if (marked := (wild == HELD) & is_planned).any():
        yield f"{found(marked)} Its effect is held at the edge of that range. Check the plan."
    if (marked := (wild == SLIP) & ~is_planned).any():
        yield f"{found(marked)} {doubted} Check the past values."


def _unlike_the_past(panel: Panel, drivers: Drivers, terms: list[Term]) -> Iterator[str]:
    length = panel.calendar.length
    for term in terms:
        if term.wild:
            yield from _wild_values(panel, term.driver, term.wild.of())
    learnt = {PRICE if term.driver == REGULAR_PRICE else term.driver for term in terms}
    new = [
        track.driver
        for track in drivers.tracks
        if track.form in (DriverForm.NUMBER, DriverForm.PRICE)
        and track.driver not in learnt
        and HOLIDAYS not in track.driver
        if (np.nan_to_num(track.grid.values[:, length:]) != np.nan_to_num(track.grid.values[:, length - 1, None])).any()
    ]
    if new:
        yield f"No past variation shows what {some_names(new)} does, so it has no effect. Give its past values too."
