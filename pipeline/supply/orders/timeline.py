"""Time after the origin, in periods and fractions of them. Stock is counted, and orders arrive, on any day."""

from dataclasses import dataclass

import numpy as np

from shelfcast.pipeline.compute.arrays import Dates, Floats, Ints
from shelfcast.pipeline.core.calendar import Calendar

_HAIR = 1e-6
_NEVER = 36_500  # days


@dataclass(frozen=True)
class Timeline:
    """Time 0 is the morning after the origin. A period's days are of equal length."""

    calendar: Calendar

    @property
    def first_day(self) -> np.datetime64:
        return self.calendar.dates_of(np.array([self.calendar.length]))[0]

    def time_of(self, dates: Dates) -> Floats:
        """Of each date's morning; 0 for one that is not after the origin."""
        return self.time_at((dates - self.first_day).astype(np.float64))

    def days_at(self, times: Floats) -> Floats:
        edges = self._edges(times.max(initial=0.0))
        return np.interp(times, np.arange(len(edges)), edges)

    def date_at(self, times: Floats) -> Dates:
        """The day that holds each time."""
        return self.first_day + self.day_at(times)

    def day_at(self, times: Floats) -> Ints:
        """The same, counted from the day after the origin."""
        return np.floor(self.days_at(times) + _HAIR).astype(np.int64)

    def after(self, times: Floats, durations: Floats, repeats: Ints | int = 1) -> Floats:
        """A duration that was given in days lasts that many days, however long the months on its way are.

        One of whole periods ends on the same day of a later period.
        """
        days, spans = durations * self.calendar.facts.days, durations * repeats
        edges, now = self._edges((times + spans).max(initial=0.0)), self.days_at(times)
        step = (times + _HAIR).astype(np.int64)
        later = step + np.round(spans).astype(np.int64)
        same_day = np.minimum(edges[later] + np.maximum(now - edges[step], 0.0), edges[later + 1])
        in_periods, in_days = (np.abs(each - np.round(each)) < _HAIR for each in (durations, days))
        ends = self.time_at(np.round(np.where(in_periods, same_day, now + np.round(days) * repeats), 4))
        return np.where(in_periods | in_days, ends, times + spans)

    def time_of_days(self, days: Floats) -> Floats:
        """Of days as numpy counts them. One that is over a century ahead never comes."""
        ahead = days - self.first_day.astype(np.float64)
        return np.where(ahead < _NEVER, self.time_at(np.where(ahead < _NEVER, ahead, 0.0)), np.inf)

    def time_at(self, days: Floats) -> Floats:
        edges = self._edges(1.1 * days.max(initial=0.0) / self.calendar.facts.days)
        return np.interp(days, edges, np.arange(len(edges)))

    def _edges(self, periods: float) -> Ints:
        starts = self.calendar.dates_of(self.calendar.length + np.arange(int(periods) + 3))
        return (starts - self.first_day).astype(np.int64)
