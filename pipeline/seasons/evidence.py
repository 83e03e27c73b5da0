"""Tests of what the papers' rules assume: a fast seller, with a season, whose shape is that of its group."""

import numpy as np
from scipy.special import fdtrc, ndtri

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.seasons.cells import Cells, over_seasons, over_turns, sum_of_squares
from shelfcast.pipeline.seasons.indices import Estimate

SLOW_SHARE = 0.3  # of periods without a sale
SIGNIFICANCE = 0.01
_STANDARD_ERRORS = -ndtri(SIGNIFICANCE)
_ROUNDING = 1e-18


def sells_slowly(cells: Cells) -> Bools:
    """Many periods without a sale, unless they are a closed season: one that sells nothing in other turns either."""
    empty = over_turns(cells.seen * (cells.sold == 0))
    sold = np.maximum(over_turns(cells.sold), 0.0)
    in_season = ratio(over_seasons(empty * sold), over_seasons((cells.repeats - 1) * sold), 1.0)
    return (ratio(over_seasons(empty), cells.count, 0.0) > SLOW_SHARE) & (in_season > SLOW_SHARE / 2)


def has_season(estimate: Estimate, neutral: float, scale: Floats) -> Bools:
    """`scale` is the size of the sales in the indices' units, below which a difference is only rounding."""
    # Errors that last look like a smooth season, so they count as fewer independent ones.
    lasting = _persistence(estimate)
    independent = (1 - lasting**2) / (1 + lasting**2)
    return _beyond_noise(estimate.indices - neutral, estimate, _noise(estimate.squares, estimate, scale), independent)


def shares_shape(own: Estimate, pooled: Estimate, group: Ints, cells: Cells, neutral: float) -> Bools:
    """False where a series differs from its group by more than noise, or follows under half of the group's swing."""
    shape = pooled.indices[group] - neutral
    scale = np.ones(len(group)) if neutral else cells.mean
    noise = _noise(sum_of_squares(own.errors - pooled.errors[group] * cells.seen), own, scale)
    followed, spread = _swing_followed(own, neutral, shape, noise)
    lags = (followed < 0.5) & (1 - followed > _STANDARD_ERRORS * spread)
    return ~(lags | _beyond_noise(own.indices - neutral - shape, own, noise))


def opposes(own: Estimate, indices: Floats, neutral: float, scale: Floats) -> Bools:
    """The series swings against `indices`. That shows a season in sales too noisy to show one of unknown shape."""
    lasting = _persistence(own)
    noise = _noise(own.squares, own, scale) * (1 + lasting) / (1 - lasting)
    followed, spread = _swing_followed(own, neutral, indices - neutral, noise)
    return -followed > _STANDARD_ERRORS * spread


def additive_predicts_better(cells: Cells, mixed: Estimate, additive: Estimate) -> Bools:
    """Each turn is predicted from the others. The additive model must win clearly, since a flat trend is a tie."""
    left = 1 - ratio(cells.trend, over_turns(cells.trend)[:, None], 1.0)
    mixed_error = sum_of_squares(mixed.errors / np.maximum(left, 1e-6)) * cells.mean**2
    additive_error = sum_of_squares(additive.errors * ratio(cells.repeats, cells.repeats - 1, 0.0)[:, None])
    margin = np.minimum(0.8, np.exp(-(_STANDARD_ERRORS**2) / np.maximum(additive.freedom, 1)))
    return additive_error + _ROUNDING * cells.mean**2 < margin * mixed_error


def _swing_followed(own: Estimate, neutral: float, shape: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The slope of a series' indices on a shape, and its standard error."""
    swing = over_seasons(own.repeats * shape**2)
    return ratio(over_seasons(own.repeats * shape * (own.indices - neutral)), swing), np.sqrt(ratio(noise, swing))


def _beyond_noise(difference: Floats, estimate: Estimate, noise: Floats, independent: Floats | float = 1.0) -> Bools:
    """An F test, on the seasons that repeat: a peak seen once may be a promotion."""
    repeats = np.where(estimate.repeats > 1, estimate.repeats, 0.0)
    contrasts = np.minimum(over_seasons(np.sign(repeats)), difference.shape[1] - 1.0)
    statistic = ratio(over_seasons(repeats * difference**2), contrasts * noise)
    above, below = (np.maximum(each * independent, np.minimum(each, 3)) for each in (contrasts, _freedom(estimate)))
    # The tail is costly to work out, and is heavier than a normal one.
    possible = statistic > 1 + _STANDARD_ERRORS * np.sqrt(ratio(2.0, above))
    return fdtrc(above, below, statistic, out=np.ones(len(above)), where=possible) < SIGNIFICANCE


def _freedom(estimate: Estimate) -> Floats:
    """The trend takes about one degree of freedom from each turn after the second."""
    return estimate.freedom - np.maximum(estimate.freedom / estimate.repeats.shape[1] - 1, 0)


def _noise(squares: Floats, estimate: Estimate, scale: Floats) -> Floats:
    return ratio(squares, _freedom(estimate)) + _ROUNDING * scale**2


def _persistence(estimate: Estimate) -> Floats:
    """The correlation of neighbouring errors."""
    in_order = estimate.errors.reshape(len(estimate.errors), -1)
    return np.clip(ratio(np.einsum("np,np->n", in_order[:, 1:], in_order[:, :-1]), estimate.squares, 0.0), 0, 0.9)
