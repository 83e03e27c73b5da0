"""Weekly peaks that keep to a date or to a month's nth weekday, and so fall in another ISO week in some years.

Weeks come a day earlier each year. Such a peak stays in the week that holds one fixed date, so it jumps to the next
week when that date does. Averaged by ISO week, it would become two peaks of half the height.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shelfcast.pipeline.compute.arrays import Bools, Dates, Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.calendar import THURSDAY, weekday_of
from shelfcast.pipeline.core.contract import History
from shelfcast.pipeline.seasons.cycles import Cycle, cycles_of
from shelfcast.pipeline.seasons.days import days_from_easter, month_and_day

_OFFSETS = np.arange(-3, 4)  # days by which the edges between weeks of the year may move
_NEARNESS = np.array([0.5, 0.9, 1.0, 0.9, 0.5])  # of the weeks around a peak, in its evidence
_REACH = len(_NEARNESS) // 2  # weeks on either side that move with it
_LEVEL_REACH = 6  # weeks on either side that give the usual level
_EVIDENCE = 8.0  # log likelihood ratio: chance promotions a week apart seldom reach it
_CHRISTMAS_RUSH = 50  # the week of the year, from zero, of about 20 December
_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])


def aligned_cycles(history: History) -> tuple[Cycle, ...]:
    """The calendar's cycles. Weeks around a peak of the total are renumbered, where the years then agree far better."""
    calendar, cycles = history.calendar, cycles_of(history.calendar, history.steps)
    if calendar.grain != "week" or calendar.length <= cycles[0].length:
        return cycles
    cycle, middles = cycles[0], calendar.dates(history.steps) + 3
    numberings, excess = _numberings(middles, cycle), _excess(history.tree.sales[-1])
    evidence = _evidence(excess, numberings, cycle)
    season, free = cycle.season.copy(), _clear_of_feasts(middles[: calendar.length], cycle)
    while (best := (evidence * free).max()) > _EVIDENCE:
        # Offsets that number the past alike may differ ahead, where the middle one sides with most of them.
        offsets, peaks = np.nonzero(evidence * free == best)
        peak, tied = peaks[0], offsets[peaks == peaks[0]]
        numbering = numberings[tied[len(tied) // 2]]
        moved = np.abs(numbering - peak) <= _REACH
        season[moved] = numbering[moved]
        free[max(peak - 2 * _REACH - 1, 0) : peak + 2 * _REACH + 2] = False
    return (replace(cycle, season=season),)


def _numberings(middles: Dates, cycle: Cycle) -> Ints:
    """Offset by period: the week of the year, counted by date, so that a leap day moves nothing."""
    month, day = month_and_day(middles + (THURSDAY - weekday_of(middles)))
    return np.clip((_DAYS_BEFORE_MONTH[month - 1] + day - 1 + _OFFSETS[:, None]) // 7, 0, cycle.seasons - 1)


def _excess(sales: Floats) -> Floats:
    """Over the median of the weeks around, on square roots."""
    usual = np.median(sliding_window_view(np.pad(sales, _LEVEL_REACH, "reflect"), 2 * _LEVEL_REACH + 1), axis=1)
    return np.sqrt(ratio(np.maximum(sales, 0.0), usual, 1.0)) - 1


def _evidence(excess: Floats, numberings: Ints, cycle: Cycle) -> Floats:
    """Offset by week of the year: the log likelihood ratio of that numbering to ISO's, in the weeks around."""
    iso, squares = cycle.season[: len(excess)], excess**2

    def agreement(season: Ints) -> Floats:
        """The products of each pair of years, summed."""
        sums, own = (np.bincount(season[: len(excess)], each, cycle.seasons) for each in (excess, squares))
        return (sums**2 - own) / 2

    years = np.maximum(np.bincount(iso, minlength=cycle.seasons), 1)
    noise = ((excess - (np.bincount(iso, excess, cycle.seasons) / years)[iso]) ** 2).sum() / max((years - 1).sum(), 1)
    gains = (np.array([agreement(each) for each in numberings]) - agreement(iso)) / np.maximum(years, 2)
    return ratio(np.array([np.convolve(each, _NEARNESS, "same") for each in gains]), np.array(noise), 0.0)


def _clear_of_feasts(middles: Dates, cycle: Cycle) -> Bools:
    """By week of the year. Easter and Christmas have calendar effects of their own, which a move would hide."""
    clear = np.zeros(cycle.seasons, dtype=bool)
    clear[_REACH + 1 : _CHRISTMAS_RUSH - _REACH] = True
    clear[cycle.season[: len(middles)][np.abs(days_from_easter(middles)) <= 7 * (_REACH + 1)]] = False
    return clear
