"""Tests of what the papers' rules assume: that there is a season, and that a series shares its group's."""

import numpy as np

from pipeline.arrays import Bools, Floats, Ints
from pipeline.kernels import ratio
from pipeline.seasons.cells import Cells, over_turns, sum_of_squares
from pipeline.seasons.indices import Estimate

_ONE_PERCENT = 2.326  # the normal quantile at which every test here rejects
_ROUNDING = 1e-18


def has_season(estimate: Estimate, neutral: float, scale: Floats) -> Bools:
    """`scale` is the size of the sales in the indices' units, below which a difference is only rounding."""
    return _beyond_noise(estimate.indices - neutral, estimate, estimate.noise + _ROUNDING * scale**2)


def shares_shape(own: Estimate, pooled: Estimate, group: Ints, cells: Cells, neutral: float) -> Bools:
    """False where a series differs from its group by more than noise, or follows under half of the group's swing."""
    scale = 1.0 if neutral else cells.mean
    shape = pooled.indices[group] - neutral
    noise = ratio(sum_of_squares(own.errors - pooled.errors[group] * cells.seen), own.freedom) + _ROUNDING * scale**2
    swing = (own.repeats * shape**2).sum(axis=1)
    followed = ratio((own.repeats * shape * (own.indices - neutral)).sum(axis=1), swing)
    lags = (followed < 0.5) & ((1 - followed) ** 2 * swing > _ONE_PERCENT**2 * noise)
    return ~(lags | _beyond_noise(own.indices - neutral - shape, own, noise))


def additive_predicts_better(cells: Cells, mixed: Estimate, additive: Estimate) -> Bools:
    """Each turn is predicted from the others. The additive model must win clearly, since a flat trend is a tie."""
    left = 1 - ratio(cells.trend, over_turns(cells.trend)[:, None], 1.0)
    mixed_error = sum_of_squares(mixed.errors / np.maximum(left, 1e-6)) * cells.mean**2
    additive_error = sum_of_squares(additive.errors * ratio(cells.repeats, cells.repeats - 1, 0.0)[:, None])
    return additive_error + _ROUNDING * cells.mean**2 < 0.8 * mixed_error


def _beyond_noise(difference: Floats, estimate: Estimate, noise: Floats) -> Bools:
    """An F test, by Paulson's normal approximation to the cube root of F."""
    contrasts = difference.shape[1] - 1
    root = np.cbrt(ratio((estimate.repeats * difference**2).sum(axis=1) / contrasts, noise))
    above, below = 2 / (9 * contrasts), 2 / (9 * np.maximum(estimate.freedom, 1))
    return (1 - below) * root - (1 - above) > _ONE_PERCENT * np.sqrt(below * root**2 + above)
