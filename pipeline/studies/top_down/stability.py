"""How stable each series' share of its line has been: the second level of Gross & Sohl's guide."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, ratio
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.studies.top_down.lines import over_blocks
from shelfcast.pipeline.studies.top_down.proportions import future_shares
from shelfcast.pipeline.studies.top_down.share_history import share_history

KINDS = ("steady", "noisy", "drifting")
STEADY, NOISY, DRIFTING = range(len(KINDS))
CLOSE = 0.10
STEADY_VARIATION = 0.15
LARGE_DRIFT = 0.20
CLEAR_DRIFT = 3.0  # standard errors


class Stability(NamedTuple):
    """For each series. All but the first are NaN for a series with under three shares, or none above zero."""

    mean_share: Floats
    """Method A's, rescaled: the weight in the composite differential."""
    variation: Floats
    """The share's standard deviation over its mean."""
    drift: Floats
    """The change along a straight line through the shares, from first to last, over their mean."""
    drift_error: Floats
    close: Floats
    """The fraction of periods with a share within 10% of the mean."""

    @property
    def kind(self) -> Ints:
        """A position in `KINDS`; -1 where there is too little to tell."""
        drifts = np.abs(self.drift) > np.maximum(LARGE_DRIFT, CLEAR_DRIFT * self.drift_error)
        cases = [np.isnan(self.variation), drifts, self.variation > STEADY_VARIATION]
        return np.select(cases, [-1, DRIFTING, NOISY], STEADY)


def measure_stability(backtest: Backtest) -> Stability:
    measures = np.empty((len(Stability._fields), backtest.tree.series_count))
    for series, values in over_blocks(backtest, _measure, lambda lines: ()):
        measures[:, series] = values
    return Stability(*measures)


def _measure(tree: Tree) -> Stability:
    history = share_history(tree)
    [(_, rescaled)] = future_shares(history, 1, ["A"])
    deviation, drift, drift_error, close = _spread(history.share, history.has_share, history.mean_share)
    variation, drift, drift_error = ratio(np.array([deviation, drift, drift_error]), history.mean_share)
    return Stability(rescaled[:, 0], variation, drift, drift_error, np.where(np.isnan(variation), np.nan, close))


@kernel
def _spread(share: Floats, has_share: Bools, mean: Floats) -> Floats:
    """Four rows: the standard deviation, the drift and its standard error, in shares; and the fraction close."""
    measures = np.empty((4, len(share)))
    for row in range(len(share)):
        count, close, first, last = 0, 0, -1, -1
        times, time_squares, products, squares = 0.0, 0.0, 0.0, 0.0
        for period in range(share.shape[1]):
            if has_share[row, period]:
                first, last, count = period if first < 0 else first, period, count + 1
                time, gap = period - first, share[row, period] - mean[row]
                times, time_squares = times + time, time_squares + time * time
                products, squares = products + time * gap, squares + gap * gap
                close += abs(gap) <= CLOSE * mean[row]
        time_spread = time_squares - times * times / count
        slope = products / time_spread
        slope_error = np.sqrt(max(squares - slope * products, 0.0) / (count - 2) / time_spread)
        values = np.sqrt(squares / (count - 1)), slope * (last - first), slope_error * (last - first), close / count
        for measure in range(len(values)):
            measures[measure, row] = values[measure] if count >= 3 else np.nan
    return measures
