"""Which columns are drivers, and what their cells mean: a number, a flag or a label."""

import re
from collections.abc import Mapping

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import counted, quoted
from shelfcast.pipeline.drivers.values import (
    BASELINE,
    CANNIBALISATION,
    IGNORE,
    IN_STOCK,
    OPEN,
    PRICE,
    REFINEMENT,
    REGULAR_PRICE,
)
from shelfcast.reading.files.grid import by_spelling, texts
from shelfcast.reading.language.vocabulary import MISSING, meaning_of, squashed
from shelfcast.reading.planner.table import PlannerTable

CELLS = {"driver": pl.String(), "value": pl.Float64(), "label": pl.String()}
STATES = (OPEN, IN_STOCK, IGNORE)
_OPPOSITES = {"closed": OPEN, "out_of_stock": IN_STOCK}
_TITLES = {
    REGULAR_PRICE: "base price, list price, normal price, full price, reg price, normalpreis, listenpreis",
    PRICE: "shelf price, unit price, selling price, sell price, sales price, retail price, net price, promo price, "
    "avg price, average price, preis, verkaufspreis, prix, precio, prezzo",
    OPEN: "is open, store open, shop open",
    "closed": "is closed, store closed, shop closed",
    IN_STOCK: "is in stock, availability",
    "out_of_stock": "stockout, oos, sold out",
    IGNORE: "ignored, exclude, excluded",
}
_YES = ["yes", "y", "true", "t", "x", "on", "ja", "j", "wahr", "oui", "vrai", "si", "sí", "sim", "✓", "1", "1.0"]
_NO = ["no", "n", "false", "f", "off", "none", "nein", "falsch", "non", "faux", "não", "0", "0.0"]
_ERRORS = ["#div/0!", "#value!", "#num!", "inf", "-inf", "infinity"]  # of revenue over no units
_NOT_DRIVERS = re.compile(
    r"(notes?|comments?|remarks?|reason|description|(item|product)(name|description)|author|id|index|column\d+|"
    r"unnamed\d+|revenue|turnover|sales(value|amount)?|units?(sold)?|qty|quantity|volume|demand|customers)"
)
_LIKELY = re.compile(r"promo|discount|deal|offer|campaign|feature|display|markdown|holiday|aktion|rabatt|event")


def is_likely_driver(title: str) -> bool:
    reserved = {squashed(each) for field, titles in _TITLES.items() for each in (field, *titles.split(", "))}
    return squashed(title) in reserved or bool(_LIKELY.search(squashed(title))) or squashed(title).startswith(PRICE)


def take_reserved(table: PlannerTable) -> dict[str, str]:
    """By driver: its column."""
    found = {field: table.take(field, *titles.split(", ")) for field, titles in _TITLES.items()}
    for opposite, state in _OPPOSITES.items():
        if found[opposite] and found[state]:
            raise ShelfcastError(f"It has both {quoted(found[state])} and {quoted(found[opposite])}. Keep one of them.")
    return {field: column for field, column in found.items() if column}


def take_the_rest(table: PlannerTable, all_asked_for: bool = False) -> dict[str, str]:
    """Remarks are no drivers, and neither are the sales themselves, which would give the answer away."""
    found = {}
    for column in table.unused():
        meaning = meaning_of(column)
        is_date = meaning is not None and meaning.whole and meaning.field in ("date", "year", "month", "week")
        if all_asked_for or not (_NOT_DRIVERS.fullmatch(squashed(column)) or is_date):
            name = f"{column} (driver)" if column.lower() in (BASELINE, CANNIBALISATION, REFINEMENT) else column
            found[name], table.taken[column] = column, name
    return found


def read_cells(table: PlannerTable, rows: pl.DataFrame, columns: Mapping[str, str]) -> pl.DataFrame:
    """`rows` once for each driver, with `CELLS`. An empty cell stays where it may show that a row was given."""
    parts = []
    for driver, column in columns.items():
        value, label = _cells(table, column, may_be_label=driver not in _TITLES)
        if driver in (*STATES, *_OPPOSITES):
            table.reject((value < 0) | (value > 1), "{} is not between 0 and 1", column)
            value = 1 - value if driver in _OPPOSITES else value
        elif driver in (PRICE, REGULAR_PRICE) and (free := int((value <= 0).sum())):
            table.note(f"Zero or less, and taken as unknown: {counted(free, 'cell')} of {quoted(column)}.")
            value = value.set((value <= 0).fill_null(False), None)
        cells = rows.with_columns(driver=pl.lit(_OPPOSITES.get(driver, driver)), value=value, label=label)
        parts.append(cells.drop_nulls("value") if driver in _TITLES else cells)
    return pl.concat(parts)


def _cells(table: PlannerTable, column: str, may_be_label: bool) -> tuple[pl.Series, pl.Series]:
    cells, no_label = table.table.cells[column], table.text(None)
    if cells.dtype.is_numeric() or cells.dtype == pl.Boolean:
        numbers = cells.cast(pl.Float64)
        return numbers.set((~numbers.is_finite() | (numbers.abs() > 1e15)).fill_null(False), None), no_label
    words = by_spelling(cells, lambda distinct: texts(distinct).str.to_lowercase())
    flag = words.replace_strict(
        dict.fromkeys(_YES, 1.0) | dict.fromkeys(_NO, 0.0), default=None, return_dtype=pl.Float64
    )
    is_other = (flag.is_null() & ~words.is_in([*MISSING, *_ERRORS])).fill_null(False)
    if not is_other.any():
        return flag, no_label
    bare = by_spelling(cells, lambda distinct: texts(distinct).str.replace(r"\s*%$", "")).alias(column)
    others = table.table.with_column(bare).where(is_other)
    if may_be_label and not others.holds_numbers(column):
        return flag.set(is_other, 1.0), table.text(column).set(~is_other, None)
    rest = PlannerTable(others, table.account.options)
    rest.account = table.account
    scale = 1 + 99 * words.filter(is_other).str.ends_with("%").cast(pl.Float64)
    return flag.scatter(is_other.arg_true(), rest.numbers(column) / scale), no_label
