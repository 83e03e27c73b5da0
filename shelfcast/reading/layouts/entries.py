"""What every layout comes to: a long table of quantities, each with the row that it stood in."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.pipeline.core.grains import Grain
from shelfcast.reading.account import Account
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.fields.numbers import note_missing, reject_unread
from shelfcast.reading.tables.table import RawTable


@dataclass(frozen=True)
class Entries:
    frame: pl.DataFrame
    """`row, date, quantity` and the keys that the file has."""
    grain: Grain
    indented: frozenset[str] = frozenset()
    """Items whose names are set in from the margin."""
    row_is_series: bool = False


def readable(table: RawTable, frame: pl.DataFrame, sources: Sequence[str], account: Account) -> pl.DataFrame:
    """Keep the entries with a date and a quantity. `frame` holds the columns in `sources` one below the other."""
    quantity, dated = frame["quantity"], frame["date"].is_not_null()
    account.figures = frame.select("row", "quantity")
    unreadable = (quantity.is_nan() & dated).arg_true().to_numpy()
    positions, rows = np.divmod(unreadable, max(table.cells.height, 1))
    for position in np.unique(positions):
        column, at = sources[position], rows[positions == position]
        reject_unread(account, table.rows.gather(at), table.cells[column].gather(at), column)
    note_missing(table, sources, int((quantity.is_null() & dated).sum()), account)
    if account.options.drivers:
        account.blanks = frame.filter(dated & quantity.is_null())
    kept = dated & quantity.is_not_nan().fill_null(False)
    return frame if kept.all() else frame.filter(kept)


def repeated(frame: pl.DataFrame, times: int) -> pl.DataFrame:
    return frame if times == 1 else frame[np.tile(np.arange(frame.height, dtype=np.uint32), times)]


def each_repeated(frame: pl.DataFrame, times: int) -> pl.DataFrame:
    return frame[np.repeat(np.arange(frame.height, dtype=np.uint32), times)]


def indented_names(columns: Columns) -> frozenset[str]:
    if not columns.chosen.get("item"):
        return frozenset()
    distinct = columns.table.cells[columns.chosen["item"]].unique().drop_nulls().cast(pl.String)
    return frozenset(distinct.filter(distinct.str.contains(r"^\s")).str.strip_chars())
