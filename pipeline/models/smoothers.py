"""Ways to follow the level of sales under a given season. They differ so that their errors differ."""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio, summing_kernel
from shelfcast.pipeline.core.contract import Fit, History
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.models.adaptive import DAMPED, LEVEL, REVERTING, fixed_level, memory_of, smooth

_SHORTEST_TREND = 8  # periods
_SHORTEST_MEAN = 8
_QUICK_ALPHA = 0.7
_MOST_RELATIVE_SEASON = 5.0


def damped_trend(history: History, season: Floats) -> Fit:
    """The damped trend: Holt's trend, fading by phi at each step."""
    return smooth(history, season, DAMPED)


def theta(history: History, season: Floats) -> Fit:
    """The theta method: single smoothing that drifts at half the regression's slope."""
    return smooth(history, season, LEVEL, _slope(history, season) / 2)


def reverting(history: History, season: Floats) -> Fit:
    return smooth(history, season, REVERTING)


def drift(history: History, season: Floats) -> Fit:
    return smooth(history, season, REVERTING, _slope(history, season))


def slow_level(history: History, season: Floats) -> Fit:
    return fixed_level(history, season, 1 / max(_SHORTEST_MEAN, history.calendar.facts.per_year))


def quick_level(history: History, season: Floats) -> Fit:
    return fixed_level(history, season, _QUICK_ALPHA)


def parent_share(history: History, block_season: Floats) -> Fit:
    """A node's share of the one above is smoothed, so that shocks which they share leave it alone."""
    tree, rows, periods = history.tree, history.rows, history.calendar.length
    parents = np.where(tree.level[rows] < Level.LINE, tree.parent[rows], len(tree) - 1)
    parents, parent = np.unique(parents, return_inverse=True)
    above, season = history.block.part(parents), block_season[parents]
    own = theta(above, season)
    size = np.abs(above.sales[:, -max(_SHORTEST_MEAN, history.calendar.facts.year_length) :]).mean(axis=1)
    per_unit = ratio(1.0, size[:, None], 0.0)
    relative = np.minimum(ratio(block_season[rows], season[parent], 1.0), _MOST_RELATIVE_SEASON)
    sold = np.maximum(np.hstack([above.sales, own.forecast]), 0.0) * per_unit
    lead = sold[parent] * relative
    fit = smooth(history, lead, REVERTING)
    # An in-sample forecast may not see the parent's sales of its own period.
    foreseen = ratio(np.maximum(own.fitted, 0.0) * per_unit, sold[:, :periods])[parent]
    return fit._replace(fitted=np.where(lead[:, :periods] > 0, fit.fitted * foreseen, np.nan))


def _slope(history: History, season: Floats) -> Floats:
    recency = memory_of(history) ** np.arange(history.calendar.length - 1.0, -1.0, -1.0)
    slope = np.zeros(len(season))
    _weighted_slope(history.sales, history.start, season, recency, slope)
    return slope


@summing_kernel
def _weighted_slope(sales: Floats, start: Ints, season: Floats, recency: Floats, slope: Floats) -> None:
    """Least squares on the deseasonalised sales, with old periods and low seasons counting less."""
    for row in range(len(sales)):
        series, index, recent = sales[row, start[row] :], season[row, start[row] :], recency[start[row] :]
        weights, times, squares, values, products = 0.0, 0.0, 0.0, 0.0, 0.0
        for period in range(len(series)):
            time, scale = float(period - len(series)), recent[period] * index[period] / max(index[period], 1.0) ** 2
            weight, value = scale * index[period], scale * series[period]
            weights, times, squares = weights + weight, times + weight * time, squares + weight * time * time
            values, products = values + value, products + value * time
        spread = weights * squares - times * times
        if len(series) >= _SHORTEST_TREND and spread > 1e-9 * weights * squares:
            slope[row] = (weights * products - times * values) / spread
