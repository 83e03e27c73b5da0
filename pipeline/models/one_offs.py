"""Sales without their one-off spikes and stock-outs, for the models that feed the recommended forecast.

What recurs is demand: a season's peak, regular promotions and a slow seller's zeros all stay.
"""

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.kernels import kernel
from pipeline.models.contract import History

REACH = {"day": 7, "week": 3}  # periods on either side that give the usual level; otherwise 2
P = dict(k=6.0, rel=1.6)


def without_one_offs(history: History, season: Floats) -> Floats:
    cleaned, start, reach = history.sales.copy(), history.start, REACH.get(history.calendar.grain, 2)
    year = round(history.calendar.facts.per_year)
    _fill_stock_outs(cleaned, start, season, reach)
    _flatten_spikes(cleaned, start, season, reach, year, P["k"], P["rel"])
    return cleaned


@kernel
def _fill_stock_outs(sales: Floats, start: Ints, season: Floats, reach: int) -> None:
    """Fill each run of zeros that is far too long for the series' other zeros. A long run at the end is a stop."""
    periods = sales.shape[1]
    for row in range(len(sales)):
        series, index = sales[row], season[row]
        age, zeros = 0, 0
        for period in range(start[row], periods):
            age += index[period] > 0.2
            zeros += series[period] == 0 and index[period] > 0.2
        period = start[row]
        while period < periods:
            end, missed = period, 0
            while end < periods and series[end] == 0:
                missed += index[end] > 0.2
                end += 1
            chance = (zeros - missed + 0.25) / (age - missed + 0.5)
            longest = reach if end == periods else 3 * reach
            if 0 < missed <= longest and age - missed > 2 * reach and age * chance**missed < 0.5:
                sold, exposure = 0.0, 0.0
                for near in range(max(start[row], period - 2 * reach), min(periods, end + 2 * reach)):
                    if near < period or near >= end:
                        sold += series[near]
                        exposure += index[near]
                for gap in range(period, end):
                    series[gap] = index[gap] * sold / exposure if exposure > 0 else 0.0
            period = end + 1


@kernel
def _flatten_spikes(sales: Floats, start: Ints, season: Floats, reach: int, year: int, k: float, rel: float) -> None:
    periods = sales.shape[1]
    usual, excess, window = np.empty(periods), np.empty(periods), np.empty(2 * reach + 1)
    for row in range(len(sales)):
        series, index = sales[row, start[row] :], season[row, start[row] : periods]
        count = len(series)
        if count < 2 * len(window) - 2:
            continue
        _running_median(series, index, window, usual)
        # On square roots, noise grows little with the level.
        total, moved = 0.0, 0
        for period in range(count):
            excess[period] = np.sqrt(max(series[period], 0.0)) - np.sqrt(max(usual[period], 0.0))
            total += abs(excess[period])
            moved += series[period] != 0 or usual[period] != 0
        if moved < 5:
            continue
        limit = k * total / moved
        for _ in range(3):
            total, calm = 0.0, 0
            for period in range(count):
                if abs(excess[period]) <= 0.6 * limit and (series[period] != 0 or usual[period] != 0):
                    total += abs(excess[period])
                    calm += 1
            limit = k * total / max(calm, 1)
        extreme = 0
        for period in range(count):
            extreme += abs(excess[period]) > limit
        # Many extremes are the way this series sells; then only one far beyond them is a one-off.
        allowed = 2 + count // 40
        if extreme > allowed:
            limit = 1.5 * _largest(excess[:count], allowed + 1)
        for period in range(count):
            far = series[period] > rel * usual[period] or series[period] * rel < usual[period]
            if (
                far
                and abs(excess[period]) > limit
                and index[period] > 0.2
                and not _yearly(excess[:count], period, year)
            ):
                series[period] = usual[period]


@kernel
def _yearly(excess: Floats, period: int, year: int) -> bool:
    """Whether the year before or after went the same way. Among weeks and days, a holiday may move by one."""
    slack = 1 if year > 12 else 0
    for centre in (period - year, period + year):
        for other in range(max(centre - slack, 0), min(centre + slack + 1, len(excess))):
            if year > 1 and excess[other] / excess[period] > 0.4:
                return True
    return False


@kernel
def _largest(values: Floats, rank: int) -> float:
    bound = np.inf
    for _ in range(rank):
        below = 0.0
        for value in values:
            if below < abs(value) < bound:
                below = abs(value)
        bound = below
    return bound


@kernel
def _running_median(series: Floats, index: Floats, window: Floats, usual: Floats) -> None:
    """The median of the deseasonalised neighbours, in each period's season. The window stops at both ends."""
    width, count = len(window), len(series)
    reach = width // 2
    for period in range(count):
        entering = series[period] / max(index[period], 0.2)
        place = min(period, width - 1)
        if period >= width:
            leaving = series[period - width] / max(index[period - width], 0.2)
            place = 0
            while window[place] != leaving:
                place += 1
            while place < width - 1 and window[place + 1] < entering:
                window[place] = window[place + 1]
                place += 1
        while place > 0 and window[place - 1] > entering:
            window[place] = window[place - 1]
            place -= 1
        window[place] = entering
        if period >= width - 1:
            first = 0 if period == width - 1 else period - reach
            for centre in range(first, count if period == count - 1 else period - reach + 1):
                usual[centre] = window[reach] * index[centre]
