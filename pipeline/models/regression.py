"""Regressions on time (Gross & Sohl, appendix 1 B1, F1 and F3). A series' first period has t = 1."""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel, summing_kernel
from shelfcast.pipeline.core.contract import Fit, History, Reason, empty_fit


def linear_regression(history: History) -> Fit:
    return polynomial_regression(history, degree=1)


def quadratic_regression(history: History) -> Fit:
    return polynomial_regression(history, degree=2)


def polynomial_regression(history: History, degree: int) -> Fit:
    fit = empty_fit(history)
    _polynomial_regression(history.sales, history.start, degree, fit)
    return fit


def logarithmic_regression(history: History) -> Fit:
    fit = empty_fit(history)
    _logarithmic_regression(history.sales, history.start, fit)
    return fit


@lean_kernel
def fit_first_third(series: Floats, degree: int) -> tuple[float, float, float]:
    return least_squares(series[: (len(series) + 2) // 3], degree)


@summing_kernel
def least_squares(series: Floats, degree: int) -> tuple[float, float, float]:
    """a, b and c of a + b*t + c*t**2, zero above the degree. Orthogonal polynomials leave no system to solve."""
    count = float(len(series))
    middle, spread = (count + 1) / 2, (count * count - 1) / 12
    total, linear, quadratic = 0.0, 0.0, 0.0
    for period in range(len(series)):
        centred = period + 1 - middle
        total += series[period]
        linear += series[period] * centred
        quadratic += series[period] * (centred * centred - spread)
    b = linear / (count * spread) if degree >= 1 else 0.0
    c = quadratic / (count * spread * (count * count - 4) / 15) if degree >= 2 else 0.0
    return total / count - b * middle + c * (middle * middle - spread), b - 2 * c * middle, c


@lean_kernel
def _polynomial_regression(sales: Floats, start: Ints, degree: int, fit: Fit) -> None:
    for row in range(len(sales)):
        series, fitted = sales[row, start[row] :], fit.fitted[row, start[row] :]
        if len(series) <= 2 * degree:
            fit.reason[row] = Reason.TOO_SHORT
            continue
        coefficients = a, b, c = least_squares(series, degree)
        for period in range(len(series)):
            fitted[period] = a + (b + c * (period + 1)) * (period + 1)
        for step in range(fit.forecast.shape[1]):
            time = len(series) + step + 1
            fit.forecast[row, step] = a + (b + c * time) * time
        for power in range(degree + 1):
            fit.constants[row, power] = coefficients[power]


@kernel
def _logarithmic_regression(sales: Floats, start: Ints, fit: Fit) -> None:
    """log X[t] = a + b*t."""
    logarithms = np.empty(sales.shape[1])
    for row in range(len(sales)):
        series, fitted = sales[row, start[row] :], fit.fitted[row, start[row] :]
        count = 0
        while count < len(series) and series[count] > 0:
            logarithms[count] = np.log(series[count])
            count += 1
        if count < max(len(series), 3):
            fit.reason[row] = Reason.NOT_POSITIVE if count < len(series) else Reason.TOO_SHORT
            continue
        a, b, _ = least_squares(logarithms[:count], 1)
        value, growth = np.exp(a), np.exp(b)
        for period in range(count):
            value *= growth
            fitted[period] = value
        for step in range(fit.forecast.shape[1]):
            value *= growth
            fit.forecast[row, step] = value
        fit.constants[row, 0], fit.constants[row, 1] = a, b
