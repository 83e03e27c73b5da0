"""Layouts with a date on every row: a column of quantities, or a column for each item."""

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import counted
from shelfcast.pipeline.history.rows import KEYS
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.fields.item_columns import ItemColumn, item_columns, may_be_item
from shelfcast.reading.fields.keys import NEARLY, describe, infer_keys, key_cells, recognise_keys
from shelfcast.reading.fields.measures import keep_sales_rows, note_unused, totalled_columns
from shelfcast.reading.fields.money import is_id, note_if_not_units, units_among
from shelfcast.reading.fields.numbers import read_numbers
from shelfcast.reading.fields.order_rows import continue_orders, name_uncoded_items
from shelfcast.reading.fields.outline import fill_down
from shelfcast.reading.fields.time_columns import choose_time, read_dates
from shelfcast.reading.fields.undated import screen_dates
from shelfcast.reading.language.vocabulary import POSSIBLE
from shelfcast.reading.layouts.entries import Entries, each_repeated, indented_names, readable, repeated
from shelfcast.reading.tables.tidy import header_repeats, without_slipped_rows

MANY_ITEMS = 8
ROW_COUNT = "rows counted"


def read_dated_rows(columns: Columns) -> Entries:
    account = columns.account
    time = choose_time(columns)
    columns.table = columns.table.where(~header_repeats(columns.table, time + columns.unused()))
    items = _items_as_columns(columns, time)
    if not items:
        _choose_long_columns(columns, time)
    columns.candidates = [column for column in columns.candidates if column not in items]
    columns.table = without_slipped_rows(columns.table, [*columns.used()], account)
    sources = list(items) or [columns.chosen["quantity"] or _count_rows(columns, time)]
    if columns.table.grid.is_ordered:
        continue_orders(columns, time)
        fill_down(columns, [*time, *(column for key in KEYS if (column := columns.chosen.get(key)))])
    name_uncoded_items(columns, time)
    layout = f"a column for each of {counted(len(items), 'item')}" if items else "a row for each item and date"
    account.how_read.append(f"Layout: {layout}.")
    describe(columns)
    note_unused(columns)
    note_if_not_units(columns, sources)

    table, dates = columns.table, read_dates(columns)
    quantity = read_numbers(table, sources, account).alias("quantity")
    keys = key_cells(columns).get_columns() + totalled_columns(columns)
    frame = pl.DataFrame([table.rows.alias("row"), screen_dates(table, dates, quantity, keys, account), *keys])
    frame = repeated(frame, len(sources)).with_columns(quantity)
    if items:
        frame = frame.with_columns(each_repeated(_item_keys(items), table.cells.height))
    elif "item" not in frame:
        frame = frame.with_columns(item=pl.lit(sources[0], pl.Categorical))
    return Entries(readable(table, frame, sources, account), dates.grain, indented_names(columns))


def _items_as_columns(columns: Columns, time: list[str]) -> dict[str, ItemColumn]:
    """So they are if nothing names an item or a quantity, and several columns of numbers have one row a date."""
    table = columns.table
    worded = [column for column in columns.unused() if not table.holds_numbers(column)]
    if _names_item(columns, worded) or columns.chosen.get("item") or "quantity" in columns.chosen:
        return {}
    numeric = [column for column in columns.unused() if column not in worded and may_be_item(columns, column)]
    numeric = [column for column in numeric if not (worded and is_id(table, column))]
    if len(numeric) < 2 or (_names_quantity(columns, numeric) and not table.header.groups):
        return {}
    keys = [column for name in ("line", "location") for column in columns.named_for(name) if column not in numeric]
    keys += columns.used() - set(time)
    dated = table.cells.height - table.cells[time[-1]].null_count()
    if columns.count(*time, *keys) < NEARLY * dated and not _is_till_roll(columns, numeric, worded):
        return {}
    for key in ("line", "location"):
        columns.recognise(key, lambda column: column not in numeric)
    return item_columns(columns, numeric)


def _names_item(columns: Columns, worded: list[str]) -> bool:
    """A title as vague as `Code` needs words below it."""
    ranks = {column: meaning.rank for column in columns.named_for("item") if (meaning := columns.meaning(column))}
    return any(rank < POSSIBLE or column in worded for column, rank in ranks.items())


def _names_quantity(columns: Columns, numeric: list[str]) -> bool:
    """Not so `Sales A` beside `Sales B`, `Volume shampoo` among many items, or `Y` beside `X`."""
    meanings = {column: columns.meaning(column) for column in numeric if column != "Y"}
    likely = [each for each in meanings.values() if each and each.field == "quantity" and each.rank < POSSIBLE]
    return any(each.whole for each in likely) or (len(likely) == 1 and len(numeric) < MANY_ITEMS)


def _is_till_roll(columns: Columns, numeric: list[str], worded: list[str]) -> bool:
    """Dates repeat, but with this many columns of numbers, and no words, none of them is an item's code."""
    return len(numeric) >= MANY_ITEMS and not any(map(columns.meaning, numeric)) and all(map(columns.meaning, worded))


def _choose_long_columns(columns: Columns, time: list[str]) -> None:
    table = columns.table
    recognise_keys(columns)
    keep_sales_rows(columns)
    if "quantity" in columns.account.options.columns and "quantity" not in columns.chosen:
        raise columns.lacks("quantity")
    if "quantity" not in columns.chosen:
        if likely := columns.named_for("quantity", table.holds_numbers):
            columns.take("quantity", columns.only("quantity", units_among(columns, likely)))
        else:
            columns.chosen["quantity"] = _only_numbers(columns)
    infer_keys(columns, time)


def _only_numbers(columns: Columns) -> str:
    table = columns.table
    numeric = [column for column in columns.unused() if table.holds_numbers(column) and may_be_item(columns, column)]
    likely = columns.named_for("quantity") or [column for column in numeric if not is_id(table, column)]
    if not likely and columns.account.remembered.get("quantity") == "":
        return ""
    if not likely:
        raise ShelfcastError(f"{columns.ask('quantity', [])} If each row is one unit sold, give --map quantity=")
    return columns.only("quantity", units_among(columns, likely))


def _count_rows(columns: Columns, time: list[str]) -> str:
    """Add a column of ones, for tills that write a row for each unit."""
    columns.account.how_read.append("Each row counts as one unit.")
    filled = pl.any_horizontal(columns.table.cells[column].is_not_null() for column in time)
    columns.table = columns.table.with_column(pl.select(pl.when(filled).then(1).alias(ROW_COUNT)).to_series())
    return ROW_COUNT


def _item_keys(items: dict[str, ItemColumn]) -> pl.DataFrame:
    keys = pl.DataFrame(list(items.values()), schema=dict.fromkeys(ItemColumn._fields, pl.Categorical), orient="row")
    return keys.select("item", "line") if keys["line"].is_not_null().any() else keys.select("item")
