"""The item file: terms of stock and of purchase, launches and stops. An empty cell leaves a value to a wider row."""

import graphlib

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.matching import GROUP, ROW_KEYS, described, narrowest_values
from shelfcast.pipeline.core.membership import with_groups
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted, some_names
from shelfcast.pipeline.plan.items import COSTS, FACTS, NOT_SOLD, names_in, planned_series
from shelfcast.reading.planner_table import PlannerTable
from shelfcast.sources.kinds.group_keys import MEMBER_OF, keys_with_group
from shelfcast.sources.kinds.item_fields import FIELDS, TERMS, all_fields, field_cells
from shelfcast.sources.kinds.kind import KEYED, FileKind, Known, note_unmatched
from shelfcast.sources.kinds.stock import COUNT, held_in_item_file


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    """`given` lists the file's columns, which are all that it changes in earlier rows."""
    given = field_cells(table)
    rows = keys_with_group(table, known)
    held = held_in_item_file(table, rows)
    taken = set(table.taken.values())
    says_something = given or "on_hand" in taken or {"line", "item"} <= taken or rows[MEMBER_OF].count()
    if not (set(SERIES_KEYS) & taken or rows[GROUP].count()) or not says_something:
        raise ShelfcastError(
            f"It has the columns {', '.join(table.table.titles)}. It needs one named item (or line, or location) and "
            f"at least one of {', '.join(FIELDS)}. Rename its columns."
        )
    rows = _without_zeros(table, rows.with_columns(*all_fields(given, rows), *held, given=pl.lit(",".join(given))))
    _check_rows(table, rows)
    rows = rows.filter(pl.any_horizontal(pl.col(ROW_KEYS).is_not_null()))
    rows = rows.unique([*ROW_KEYS, *FIELDS], keep="first", maintain_order=True)
    for row in rows.filter(pl.struct(ROW_KEYS).is_duplicated()).iter_rows(named=True):
        raise ShelfcastError(f"It has different rows for {described(row)}. Keep one of them.")
    _note_effects(table, rows, known)
    return rows


def seen(rows: pl.DataFrame, calendar: Calendar | None = None) -> pl.DataFrame:
    """Every origin sees them all. The last file with a column gives its value for a set of keys, even an empty one."""
    rows = pl.concat([pl.DataFrame(schema=FIELDS), rows], how="diagonal_relaxed")  # older loads have fewer columns
    values = (pl.col(field).filter(pl.col("given").str.split(",").list.contains(field)).last() for field in FIELDS)
    if rows.select(pl.struct(ROW_KEYS).is_unique().all()).item():
        return rows.select(*ROW_KEYS, *FIELDS).sort(ROW_KEYS)
    return rows.group_by(ROW_KEYS).agg(*values).sort(ROW_KEYS)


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
            "To end an item's orders, give it a stop."
        )
    numbers = pl.col("pack", "unit_cost", "price", "holding_cost", "maximum").replace(0, None)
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


def _note_effects(table: PlannerTable, rows: pl.DataFrame, known: Known) -> None:
    earlier = known.source("items")
    both = [rows] if earlier is None else [earlier.with_columns(given=pl.lit(",".join(FIELDS))), rows]
    items = seen(pl.concat(both, how="diagonal"))
    names = set(items["item"].drop_nulls()) | set(known.panel.keys["item"] if known.panel else ())
    followed: dict[str, list[str]] = {}
    for item, cell in items.select("item", pl.coalesce("replaces", "like")).drop_nulls().iter_rows():
        followed.setdefault(item, []).extend(names_in(cell, names))
    try:
        graphlib.TopologicalSorter(followed).prepare()
    except graphlib.CycleError as error:
        circle = some_names(error.args[1][1:])
        raise ShelfcastError(f"The items {circle} follow each other in a circle. Mend like or replaces.") from None
    if known.panel is None:
        return
    series = planned_series(known.panel, items)
    note_unmatched(
        table, rows, Known(known.config, known.panel, lambda kind: items if kind == "items" else known.source(kind))
    )
    if rows.select(pl.any_horizontal(pl.col(*COSTS, "unit_cost").is_not_null().any())).item():
        _note_margins(table, items, with_groups(series, known.source("groups")))
    if lacking := sorted({name for each in followed.values() for name in each} - set(series["item"])):
        table.note(f"No item is named {some_names(lacking)}, so what follows it is planned without it.")
    added = series.filter(pl.col("known") == NOT_SOLD, pl.col("item").is_in(rows["item"].implode()))
    if len(lines := added.join(known.panel.keys, on="line", how="anti")["line"].unique().sort()):
        table.note(f"These lines are not in the sales: {some_names(lines)}. Check the spelling, unless they are new.")
    if len(new := added.join(known.panel.keys, on=["line", "item"], how="anti")["item"].unique().sort()):
        table.note(f"Planned as launches, with no sales yet: {counted(len(new), 'item')}, {some_names(new)}.")


def _note_margins(table: PlannerTable, items: pl.DataFrame, series: pl.DataFrame) -> None:
    costs = series.with_columns(narrowest_values(items, series, column) for column in (*COSTS, "unit_cost"))
    priced = costs.filter(pl.col("price").is_not_null(), pl.col("shortage_cost").is_null())
    remarks = {
        "have a price but no unit_cost, so the price is not used": pl.col("unit_cost").is_null(),
        'sell at no more than their unit cost, so service_level = "costs" would not stock them': (
            pl.col("price") <= pl.col("unit_cost")
        ),
    }
    for remark, is_so in remarks.items():
        if len(names := priced.filter(is_so)["item"].unique().sort()):
            table.note(f"These items {remark}: {some_names(names)}.")


SCHEMA = pl.Schema(KEYED | FIELDS | COUNT | dict.fromkeys(("given", GROUP, MEMBER_OF), pl.String()))
KIND = FileKind(SCHEMA, read, seen, split=split)
