"""A home's periods added up to longer ones, by the rules that add sales up when they are loaded."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.forecast.uncertainty.intervals import INTERVAL_COLUMNS
from shelfcast.pipeline.history.roll_up import calendar_from, coarser_grain, first_days
from shelfcast.pipeline.plan.value import FIGURES
from shelfcast.warehouse.schema import quoted

_GRAINS: tuple[Grain, ...] = ("day", "week", "month", "period", "quarter", "year")
_ADDED = {
    "demand_plan": ("forecast", "plan"),
    "group_plan": ("forecast", "plan"),
    "plan_value": FIGURES,
    "forecast": ("forecast",),
    "group_forecast": ("forecast",),
    "item_sales": ("quantity",),
    "line_sales": ("quantity",),
}


@dataclass(frozen=True)
class Coarser:
    calendar: Calendar
    """Of the longer periods, from the one that holds the first sale to the one that holds the horizon's end."""
    parts: pl.DataFrame
    """Each `period` of the home, with its `step`, has `days` and a `share` in the longer period `target`.

    That has `whole` days, and the `index` in `calendar`.
    """


def coarser(calendar: Calendar, steps: int, asked: str | None) -> Coarser:
    """With no grain asked for, each period is its own target."""
    own, fiscal = calendar.grain, calendar.fiscal
    grain, names = own if asked is None else _grain(calendar, asked), calendar.dates(steps + 1)
    starts = first_days(names, own, grain, fiscal)
    longer = calendar if grain == own else calendar_from(starts[0].item(), own, grain, fiscal)
    longer = longer.until(longer.index_of((starts[-1] - 1).item()) + 1)
    bounds = longer.dates(ahead=1)
    edges = np.union1d(starts, bounds[1:-1])
    period, index = (np.searchsorted(each, edges[:-1], side="right") - 1 for each in (starts, bounds))
    days, own_days, whole = (np.diff(each).astype(np.int64) for each in (edges, starts, bounds))
    parts: dict[str, object] = {"period": names[period], "step": period + 1 - calendar.length, "days": days}
    parts |= {"share": days / own_days[period], "target": bounds[index], "whole": whole[index], "index": index}
    return Coarser(longer, pl.DataFrame(parts))


def coarser_sql(connection: DuckDBPyConnection, table: str, sql: str, calendar: Calendar, grain: str) -> str:
    """The rows of `sql` added up. Intervals are left out, since they do not add up."""
    if table not in _ADDED:
        raise ShelfcastError(f"--grain adds up plan, {', '.join(_ADDED)}. For {table}, leave it out.")
    [(last,)] = connection.sql(f"SELECT max(period) FROM ({sql})").fetchall()
    by = coarser(calendar, max(calendar.index_of(last or calendar.last) + 1 - calendar.length, 0), grain)
    labels = {day: by.calendar.label(day) for day in by.calendar.dates().tolist()}
    label = pl.col("target").replace_strict(labels, return_dtype=pl.String)
    connection.register("coarser_parts", by.parts.with_columns(label=label))
    others = ("period", "step", *_ADDED[table], *INTERVAL_COLUMNS)
    keys = [f"r.{quoted(name)}" for name in connection.sql(sql).columns if name not in others]
    sums = ", ".join(f"sum(r.{name} * share) AS {name}" for name in _ADDED[table])
    return f"""
        SELECT {", ".join(keys)}, target AS period, {"label," * any(labels.values())}
            whole AS days, sum(p.days)::BIGINT AS days_covered, {sums}
        FROM ({sql}) r JOIN coarser_parts p USING (period) GROUP BY ALL ORDER BY ALL NULLS FIRST
    """


def _grain(calendar: Calendar, asked: str) -> Grain:
    grain = next((each for each in _GRAINS if each == asked.strip().lower()), None)
    if grain is None:
        raise ShelfcastError(f"--grain takes one of {', '.join(_GRAINS)}; not {asked!r}.")
    if grain == "period" and calendar.fiscal is None:
        raise ShelfcastError(
            "--grain period needs a fiscal calendar, and this forecast has none. Give the home one, as in "
            "`shelfcast run --calendar 4-5-4 --year-start 2024-02-04`."
        )
    return coarser_grain(calendar.grain, grain, calendar.fiscal)
