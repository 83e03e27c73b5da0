"""The quantiles of scaled errors in each pool of similar nodes, as they were known at each origin.

Errors are counted on a fixed grid rather than sorted. One pass then serves every origin, and the memory needed does
not grow with the catalogue.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.forecast.uncertainty.demand import KNOTS
from shelfcast.pipeline.forecast.uncertainty.past import Numbers
from shelfcast.pipeline.forecast.uncertainty.rules import RULES
from shelfcast.pipeline.forecast.uncertainty.selling_patterns import ErrorType

CELLS = 200
_BEND = 3.0  # cells are even in z / (3 + |z|): 0.03 wide at zero, 0.1 at 2.5, and the last edge is at 600
_REACH = 0.995
_EVEN = np.linspace(-_REACH, _REACH, CELLS + 1)
EDGES = _BEND * _EVEN / (1 - np.abs(_EVEN))

VARIATION_LIMITS = 2.0 ** np.arange(-4, 3)  # of the scale over the forecast: the higher, the more skewed the errors
BANDS = len(VARIATION_LIMITS) + 1
POOLS = len(ErrorType) * BANDS
NEIGHBOUR_WEIGHT = 1 / 3  # for each band of distance
BORROWED_ERRORS = 200.0
ASSUMED_ERRORS = 10.0
_ASSUMED = np.diff(stdtr(4, EDGES))  # Student's t: a fat-tailed guess, which counts only while errors are few
_FAR = int(np.searchsorted(EDGES, 5.0))  # the first cell of errors that may be accidents


def pool_of(kind: NDArray[np.int8], scale: Numbers, forecast: Numbers) -> Ints:
    band = np.zeros(scale.shape, dtype=np.int8)
    for limit in VARIATION_LIMITS if RULES.bands else ():
        band += scale > limit * forecast
    return kind * BANDS + band


def count_errors(errors: Numbers, scale: Numbers, pool: Ints) -> Floats:
    """Origin by pool by cell. An error that is NaN, or has no scale, is left out."""
    counts = np.zeros((len(errors), POOLS, CELLS))
    _count(errors, scale, pool, counts)
    return counts


def pooled_quantiles(counts: Floats, accidents: float) -> Floats:
    """Origin by pool by knot. A pool with few errors leans on the bands nearest to its own, and on a guess.

    So many of a pool's largest errors are pulled in. In a small catalogue they would set every item's stock.
    """
    own = counts.reshape(len(counts), len(ErrorType), BANDS, CELLS).copy()
    beyond = np.minimum(own[..., : _FAR - 1 : -1].cumsum(axis=-1), accidents)
    own[..., : _FAR - 1 : -1] -= np.diff(beyond, axis=-1, prepend=0.0)
    own[..., _FAR - 1] += beyond[..., -1]
    bands = own[:, np.arange(len(ErrorType)) != ErrorType.IDLE].sum(axis=1)
    assumed = ASSUMED_ERRORS * BORROWED_ERRORS / np.maximum(bands.sum(axis=(1, 2), keepdims=True), BORROWED_ERRORS)
    nearness = NEIGHBOUR_WEIGHT ** np.abs(np.arange(BANDS) - np.arange(BANDS)[:, None])
    near = np.einsum("ab,obc->oac", nearness, _lent(bands))
    pooled = own + _lent(near + assumed * _ASSUMED)[:, None]
    return _quantiles(pooled.reshape(-1, CELLS)).reshape(len(counts), POOLS, len(KNOTS))


def _lent(counts: Floats) -> Floats:
    """No more than `BORROWED_ERRORS`, so that thousands of slow sellers do not drown a few fast ones."""
    return counts * (BORROWED_ERRORS / np.maximum(counts.sum(axis=-1, keepdims=True), BORROWED_ERRORS))


@kernel
def _count(errors: Numbers, scale: Numbers, pool: Ints, counts: Floats) -> None:
    for origin in range(errors.shape[0]):
        for node in range(errors.shape[1]):
            scaled = errors[origin, node] / scale[origin, node]
            if np.isfinite(scaled):
                position = (scaled / (_BEND + abs(scaled)) / _REACH + 1) * (CELLS / 2)
                counts[origin, pool[origin, node], min(max(int(np.ceil(position)) - 1, 0), CELLS - 1)] += 1


@kernel
def _quantiles(counts: Floats) -> Floats:
    found = np.empty((len(counts), len(KNOTS)))
    for row in range(len(counts)):
        cell, below = 0, 0.0
        for knot, wanted in enumerate(KNOTS * counts[row].sum()):
            while below + counts[row, cell] < wanted:
                cell, below = cell + 1, below + counts[row, cell]
            found[row, knot] = EDGES[cell] + (wanted - below) / counts[row, cell] * (EDGES[cell + 1] - EDGES[cell])
    return found
