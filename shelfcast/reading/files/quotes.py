"""An open quote swallows the following rows into one cell, where they would be lost unseen.

A cell may also hold several lines by right. It is taken for swallowed rows if its quote is not closed as CSV demands,
or if its lines, split into cells, look like the other rows.
"""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import polars as pl

SAMPLE_ROWS = 300
_BREAK = re.compile(r"\r\n|[\r\n]")
_FIGURE = re.compile(r"[\W\d]*\d[\W\d]*")
_Look = tuple[bool, bool]


def row_with_open_quote(path: Path, cells: pl.DataFrame, separator: str, width: int) -> int | None:
    if width < 2 or not any(_may_hold_rows(column, separator) for column in cells):
        return None
    looks = _usual_looks(path, separator, width)
    for number, (row, lines) in enumerate(_rows(path, separator), 1):
        if len(lines) > 1 and (
            lines[0].count(separator) >= width - 1 if row is None else _holds_rows(row, separator, looks)
        ):
            return number
    return None


def _may_hold_rows(column: pl.Series, separator: str) -> bool:
    spellings = column.unique().cast(pl.String) if column.dtype == pl.Categorical else column
    broken = spellings.filter(spellings.str.contains_any(["\n", "\r"]))
    return bool(broken.str.contains(separator, literal=True).any())


def _rows(path: Path, separator: str) -> Iterator[tuple[list[str] | None, list[str]]]:
    """Each row's cells, or None where it is not valid CSV, with the lines of text that it took."""
    lines: list[str] = []

    def noted(file: Iterator[str]) -> Iterator[str]:
        for line in file:
            lines.append(line)
            yield line

    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.reader(noted(file), delimiter=separator, strict=True)
        while True:
            try:
                yield next(reader), lines
            except csv.Error:
                yield None, lines
            except StopIteration:
                return
            lines.clear()


def _usual_looks(path: Path, separator: str, width: int) -> list[set[_Look]]:
    """For each column, how its cells look in the first whole rows below the header."""
    whole = (row for row, lines in _rows(path, separator) if row and len(row) == width and len(lines) == 1)
    rows = list(islice(whole, 1, SAMPLE_ROWS))
    return [{_look(row[at]) for row in rows if row[at]} for at in range(width)]


def _look(cell: str) -> _Look:
    """Prose has a space after each comma, and words where a table has figures."""
    return cell.startswith(" "), _FIGURE.fullmatch(cell) is not None


def _holds_rows(row: list[str], separator: str, looks: list[set[_Look]]) -> bool:
    """Without the quotes around one of its cells, the row would be whole, and so would a further one."""

    def is_row(cells: list[str]) -> bool:
        return len(cells) == len(looks) and all(
            not cell or (_look(cell) in usual if usual else not cell.startswith(" "))
            for cell, usual in zip(cells, looks, strict=True)
        )

    for at, cell in enumerate(row):
        first, *later = (line.split(separator) for line in _BREAK.split(cell))
        if later and at + len(first) == len(looks) and any(map(is_row, [*later[:-1], later[-1] + row[at + 1 :]])):
            return True
    return False
