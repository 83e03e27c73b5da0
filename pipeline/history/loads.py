"""Several loads as one history.

A later file replaces the sales that it repeats or corrects, from its first date to its last, and all else stays. The
history is a function of the loads in force and nothing else, so a withdrawn load leaves no trace.
"""

import calendar
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.fiscal import FiscalCalendar
from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.phrases import some, some_names
from shelfcast.pipeline.core.same_items import final_codes
from shelfcast.pipeline.history.merging.history import Load, LoadEffect, Part
from shelfcast.pipeline.history.merging.renames import as_one_item
from shelfcast.pipeline.history.merging.step import MergedSales
from shelfcast.pipeline.history.rows import ALL_ITEMS, ROW_SCHEMA, as_rows, has_locations
from shelfcast.pipeline.history.spacing import distinct_days, grain_of, period_names, stray_days, usual_weekday


@dataclass(frozen=True)
class Merged:
    rows: pl.DataFrame
    """The rows still in force, each with the id of its `load`. Added loads keep their own rows."""
    grain: Grain
    outcomes: dict[int, LoadEffect]
    notes: list[str]


def merge_loads(
    loads: Sequence[Load], same_items: Mapping[str, str] | None = None, fiscal: FiscalCalendar | None = None
) -> Merged:
    """Apply loads in the order given. `same_items` leads from an item's old code to its new one."""
    grain, parts = _prepare(loads, fiscal)
    history = MergedSales(final_codes(same_items or {}), is_daily=grain == "day")
    outcomes: dict[int, LoadEffect] = {}
    for _, batch in groupby(parts, key=lambda part: part.load.batch or -part.load.id):
        outcomes |= history.apply(list(batch))
    kept = history.parts or parts
    ids = np.array([part.load.id for part in kept], np.int32).repeat([part.rows.height for part in kept])
    rows = pl.concat((part.rows[list(ROW_SCHEMA)] for part in kept), rechunk=False).with_columns(load=ids)
    if not history.same_items:
        return Merged(rows, grain, outcomes, [])
    loaded = {item for load in loads for item in load.rows["item"].unique()}
    unknown = sorted(history.same_items.keys() - loaded - set((same_items or {}).values()))
    notes = [f"same_items names codes that no load has: {some_names(unknown)}."] if unknown else []
    return Merged(as_one_item(rows, history.same_items), grain, outcomes, notes)


def _prepare(loads: Sequence[Load], fiscal: FiscalCalendar | None) -> tuple[Grain, list[Part]]:
    if not loads:
        raise ShelfcastError("No sales are loaded yet. Load a file with `shelfcast ingest FILE`.")
    loads = [replace(load, rows=_sales_columns(load.rows)) for load in loads]
    lined = {load.id: load for load in _with_known_lines([load for load in loads if load.stated is None])}
    loads = [lined.get(load.id, load) for load in loads]
    _check_locations(loads)
    days = [distinct_days(load.rows) for load in loads]
    all_days = np.unique(np.concatenate(days))
    if len(loads) > 1 and (strays := all_days[stray_days(all_days)]).size:
        name = next(load.name for load, own in zip(loads, days, strict=True) if strays[0] in own)
        raise ShelfcastError(f"{name} has dates years away from all other sales: {some(strays)}. Check the year.")
    grain = _common_grain(loads) or grain_of(all_days)
    if grain == "week":
        _check_weekdays(loads, [usual_weekday(own) for own in days if len(own)])
    weekday = usual_weekday(all_days)
    return grain, [
        Part(
            load,
            load.rows,
            dict(zip(own.tolist(), period_names(own, grain, weekday, fiscal).tolist(), strict=True)),
            load.id,
        )
        for load, own in zip(loads, days, strict=True)
    ]


def _sales_columns(rows: pl.DataFrame) -> pl.DataFrame:
    return as_rows(rows)[[*ROW_SCHEMA, *({"time"} & set(rows.columns))]]


def _common_grain(loads: Sequence[Load]) -> Grain | None:
    names = {load.grain: load.name for load in loads if load.grain}
    if len(names) > 1:
        found = " and ".join(f"{name} has sales by {grain}" for grain, name in names.items())
        raise ShelfcastError(
            f"{found}. One history has one grain: export them alike, or keep them apart with another --home. "
            "(In a file of a few corrections, include two neighbouring periods, so that its grain shows.)"
        )
    return next(iter(names), None)


def _check_weekdays(loads: Sequence[Load], weekdays: list[int]) -> None:
    names = dict(zip(weekdays, (load.name for load in loads if load.rows.height), strict=True))
    if len(names) > 1:
        found = " and ".join(f"{name} dates its weeks by {calendar.day_name[day]}" for day, name in names.items())
        raise ShelfcastError(f"{found}. Date the weeks of every file by the same weekday.")


def _check_locations(loads: Sequence[Load]) -> None:
    names = {has_locations(load.rows): load.name for load in loads if load.rows.height}
    if len(names) > 1:
        raise ShelfcastError(
            f"{names[True]} has locations and {names[False]} has none, so their sales cannot be matched. Name the "
            "column with --map location=COLUMN, add the locations up with --map location=, or use another --home."
        )


def _with_known_lines(loads: list[Load]) -> list[Load]:
    """Among loads of format 1, an item with no line keeps the one line that other files give it."""
    lineless = [bool((load.rows["line"] == ALL_ITEMS).all(ignore_nulls=False)) for load in loads]
    if all(lineless) or not any(lineless):
        return loads
    pairs = [load.rows.select("item", "line").unique() for load, bare in zip(loads, lineless, strict=True) if not bare]
    known = pl.concat(pairs).unique().filter(pl.col("item").is_unique())
    line = pl.col("item").replace_strict(known["item"], known["line"], default=pl.col("line"))
    return [
        replace(load, rows=load.rows.with_columns(line=line)) if bare else load
        for load, bare in zip(loads, lineless, strict=True)
    ]
