"""The search for a smoothing constant.

A recurrence waits on its own last step, so one pass over the history tries `LANES` constants side by side for
little more than the price of one. Each round narrows the range around the best of the round before.
"""

import numpy as np

from pipeline.arrays import Floats
from pipeline.kernels import kernel

LANES = 16
ROUNDS = 2
_TIE = 1e-9


@kernel
def spread(candidates: Floats, low: float, high: float) -> None:
    for lane in range(len(candidates)):
        candidates[lane] = low + (high - low) * lane / (len(candidates) - 1)


@kernel
def lowest(errors: Floats) -> int:
    """The first lane with the least error. Rounding noise breaks no tie, so scaled sales pick the same lane."""
    best, least = 0, np.inf
    for lane in range(len(errors)):
        if errors[lane] < least * (1 - _TIE):
            best, least = lane, errors[lane]
    return best


@kernel
def narrow(candidates: Floats, errors: Floats) -> float:
    """Spread the candidates between the neighbours of the best, and return the best."""
    lane = lowest(errors)
    best = candidates[lane]
    spread(candidates, candidates[max(lane - 1, 0)], candidates[min(lane + 1, len(candidates) - 1)])
    return best
