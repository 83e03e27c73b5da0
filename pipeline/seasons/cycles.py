"""The calendar's repeating cycles, and each period's place in them."""

from dataclasses import dataclass

import numpy as np

from shelfcast.pipeline.compute.arrays import Dates, Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel
from shelfcast.pipeline.core.calendar import THURSDAY, Calendar, weekday_of

ISO_WEEKS = 53


@dataclass(frozen=True)
class Cycle:
    name: str
    seasons: int
    length: int
    """Periods in one turn of the cycle."""
    periods_per_season: int
    season: Ints
    """From 0, for every period of the history and of the steps ahead."""
    turn: Ints
    """The week or year that each of those periods is in, from 0."""

    def multiply(self, values: Floats, indices: Floats) -> Floats:
        """Multiply `values`, row by period, in place by `indices`, row by season."""
        _apply(values, indices, self.season, False)
        return values

    def add(self, values: Floats, indices: Floats) -> Floats:
        _apply(values, indices, self.season, True)
        return values


def cycles_of(calendar: Calendar, steps: int) -> tuple[Cycle, ...]:
    """The main cycle comes first. Yearly sales have none."""
    dates = calendar.dates(steps)
    if calendar.grain == "day":
        weekday = weekday_of(dates)
        week = (np.arange(len(dates)) + weekday[0]) // 7
        return Cycle("week", 7, 7, 1, weekday, week), Cycle("year", ISO_WEEKS, 365, 7, *_iso_week(dates))
    if calendar.grain == "week":
        # A week that starts on another day than Monday counts as the ISO week that holds most of it.
        return (Cycle("year", ISO_WEEKS, 52, 1, *_iso_week(dates + 3)),)
    if calendar.grain == "year":
        return ()
    seasons = calendar.facts.season_length
    if calendar.fiscal and calendar.is_uneven:
        year, place = np.divmod(calendar.fiscal.ordinals(calendar.grain, dates), seasons)
        return (Cycle("year", seasons, seasons, 1, place, year - year[0]),)
    year, month = np.divmod(dates.astype("datetime64[M]").astype(np.int64), 12)
    return (Cycle("year", seasons, seasons, 1, month // calendar.facts.months, year - year[0]),)


@lean_kernel
def _apply(values: Floats, indices: Floats, season: Ints, adds: bool) -> None:
    for row in range(len(values)):
        for period in range(values.shape[1]):
            index = indices[row, np.uint64(season[period])]  # unsigned, so not checked for counting from the end
            values[row, period] = values[row, period] + index if adds else values[row, period] * index


def _iso_week(dates: Dates) -> tuple[Ints, Ints]:
    thursday = dates + (THURSDAY - weekday_of(dates))
    year = thursday.astype("datetime64[Y]")
    return (thursday - year).astype(np.int64) // 7, (year - year[0]).astype(np.int64)
