"""The sheets of xlsx, xls, xlsb and ods workbooks as grids of text, so that `007` and mixed columns survive."""

import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import ParseError

import fastexcel
import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading.files.formulas import Area, uncalculated_areas
from shelfcast.reading.files.grid import UNCALCULATED, Grid
from shelfcast.reading.files.sheet_extent import SheetPart, check_extent, sheet_parts


class HiddenName(str):
    """The name of a hidden sheet, which is read only if it is asked for."""

    __slots__ = ()


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())


def sheets_of(path: Path) -> dict[str, Callable[[], Grid]]:
    try:
        workbook = fastexcel.read_excel(path.read_bytes())  # by content, whatever its name ends in
    except fastexcel.FastExcelError:
        raise ShelfcastError("The workbook is damaged or has a password. Save it again as xlsx or CSV.") from None
    parts = sheet_parts(path)
    hidden = {name for name in workbook.sheet_names if _is_hidden(workbook, name, parts.get(name))}
    return {
        HiddenName(name) if name in hidden else name: partial(_read_sheet, workbook, name, parts.get(name))
        for name in workbook.sheet_names
    }


def _is_hidden(workbook: fastexcel.ExcelReader, name: str, part: SheetPart | None) -> bool:
    try:
        return part.is_hidden if part else workbook.load_sheet(name, header_row=None, n_rows=0).visible != "visible"
    except fastexcel.FastExcelError:
        return False


def _read_sheet(workbook: fastexcel.ExcelReader, name: str, part: SheetPart | None) -> Grid:
    if part:
        check_extent(part, name)
    try:
        sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
        batch, errors = sheet.to_arrow_with_errors()
        areas = uncalculated_areas(part) if part else []
    except (fastexcel.FastExcelError, ParseError):
        raise ShelfcastError(f"The sheet {name!r} cannot be read. Save it as CSV.") from None
    columns = [pl.Series(str(position), column) for position, column in enumerate(batch.columns)]
    failed: dict[int, list[int]] = {}
    for error in errors.errors if errors else []:
        if "Error(NA)" not in error.detail:
            failed.setdefault(error.offset_position[1], []).append(error.offset_position[0])
    for position, rows in failed.items():
        columns[position].scatter(rows, "#ERROR!")
    if areas and columns:
        columns = _marked(columns, sheet.selected_columns[0].absolute_index, areas)
    cells = pl.DataFrame([column.cast(pl.Categorical) for column in columns])
    return Grid(cells, f"sheet {name!r}", has_uncalculated=bool(areas))


def _marked(columns: list[pl.Series], first: int, areas: list[Area]) -> list[pl.Series]:
    """The columns start at the sheet's `first` filled one. Formulas with no result may lie beside or below them."""
    places = range(
        min(first, *(each.columns.start for each in areas)),
        max(first + len(columns), *(each.columns.start + 1 for each in areas)),
    )
    height = max(len(columns[0]), *(each.rows.start + 1 for each in areas))
    rows: dict[int, list[int]] = {place: [] for place in places}
    for area in areas:
        for place in range(area.columns.start, min(area.columns.stop, places.stop)):
            rows[place] += range(area.rows.start, min(area.rows.stop, height))
    read = dict(enumerate(columns, first))
    padded = (read.get(place, pl.Series(dtype=pl.String)) for place in places)
    return [
        column.extend_constant(None, height - len(column))
        .scatter(sorted(set(rows[place])), UNCALCULATED)
        .alias(str(position))
        for position, (place, column) in enumerate(zip(places, padded, strict=True))
    ]
