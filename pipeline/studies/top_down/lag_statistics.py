"""How a series' share relates to its own lags: what methods D, E, G, H and I draw their weights from."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.compute.lanes import LANES
from shelfcast.pipeline.models.diagnostics import lagged_products

MOST_LAGS = 4
FEWEST_PAIRS = 3
_TIE = 1e-9
_STEADY = 1e-18  # of a share's square: a variance below it is rounding noise


class ErrorMoments(NamedTuple):
    """Of e[l] = PR[t] - PR[t-l] for l = 1..k, over the periods that have k lags. The first axis is k - 1."""

    products: Floats
    """k by series by lag by lag: the mean of e[l] * e[m]. Its diagonal is never quite zero."""
    means: Floats
    """k by series by lag."""


@kernel
def lag_correlations(share: Floats, start: Ints, lags: int) -> Floats:
    """Series by lag, from 1: corr(PR[t], PR[t-lag]). Zero for a steady share, and NaN for too few pairs."""
    correlation = np.empty((len(share), lags))
    centred, products = np.empty(share.shape[1] + lags + LANES), np.empty(lags + LANES)
    for row in range(len(share)):
        series = share[row, start[row] :]
        count, mean = len(series), 0.0
        for value in series:
            mean += value
        mean /= count
        for period in range(count):
            centred[period] = series[period] - mean
        lagged_products(centred, count, min(lags, count), products)
        noise = _TIE * products[0] + _STEADY * count * mean * mean
        early, late, early_squares, late_squares = 0.0, 0.0, products[0], products[0]
        for lag in range(1, lags + 1):
            pairs = count - lag
            if pairs < FEWEST_PAIRS:
                correlation[row, lag - 1] = np.nan
                continue
            early, early_squares = early - centred[pairs], early_squares - centred[pairs] ** 2
            late, late_squares = late - centred[lag - 1], late_squares - centred[lag - 1] ** 2
            early_spread, late_spread = early_squares - early * early / pairs, late_squares - late * late / pairs
            value = (products[lag] - early * late / pairs) / np.sqrt(early_spread * late_spread)
            correlation[row, lag - 1] = value if min(early_spread, late_spread) > noise and abs(value) > _TIE else 0.0
    return correlation


@kernel
def strongest_lags(correlation: Floats, age: Ints) -> tuple[Ints, Floats]:
    """Each series' best lags up to half its age, and their correlations. Short lags win ties."""
    lags, strength = np.empty((len(age), MOST_LAGS), dtype=np.int64), np.empty((len(age), MOST_LAGS))
    for row in range(len(age)):
        for place in range(MOST_LAGS):
            lags[row, place], strength[row, place] = 1, -np.inf
        for lag in range(1, min(correlation.shape[1], age[row] // 2) + 1):
            value, place = correlation[row, lag - 1], MOST_LAGS
            while place > 0 and value > strength[row, place - 1] + _TIE:
                place -= 1
                if place + 1 < MOST_LAGS:
                    lags[row, place + 1], strength[row, place + 1] = lags[row, place], strength[row, place]
                lags[row, place], strength[row, place] = lag, value
    return lags, strength


@kernel
def error_moments(share: Floats, start: Ints) -> ErrorMoments:
    products = np.empty((MOST_LAGS, len(share), MOST_LAGS, MOST_LAGS))
    means = np.empty((MOST_LAGS, len(share), MOST_LAGS))
    sums = np.empty((MOST_LAGS + 1, MOST_LAGS))
    for row in range(len(share)):
        series, size = share[row, start[row] :], 0.0
        sums.fill(0.0)
        # Going backwards, the periods that have k lags are complete once t = k has been added.
        for period in range(max(len(series) - 1, MOST_LAGS), 0, -1):
            if period < len(series):
                now = series[period]
                errors = (
                    now - series[period - 1],
                    now - series[max(period - 2, 0)],
                    now - series[max(period - 3, 0)],
                    now - series[max(period - 4, 0)],
                )
                size += now * now
                for one in range(MOST_LAGS):
                    sums[MOST_LAGS, one] += errors[one]
                    for other in range(one + 1):
                        sums[one, other] += errors[one] * errors[other]
            if period <= MOST_LAGS:
                weight = 1 / max(len(series) - period, 1)
                for one in range(MOST_LAGS):
                    means[period - 1, row, one] = sums[MOST_LAGS, one] * weight
                    for other in range(MOST_LAGS):
                        products[period - 1, row, one, other] = sums[max(one, other), min(one, other)] * weight
                    products[period - 1, row, one, one] += _STEADY * size * weight + 1e-100
    return ErrorMoments(products, means)


@kernel
def least_variance_weights(moments: ErrorMoments, lags: int, centred: bool, independent: bool) -> Floats:
    """W = inv(S) 1 / (1' inv(S) 1), for S the errors' mean products, or their covariances if centred.

    A vanishing ridge picks the minimum-norm weights where S is singular.
    """
    products, means = moments.products[lags - 1], moments.means[lags - 1]
    weights, matrix = np.empty((len(means), lags)), np.empty((lags, lags))
    for row in range(len(means)):
        ridge = 0.0
        for one in range(lags):
            ridge += _TIE * products[row, one, one]
        for one in range(lags):
            for other in range(lags):
                shift = means[row, one] * means[row, other] if centred else 0.0
                matrix[one, other] = products[row, one, other] - shift if one == other or not independent else 0.0
            matrix[one, one] += ridge
            weights[row, one] = 1.0
        for pivot in range(lags):
            for one in range(lags):
                if one != pivot and not independent:
                    factor = matrix[one, pivot] / matrix[pivot, pivot]
                    weights[row, one] -= factor * weights[row, pivot]
                    for other in range(pivot, lags):
                        matrix[one, other] -= factor * matrix[pivot, other]
        total = 0.0
        for one in range(lags):
            weights[row, one] /= matrix[one, one]
            total += weights[row, one]
        for one in range(lags):
            weights[row, one] /= total
    return weights


@kernel
def correlation_weights(correlation: Floats, lags: int) -> Floats:
    """w[k] = corr[k] / sum(corr) over the first lags, without negative ones. Equal where none is positive."""
    weights = np.empty((len(correlation), lags))
    for row in range(len(correlation)):
        total = 0.0
        for lag in range(lags):
            weights[row, lag] = correlation[row, lag] if correlation[row, lag] > 0 else 0.0
            total += weights[row, lag]
        for lag in range(lags):
            weights[row, lag] = weights[row, lag] / total if total > 0 else 1 / lags
    return weights
