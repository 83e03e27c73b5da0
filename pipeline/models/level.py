"""Models with no trend: the mean and single smoothing (Gross & Sohl, appendix 1 A)."""

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.kernels import kernel
from pipeline.models.contract import Fit, History, empty_fit
from pipeline.models.search import LANES, ROUNDS, narrow, spread


def mean(history: History) -> Fit:
    fit = empty_fit(history)
    _mean(history.sales, history.start, fit)
    return fit


def single_smoothing(history: History) -> Fit:
    fit = empty_fit(history)
    _single_smoothing(history.sales, history.start, fit)
    return fit


@kernel
def _mean(sales: Floats, start: Ints, fit: Fit) -> None:
    for row in range(len(sales)):
        level = sales[row, start[row] :].mean()
        fit.fitted[row, start[row] :] = level
        fit.forecast[row] = level


@kernel
def _single_smoothing(sales: Floats, start: Ints, fit: Fit) -> None:
    alphas, levels, errors = np.empty(LANES), np.empty(LANES), np.empty(LANES)
    for row in range(len(sales)):
        series = sales[row, start[row] :]
        level = series[: (len(series) + 2) // 3].mean()
        alpha = 0.0
        spread(alphas, 0.0, 1.0)
        for _ in range(ROUNDS):
            levels[:] = level
            errors[:] = 0.0
            for sold in series:
                for lane in range(len(alphas)):
                    error = sold - levels[lane]
                    errors[lane] += error * error
                    levels[lane] += alphas[lane] * error
            alpha = narrow(alphas, errors)
        for period in range(len(series)):
            fit.fitted[row, start[row] + period] = level
            level += alpha * (series[period] - level)
        fit.forecast[row] = level
        fit.constants[row, 0] = alpha
