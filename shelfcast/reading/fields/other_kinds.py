"""Counts of stock and lists of open orders that are given as sales. Their names, titles and shape give them away."""

import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import NamedTuple

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.core.questions import QuestionError
from shelfcast.reading.asking import column_answer
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.fields.measures import ALL_FIGURES
from shelfcast.reading.language.vocabulary import POSSIBLE, words_in

SALES_DESPITE = "sales_despite"
"""The habit that holds the doubt which the user has answered."""


def _words(listed: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{listed})\b")


_STOCK = _words(
    r"stocks?|stock ?(?:take|count|list|levels?)|inventory|inventories|on ?hand|soh|qoh|cycle count"
    r"|\w*bestand|bestandsliste|bestande|inventur|inventaire|inventario|existencias"
    r"|giacenz[ae]|voorraad|estoque|lagersaldo"
)
_LEVEL = _words(rf"{_STOCK.pattern}|available|unrestricted|closing|balance")
_BESIDE_STOCK = _words(
    r"bin|on order|reorder|safety stock|allocated|reserved|committed|counted|count date|snapshot|as of|as at|stichtag"
    r"|(?:stock|inventory) (?:date|value)"
)
_NO_LEVEL = _words(r"code|item|id|no|number|name|date|value|status|unit|location|type|group|out|safety")
_SOLD = _words(
    r"sales?|sold|sell\w*|demand|usage|consum\w+|issue[sd]|movements?|transactions?|shipments?|shipped|invoice\w*"
    r"|customer|client|\w*absatz|verkauf\w*|verbrauch|kunde|ventes?|ventas?|vend(?:as|ite)|verkoop"
)
_ORDERS = _words(
    r"(?:open|outstanding|pending|purchase|supplier|vendor) ?orders?|(?:open|outstanding) pos?|on order"
    r"|po (?:list|lines)|inbound|incoming|offene bestellungen|commandes? fournisseurs?|ordenes de compra|inkooporders?"
)
_OPEN = _words(
    r"(?:open|outstanding|remaining|pending) (?:qty|quantity)|(?:qty|quantity) (?:open|outstanding|remaining|due)"
    r"|on order|to receive|offene menge"
)
_DUE = _words(r"due|eta|expected|promised|arrival|arrives|deliver by|liefertermin")
_PURCHASE, _SUPPLIER = _words(r"po|purchase order|purchasing doc\w*"), _words(r"supplier|vendor|lieferant|fournisseur")


class Doubt(NamedTuple):
    kind: str
    flag: str
    evidence: str

    def __str__(self) -> str:
        folder = self.flag.removeprefix("--").replace("-", "_")
        return (
            f"It looks like {self.kind}, not sales: {self.evidence}. "
            f"If so, give it with {self.flag}, or put it in inbox/{folder}/."
        )

    def question(self, quantity: str) -> QuestionError:
        answer = column_answer("quantity", quantity)
        return QuestionError(f"{self} If these are sales, say so with {answer.flag}.", [answer])


def stock_doubt(evidence: str) -> Doubt:
    return Doubt("a count of stock", "--stock", evidence)


def speaks_of_sales(title: str) -> bool:
    return _says(_SOLD, title)


def quantity_title(chosen: dict[str, str]) -> str:
    return chosen.get("quantity", ALL_FIGURES)


def check_are_sales(name: str, columns: Columns, rows: pl.DataFrame) -> None:
    """Asks, unless the user has named the quantity, now or for the same doubt before."""
    account = columns.account
    is_count = rows["date"].n_unique() == 1 or (len(rows) > 1 and rows.select(SERIES_KEYS).n_unique() == len(rows))
    doubts = [*_of_orders(name, columns), *(_of_stock(name, columns) if is_count else ())]
    if not doubts:
        if (named := _named(_STOCK, name, columns)) and not _titled(_SOLD, columns):
            account.notes.append(f"It is a history, and so taken for sales, though {named}.")
        return
    answered = re.sub(r"[\W\d_]+", " ", doubts[0].evidence)
    if "quantity" not in account.options.columns and account.habits.get(SALES_DESPITE) != answered:
        raise doubts[0].question(quantity_title(columns.chosen))
    account.learnt[SALES_DESPITE] = answered
    account.notes.append(f"It is taken for sales, as --map quantity has said, though {doubts[0].evidence}.")


