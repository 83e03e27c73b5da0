"""Which columns name the item, the location and the line: by what they hold, and then by their titles."""

import re
from typing import TYPE_CHECKING

import polars as pl

from shelfcast.reading.language.planner_fields import LAUNCH_FIELDS, is_field
from shelfcast.reading.language.titles import fit
from shelfcast.reading.language.vocabulary import LIKELY, POSSIBLE, meaning_of, names_a_code, plain_words, squashed
from shelfcast.reading.planner.codes import respellings

if TYPE_CHECKING:
    from shelfcast.reading.planner.table import PlannerTable

_CODE_TITLE = re.compile(r"no|nr|id|number|nummer|n|particulars|handle|row labels|column \d+")
_OTHER_TITLES = {
    "item": "particulars|row labels|product service|internal reference|msku",
    "location": "godown|whs code",
}
_OF_ANOTHER = re.compile(r"\b(?:alternat\w+|substitute|parent|old|previous|supplier|vendor|line|row|pos|position)\b")
_EXPORTS = ("stock", "open_orders", "customer_orders", "receipts", "items")
_NEARLY_ALL = 0.9


def key_column(table: "PlannerTable", key: str, has_other: bool) -> str | None:
    """`has_other` says that the rows have another key already."""
    if key in table.mapped:
        return table.mapped[key]
    ranks = {column: rank for column in table.free() if (rank := _rank(table, column, key)) is not None}
    titled = sorted(ranks, key=lambda column: ranks[column])
    if key == "location" and table.kind == "items":
        titled = [column for column in titled if not _is_shelf(table, column)]
    filled = [column for column in titled if column in table.table.filled]
    if table.names_of(key).is_empty():
        is_named = bool(titled) and (ranks[titled[0]] < 0 or not (has_other and key != "item" and table.has_sales))
        is_place = key == "location" and table.is_counts and bool(filled)
        return (filled or titled)[0] if is_named or is_place else None
    held: dict[str, int] = {}
    for column in titled:
        held[column], count = _held(table, column, key)
        if held[column] and held[column] >= _NEARLY_ALL * min(count, len(table.names_of(key))):
            return column
    own = [column for column in titled if ranks[column] < 0]  # it may well be empty: that means all
    best = max([*own, *filled] or titled, key=lambda column: held[column], default=None)
    is_sure = best is not None and ranks[best] <= LIKELY
    # An item that is yet to be launched is not in the sales, while the one that it is compared with is.
    if key != "line" and not (is_sure and (held[str(best)] or has_launches(table))):
        columns = [column for column in table.unused() if column not in ranks]
        others = _untitled(
            table, key, columns, allows_figures=key == "item" and table.kind in _EXPORTS, is_sure=is_sure
        )
        if others and max(others.values()) > held.get(best or "", 0):
            return max(others, key=lambda column: others[column])
    # A brand beside the item only describes it. Alone it is a key, lest its rows be taken to mean everything.
    is_description = key == "line" and has_other and best is not None and not held[best] and ranks[best] >= 0
    return None if is_description else best


def _is_shelf(table: "PlannerTable", column: str) -> bool:
    """A list of items may say where each lies. As a key, that would keep its terms from the item."""
    item = table.key_columns.get("item")
    if not (item and table.has_sales) or table.is_own_form or _held(table, column, "location")[0]:
        return False
    is_launch = len(table.names_of("location")) > 0 and has_launches(table)
    return not is_launch and table.text(item).drop_nulls().is_unique().all()


def has_launches(table: "PlannerTable") -> bool:
    return table.kind == "items" and any(fit(field, title) for field in LAUNCH_FIELDS for title in table.table.filled)


def may_add_names(table: "PlannerTable", key: str) -> bool:
    """Exports write `A-1 (Tea)`. In a planner's own list, that is another item."""
    return key == "item" and (table.is_counts or (table.kind == "items" and not has_launches(table)))


def _rank(table: "PlannerTable", column: str, key: str) -> int | None:
    """Negative for the key's own name, and for its title in the sales."""
    title = table.table.titles[column]
    for rank, wanted in enumerate((key, table.account.remembered.get(key)), -2):
        if wanted and squashed(re.sub(r"(?<=\w)\s*\(.*\)$", "", title)) == squashed(wanted):
            return rank
    if (meaning := meaning_of(title)) and meaning.field == key and meaning.whole:
        return meaning.rank
    return POSSIBLE if re.fullmatch(_OTHER_TITLES.get(key, "$^"), plain_words(title.rpartition("/")[2])) else None


def _held(table: "PlannerTable", column: str, key: str) -> tuple[int, int]:
    """How many of the sales' names a column holds, and how many names in all."""
    cells, known = table.text(column).drop_nulls().unique(), table.names_of(key)
    return int(cells.is_in(known.implode()).sum()) + len(respellings(cells, known, may_add_names(table, key))), len(
        cells
    )


def _untitled(
    table: "PlannerTable", key: str, columns: list[str], allows_figures: bool, is_sure: bool
) -> dict[str, int]:
    """Columns whose titles say nothing, with how many names they hold. `is_sure` says that another is titled so."""
    found = {}
    for column in columns:
        meaning, words = meaning_of(column), plain_words(column)
        is_code = bool(_CODE_TITLE.fullmatch(words) or names_a_code(column))
        is_other = meaning is not None and meaning.whole and meaning.field not in (key, "other")
        if is_other or is_field(column) or _OF_ANOTHER.search(words):
            continue
        if table.table.holds_numbers(column):  # figures meet numbered names by chance
            could_be_codes = allows_figures and (is_code or not table.table.position(column))
            if not could_be_codes or (is_sure and _is_small(table.text(column))):
                continue
        held, count = _held(table, column, key)
        if held > min(count, len(table.names_of(key))) / 2 or (held and is_code and key == "item"):
            found[column] = held
    return found


def _is_small(cells: pl.Series) -> bool:
    """As the numbers of rows are."""
    return (cells.cast(pl.Float64, strict=False) <= len(cells)).all()


def known_names(series: pl.DataFrame | None, key: str) -> pl.Series:
    return pl.Series(dtype=pl.String) if series is None else series[key].drop_nulls().unique().cast(pl.String)
