"""What a fit's in-sample errors say about it. Fitted values are floored at zero, like any forecast."""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel, summing_kernel
from shelfcast.pipeline.compute.lanes import LANES, every_lane, load, store
from shelfcast.pipeline.core.contract import Fit, History, Model

USUAL_LAGS = 10
ERRORS_PER_LAG = 5
_ROUNDING = 1e-20  # of the sales' sum of squares: errors below it are those of an exact fit


def in_sample_rmse(sales: Floats, start: Ints, fitted: Floats) -> Floats:
    """Over the periods that have a fitted value."""
    rmse = np.empty(len(sales))
    _mean_squares(sales, start, fitted, rmse)
    return np.sqrt(rmse)


@summing_kernel
def _mean_squares(sales: Floats, start: Ints, fitted: Floats, means: Floats) -> None:
    for row in range(len(sales)):
        series, expected = sales[row, start[row] :], fitted[row, start[row] :]
        squares, count = 0.0, 0.0
        for period in range(len(series)):
            square = (series[period] - max(expected[period], 0.0)) ** 2
            squares, count = squares + max(0.0, square), count + (square >= 0)  # NaN adds to neither
        means[row] = squares / count


def ljung_box_p(history: History, model: Model, fit: Fit) -> Floats:
    """The p-value of each node's errors being white noise; NaN for fewer than ten errors or an exact fit."""
    from scipy.special import chdtrc

    most_lags = max(USUAL_LAGS, 2 * history.season_length)
    statistic, lags = _ljung_box(history.sales, history.start, fit.fitted, most_lags)
    return chdtrc(np.maximum(lags - len(model.constants), 1), statistic)


@lean_kernel
def lagged_products(values: Floats, count: int, lags: int, products: Floats) -> None:
    """products[k] = sum(values[t] * values[t + k]) over the first `count` values, for k up to `lags`.

    Both arrays need `lags + LANES` spare places, which are overwritten.
    """
    for spare in range(count, count + lags + LANES):
        values[spare] = 0.0
    for lag in range(0, lags + 1, LANES):
        even = odd = every_lane(0.0)  # two sums, so that neither waits on the other
        for pair in range((count + 1) // 2):
            even = even + values[2 * pair] * load(values, 2 * pair + lag)
            odd = odd + values[2 * pair + 1] * load(values, 2 * pair + 1 + lag)
        store(products, lag, even + odd)


@summing_kernel
def _centred_errors(series: Floats, fitted: Floats, errors: Floats) -> tuple[int, float]:
    """Fill in the errors less their mean. Return their number, and the sum of squares of their periods' sales."""
    count, total, size = 0, 0.0, 0.0
    for period in range(len(series)):
        errors[count] = series[period] - max(fitted[period], 0.0)
        count += not np.isnan(fitted[period])
    for period in range(len(series)):
        size += series[period] ** 2 * (not np.isnan(fitted[period]))
    for period in range(count):
        total += errors[period]
    for period in range(count):
        errors[period] -= total / count
    return count, size


@kernel
def _ljung_box(sales: Floats, start: Ints, fitted: Floats, most_lags: int) -> tuple[Floats, Floats]:
    """Q = n(n+2) * sum(r[k]**2 / (n-k)), the Ljung-Box statistic, and its number of lags."""
    statistic, lag_count = np.empty(len(sales)), np.empty(len(sales))
    errors, products = np.empty(sales.shape[1] + most_lags + LANES), np.empty(most_lags + LANES)
    for row in range(len(sales)):
        count, size = _centred_errors(sales[row, start[row] :], fitted[row, start[row] :], errors)
        lags, weighted = min(most_lags, count // ERRORS_PER_LAG), 0.0
        lagged_products(errors, count, lags, products)
        for lag in range(1, lags + 1):
            weighted += (products[lag] / products[0]) ** 2 / (count - lag)
        testable = lags >= 2 and products[0] > _ROUNDING * size
        statistic[row], lag_count[row] = count * (count + 2) * weighted if testable else np.nan, lags
    return statistic, lag_count
