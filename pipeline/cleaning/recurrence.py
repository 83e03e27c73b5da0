"""Whether something happened in other years too. If so it is a season, and no rule may clean it away."""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import lean_kernel

_ALIKE = 0.4  # of the departure


@lean_kernel
def recurring_share(departure: Floats, first: int, end: int, year: int) -> float:
    """Of the years before and after, the share in which these periods departed the same way. NaN if neither is known.

    Among weeks and days, a holiday may move by one period.
    """
    own, slack, known, alike = _sum(departure, first, end), 1 if year > 12 else 0, 0, 0
    for lag in (-year, year):
        seen = same = False
        for shift in range(lag - slack, lag + slack + 1):
            if first + shift >= 0 and end + shift <= len(departure):
                seen, same = True, same or _sum(departure, first + shift, end + shift) / own > _ALIKE
        known, alike = known + seen, alike + same
    return alike / known if known else np.nan


@lean_kernel
def _sum(values: Floats, first: int, end: int) -> float:
    total = 0.0
    for place in range(first, end):
        total += values[place]
    return total
