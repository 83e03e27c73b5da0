"""Winters' smoothing of a level, a trend and a season (Gross & Sohl, appendix 1 C and D).

The paper rescales all L indices after every period. Moving the level the other way, or dividing an index by their
mean when it is used, gives the same forecasts at a cost that does not grow with L.
"""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import inlined_kernel, kernel, lean_kernel
from shelfcast.pipeline.compute.lanes import LANES, Lanes, every_lane, lesser, load, one_lane, store
from shelfcast.pipeline.core.contract import Fit, History, Reason, empty_fit
from shelfcast.pipeline.models.search import THREE_CONSTANTS, keep_best, propose

NEGLIGIBLE = 1e-9
"""Relative to the sales' level. Below it, a value is rounding noise around zero and nothing is divided by it."""


def winters_additive(history: History) -> Fit:
    return _fit(history, multiplies=False)


def winters_multiplicative(history: History) -> Fit:
    return _fit(history, multiplies=True)


def _fit(history: History, multiplies: bool) -> Fit:
    fit = empty_fit(history)
    if history.season_length == 1:
        fit.reason[:] = Reason.NO_SEASON
    else:
        _search(history.sales, history.start, history.season_length, multiplies, THREE_CONSTANTS, fit)
    return fit


@kernel
def _search(sales: Floats, start: Ints, length: int, multiplies: bool, plan: Floats, fit: Fit) -> None:
    constants, errors, tried = np.zeros((3, LANES)), np.zeros(LANES), np.empty((sales.shape[1], LANES))
    first_indices, indices = np.empty(length), np.empty((length, LANES))
    for row in range(len(sales)):
        series, fitted = sales[row, start[row] :], fit.fitted[row, start[row] :]
        if len(series) < 2 * length:
            fit.reason[row] = Reason.TOO_SHORT
            continue
        first = _starting_values(series, multiplies, first_indices)
        if np.isnan(first[0]):
            fit.reason[row] = Reason.NOT_POSITIVE
            continue
        for turn in range(len(plan)):
            propose(constants, errors, plan, turn)
            for season in range(length):
                store(indices, season * LANES, every_lane(first_indices[season]))
            if multiplies:
                trend, slope = _multiplicative(series, first, indices, constants, tried, errors)
            else:
                trend, slope = _additive(series, first, indices, constants, tried, errors)
        best = keep_best(errors, tried, fitted)
        if errors[best] == np.inf:
            fit.reason[row] = Reason.NOT_POSITIVE
            continue
        for step in range(fit.forecast.shape[1]):
            level = one_lane(trend, best) + one_lane(slope, best) * step
            index = indices[(len(series) + step) % length, best]
            fit.forecast[row, step] = level * index if multiplies else level + index
        for which in range(3):
            fit.constants[row, which] = constants[which, best]


@lean_kernel
def _starting_values(series: Floats, multiplies: bool, indices: Floats) -> tuple[float, float]:
    """a0 and b0, and the indices, from the first two seasons. NaN where ratios to the trend would not be positive."""
    length = len(indices)
    early, late = 0.0, 0.0
    for season in range(length):
        early, late = early + series[season], late + series[length + season]
    middle, slope = (early + late) / (2 * length), (late - early) / length**2
    level, total = middle - slope * (2 * length + 1) / 2, 0.0
    for season in range(length):
        sold, sold_later = series[season], series[length + season]
        trend, trend_later = level + slope * (season + 1), level + slope * (length + season + 1)
        if multiplies:
            indices[season] = (sold / trend + sold_later / trend_later) / 2
            if not (min(trend, trend_later) > NEGLIGIBLE * abs(middle) and indices[season] > NEGLIGIBLE):
                return np.nan, np.nan
        else:
            indices[season] = (sold - trend + sold_later - trend_later) / 2
        total += indices[season]
    for season in range(length if multiplies else 0):
        indices[season] *= length / total
    return level, slope


@inlined_kernel
def _additive(
    series: Floats, first: tuple[float, float], indices: Floats, constants: Floats, tried: Floats, errors: Floats
) -> tuple[Lanes, Lanes]:
    """F[t] = a + b + s. Leave every lane's squared error and fitted values, and give the last a + b, and b."""
    alpha, beta, gamma = load(constants, 0), load(constants, LANES), load(constants, 2 * LANES)
    to_slope, to_index = alpha * beta, gamma * (1.0 - alpha)
    to_trend = alpha + to_slope - to_index / float(len(indices))
    trend, slope, squares, slot = every_lane(first[0] + first[1]), every_lane(first[1]), every_lane(0.0), 0
    for period in range(len(series)):
        index = load(indices, slot)
        store(tried, period * LANES, trend + index)
        error = series[period] - index - trend
        squares = squares + error * error
        trend, slope = trend + slope + to_trend * error, slope + to_slope * error
        store(indices, slot, index + to_index * error)
        slot = slot + LANES if slot + LANES < indices.size else 0
    store(errors, 0, squares)
    return trend, slope


@inlined_kernel
def _multiplicative(
    series: Floats, first: tuple[float, float], indices: Floats, constants: Floats, tried: Floats, errors: Floats
) -> tuple[Lanes, Lanes]:
    """F[t] = (a + b) * s, as `_additive`. Constants that take a level or an index to zero get an infinite error."""
    alpha, beta, gamma = load(constants, 0), load(constants, LANES), load(constants, 2 * LANES)
    trend, slope, squares, slot = every_lane(first[0] + first[1]), every_lane(first[1]), every_lane(0.0), 0
    per_season = 1 / len(indices)
    mean_index, least_index, least_level = every_lane(1.0), every_lane(1.0), every_lane(np.inf)
    for period in range(len(series)):
        sold, index, rescale = series[period], load(indices, slot), 1.0 / mean_index
        expected = trend * rescale * index
        store(tried, period * LANES, expected)
        squares = squares + (sold - expected) * (sold - expected)
        level = alpha * sold / index * mean_index + (1.0 - alpha) * trend
        lost, gained = gamma * index, gamma * sold * mean_index / level
        index, mean_index = index - lost + gained, mean_index - per_season * lost + per_season * gained
        store(indices, slot, index)
        least_index, least_level = lesser(index, least_index), lesser(level * rescale, least_level)
        slope = slope + beta * (level - trend)
        trend = level + slope
        slot = slot + LANES if slot + LANES < indices.size else 0
    store(errors, 0, lesser(least_level / (first[0] + first[1] * len(indices)), least_index))
    for lane in range(LANES):
        errors[lane] = 0.0 if errors[lane] > NEGLIGIBLE else np.inf
    store(errors, 0, lesser(squares + load(errors, 0), np.inf))
    return trend / mean_index, slope / mean_index
