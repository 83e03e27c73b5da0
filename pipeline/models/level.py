"""Models with no trend: the mean and single smoothing (Gross & Sohl, appendix 1 A)."""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.compute.lanes import LANES, every_lane, load, one_lane, store
from shelfcast.pipeline.core.contract import Fit, History, empty_fit
from shelfcast.pipeline.models.regression import fit_first_third, polynomial_regression
from shelfcast.pipeline.models.search import ONE_CONSTANT, keep_best, propose


def mean(history: History) -> Fit:
    return polynomial_regression(history, degree=0)


def single_smoothing(history: History) -> Fit:
    fit = empty_fit(history)
    _single_smoothing(history.sales, history.start, ONE_CONSTANT, fit)
    return fit


@kernel
def _single_smoothing(sales: Floats, start: Ints, plan: Floats, fit: Fit) -> None:
    """F[t+1] = alpha * X[t] + (1 - alpha) * F[t], from the mean of the first third."""
    alphas, errors, tried = np.zeros((1, LANES)), np.zeros(LANES), np.empty((sales.shape[1], LANES))
    for row in range(len(sales)):
        series, fitted = sales[row, start[row] :], fit.fitted[row, start[row] :]
        if len(series) == 0:
            continue
        first_level = fit_first_third(series, 0)[0]
        for turn in range(len(plan)):
            propose(alphas, errors, plan, turn)
            alpha, level, squares = load(alphas, 0), every_lane(first_level), every_lane(0.0)
            for period in range(len(series)):
                store(tried, period * LANES, level)
                error = series[period] - level
                squares = squares + error * error
                level = level + alpha * error
            store(errors, 0, squares)
        best = keep_best(errors, tried, fitted)
        for step in range(fit.forecast.shape[1]):
            fit.forecast[row, step] = one_lane(level, best)
        fit.constants[row, 0] = alphas[0, best]
