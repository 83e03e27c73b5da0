"""The cells of an xlsx sheet whose formulas were never calculated.

Libraries write formulas, but only a spreadsheet program adds their results. openpyxl leaves a result empty. XlsxWriter
stores 0 unless it is given one, and asks for a calculation on loading, which a program that has calculated does not.
"""

import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from shelfcast.reading.files.sheet_extent import BLOCK, SheetPart, column_number

_NO_RESULT = rb"f(?:>|\s[^<>]*/>|/>)\s*(?:</(?:\w+:)?c>|<(?:\w+:)?v(?:\s*/>|></%s))"
_EMPTY, _EMPTY_OR_ZERO = re.compile(_NO_RESULT % b""), re.compile(_NO_RESULT % b"|>0<")
_PLACE = re.compile(r"\$?([A-Z]{1,3})\$?(\d+)")


class Area(NamedTuple):
    """Counted from 0. An array formula fills several cells."""

    rows: range
    columns: range


class _Formula(NamedTuple):
    area: Area
    pattern: str
    """Its text without the cells that it refers to, which its copies share."""
    result: str | None


def uncalculated_areas(part: SheetPart) -> list[Area]:
    """Where a calculation is asked for, a 0 is true only beside other results in its column or of its copies."""
    if not _holds(part, _EMPTY_OR_ZERO if part.awaits_calculation else _EMPTY):
        return []
    formulas = list(_formulas(part))
    calculated = [each for each in formulas if each.result not in (None, "0")]
    columns, patterns = {each.area.columns for each in calculated}, {each.pattern for each in calculated}
    return [
        area
        for area, pattern, result in formulas
        if result is None
        or (result == "0" and part.awaits_calculation and area.columns not in columns and pattern not in patterns)
    ]


def _holds(part: SheetPart, pattern: re.Pattern[bytes]) -> bool:
    """A quick look, which spares most sheets the parser."""
    rest = b""
    with zipfile.ZipFile(part.workbook) as archive, archive.open(part.member) as sheet:
        while block := sheet.read(BLOCK):
            if pattern.search(rest + block):
                return True
            rest = block[-200:]
    return False


def _formulas(part: SheetPart) -> Iterator[_Formula]:
    """Rows and cells need not give their places, and then follow the ones before."""
    row = 0
    with zipfile.ZipFile(part.workbook) as archive, archive.open(part.member) as sheet:
        for _, element in ElementTree.iterparse(sheet):
            space, _, name = element.tag.rpartition("}")
            if name != "row":
                continue
            row, column = int(element.get("r", row + 1)), 0
            for cell in element:
                place = _PLACE.fullmatch(cell.get("r", ""))
                column = column_number(place[1].encode()) if place else column + 1
                if (formula := cell.find(space + "}f")) is not None:
                    pattern = _PLACE.sub("", formula.text or "")
                    yield _Formula(_area(formula, row, column), pattern, _result(cell, space))
            element.clear()


def _area(formula: ElementTree.Element, row: int, column: int) -> Area:
    corners = _PLACE.findall(formula.get("ref", "")) if formula.get("t") == "array" else []
    last_row, last_column = (int(corners[-1][1]), column_number(corners[-1][0].encode())) if corners else (row, column)
    return Area(range(row - 1, last_row), range(column - 1, last_column))


def _result(cell: ElementTree.Element, space: str) -> str | None:
    """An empty result is true only if the cell says that it is text."""
    if cell.find(space + "}is") is not None:
        return ""
    value = cell.findtext(space + "}v")
    return value if value or cell.get("t") == "str" else None
