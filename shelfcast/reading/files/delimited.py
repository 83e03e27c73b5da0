"""CSV and its kin as a grid. Arrow parses, since it reads quotes as spreadsheets do and reports uneven rows."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa
from pyarrow import csv as arrow_csv

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading.files.decoding import as_utf8
from shelfcast.reading.files.grid import Grid
from shelfcast.reading.files.limits import check_columns
from shelfcast.reading.files.quotes import row_with_open_quote

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}  # on a tie, the first wins
RARE_SEPARATORS = {"~": "tildes", "^": "carets", "\x1f": "unit separators", " ": "spaces", ":": "colons"}
SAMPLE_CHARACTERS, SAMPLE_ROWS = 1 << 21, 300
VARIED_ROWS = 5000
_FIGURES = re.compile(r'"?-?\d+(?:[.,]\d+"?$|.*\d:\d\d)')
BLOCK = 1 << 23
_OPEN_QUOTE = "a quotation mark that is never closed. Close or remove it."


@dataclass(frozen=True)
class _Dialect:
    separator: str
    width: int
    has_quotes: bool
    varied: set[int]
    """Columns of time stamps or decimals, which seldom repeat and so gain nothing from a dictionary."""


def read_delimited(path: Path, encoding: str | None, scratch: Path) -> Grid:
    path, encoding, notes = as_utf8(path, encoding, scratch)
    with path.open(encoding="utf-8-sig", newline="") as file:
        sample = file.read(SAMPLE_CHARACTERS)
    _check_is_table(sample)
    separator = _find_separator(sample)
    width = _usual_width(sample, separator)[1]
    check_columns(width)
    dialect = _Dialect(separator, width, _has_quotes(path), _varied_columns(sample, separator))
    try:
        if separator == " " or (dialect.has_quotes and re.search(re.escape(separator) + r' +"[^"\n]*"', sample)):
            path = _without_padding(path, separator, scratch)
        cells, widths = _parse(path, dialect)
    except (pa.ArrowInvalid, csv.Error):
        raise ShelfcastError(f"It has a row of millions of characters, or {_OPEN_QUOTE}") from None
    if dialect.has_quotes and (row := row_with_open_quote(path, cells, separator, width)):
        raise ShelfcastError(f"Row {row} has {_OPEN_QUOTE}")
    described = (SEPARATORS | RARE_SEPARATORS).get(separator, repr(separator))
    return Grid(cells, f"{encoding} text separated by {described}", separator=separator, widths=widths, notes=notes)


def _check_is_table(sample: str) -> None:
    if not sample.strip():
        raise ShelfcastError("It is empty. Export it again.")
    if re.match(r'\s*(<[?!a-zA-Z]|\[?\s*\{\s*"|%PDF)', sample) and not re.match(r"<\w+>[,;\t]", sample):
        raise ShelfcastError("It holds HTML, XML, JSON or PDF, not a table. Save it as CSV or xlsx.")


def _find_separator(sample: str) -> str:
    """The standard library's sniffer is misled by title rows and decimal commas, so count even rows instead."""
    if declared := re.match(r'"?sep=(.)"?\s', sample, re.IGNORECASE):
        return declared[1]
    for separators in (SEPARATORS, RARE_SEPARATORS):
        shares = {separator: _usual_width(sample, separator)[0] for separator in separators if separator in sample}
        if shares and max(shares.values()) > 0:
            return max(shares, key=lambda separator: shares[separator])
    return ","


def _usual_width(sample: str, separator: str) -> tuple[int, int]:
    """How many of the first rows share the commonest number of cells above one, and that number."""
    widths: Counter[int] = Counter()
    try:
        rows = csv.reader(io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True)
        widths.update(len(row) for row in islice(rows, SAMPLE_ROWS) if len(row) > 1)
    except csv.Error:
        pass  # an overlong cell: the rows before it must do
    return max(((count, width) for width, count in widths.items()), default=(0, 1))


def _has_quotes(path: Path) -> bool:
    with path.open("rb") as file:
        return any(b'"' in block for block in iter(lambda: file.read(BLOCK), b""))


def _varied_columns(sample: str, separator: str) -> set[int]:
    lines = sample.splitlines()[:-1]
    if len(lines) < VARIED_ROWS:
        return set()
    rows = [line.split(separator) for line in lines[-VARIED_ROWS:]]
    figures = [{cell for cell in column if _FIGURES.match(cell)} for column in zip(*rows, strict=False)]
    return {position for position, distinct in enumerate(figures) if len(distinct) > VARIED_ROWS / 2}


def _without_padding(path: Path, separator: str, scratch: Path) -> Path:
    """Arrow takes a quote after a space for part of the text."""
    copy = scratch / "unpadded"
    with path.open(encoding="utf-8-sig", newline="") as text, copy.open("w", encoding="utf-8", newline="") as out:
        csv.writer(out, delimiter=separator).writerows(csv.reader(text, delimiter=separator, skipinitialspace=True))
    return copy


def _parse(path: Path, dialect: _Dialect) -> tuple[pl.DataFrame, dict[int, int]]:
    uneven: dict[int, list[str]] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        uneven[row.number] = next(csv.reader([row.text], delimiter=dialect.separator), [])
        return "skip"

    try:
        table = _arrow_table(path, dialect, None)
    except pa.ArrowInvalid:
        table = _arrow_table(path, dialect, set_aside)
    cells = pl.DataFrame({name: pl.Series(table[name]) for name in table.column_names})
    del table
    pa.default_memory_pool().release_unused()
    return (_with_rows(cells, uneven) if uneven else cells), {row: len(found) for row, found in uneven.items()}


def _arrow_table(path: Path, dialect: _Dialect, on_uneven: object) -> pa.Table:
    coded = pa.dictionary(pa.int32(), pa.string())
    types = {str(at): pa.string() if at in dialect.varied else coded for at in range(dialect.width)}
    # Only a single thread knows the numbers of rows.
    reading = arrow_csv.ReadOptions(column_names=list(types), block_size=BLOCK, use_threads=on_uneven is None)
    parsing = arrow_csv.ParseOptions(
        delimiter=dialect.separator,
        newlines_in_values=dialect.has_quotes,
        ignore_empty_lines=False,
        invalid_row_handler=on_uneven,
    )
    converting = arrow_csv.ConvertOptions(
        check_utf8=False, column_types=types, null_values=[""], strings_can_be_null=True
    )
    with pa.OSFile(bytes(path)) as file:
        return arrow_csv.read_csv(file, reading, parsing, converting)


def _with_rows(cells: pl.DataFrame, uneven: dict[int, list[str]]) -> pl.DataFrame:
    """Put rows with more or fewer cells back in their places."""
    width = max(map(len, uneven.values()))
    check_columns(width)
    padded = [[cell or None for cell in row] + [None] * (width - len(row)) for row in uneven.values()]
    schema = {str(column): cells.schema.get(str(column), pl.Categorical()) for column in range(width)}
    both = pl.concat([cells, pl.DataFrame(padded, schema=schema, orient="row")], how="diagonal")
    places = np.array(list(uneven)) - 1 - np.arange(len(uneven))
    return both[np.insert(np.arange(cells.height, dtype=np.uint32), places, np.arange(cells.height, both.height))]
