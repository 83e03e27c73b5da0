"""Rows without a usable date. Totals and remarks are passed over; one that may hold a sale is a bad row."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.history.spacing import stray_days
from shelfcast.reading.account import Account
from shelfcast.reading.fields.time_columns import RowDates
from shelfcast.reading.files.grid import by_spelling, texts
from shelfcast.reading.language.vocabulary import beside_total
from shelfcast.reading.tables.table import RawTable
from shelfcast.reading.tables.tidy import note_rows

FIRST_YEAR, LAST_YEAR = 1800, 2100
OUT_OF_RANGE = f"outside the limit of the years {FIRST_YEAR} to {LAST_YEAR}"
_FAR = "years away from the others"


def screen_dates(
    table: RawTable, read: RowDates, quantity: pl.Series, keys: Sequence[pl.Series], account: Account
) -> pl.Series:
    """The dates to load. `quantity` holds one or several columns of the table, one below the other."""
    dates = read.dates.alias("date")
    if dates.has_nulls():
        _account_for_undated(table, read, quantity, keys, account)
    if strays := mistyped(dates):
        stray = dates.is_in(strays).fill_null(False)
        possible = dates.dt.year().is_between(FIRST_YEAR, LAST_YEAR).fill_null(False)
        beyond = f"{_FAR} and {OUT_OF_RANGE}" if possible.any() else OUT_OF_RANGE
        for rows, fault in ((stray & possible, _FAR), (stray & ~possible, beyond)):
            reason = f"the date {{}} is {fault}; check its year"
            account.reject(table.rows.filter(rows), reason, read.written.filter(rows))
        dates = dates.set(stray, None)
    return dates


def mistyped(dates: pl.Series) -> list[date]:
    distinct = dates.unique().drop_nulls().sort()
    possible = distinct.dt.year().is_between(FIRST_YEAR, LAST_YEAR)
    rest = distinct.filter(possible)
    return [*distinct.filter(~possible), *rest.filter(pl.Series(stray_days(rest.to_numpy())))]


def _account_for_undated(
    table: RawTable, read: RowDates, quantity: pl.Series, keys: Sequence[pl.Series], account: Account
) -> None:
    dated = read.dates.is_not_null()
    at, inside = (~dated).arg_true().to_numpy(), (dated.cum_max() & dated.cum_max(reverse=True)).filter(~dated)
    rows, written = table.rows.gather(at), texts(read.written.gather(at))
    values = quantity.to_numpy().reshape(-1, len(dated))
    is_filled = quantity.is_not_null().to_numpy().reshape(values.shape)[:, at].any(axis=0)
    is_blank = written.is_null().to_numpy()
    # Inside the table, a row with something for a date and for a quantity is a sale, however badly typed.
    matters = np.isfinite(values[:, at]).any(axis=0) | (is_filled & ~is_blank & inside.to_numpy())

    is_total = _says_total(written) | _closes_the_table(table, dated, values)
    if read.grain != "day":
        is_total |= written.is_in(read.summaries).fill_null(False).to_numpy()
    for cells in keys:
        is_total |= is_blank & _says_total(cells.gather(at), cells.filter(dated).unique())

    note_rows(account, rows.filter(matters & is_total), "Totals were left out")
    note_rows(account, rows.filter(~matters & ~is_blank), "Text without sales was passed over")
    account.reject(rows.filter(matters & ~is_total & is_blank), "it has no date")
    garbled = matters & ~is_total & ~is_blank
    order = f" in the order {account.options.date_order}" if account.options.date_order else ""
    weeks = "; ISO weeks start at 1 and few years have a 53rd, so date other weeks by a day" * (read.grain == "week")
    account.reject(rows.filter(garbled), "{} is not a date like the others" + order + weeks, written.filter(garbled))


def _says_total(cells: pl.Series, names_in_use: pl.Series | None = None) -> Bools:
    """A name such as `Colgate Total` does not, if it also has dated rows."""
    in_use = set() if names_in_use is None else set(names_in_use)

    def says(label: str) -> bool:
        rest = beside_total(label)
        return rest == "" or (rest is not None and label not in in_use)

    return by_spelling(cells, lambda labels: pl.Series(map(says, labels), dtype=pl.Boolean)).fill_null(False).to_numpy()


def _closes_the_table(table: RawTable, dated: pl.Series, values: Floats) -> Bools:
    """For each undated row: it is below all sales, and equals their sum or says `Total` in one of its first cells."""
    below = ~dated.cum_max(reverse=True).to_numpy()
    sums = np.nansum(values[:, dated.to_numpy()], axis=1, keepdims=True)
    found = np.zeros(len(dated), dtype=bool)
    found[below] = np.isclose(values[:, below], sums, rtol=1e-6).all(axis=0) & (dated.sum() > 2)
    for cells in table.cells.filter(below).get_columns()[:3]:
        found[below] |= np.array([beside_total(cell or "?") == "" for cell in texts(cells)], dtype=bool)
    return found[~dated.to_numpy()]
