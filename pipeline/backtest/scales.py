"""The denominators of MASE and RMSSE: the in-sample error of the seasonal naive forecast, as each origin knew it.

A series with under two seasons of history is scaled by the naive forecast instead.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel

_ROUNDING = 1e-12  # of a sale: a flat total of changing items differs from itself by less


class Scales(NamedTuple):
    """Origin by node. NaN where the history was too short, flat, or the same in every season."""

    absolute: Floats
    squared: Floats


def scales_at(sales: Floats, first_sale: Ints, cuts: Ints, season_length: int) -> Scales:
    lag = np.where(sales.shape[1] - first_sale >= 2 * season_length, season_length, 1)
    scales = Scales(*np.full((2, len(cuts), len(sales)), np.nan))
    _mean_changes(sales, first_sale + lag, lag, cuts, scales)
    return scales


@kernel
def _mean_changes(sales: Floats, first: Ints, lag: Ints, cuts: Ints, scales: Scales) -> None:
    for node in range(len(sales)):
        absolute, squared, period = 0.0, 0.0, first[node]
        for origin in range(len(cuts)):
            while period < cuts[origin]:
                change = abs(sales[node, period] - sales[node, period - lag[node]])
                if change > _ROUNDING * abs(sales[node, period]):
                    absolute += change
                    squared += change * change
                period += 1
            if squared > 0:
                scales.absolute[origin, node] = absolute / (period - first[node])
                scales.squared[origin, node] = squared / (period - first[node])
