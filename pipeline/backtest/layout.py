"""Forecasts are indexed origin by node by method by step. In memory they lie node by origin by step by method.

A kernel then finds all of a node's in one run, and can work on many methods at once. Spare room at the end lets it
load whole lanes from any method on.
"""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.lanes import LANES

_SWAPS = (1, 0, 3, 2)


def empty_forecasts(origins: int, nodes: int, methods: int, steps: int) -> Floats:
    room = np.empty(nodes * origins * steps * methods + LANES)
    room[-LANES:] = 0.0
    return room[:-LANES].reshape(nodes, origins, steps, methods).transpose(_SWAPS)


def by_node(forecasts: Floats) -> Floats:
    """Node by origin by step by method, with spare `LANES` after it. It is no copy of what `empty_forecasts` gave."""
    laid = forecasts.transpose(_SWAPS)
    if not laid.flags.c_contiguous or laid.base is None or laid.base.size != laid.size + LANES:
        laid = empty_forecasts(*forecasts.shape).transpose(_SWAPS)
        laid[:] = forecasts.transpose(_SWAPS)
    return laid
