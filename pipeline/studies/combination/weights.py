"""What a scheme gives back."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints


class Weights(NamedTuple):
    members: Floats
    """Node by origin by step by member. The step axis has one entry where one set serves every step."""
    intercept: Floats
    """Node by origin."""
    basis: Ints | None = None
    """Node by origin by coefficient: the rows that a simplex ended on."""


def for_every_step(weights: Floats) -> Weights:
    """From node by origin by member, with no intercept."""
    return Weights(np.ascontiguousarray(weights[:, :, None, :]), np.zeros(weights.shape[:2]))
