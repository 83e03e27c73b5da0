"""The classical and modified Census II seasonal indices (Gross & Sohl, appendix 1 G), and models run through them.

Both schemes need two whole seasons, and multiply: a series with a season of no sales cannot be divided by its index.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel
from shelfcast.pipeline.core.contract import Fit, History, Reason
from shelfcast.pipeline.models.winters import NEGLIGIBLE


@dataclass(frozen=True)
class Deseasonalised:
    history: History
    """A node that has no indices has an empty history here."""
    factors: Floats
    """Node by period, on through the steps: the seasonal index of each."""
    reason: Ints


Scheme = Callable[[History], Deseasonalised]


def classical(history: History) -> Deseasonalised:
    return _deseasonalise(history, census=False)


def census(history: History) -> Deseasonalised:
    return _deseasonalise(history, census=True)


def through(scheme: Scheme, model: Callable[[History], Fit]) -> Callable[[History], Fit]:
    """The model fitted to deseasonalised sales, with the season put back into what it gives."""

    def fit_deseasonalised(history: History) -> Fit:
        adjusted = history.shared(scheme)
        fit = model(adjusted.history).times(adjusted.factors)
        np.copyto(fit.reason, adjusted.reason, where=adjusted.reason != Reason.SERVED)
        return fit

    return fit_deseasonalised


def _deseasonalise(history: History, census: bool) -> Deseasonalised:
    nodes, periods = history.sales.shape
    factors, reason = np.ones((nodes, periods + history.steps)), np.full(nodes, Reason.NO_SEASON.value)
    if history.season_length > 1:
        _seasonal_factors(history.sales, history.start, history.season_length, census, factors, reason)
    start = np.where(reason == Reason.SERVED, history.start, periods)
    return Deseasonalised(history.with_sales(history.sales / factors[:, :periods], start), factors, reason)


@kernel
def _seasonal_factors(sales: Floats, start: Ints, length: int, census: bool, factors: Floats, reason: Ints) -> None:
    trends, indices = np.empty(sales.shape[1]), np.empty(length)
    for row in range(len(sales)):
        series, trend, factor = sales[row, start[row] :], trends[start[row] :], factors[row, start[row] :]
        if len(series) < 2 * length:
            reason[row] = Reason.TOO_SHORT
            continue
        if census:
            _line_through_years(series, length, trend)
        else:
            _centred_moving_average(series, length, trend)
        if not _mean_ratios(series, trend, census, indices):
            reason[row] = Reason.NOT_POSITIVE
            continue
        reason[row] = Reason.SERVED
        season = 0
        for period in range(len(factor)):
            factor[period], season = indices[season], season + 1 if season + 1 < length else 0


@lean_kernel
def _centred_moving_average(series: Floats, length: int, trend: Floats) -> None:
    """NaN at both ends. With an even length, the mean of the two averages that straddle a period."""
    half, total = length // 2, 0.0
    for period in range(len(series)):
        trend[period] = np.nan
        total += series[period] - (series[period - 2 * half - 1] if period > 2 * half else 0.0)
        if period >= 2 * half:
            ends = 0.0 if length % 2 else (series[period] + series[period - length]) / 2
            trend[period - half] = (total - ends) / length


@lean_kernel
def _line_through_years(series: Floats, length: int, trend: Floats) -> None:
    """Over the last whole years: their mean at their mid-point, and the mean slope from one to the next."""
    years, skipped = divmod(len(series), length)
    total, rise = 0.0, 0.0
    for period in range(skipped, len(series)):
        total += series[period]
    for season in range(length):
        rise += series[len(series) - length + season] - series[skipped + season]
    level, slope = total / (years * length), rise / (length * length * (years - 1))
    middle = (skipped + len(series) - 1) / 2
    for period in range(len(series)):
        trend[period] = level + slope * (period - middle) if period >= skipped else np.nan


@lean_kernel
def _mean_ratios(series: Floats, trend: Floats, trim: bool, indices: Floats) -> bool:
    """Each season's mean ratio to a positive trend, scaled to sum to L. False unless all are positive."""
    size, overall = 0.0, 0.0
    for sold in series:
        size += abs(sold)
    for season in range(len(indices)):
        total, count, low, high = 0.0, 0, np.inf, -np.inf
        for period in range(season, len(series), len(indices)):
            if trend[period] * len(series) > NEGLIGIBLE * size:
                ratio = series[period] / trend[period]
                total, count, low, high = total + ratio, count + 1, min(low, ratio), max(high, ratio)
        indices[season] = (total - low - high) / (count - 2) if trim and count >= 3 else total / count
        if not indices[season] > NEGLIGIBLE:
            return False
        overall += indices[season]
    for season in range(len(indices)):
        indices[season] *= len(indices) / overall
    return True
