"""Raising or lowering a set of orders by some value, weight or volume, in whole packs and at the least expected cost.

A line may have thousands of packs, so its ladder starts coarse, and is then drawn ever finer about the chosen rung.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.supply.orders.expected_costs import ExpectedCosts, cost_of_change
from shelfcast.pipeline.supply.orders.knapsack import Ladders, cheapest_cover

_HAIR = 1e-6  # of a pack
_ALL_RUNGS, _RUNGS = 240, (12, 60)  # of a problem's ladders together; the fewest and the most of each
_WINDOW = 2.5  # the steps of a ladder that the next finer one spans


class Moves(NamedTuple):
    """By line: how its order can change. Each step is a pack, but for the one between nothing and the `least` order."""

    rows: Ints
    start: Floats
    pack: Floats
    """Negative where orders are lowered."""
    least: Floats
    size: Floats
    """Of a unit."""
    steps: Ints

    @property
    def first_size(self) -> Floats:
        """Of the first step; infinite where there is none."""
        up = np.maximum(self.pack, self.least - self.start)
        down = np.where(self.start + self.pack < self.least * (1 - _HAIR), self.start, -self.pack)
        return np.where(self.steps > 0, np.where(self.pack > 0, up, down) * self.size, np.inf)


@dataclass(frozen=True)
class OrderLines:
    """By stock."""

    costs: ExpectedCosts
    pack: Floats
    least: Floats
    """The smallest order in whole packs that reaches the item's minimum."""
    most: Floats
    """The largest that a top-up may make."""
    unit_cost: Floats
    """NaN where it is unknown, as in `sizes`."""
    sizes: Floats
    """The weight and the volume of a unit."""

    def upward(self, rows: Ints, start: Floats, size: Floats, ceiling: Floats) -> Moves:
        pack, least = self.pack[rows], self.least[rows]
        steps = np.floor((ceiling - np.maximum(start + pack, least)) / pack + _HAIR) + 1
        return Moves(rows, start, pack, least, size, (np.maximum(steps, 0) * (size > 0)).astype(np.int64))

    def downward(self, rows: Ints, start: Floats, size: Floats, floor: Floats | float = 0.0) -> Moves:
        pack, least = self.pack[rows], self.least[rows]
        steps = np.maximum(np.floor((start - np.maximum(floor, least)) / pack + _HAIR), 0) + (floor == 0)
        return Moves(rows, start, -pack, least, size, (steps * (size > 0) * (start > 0)).astype(np.int64))

    def resized(self, moves: Moves, least: float, most: float = np.inf) -> Floats:
        """The quantities after a change of that size. Where there is none within the bounds, it is under `least`."""
        return _resized(self.costs, *_coarsest(moves, least), float(least), float(most)).round(9)

    def coarse_ladders(self, moves: Moves, least: float) -> Ladders:
        moves, stride, rungs = _coarsest(moves, least)
        return _ladders(self.costs, moves, 0 * stride, stride, rungs)[0]


def _coarsest(moves: Moves, least: float) -> tuple[Moves, Ints, int]:
    """No line need move further than covers the whole need. Also gives the steps between rungs, and their number."""
    enough = np.ceil(max(least, 0.0) / np.where(moves.steps > 0, np.abs(moves.pack) * moves.size, 1.0))
    steps = np.minimum(moves.steps, enough).astype(np.int64)
    rungs = min(max(_ALL_RUNGS // max(int(np.count_nonzero(steps)), 1), _RUNGS[0]), _RUNGS[1])
    return moves._replace(steps=steps), np.maximum(-(-steps // rungs), 1), rungs


@kernel
def _resized(costs: ExpectedCosts, moves: Moves, stride: Ints, rungs: int, least: float, most: float) -> Floats:
    chosen, found = np.zeros(len(stride), np.int64), np.empty(len(stride))
    while True:
        is_finest = stride.max() <= 1
        ladders, steps, quantities = _ladders(costs, moves, chosen, stride, rungs)
        for line, rung in enumerate(cheapest_cover(ladders, least, most if is_finest else np.inf)):
            chosen[line], found[line] = steps[rung], quantities[rung]
            stride[line] = int(np.ceil(stride[line] * _WINDOW / rungs))
        if is_finest:
            return found


@kernel
def _ladders(
    costs: ExpectedCosts, moves: Moves, centre: Ints, stride: Ints, rungs: int
) -> tuple[Ladders, Ints, Floats]:
    """Also gives each rung's steps and quantity."""
    room = len(centre) * (rungs + 2)
    first, steps = np.zeros(len(centre) + 1, np.int64), np.zeros(room, np.int64)
    sizes, prices, quantities = np.zeros(room), np.zeros(room), np.zeros(room)
    for line in range(len(centre)):
        at, start, pack, least = first[line], moves.start[line], moves.pack[line], moves.least[line]
        quantities[at] = start
        above = -((centre[line] - moves.steps[line]) // stride[line])
        below = min(max(rungs // 2, rungs - above), centre[line] // stride[line])
        for rung in range(-below, rungs - below + 1):
            step = min(centre[line] + rung * stride[line], moves.steps[line])
            if step > steps[at]:
                quantity = max(start + step * pack, least + (step - 1) * pack) if pack > 0 else start + step * pack
                at, quantity = at + 1, quantity if quantity >= least * (1 - _HAIR) else 0.0
                steps[at], quantities[at], sizes[at] = step, quantity, abs(quantity - start) * moves.size[line]
                prices[at] = cost_of_change(costs, moves.rows[line], start, quantity)
        first[line + 1] = at + 1
    return Ladders(first, sizes[: first[-1]], prices[: first[-1]]), steps, quantities
