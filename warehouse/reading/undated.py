"""Rows without a usable date. Totals and remarks are passed over; one that may hold a sale is a bad row."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from pipeline.sales.spacing import stray_days
from warehouse.reading.account import Account
from warehouse.reading.grid import by_spelling, texts
from warehouse.reading.table import Table
from warehouse.reading.tidy import note_rows
from warehouse.reading.time_columns import RowDates
from warehouse.reading.vocabulary import beside_total

FIRST_YEAR, LAST_YEAR = 1800, 2100


def screen_dates(
    table: Table, read: RowDates, quantity: pl.Series, keys: Sequence[pl.Series], account: Account
) -> pl.Series:
    """The dates to load. `quantity` holds one or several columns of the table, one below the other."""
    dates = read.dates.alias("date")
    if dates.has_nulls():
        _account_for_undated(table, read, quantity, keys, account)
    if strays := mistyped(dates):
        stray = dates.is_in(strays).fill_null(False)
        reason = "the date {} is years away from the others; check its year"
        account.reject(table.rows.filter(stray), reason, read.written.filter(stray))
        dates = dates.set(stray, None)
    return dates


def mistyped(dates: pl.Series) -> list[object]:
    distinct = dates.unique().drop_nulls().sort()
    possible = distinct.dt.year().is_between(FIRST_YEAR, LAST_YEAR)
    rest = distinct.filter(possible)
    return [*distinct.filter(~possible), *rest.filter(pl.Series(stray_days(rest.to_numpy())))]


def _account_for_undated(
    table: Table, read: RowDates, quantity: pl.Series, keys: Sequence[pl.Series], account: Account
) -> None:
    at, height = read.dates.is_null().arg_true().to_numpy(), table.cells.height
    values = quantity.to_numpy().reshape(-1, height)
    written = texts(read.written.gather(at))
    has_figure = np.isfinite(values[:, at]).any(axis=0)
    dated = read.dates.is_not_null()
    first, last = (dated.arg_true()[end] if dated.any() else 0 for end in (0, -1))
    # Inside the table, a row with something for a date and for a quantity is a sale, however badly typed.
    both_garbled = quantity.is_not_null().to_numpy().reshape(-1, height)[:, at].any(axis=0) & (at > first) & (at < last)
    matters = has_figure | (both_garbled & written.is_not_null().to_numpy())

    is_total = _says_total(written) | written.is_in(read.summaries).fill_null(False).to_numpy() & (read.grain != "day")
    undated = written.is_null().to_numpy()
    for cells in keys:
        is_total |= undated & _says_total(cells.gather(at), cells.filter(dated).unique())
    sums = np.nansum(values[:, dated.to_numpy()], axis=1, keepdims=True)
    is_total |= (at > last) & (dated.sum() > 2) & np.isclose(values[:, at], sums, rtol=1e-6).all(axis=0)
    is_total |= undated & (at > last) & _others_say_total(table, at, at > last)

    rows = table.rows.gather(at)
    note_rows(account, rows.filter(matters & is_total), "Totals were left out")
    note_rows(account, rows.filter(~matters & ~undated), "Text without sales was passed over")
    bad = matters & ~is_total
    account.reject(rows.filter(bad & undated), "it has no date")
    order = f" in the order {account.options.date_order}" if account.options.date_order else ""
    account.reject(
        rows.filter(bad & ~undated), "{} is not a date like the others" + order, written.filter(bad & ~undated)
    )


def _says_total(cells: pl.Series, names_in_use: pl.Series | None = None) -> np.ndarray:
    """A name such as `Colgate Total` does not, if it also has dated rows."""
    in_use = set() if names_in_use is None else set(names_in_use)

    def says(label: str) -> bool:
        rest = beside_total(label)
        return rest == "" or (rest is not None and label not in in_use)

    return by_spelling(cells, lambda labels: pl.Series(map(says, labels), dtype=pl.Boolean)).fill_null(False).to_numpy()


def _others_say_total(table: Table, at: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The word may stand in any of the first columns, used or not."""
    found = np.zeros(len(at), dtype=bool)
    for cells in table.cells[at[wanted]].get_columns()[:3]:
        found[wanted] |= np.array([beside_total(cell or "?") == "" for cell in texts(cells)], dtype=bool)
    return found
