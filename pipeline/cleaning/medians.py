"""The usual level of each period, which is the median of its neighbours, and its excess over that."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.cleaning.terms import OFF_SEASON
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import inlined_kernel, lean_kernel
from shelfcast.pipeline.compute.lanes import LANES, Lanes, greater, lesser, load, store


class Medians(NamedTuple):
    """Room for one series at a time."""

    usual: Floats
    excess: Floats
    """On square roots, where noise grows little with the level."""
    plain: Floats
    ranks: Floats

    @classmethod
    def of(cls, periods: int, reach: int) -> "Medians":
        return cls(np.empty(periods), np.empty(periods), np.zeros(periods + LANES), np.empty((reach + 1, LANES)))


@lean_kernel
def running_median(series: Floats, index: Floats, medians: Medians) -> None:
    """The median of the deseasonalised neighbours, in each period's season. The window stops at both ends."""
    usual, excess, plain, ranks = medians
    count, reach = len(series), len(ranks) - 1
    for period in range(count):
        plain[period] = series[period] / max(index[period], OFF_SEASON)
    for first in range(0, count - 2 * reach, LANES):
        # Each lane sorts a window by insertion, but keeps only the ranks that can still become the middle one.
        for near in range(reach + 1):
            store(ranks, near * LANES, _inserted(load(plain, first + near), ranks, 0, near))
        for past in range(reach):
            entering = greater(load(ranks, past * LANES), load(plain, first + reach + 1 + past))
            _inserted(entering, ranks, past + 1, reach + 1)
        store(plain, first, load(ranks, reach * LANES))
    for period in range(count):
        usual[period] = plain[np.uint64(min(max(period - reach, 0), count - 1 - 2 * reach))]
    for period in range(count):
        median, sold = usual[period] * index[period], series[period]
        # A period that is its own median must not fall on one side of it by rounding.
        usual[period] = median = sold if abs(median - sold) <= 1e-9 * abs(median) else median
        excess[period] = np.sqrt(max(sold, 0.0)) - np.sqrt(max(median, 0.0))


@inlined_kernel
def _inserted(entering: Lanes, ranks: Floats, first: int, end: int) -> Lanes:
    """Keep these ranks in order, and give what they have no room for."""
    for rank in range(first, end):
        held = load(ranks, rank * LANES)
        store(ranks, rank * LANES, lesser(held, entering))
        entering = greater(held, entering)
    return entering
