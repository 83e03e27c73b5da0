"""Linear trend times cycle, for deseasonalised sales (Gross & Sohl, appendix 1 E).

The paper gives no formulas. Here the cycle is a repeating set of ratios to the regression line. Method 1 smooths
them as Winters does his indices; method 2 takes their means, as the classical scheme does.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import inlined_kernel, kernel
from shelfcast.pipeline.compute.lanes import LANES, every_lane, load, store
from shelfcast.pipeline.core.contract import Fit, History, Reason, empty_fit
from shelfcast.pipeline.models.regression import linear_regression
from shelfcast.pipeline.models.search import ONE_CONSTANT, keep_best, propose
from shelfcast.pipeline.models.winters import NEGLIGIBLE

SHORTEST_CYCLE = 2
LONGEST_CYCLE = 60
FEWEST_CYCLES = 3


class CycleFactors(NamedTuple):
    trend: Fit
    ratios: Floats
    """Node by period: sales over their trend. Then `LANES` zeros."""
    length: Ints
    """Zero where the trend's `reason` says why there is no cycle."""


def smoothed_cycle(history: History) -> Fit:
    fit, cycles = _with_cycles(history)
    _smooth_cycle(history.start, cycles, ONE_CONSTANT, fit)
    return fit


def mean_cycle(history: History) -> Fit:
    fit, cycles = _with_cycles(history)
    _repeat_cycle(history.start, cycles, fit)
    return fit


def _with_cycles(history: History) -> tuple[Fit, CycleFactors]:
    fit, cycles = empty_fit(history), history.shared(_find_cycles)
    fit.reason[:] = cycles.trend.reason
    fit.constants[:, 0] = np.where(cycles.length > 0, cycles.length, np.nan)
    return fit, cycles


def _find_cycles(history: History) -> CycleFactors:
    nodes, periods = history.sales.shape
    cycles = CycleFactors(linear_regression(history), np.zeros((nodes, periods + LANES)), np.zeros_like(history.start))
    _search_lengths(history.sales, history.start, cycles)
    return cycles


@kernel
def _search_lengths(sales: Floats, start: Ints, cycles: CycleFactors) -> None:
    """The length whose mean ratios leave the least error by generalised cross-validation; long ones always fit."""
    sums = np.empty(LONGEST_CYCLE + LANES)
    for row in range(len(sales)):
        series, trend = sales[row, start[row] :], cycles.trend.fitted[row, start[row] :]
        ratios, count = cycles.ratios[row, start[row] :], len(series)
        if count < FEWEST_CYCLES * SHORTEST_CYCLE:
            cycles.trend.reason[row] = Reason.TOO_SHORT
            continue
        if not min(trend[0], trend[-1]) > NEGLIGIBLE * abs(trend[0] + trend[-1]):
            cycles.trend.reason[row] = Reason.NOT_POSITIVE
            continue
        squares, least = 0.0, np.inf
        for period in range(count):
            ratios[period] = series[period] / trend[period]
            squares += ratios[period] ** 2
        for length in range(SHORTEST_CYCLE, min(count // FEWEST_CYCLES, LONGEST_CYCLE) + 1):
            left = max(squares - _position_sums(ratios, count, length, sums), NEGLIGIBLE * squares)
            if left / (count - length) ** 2 < least:
                cycles.length[row], least = length, left / (count - length) ** 2


@inlined_kernel
def _position_sums(ratios: Floats, count: int, length: int, sums: Floats) -> float:
    """Fill in the sum of the ratios at each position of a cycle, and return the squares that their means explain.

    Zeros must follow the first `count` ratios.
    """
    for position in range(0, length, LANES):
        total = every_lane(0.0)
        for period in range(position, count, length):
            total = total + load(ratios, period)
        store(sums, position, total)
    turns, extra = divmod(count, length)
    longer = shorter = 0.0
    for position in range(length):
        longer += sums[position] ** 2 if position < extra else 0.0
        shorter += 0.0 if position < extra else sums[position] ** 2
    return longer / (turns + 1) + shorter / turns


@kernel
def _repeat_cycle(start: Ints, cycles: CycleFactors, fit: Fit) -> None:
    sums = np.empty(LONGEST_CYCLE + LANES)
    for row in range(len(start)):
        length = cycles.length[row]
        if length == 0:
            continue
        trend, fitted = cycles.trend.fitted[row, start[row] :], fit.fitted[row, start[row] :]
        _position_sums(cycles.ratios[row, start[row] :], len(trend), length, sums)
        for position in range(length):
            sums[position] /= (len(trend) - 1 - position) // length + 1
            for period in range(position, len(trend), length):
                fitted[period] = trend[period] * sums[position]
        for step in range(fit.forecast.shape[1]):
            fit.forecast[row, step] = cycles.trend.forecast[row, step] * sums[(len(trend) + step) % length]


@kernel
def _smooth_cycle(start: Ints, cycles: CycleFactors, plan: Floats, fit: Fit) -> None:
    """c[t] = gamma * X[t] / trend[t] + (1 - gamma) * c[t - length], from the mean of the first two cycles."""
    gammas, errors = np.zeros((1, LANES)), np.zeros(LANES)
    indices, tried = np.empty((LONGEST_CYCLE, LANES)), np.empty((fit.fitted.shape[1], LANES))
    for row in range(len(start)):
        length, ratios = cycles.length[row], cycles.ratios[row, start[row] : -LANES]
        if length == 0:
            continue
        trend, fitted = cycles.trend.fitted[row, start[row] :], fit.fitted[row, start[row] :]
        for turn in range(len(plan)):
            propose(gammas, errors, plan, turn)
            gamma, squares = load(gammas, 0), every_lane(0.0)
            for position in range(length):
                store(indices, position * LANES, every_lane((ratios[position] + ratios[length + position]) / 2))
            slot = 0
            for period in range(len(ratios)):
                index = load(indices, slot)
                expected, miss = trend[period] * index, ratios[period] - index
                store(tried, period * LANES, expected)
                squares = squares + miss * trend[period] * (miss * trend[period])
                store(indices, slot, index + gamma * miss)
                slot = slot + LANES if slot + LANES < length * LANES else 0
            store(errors, 0, squares)
        best = keep_best(errors, tried, fitted)
        for step in range(fit.forecast.shape[1]):
            fit.forecast[row, step] = cycles.trend.forecast[row, step] * indices[(len(ratios) + step) % length, best]
        fit.constants[row, 1] = gammas[0, best]
