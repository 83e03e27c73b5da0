"""A file's sheets, columns and first rows, for a person who has to say how it is read."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading.account import Account
from shelfcast.reading.files.grid import text_columns
from shelfcast.reading.files.sources import Sheets, opened
from shelfcast.reading.options import ReadOptions
from shelfcast.reading.planner.sheets import planner_sheet
from shelfcast.reading.read import table_in
from shelfcast.reading.tables.sheets import sales_table

FIRST_ROWS = 5
MOST_TITLES = 300


@dataclass
class Peek:
    sheets: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    rows: list[tuple[str, ...]] = field(default_factory=list)


def peek(path: Path, kind: str, options: ReadOptions) -> Peek:
    """As much as can be told, also of a file that the reader refuses. `kind` is `sales` or a planner's."""
    found, account = Peek(), Account(options.model_copy(update={"columns": {}}), {})
    with suppress(ShelfcastError), opened(path, options.encoding) as unread:
        sheets: Sheets = {name: cache(read) for name, read in unread.items()}
        found.sheets = [str(name) for name in sheets if name]
        if kind == "sales":
            _, table = sales_table(sheets, account, partial(table_in, account=account))
        else:
            table = planner_sheet(sheets, kind, account, pl.Series(dtype=pl.String))
        cells = table.cells[:FIRST_ROWS, :MOST_TITLES]
        found.columns, found.rows = cells.columns, list(zip(*text_columns(cells), strict=True))
    return found
