"""Gross & Sohl's appendix 1, written out slowly for one series. Each gives (fitted values, forecasts)."""

from math import ceil

import numpy as np


def first_third(sales):
    return sales[: ceil(len(sales) / 3)]


def coefficients(sales, degree):
    """a, b, c... for t = 1, 2..."""
    return np.polyfit(np.arange(1, len(sales) + 1), sales, degree)[::-1]


def regression(sales, steps, degree):
    values = np.polyval(coefficients(sales, degree)[::-1], np.arange(1, len(sales) + steps + 1))
    return values[: len(sales)], values[len(sales) :]


def logarithmic_regression(sales, steps):
    return tuple(np.exp(part) for part in regression(np.log(sales), steps, 1))


def single_smoothing(sales, steps, alpha):
    levels = [np.mean(first_third(sales))]
    for sold in sales:
        levels.append(alpha * sold + (1 - alpha) * levels[-1])
    return np.array(levels[:-1]), np.full(steps, levels[-1])


def double_smoothing(sales, steps, alpha):
    beta, fitted = 1 - alpha, []
    a, b = coefficients(first_third(sales), 1)
    y1, y2 = a - beta / alpha * b, a - 2 * beta / alpha * b
    for sold in sales:
        fitted.append(a + b)
        y1 = alpha * sold + beta * y1
        y2 = alpha * y1 + beta * y2
        a, b = 2 * y1 - y2, alpha / beta * (y1 - y2)
    return np.array(fitted), a + b * np.arange(1, steps + 1)


def quadratic_smoothing(sales, steps, alpha):
    beta, fitted = 1 - alpha, []
    a, b, c = coefficients(first_third(sales), 2) * [1, 1, 2]
    y1 = a - beta / alpha * b + beta * (2 - alpha) / (2 * alpha**2) * c
    y2 = a - 2 * beta / alpha * b + 2 * beta * (3 - 2 * alpha) / (2 * alpha**2) * c
    y3 = a - 3 * beta / alpha * b + 3 * beta * (4 - 3 * alpha) / (2 * alpha**2) * c
    for sold in sales:
        fitted.append(a + b + c / 2)
        y1 = alpha * sold + beta * y1
        y2 = alpha * y1 + beta * y2
        y3 = alpha * y2 + beta * y3
        a = 3 * y1 - 3 * y2 + y3
        b = alpha / (2 * beta**2) * ((6 - 5 * alpha) * y1 - 2 * (5 - 4 * alpha) * y2 + (4 - 3 * alpha) * y3)
        c = (alpha / beta) ** 2 * (y1 - 2 * y2 + y3)
    ahead = np.arange(1, steps + 1)
    return np.array(fitted), a + b * ahead + c * ahead**2 / 2


def holt(sales, steps, alpha, beta):
    (a, b), fitted = coefficients(first_third(sales), 1), []
    for sold in sales:
        fitted.append(a + b)
        before, a = a, alpha * sold + (1 - alpha) * (a + b)
        b = beta * (a - before) + (1 - beta) * b
    return np.array(fitted), a + b * np.arange(1, steps + 1)


def winters_start(sales, length, multiplies):
    b = (np.mean(sales[length : 2 * length]) - np.mean(sales[:length])) / length
    a = np.mean(sales[: 2 * length]) - b * (2 * length + 1) / 2
    trend = a + b * np.arange(1, 2 * length + 1)
    indices = sales[: 2 * length] / trend if multiplies else sales[: 2 * length] - trend
    return a, b, normalised(indices.reshape(2, length).mean(axis=0), multiplies)


def normalised(indices, multiplies=True):
    return indices / indices.mean() if multiplies else indices - indices.mean()


def winters(sales, steps, alpha, beta, gamma, length, multiplies):
    put_in, take_out = (np.multiply, np.divide) if multiplies else (np.add, np.subtract)
    (a, b, indices), fitted = winters_start(sales, length, multiplies), []
    for period, sold in enumerate(sales):
        season = period % length
        fitted.append(put_in(a + b, indices[season]))
        before, a = a, alpha * take_out(sold, indices[season]) + (1 - alpha) * (a + b)
        b = beta * (a - before) + (1 - beta) * b
        indices[season] = gamma * take_out(sold, a) + (1 - gamma) * indices[season]
        indices = normalised(indices, multiplies)
    ahead = np.arange(1, steps + 1)
    return np.array(fitted), put_in(a + b * ahead, indices[(len(sales) + ahead - 1) % length])


def cycle_length(sales):
    ratios, count = sales / regression(sales, 0, 1)[0], len(sales)

    def cross_validated(length):
        left = sum(np.sum((ratios[each::length] - ratios[each::length].mean()) ** 2) for each in range(length))
        return left / (count - length) ** 2

    return min(range(2, min(count // 3, 60) + 1), key=cross_validated)


def decomposition(sales, steps, length, gamma=None):
    """Method 1 with a gamma; method 2 without."""
    (trend, ahead), length, fitted = regression(sales, steps, 1), int(length), []
    ratios = sales / trend
    seen = ratios if gamma is None else ratios[: 2 * length]
    cycle = np.array([seen[position::length].mean() for position in range(length)])
    for period, ratio in enumerate(ratios):
        fitted.append(trend[period] * cycle[period % length])
        if gamma is not None:
            cycle[period % length] = gamma * ratio + (1 - gamma) * cycle[period % length]
    return np.array(fitted), ahead * cycle[(len(sales) + np.arange(steps)) % length]


def classical_indices(sales, length):
    half, ratios = length // 2, [[] for _ in range(length)]
    for period in range(half, len(sales) - half):
        window = sales[period - half : period + half + 1]
        average = window.mean() if length % 2 else (window[:-1].mean() + window[1:].mean()) / 2
        ratios[period % length].append(sales[period] / average)
    return normalised(np.array([np.mean(each) for each in ratios]))


def census_indices(sales, length):
    periods = np.arange(len(sales) % length, len(sales))
    years = sales[periods].reshape(-1, length).mean(axis=1)
    trend = years.mean() + np.mean(np.diff(years) / length) * (periods - periods.mean())
    ratios = [np.sort((sales[periods] / trend)[periods % length == season]) for season in range(length)]
    return normalised(np.array([np.mean(each[1:-1] if len(each) >= 3 else each) for each in ratios]))


def deseasonalised(model, indices, sales, steps):
    factors = np.resize(indices, len(sales) + steps)
    fitted, forecast = model(sales / factors[: len(sales)], steps)
    return fitted * factors[: len(sales)], forecast * factors[len(sales) :]
