"""Smoothing with a trend: Brown's double and quadratic, and Holt's (Gross & Sohl, appendix 1 B2, B3 and F2).

All three carry the next forecast, its rise to the one after, and the bend by which that rise grows. They move these on
by one period, then correct each by a share of the error. That gives the same forecasts as the paper's nested averages,
and also holds at alpha = 0 and 1, where those divide by zero. They start from the regression on the first third.
"""

from enum import IntEnum

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import inlined_kernel, kernel
from shelfcast.pipeline.compute.lanes import LANES, Lanes, every_lane, load, one_lane, store
from shelfcast.pipeline.core.contract import Fit, History, Reason, empty_fit
from shelfcast.pipeline.models.regression import fit_first_third
from shelfcast.pipeline.models.search import ONE_CONSTANT, TWO_CONSTANTS, keep_best, propose

State = tuple[Lanes, Lanes, Lanes]
"""The forecast, the rise and the bend."""


class _Kind(IntEnum):
    DOUBLE = 0
    QUADRATIC = 1
    HOLT = 2


def double_smoothing(history: History) -> Fit:
    return _fit(history, _Kind.DOUBLE, ONE_CONSTANT)


def quadratic_smoothing(history: History) -> Fit:
    return _fit(history, _Kind.QUADRATIC, ONE_CONSTANT)


def holt(history: History) -> Fit:
    return _fit(history, _Kind.HOLT, TWO_CONSTANTS)


def _fit(history: History, kind: _Kind, plan: Floats) -> Fit:
    fit = empty_fit(history)
    _search(history.sales, history.start, kind.value, plan, fit)
    return fit


@inlined_kernel
def _gains(kind: int, constants: Floats) -> State:
    """The shares of an error that go to each part of the state."""
    alpha = load(constants, 0)
    if kind == _Kind.HOLT:
        to_rise = alpha * load(constants, LANES)
        return alpha + to_rise, to_rise, every_lane(0.0)
    if kind == _Kind.DOUBLE:
        return 2.0 * alpha, alpha * alpha, every_lane(0.0)
    return 3.0 * alpha, 3.0 * alpha * alpha, alpha * alpha * alpha


@kernel
def _search(sales: Floats, start: Ints, kind: int, plan: Floats, fit: Fit) -> None:
    degree = 2 if kind == _Kind.QUADRATIC else 1
    constants, errors, tried = np.zeros((plan.shape[1], LANES)), np.zeros(LANES), np.empty((sales.shape[1], LANES))
    for row in range(len(sales)):
        series, fitted = sales[row, start[row] :], fit.fitted[row, start[row] :]
        if len(series) < 3 * (degree + 1):
            fit.reason[row] = Reason.TOO_SHORT
            continue
        a, b, c = fit_first_third(series, degree)
        first = (every_lane(a + b + c), every_lane(b + 3 * c), every_lane(2 * c))
        for turn in range(len(plan)):
            propose(constants, errors, plan, turn)
            gains = _gains(kind, constants)
            if degree == 1:
                last = _smooth_line(series, first, gains, tried, errors)
            else:
                last = _smooth_parabola(series, first, gains, tried, errors)
        best = keep_best(errors, tried, fitted)
        expected, rise, bend = one_lane(last[0], best), one_lane(last[1], best), one_lane(last[2], best)
        for step in range(fit.forecast.shape[1]):
            fit.forecast[row, step] = expected + (rise + bend * (step - 1) / 2) * step
        for which in range(len(constants)):
            fit.constants[row, which] = constants[which, best]


@inlined_kernel
def _smooth_line(series: Floats, first: State, gains: State, tried: Floats, errors: Floats) -> State:
    """Leave every lane's squared error and fitted values, and give the last state."""
    expected, rise, squares = first[0], first[1], every_lane(0.0)
    for period in range(len(series)):
        store(tried, period * LANES, expected)
        error = series[period] - expected
        squares = squares + error * error
        expected, rise = expected + rise + gains[0] * error, rise + gains[1] * error
    store(errors, 0, squares)
    return expected, rise, every_lane(0.0)


@inlined_kernel
def _smooth_parabola(series: Floats, first: State, gains: State, tried: Floats, errors: Floats) -> State:
    """As `_smooth_line`."""
    expected, rise, bend, squares = first[0], first[1], first[2], every_lane(0.0)
    for period in range(len(series)):
        store(tried, period * LANES, expected)
        error = series[period] - expected
        squares = squares + error * error
        expected = expected + rise + gains[0] * error
        rise, bend = rise + bend + gains[1] * error, bend + gains[2] * error
    store(errors, 0, squares)
    return expected, rise, bend
