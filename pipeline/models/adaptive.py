"""Smoothing under a given season: a level, a damped trend, and a passing deviation that dies away.

Each variant is a grid of constants. They are averaged by their likelihood, since the single best fit to a short
history is mostly noise. A variant has a trend or a passing deviation, never both. Either one is a move of the
expected level that fades from period to period, so one recurrence serves for all.
"""

from collections.abc import Iterable
from itertools import product

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import inlined_kernel, kernel, summing_kernel
from shelfcast.pipeline.compute.lanes import LANES, Lanes, every_lane, first_lane, greater, load, store
from shelfcast.pipeline.core.contract import Fit, History, empty_fit
from shelfcast.pipeline.models.winters import NEGLIGIBLE

CONSTANTS = ("alpha", "beta", "phi", "gamma", "rho")
CAUTION = 0.6  # errors are neither normal nor independent, so the likelihood is not taken at its word


def _grid(candidates: Iterable[tuple[float, ...]]) -> Floats:
    """Constant by candidate, in whole multiples of `LANES` and in rising order of alpha."""
    return np.ascontiguousarray(np.array(list(candidates), dtype=np.float64).T)


LEVEL = _grid((root**2, 0, 0, 0, 0) for root in np.linspace(0.1, 0.98, LANES))
DAMPED = _grid(
    (alpha, alpha * share, phi, 0, 0)
    for alpha, (share, phi) in product((0.03, 0.08, 0.15, 0.25, 0.4, 0.55, 0.7, 0.9), ((0.03, 0.98), (0.15, 0.9)))
)
REVERTING = _grid(
    (alpha, 0, 0, gamma * (1 - alpha), rho)
    for alpha, (gamma, rho) in product(
        (0.002, 0.006, 0.015, 0.035, 0.07, 0.14, 0.27, 0.5), ((0.0, 0.7), (0.2, 0.9), (0.35, 0.6), (0.6, 0.8))
    )
)


def memory_of(history: History) -> float:
    """How much a period counts beside the next: the past fades over three years, or 24 periods if that is longer."""
    return 1 - 1 / max(24.0, 3 * history.calendar.facts.per_year)


def smooth(history: History, season: Floats, grid: Floats, drift: Floats | None = None) -> Fit:
    """`season` multiplies the level, in every period and step. `drift` is a fixed slope for each node."""
    fit, season = empty_fit(history), np.ascontiguousarray(season)
    drift = np.zeros(len(season)) if drift is None else drift
    memory = memory_of(history)
    errors = _try_constants(history.sales, history.start, season, drift, grid, memory)
    count = np.minimum(history.calendar.length - history.start - 1.0, 1 / (1 - memory))
    _average(grid, np.exp(-CAUTION * 0.5 * count[:, None] * np.log(errors)), fit.constants)
    _run(history.sales, history.start, season, drift, fit)
    return fit


def fixed_level(history: History, season: Floats, alpha: float) -> Fit:
    fit = empty_fit(history)
    fit.constants[:] = (alpha, 0, 0, 0, 0)
    _run(history.sales, history.start, season, np.zeros(len(season)), fit)
    return fit


@kernel
def _try_constants(sales: Floats, start: Ints, season: Floats, drift: Floats, grid: Floats, memory: float) -> Floats:
    """Node by candidate: the sum of squared errors, over the node's least."""
    width = grid.shape[1]
    errors, unread = np.empty((len(sales), width)), np.empty(sales.shape[1])
    for row in range(len(sales)):
        series, index = sales[row, start[row] :], season[row, start[row] :]
        for lane in range(0, width, LANES):
            store(errors, row * width + lane, _follow(series, index, drift[row], grid, lane, memory, unread)[0])
        rounding, least = 1e-18 * _sum_of_squares(series) + 1e-300, np.inf
        for lane in range(width):
            least = min(least, errors[row, lane])
        for lane in range(width):
            errors[row, lane] = (errors[row, lane] + rounding) / (least + rounding)
    return errors


@summing_kernel
def _sum_of_squares(series: Floats) -> float:
    total = 0.0
    for period in range(len(series)):
        total += series[period] * series[period]
    return total


@summing_kernel
def _average(grid: Floats, likelihood: Floats, constants: Floats) -> None:
    for row in range(len(likelihood)):
        total = 0.0
        for lane in range(grid.shape[1]):
            total += likelihood[row, lane]
        for which in range(len(grid)):
            weighted = 0.0
            for lane in range(grid.shape[1]):
                weighted += likelihood[row, lane] * grid[which, lane]
            constants[row, which] = weighted / total


@kernel
def _run(sales: Floats, start: Ints, season: Floats, drift: Floats, fit: Fit) -> None:
    constants = np.empty((len(CONSTANTS), LANES))
    for row in range(len(sales)):
        for which in range(len(constants)):
            store(constants, which * LANES, every_lane(fit.constants[row, which]))
        series, index, fitted = sales[row, start[row] :], season[row, start[row] :], fit.fitted[row, start[row] :]
        _, level, move, fade = _follow(series, index, drift[row], constants, 0, 0.0, fitted)
        for step in range(fit.forecast.shape[1]):
            fit.forecast[row, step] = level * index[len(series) + step]
            level, move = level + move + drift[row], fade * move


@inlined_kernel
def _follow(
    series: Floats, index: Floats, drift: float, grid: Floats, lane: int, memory: float, fitted: Floats
) -> tuple[Lanes, float, float, float]:
    """Some candidates' sums of squared errors. Then the first one's next level, its move, and how that fades.

    The level starts as a running mean, which needs no first value: its gain holds until alpha exceeds it.
    """
    width = grid.shape[1]
    alpha, beta, phi = load(grid, lane), load(grid, width + lane), load(grid, 2 * width + lane)
    gamma, rho = load(grid, 3 * width + lane), load(grid, 4 * width + lane)
    at_once, to_move, fade = phi * beta + rho * gamma, phi * phi * beta + (rho - 1.0) * rho * gamma, phi + rho
    first, first_level, exposure = 0, 0.0, 0.0
    while first < len(series) and exposure == 0:
        sold, exposure = _scaled(series[first], index[first])
        first, first_level = first + 1, first_level + (sold - exposure * first_level) / max(exposure, 0.2) + drift
    series, index, fitted = series[first:], index[first:], fitted[first:]
    level, move, squares, gain = every_lane(first_level), every_lane(0.0), every_lane(0.0), alpha + at_once
    for period in range(len(series)):
        fitted[period] = first_lane(level) * index[period]
        sold, weight = _scaled(series[period], index[period])
        if exposure * first_lane(alpha) < 1:
            exposure += weight
            gain = greater(alpha, 1 / max(exposure, 0.2)) + at_once
        error = sold - weight * level
        squares = memory * squares + error * error
        level = (1.0 - gain * weight) * level + (gain * sold + drift)  # so that it need not wait for the error
        if first_lane(fade):
            level, move = level + move, to_move * error + fade * move
    return squares, first_lane(level), first_lane(move), first_lane(fade)


@inlined_kernel
def _scaled(sold: float, index: float) -> tuple[float, float]:
    """Both over the index, where that is above one. A low season says little, so its error is not magnified."""
    return (sold / max(index, 1.0), min(index, 1.0)) if index > NEGLIGIBLE else (0.0, 0.0)
