"""Tables that hold more than sales: other measures in columns of their own, or in rows marked by a column."""

import re
import shlex
from collections.abc import Collection

import polars as pl

from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.pipeline.core.questions import QuestionError
from shelfcast.reading.account import Account
from shelfcast.reading.asking import column_answer
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.files.grid import names
from shelfcast.reading.language import words
from shelfcast.reading.language.vocabulary import beside_total, folded, is_derived, meaning_of, squashed

MOST_KINDS = 60
ALL_FIGURES = "sales"
"""Stands for the quantity in `--map` where periods or items are the columns, and no title names a measure."""


def is_measure(label: str) -> bool:
    meaning = meaning_of(label)
    return meaning is not None and meaning.field in ("quantity", "other")


def given_measure(measures: Collection[str], account: Account) -> str | None:
    title = account.options.columns.get("quantity") or account.remembered.get("quantity") or ""
    return next((measure for measure in measures if title and squashed(measure) == squashed(title)), None)


def choose_measure(measures: Collection[str], account: Account) -> str:
    """The one that holds the sales, among such as `QTY` and `PROMO`."""
    if not any(measures) and account.options.columns.get("quantity") == ALL_FIGURES:
        return ""
    chosen = given_measure(measures, account)
    if chosen is None:
        ranks = {
            each: meaning.rank for each in measures if (meaning := meaning_of(each)) and meaning.field == "quantity"
        }
        likely = [measure for measure, rank in ranks.items() if rank == min(ranks.values())] or list(measures)
        if len(likely) > 1 or (account.options.columns.get("quantity") and not account.columns.get("quantity")):
            answers = [column_answer("quantity", measure) for measure in dict.fromkeys([*likely, *measures])]
            text = f"It holds several measures: {some_names(measures)}. Name the sales, as in {answers[0].flag}."
            raise QuestionError(text, answers)
        chosen = likely[0]
    else:
        account.columns["quantity"] = chosen
    if others := [measure for measure in measures if measure != chosen]:
        account.notes.append(f"The sales are the figures marked {quoted(chosen)}, not {some_names(others)}.")
    return chosen


def sales_kinds(kinds: list[str], account: Account, may_be_measures: bool) -> list[str]:
    """Which of some labels mark the sales, as `Actual` does beside `Budget`. Empty if they are just names."""
    actual = [kind for kind in kinds if re.fullmatch(words.ACTUAL, folded(kind))]
    derived = list(filter(is_derived, kinds))
    if actual and derived and len(actual + derived) > len(kinds) / 2:
        account.notes.append(f"The sales are the figures marked {some_names(actual)}, not {some_names(derived)}.")
        return actual
    return [choose_measure(kinds, account)] if may_be_measures and all(map(is_measure, kinds)) else []


def keep_sales_rows(columns: Columns) -> None:
    """Leave out rows that an unused column marks as another measure, or as adjusted or planned figures."""
    for column, kinds in kinds_in_unused(columns).items():
        account, table = columns.account, columns.table
        kept = sales_kinds(kinds, account, may_be_measures=False)
        if not kept and _names_measures(columns, column, kinds):
            kept = [choose_measure(kinds, account)]
        if kept:
            columns.table = table.where(names(table.cells[column]).is_in(kept).fill_null(True))
            columns.candidates.remove(column)


def kinds_in_unused(columns: Columns) -> dict[str, list[str]]:
    """The few values of each unused column of words."""
    table = columns.table
    few = [column for column in columns.unused() if len(set(table.samples[column])) <= MOST_KINDS]
    found = {
        column: names(table.cells[column]).unique(maintain_order=True).drop_nulls()
        for column in few
        if not table.holds_numbers(column)
    }
    return {column: kinds.to_list() for column, kinds in found.items() if 1 < len(kinds) <= MOST_KINDS}


def totalled_columns(columns: Columns) -> list[pl.Series]:
    """Unused columns with a value such as `Total`: their rows are added up, so that one must be seen first."""
    kinds = kinds_in_unused(columns)
    marked = [column for column in kinds if any(beside_total(kind) is not None for kind in kinds[column])]
    return [names(columns.table.cells[column]).alias(f"unused {number}") for number, column in enumerate(marked)]


def note_unused(columns: Columns) -> None:
    columns.account.unused = [*columns.unused(), *columns.account.measures]
    if unused := columns.unused():
        columns.account.how_read.append(f"Not used: {some_names(unused, 8)}.")
    for column, kinds in kinds_in_unused(columns).items():
        if unsold := [kind for kind in kinds if re.fullmatch(words.RETURNED, folded(kind))]:
            drop = f"To leave them out, give --drop {shlex.quote(f'{column}={unsold[0]}')}."
            marked = f"Rows with {some_names(unsold)} in {quoted(column)}"
            columns.account.notes.append(f"{marked} count like any other, with the sign that they have. {drop}")
        item = columns.chosen.get("item")
        if item and squashed(column) in words.UNITS.split() and columns.count(item, column) > columns.count(item):
            mixed = f"An item has several units in {quoted(column)}, among {some_names(kinds)}"
            columns.account.notes.append(f"{mixed}. Its quantities are added up as they stand, not converted.")


def _names_measures(columns: Columns, column: str, kinds: list[str]) -> bool:
    """A column of units names measures only if the same series has rows in several of them."""
    if squashed(columns.table.titles[column]) not in words.MEASURES.split() and not all(map(is_measure, kinds)):
        return False
    cell = [each for name, each in columns.chosen.items() if each and name != "quantity"]
    return any(map(is_measure, kinds)) and bool(cell) and columns.count(*cell, column) >= 1.5 * columns.count(*cell)
