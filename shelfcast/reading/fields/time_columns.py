"""The date of each row, from one column or from a year beside a quarter, month, week or day."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Dates
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.grains import GRAINS, Grain
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.reading.fields.columns import Columns
from shelfcast.reading.fields.dates import periods_of
from shelfcast.reading.fields.fiscal import names_fiscal
from shelfcast.reading.files.grid import SLICE, by_spelling, texts
from shelfcast.reading.files.limits import MOST_DATE_SPELLINGS
from shelfcast.reading.language.spellings import TIME, Period, month_names, parts_of
from shelfcast.reading.language.vocabulary import TIME_FIELDS, meaning_of
from shelfcast.reading.tables.numbered_periods import HINT, dated_numbers
from shelfcast.reading.tables.table import MOSTLY, RawTable

YEAR_PARTS: tuple[Grain, ...] = ("week", "month", "quarter")


@dataclass(frozen=True)
class RowDates:
    written: pl.Series
    dates: pl.Series
    """Null where the cell is empty or unreadable, or its period is longer than the others."""
    grain: Grain = "day"
    summaries: tuple[str, ...] = ()
    """Spellings of longer periods that sum up the others, such as a year among its months."""


def choose_time(columns: Columns) -> list[str]:
    """The columns that date a row."""
    chosen, table = columns.chosen, columns.table
    if not any(map(chosen.get, TIME_FIELDS)) and not columns.recognise("date", table.holds_dates):
        _recognise_whole_dates(columns)
    if not chosen.get("date") and not columns.recognise("year", table.holds_dates):
        chosen["date"] = _unnamed_date(columns)
    if (column := chosen.get("date")) and not table.holds_dates(column) and columns.recognise("year"):
        chosen["month"] = chosen.pop("date")
    elif column and _holds_years(table, column):
        chosen["year"] = chosen.pop("date")
    if chosen.get("date"):
        columns.chosen = {name: column for name, column in chosen.items() if name not in TIME_FIELDS[1:]}
    else:
        _recognise_parts(columns)
    return [column for name in TIME_FIELDS if (column := columns.chosen.get(name))]


def holds_part(table: RawTable, column: str, part: Grain) -> bool:
    sample = set(table.samples[column])
    fewest = 1 if (meaning := meaning_of(table.titles[column])) and meaning.field in TIME_FIELDS else 3
    return len(parts_of(sample, part)) >= max(MOSTLY * len(sample), fewest)


def read_dates(columns: Columns) -> RowDates:
    chosen = {name: columns.chosen[name] for name in TIME_FIELDS if columns.chosen.get(name)}
    first = next(iter(chosen.values()))
    cells = columns.table.cells[first]
    if cells.dtype == pl.Date:
        return RowDates(cells, cells)
    written = _joined_parts(columns, chosen) if len(chosen) > 1 else _without_times(cells)
    distinct = written.unique(maintain_order=True).drop_nulls().cast(pl.String)
    meaning = columns.meaning(first)
    weeks = "week" in chosen or "week" in first.lower() or bool(meaning and meaning.field == "week")
    spelled = distinct.to_list() if len(distinct) <= MOST_DATE_SPELLINGS else []
    is_fiscal = names_fiscal(*chosen.values()) or (len(chosen) == 2 and _counts_periods(columns.table, chosen))
    periods = _numbered(spelled, first, columns) or periods_of(spelled, columns.account, weeks, is_fiscal)
    if not periods and len(distinct):
        raise ShelfcastError(
            f"The column {quoted(first)} holds no dates: it starts with {quoted(distinct[0])}. Periods need a year, "
            "as in 2024-01-31, 2024-01 or 2024-W05. Name the column with --map date=COLUMN, or --map year=COLUMN. "
            + HINT
        )
    starts, grain, summaries = at_one_grain(periods)
    dates = by_spelling(written, lambda cells: pl.Series([starts.get(cell) for cell in cells], dtype=pl.Date))
    return RowDates(written, dates, grain, summaries)


def _counts_periods(table: RawTable, chosen: dict[str, str]) -> bool:
    """`P01` beside a year, or any part beside `FY24`."""
    return any(re.match(r"(?i)(?:fy|p|period)\W*\d", cell) for each in chosen.values() for cell in table.samples[each])


def _numbered(cells: list[str], column: str, columns: Columns) -> dict[str, Period]:
    account = columns.account
    if not (account.options.first_period or "first_period" in account.habits):
        return {}
    return {cell: Period(date.fromisoformat(day), "day") for cell, day in dated_numbers(cells, column, account).items()}


def at_one_grain(periods: dict[str, Period]) -> tuple[dict[str, date], Grain, tuple[str, ...]]:
    """The start of each period at the usual grain, that grain, and the longer periods that hold some of them."""
    days = [period.start for period in periods.values() if period.grain == "day"]
    counts = Counter(period.grain for period in periods.values())
    if counts["month"] and len({(day.year, day.month) for day in days}) == len(set(days)):  # months, spelled two ways
        periods = {cell: Period(each.start, "month") if each.grain == "day" else each for cell, each in periods.items()}
        counts["month"] += counts.pop("day", 0)
    grain = max(GRAINS, key=lambda grain: counts[grain])
    starts = {cell: period.start for cell, period in periods.items() if period.grain == grain}
    known = np.array(list(starts.values()), dtype="datetime64[D]")
    summaries = tuple(
        cell
        for cell, period in periods.items()
        if GRAINS[period.grain].days > GRAINS[grain].days and _holds_any(period, known)
    )
    return starts, grain, summaries


def _holds_any(period: Period, starts: Dates) -> bool:
    offsets = (starts - np.datetime64(period.start)).astype(np.int64)
    return bool(((offsets >= 0) & (offsets < GRAINS[period.grain].days - 2)).any())


def _recognise_whole_dates(columns: Columns) -> None:
    for name in TIME_FIELDS[1:-1]:
        if likely := columns.named_for(name, columns.table.holds_dates):
            columns.take("date", columns.only("date", likely))
            return


def _unnamed_date(columns: Columns) -> str:
    """Failing any dates, a column named for them, so that the message can show what it holds."""
    table = columns.table
    if given := [column for name in TIME_FIELDS if (column := columns.chosen.get(name))]:
        return given[0]
    dated = [column for column in columns.unused() if table.holds_dates(column, named=False)]
    written_out = [column for column in dated if not table.holds_numbers(column)]
    if likely := written_out or [column for column in dated[:1] if not columns.meaning(column)]:
        return columns.only("date", likely)
    if named := [column for name in TIME_FIELDS for column in columns.named_for(name)]:
        return named[0]
    raise ShelfcastError(f"{columns.ask('date', [])} {HINT}")


def _holds_years(table: RawTable, column: str) -> bool:
    sample = [cell for cell in table.samples[column] if cell[0].isdigit()]
    return bool(sample) and all(len(cell) == 4 and cell.isdecimal() for cell in sample)


def _recognise_parts(columns: Columns) -> None:
    chosen, table = columns.chosen, columns.table
    by_month = not chosen.keys() & {"week", "quarter"} and (chosen.get("month") or columns.named_for("month"))
    if by_month and columns.recognise("day", partial(holds_part, table, part="day")):
        columns.recognise("month")
    for part in YEAR_PARTS:
        if not any(map(chosen.get, YEAR_PARTS)):
            columns.recognise(part, partial(holds_part, table, part=part))
    if not any(map(chosen.get, YEAR_PARTS)):
        _find_unnamed_part(columns)


def _find_unnamed_part(columns: Columns) -> None:
    """`Period` beside `Year`, or a column with no title, may hold the month or the quarter."""
    table = columns.table
    named = columns.named_for("date")
    worded = [column for column in columns.unused() if not columns.meaning(column) and not table.holds_numbers(column)]
    for column in named + worded:
        for part in YEAR_PARTS[1:]:
            if holds_part(table, column, part):
                columns.chosen[part] = column
                return
    if named := named + [column for part in YEAR_PARTS for column in columns.named_for(part)]:
        raise ShelfcastError(f"Say what {quoted(named[0])} counts, with --map month=, quarter= or week=COLUMN.")


def _without_times(cells: pl.Series) -> pl.Series:
    """Only the day as written counts, so no time zone can move a sale."""

    def days(spelled: pl.Series) -> pl.Series:
        text = texts(spelled)
        is_iso = text.str.contains(r"^\d{4}-\d\d-\d\d[T ]\d\d:").all()
        return (text.str.head(10) if is_iso else text.str.replace(TIME, "$1")).cast(pl.Categorical)

    if cells.dtype != pl.String:
        return by_spelling(cells, days)
    return pl.concat([days(cells.slice(first, SLICE)) for first in range(0, len(cells) + 1, SLICE)])


def _joined_parts(columns: Columns, chosen: dict[str, str]) -> pl.Series:
    """Year and part in one spelling, such as `2024 M3`."""

    def numbered(form: Grain, letter: str) -> pl.Series:
        def convert(spelled: pl.Series) -> pl.Series:
            cells = texts(spelled).to_list()
            parts = parts_of(filter(None, cells), form)
            spelled_anew = {cell: f"{letter}{number}" for cell, number in parts.items()}
            if is_fiscal and form == "month":
                spelled_anew |= {cell: f" {name}" for cell, name in month_names(parts).items()}
            return pl.Series([spelled_anew.get(cell, cell and f" {cell}") for cell in cells], dtype=pl.String)

        return by_spelling(columns.table.cells[chosen[form]], convert)

    year = by_spelling(columns.table.cells[chosen["year"]], lambda cells: texts(cells).str.strip_suffix(".0"))
    is_fiscal = "day" not in chosen and (names_fiscal(chosen["year"]) or _counts_periods(columns.table, chosen))
    if is_fiscal:
        year = by_spelling(year, lambda cells: texts(cells).str.replace(r"^(\d+)$", "FY$1"))
    if "day" in chosen and "month" in chosen:
        parts = [numbered("month", "-"), numbered("day", "-")]
    elif form := next((form for form in YEAR_PARTS if form in chosen), None):
        parts = [numbered(form, f" {form[0].upper()}")]
    else:
        raise columns.ask("month", [])
    return pl.select(pl.concat_str(year, *parts, ignore_nulls=True).replace("", None).cast(pl.Categorical)).to_series()
