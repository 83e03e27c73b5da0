"""Opening a planner's file or frame, and reading it under the answers that were given for its kind."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.core.questions import QuestionError
from shelfcast.reading.account import Account
from shelfcast.reading.asking import for_kind, with_all_questions
from shelfcast.reading.files.frames import frame_grid
from shelfcast.reading.files.grid import Grid, texts
from shelfcast.reading.files.sources import Sheets, opened
from shelfcast.reading.options import FileOptions, ReadOptions
from shelfcast.reading.planner.keys import known_names
from shelfcast.reading.planner.rows import tidy_rows
from shelfcast.reading.planner.sheets import planner_sheet
from shelfcast.reading.planner.table import LISTED_COLUMNS, PlannerTable
from shelfcast.reading.tables.header import plain_header
from shelfcast.reading.tables.own_exports import refuse_orders_workbook
from shelfcast.reading.tables.table import RawTable

Read = TypeVar("Read")
EXPORTED = "As exported"
"""The hidden sheet that marks the workbook of `export plan`."""


@dataclass(frozen=True)
class Reading:
    kind: str
    of_sales: ReadOptions
    answers: FileOptions
    """Those that the home remembers count only where the file has their sheet or column."""
    flagged: FileOptions
    """Those among them that this command gave."""
    series: pl.DataFrame | None
    calendar: Calendar | None


def read_with(source: Any, reading: Reading, read: Callable[[PlannerTable], Read]) -> Read:
    """Of a path or a frame."""
    own = dict(reading.answers)
    options = reading.of_sales.model_copy(
        update=own
        | {name: own[name] or getattr(reading.of_sales, name) for name in ("date_order", "decimal", "encoding")}
    )
    with ExitStack() as files:
        unread = files.enter_context(opened(source, options.encoding)) if isinstance(source, Path) else None
        sheets: Sheets = {name: cache(each) for name, each in (unread or {"": lambda: frame_grid(source)}).items()}

        def attempt(options: ReadOptions) -> Read:
            return read(_table(sheets, options, reading))

        try:
            return with_all_questions(attempt, options)
        except QuestionError as error:
            raise for_kind(error, reading.kind) from None


def first_table(source: Any, encoding: str | None) -> RawTable:
    """Of a path or a frame. Of a workbook, the first sheet that holds anything."""
    if not isinstance(source, Path):
        return plain_table(frame_grid(source))
    with opened(source, encoding) as sheets:
        return _first_table(sheets)


def plain_table(grid: Grid) -> RawTable:
    """Without its empty rows."""
    table = RawTable.under(plain_header(grid), grid)
    filled = pl.DataFrame([texts(column).is_not_null() for column in table.cells])
    return table.where(filled.select(pl.any_horizontal(pl.all())).to_series()) if filled.width else table


def _first_table(sheets: Sheets) -> RawTable:
    for grid in (read() for read in sheets.values()):
        if any(map(any, grid.head)):
            return plain_table(grid)
    raise ShelfcastError("It is empty. Export it again.")


def _table(sheets: Sheets, options: ReadOptions, reading: Reading) -> PlannerTable:
    if EXPORTED in sheets and reading.kind == "adjustments":
        return PlannerTable(_first_table(sheets), options)
    if not reading.flagged.sheet and options.sheet not in sheets and not (options.sheet or "").isdecimal():
        options = options.model_copy(update={"sheet": None})
    account = Account(options, {})
    cells = planner_sheet(sheets, reading.kind, account, known_names(reading.series, "location"))
    if reading.kind not in ("purchase_orders", "open_orders", "items", "groups"):  # those have a use for its columns
        refuse_orders_workbook(cells)
    table = PlannerTable(cells, options, reading.series, reading.calendar, reading.kind, reading.of_sales.columns)
    table.account.notes += account.notes
    _require_columns(table, reading.flagged)
    rules = {flag: _applicable(table, getattr(options, flag)) for flag in ("keep", "drop")}
    table.account.options = options.model_copy(update=rules)
    tidy_rows(table)
    return table


def _applicable(table: PlannerTable, rules: tuple[str, ...]) -> tuple[str, ...]:
    if lacking := [rule for rule in rules if table.find(rule.partition("=")[0].strip()) is None]:
        table.note(f"It has no column for the remembered rule {some_names(lacking)}, so that left nothing out.")
    return tuple(rule for rule in rules if rule not in lacking)


def _require_columns(table: PlannerTable, flagged: FileOptions) -> None:
    listed = f"Its columns are {some_names(table.table.titles, LISTED_COLUMNS)}."
    for field, title in flagged.columns.items():
        if field not in table.mapped:
            raise ShelfcastError(f"It has no column {quoted(title)} for --map {table.kind}.{field}. {listed}")
    for rule in (*flagged.keep, *flagged.drop):
        if table.find(title := rule.partition("=")[0].strip()) is None:
            raise ShelfcastError(f"It has no column {quoted(title)} for --keep or --drop. {listed}")
