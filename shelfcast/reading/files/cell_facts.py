"""What a workbook's values do not show: which cells are percentages."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

_BUILT_IN_PERCENTAGES = {b"9", b"10"}


def percentages_in(path: Path | None) -> set[float]:
    """The values, to nine places, of the cells that are shown as percentages."""
    styles = b"".join(_members(path, r"xl/styles\.xml"))
    formats = _BUILT_IN_PERCENTAGES | {
        number[1]
        for tag in re.findall(rb"<numFmt [^>]*>", styles)
        if b"%" in re.sub(rb"&quot;.*?&quot;|\\%", b"", tag) and (number := re.search(rb'numFmtId="(\d+)"', tag))
    }
    used = re.findall(rb'<xf [^>]*?numFmtId="(\d+)"', styles.partition(b"<cellXfs")[2].partition(b"</cellXfs")[0])
    cell = rb'<c (?![^>]*\bt="[^n])[^>]*?\bs="(\d+)"[^>/]*>(?:<f[^<]*(?:</f>)?)?<v>([-\d.Ee+]+)</v>'
    values = [
        value
        for sheet in _members(path, r"xl/worksheets/[^/]+\.xml")
        for style, value in re.findall(cell, sheet)
        if int(style) < len(used) and used[int(style)] in formats
    ]
    for content in _members(path, r"content\.xml"):
        values += re.findall(rb'value-type="percentage" office:value="([-\d.Ee+]+)"', content)
    return {round(float(value), 9) for value in values}


def _members(path: Path | None, pattern: str) -> Iterator[bytes]:
    if path and path.is_file() and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            yield from (archive.read(name) for name in archive.namelist() if re.fullmatch(pattern, name))
