"""Periods of a fiscal year. Nothing in a file says when they begin, so only a calendar that is given can date them."""

import re
from collections.abc import Mapping

import numpy as np
import polars as pl

from shelfcast.pipeline.core.calendar import weekday_of
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.fiscal import FiscalCalendar
from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.history.spacing import distinct_days
from shelfcast.reading.account import Account
from shelfcast.reading.language.spellings import FISCAL, FISCAL_MONTH, Period, Spelling
from shelfcast.reading.language.vocabulary import words_in

_FISCAL_TITLE = re.compile(
    r"\b(?:fisc\w*|financial|accounting|posting period|fy\d*|gj|geschaftsjahr|buchungsperiode|exercice|ejercicio"
    r"|esercizio|boekjaar)\b"
)
_UNITS: dict[str, Grain] = {"week": "week", "quarter": "quarter", "year": "year"}
_JOINED = re.compile(r"\S+ M\d+")  # by the reader, from two cells
REMEDY = "Give --calendar (4-4-5, 4-5-4, 5-4-4, 13x4 or months) and --year-start DATE, or export the sales by date."


def names_fiscal(*titles: str) -> bool:
    return _FISCAL_TITLE.search(" ".join(words_in(" ".join(titles)))) is not None


def fiscal_periods(
    spellings: Mapping[str, Spelling], is_titled_fiscal: bool, account: Account
) -> dict[str, Period | None]:
    """The cells that count from the start of a fiscal year. None for a period that its year does not have."""
    calendar = account.options.fiscal
    fiscal = {cell: each for cell, each in spellings.items() if _is_fiscal(cell, each, is_titled_fiscal, account)}
    if calendar is None:
        _refuse(fiscal, account)
        return {}
    periods = {cell: _period(each, calendar) for cell, each in fiscal.items()}
    months = {cell: each for cell, each in fiscal.items() if each.form == "month"}
    if calendar.pattern != "13x4" and (cell := next((c for c, each in months.items() if each.numbers[1] == 13), None)):
        raise ShelfcastError(f"{quoted(cell)} is a 13th period, which --calendar {calendar.pattern} has not. Try 13x4.")
    if cell := next((cell for cell in (*months, *fiscal) if periods[cell] and fiscal[cell].form != "year"), None):
        _tell(cell, periods[cell], calendar, account)
    _learn_names(months, account)
    return periods


def in_fiscal_periods(rows: pl.DataFrame, account: Account) -> pl.DataFrame | None:
    """Rows dated by the first or last day of their period, or by the month that it stands for. None if they are not."""
    calendar, days = account.options.fiscal, distinct_days(rows)
    if calendar is None or not calendar.has_weeks or len(days) < 2:
        return None
    grain, gaps, months = calendar.grain, np.diff(days).astype(np.int64), days.astype("datetime64[M]")
    if not 28 <= gaps.min() <= 42:
        return None
    if (weekday_of(days) == weekday_of(days[:1])).all() and not (days == months).all():
        ordinals = calendar.ordinals(grain, days)
        edges = calendar.starts(grain, ordinals), calendar.starts(grain, ordinals + 1) - 1
        if (astray := min((days[days != edge] for edge in edges), key=len)).size:
            raise ShelfcastError(
                f"Its dates are those of fiscal periods, but no {calendar.pattern} period of that calendar begins or "
                f"ends on {astray[0]}. Check --calendar, and give --year-start the first day of each year, with commas."
            )
    elif grain == "period":
        ordinals = calendar.ordinals(grain, months.astype("datetime64[D]") + 14)
        if len(np.unique(ordinals)) < len(days):
            return None
        account.how_read.append(f"Each month stands for the {calendar.pattern} period that holds its middle.")
    else:
        return None
    starts = pl.Series(calendar.starts(grain, ordinals))
    return rows.with_columns(pl.col("date").replace_strict(pl.Series(days), starts))


def _is_fiscal(cell: str, spelling: Spelling, is_titled_fiscal: bool, account: Account) -> bool:
    """A date, or a month's name with its year, means the same in any calendar."""
    if spelling.mark in (FISCAL, FISCAL_MONTH):
        return True
    if spelling.mark or spelling.form not in ("month", *_UNITS) or re.search(r"[^\W\d_]{3}", cell):
        return False
    calendar = account.options.fiscal
    # Calendar months do not add up to periods of weeks, so with these 2024-03 can only be the third.
    has_no_months = bool(calendar and calendar.has_weeks and account.is_sales and spelling.form != "week")
    return is_titled_fiscal or has_no_months or (spelling.form == "year" and cell.lower().startswith("fy"))


def _refuse(fiscal: Mapping[str, Spelling], account: Account) -> None:
    for cell, spelling in fiscal.items():
        if spelling.mark == FISCAL_MONTH:
            raise ShelfcastError(f"The calendar year of {quoted(cell)} is unclear in a fiscal year. {REMEDY}")
        if spelling.form == "month":
            raise ShelfcastError(f"Periods such as {quoted(cell)} are fiscal, not calendar months. {REMEDY}")
    for form in ("week", "quarter"):
        if first := next((cell for cell in fiscal if fiscal[cell].form == form), None):
            text = f"The fiscal {form}s, such as {quoted(first)}, are dated as if the year began in January. {REMEDY}"
            account.notes.append(Caution(text))


def _period(spelling: Spelling, calendar: FiscalCalendar) -> Period | None:
    grain, (year, number, *_) = _UNITS.get(spelling.form, calendar.grain), (*spelling.numbers, 1)
    if spelling.mark == FISCAL_MONTH:
        if calendar.pattern == "13x4":
            raise ShelfcastError("Its periods are named as months, but --calendar 13x4 has 13 a year. Check that.")
        number = (number - calendar.month) % 12 + 1
    if grain == "week" and not calendar.has_weeks:
        raise ShelfcastError("Its fiscal weeks need a calendar of weeks: give --calendar 4-4-5, or date each week.")
    start = calendar.start_of(grain, year, number)
    return Period(start, grain, calendar) if start else None


def _tell(cell: str, period: Period | None, calendar: FiscalCalendar, account: Account) -> None:
    if period:
        year, _ = calendar.place_of("year", period.start)
        example = f"FY{year % 100:02}={calendar.start_of('year', year, 1)}"
        account.how_read.append(
            f"The fiscal period {quoted(cell)} begins on {period.start}. "
            f"If your years are named otherwise, say so as in --year-start {example}."
        )


def _learn_names(months: Mapping[str, Spelling], account: Account) -> None:
    """The lowest number shows whether there is a leading zero."""
    numbered = [cell for cell, each in months.items() if each.mark != FISCAL_MONTH and not _JOINED.fullmatch(cell)]
    if numbered:
        cell = min(numbered, key=lambda cell: months[cell].numbers[1])
        year, number = months[cell].numbers
        years = rf"({year}|{year % 100:02})([/-]{(year + 1) % 100:02}(?=\s))?"
        names = re.sub(years, _year_fields, cell.strip(), count=1)
        names = re.sub(rf"0?{number}", lambda found: "{nn}" if found[0][0] == "0" else "{n}", names, count=1)
        if not re.search(r"\d", names):
            account.learnt["period_names"] = names


def _year_fields(found: re.Match[str]) -> str:
    return ("{yyyy}" if len(found[1]) == 4 else "{yy}") + (f"{found[2][0]}{{next}}" if found[2] else "")
