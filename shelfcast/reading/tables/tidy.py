"""Rows under the header that are not data, and rows whose cells have slipped."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from shelfcast.pipeline.core.phrases import counted, some
from shelfcast.reading.account import Account
from shelfcast.reading.files.grid import texts
from shelfcast.reading.tables.table import RawTable

COMPARED_COLUMNS = 4


def header_repeats(table: RawTable, columns: Sequence[str]) -> pl.Series:
    """Mark rows that repeat the header, as at a new page or where files were joined."""
    titled = [column for column in columns if table.titles[column]][:COMPARED_COLUMNS]
    same = pl.repeat(bool(titled), table.cells.height, eager=True)
    for column in titled:
        cells, title = table.cells[column], table.titles[column]
        if cells.dtype not in (pl.Categorical, pl.String) or not same.any():
            return pl.repeat(False, table.cells.height, eager=True)
        if cells.dtype == pl.Categorical:
            distinct = cells.unique()
            same &= cells.is_in(distinct.filter(texts(distinct) == title).to_list()).fill_null(False)
        else:
            same &= cells.eq_missing(title)
    return same


def without_slipped_rows(table: RawTable, needed: Sequence[str], account: Account) -> RawTable:
    """Reject rows with a filled cell past the last column, or that end before a needed one.

    An unquoted separator in a name or a number does the first, and moves every later cell.
    """
    widths, cells = table.grid.widths, table.cells
    if not widths:
        return table
    uneven = table.rows.is_in(list(widths))
    even_width = max((at + 1 for at, title in enumerate(table.header.titles) if title), default=0)
    even_width = max(even_width, widths.get(table.header.end, 0), *(table.position(column) + 1 for column in needed))
    if table.header.end not in widths:
        even_width = max(even_width, _usual_width(table, uneven))
    beyond = [texts(column).is_not_null() for column in cells.get_columns()[even_width:]]
    too_long = pl.select(pl.any_horizontal(beyond)).to_series() if beyond else uneven & False
    last_needed = max(map(table.position, needed), default=0)
    short_rows = [row for row, width in widths.items() if 1 < width <= last_needed]
    too_short = table.rows.is_in(short_rows) & (len(short_rows) < 3 or len(short_rows) < 0.01 * cells.height)
    if too_short.any():
        figures = pl.any_horizontal(pl.all().cast(pl.String).str.contains(r"^\W*\d")).fill_null(False)
        too_short = too_short.scatter(too_short.arg_true(), cells.filter(too_short).select(figures).to_series())
    account.reject(table.rows.filter(too_long), "it has more cells than the header; quote any that hold the separator")
    account.reject(table.rows.filter(too_short), "it has fewer cells than the header")
    return table.where(~too_long & ~too_short)


def note_rows(account: Account, rows: pl.Series, what: str) -> None:
    if distinct := rows.unique().sort().to_list():
        account.notes.append(f"{what}: {counted(len(distinct), 'row')} ({some(distinct)}).")


def _usual_width(table: RawTable, uneven: pl.Series) -> int:
    filled = [at + 1 for at, column in enumerate(table.cells.filter(~uneven)) if column.null_count() < len(column)]
    return int(np.max(filled, initial=0))
