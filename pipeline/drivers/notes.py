"""What a planner should know of the drivers ahead. No sales are needed to tell."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.matching import described
from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.core.phrases import counted, quoted, some_names
from shelfcast.pipeline.drivers.terms import terms_of
from shelfcast.pipeline.drivers.values import (
    HOLIDAYS,
    IGNORE,
    IN_STOCK,
    OPEN,
    PRICE,
    REGULAR_PRICE,
    DriverForm,
    Drivers,
)


def driver_notes(
    panel: Panel, drivers: Drivers, past: pl.DataFrame | None, plan: pl.DataFrame | None, horizon: int
) -> list[str]:
    if not drivers:
        return []
    drivers = drivers.take(slice(None), panel.calendar.length + horizon)
    return [*_short_plans(panel.calendar, past, plan, horizon), *_unlike_the_past(panel, drivers)]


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


def _unlike_the_past(panel: Panel, drivers: Drivers) -> Iterator[str]:
    length, terms = panel.calendar.length, terms_of(drivers, panel.calendar)
    for term in terms:
        if term.wild and (wild := term.wild.values[term.wild.row, length:] > 0).any():
            series, step = np.argwhere(wild)[0].tolist()
            where = f"{described(panel.keys.row(series, named=True))} on {panel.calendar.date_of(length + step)}"
            yield (
                f"{quoted(term.driver)} is far outside its past range for {counted(wild.any(axis=1).sum(), 'series')}, "
                f"such as {where}. Its effect is held at the edge of that range. Check the plan."
            )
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
