"""The rows under a header, and what a sample of each column looks like."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import polars as pl

from shelfcast.reading.files.grid import SPACES, UNCALCULATED, Grid, names, text_columns
from shelfcast.reading.language.spellings import spellings_of
from shelfcast.reading.language.vocabulary import MISSING, is_number
from shelfcast.reading.tables.header import Header

SAMPLED_CELLS, MOST_SAMPLED_ROWS, FEWEST_SAMPLED_ROWS = 100_000, 300, 20
MOSTLY = 0.6


@dataclass(frozen=True)
class RawTable:
    cells: pl.DataFrame
    """Under distinct names: a column with no title is `column 3`, and a repeated title gains its number too."""
    rows: pl.Series
    """Numbered as a spreadsheet shows them."""
    header: Header
    grid: Grid

    @classmethod
    def under(cls, header: Header, grid: Grid) -> "RawTable":
        skipped = max(header.end - len(grid.titles), 0)
        columns: dict[str, None] = {}
        for number, title in enumerate(header.titles, 1):
            is_pattern = title == "*" or (title.startswith("^") and title.endswith("$"))  # polars would expand it
            columns[f"{title} (column {number})" if title in columns or is_pattern else title or f"column {number}"] = (
                None
            )
        cells = grid.cells.slice(skipped)
        cells.columns = list(columns)
        return cls(cells, pl.int_range(skipped + 1, grid.cells.height + 1, dtype=pl.UInt32, eager=True), header, grid)

    @cached_property
    def titles(self) -> dict[str, str]:
        return dict(zip(self.cells.columns, self.header.titles, strict=True))

    @cached_property
    def samples(self) -> dict[str, list[str]]:
        """Filled cells from all over each column. The odd step keeps clear of regular patterns in the rows."""
        wanted = min(max(SAMPLED_CELLS // max(self.cells.width, 1), FEWEST_SAMPLED_ROWS), MOST_SAMPLED_ROWS)
        height = self.cells.height
        spread = (
            self.cells[sorted({int(row * 0.6180339887 % 1 * height) for row in range(wanted)})]
            if height > wanted
            else self.cells
        )
        rows = list(zip(*text_columns(spread), strict=True))
        rows = [row for row in rows if len(row) - row.count("") > 1] or rows  # a lone cell is a remark
        return {name: [row[at] for row in rows if row[at]] for at, name in enumerate(self.cells.columns)}

    @cached_property
    def filled(self) -> list[str]:
        """The columns that hold anything."""
        return [name for name in self.cells.columns if self.samples[name] or _holds_anything(self.cells[name])]

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: position for position, name in enumerate(self.cells.columns)}

    @cached_property
    def names(self) -> Callable[[str], pl.Series]:
        """A column as keys, worked out once."""
        cells = self.cells
        return cache(lambda column: names(cells[column]).cast(pl.String))

    def position(self, column: str) -> int:
        return self._positions[column]

    def holds_numbers(self, column: str) -> bool:
        cells = [cell for cell in self.samples[column] if cell.lower() not in MISSING and cell != UNCALCULATED]
        return sum(map(is_number, cells)) >= MOSTLY * len(cells)

    def holds_dates(self, column: str, named: bool = True) -> bool:
        """Unless its name says so, a plain number is not taken for a date."""
        cells = set(self.samples[column])
        forms = [spelling.form for spelling in spellings_of(cells).values()]
        return sum(named or form not in ("serial", "epoch") for form in forms) >= max(1, MOSTLY * len(cells))

    def where(self, kept: pl.Series) -> "RawTable":
        return self if kept.all() else replace(self, cells=self.cells.filter(kept), rows=self.rows.filter(kept))

    def with_column(self, column: pl.Series) -> "RawTable":
        """Replace a column, or add one at the end."""
        titles = self.header.titles + [column.name] * (column.name not in self.titles)
        return replace(self, cells=self.cells.with_columns(column), header=replace(self.header, titles=titles))


def _holds_anything(cells: pl.Series) -> bool:
    return cells.null_count() < len(cells) and (cells.unique().cast(pl.String).str.strip_chars(SPACES) != "").any()
