"""The level and the noise of any stretch of a series, from running sums.

They are measured on square roots, where noise grows little with the level, and a low season counts for little.
"""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import inlined_kernel, lean_kernel

WEIGHT, ROOT, SQUARE, TIME, TIME_SQUARED, TIME_ROOT = range(6)
SUMS = 6


@lean_kernel
def add_up(series: Floats, index: Floats, sums: Floats) -> None:
    """Fill `sums`, period by sum, with the sums before each period."""
    weights = roots = squares = times = times_squared = times_roots = 0.0
    for each in range(SUMS):
        sums[0, each] = 0.0
    for period in range(len(series)):
        weight, sold = index[period], max(series[period], 0.0) if index[period] > 0 else 0.0
        root = np.sqrt(sold * weight)
        weights, roots, squares, times = weights + weight, roots + root, squares + sold, times + weight * period
        times_squared, times_roots = times_squared + weight * period * period, times_roots + root * period
        totals = (weights, roots, squares, times, times_squared, times_roots)
        for each in range(SUMS):
            sums[period + 1, each] = totals[each]


@inlined_kernel
def between(sums: Floats, which: int, first: int, end: int) -> float:
    """Unsigned places are not checked for counting from the end."""
    return float(sums[np.uint64(end), which] - sums[np.uint64(first), which])


@inlined_kernel
def root_level(sums: Floats, first: int, end: int) -> float:
    return between(sums, ROOT, first, end) / max(between(sums, WEIGHT, first, end), 1e-9)


@inlined_kernel
def scatter(sums: Floats, first: int, end: int) -> float:
    """The sum of squares about the stretch's own level."""
    return max(between(sums, SQUARE, first, end) - between(sums, ROOT, first, end) * root_level(sums, first, end), 0.0)


@lean_kernel
def reached(sums: Floats, first: int, end: int, length: int, level: float, sign: float) -> bool:
    """Whether any stretch of this length, within these bounds, lies beyond a root level."""
    for period in range(first, end - length + 1):
        in_season = between(sums, WEIGHT, period, period + length) > length / 4
        if in_season and sign * (root_level(sums, period, period + length) - level) > 0:
            return True
    return False
