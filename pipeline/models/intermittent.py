"""Models for slow sellers, which smooth the size of a sale apart from how often one comes.

Returns count as no sale. Both start from the mean size and frequency of the history's first half.
"""

from itertools import product

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel
from shelfcast.pipeline.compute.lanes import LANES, every_lane, load, one_lane, store
from shelfcast.pipeline.core.contract import Fit, History, empty_fit
from shelfcast.pipeline.models.search import keep_best

_CROSTON_ALPHAS = np.linspace(0.05, 0.35, LANES)
_TSB_CONSTANTS = np.ascontiguousarray(np.array(list(product((0.05, 0.1, 0.2, 0.3), (0.01, 0.03, 0.1, 0.25)))).T)


def croston_sba(history: History) -> Fit:
    fit = empty_fit(history)
    _croston_sba(history.sales, history.start, _CROSTON_ALPHAS, fit)
    return fit


def tsb(history: History) -> Fit:
    fit = empty_fit(history)
    _tsb(history.sales, history.start, _TSB_CONSTANTS, fit)
    return fit


@kernel
def _croston_sba(sales: Floats, start: Ints, alphas: Floats, fit: Fit) -> None:
    """F = (1 - alpha / 2) * size / interval, both smoothed at each sale (Croston's method, with SBA's correction)."""
    errors, tried, alpha = np.empty(LANES), np.empty((sales.shape[1], LANES)), load(alphas, 0)
    for row in range(len(sales)):
        series, fitted = sales[row, start[row] :], fit.fitted[row, start[row] :]
        first_size, first_chance = _first_half(series)
        size, interval, squares, waited = every_lane(first_size), every_lane(1 / first_chance), every_lane(0.0), 0.0
        expected = (1.0 - 0.5 * alpha) * size / interval
        for period in range(len(series)):
            store(tried, period * LANES, expected)
            squares = squares + (series[period] - expected) * (series[period] - expected)
            waited += 1.0
            if series[period] > 0:
                size = size + alpha * (series[period] - size)
                interval = interval + alpha * (waited - interval)
                expected, waited = (1.0 - 0.5 * alpha) * size / interval, 0.0
        store(errors, 0, squares)
        best = keep_best(errors, tried, fitted)
        for step in range(fit.forecast.shape[1]):
            fit.forecast[row, step] = one_lane(expected, best)
        fit.constants[row, 0] = alphas[best]


@kernel
def _tsb(sales: Floats, start: Ints, constants: Floats, fit: Fit) -> None:
    """F = chance * size; the chance of a sale is smoothed in every period (the TSB method)."""
    errors, tried = np.empty(LANES), np.empty((sales.shape[1], LANES))
    alpha, beta = load(constants, 0), load(constants, LANES)
    for row in range(len(sales)):
        series, fitted = sales[row, start[row] :], fit.fitted[row, start[row] :]
        first_size, first_chance = _first_half(series)
        size, chance, squares = every_lane(first_size), every_lane(first_chance), every_lane(0.0)
        for period in range(len(series)):
            expected, sells = chance * size, 1.0 if series[period] > 0 else 0.0
            store(tried, period * LANES, expected)
            squares = squares + (series[period] - expected) * (series[period] - expected)
            chance, size = chance + beta * (sells - chance), size + sells * alpha * (series[period] - size)
        store(errors, 0, squares)
        best = keep_best(errors, tried, fitted)
        for step in range(fit.forecast.shape[1]):
            fit.forecast[row, step] = one_lane(chance * size, best)
        fit.constants[row, 0], fit.constants[row, 1] = constants[0, best], constants[1, best]


@lean_kernel
def _first_half(series: Floats) -> tuple[float, float]:
    """The mean size of a sale, and the share of periods with one."""
    half, sold, count = (len(series) + 1) // 2, 0.0, 0
    for period in range(half):
        if series[period] > 0:
            sold += series[period]
            count += 1
    return (sold / count, count / half) if count else (0.0, 1.0)
