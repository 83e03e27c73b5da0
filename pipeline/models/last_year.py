"""Models that copy the shape of last year, which needs no estimate of a season."""

import numpy as np

from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.contract import Fit, History, Reason, unserved
from shelfcast.pipeline.models.adaptive import REVERTING, smooth
from shelfcast.pipeline.models.naive import repeat_last

_FEWEST_COMPARISONS = 2  # periods that have a period a year before them


def last_year(history: History) -> Fit:
    return repeat_last(history, history.calendar.facts.year_ago)


def year_on_year(history: History) -> Fit:
    """Last year's sales are the season, so the smoothed level is the growth since."""
    periods, lag = history.calendar.length, history.calendar.facts.year_ago
    if periods < lag + _FEWEST_COMPARISONS:
        return unserved(history, Reason.TOO_SHORT)
    sold = np.maximum(history.sales, 0.0)
    sold *= ratio(1.0, sold[:, -2 * lag :].mean(axis=1, keepdims=True), 0.0)
    season = np.hstack([sold[:, -lag:], sold[:, :-lag], sold[:, periods - lag + np.arange(history.steps) % lag]])
    start = np.minimum(history.start + lag, periods)
    fit = smooth(history.with_sales(history.sales, start), season, REVERTING)
    fit.reason[start > periods - _FEWEST_COMPARISONS] = Reason.TOO_SHORT
    return fit
