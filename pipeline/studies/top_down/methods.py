"""Gross & Sohl's 21 proportion methods (appendix 2). Each is a fixed share, or a weighted sum of lagged shares."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.studies.top_down import lag_statistics
from shelfcast.pipeline.studies.top_down.lag_statistics import (
    FEWEST_PAIRS,
    ErrorMoments,
    correlation_weights,
    least_variance_weights,
)
from shelfcast.pipeline.studies.top_down.share_history import ShareHistory

USUAL_LONGEST_LAG = 12


class Weighting(NamedTuple):
    """P[t] = fixed + sum(weights * PR[t - lags]), with a row for each series."""

    fixed: Floats
    lags: Ints
    weights: Floats


class Weigher:
    """A function for each letter. They share the statistics of one history."""

    def __init__(self, history: ShareHistory) -> None:
        self._history = history
        self._count = len(history.start)

    def mean_share(self) -> Weighting:
        """A: the mean of x / T."""
        return self._on_last(np.empty((self._count, 0)))._replace(fixed=self._history.mean_share)

    def overall_share(self) -> Weighting:
        """F: sum(x) / sum(T)."""
        return self._on_last(np.empty((self._count, 0)))._replace(fixed=self._history.overall_share)

    def lagged(self, lag: int) -> Weighting:
        """B: PR[t - lag]."""
        return self._on_last(np.ones((self._count, 1)))._replace(lags=np.full((self._count, 1), lag))

    def moving_average(self, lags: int) -> Weighting:
        """C: the mean of the last shares."""
        return self._on_last(np.full((self._count, lags), 1 / lags))

    def by_correlation(self, lags: int) -> Weighting:
        """D: the last shares, each weighted by its correlation with the present one."""
        return self._on_last(correlation_weights(self._correlation, lags))

    def by_regression(self, lags: int) -> Weighting:
        """E: least squares with coefficients that sum to one, which minimises the mean of sum(B[l] * e[l])**2."""
        return self._on_last(least_variance_weights(self._moments, lags, centred=False, independent=False))

    def by_covariance(self, lags: int) -> Weighting:
        """G: weights from the variances and covariances of the lags' errors."""
        return self._on_last(least_variance_weights(self._moments, lags, centred=True, independent=False))

    def by_variance(self, lags: int) -> Weighting:
        """H: weights in proportion to 1 / var(e[l])."""
        return self._on_last(least_variance_weights(self._moments, lags, centred=True, independent=True))

    def best_lags(self, lags: int) -> Weighting:
        """I: as D, with the lags that correlate most."""
        best, correlation = self._strongest
        return Weighting(np.zeros(self._count), best[:, :lags].copy(), correlation_weights(correlation, lags))

    def _on_last(self, weights: Floats) -> Weighting:
        lags = np.tile(np.arange(1, weights.shape[1] + 1), (self._count, 1))
        return Weighting(np.zeros(self._count), lags, weights)

    @cached_property
    def _correlation(self) -> Floats:
        longest = max(USUAL_LONGEST_LAG, self._history.season_length)
        return lag_statistics.lag_correlations(self._history.share, self._history.start, longest)

    @cached_property
    def _strongest(self) -> tuple[Ints, Floats]:
        return lag_statistics.strongest_lags(self._correlation, self._history.age)

    @cached_property
    def _moments(self) -> ErrorMoments:
        return lag_statistics.error_moments(self._history.share, self._history.start)


class Method(NamedTuple):
    description: str
    weigh: Callable[[Weigher], Weighting]
    shortest: int = 1
    """A series with fewer periods takes its F share."""


def _b(lag: int) -> Method:
    when = "the last period" if lag == 1 else f"{lag} periods before"
    return Method(f"The share of {when}", partial(Weigher.lagged, lag=lag), lag)


def _c(lags: int) -> Method:
    return Method(f"The mean of the last {lags} shares", partial(Weigher.moving_average, lags=lags), lags)


def _on_last(lags: int, weigh: Callable[..., Weighting], basis: str) -> Method:
    """Fitted weights need more periods with all their lags than there are lags."""
    return Method(f"The last {lags} shares, weighted by {basis}", partial(weigh, lags=lags), 2 * lags + 1)


def _i(lags: int) -> Method:
    which = "share" if lags == 1 else f"{lags} shares"
    description = f"The past {which} most correlated with the present one"
    return Method(description, partial(Weigher.best_lags, lags=lags), 2 * max(lags, FEWEST_PAIRS))


REGISTRY: dict[str, Method] = {
    "A": Method("The mean of all past shares", Weigher.mean_share),
    **{f"B{lag}": _b(lag) for lag in (1, 2, 3, 4)},
    **{f"C{lags}": _c(lags) for lags in (2, 3, 4)},
    **{f"D{lags}": _on_last(lags, Weigher.by_correlation, "correlation") for lags in (2, 3, 4)},
    "E": _on_last(4, Weigher.by_regression, "regression"),
    "F": Method("The share of all past sales", Weigher.overall_share),
    **{f"G{lags}": _on_last(lags, Weigher.by_covariance, "their errors' covariances") for lags in (2, 3)},
    **{f"H{lags}": _on_last(lags, Weigher.by_variance, "their errors' variances") for lags in (2, 3)},
    **{f"I{lags}": _i(lags) for lags in (1, 2, 3, 4)},
}
