"""The item file: terms of stock and of purchase, launches and stops. An empty cell leaves a value to a wider row."""

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.matching import GROUP, ROW_KEYS, described
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted
from shelfcast.pipeline.plan.items import FACTS
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.group_keys import MEMBER_OF, group_columns, keys_with_group
from shelfcast.sources.kinds.item_effects import note_effects
from shelfcast.sources.kinds.item_fields import FIELDS, all_fields, field_cells
from shelfcast.sources.kinds.item_rows import in_force
from shelfcast.sources.kinds.item_terms import TERMS
from shelfcast.sources.kinds.kind import KEYED, FileKind, Known
from shelfcast.sources.kinds.stock import COUNT, held_in_item_file
from shelfcast.sources.kinds.supplier_groups import keyed_by_supplier


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    """`given` lists the file's columns, which are all that it changes in earlier rows."""
    given = field_cells(table, group_columns(known))
    rows = keys_with_group(table, known)
    held = held_in_item_file(table, rows)
    rows = rows.with_columns(*all_fields(given, rows), *held, given=pl.lit(",".join(given)))
    rows, taken = keyed_by_supplier(table, rows, known), set(table.taken.values())
    says_something = given or "on_hand" in taken or {"line", "item"} <= taken or rows[MEMBER_OF].count()
    if not (set(SERIES_KEYS) & taken or rows[GROUP].count()) or not says_something:
        raise ShelfcastError(
            f"It has the columns {', '.join(table.table.titles)}. It needs one named item (or line, location or "
            f"supplier) and at least one of {', '.join(FIELDS)}. Rename its columns."
        )
    rows = _without_zeros(table, rows)
    if known.source("locations") is None:  # the column may mean anything, so it must refuse no file
        has_keys = pl.any_horizontal(pl.col(ROW_KEYS).is_not_null())
        rows = rows.with_columns(pl.when(has_keys).then(pl.first("source").over(ROW_KEYS)))
    _check_rows(table, rows)
    rows = rows.filter(pl.any_horizontal(pl.col(ROW_KEYS).is_not_null()))
    rows = rows.unique([*ROW_KEYS, *FIELDS], keep="first", maintain_order=True)
    for row in rows.filter(pl.struct(ROW_KEYS).is_duplicated()).iter_rows(named=True):
        raise ShelfcastError(f"It has different rows for {described(row)}. Keep one of them.")
    note_effects(table, rows, known)
    return rows


def seen(rows: pl.DataFrame, calendar: Calendar | None = None) -> pl.DataFrame:
    """Every origin sees them all. `Given` also knows the sales, and so which rows name the same series."""
    return in_force(rows, {})


def split(rows: pl.DataFrame, calendar: Calendar) -> dict[str, pl.DataFrame]:
    """Terms travel in the settings, so a new lead time does not remake the plan."""
    says_more = pl.any_horizontal(pl.col(*FACTS).is_not_null())
    may_be_new = pl.col("line").is_not_null() & pl.col("item").is_not_null()
    return {"raw_items": rows.filter(says_more | may_be_new).drop(*TERMS)}


def _without_zeros(table: PlannerTable, rows: pl.DataFrame) -> pl.DataFrame:
    """Zero is an ERP's way to say that there is none."""
    no_life = pl.col("shelf_life").str.contains("^0[a-z]?$")
    if count := rows.filter((pl.col("maximum") == 0) | no_life).height:
        table.note(
            f"A maximum or shelf life of 0 is taken as none, in {counted(count, 'row')}. "
            "To end an item's orders, give it a stop, or mark it as discontinued."
        )
    numbers = pl.col("pack", "unit_cost", "price", "holding_cost", "maximum", "weight", "volume").replace(0, None)
    return rows.with_columns(numbers, shelf_life=pl.when(~no_life).then("shelf_life"))


def _check_rows(table: PlannerTable, rows: pl.DataFrame) -> None:
    has_keys = pl.any_horizontal(pl.col(ROW_KEYS).is_not_null())
    follows = pl.col("like").is_not_null() | pl.col("replaces").is_not_null()
    faults = {
        "it has terms but no item": ~has_keys & pl.any_horizontal(pl.col(list(FIELDS)).is_not_null()),
        "like and replaces need the item that they are for": follows & pl.col("item").is_null(),
        "the item follows itself": (pl.col("like") == pl.col("item")) | (pl.col("replaces") == pl.col("item")),
        "it stops before its launch": pl.col("stop") <= pl.col("launch"),
    }
    for reason, is_bad in faults.items():
        table.reject(rows.select(is_bad).to_series(), reason)
    table.raise_for_bad_rows()


SCHEMA = pl.Schema(KEYED | FIELDS | COUNT | dict.fromkeys(("given", GROUP, MEMBER_OF), pl.String()))
KIND = FileKind(SCHEMA, read, seen, split=split)
