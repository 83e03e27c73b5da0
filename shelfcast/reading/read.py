"""From a file or a frame to rows of sales.

A source becomes a grid of cells, a header is found in it, and one of the layouts turns the rows below into entries.
Subtotals are then taken out. What cannot be known from the file is asked, never guessed.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.grains import GRAINS, Grain
from shelfcast.pipeline.core.phrases import amount, counted
from shelfcast.pipeline.history.rows import ALL_ITEMS, ROW_SCHEMA, as_rows
from shelfcast.pipeline.history.spacing import detect_grain
from shelfcast.reading.account import Account
from shelfcast.reading.asking import with_all_questions
from shelfcast.reading.bad_rows import rejected_rows, without_barcodes
from shelfcast.reading.digest import digest_of
from shelfcast.reading.driver_columns import digest_with, drivers_in
from shelfcast.reading.fields.clock import times_of
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.fields.fiscal import in_fiscal_periods
from shelfcast.reading.fields.odd_names import odd_names
from shelfcast.reading.fields.other_kinds import check_are_sales, with_other_kind
from shelfcast.reading.fields.uncalculated import refuse_uncalculated_labels, without_uncalculated_totals
from shelfcast.reading.files.frames import frame_grid
from shelfcast.reading.files.grid import CALCULATE, Grid
from shelfcast.reading.files.sources import Sheets, opened, sales_files
from shelfcast.reading.group_columns import with_group_cells
from shelfcast.reading.item_lines import with_one_line_each
from shelfcast.reading.item_list import LISTED_FIELDS, with_listed_keys
from shelfcast.reading.layouts.dated_rows import read_dated_rows
from shelfcast.reading.layouts.entries import Entries
from shelfcast.reading.layouts.period_columns import read_period_columns
from shelfcast.reading.options import ReadOptions
from shelfcast.reading.planner.opening import first_table
from shelfcast.reading.row_filters import sales_only
from shelfcast.reading.tables.header import find_header
from shelfcast.reading.tables.nested_periods import unnested
from shelfcast.reading.tables.numbered_periods import with_dated_titles
from shelfcast.reading.tables.own_exports import refuse_own_export
from shelfcast.reading.tables.sheets import sales_table
from shelfcast.reading.tables.table import RawTable
from shelfcast.reading.totals.subtotals import without_subtotals

__all__ = ["SalesFile", "read_file", "read_frame", "sales_files"]


@dataclass(frozen=True)
class SalesFile:
    name: str
    rows: pl.DataFrame
    """In `ROW_SCHEMA`. Rows for the same series and date are not yet added up."""
    grain: Grain | None
    """None where there are too few dates to tell."""
    columns: dict[str, str]
    """The mapping of fields to columns that is worth remembering."""
    how_read: list[str]
    notes: list[str]
    rejected: pl.DataFrame
    """`row, values, reason`; empty unless bad rows are skipped."""
    digest: str
    drivers: pl.DataFrame | None
    """`driver, date`, the keys, `value` and `label`, from the columns that are named as drivers."""
    times: pl.Series | None
    """Seconds since midnight for each of `rows`, where the file has them."""
    learnt: dict[str, str]
    """What may serve later files as `habits`."""
    groups: pl.DataFrame
    """Text for each of `rows`, from those of the columns that group the series which the file has."""
    taken: dict[str, str] = field(default_factory=dict)
    """The column that each field was read from, whether or not that is worth remembering."""


def read_file(
    path: str | Path,
    options: ReadOptions | None = None,
    remembered: Mapping[str, str] | None = None,
    habits: Mapping[str, str] | None = None,
    groups: Sequence[str] = (),
    name: str | None = None,
) -> SalesFile:
    """The columns in `options` must exist. Those `remembered` from earlier files are used where they do."""
    path, options = Path(path), options or ReadOptions()
    name = (name or path.name).encode(errors="replace").decode()
    with _naming(name), opened(path, options.encoding) as unread:
        sheets: Sheets = {sheet: cache(read) for sheet, read in unread.items()}

        def read(options: ReadOptions) -> SalesFile:
            account = Account(options, remembered or {}, habits or {}, groups)
            sheet, table = sales_table(sheets, account, partial(table_in, account=account))
            member = sheet if sheet and sheet not in table.grid.format else ""
            account.how_read.insert(0, f"Format: {table.grid.format}{f', in {member!r}' if member else ''}.")
            return _read(name, table, account)

        return with_all_questions(read, options)


def read_frame(
    frame: Any,
    options: ReadOptions | None = None,
    remembered: Mapping[str, str] | None = None,
    name: str = "the frame",
    habits: Mapping[str, str] | None = None,
    groups: Sequence[str] = (),
) -> SalesFile:
    def read(options: ReadOptions) -> SalesFile:
        account = Account(options, remembered or {}, habits or {}, groups)
        return _read(name, table_in(grid, account), account)

    with _naming(name):
        grid = frame_grid(frame)
        return with_all_questions(read, options or ReadOptions())


def _read(name: str, table: RawTable, account: Account) -> SalesFile:
    refuse_own_export(table)
    table = without_uncalculated_totals(table, account)
    columns = Columns(table, account, list(table.filled))
    try:
        entries = _entries(columns)
    except ShelfcastError as error:
        if table.grid.has_uncalculated:
            error.args = (f"{error} It also has formulas that were never calculated. {CALCULATE}",)
        raise with_other_kind(error, name, columns) from None
    refuse_uncalculated_labels(columns)
    frame = without_barcodes(sales_only(columns, without_subtotals(entries, account)), account)
    if frame["item"].has_nulls():
        unnamed = frame.filter(pl.col("item").is_null() & (pl.col("quantity") != 0))
        account.reject(unnamed["row"].unique(), "it has no item")
        frame = frame.drop_nulls("item")
    rejected = rejected_rows(table.grid, account, frame)
    if frame.is_empty():
        raise ShelfcastError("It has no row with both a date and a quantity. Check the export.")
    if account.options.first_period and "first_period" not in account.learnt:
        account.notes.append("Its periods are not numbered, so --first-period was not used.")
    rows = _with_lines(frame, account)
    rows, groups = with_group_cells(columns, frame, rows)
    rows, grain = _with_grain(rows, entries.grain, account)
    check_are_sales(name, columns, rows)
    account.notes += odd_names(rows, groups)
    account.how_read.append(_summary(rows, grain))
    told = account.columns, account.how_read, account.notes
    drivers, times = drivers_in(columns, frame, rows, grain), times_of(columns, frame["row"])
    digest = digest_with(digest_of(rows), drivers)
    taken = {key: column for key, column in columns.chosen.items() if column}
    return SalesFile(name, rows, grain, *told, rejected, digest, drivers, times, account.learnt, groups, taken)


def table_in(grid: Grid, account: Account) -> RawTable:
    grid = with_dated_titles(unnested(grid), account)
    return RawTable.under(find_header(grid, [*account.remembered.items(), *account.options.columns.items()]), grid)


def _entries(columns: Columns) -> Entries:
    table, account = columns.table, columns.account
    if not table.filled:
        raise ShelfcastError("It has a header but no rows. Check the export.")
    account.notes += table.grid.notes
    if table.header.end > 1 and not table.grid.titles:
        account.how_read.append(f"The sales start below row {table.header.end}.")
    columns.take_given(elsewhere=["quantity", *(LISTED_FIELDS if account.options.item_list else ())])
    return read_period_columns(columns) if table.header.periods else read_dated_rows(columns)


def _with_lines(frame: pl.DataFrame, account: Account) -> pl.DataFrame:
    if account.options.item_list:
        path = Path(account.options.item_list)
        with _naming(f"The item list {path.name}"):
            frame = with_listed_keys(frame, first_table(path, account.options.encoding), path, account)
    if "line" not in frame:
        account.how_read.append(
            f"With no line column, all items form the line {ALL_ITEMS!r}; --item-list can give lines."
        )
        frame = frame.with_columns(line=pl.lit(ALL_ITEMS, pl.Categorical))
    return with_one_line_each(as_rows(frame).select(ROW_SCHEMA.names()), account)


def _with_grain(rows: pl.DataFrame, spelled: Grain, account: Account) -> tuple[pl.DataFrame, Grain | None]:
    if (fiscal := account.options.fiscal) and fiscal.has_weeks:
        if fiscal.counts(spelled):
            return rows, spelled
        if spelled != "week" and (dated := in_fiscal_periods(rows, account)) is not None:
            return dated, fiscal.grain
    return rows, _grain(rows, spelled)


def _grain(rows: pl.DataFrame, spelled: Grain) -> Grain | None:
    """`Mar-24, Jun-24, Sep-24` are quarters, but weeks with gaps between them are still weeks."""
    if spelled == "week" or (spelled != "day" and rows["date"].n_unique() < 3):
        return spelled
    found = detect_grain(rows)
    return found if spelled == "day" else max(spelled, found or spelled, key=list(GRAINS).index)


def _summary(rows: pl.DataFrame, grain: Grain | None) -> str:
    first, last, items, total = rows.select(
        pl.min("date"), last=pl.max("date"), items=pl.n_unique("item"), total=pl.sum("quantity")
    ).row(0)
    values = counted(rows.height, "value") + (f" by {grain}" if grain else "")
    return f"{values} of {counted(items, 'item')}, {first} to {last}, total {amount(total)}."


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except ShelfcastError as error:
        error.args = (f"{name}: {error}",)
        raise
