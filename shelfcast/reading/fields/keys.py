"""The columns that name a series, also where their titles say nothing."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.history.rows import KEYS
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.files.grid import names
from shelfcast.reading.language.vocabulary import LIKELY, Meaning

NEARLY = 0.8  # a description is shared by a few codes, or an item has moved between lines


def recognise_keys(columns: Columns) -> None:
    columns.recognise("item")
    columns.recognise("line", lambda column: not _numbers_the_rows(columns, column))
    columns.recognise("location")
    columns.recognise("seasonal_group")


def infer_keys(columns: Columns, time: Sequence[str], never: Collection[str] = ()) -> None:
    """With no item column, take what the values show. `time` is empty where each row is a whole series."""
    if "item" in columns.chosen or columns.account.remembered.get("item") == "":
        return
    _check_no_empty_item(columns)
    table, unused = columns.table, [column for column in columns.unused() if column not in never]
    known = [column for key in KEYS if (column := columns.chosen.get(key))]
    rows_repeat = columns.count(*time, *known) < NEARLY * table.cells.height if time or known else True
    unknown = [column for column in unused if columns.meaning(column) is None]
    codes = [column for column in unknown if table.holds_numbers(column)]
    words = [column for column in unknown if column not in codes and not table.holds_dates(column, named=False)]
    words = [column for column in words if not columns.is_serial(column)] or words
    if words and (rows_repeat or not known):
        _assign_by_values(columns, words, crossing_allowed=not time)
    elif rows_repeat and not time and unused:
        _assign_by_values(columns, codes or unused, crossing_allowed=True)
    elif rows_repeat and (repeating := [code for code in codes if columns.count(code) < table.cells.height]):
        raise columns.ask("item", repeating)
    elif key := next((key for key in ("line", "location") if columns.chosen.get(key)), None):
        columns.chosen["item"] = columns.chosen.pop(key)
        del columns.account.columns[key]


def key_cells(columns: Columns) -> pl.DataFrame:
    cells = columns.table.cells
    return pl.DataFrame([names(cells[column]).alias(key) for key in KEYS if (column := columns.chosen.get(key))])


def describe(columns: Columns) -> None:
    fields = ", ".join(f"{name} from {quoted(column)}" for name, column in columns.chosen.items() if column)
    if fields:
        columns.account.how_read.append(f"Columns: {fields}.")
    if (item := columns.chosen.get("item")) and columns.is_serial(item):
        text = f"No item in {quoted(item)} sells on a second date, so it may hold the numbers of orders or vouchers."
        columns.account.notes.append(Caution(f"{text} Name the items with --map item=COLUMN, or --map item= for none."))


def _assign_by_values(columns: Columns, unknown: list[str], crossing_allowed: bool) -> None:
    """The finer column is the item. The other is its line if each item keeps to one value, else its location."""
    counts = {column: columns.count(column) for column in unknown}
    ranked = sorted(unknown, key=lambda column: -counts[column])
    ranked = ranked[:1] + [
        coarser
        for finer, coarser in pairwise(ranked)
        if counts[coarser] > 1 and NEARLY * columns.count(finer, coarser) > counts[coarser]
    ]
    item, *others = ranked
    if not others and (not (line := columns.chosen.get("line")) or _nests(columns, item, line)):
        columns.chosen["item"] = item
        return
    key = "line" if others and _nests(columns, item, others[0]) else "location"
    if len(others) != 1 or key in columns.chosen or (key == "location" and not crossing_allowed):
        raise columns.ask("item", ranked + ([line] if (line := columns.chosen.get("line")) else []))
    columns.chosen |= {"item": item, key: others[0]}


def _nests(columns: Columns, item: str, line: str) -> bool:
    return NEARLY * columns.count(item, line) <= columns.count(item)


def _check_no_empty_item(columns: Columns) -> None:
    for column in columns.table.titles:
        if columns.meaning(column) == Meaning("item", LIKELY) and column not in columns.table.filled:
            raise ShelfcastError(f"Its column {quoted(column)} is empty. Fill it, or give --map item=COLUMN.")


def _numbers_the_rows(columns: Columns, column: str) -> bool:
    """In an order book, `Line` counts the rows of each order."""
    item, sample = columns.chosen.get("item"), columns.table.samples[column]
    counts = bool(sample) and all(cell.isdecimal() for cell in sample) and column.lower().endswith("line")
    return bool(counts and item and columns.count(item, column) > 2 * columns.count(item))
