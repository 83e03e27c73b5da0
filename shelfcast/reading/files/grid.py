"""The cells of a file, sheet or frame, before any of them is known to be a header.

Text columns are categorical unless most of their values differ, so each spelling is parsed once, not once a row.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

HEAD_ROWS = 120
SPACES = " \t\r\n\x00\x0b\x0c\x1a\xa0\u2002\u2003\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
SLICE = 2_000_000
UNCALCULATED = "#UNCALCULATED!"
"""Stands in a cell whose formula was never calculated. `CALCULATE` is the remedy."""
CALCULATE = "Open the file in Excel or LibreOffice (there, press Ctrl+Shift+F9), and save it."


@dataclass(frozen=True)
class Grid:
    cells: pl.DataFrame
    format: str
    """For the account of how the file was read."""
    titles: list[list[str]] = field(default_factory=list)
    """Rows of column names, where the format keeps them apart from the cells."""
    separator: str | None = None
    widths: dict[int, int] = field(default_factory=dict)
    """How many cells a row of text had, by row number, where that differs from the usual."""
    notes: tuple[str, ...] = ()
    stamps: dict[int, pl.Series] = field(default_factory=dict)
    """The time of day, by position, for typed columns of time stamps. Their cells hold only the day."""
    has_uncalculated: bool = False
    is_ordered: bool = True
    """False for the rows of a query. An empty cell there never repeats the one above."""

    @cached_property
    def head(self) -> list[list[str]]:
        return [*self.titles, *map(list, zip(*text_columns(self.cells.head(HEAD_ROWS)), strict=True))]


def text_columns(cells: pl.DataFrame) -> list[list[str]]:
    """A few rows as lists, with "" for empty cells. Trimmed as one column, since there may be thousands."""
    if cells.is_empty():
        return [[] for _ in cells.columns]
    columns = [column if column.dtype == pl.Categorical else texts(column).cast(pl.Categorical) for column in cells]
    stacked = texts(pl.concat(columns, rechunk=True)).fill_null("").to_list()
    return [stacked[first : first + cells.height] for first in range(0, len(stacked), cells.height)]


def texts(cells: pl.Series) -> pl.Series:
    """Cells as text without outer spaces, and null where nothing is left."""
    if cells.dtype.is_float():
        cells = cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    trimmed = cells.cast(pl.String).str.strip_chars(SPACES)
    empty = trimmed == ""
    return trimmed.set(empty.fill_null(False), None) if empty.any() else trimmed


def names(cells: pl.Series) -> pl.Series:
    """Cells as keys. An accent typed as a separate character is the same letter."""
    return by_spelling(cells, lambda distinct: texts(distinct).str.normalize("NFC").cast(pl.Categorical))


def by_spelling(cells: pl.Series, convert: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """Convert the distinct values, given in the order in which they first appear, and spread them over the rows."""
    distinct = cells.unique(maintain_order=True).drop_nulls()
    converted = convert(distinct).alias(cells.name)
    if distinct.is_empty():
        return converted.extend_constant(None, len(cells))
    if converted.dtype == cells.dtype and converted.equals(distinct):
        return cells
    if cells.dtype != pl.Categorical:
        return cells.replace_strict(distinct, converted, default=None, return_dtype=converted.dtype)
    codes = distinct.to_physical().to_numpy()
    position = np.zeros(codes.max() + 1, dtype=np.uint32)
    position[codes] = np.arange(len(codes))
    return converted.gather(position).gather(cells.to_physical())
