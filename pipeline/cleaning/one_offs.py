"""Single periods far from all the others. What recurs is demand: a season's peak, promotions and large orders."""

import numpy as np

from shelfcast.pipeline.cleaning.draft import Draft
from shelfcast.pipeline.cleaning.medians import Medians, running_median
from shelfcast.pipeline.cleaning.recurrence import recurring_share
from shelfcast.pipeline.cleaning.terms import OFF_SEASON, Course, Spans
from shelfcast.pipeline.cleaning.zeros import mean_level
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel, summing_kernel

_EXTREME = 6.0  # mean deviations of the calm periods
_EXTREME_RATIO = 5.0  # the same on logarithms, where sales with a long tail have none
_LEAST_FACTOR = 1.6  # by which a one-off differs from the usual level, however calm the series
_CALM = 0.6  # of the limit: a period within it helps to set the next limit
_BEYOND_THE_REST = 1.5
_BEYOND_PROMOTIONS = 2.0
_FEWEST_SALES = 5
_PERIODS_PER_DIP, _YEARS_PER_SPIKE = 40, 3  # beyond two of each, more are the way that a series sells
_HUGE_ORDER = (6.0, 100.0)  # times the largest other order: the first, plus the second over their number
_OPENING_ORDER = 2.5  # times the largest of the next periods


def flatten_huge_orders(draft: Draft) -> None:
    _each_lumpy(draft.sales, draft.course == Course.LUMPY, np.empty(draft.sales.shape[1]))


def flatten_opening_orders(draft: Draft) -> None:
    _each_launch(draft.sales, draft.start, draft.end, draft.season, draft.skipped, draft.spans.reach)


def flatten_spikes_and_dips(draft: Draft) -> None:
    periods, spans = draft.sales.shape[1], draft.spans
    room = Medians.of(periods, spans.reach), np.empty(periods)
    _each_steady(draft.sales, draft.start, draft.end, draft.season, draft.skipped, spans, *room)


@lean_kernel
def _each_lumpy(sales: Floats, lumpy: Bools, sizes: Floats) -> None:
    for row in range(len(sales)):
        if lumpy[row]:
            _flatten_huge_orders(sales[row], sizes)


@lean_kernel
def _each_launch(sales: Floats, start: Ints, end: Ints, season: Floats, skipped: Bools, reach: int) -> None:
    for row in range(len(sales)):
        if not skipped[row] and (start[row] > 0 or end[row] <= 2 * reach):
            _flatten_opening_order(sales[row, start[row] : end[row]], season[row, start[row] : end[row]], reach)


@lean_kernel
def _each_steady(
    sales: Floats, start: Ints, end: Ints, season: Floats, skipped: Bools, spans: Spans, medians: Medians, sizes: Floats
) -> None:
    for row in range(len(sales)):
        series, index = sales[row, start[row] : end[row]], season[row, start[row] : end[row]]
        if not skipped[row] and len(series) > 2 * spans.reach:
            running_median(series, index, medians)
            _flatten_spikes(series, index, medians.usual, medians.excess[: len(series)], sizes, spans)


@lean_kernel
def _flatten_huge_orders(series: Floats, sizes: Floats) -> None:
    """A lumpy seller's orders are its demand, so only one that dwarfs the others, and their spread, is set aside."""
    count = 0
    for sold in series:
        sizes[count], count = sold, count + (sold > 0)
    bound = np.inf
    for _ in range(2):
        largest = bound = _largest(sizes[:count], bound)
        second = _largest(sizes[:count], largest)
        if largest < _HUGE_ORDER[0] * second:
            continue
        others, sold, logs, squares = 0, 0.0, 0.0, 0.0
        for size in sizes[:count]:
            if size < largest:
                others, sold, logs, squares = others + 1, sold + size, logs + np.log(size), squares + np.log(size) ** 2
        spread = np.sqrt(max(squares / others - (logs / others) ** 2, 0.0))
        usual = second * np.exp(spread)
        if others > 2 >= count - others and largest > usual * (_HUGE_ORDER[0] + _HUGE_ORDER[1] / others):
            for period in range(len(series)):
                series[period] = sold / others if series[period] >= largest else series[period]
            return


@lean_kernel
def _flatten_opening_order(series: Floats, index: Floats, reach: int) -> None:
    """A launch's first period fills the shelves. It takes fewer periods to tell than any other one-off."""
    end, largest, selling = min(len(series), 2 * reach + 2), 0.0, 0
    for period in range(1, end):
        largest = max(largest, series[period] / max(index[period], OFF_SEASON))
        selling += series[period] > 0
    if selling >= 2 and series[0] > _OPENING_ORDER * (1 + 2 / selling) * largest * max(index[0], 1.0):
        series[0] = index[0] * mean_level(series, index, 1, end)


