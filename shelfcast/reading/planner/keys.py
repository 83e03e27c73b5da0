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
    best = max(filled or titled, key=lambda column: held[column], default=None)
    # An item that is yet to be launched is not in the sales, while the one that it is compared with is.
    is_sure = best is not None and ranks[best] <= LIKELY and _has_launches(table)
    if key != "line":
        others = _untitled(table, key, [column for column in table.unused() if column not in ranks], is_sure)
        if others and max(others.values()) > held.get(best or "", 0):
            return max(others, key=lambda column: others[column])
    # A brand beside the item only describes it. Alone it is a key, lest its rows be taken to mean everything.
    is_description = key == "line" and has_other and best is not None and not held[best] and ranks[best] >= 0
    return None if is_description else best


def _is_shelf(table: "PlannerTable", column: str) -> bool:
    """A list of items may say where each lies. As a key, that would keep its terms from the item."""
    item = table.key_columns.get("item")
    if not (item and table.has_sales) or _held(table, column, "location")[0]:
        return False
    is_launch = len(table.names_of("location")) > 0 and _has_launches(table)
    return not is_launch and table.text(item).drop_nulls().is_unique().all()


def _has_launches(table: "PlannerTable") -> bool:
    return table.kind == "items" and any(fit(field, title) for field in LAUNCH_FIELDS for title in table.table.filled)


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
    return int(cells.is_in(known.implode()).sum()) + len(respellings(cells, known)), len(cells)


def _untitled(table: "PlannerTable", key: str, columns: list[str], is_sure: bool) -> dict[str, int]:
    """Columns whose titles say nothing, with how many names they hold. Figures meet numbered names by chance."""
    found = {}
    for column in columns:
        meaning, is_code = meaning_of(column), bool(_CODE_TITLE.fullmatch(plain_words(column)) or names_a_code(column))
        is_other = meaning is not None and meaning.whole and meaning.field not in (key, "other")
        is_figures = table.table.holds_numbers(column) and not is_code and table.table.position(column) > 0
        if is_other or is_figures or is_field(column) or (is_sure and not _CODE_TITLE.fullmatch(plain_words(column))):
            continue
        held, count = _held(table, column, key)
        if held > min(count, len(table.names_of(key))) / 2 or (held and is_code and key == "item"):
            found[column] = held
    return found


def known_names(series: pl.DataFrame | None, key: str) -> pl.Series:
    return pl.Series(dtype=pl.String) if series is None else series[key].drop_nulls().unique().cast(pl.String)
