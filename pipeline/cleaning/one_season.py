"""Items that sell in one season only. Their season is their own earlier years, by the date or by Easter."""

import numpy as np
from dateutil.easter import easter

from shelfcast.pipeline.cleaning.draft import Draft
from shelfcast.pipeline.cleaning.terms import Course
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel, ratio
from shelfcast.pipeline.core.calendar import Calendar

_YEARS = 5
_MEMORY = 0.7  # how much a year counts beside the next
_QUIET = 0.04  # of the largest period's sales
_OUT_OF_SEASON = 0.1  # the most of all sales that quiet periods may hold
_MOVES_DAYS = 42  # by which a season may move from year to year
_LONGEST_FIRST_SEASON = 0.6  # of a year
_CHANCE = 0.005
_EASTER_FITS_BETTER = 1.1
_SMOOTH_DAYS = 5
_PAUSE_DAYS = 21  # fewer empty days than this do not end a season


def find_one_season_sellers(draft: Draft) -> None:
    facts, recurs = draft.history.calendar.facts, np.zeros(len(draft.sales), dtype=bool)
    _find(draft.sales, draft.start, facts.year_length, round(_MOVES_DAYS / facts.days), recurs, draft.may_recur)
    draft.course[recurs] = Course.SEASON_ONLY


@lean_kernel
def _find(sales: Floats, start: Ints, year: int, slack: int, recurs: Bools, may_recur: Bools) -> None:
    """Long silences part the sales into bursts, which must begin or end a year apart."""
    periods, silence = sales.shape[1], max(year // 4, 2)
    for row in range(len(sales)):
        series, largest = sales[row, max(start[row], periods - _YEARS * year) :], 0.0
        for sold in series:
            largest = max(largest, sold)
        bursts, began, ended, last_began, last_ended, selling = 0, 0, 0, 0, 0, 0
        yearly, quiet, total = True, 0.0, 0.0
        for period in range(len(series)):
            total += max(series[period], 0.0)
            if series[period] <= _QUIET * largest:
                quiet += max(series[period], 0.0)
                continue
            if bursts == 0 or period - ended > silence:
                yearly &= bursts < 2 or _year_apart(began - last_began, ended - last_ended, year, slack)
                bursts, last_began, last_ended, began = bursts + 1, began, ended, period
            ended, selling = period, selling + 1
        if bursts == 0 or quiet > _OUT_OF_SEASON * total or ended - began >= year:
            continue
        # Two lone sales are a season only on the very same period.
        yearly &= _year_apart(began - last_began, ended - last_ended, year, slack if selling > 3 else 0)
        # Orders that come at any time may fall in one part of the year by chance.
        part = (max(ended - began, last_ended - last_began) + 1 + abs(began - last_began - year)) / year
        yearly &= selling <= 3 or selling * part ** (selling - 1) < _CHANCE
        # The next season is missed once half of the last one's length has passed without a sale.
        awaited = len(series) <= (began + ended) // 2 + year + slack
        recurs[row] = bursts > 1 and yearly and awaited and last_ended - last_began < year
        short = ended - began < _LONGEST_FIRST_SEASON * year and len(series) - ended > silence
        may_recur[row] = bursts == 1 and selling > 1 and short and awaited


@lean_kernel
def _year_apart(beginnings: int, ends: int, year: int, slack: int) -> bool:
    return min(abs(beginnings - year), abs(ends - year)) <= slack


def own_season(sales: Floats, start: Ints, calendar: Calendar, steps: int) -> Floats:
    """Factors for every period and step. A week or a month is spread over its days, which the years share."""
    edges = calendar.dates(steps + 1)
    days, offsets = np.arange(edges[0], edges[-1]), (edges - edges[0]).astype(np.int64)
    lengths, periods = np.diff(offsets)[: calendar.length], calendar.length
    age = (periods - np.arange(periods)) / calendar.facts.per_year
    weight = (np.arange(periods) >= start[:, None]) * (age <= _YEARS) * _MEMORY**age
    sold, seen = (np.repeat(each, lengths, axis=1) for each in (np.maximum(sales, 0.0) * weight, weight))
    years, year = np.unique(days.astype("datetime64[Y]"), return_inverse=True)
    easters = np.array([easter(each.year) for each in years.tolist()], dtype="datetime64[D]")
    width = _SMOOTH_DAYS if calendar.grain == "day" else 1
    (by_date, date_fit), (by_easter, easter_fit) = (
        _profile(sold, seen, (days - anchor[year]).astype(np.int64) % 365, width) for anchor in (years, easters)
    )
    daily = np.where((easter_fit > _EASTER_FITS_BETTER * date_fit)[:, None], by_easter, by_date)
    return np.add.reduceat(daily, offsets[:-1], axis=1) / np.diff(offsets)


@kernel
def _by_place(values: Floats, place: Ints) -> Floats:
    sums = np.zeros((len(values), 365))
    for row in range(len(values)):
        for day in range(values.shape[1]):
            sums[row, place[day]] += values[row, day]
    return sums


def _around(values: Floats | Bools, width: int) -> Floats:
    return np.sum([np.roll(values, shift, axis=1) for shift in range(-(width // 2), width // 2 + 1)], axis=0)


def _profile(sold: Floats, seen: Floats, place: Ints, width: int) -> tuple[Floats, Floats]:
    """For every day, the mean sales at its place in the year, over those of the whole year. Then the squares explained.

    Days are smoothed within the season only, so that it keeps its first and last day.
    """
    sold, seen = _by_place(sold, place), _by_place(seen, place)
    inside = _around(_around(sold, _PAUSE_DAYS) == 0, _PAUSE_DAYS) == 0 if width > 1 else sold > 0
    mean = inside * ratio(_around(sold, width), _around(seen * inside, width), 0.0)
    return ratio(mean, mean.mean(axis=1, keepdims=True), 1.0)[:, place], (mean * sold).sum(axis=1)
