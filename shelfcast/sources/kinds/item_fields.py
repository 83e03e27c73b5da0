"""The columns of the item file: their usual titles, and how their cells are read."""

import re
from collections.abc import Callable

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.matching import described
from shelfcast.pipeline.core.phrases import counted, quoted, some
from shelfcast.pipeline.core.settings import notation
from shelfcast.pipeline.plan.items import FACTS
from shelfcast.reading.language.vocabulary import squashed
from shelfcast.reading.planner_table import PlannerTable

TERMS: dict[str, Callable[[str], object]] = {
    "lead_time": notation.tidy_lead_time,
    "service_level": notation.tidy_service_level,
    "review_period": notation.tidy_review_period,
    "unmet": notation.tidy_unmet,
}
"""In the order of `ItemTerms`."""
FIELDS = dict.fromkeys(TERMS, pl.String()) | FACTS
_NOTATIONS = TERMS | {"shelf_life": notation.tidy_shelf_life}
_NOTATION_TITLE = re.compile(
    r"(?:(lead|service|review)_?(?:time|level|period)|(shelf)_?life|(unmet)(?:_?demand)?)"
    r"(?:_in)?(?:_?(?P<unit>day|week|month|quarter|year)s?)?"
)
_TITLES = {
    "launch": "launch date, launched, intro date, introduction date, release date, available from, phase in",
    "stop": "stop date, stopped, end of life, eol, eol date, discontinue date, discontinued on, delist date, phase out",
    "like": "like item, like sku, similar to, similar item, reference item",
    "like_factor": "factor",
    "replaces": "replaces item, predecessor, supersedes, replacement for",
    "pack": "pack size, pack qty, pack quantity, case pack, case size, case qty, units per case, units per pack, "
    "order multiple, multiple, lot size, rounding value, qty multiple, vpe",
    "minimum": "moq, min order qty, min order quantity, minimum order qty, minimum order quantity, minimum order, "
    "min order, min qty, minimum quantity, minimum lot size, mindestbestellmenge",
    "unit_cost": "cost, cost price, purchase price, standard cost, std cost, cost per unit, cost per item, "
    "purchase cost, buy price, landed cost, average cost, einkaufspreis",
    "supplier": "vendor, supplier name, vendor name, supplier no, vendor no, supplier id, vendor id, supplier code, "
    "vendor code, preferred vendor, default supplier, lieferant, fournisseur, proveedor",
    "price": "selling price, sales price, sale price, retail price, list price, variant price, verkaufspreis",
    "holding_cost": "carrying cost, holding cost per year, annual holding cost",
    "shortage_cost": "stockout cost, lost sale cost, backorder cost",
    "maximum": "max stock, maximum stock, max stock level, maximum stock level, max inventory, maximum inventory, "
    "höchstbestand",
    "discontinued": "is discontinued",
}


def field_cells(table: PlannerTable) -> dict[str, pl.Series]:
    """Of the fields that the file has. Those with a notation are still as they were typed."""
    columns = {field: column for field in _TITLES if (column := _column_of(table, field))}
    values = {field: _values(table, column, field) for field, column in columns.items()}
    return _notation_cells(table) | values


def all_fields(cells: dict[str, pl.Series], keys: pl.DataFrame) -> list[pl.Series]:
    absent = {field: pl.repeat(None, keys.height, dtype=dtype, eager=True) for field, dtype in FIELDS.items()}
    tidied = {field: _tidied(keys, cells[field], field) for field in _NOTATIONS if field in cells}
    return [values.alias(field) for field, values in (absent | cells | tidied).items()]


def _column_of(table: PlannerTable, field: str) -> str | None:
    """An ERP's `Stopped` or `Cost` may hold a yes or a class. Under our own titles, that is a fault."""
    try:
        column = table.take(field, *_TITLES[field].split(", "))
    except ShelfcastError:
        if field == "price":  # a list in several currencies is still good for all else, and a note names the columns
            return None
        raise
    if column is not None and squashed(column) != squashed(field) and table.text(column).count():
        trial = PlannerTable(table.table, table.account.options)
        if not _values(trial, column, field).count():
            del table.taken[column]
            return None
    return column


def _values(table: PlannerTable, column: str, field: str) -> pl.Series:
    if field == "price":
        return _prices(table, column)
    if FIELDS[field] == pl.Boolean:
        return table.text(column).str.to_lowercase().is_in(["yes", "y", "true", "x", "1"])
    if FIELDS[field] == pl.Date:
        return table.dates(column)
    return table.numbers(column, least=0) if FIELDS[field] == pl.Float64 else table.text(column)


def _prices(table: PlannerTable, column: str) -> pl.Series:
    """Item lists have prices such as `on request`. Few orders depend on a price, so those do not refuse the file."""
    prices = PlannerTable(table.table, table.account.options).numbers(column)
    prices = prices.set((prices < 0).fill_null(False), None)
    if len(unread := table.table.rows.filter(prices.is_null() & table.text(column).is_not_null())):
        table.note(f"Under {quoted(column)}, {counted(len(unread), 'row')} ({some(unread)}) have no usable price.")
    return prices


def _notation_cells(table: PlannerTable) -> dict[str, pl.Series]:
    """A unit in a title, as in `Lead time (days)`, holds for the bare numbers below it."""
    found = {}
    for column, title in table.table.titles.items():
        if match := _NOTATION_TITLE.fullmatch("_".join(re.findall(r"[^\W_]+", title.lower()))):
            field = next(field for field in _NOTATIONS if field.startswith(match[1] or match[2] or match[3]))
            if field in found:
                raise ShelfcastError(f"It has several columns for {field}. Keep one of them.")
            cells, table.taken[column] = table.text(column), field
            found[field] = cells.str.replace(r"^[\d.,]+$", f"${{0}}{match['unit'][0]}") if match["unit"] else cells
    return found


def _tidied(keys: pl.DataFrame, cells: pl.Series, field: str) -> pl.Series:
    tidy = {}
    for position in cells.arg_unique():
        if (cell := cells[position]) is not None:
            try:
                tidy[cell] = str(_NOTATIONS[field](cell))
            except ValueError as error:
                row = keys.row(position, named=True)
                raise ShelfcastError(f"In row {row['row']}, for {described(row)}: {error}") from None
    return cells.replace(tidy)
