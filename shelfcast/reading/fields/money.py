"""Numbers that are not units: money, and the numbers of orders and vouchers."""

import re
from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.core.questions import Caution
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.files.grid import texts
from shelfcast.reading.language import order_words
from shelfcast.reading.language.vocabulary import names_a_code, words_in
from shelfcast.reading.tables.table import MOSTLY, RawTable

ENOUGH_ROWS = 8
PROBED_COLUMNS, PROBED_ROWS = 30, 2000
_CURRENCY = re.compile(r"(?i)[$€£¥₹]|usd|eur|gbp|chf|kr|zł")
_CENTS = re.compile(r"[.,]\d\d?(?:0{5,}\d+|9{5,}\d+)?\D*$")


def units_among(columns: Columns, likely: list[str]) -> list[str]:
    """Of columns titled like quantities, those left once money is ruled out."""
    table = columns.table
    rest = [column for column in likely if not _shows_money(table, column)] or likely
    counts = [column for column in rest if _says(order_words.COUNTS, column)]
    if len(counts) == 1 and all(_is_priced(table, counts[0], other) for other in rest if other not in counts):
        return counts
    return sorted(rest, key=lambda column: column not in counts)


def is_id(table: RawTable, column: str) -> bool:
    """By its title, or since it counts the rows off from a high number."""
    if names_a_code(column) or re.fullmatch(order_words.ORDER, " ".join(words_in(column))):
        return True
    first = texts(table.cells[column].head(PROBED_ROWS)).cast(pl.Int64, strict=False).drop_nulls().to_list()
    steps = {later - earlier for earlier, later in pairwise(first)}
    return len(set(first)) >= ENOUGH_ROWS and first[0] >= 1000 and steps <= {0, 1}


def note_if_not_units(columns: Columns, sources: Sequence[str]) -> None:
    table, account = columns.table, columns.account
    probed = [column for column in sources[:PROBED_COLUMNS] if table.samples[column]]
    marked = [column for column in probed if _shows_money(table, column)]
    is_column = columns.chosen.get("quantity") in sources
    if is_column and probed and not _says(order_words.COUNTS, probed[0]) and _has_cents(table, probed[0]):
        marked = probed
    if not is_column and len(marked) <= len(probed) / 2:
        above = [cell for row in table.grid.head[: table.header.end] for cell in row[:1] if cell]
        marked = [title for title in (account.columns.get("quantity", ""), *above) if _says(order_words.MONEY, title)]
    if marked:
        counts = [column for column in columns.unused() if table.holds_numbers(column) and not is_id(table, column)]
        others = f" (it also has numbers in {some_names(counts, 3)})" if counts else ""
        account.notes.append(
            Caution(
                f"The figures under {some_names(marked, 2)} look like money, not units. If so, the forecasts and the "
                f"stock are in money too. To plan units, name their column with --map quantity=COLUMN{others}."
            )
        )
    elif is_column and names_a_code(sources[0]) and not _says(order_words.COUNTS, sources[0]):
        text = f"{quoted(sources[0])} is titled like a code, yet is added up as units. Check --map quantity."
        account.notes.append(Caution(text))


def _says(pattern: str, title: str) -> bool:
    signs = "".join(re.findall("[$€£¥₹]", title))
    return re.search(pattern, " ".join(words_in(title)) + signs) is not None


def _shows_money(table: RawTable, column: str) -> bool:
    sample = table.samples[column]
    is_titled = _says(order_words.MONEY, column) and not _says(order_words.COUNTS, column)
    return is_titled or sum(bool(_CURRENCY.search(cell)) for cell in sample) > len(sample) / 2


def _has_cents(table: RawTable, column: str) -> bool:
    """Weights and volumes tend to have one decimal, or three."""
    sample = table.samples[column]
    decimals = [cell for cell in sample if re.search(r"[.,]\d", cell)]
    cents = [cell for cell in decimals if _CENTS.search(cell)]
    two_places = sum(bool(re.search(r"[.,]\d[1-9]", cell)) for cell in cents)
    return len(sample) >= ENOUGH_ROWS and two_places >= len(sample) / 4 and len(cents) >= MOSTLY * len(decimals)


def _is_priced(table: RawTable, count: str, other: str) -> bool:
    """The other column has decimals beside whole counts, or is steadily a multiple of them."""
    if _has_decimals(table, other) and not _has_decimals(table, count):
        return True
    cells = table.cells.head(PROBED_ROWS)
    units, value = (
        texts(cells[name]).str.replace_all(",", "").cast(pl.Float64, strict=False) for name in (count, other)
    )
    price = (value / units).filter(units != 0).drop_nulls()
    return len(price) >= ENOUGH_ROWS and (price >= 1.5).sum() >= 0.8 * len(price)


def _has_decimals(table: RawTable, column: str) -> bool:
    return any(_CENTS.search(cell) and not re.search(r"[.,]0$", cell) for cell in table.samples[column])
