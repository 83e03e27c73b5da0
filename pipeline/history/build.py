"""Rows into a panel. Rows are placed a slice at a time, so memory is little more than the rows and the panel."""

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Dates, Floats, Ints
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.fiscal import FiscalCalendar
from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.phrases import some_names
from shelfcast.pipeline.history.notes import Note, absent_period_notes, empty_end_notes, name_notes, unassigned_note
from shelfcast.pipeline.history.roll_up import Placement, place_days
from shelfcast.pipeline.history.rows import KEYS, UNASSIGNED, as_rows, has_locations
from shelfcast.pipeline.history.spacing import detect_grain, distinct_days, grain_of

MOST_CELLS = 500_000_000
SLICE = 2_000_000


def build_panel(
    rows: pl.DataFrame, own_grain: Grain | None = None, grain: Grain | None = None, fiscal: FiscalCalendar | None = None
) -> tuple[Panel, list[Note]]:
    """Sum rows at `own_grain` (detected if None) into periods of `grain` (their own if None)."""
    if rows.is_empty():
        raise ShelfcastError("There are no sales to forecast from. Load a file with `shelfcast ingest FILE`.")
    rows = as_rows(rows)
    days = distinct_days(rows)
    own_grain = own_grain or detect_grain(rows) or grain_of(days)
    placement = place_days(days, own_grain, grain or own_grain, fiscal)
    calendar = placement.calendar
    firsts = rows.lazy().group_by(KEYS).agg(pl.col("date").min()).collect(engine="streaming")
    named, key_notes = _name_series(firsts)
    keys = named.sort("date", "seasonal_group", nulls_last=True).unique("series", keep="first").sort("series")
    _check_size(keys.height, calendar.length)

    series = firsts.select(SERIES_KEYS).with_columns(named["series"]).unique()
    sales = _sum_rows(rows, series, days, placement)
    listed = np.maximum(placement.period[np.searchsorted(days, keys["date"].to_numpy())], 0)
    panel = Panel(calendar, keys.select(KEYS), sales, listed).until(calendar.length)
    absent = absent_period_notes(calendar, calendar.dates_of(placement.period))
    return panel, [*placement.notes, *absent, *empty_end_notes(panel), *key_notes, *name_notes(panel.keys)]


def _name_series(firsts: pl.DataFrame) -> tuple[pl.DataFrame, list[Note]]:
    """Fill empty keys, and number the series in the order of their names."""
    named = firsts.cast(dict.fromkeys(KEYS, pl.String))
    empty = [key for key in ("line", "location") if named[key].has_nulls() and (key == "line" or has_locations(named))]
    notes = [unassigned_note(named, key) for key in empty]
    named = named.with_columns(pl.col(empty).fill_null(UNASSIGNED))
    named = named.with_columns(series=pl.struct(SERIES_KEYS).rank("dense").cast(pl.Int64) - 1)
    regrouped = named.filter(pl.col("seasonal_group").n_unique().over("series") > 1)["item"].unique().sort()
    if len(regrouped):
        text = f"An item in several seasonal groups keeps that of its first row: {some_names(regrouped)}."
        notes.append(Note("two_seasonal_groups", text))
    return named, notes


def _check_size(series: int, periods: int) -> None:
    if series * periods > MOST_CELLS:
        raise ShelfcastError(
            f"{series:,} series of {periods:,} periods pass the limit of {MOST_CELLS:,} values. "
            "Check the item column (--map item=COLUMN), or give a longer --grain."
        )


def _sum_rows(rows: pl.DataFrame, series: pl.DataFrame, days: Dates, placement: Placement) -> Floats:
    sales = np.zeros((series["series"].n_unique(), placement.calendar.length))
    day_numbers = days.astype(np.int64)
    position = np.zeros(day_numbers[-1] - day_numbers[0] + 1, dtype=np.int64)
    position[day_numbers - day_numbers[0]] = np.arange(len(days))
    for piece in rows.select(*SERIES_KEYS, "date", "quantity").iter_slices(SLICE):
        numbered = piece.join(series, on=SERIES_KEYS, how="left", nulls_equal=True, maintain_order="left")
        row, quantity = numbered["series"].to_numpy(), numbered["quantity"].to_numpy()
        day = position[numbered["date"].to_physical().to_numpy() - day_numbers[0]]
        if placement.spill.any():
            spilt = quantity * placement.spill[day]
            _add(sales, row, placement.period[day] + 1, spilt)
            quantity = quantity - spilt
        _add(sales, row, placement.period[day], quantity)
    return sales


def _add(sales: Floats, row: Ints, period: Ints, quantity: Floats) -> None:
    inside = (period >= 0) & (period < sales.shape[1])
    np.add.at(sales.reshape(-1), (row * sales.shape[1] + period)[inside], quantity[inside])
