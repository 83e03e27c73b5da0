"""A run of consecutive periods, each named by a date."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from shelfcast.pipeline.compute.arrays import Dates, Floats, Ints
from shelfcast.pipeline.core.fiscal import FiscalCalendar
from shelfcast.pipeline.core.grains import GRAINS, Grain, GrainFacts

THURSDAY = 3  # the weekday of 1970-01-01, from which numpy counts days


def weekday_of(dates: Dates) -> Ints:
    """Monday is 0."""
    return (dates.astype(np.int64) + THURSDAY) % 7


@dataclass(frozen=True)
class Calendar:
    """Periods longer than a week are named by their first day. Weeks keep the weekday of `first`."""

    grain: Grain
    first: date
    length: int
    fiscal: FiscalCalendar | None = field(default=None, repr=False)

    @property
    def facts(self) -> GrainFacts:
        return GRAINS[self.grain]

    @property
    def last(self) -> date:
        return self.date_of(self.length - 1)

    @property
    def is_uneven(self) -> bool:
        """Whether its periods are fiscal ones, of whole weeks that differ in number."""
        return self.fiscal is not None and self.fiscal.has_weeks and self.fiscal.counts(self.grain)

    def dates(self, ahead: int = 0) -> Dates:
        """The name of every period, and of `ahead` more."""
        return self.dates_of(np.arange(self.length + ahead))

    def dates_of(self, index: Ints) -> Dates:
        if self.fiscal and self.is_uneven:
            return self.fiscal.starts(self.grain, self._ordinal(self.fiscal, self.first) + index)
        if self.facts.months:
            return (np.datetime64(self.first, "M") + index * self.facts.months).astype("datetime64[D]")
        return np.datetime64(self.first, "D") + index * int(self.facts.days)

    def date_of(self, index: int) -> date:
        return self.dates_of(np.array([index]))[0].item()

    def index_of(self, day: date) -> int:
        """The period that holds a day. It may lie outside the calendar."""
        if self.fiscal and self.is_uneven:
            return self._ordinal(self.fiscal, day) - self._ordinal(self.fiscal, self.first)
        if self.facts.months:
            return ((day.year - self.first.year) * 12 + day.month - self.first.month) // self.facts.months
        return (day - self.first).days // int(self.facts.days)

    def until(self, length: int) -> "Calendar":
        return replace(self, length=length)

    def sizes(self, ahead: int = 0) -> Floats:
        """Each period's length over the usual one, where it is uneven. The lengths of months count as their season."""
        if not self.is_uneven:
            return np.ones(self.length + ahead)
        return np.diff(self.dates(ahead + 1)).astype(np.int64) / (364 / self.facts.year_length)

    def label(self, period: date) -> str | None:
        """Such as `FY24 P3`. None where no fiscal calendar names it."""
        return self.fiscal.label(self.grain, period) if self.fiscal else None

    def name_of(self, period: date) -> str:
        return self.label(period) or str(period)

    def dated_name(self, period: date) -> str:
        """Such as `FY24 P3 (2024-04-07)`, or the date alone."""
        return f"{label} ({period})" if (label := self.label(period)) else str(period)

    def _ordinal(self, fiscal: FiscalCalendar, day: date) -> int:
        return int(fiscal.ordinals(self.grain, np.array([day], dtype="datetime64[D]"))[0])
