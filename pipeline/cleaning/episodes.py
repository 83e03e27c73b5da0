"""Some weeks or months far from the level on both sides, in one year only: a lockdown, a tender, a rival's outage."""

import numpy as np

from shelfcast.pipeline.cleaning.draft import Draft
from shelfcast.pipeline.cleaning.recurrence import recurring_share
from shelfcast.pipeline.cleaning.stretches import ROOT, SUMS, WEIGHT, add_up, between, reached, root_level, scatter
from shelfcast.pipeline.cleaning.terms import Spans
from shelfcast.pipeline.cleaning.zeros import mean_level
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel

_MOST = 3  # in a series
_LEAST_ROOT_FACTOR = 1.2
_STANDARD_ERRORS = 6.0
_SLOPE = 0.5  # of the departure, by which the two sides may differ


def level_episodes(draft: Draft) -> None:
    _level(draft.sales, draft.start, draft.end, draft.season, draft.skipped, draft.spans)


@kernel
def _level(sales: Floats, start: Ints, end: Ints, season: Floats, skipped: Bools, spans: Spans) -> None:
    sums, sides = np.empty((sales.shape[1] + 1, SUMS)), np.empty((sales.shape[1] + 1, 2))
    for row in range(len(sales)):
        series, index = sales[row, start[row] : end[row]], season[row, start[row] : end[row]]
        for _ in range(0 if skipped[row] or len(series) <= spans.year else _MOST):
            add_up(series, index, sums)
            first, last = _most_unlike_its_sides(sums, len(series), spans, sides)
            if first == last or not _level_if_odd(series, index, sums, first, last, spans):
                break


@lean_kernel
def _most_unlike_its_sides(sums: Floats, count: int, spans: Spans, sides: Floats) -> tuple[int, int]:
    best, found, length, side = 0.0, (0, 0), max(2, spans.reach // 2), _side(spans)
    for edge in range(count + 1):
        sides[edge, 0] = root_level(sums, max(edge - side, 0), edge)
        sides[edge, 1] = root_level(sums, edge, min(edge + side, count))
    while length <= max(spans.year // 2, 2):
        for first in range(spans.reach, count - length - spans.reach // 2 + 1, 1 + length // 8):
            end = first + length
            inner, before, after = root_level(sums, first, end), sides[np.uint64(first), 0], sides[np.uint64(end), 1]
            departure = max(inner - max(before, after), min(before, after) - inner, 0.0)
            score = departure**2 * between(sums, WEIGHT, first, end)
            if score > best and (inner > _LEAST_ROOT_FACTOR * before or before > _LEAST_ROOT_FACTOR * inner):
                best, found = score, (first, end)
        length += 1 + length // 5
    return found


@lean_kernel
def _side(spans: Spans) -> int:
    return max(spans.year // 2, 4)


@kernel
def _level_if_odd(series: Floats, index: Floats, sums: Floats, first: int, end: int, spans: Spans) -> bool:
    count, length, side = len(series), end - first, _side(spans)
    margin = 1 + length // 5  # the way in and out
    left, right = max(first - margin, 1), min(end + margin, count - 1)
    lowest, highest = max(left - 2 * side, 0), min(right + 2 * side, count)
    before, after = root_level(sums, max(left - side, 0), left), root_level(sums, right, min(right + side, count))
    outer = (before + after) / 2
    departure = root_level(sums, first, end) - outer
    squares, freedom = scatter(sums, lowest, left) + scatter(sums, right, highest), left - lowest + highest - right - 2
    if freedom < 4 or abs(after - before) > _SLOPE * abs(departure):
        return False
    noise = squares / freedom * (1 + 4 / freedom)
    if departure**2 * between(sums, WEIGHT, first, end) < _STANDARD_ERRORS**2 * noise:
        return False
    if _may_be_a_season(sums, count, first, end, spans):
        return False
    if departure > 0 and _rose_at_other_times(sums, count, first, end, outer + departure / 2, spans):
        return False
    before = mean_level(series, index, max(first - side, 0), first)
    after = mean_level(series, index, end, min(end + side, count))
    for period in range(first, end):
        series[period] = index[period] * (before + (after - before) * (period - first + 1) / (end - first + 1))
    return True


@lean_kernel
def _rose_at_other_times(sums: Floats, count: int, first: int, end: int, level: float, spans: Spans) -> bool:
    """Such a rise is a promotion. Levelled, it would let the next one pass for a step."""
    length, far = end - first, 2 * spans.year
    before = reached(sums, max(first - far, 0), first - 1, length, level, 1.0)
    return before or reached(sums, end + 1, min(end + far, count), length, level, 1.0)


@kernel
def _may_be_a_season(sums: Floats, count: int, first: int, end: int, spans: Spans) -> bool:
    """Unless another year says that it is not."""
    relative, side = np.empty(count), _side(spans)
    for period in range(count):
        around = max(root_level(sums, max(period - side, 0), min(period + side + 1, count)), 1e-9)
        relative[period] = between(sums, ROOT, period, period + 1) / around - between(sums, WEIGHT, period, period + 1)
    return recurring_share(relative, first, end, spans.year) != 0
