"""Which columns of periods hold sales, and the date of each."""

import re
from collections import Counter
from datetime import date

import polars as pl

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.phrases import some_names
from shelfcast.reading.account import Account
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.fields.dates import periods_of
from shelfcast.reading.fields.measures import choose_measure
from shelfcast.reading.fields.time_columns import at_one_grain
from shelfcast.reading.fields.undated import FIRST_YEAR, LAST_YEAR, OUT_OF_RANGE, mistyped
from shelfcast.reading.language.vocabulary import beside_total, squashed
from shelfcast.reading.tables.period_titles import PeriodTitle

_SOME_YEAR = 2020  # has 53 weeks
_SUMMARY = re.compile(r"(?i)\b(?:[qh][1-4]|fy|[qy]td)|%")


def sales_titles(columns: Columns) -> dict[str, PeriodTitle]:
    every = columns.table.cells.columns
    titles = {every[position]: title for position, title in columns.table.header.periods.items()}
    columns.candidates = [column for column in columns.candidates if column not in titles]
    counts = Counter(title.measure for title in titles.values())
    measures = [measure for measure in counts if beside_total(measure) != ""] or list(counts)
    if counts[""] == max(counts.values()) and "quantity" not in columns.account.options.columns:
        measures = [""]
    measure = choose_measure(measures, columns.account)
    if others := [column for column, title in titles.items() if title.measure not in measures]:
        columns.account.notes.append(f"Columns that are not read as sales: {some_names(others)}.")
    wanted = [other for other in counts if squashed(other) in map(squashed, columns.account.options.drivers)]
    for other in filter(measure.__ne__, counts):
        spelled = {title.period: column for column, title in titles.items() if title.measure == other}
        periods = periods_of(list(spelled), Account(columns.account.options, {})) if other in wanted else {}
        columns.account.measures[other] = "date", {str(each.start): spelled[cell] for cell, each in periods.items()}
    return {column: title for column, title in titles.items() if title.measure == measure}


def period_starts(columns: Columns, titles: dict[str, PeriodTitle]) -> tuple[dict[str, date], Grain]:
    spelled = {column: f"{_SOME_YEAR} " * title.lacks_year + title.period for column, title in titles.items()}
    lacks_year = any(title.lacks_year for title in titles.values())
    account = Account(columns.account.options, {}) if lacks_year else columns.account
    starts, grain, summaries = at_one_grain(periods_of(list(dict.fromkeys(spelled.values())), account))
    if summed := [column for column, period in spelled.items() if period in summaries]:
        columns.account.notes.append(f"Columns that sum up shorter periods were left out: {some_names(summed)}.")
    strays = mistyped(pl.Series(list(starts.values()), dtype=pl.Date))
    found = {column: starts[period] for column, period in spelled.items() if period in starts}
    odd = [column for column in titles if column not in summed and (column not in found or found[column] in strays)]
    if beyond := [column for column in odd if column in found and not FIRST_YEAR <= found[column].year <= LAST_YEAR]:
        raise ShelfcastError(f"{some_names(beyond)} cannot be a date: it is {OUT_OF_RANGE}. Mend the title.")
    if odd := odd or _misspelt(columns, list(found)):
        raise ShelfcastError(f"Among its periods, {some_names(odd)} cannot be a date like the others. Mend the title.")
    counts = Counter(found.values())
    if twice := [column for column, start in found.items() if counts[start] > 1]:
        raise ShelfcastError(f"Several columns stand for one period: {some_names(twice)}. Rename or delete the others.")
    return found, grain


def _misspelt(columns: Columns, periods: list[str]) -> list[str]:
    """Columns of numbers among the periods, or like them at either end, that are no period and no known summary."""
    table = columns.table
    first, last = table.position(periods[0]), table.position(periods[-1])

    def stands_with_them(column: str) -> bool:
        at = table.position(column)
        looks_alike = len(column) == len(periods[0]) and re.search(r"\d\d", column) is not None
        return first < at < last or (at in (first - 1, last + 1) and looks_alike)

    unknown = [column for column in columns.unused() if beside_total(column) is None and not columns.meaning(column)]
    return [
        each for each in unknown if stands_with_them(each) and table.holds_numbers(each) and not _SUMMARY.search(each)
    ]
