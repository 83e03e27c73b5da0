"""Dynamic linear models with a level, and with a level and a trend (the combination study, section 3.2).

The evolution variance comes from one discount factor, `R[t] = G C[t-1] G' / discount`, and the prior is vague. The
Kalman filter is then least squares with weights `discount ** age`. Its gains depend on the number of periods seen
and not on the sales, so all series share them. Each series takes the discount with the least one-step squared error.
"""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.compute.lanes import LANES, every_lane, load, one_lane, store
from shelfcast.pipeline.core.contract import Fit, History, Reason, empty_fit
from shelfcast.pipeline.models.search import keep_best

LEVEL_DISCOUNTS = 1 - np.geomspace(0.003, 0.3, LANES)
TREND_DISCOUNTS = np.sqrt(LEVEL_DISCOUNTS)  # the level's gain then settles at the same values
SHORTEST_TREND = 6


def dlm_level(history: History) -> Fit:
    return _filtered(history, LEVEL_DISCOUNTS, history.block.shared(_level_gains), states=1)


def dlm_trend(history: History) -> Fit:
    fit = _filtered(history, TREND_DISCOUNTS, history.block.shared(_trend_gains), states=2)
    short = history.calendar.length - history.start < SHORTEST_TREND
    fit.reason[short] = Reason.TOO_SHORT
    fit.forecast[short] = fit.fitted[short] = fit.constants[short] = np.nan
    return fit


def _level_gains(history: History) -> Floats:
    _, weight = _ages_and_weights(history, LEVEL_DISCOUNTS)
    gain = 1 / weight.cumsum(axis=0)
    return np.stack([gain, np.zeros_like(gain)], axis=1)


def _trend_gains(history: History) -> Floats:
    age, weight = _ages_and_weights(history, TREND_DISCOUNTS)
    total, first_moment, second_moment = ((weight * age**power).cumsum(axis=0)[1:] for power in range(3))
    gains, spread = np.zeros((len(age), 2, LANES)), total * second_moment - first_moment**2
    gains[0, 0] = 1.0
    gains[1:, 0], gains[1:, 1] = (second_moment + first_moment) / spread, first_moment / spread
    return gains


def _ages_and_weights(history: History, discounts: Floats) -> tuple[Floats, Floats]:
    age = np.arange(history.calendar.length, dtype=np.float64)[:, None]
    return age, discounts**age


def _filtered(history: History, discounts: Floats, gains: Floats, states: int) -> Fit:
    """`gains` run periods seen, by the next forecast and the slope, by discount."""
    fit = empty_fit(history)
    _filter(history.sales, history.start, discounts, gains, states, fit)
    return fit


@kernel
def _filter(sales: Floats, start: Ints, discounts: Floats, gains: Floats, states: int, fit: Fit) -> None:
    errors, tried = np.empty(LANES), np.empty((sales.shape[1], LANES))
    for row in range(len(sales)):
        series, fitted = sales[row, start[row] :], fit.fitted[row, start[row] :]
        expected, slope, squares = every_lane(sales[row, start[row]]), every_lane(0.0), every_lane(0.0)
        for seen in range(len(series)):
            store(tried, seen * LANES, expected)
            error = series[seen] - expected
            squares = squares + error * error
            expected = expected + slope + load(gains, 2 * seen * LANES) * error
            slope = slope + load(gains, (2 * seen + 1) * LANES) * error
        store(errors, 0, squares)
        best = keep_best(errors, tried[states:], fitted[states:])
        for step in range(fit.forecast.shape[1]):
            fit.forecast[row, step] = one_lane(expected, best) + step * one_lane(slope, best)
        fit.constants[row, 0] = discounts[best]
