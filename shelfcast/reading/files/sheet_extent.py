"""How far the cells of an xlsx sheet reach. It is held as a full rectangle, so one far cell could take all memory."""

import re
import zipfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading.files.limits import ALWAYS_READ_CELLS, MOST_EMPTY_CELLS, MOST_SHEET_CELLS

BLOCK = 1 << 23
_INDEX = ("workbook.xml", "_rels/workbook.xml.rels")
_FILLED_CELL = re.compile(rb"""\sr=["']([A-Z]{1,3})(\d+)["'][^<>]*(?<!/)><(?!/)""")


class SheetPart(NamedTuple):
    workbook: Path
    member: str
    is_hidden: bool
    awaits_calculation: bool
    """The workbook asks for its formulas to be calculated when it is opened."""


def sheet_parts(path: Path) -> dict[str, SheetPart]:
    """By the sheet's name. Empty for other kinds of workbook."""
    try:
        with zipfile.ZipFile(path) as archive:
            book, links = (ElementTree.fromstring(archive.read(f"xl/{name}")) for name in _INDEX)
            members = set(archive.namelist())
    except (zipfile.BadZipFile, KeyError, ElementTree.ParseError):
        return {}
    targets = {link.get("Id"): "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
    awaits = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    return {
        sheet.get("name", ""): SheetPart(path, targets[value], sheet.get("state", "visible") != "visible", awaits)
        for sheet in book.iterfind(".//{*}sheet")
        for attribute, value in sheet.items()
        if attribute.endswith("}id") and targets.get(value) in members
    }


def check_extent(part: SheetPart, name: str) -> None:
    """The cells are looked at, since the extent that a sheet declares may be absent, or count mere formatting."""
    widest, last_row, filled, rest = b"A", 1, 0, b""
    with zipfile.ZipFile(part.workbook) as archive, archive.open(part.member) as sheet:
        while block := sheet.read(BLOCK):
            if cells := _FILLED_CELL.findall(rest + block):
                letters, rows = zip(*cells, strict=True)
                widest = max({widest, *letters}, key=column_number)
                last_row, filled = max(last_row, *map(int, set(rows))), filled + len(cells)
            rest = block[-200:]
    most = min(max(ALWAYS_READ_CELLS, MOST_EMPTY_CELLS * filled), MOST_SHEET_CELLS)
    if column_number(widest) * last_row > most:
        raise ShelfcastError(
            f"The sheet {name!r} reaches to cell {widest.decode()}{last_row}, past the limit of {most:,} cells for a "
            f"sheet with {filled:,} filled ones. Delete the rows and columns beyond the table, or save it as CSV."
        )


def column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters)))
