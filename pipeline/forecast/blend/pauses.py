"""Whether a slow seller's long silence is a pause, judged by how such silences ended in the same catalogue.

Spare parts come back after years, and fashion does not. One item's few sales cannot tell which it is.
"""

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel

_SLOW_SHARE = 0.3  # of the periods with a sale, from a series' first to its last
_RETURNING = 0.5  # of the silences as long, which ended within another year
_DOUBT = 5  # silences that did not end, counted beside those seen


def likely_to_return(sales: Floats, cuts: Ints, year: int) -> Bools:
    """Origin by series."""
    ended, lasting = np.zeros((2, len(cuts), sales.shape[1] + year + 1))
    silence = np.zeros((len(cuts), len(sales)), dtype=np.int64)
    _count_silences(sales, cuts, ended, lasting, silence)
    # Origin by length: how many were at least that long.
    ended, lasting = (np.cumsum(each[:, ::-1], axis=1)[:, ::-1] for each in (np.cumsum(ended, axis=0), lasting))
    returned, stayed = ended[:, :-year] - ended[:, year:], (ended + lasting)[:, year:] + _DOUBT
    return np.take_along_axis(returned > _RETURNING * (returned + stayed), silence, axis=1) & (silence > 0)


@kernel
def _count_silences(sales: Floats, cuts: Ints, ended: Floats, lasting: Floats, silence: Ints) -> None:
    """By origin and length: slow sellers' silences that ended since the origin before, and those that still last."""
    for row in range(len(sales)):
        first, last, selling, origin = -1, -1, 0, 0
        for period in range(cuts[-1]):
            slow = selling > 0 and selling - 1 <= _SLOW_SHARE * (last - first)
            if sales[row, period] > 0:
                ended[origin, period - last - 1] += slow
                first, last, selling = period if first < 0 else first, period, selling + 1
            if period + 1 == cuts[origin]:
                if slow and last < period:
                    silence[origin, row] = period - last
                    lasting[origin, period - last] += 1
                origin += 1
