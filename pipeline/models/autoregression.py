"""AR(2) by least squares, alone and with event dummies (the combination study, section 3.1).

    y[t] = b0 + b1 * y[t-1] + b2 * y[t-2] + effects of the dummies at t

An event that a series has not met has no effect on it. Least squares can return an explosive recurrence, most often
on a short history; its forecasts are held below a ceiling.
"""

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel, summing_kernel
from shelfcast.pipeline.compute.normal_equations import minimum_norm
from shelfcast.pipeline.core.contract import Fit, History, Reason, empty_fit
from shelfcast.pipeline.models.events import event_dummies

LAGS = 2
TERMS = LAGS + 1  # before the dummies
SPARE_PERIODS = 3  # beyond one for each coefficient
CEILING = 2.0  # times the largest sale
_UNIT_ROOT = 1 + 1e-6


def ar2(history: History) -> Fit:
    return _autoregression(history, np.zeros((history.calendar.length + history.steps, 0)))


def ar2_events(history: History) -> Fit:
    return _autoregression(history, history.block.shared(_dummies))


def _dummies(history: History) -> Floats:
    return event_dummies(history.settings.combination.events, history.calendar, history.steps)


def _autoregression(history: History, dummies: Floats) -> Fit:
    fit = empty_fit(history)
    width = TERMS + dummies.shape[1]
    equations = np.zeros((len(history.sales), width, width + 1))
    terms = np.ones((width + 1, history.calendar.length))
    terms[TERMS:width] = dummies[: history.calendar.length].T
    _sum_products(history.sales, history.start, terms, equations)
    periods, events_met = equations[:, 0, 0], (equations[:, 0, TERMS:width] > 0).sum(axis=1)
    fit.reason[periods < TERMS + events_met + SPARE_PERIODS] = Reason.TOO_SHORT
    coefficients = _solve(equations)
    coefficients[:, 0] += history.sales[:, -1] * (1 - coefficients[:, 1] - coefficients[:, 2])
    _run(history.sales, history.start, dummies, coefficients, fit)
    explosive = _is_explosive(coefficients[:, 1], coefficients[:, 2])
    ceiling = CEILING * history.sales[explosive].max(axis=1, keepdims=True)
    fit.forecast[explosive] = np.fmin(np.maximum(fit.forecast[explosive], 0.0), ceiling)
    served = fit.reason == Reason.SERVED
    fit.constants[served, :TERMS] = coefficients[served, :TERMS]
    return fit


def _solve(equations: Floats) -> Floats:
    """Lags are brought to the dummies' size first, so that what counts as collinear is the same in any unit."""
    periods = equations[:, 0, 0]
    spread = np.sqrt((equations[:, 1, 1] + equations[:, 2, 2]) / np.maximum(periods, 1))
    unit = np.ones((len(equations), equations.shape[2]))
    unit[:, 1:TERMS] = np.where(spread > 0, spread, 1.0)[:, None]
    scaled = equations / (unit[:, :-1, None] * unit[:, None, :])
    return minimum_norm(scaled, periods, intercept=True).coefficients / unit[:, :-1]


def _is_explosive(first: Floats, second: Floats) -> Bools:
    """Outside the triangle of stationary AR(2) coefficients and its edge."""
    return (second + np.abs(first) > _UNIT_ROOT) | (second < -_UNIT_ROOT)


@summing_kernel
def _sum_products(sales: Floats, start: Ints, terms: Floats, equations: Floats) -> None:
    """`[X'X | X'y]` of sales less their last value, which keeps the digits of a large and steady series.

    `terms` is X' and then y, with the places of the lags and of y still to fill.
    """
    width = equations.shape[1]
    for row in range(len(sales)):
        first, last = start[row] + LAGS, sales[row, -1]
        for term, lag in ((1, 1), (2, 2), (width, 0)):
            values, lagged = terms[term, first:], sales[row, first - lag :]
            for period in range(len(values)):
                values[period] = lagged[period] - last
        for one in range(width):
            for other in range(one, width + 1):
                left, right, total = terms[one, first:], terms[other, first:], 0.0
                for period in range(len(left)):
                    total += left[period] * right[period]
                equations[row, one, other] = total
                if other < width:
                    equations[row, other, one] = total


@lean_kernel
def _run(sales: Floats, start: Ints, dummies: Floats, coefficients: Floats, fit: Fit) -> None:
    periods = sales.shape[1]
    fitted, forecast, reason = fit.fitted, fit.forecast, fit.reason
    for row in range(len(sales)):
        if reason[row]:
            continue
        before, last = sales[row, start[row]], sales[row, start[row] + 1]
        for period in range(start[row] + LAGS, len(dummies)):
            expected = coefficients[row, 0] + coefficients[row, 1] * last + coefficients[row, 2] * before
            for dummy in range(dummies.shape[1]):
                expected += coefficients[row, TERMS + dummy] * dummies[period, dummy]
            if period < periods:
                fitted[row, period] = expected
                before, last = last, sales[row, period]
            else:
                forecast[row, period - periods] = expected
                before, last = last, expected
