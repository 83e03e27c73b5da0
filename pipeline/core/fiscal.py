"""Fiscal calendars: years of whole weeks, split 4-4-5 or the like, and years of months that start in any month.

A year of weeks starts on one weekday, the nearest to a fixed date. So every fifth or sixth year has a 53rd week,
which goes to its last period.
"""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np

from shelfcast.pipeline.compute.arrays import Dates, Ints
from shelfcast.pipeline.core.grains import Grain

Pattern = Literal["4-4-5", "4-5-4", "5-4-4", "13x4", "months"]
USUAL_NAMES = "FY{yy} P{n}"
_WEEKS = {"4-4-5": (4, 4, 5) * 4, "4-5-4": (4, 5, 4) * 4, "5-4-4": (5, 4, 4) * 4, "13x4": (4,) * 13}
_YEAR_START = re.compile(r"(?i)(?:(?:fy)?\s*(\d{4}|\d\d)\s*=)?\s*(\d{4}-\d\d)(-\d\d)?")
# Days from the first of a month to the fixed date, where a year starts nearest the first, ends on the last such
# weekday of the month before, or starts on the month's first such weekday.
_USUAL_OFFSETS = (0, -3, 3)


@dataclass(frozen=True)
class FiscalCalendar:
    """A period's ordinal is its year's name times the periods in a year, plus its place in the year from 0."""

    pattern: Pattern
    month: int
    offset: int
    """The fixed date lies this many days after the first of `month`."""
    weekday: int
    name_shift: int
    """A year's name, less the calendar year of that first of the month."""
    names: str = USUAL_NAMES

    @property
    def has_weeks(self) -> bool:
        return self.pattern != "months"

    @property
    def grain(self) -> Grain:
        return "four-week period" if self.pattern == "13x4" else "period" if self.has_weeks else "month"

    def counts(self, grain: Grain) -> bool:
        """Whether periods of the grain are parts of its years, the same number in each."""
        return grain in (self.grain, "quarter", "year")

    def per_year(self, grain: Grain) -> int:
        return len(self._openings(grain))

    def year_starts(self, years: Ints) -> Dates:
        months = (years - self.name_shift - 1970) * 12 + self.month - 1
        fixed = months.astype("datetime64[M]").astype("datetime64[D]") + self.offset
        if not self.has_weeks:
            return fixed
        past_weekday = (fixed - np.datetime64("1970-01-05")).astype(np.int64) - self.weekday  # that was a Monday
        return fixed - ((past_weekday + 3) % 7 - 3)

    def starts(self, grain: Grain, ordinals: Ints) -> Dates:
        years, place = np.divmod(ordinals, self.per_year(grain))
        first, passed = self.year_starts(years), self._openings(grain)[place]
        if self.has_weeks:
            return first + 7 * passed
        return (first.astype("datetime64[M]") + passed).astype("datetime64[D]")

    def ordinals(self, grain: Grain, days: Dates) -> Ints:
        """Of the periods that hold the days."""
        years = days.astype("datetime64[Y]").astype(np.int64) + 1970 + self.name_shift
        near = np.arange((years.min() - 2) * self.per_year(grain), (years.max() + 2) * self.per_year(grain))
        return near[np.searchsorted(self.starts(grain, near), days, side="right") - 1]

    def place_of(self, grain: Grain, day: date) -> tuple[int, int]:
        """The year that holds a day, and the number in it of its week, period or quarter."""
        days = np.array([day], dtype="datetime64[D]")
        if grain == "week":
            years = self.ordinals("year", days)
            return int(years[0]), (day - self.year_starts(years)[0].item()).days // 7 + 1
        year, place = divmod(int(self.ordinals(grain, days)[0]), self.per_year(grain))
        return year, place + 1

    def start_of(self, grain: Grain, year: int, number: int) -> date | None:
        """None where the year has no such week, period or quarter."""
        if grain == "week":
            first, following = self.year_starts(np.array([year, year + 1])).tolist()
            start = first + timedelta(weeks=number - 1)
            return start if first <= start < following else None
        if not 1 <= number <= self.per_year(grain):
            return None
        return self.starts(grain, np.array([year * self.per_year(grain) + number - 1]))[0].item()

    def label(self, grain: Grain, day: date) -> str | None:
        """None for a grain that it does not name."""
        if not self.counts(grain) and not (grain == "week" and self.has_weeks):
            return None
        year, number = self.place_of(grain, day)
        years = "{yyyy}" if "{yyyy}" in self.names else "{yy}"
        others = {"week": f"FY{years} W{{n}}", "quarter": f"FY{years} Q{{n}}", "year": f"FY{years}"}
        parts = {"yyyy": f"{year}", "yy": f"{year % 100:02}", "next": f"{(year + 1) % 100:02}"}
        parts |= {"nn": f"{number:02}", "n": f"{number}"}
        return re.sub(r"\{(\w+)\}", lambda match: parts.get(match[1], match[0]), others.get(grain, self.names))

    def _openings(self, grain: Grain) -> Ints:
        """The weeks, or the months, that have passed in a year when each of its parts begins."""
        periods = np.cumsum([0, *_WEEKS.get(self.pattern, (1,) * 12)[:-1]])
        return periods[:1] if grain == "year" else periods[:12:3] if grain == "quarter" else periods


def fiscal_calendar(pattern: Pattern, year_start: str, names: str = USUAL_NAMES) -> FiscalCalendar:
    """`year_start` is like `2024-02-04` or `FY25=2024-02-04`. Several, with commas, show when years get a 53rd week."""
    named = [_named_day(text.strip()) for text in year_start.split(",")]
    (name, day), days = named[0], np.array([day for _, day in named], dtype="datetime64[D]")
    first = (day + timedelta(days=14)).replace(day=1)
    if pattern == "months" and day.day != 1:
        raise ValueError(f"a year of months starts on the first of one, and not on {day}")
    # With no name, a year has that of the calendar year which holds its middle: its first, if it starts by June.
    shift = int(first.month > 6) if name is None else (name - first.year + 50) % 100 - 50
    if abs(shift) > 1:
        raise ValueError(f"a year that starts on {day} cannot be named {name}")
    near = (day - first).days
    for offset in (*_USUAL_OFFSETS, *(near + each for each in (0, -1, 1, -2, 2, -3, 3))):
        found = FiscalCalendar(pattern, first.month, offset, day.weekday() * (pattern != "months"), shift, names)
        if (found.year_starts(found.ordinals("year", days)) == days).all():
            return found
    raise ValueError(f"no {pattern} calendar has years that start on all of {', '.join(map(str, days))}")


def _named_day(text: str) -> tuple[int | None, date]:
    match = _YEAR_START.fullmatch(text)
    try:
        day = date.fromisoformat(match[2] + (match[3] or "-01") if match else "")
    except ValueError:
        raise ValueError(f"{text!r} is no first day of a year. Write it like 2024-02-04, or FY25=2024-02-04") from None
    return int(match[1]) if match and match[1] else None, day
