"""The models that carry most of the recommended forecast. All work on sales without their one-offs.

They differ in how they see the level (steady, trending, reverting, a share of the line) and the season (from many
years, from the last two, none), so that their errors differ and a blend gains.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.kernels import kernel, ratio
from pipeline.models.adaptive import CONSTANTS, DAMPED, LEVEL, REVERTING, memory_of, smooth
from pipeline.models.contract import Fit, History, Model, Reason, empty_fit
from pipeline.models.intermittent import croston_sba, tsb
from pipeline.seasons.pattern import pattern_of
from pipeline.tree import Level

Smoother = Callable[[History, Floats], Fit]
_SHORTEST_TREND = 8  # periods


def level(history: History, season: Floats) -> Fit:
    return smooth(history, season, LEVEL)


def damped_trend(history: History, season: Floats) -> Fit:
    return smooth(history, season, DAMPED)


def reverting(history: History, season: Floats) -> Fit:
    return smooth(history, season, REVERTING)


def theta(history: History, season: Floats) -> Fit:
    """Single smoothing with a drift of half the regression's slope (Assimakopoulos and Nikolopoulos)."""
    return smooth(history, season, LEVEL, _slope(history.sales, history.start, season, memory_of(history)) / 2)


def drift(history: History, season: Floats) -> Fit:
    return smooth(history, season, REVERTING, _slope(history.sales, history.start, season, memory_of(history)))


def average(history, season):
    a = 1 / max(8, history.calendar.facts.per_year)
    return smooth(history, season, np.array([[a, 0, 0, 0, 0]] * 16, float).T.copy())


def quick(history, season):
    return smooth(history, season, np.array([[0.7, 0, 0, 0, 0]] * 16, float).T.copy())


@kernel
def _slope(sales: Floats, start: Ints, season: Floats, memory: float) -> Floats:
    """Least squares on the deseasonalised sales, with old periods and low seasons counting less."""
    periods, slope = sales.shape[1], np.zeros(len(sales))
    for row in range(len(sales)):
        weights, times, squares, values, products = 0.0, 0.0, 0.0, 0.0, 0.0
        for period in range(start[row], periods):
            index, time = season[row, period], float(period - periods)
            scale = 1 / max(index, 1.0) ** 2
            weight, value = index * index * scale, index * sales[row, period] * scale
            weights, values = memory * weights + weight, memory * values + value
            times, squares = memory * times + weight * time, memory * squares + weight * time * time
            products = memory * products + value * time
        spread = weights * squares - times * times
        if periods - start[row] >= _SHORTEST_TREND and spread > 1e-9 * weights * squares:
            slope[row] = (weights * products - times * values) / spread
    return slope


def share(history: History, season: Floats) -> Fit:
    """Each node follows its parent's sales, and the parent's forecast leads it on."""
    tree, periods = history.tree, history.calendar.length
    fit = theta(history, season)
    parent = np.where(tree.level < Level.LINE, tree.parent, len(tree) - 1)
    lead = np.concatenate([history.sales, fit.forecast], axis=1)
    size = np.abs(lead).sum(axis=1, keepdims=True) / (periods + history.steps - history.start[:, None])
    lead = ratio(np.maximum(lead, 0), size, 0.0)[parent] * np.clip(ratio(season, season[parent], 1.0), 0, 5)
    return smooth(history, lead, REVERTING)


def year_on_year(history: History, season: Floats) -> Fit:
    periods = history.calendar.length
    lag = {"day": 364}.get(history.calendar.grain, history.season_length)
    fit = empty_fit(history)
    if periods <= lag + 1:
        fit.reason[:] = Reason.TOO_SHORT
        return fit
    past = np.maximum(
        history.sales[:, np.r_[np.arange(periods) - lag, periods - lag + np.arange(history.steps) % lag]], 0
    )
    past = ratio(past, past[:, periods - lag : periods].mean(axis=1, keepdims=True), 0.0)
    start = np.minimum(history.start + lag, periods)
    fit = smooth(history.with_sales(history.sales, start), past, REVERTING)
    fit.reason[start >= periods - 1] = Reason.TOO_SHORT
    return fit


def _cleaned(smoother: Smoother, season: str, history: History) -> Fit:
    pattern = history.shared(pattern_of)
    return smoother(pattern.cleaned, getattr(pattern, season))


def _slow(model: Callable[[History], Fit], history: History) -> Fit:
    return model(history.shared(pattern_of).cleaned)


_LEVELS: dict[str, tuple[Smoother, str, tuple[str, ...]]] = {
    "damped_trend": (damped_trend, "A level and a trend that fades", ("", "recent")),
    "theta": (theta, "A level that drifts at half the long-run slope", ("", "recent")),
    "reverting": (reverting, "A level to which sales return", ("", "recent", "no_year")),
    "drift": (drift, "A long-run slope to which sales return", ("", "recent")),
    "slow_level": (average, "The level of about the last year", ("recent", "no_year")),
    "quick_level": (quick, "The level of the last few periods", ("recent",)),
    "parent_share": (share, "A smoothed share of the item, line or total above", ("",)),
}
_SEASONS = {"": "with a shared season", "recent": "with a season from recent years", "no_year": "with no yearly season"}

MODELS = (
    *(
        Model(
            f"{name}_{season}".rstrip("_"),
            f"{words}, {_SEASONS[season]}",
            partial(_cleaned, smoother, season or "steady"),
            CONSTANTS,
            "base" if season == "no_year" else "seasonal",
        )
        for name, (smoother, words, seasons) in _LEVELS.items()
        for season in seasons
    ),
    Model(
        "year_on_year",
        "Last year's sales, times recent growth",
        partial(_cleaned, year_on_year, "steady"),
        CONSTANTS,
        "seasonal",
    ),
    Model("croston_sba", "The size of a sale over the time between sales", partial(_slow, croston_sba), ("alpha",)),
    Model("tsb", "The size of a sale times the chance of one", partial(_slow, tsb), ("alpha", "beta")),
)
