"""Tables as sheets with real dates and numbers, frozen headers and fitted widths. Text is never a formula or a link.

Rows go straight to disk, so widths are judged on a table's first frame.
"""

import math
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import chain, count, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading.files.cell_text import cell_text

# Excel's limits.
SHEET_ROWS = 1_048_576
SHEET_COLUMNS = 16_384
LARGEST_EXACT_INTEGER = 10**15 - 1
FIRST_YEAR = 1900

NARROWEST, WIDEST = 12, 70
_LINE_HEIGHT = 15
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1F3A5F"}
_MARKED, _FAINT = {"bg_color": "#FFF2B3"}, {"font_color": "#666666"}
_TOTAL = {"bold": True, "top": 1}
_REMEDY = "Export it as .csv or .parquet instead."


@dataclass(frozen=True)
class Layout:
    headers: Sequence[str | date] | None = None
    """In place of the columns' names."""
    frozen_columns: int = 0
    number_format: str = "General"
    date_format: str = "yyyy-mm-dd"
    marked: Container[tuple[int, int]] = ()
    """Cells to colour, by their row and column in the table, from 0."""
    faint_columns: int = 0
    """How many at the right are only for comparison."""
    is_hidden: bool = False
    column_formats: Mapping[str, str] = field(default_factory=dict)
    """In place of `number_format`, by column."""
    ends_with_total: bool = False
    """Whether the last row of the only frame is a total, which is set off and left out of the filter."""
    fits_page: bool = False
    """Whether it is printed one page wide."""


class Workbook:
    def __init__(self, book: Any) -> None:
        self._book = book

    def add_table(self, name: str, frames: Iterable[pl.DataFrame], layout: Layout | None = None) -> None:
        """Takes at least one frame. Rows that do not fit continue on sheets called `name 2`, `name 3`..."""
        layout, frames = layout or Layout(), iter(frames)
        first = next(frames)
        if first.width > SHEET_COLUMNS:
            raise ShelfcastError(f"The table has {first.width:,} columns; a sheet holds {SHEET_COLUMNS:,}. {_REMEDY}")
        plain = [_style(column, dtype, layout) for column, dtype in first.schema.items()]
        faint_from = first.width - layout.faint_columns
        styles = [self._book.add_format(each | _FAINT if at >= faint_from else each) for at, each in enumerate(plain)]
        marked = [self._book.add_format(each | _MARKED) for each in plain]
        totals = [self._book.add_format(each | _TOTAL) for each in plain] if layout.ends_with_total else None
        rows: Iterator[tuple[Any, ...]] = (row for frame in chain([first], frames) for row in frame.iter_rows())
        for part in count(1):
            sheet = self._start_sheet(name if part == 1 else f"{name} {part}", first, layout)
            written = 0
            for written, row in enumerate(islice(rows, SHEET_ROWS - 1), start=1):
                position = (part - 1) * (SHEET_ROWS - 1) + written - 1
                usual = totals if totals and position == first.height - 1 else styles
                for column, value in enumerate(row):
                    style = (marked if (position, column) in layout.marked else usual)[column]
                    _write_cell(sheet, (written, column), value, style)
            sheet.autofilter(0, 0, written - layout.ends_with_total, first.width - 1)
            if (following := next(rows, None)) is None:
                return
            rows = chain([following], rows)

    def _start_sheet(self, name: str, sample: pl.DataFrame, layout: Layout) -> Any:
        sheet = self._book.add_worksheet(name)
        lines = max(str(header).count("\n") + 1 for header in layout.headers or [""])
        style = _HEADER | {"num_format": layout.date_format, "align": "left", "text_wrap": lines > 1}
        style = self._book.add_format(style)
        if lines > 1:
            sheet.set_row(0, _LINE_HEIGHT * lines)
        for column, (header, values) in enumerate(zip(layout.headers or sample.columns, sample, strict=True)):
            sheet.set_column(column, column, _width(str(header), values))
            _write_cell(sheet, (0, column), header, style)
        sheet.freeze_panes(1, layout.frozen_columns)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        if layout.fits_page:
            sheet.fit_to_pages(1, 0)
        if layout.is_hidden:
            sheet.hide()
        return sheet


@contextmanager
def open_workbook(path: Path) -> Iterator[Workbook]:
    import xlsxwriter

    with TemporaryDirectory(prefix="shelfcast-", ignore_cleanup_errors=True) as scratch:
        options = {"constant_memory": True, "tmpdir": scratch, "remove_timezone": True, "use_zip64": True}
        try:
            with xlsxwriter.Workbook(path, options) as book:
                yield Workbook(book)
        except xlsxwriter.exceptions.FileCreateError as error:
            raise OSError(str(error)) from error


def _style(column: str, dtype: pl.DataType, layout: Layout) -> dict[str, str]:
    if dtype == pl.Date:
        return {"num_format": layout.date_format}
    if dtype == pl.Datetime:
        return {"num_format": "yyyy-mm-dd hh:mm:ss"}
    # As text, a name such as 007 or =A1 survives being edited too.
    return {"num_format": "@" if dtype == pl.String else layout.column_formats.get(column, layout.number_format)}


def _width(header: str, values: pl.Series) -> int:
    shown = values.round(1) if values.dtype.is_float() else values
    longest = shown.cast(pl.String).str.len_chars().fill_null(0).to_numpy().max(initial=0)
    return min(WIDEST, max(NARROWEST, max(map(len, header.split("\n"))) + 4, int(longest) + 4))


def _write_cell(sheet: Any, cell: tuple[int, int], value: Any, style: Any) -> None:
    """What Excel would round or cannot hold as a number or a date is written as text."""
    if value is None:
        return
    if isinstance(value, bool):
        sheet.write_boolean(*cell, value)
    elif isinstance(value, date | datetime) and value.year >= FIRST_YEAR:
        sheet.write_datetime(*cell, value, style)
    elif isinstance(value, str | date) or not _is_exact_number(value):
        _write_text(sheet, cell, str(value), style)
    else:
        sheet.write_number(*cell, value, style)


def _is_exact_number(value: Any) -> bool:
    return math.isfinite(value) if isinstance(value, float) else abs(value) <= LARGEST_EXACT_INTEGER


def _write_text(sheet: Any, cell: tuple[int, int], text: str, style: Any) -> None:
    text = cell_text(text)
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter takes such a string for its own markup and would copy it into the sheet unescaped.
        sheet.write_rich_string(*cell, text[0], text[1], text[2:], style)
    else:
        sheet.write_string(*cell, text, style)
