"""The date of each row, from one column or from a year beside a quarter, month, week or day."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from pipeline.errors import ShelfcastError
from pipeline.grains import GRAINS, Grain
from pipeline.sales.phrases import quoted
from warehouse.reading.columns import Columns
from warehouse.reading.dates import Period, periods_of
from warehouse.reading.grid import SLICE, by_spelling, texts
from warehouse.reading.limits import MOST_DATE_SPELLINGS
from warehouse.reading.spellings import TIME, Form, parts_of
from warehouse.reading.vocabulary import TIME_FIELDS

_PARTS: tuple[Form, ...] = ("week", "month", "quarter")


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
    if not any(chosen.get(name) for name in TIME_FIELDS) and not columns.recognise("date", table.holds_dates):
        _recognise_whole_dates(columns)
    if chosen.get("date") and not table.holds_dates(chosen["date"]) and columns.named_for("year"):
        chosen["month"] = chosen.pop("date")
    if not chosen.get("date"):
        _recognise_parts(columns)
    if not any(chosen.get(name) for name in TIME_FIELDS):
        dated = [column for column in columns.unused() if table.holds_dates(column, named=False)]
        dated = [column for column in dated if not table.holds_numbers(column)] or [
            column for column in dated[:1] if not columns.meaning(column)
        ]
        named = [column for name in TIME_FIELDS for column in columns.named_for(name)]
        if not dated and not named:
            raise columns.ask("date", [])
        chosen["date"] = columns.only("date", dated) if dated else named[0]
    if chosen.get("date"):
        for name in TIME_FIELDS[1:]:
            chosen.pop(name, None)
    return [chosen[name] for name in TIME_FIELDS if chosen.get(name)]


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
    periods = periods_of(distinct.to_list(), columns.account, weeks) if len(distinct) <= MOST_DATE_SPELLINGS else {}
    if not periods and len(distinct):
        raise ShelfcastError(
            f"The column {quoted(first)} holds no dates: it starts with {quoted(distinct[0])}. Periods need a year, "
            "as in 2024-01-31, 2024-01 or 2024-W05. Name the column with --map date=COLUMN, or --map year=COLUMN."
        )
    starts, grain, summaries = at_one_grain(periods)
    dates = by_spelling(written, lambda cells: pl.Series([starts.get(cell) for cell in cells], dtype=pl.Date))
    return RowDates(written, dates, grain, summaries)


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


def _holds_any(period: Period, starts: np.ndarray) -> bool:
    offsets = (starts - np.datetime64(period.start)).astype(np.int64)
    return bool(((offsets >= 0) & (offsets < GRAINS[period.grain].days - 2)).any())


def _recognise_whole_dates(columns: Columns) -> None:
    for name in TIME_FIELDS[1:-1]:
        if likely := columns.named_for(name, columns.table.holds_dates):
            columns.take("date", columns.only("date", likely))
            return


def _recognise_parts(columns: Columns) -> None:
    def holds(column: str, form: Form) -> bool:
        sample = set(columns.table.samples[column])
        return len(parts_of(sample, form)) > len(sample) / 2

    chosen = columns.chosen
    if not columns.recognise("year", columns.table.holds_dates):
        return
    if not chosen.keys() & {"week", "quarter"} and columns.named_for("day", lambda column: holds(column, "day")):
        _ = columns.recognise("month") and columns.recognise("day", lambda column: holds(column, "day"))
    for form in _PARTS:
        if not any(map(chosen.get, _PARTS)):
            columns.recognise(form, lambda column, form=form: holds(column, form))  # type: ignore[misc]
    if not any(map(chosen.get, _PARTS)):
        _find_unnamed_part(columns)


def _find_unnamed_part(columns: Columns) -> None:
    """`Period` beside `Year`, or a column with no title, may hold the month or the quarter."""
    for column in columns.unused():
        meaning, sample = columns.meaning(column), set(columns.table.samples[column])
        is_named = bool(meaning and meaning.field == "date")
        if is_named or (meaning is None and not columns.table.holds_numbers(column)):
            for form in _PARTS[1:]:
                if len(parts_of(sample, form)) > max(len(sample) / 2, 1):
                    columns.chosen[form] = column
                    return
        if is_named:
            raise ShelfcastError(f"Say what {quoted(column)} counts, with --map month=, quarter= or week=COLUMN.")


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
    if "year" not in chosen:
        raise columns.ask("year", [])

    def numbered(form: Form, letter: str) -> pl.Series:
        def convert(spelled: pl.Series) -> pl.Series:
            cells = texts(spelled).to_list()
            parts = parts_of(filter(None, cells), form)
            return pl.Series(
                [f"{letter}{parts[cell]}" if cell in parts else cell and f" {cell}" for cell in cells], dtype=pl.String
            )

        return by_spelling(columns.table.cells[chosen[form]], convert)

    year = by_spelling(columns.table.cells[chosen["year"]], lambda cells: texts(cells).str.strip_suffix(".0"))
    if "day" in chosen and "month" in chosen:
        parts = [numbered("month", "-"), numbered("day", "-")]
    elif form := next((form for form in _PARTS if form in chosen), None):
        parts = [numbered(form, f" {form[0].upper()}")]
    else:
        raise columns.ask("month", [])
    return pl.select(pl.concat_str(year, *parts, ignore_nulls=True).replace("", None).cast(pl.Categorical)).to_series()