def with_other_kind(error: ShelfcastError, name: str, columns: Columns) -> ShelfcastError:
    """Why a file cannot be read as sales, with what else it seems to be."""
    levels = _levels(columns) or _titled(_OPEN, columns)
    doubt = next(_of_orders(name, columns), None) or next(_of_stock(name, columns), None)
    if doubt is None or "quantity" in columns.account.options.columns:
        return error
    if (
        levels
        and "date" in columns.chosen
        and "quantity" not in columns.chosen
        and not isinstance(error, QuestionError)
    ):
        return doubt.question(levels[0])
    error.args = (f"{error}\n  {doubt}",)
    return error


def _of_stock(name: str, columns: Columns) -> Iterator[Doubt]:
    """Beside a column of stock, one of quantities is the sales."""
    quantity, levels = columns.chosen.get("quantity"), _levels(columns)
    if quantity and _says(_SOLD, quantity):
        return
    likely = [
        column
        for column in columns.table.filled
        if (meaning := columns.meaning(column)) and meaning.field == "quantity" and meaning.rank < POSSIBLE
    ]
    is_known = bool(likely) or (quantity is not None and quantity == columns.account.remembered.get("quantity"))
    if named := _named(_STOCK, name, columns):
        yield stock_doubt(named)
    elif levels and not is_known and not columns.table.header.periods:
        yield stock_doubt(f"it has {some_names(levels, 2)}, and no column of units sold")
    elif not levels and (beside := _titled(_BESIDE_STOCK, columns)) and not _titled(_SOLD, columns):
        yield stock_doubt(f"it has {some_names(beside, 3)}, and nothing of sales")


def _of_orders(name: str, columns: Columns) -> Iterator[Doubt]:
    """Sales may name a supplier or a customer's purchase order too, so one such title is not enough."""
    if _titled(_SOLD, columns):
        return
    due, unreceived = _titled(_DUE, columns), _titled(_OPEN, columns)
    signs = [each[0] for each in (due, unreceived, _titled(_PURCHASE, columns), _titled(_SUPPLIER, columns)) if each]
    is_read = columns.chosen.get("date") in due or columns.chosen.get("quantity") in unreceived
    evidence = _named(_ORDERS, name, columns)
    if not evidence and (is_read or (len(signs) > 1 and not _levels(columns))):
        evidence = f"it has {some_names(signs)}"
    if evidence:
        yield Doubt("a list of open orders", "--open-orders", evidence)


def _named(kind: re.Pattern[str], name: str, columns: Columns) -> str | None:
    """By the file's name, its sheet's, or a heading above the table, unless one of them speaks of sales."""
    table = columns.table
    above = [cell for row in table.grid.head[: max(table.header.end - 1, 0)] for cell in row[:1] if cell]
    labels = {PurePath(name).stem: "it is named", **dict.fromkeys(above, "it is headed")}
    labels |= dict.fromkeys(re.findall(r"^sheet .(.*).$", table.grid.format), "its sheet is named")
    if any(_says(_SOLD, label) for label in labels):
        return None
    return next((f"{how} {quoted(label)}" for label, how in labels.items() if _says(kind, label)), None)


def _levels(columns: Columns) -> list[str]:
    titled = (column for column in _titled(_LEVEL, columns) if not _says(_NO_LEVEL, column))
    return [column for column in titled if columns.table.holds_numbers(column) and column != columns.chosen.get("item")]


def _titled(words: re.Pattern[str], columns: Columns) -> list[str]:
    return [column for column in columns.table.filled if _says(words, columns.table.titles[column])]


def _says(words: re.Pattern[str], text: str) -> bool:
    return words.search(" ".join(words_in(re.sub(r"\d+", " ", text)))) is not None
