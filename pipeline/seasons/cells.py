"""Sales and their trend, laid out by turn and season, which is all that an estimate of a season needs.

Chen & Boylan assume a constant mean. Here the trend takes its place; with a flat trend the formulas are theirs.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel, ratio
from shelfcast.pipeline.seasons.cycles import Cycle


@dataclass(frozen=True)
class Cells:
    """Node by turn by season. All three are zero in a cell that the node's history does not cover."""

    sold: Floats
    trend: Floats
    seen: Floats

    @cached_property
    def repeats(self) -> Floats:
        """Node by season: how often the season was seen."""
        return over_turns(self.seen)

    @cached_property
    def count(self) -> Floats:
        return over_seasons(self.repeats)

    @cached_property
    def mean(self) -> Floats:
        return ratio(np.einsum("nts->n", self.trend), self.count, 0.0)

    def only(self, nodes: Bools) -> "Cells":
        keep = nodes[:, None, None]
        return self if nodes.all() else Cells(self.sold * keep, self.trend * keep, self.seen * keep)


def over_turns(values: Floats) -> Floats:
    return np.einsum("nts->ns", values)


def over_seasons(values: Floats) -> Floats:
    """Several times as fast as `sum`, for so short an axis."""
    return np.einsum("ns->n", values)


def sum_of_squares(values: Floats) -> Floats:
    return np.einsum("nts,nts->n", values, values)


def cells_of(sales: Floats, start: Ints, cycle: Cycle, most_turns: int | None = None) -> Cells:
    """A node with under one turn of history has no trend, and so no cells."""
    periods = sales.shape[1]
    turn = cycle.turn[:periods]
    if most_turns is not None:
        turn = turn - max(0, turn[-1] + 1 - most_turns)
    shape = (len(sales), turn[-1] + 1, cycle.seasons)
    edges = np.searchsorted(turn * cycle.seasons + cycle.season[:periods], np.arange(shape[1] * shape[2] + 1))
    # The trend in the first cell needs no earlier sales than these.
    start = np.maximum(start, edges[0] - 2 * cycle.length)
    sold, trend, seen = (np.zeros((shape[0], shape[1] * shape[2])) for _ in range(3))
    _fill(sales, start, edges, cycle.length, cycle.periods_per_season, sold, trend, seen)
    return Cells(sold.reshape(shape), trend.reshape(shape), seen.reshape(shape))


@kernel
def _fill(
    sales: Floats, start: Ints, edges: Ints, length: int, per_cell: int, sold: Floats, trend: Floats, seen: Floats
) -> None:
    """A cell holds the periods from its edge to the next. Only whole ones count: part of a week shows its weekdays."""
    periods, share = sales.shape[1], 1 / per_cell
    smooth, sums = np.empty(periods), np.empty(periods + 1)
    for row in range(len(sales)):
        first = start[row]
        if periods - first <= length:
            continue
        _centred_trend(sales[row, first:], length, sums, smooth[first:])
        for cell in range(sold.shape[1]):
            if edges[cell] >= first and edges[cell + 1] - edges[cell] == per_cell:
                units, level = 0.0, 0.0
                for period in range(np.uint64(edges[cell]), np.uint64(edges[cell + 1])):
                    units, level = units + sales[row, period], level + smooth[period]
                sold[row, cell], trend[row, cell], seen[row, cell] = units * share, level * share, 1.0


@lean_kernel
def _centred_trend(series: Floats, length: int, sums: Floats, smooth: Floats) -> None:
    """The centred mean of one turn, carried to both ends at the slope of the nearest turn."""
    count, half = len(series), length // 2
    sums[0] = total = 0.0
    for period in range(count):
        sums[period + 1] = total = total + series[period]
    last, ends = count - 1 - half, 0.0 if length % 2 else 0.5
    centred, later_sums, later = smooth[half : last + 1], sums[2 * half + 1 :], series[2 * half :]
    for first in range(len(centred)):
        centred[first] = (later_sums[first] - sums[first] - ends * (series[first] + later[first])) / length
    reach = min(length, last - half)
    run = max(reach, half)  # a slope seen over a few periods is mostly noise
    rise_first, rise_last = (smooth[half + reach] - smooth[half]) / run, (smooth[last] - smooth[last - reach]) / run
    for step in range(1, half + 1):
        smooth[half - step] = _not_through_zero(smooth[half], -rise_first * step)
        smooth[last + step] = _not_through_zero(smooth[last], rise_last * step)


@lean_kernel
def _not_through_zero(level: float, change: float) -> float:
    return max(level + change, level / 4) if level > 0 else level + change
