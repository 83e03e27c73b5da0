"""Lasting changes of level: steps, ramps and phase-outs.

Each is one shape: a level, a straight way on square roots, and another level, which may not have been reached yet.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.cleaning.draft import Changes, Draft
from shelfcast.pipeline.cleaning.paths import follow_move, still_falls
from shelfcast.pipeline.cleaning.stretches import (
    ROOT,
    SUMS,
    TIME,
    TIME_ROOT,
    TIME_SQUARED,
    WEIGHT,
    add_up,
    between,
    reached,
    root_level,
    scatter,
)
from shelfcast.pipeline.cleaning.terms import OFF_SEASON, Course, Spans
from shelfcast.pipeline.cleaning.zeros import mean_level
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import inlined_kernel, kernel, lean_kernel

_MOST = 3  # in a series
_SHORTEST_SIDE = 8  # periods
_LEAST_STEP, _LEAST_MOVE = 1.3, 2.0  # factors: less is left to the smoothers, as is ordinary growth
_STANDARD_ERRORS = 7.0
_MOST_INDEPENDENT = 12.0  # periods that a level's evidence counts for, since every level wanders
_FOR_A_SLOPE = 8.0  # variances by which a gradual change must fit better than a step
_BEEN_THERE = 0.6  # of the way to the new level
_COLLAPSE, _WORST = 2.5, 0.1  # a factor; a share of the periods
_FEWEST_COLLAPSED = 6  # periods: skewed sales have shorter runs by chance
_RELAUNCH = 10.0  # a factor beyond which the sales before say nothing


class Shape(NamedTuple):
    """The last period at the old level, the first at the new one, the two root levels, and the squares left."""

    left: int
    arrived: int
    old: float
    new: float
    squares: float


def restate_changes(draft: Draft) -> None:
    """Restate the sales at their last level."""
    changes = draft.changes
    _find(draft.sales, draft.end, draft.season, draft.skipped, draft.spans, changes)
    draft.course[changes.moving] = np.where(changes.factor > 1, Course.RAMP, Course.PHASE_OUT)[changes.moving]


@kernel
def _find(sales: Floats, end: Ints, season: Floats, skipped: Bools, spans: Spans, changes: Changes) -> None:
    sums, side = np.empty((sales.shape[1] + 1, SUMS)), max(spans.year, _SHORTEST_SIDE)
    for row in range(len(sales)):
        for _ in range(0 if skipped[row] else _MOST):
            start = changes.start[row]
            series, index = sales[row, start : end[row]], season[row, start : end[row]]
            add_up(series, index, sums)
            split = _clearest_split(sums, len(series), side, spans.reach)
            first, last = max(split - side, 0), len(series) if len(series) - split < 2 * side else split + side
            shape = _best_shape(sums, first, last, spans.reach) if split else Shape(0, 1, 0.0, 0.0, 0.0)
            if not (split and _is_real(sums, len(series), first, last, shape, spans, _STANDARD_ERRORS)):
                split = _collapse(series, index, sums, side, spans.reach)
                if split == 0:
                    break
                first, last = max(split - side, 0), len(series)
                shape = _fitted(sums, first, last, split - 1, split)
                if not _is_real(sums, len(series), first, last, shape, spans, 0.0):
                    break
            factor, moving = _restate(series, index, changes.path[row, start:], first, last, shape, spans.reach)
            if start + shape.left >= changes.shifted[row]:
                changes.shifted[row], changes.settled[row] = start + shape.left + 1, start + shape.arrived
                changes.factor[row], changes.moving[row] = factor, moving
            if factor > _RELAUNCH:
                changes.start[row] += shape.left + 1
        for period in range(changes.start[row]):
            sales[row, period] = min(sales[row, period], sales[row, period] * changes.path[row, period])
            changes.path[row, period] = max(changes.path[row, period], 1.0)


@lean_kernel
def _clearest_split(sums: Floats, count: int, side: int, reach: int) -> int:
    """Where the levels on the two sides differ most beside their noise; zero if nowhere by much."""
    best, found = _STANDARD_ERRORS, 0
    for split in range(2, count - reach):
        first, end = max(split - side, 0), min(split + side, count)
        before, after = root_level(sums, first, split), root_level(sums, split, end)
        if after**2 > _LEAST_STEP * before**2 or before**2 > _LEAST_STEP * after**2:
            old, new = between(sums, WEIGHT, first, split), between(sums, WEIGHT, split, end)
            noise = (scatter(sums, first, split) + scatter(sums, split, end)) / (end - first - 2)
            score = (after - before) ** 2 * old * new / (old + new) / (noise + 1e-9 * (before + after) ** 2)
            if score > best:
                best, found = score, split
    return found


@lean_kernel
def _best_shape(sums: Floats, first: int, end: int, reach: int) -> Shape:
    step = slope = Shape(first, first + 1, 0.0, 0.0, np.inf)
    for left in range(first, end - 1 - reach):
        shape = _fitted(sums, first, end, left, left + 1)
        step = shape if shape.squares < step.squares else step
    for left in range(first, end - 1 - reach, 1 + reach // 2):
        length = 1
        while left + length < end - 1:
            length = min(length + 1 + length // 4, end - 1 - left)
            shape = _fitted(sums, first, end, left, left + length)
            slope = shape if shape.squares < slope.squares else slope
    # A level needs a few periods before it. A launch that rises from its first period has none.
    gain = (step.squares - slope.squares) * (end - first - 4)
    return slope if gain > _FOR_A_SLOPE * slope.squares or step.left - first < reach else step


@inlined_kernel
def _fitted(sums: Floats, first: int, end: int, left: int, arrived: int) -> Shape:
    """Least squares on the share of the way that each period has come."""
    per_period, per_weight = 1 / (arrived - left), 1 / between(sums, WEIGHT, first, end)
    on_way, time = between(sums, WEIGHT, left, arrived), between(sums, TIME, left, arrived)
    there, mean = between(sums, WEIGHT, arrived, end), between(sums, ROOT, first, end) * per_weight
    shares = (time - left * on_way) * per_period + there
    squares = (between(sums, TIME_SQUARED, left, arrived) - 2 * left * time + left * left * on_way) * per_period**2
    products = (between(sums, TIME_ROOT, left, arrived) - left * between(sums, ROOT, left, arrived)) * per_period
    products += between(sums, ROOT, arrived, end) - shares * mean
    rise = products / max(squares + there - shares * shares * per_weight, 1e-9)
    old = mean - rise * shares * per_weight
    return Shape(left, arrived, max(old, 0.0), max(old + rise, 0.0), scatter(sums, first, end) - rise * products)


@lean_kernel
def _is_real(sums: Floats, count: int, first: int, end: int, shape: Shape, spans: Spans, errors: float) -> bool:
    """It is large, so many standard errors beyond noise, and unlike anything from which the series came back."""
    left, arrived, old, new, squares = shape
    gradual, freedom = arrived - left > spans.reach, end - first - 3
    if freedom < 2 or not max(old, new) ** 2 > (_LEAST_MOVE if gradual else _LEAST_STEP) * min(old, new) ** 2:
        return False
    middle = (left + arrived + 1) // 2
    before = min(max(between(sums, WEIGHT, first, middle), 1.0), _MOST_INDEPENDENT)
    after = min(max(between(sums, WEIGHT, middle, end), 1.0), _MOST_INDEPENDENT)
    noise = max(squares, 0.0) / freedom * (1 + 4 / freedom)
    if (new - old) ** 2 < errors**2 * noise * (1 / before + 1 / after):
        return False
    earliest, length = max(left - 2 * spans.year, 0), min(count - middle, spans.quarter)
    level = old + _BEEN_THERE * (new - old)
    return count - left > spans.year or not reached(sums, earliest, left, length, level, np.sign(new - old))


@lean_kernel
def _collapse(series: Floats, index: Floats, sums: Floats, side: int, reach: int) -> int:
    """Where sales fell to a fraction, and have stayed below all but the worst periods of before; zero if nowhere.

    Promotions make any fall look like noise, but they leave the worst periods as they are.
    """
    count = split = len(series)
    lasts = max(2 * reach, _FEWEST_COLLAPSED)
    if count < 2 * _SHORTEST_SIDE + lasts:
        return 0
    fraction, highest = root_level(sums, max(count - side, 0), count - lasts) ** 2 / _COLLAPSE, 0.0
    while split > 2 * _SHORTEST_SIDE and series[split - 1] < fraction * max(index[split - 1], OFF_SEASON):
        split -= 1
        highest = max(highest, series[split] / max(index[split], OFF_SEASON))
    first, as_low = max(split - side, 0), 0
    for period in range(first, split):
        as_low += series[period] <= highest * max(index[period], OFF_SEASON)
    return split if count - split >= lasts and as_low + 1 <= _WORST * (split - first + 1) else 0


@kernel
def _restate(
    series: Floats, index: Floats, path: Floats, first: int, end: int, shape: Shape, reach: int
) -> tuple[float, bool]:
    """Divide the sales by the level's path. Gives the factor of the change, and whether it is still going on."""
    left, arrived, count = shape.left, shape.arrived, len(series)
    level = np.empty(len(path))
    old = mean_level(series, index, first, left + 1) if left - first >= reach else shape.old**2
    moving = arrived - left > reach and count - 1 - arrived <= (arrived - left) // 2 and end == count
    moving |= end == count and shape.new < shape.old and still_falls(series, index, left + 1, reach)
    new = mean_level(series, index, arrived, end)
    for period in range(len(level)):
        share = min(max((period - left) / (arrived - left), 0.0), 1.0)
        level[period] = (np.sqrt(max(old, 0.0)) * (1 - share) + np.sqrt(max(new, 0.0)) * share) ** 2
    if moving:
        moving = follow_move(series, index, left, arrived, level)
    least = 1e-3 * max(old, new, shape.old**2, shape.new**2)
    now = max(level[count - 1], least)
    for period in range(len(level)):
        relative = max(level[period], least if period < count or end < count else 0.0) / now
        path[period] *= relative
        if period < count:
            series[period] /= relative
    return now / max(old, least), moving
