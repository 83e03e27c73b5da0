"""Formulas that were never calculated, in the parts of a sales file that hold no figures or dates."""

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.pipeline.history.rows import KEYS
from shelfcast.reading.account import Account
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.files.grid import CALCULATE, UNCALCULATED, by_spelling
from shelfcast.reading.language.vocabulary import beside_total
from shelfcast.reading.row_filters import status_columns
from shelfcast.reading.tables.table import RawTable
from shelfcast.reading.tables.tidy import note_rows


def without_uncalculated_totals(table: RawTable, account: Account) -> RawTable:
    """A row of totals is left out anyway, so its formulas need no results."""
    if not table.grid.has_uncalculated:
        return table
    if UNCALCULATED in table.header.titles:
        raise ShelfcastError(f"Some of its titles are formulas that were never calculated. {CALCULATE}")
    lacks_result = pl.any_horizontal(cells.eq_missing(UNCALCULATED) for cells in table.cells)
    says_total = pl.any_horizontal(by_spelling(cells, _say_total) for cells in table.cells.get_columns()[:3])
    is_total = pl.select((lacks_result & says_total).fill_null(False)).to_series()
    note_rows(account, table.rows.filter(is_total), "Totals were left out")
    return table.where(~is_total)


def refuse_uncalculated_labels(columns: Columns) -> None:
    """Those that name a series, or decide whether a row counts."""
    table, options = columns.table, columns.account.options
    if not table.grid.has_uncalculated:
        return
    filtered = [columns.find(rule.partition("=")[0].strip()) for rule in (*options.keep, *options.drop)]
    used = {*map(columns.chosen.get, KEYS), *columns.extras(), *filtered, *status_columns(columns)}
    for cells in table.cells:
        if cells.name in used and len(rows := table.rows.filter(cells == UNCALCULATED)):
            where = f"{quoted(cells.name)}, first in row {rows[0]}"
            raise ShelfcastError(f"It has formulas that were never calculated under {where}. {CALCULATE}")


def _say_total(labels: pl.Series) -> pl.Series:
    return pl.Series([beside_total(label) == "" for label in labels], dtype=pl.Boolean)
