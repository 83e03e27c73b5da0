"""The days that the cells of a planner's column of dates stand for."""

import re
from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.questions import QuestionError
from shelfcast.reading.account import Account
from shelfcast.reading.fields.dates import periods_of
from shelfcast.reading.fields.fiscal import names_fiscal
from shelfcast.reading.language.spellings import Period, spellings_of
from shelfcast.reading.language.vocabulary import meaning_of
from shelfcast.reading.tables.table import RawTable


def days_covered(
    cells: pl.Series, title: str, table: RawTable, account: Account, calendar: Calendar | None
) -> tuple[pl.Series, pl.Series]:
    """The first and the last. Both are null for a cell that is no date."""
    spelled, meaning = cells.drop_nulls().unique(maintain_order=True).to_list(), meaning_of(title)
    is_week = bool(meaning and meaning.field == "week")
    is_fiscal = account.options.fiscal is not None and (names_fiscal(title) or _is_numbered(calendar))
    try:
        periods = periods_of(spelled, account, is_week, is_fiscal)
    except QuestionError:  # the file's other dates may show the order of day and month
        others = spellings_of({cell for sample in table.samples.values() for cell in sample})
        spelled += sorted(cell for cell, each in others.items() if each.form == "unordered" and len(cell) >= 8)
        periods = periods_of(list(dict.fromkeys(spelled)), replace(account, notes=[]), is_week, is_fiscal)
    late = {cell: _lateness(period, calendar) for cell, period in periods.items()}
    first = _looked_up(cells, {cell: period.start + late[cell] for cell, period in periods.items()})
    return first, _looked_up(cells, {cell: last_day(period) + late[cell] for cell, period in periods.items()})


def last_day(period: Period) -> date:
    if period.grain == "day":  # 9999-12-31 has no next day
        return period.start
    return Calendar(period.grain, period.start, 1, period.fiscal).date_of(1) - timedelta(days=1)


def _is_numbered(calendar: Calendar | None) -> bool:
    """Whether the sales write their fiscal periods like `2024-03`, which then is not March."""
    return bool(calendar and calendar.is_uneven and not re.search(r"[^\W\d]", calendar.name_of(calendar.last)))


def _lateness(period: Period, calendar: Calendar | None) -> timedelta:
    """Weeks that are dated by a later day, such as their last, still belong whole to the fiscal period of that day."""
    if calendar and calendar.grain == "week" and period.fiscal and period.fiscal.has_weeks:
        return timedelta((calendar.first.weekday() - period.fiscal.weekday) % 7)
    return timedelta()


def _looked_up(cells: pl.Series, days: dict[str, date]) -> pl.Series:
    spelled, found = pl.Series(list(days), dtype=pl.String), pl.Series(list(days.values()), dtype=pl.Date)
    return cells.replace_strict(spelled, found, default=None, return_dtype=pl.Date)