@lean_kernel
def _flatten_spikes(series: Floats, index: Floats, usual: Floats, excess: Floats, sizes: Floats, spans: Spans) -> None:
    count, reach, widest = len(series), spans.reach, 0.0
    for period in range(count):
        widest = max(widest, abs(excess[period]))
    limit = _limit(series, usual, excess, widest, 2 * reach + 1)
    if not widest > limit:
        return
    below = _beyond_the_rest(excess, -1, limit, 2 + count // _PERIODS_PER_DIP, _BEYOND_THE_REST, sizes)
    above = _beyond_the_rest(excess, 1, limit, 2 + count // (_YEARS_PER_SPIKE * spans.year), _BEYOND_PROMOTIONS, sizes)
    if not widest > min(below, above):
        return
    times = max(_LEAST_FACTOR, np.exp(_EXTREME_RATIO * _log_deviation(series, usual, excess, limit)))
    lasted, largest = _last_run(excess, limit, reach), 0.0
    for period in range(count):
        largest = max(largest, series[period] if excess[period] <= limit else 0.0)
    for period in range(count):
        # Among empty periods, a sale of the usual size is no spike.
        high = excess[period] > above and series[period] > times * (usual[period] if usual[period] > 0 else largest)
        low = -excess[period] > below and _LEAST_FACTOR * series[period] < usual[period]
        low = low and not (period >= count - reach and _ends_a_slide(series, index, period, reach))
        odd = (high or low) and _in_season(index, period, reach)
        if odd and not recurring_share(excess, period, period + 1, spans.year) > 0:
            # The longer a jump at the end has lasted, the likelier it is a new level.
            kept = lasted / (reach + 1) if lasted > 1 and period >= count - lasted else 0.0
            series[period] = usual[period] + kept * (series[period] - usual[period])


@lean_kernel
def _ends_a_slide(series: Floats, index: Floats, period: int, reach: int) -> bool:
    """The last periods' median lags behind a steady fall, which makes them look like dips."""
    top = mean_level(series, index, max(period - 3 * reach, 0), period - reach)
    middle = mean_level(series, index, period - reach, period)
    return _LEAST_FACTOR * middle < top and series[period] * top**2 > index[period] * middle**3


@lean_kernel
def _last_run(excess: Floats, limit: float, longest: int) -> int:
    """How many of the last periods are extreme in one direction."""
    lasted = 0
    while lasted < longest and excess[-1 - lasted] * np.sign(excess[-1]) > limit:
        lasted += 1
    return lasted


@lean_kernel
def _in_season(index: Floats, period: int, reach: int) -> bool:
    """Whether the period, and most of those that gave its usual level, are in season."""
    first, out = min(max(period - reach, 0), len(index) - 1 - 2 * reach), 0
    for near in range(first, first + 2 * reach + 1):
        out += index[near] <= OFF_SEASON
    return index[period] > OFF_SEASON and out <= reach


@summing_kernel
def _limit(series: Floats, usual: Floats, excess: Floats, largest: float, width: int) -> float:
    """The excess beyond which a period stands out. Periods in which nothing sold, as usual, do not count."""
    limit = np.inf
    for turn in range(4):
        total, calm = 0.0, 0
        for period in range(len(excess)):
            counts = (abs(excess[period]) <= _CALM * limit) & ((series[period] != 0) | (usual[period] != 0))
            total, calm = total + (abs(excess[period]) if counts else 0.0), calm + counts
        if turn == 0 and calm < _FEWEST_SALES:
            return np.inf
        if turn == 0:  # in a short series the largest excess would hide itself
            total, calm = total - largest, calm - 1
        # The noise of a few periods may be well above what they show.
        limit = _EXTREME * total / max(calm, 1) * (1 + (2 * width / max(calm, 1)) ** 2 / 2)
    return limit


@lean_kernel
def _log_deviation(series: Floats, usual: Floats, excess: Floats, limit: float) -> float:
    total, calm = 0.0, 0
    for period in range(len(series)):
        if 0 < abs(excess[period]) <= limit and series[period] > 0 and usual[period] > 0:
            total, calm = total + abs(np.log(series[period] / usual[period])), calm + 1
    return total / max(calm, 1)


@lean_kernel
def _beyond_the_rest(excess: Floats, sign: int, limit: float, allowed: int, margin: float, sizes: Floats) -> float:
    """Where extremes of one sign are many, only one far beyond them is a one-off."""
    extreme, next_largest, bound = 0, 0.0, np.inf
    for period in range(len(excess)):
        size = sizes[extreme] = sign * excess[period]
        extreme += size * margin > limit
        next_largest = max(next_largest, 0.0 if size * margin > limit else size)
    if extreme <= allowed:
        return limit
    for _ in range(allowed + 1):
        lower = max(_largest(sizes[:extreme], bound), next_largest)
        bound = lower if lower > 0 else bound
    return max(limit, margin * bound)


@lean_kernel
def _largest(sizes: Floats, bound: float) -> float:
    """Below a bound; zero if there is none."""
    largest = 0.0
    for place in range(len(sizes)):
        largest = max(largest, sizes[place] if sizes[place] < bound else 0.0)
    return largest
