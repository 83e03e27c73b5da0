"""The search for smoothing constants: each pass over a history tries `LANES` candidates side by side.

A plan holds, for each pass, the candidates' offsets from the best of the pass before. They are spread evenly over a
shrinking box, and the first is always zero, so no pass loses ground. A constant is the square of its position,
since small constants need the finest steps. The search is not exhaustive: with several constants it may end a little
above the least error.
"""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import inlined_kernel, lean_kernel
from shelfcast.pipeline.compute.lanes import LANES, greater, lesser, load, store

_TIE = 1e-9


def plan(constants: int, passes: int, radius: float, shrink: float) -> Floats:
    """Pass by constant by lane. The first pass covers everything, and overshoots so as to try the bounds."""
    points = _evenly_spread(passes * LANES, constants).reshape(passes, LANES, constants).swapaxes(1, 2)
    offsets = np.zeros((passes, constants, LANES))
    offsets[0] = 1.2 * points[0] - 0.15
    offsets[1:] = (2 * points[1:] - 1) * radius * shrink ** np.arange(passes - 1)[:, None, None]
    offsets[:, :, 0] = 0.0
    return offsets


def _evenly_spread(count: int, dimensions: int) -> Floats:
    """Points in the unit cube, from the additive recurrence on the generalised golden ratio."""
    golden = 2.0
    for _ in range(60):
        golden = (1 + golden) ** (1 / (dimensions + 1))
    return (0.5 + np.arange(count)[:, None] / golden ** np.arange(1, dimensions + 1)) % 1


ONE_CONSTANT = plan(1, passes=2, radius=0.07, shrink=1.0)
TWO_CONSTANTS = plan(2, passes=4, radius=0.6, shrink=0.35)
THREE_CONSTANTS = plan(3, passes=7, radius=0.4, shrink=0.6)


@inlined_kernel
def propose(constants: Floats, errors: Floats, offsets: Floats, turn: int) -> None:
    """Replace the candidates, constant by lane, with those of a plan's next pass."""
    best = lowest(errors)
    for which in range(len(constants)):
        centre = np.sqrt(constants[which, best]) if turn > 0 else 0.0
        position = lesser(greater(centre + load(offsets, (turn * len(constants) + which) * LANES), 0.0), 1.0)
        store(constants, which * LANES, position * position)


@lean_kernel
def keep_best(errors: Floats, tried: Floats, fitted: Floats) -> int:
    """Give the best lane, and copy its fitted values from `tried`, period by lane."""
    best = lowest(errors)
    for period in range(len(fitted)):
        fitted[period] = tried[period, best]
    return best


@inlined_kernel
def lowest(errors: Floats) -> int:
    """The first lane with the least error. Rounding noise breaks no tie, so scaled sales pick the same lane."""
    least, best = np.inf, LANES
    for lane in range(LANES):
        least = min(least, errors[lane])
    for lane in range(LANES):
        best = min(best, lane if errors[lane] * (1 - _TIE) <= least else LANES)
    return best % LANES
