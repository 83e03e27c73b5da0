"""Several rows of a stock file for one series: counts of different days, lots and bins, or a total that is repeated."""

import re

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted, quoted, some_names
from shelfcast.pipeline.supply.orders.points import HELD
from shelfcast.reading.language.planner_fields import ITEM_FIELDS
from shelfcast.reading.language.titles import counts_units, fit, may_be_units, names_another_figure
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.counts import PART

_NAMES = {"on_hand": "on hand", "on_order": "on order", "backorders": "owed"}


def latest(table: PlannerTable, rows: pl.DataFrame) -> pl.DataFrame:
    """A date that is given once, or only for some rows, holds for the others too."""
    rows = rows.with_columns(pl.col("date").fill_null(pl.max("date")))
    kept = rows.filter(pl.col("date").eq_missing(pl.max("date").over(SERIES_KEYS)))
    if kept.height == rows.height:
        return rows
    if rows[PART].count() and rows.select((pl.col("date").n_unique().over(*SERIES_KEYS, PART) == 1).all()).item():
        table.note("Each lot or bin has one date, so the dates are taken as theirs, and not as days of counts.")
        return rows.with_columns(date=pl.lit(None, pl.Date))
    table.note(f"Each item's latest count is used. Left out: {counted(rows.height - kept.height, 'earlier row')}.")
    return kept


def without_repeated_totals(table: PlannerTable, rows: pl.DataFrame) -> pl.DataFrame:
    """A figure that is the same in all rows of every item may be the item's own, written beside each of its bins."""
    for field in HELD:
        for keys in (["line", "item"], list(SERIES_KEYS)):
            several = rows.filter(pl.len().over(keys) > 1, (pl.col(field) != 0).any().over(keys))
            if several.is_empty() or several.select(pl.col(field).n_unique().over(keys).max()).item() > 1:
                continue
            if (parts := _parts_of(table, rows, field, keys)) is not None:
                rows = rows.with_columns(parts.alias(field))
            elif field != "on_hand" or len(keys) == len(SERIES_KEYS):
                rows = _once(table, rows, several, field, keys)
            else:
                continue
            break
    return rows


def summed(table: PlannerTable, rows: pl.DataFrame) -> pl.DataFrame:
    """Where the sales have no locations, a count of several warehouses is that of the whole business."""
    column = next((column for column, field in table.taken.items() if field == "location"), None)
    by_location = rows.group_by(SERIES_KEYS, maintain_order=True).agg(pl.first("row", "date"), pl.sum(*HELD))
    if repeats := rows.height - by_location.height:
        table.note(f"Added to another row of the same item, as a further lot or bin: {counted(repeats, 'row')}.")
    if not table.has_sales or len(table.names_of("location")) or (count := rows["location"].n_unique()) < 2:
        return by_location
    table.note(f"The sales have no locations, so the stock of its {count:,} locations is added up.")
    if str(column).lower() == "location":  # a later count of one of them replaces only that
        return by_location
    pooled = by_location.with_columns(location=pl.lit(None, pl.String))
    return pooled.group_by(SERIES_KEYS, maintain_order=True).agg(pl.first("row"), pl.min("date"), pl.sum(*HELD))


def _parts_of(table: PlannerTable, rows: pl.DataFrame, field: str, keys: list[str]) -> pl.Series | None:
    """Of a column that adds up to the repeated figure."""
    for column in (each for each in table.unused() if _could_be_part(table, each)):
        parts = PlannerTable(table.table, table.account.options).numbers(column).gather(rows["position"]).fill_null(0)
        if (
            rows.with_columns(own=parts)
            .select(((pl.sum("own").over(keys) - pl.col(field).fill_null(0)).abs() < 1e-6).all())
            .item()
        ):
            table.note(
                f"What is {_NAMES[field]} is repeated in each of an item's rows, so it is taken from {quoted(column)}."
            )
            table.taken = {each: "" if used == field else used for each, used in table.taken.items()} | {column: field}
            return parts
    return None


def _could_be_part(table: PlannerTable, column: str) -> bool:
    is_titled = counts_units(column) or re.search("(?i)bin|lot|batch|hand|stock|order|commit|alloc", column)
    is_other = any(fit(field, column) for field in ITEM_FIELDS) or names_another_figure(column)
    return bool(is_titled) and not is_other and may_be_units(column) and table.holds_figures(column)


def _once(table: PlannerTable, rows: pl.DataFrame, several: pl.DataFrame, field: str, keys: list[str]) -> pl.DataFrame:
    """With no proof. Equal pallets are common, and equal orders for each shop; equal orders for each bin are not."""
    items = several["item"].unique(maintain_order=True)
    titles = [
        column for column, used in table.taken.items() if used == field or (used, field) == ("committed", "backorders")
    ]
    is_titled = any("total" in title.lower() for title in titles)
    is_of_bins = several.select(pl.col("location").n_unique().over(keys).max()).item() == 1
    opening = f"What is {_NAMES[field]} is the same in each row of {some_names(items, 3)}"
    if is_titled or (field != "on_hand" and is_of_bins and not table.is_own_form):
        table.warn(f"{opening}, so it counts once. If the rows should be added up, give each item one row.")
        is_first = pl.int_range(pl.len()).over(keys) == 0
        return rows.with_columns(pl.when(is_first).then(field).otherwise(0.0).alias(field))
    if len(items) > 1 or is_of_bins:
        table.warn(f"{opening}, and is added up. If it is the item's total, keep it in one row only.")
    return rows
