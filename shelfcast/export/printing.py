"""A page to print, with a section for each order or pick list."""

from collections.abc import Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

import polars as pl

from shelfcast.export.destination import replacing
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import amount

PAGE_SUFFIXES = (".html", ".htm")
_STYLE = """
body { font: 10.5pt/1.4 system-ui, sans-serif; color: #111; margin: 0 auto; max-width: 190mm; }
section { padding: 10mm 0; } section + section { break-before: page; }
h1 { font-size: 18pt; margin: 0 0 4mm; } dl { display: grid; grid-template-columns: 30mm auto; margin: 0 0 6mm; }
dt { color: #555; } dd { margin: 0; overflow-wrap: anywhere; } table { border-collapse: collapse; width: 100%; }
th, td { padding: 1.5mm 2mm; text-align: left; border-bottom: 1px solid #ccc; overflow-wrap: anywhere; }
th, .total td { font-weight: 600; border-bottom: 1.5px solid #111; } tr { break-inside: avoid; }
.number { text-align: right; } .number, .day, th { white-space: nowrap; }
"""


class Section(NamedTuple):
    title: str
    facts: Mapping[str, object]
    rows: pl.DataFrame
    titles: Mapping[str, str]
    """Of the columns to show. Those that are empty are left out."""


def require_known_format(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".xlsx", *PAGE_SUFFIXES, ".csv", ".parquet"):
        raise ShelfcastError(
            f"The name {path} does not say which format to write. End it in .xlsx, .csv, or .html, which a browser "
            "prints as a PDF."
        )


def write_page(title: str, sections: Sequence[Section], path: Path) -> None:
    head = f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{escape(title)}</title><style>{_STYLE}</style>'
    body = "".join(text for section in sections for text in _section(*section)) or "<p>There is nothing to send.</p>"
    with replacing(path) as draft:
        draft.write_text(f"{head}<body>{body}</body></html>", encoding="utf-8", errors="replace")


def _section(title: str, facts: Mapping[str, object], rows: pl.DataFrame, titles: Mapping[str, str]) -> Iterator[str]:
    yield f"<section><h1>{escape(title)}</h1><dl>"
    yield from (f"<dt>{name}</dt><dd>{escape(str(fact))}</dd>" for name, fact in facts.items() if fact)
    classes = {column: _class(rows[column]) for column in titles if rows[column].count()}
    yield "</dl><table><thead><tr>"
    yield from (f'<th class="{name}">{titles[column]}</th>' for column, name in classes.items())
    yield "</tr></thead><tbody>"
    total = {next(iter(classes)): "Total"} | {
        each: rows[each].sum() for each in ("quantity", "value") if each in classes
    }
    for row in (*rows.iter_rows(named=True), total):
        yield '<tr class="total">' if row is total else "<tr>"
        yield from (f'<td class="{name}">{_cell(column, row.get(column))}</td>' for column, name in classes.items())
        yield "</tr>"
    yield "</tbody></table>"
    if "value" in classes and (unpriced := rows["value"].null_count()):
        yield f"<p>The total value leaves out {unpriced:,} of the lines, which have no cost.</p>"
    yield "</section>"


def _class(column: pl.Series) -> str:
    return "number" if column.dtype.is_numeric() else "day" if column.dtype == pl.Date else ""


def _cell(column: str, value: object) -> str:
    if isinstance(value, float):
        return (
            f"{value:,.2f}"
            if column == "value" or (column == "unit_cost" and value == round(value, 2))
            else amount(value)
        )
    return "" if value is None else escape(str(value))
