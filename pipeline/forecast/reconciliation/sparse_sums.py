"""Weighted least squares over sums that cross each other. Memory grows with the series, never with their square."""

import numpy as np
from scipy.sparse import csr_array

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio

_TOLERANCE = 1e-5  # of the first residual
_MOST_ROUNDS = 200


def summing_matrix(member: Ints, sums: int) -> csr_array:
    """Sum by series, from the sum that each series is in under each of several splits."""
    series = np.tile(np.arange(member.shape[1]), len(member))
    return csr_array((np.ones(member.size), (member.ravel(), series)), shape=(sums, member.shape[1]))


def least_squares_moves(
    summing: csr_array, variance: Floats, gaps: Floats, sum_variance: Floats, tolerance: float = _TOLERANCE
) -> Floats:
    """How far each series moves, where each sum's own forecast lies `gaps` above its parts'. Columns are steps.

    That is V S' (S V S' + W)^-1 gaps, for diagonal V and W, by conjugate gradients with the diagonal as preconditioner.
    Each step stops by itself, so it does not matter how many are solved together.
    """
    spreading, scale = summing.T.tocsr(), ratio(np.ones(1), summing @ variance + sum_variance, 0.0)
    solution, residual = np.zeros_like(gaps), gaps * (scale > 0)
    direction = residual * scale
    size = (residual * direction).sum(axis=0)
    enough = tolerance**2 * size
    for _ in range(_MOST_ROUNDS):
        if not (is_open := size > enough).any():
            break
        image = summing @ (variance * (spreading @ direction)) + sum_variance * direction
        length = is_open * ratio(size, (direction * image).sum(axis=0), 0.0)
        solution += length * direction
        residual -= length * image
        size, earlier = (residual**2 * scale).sum(axis=0), size
        direction = residual * scale + is_open * ratio(size, earlier, 0.0) * direction
    return variance * (spreading @ solution)
