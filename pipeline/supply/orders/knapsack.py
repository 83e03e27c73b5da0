"""The multiple-choice knapsack problem: a rung from each line's ladder, so that the sizes cover a need at least cost.

A price for size (the Lagrange multiplier) settles most lines. Those that are nearest to another rung at that price are
the core, and dynamic programming chooses among their rungs. That is exact, but that nearly equal sums count as one.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel

_HALVINGS = 32
_CORE = 32  # lines
_WORK, _SUMS = 60_000, (64, 4096)  # the rungs times the sums that are told apart; the fewest and the most of those


class Ladders(NamedTuple):
    """Ordered by line and size. Each line's first rung has no size and no cost, and all others have both."""

    first: Ints
    """Of each line, and one past the last."""
    sizes: Floats
    costs: Floats

    def beside(self, other: "Ladders") -> "Ladders":
        first = np.append(self.first[:-1], other.first + self.first[-1])
        return Ladders(first, np.append(self.sizes, other.sizes), np.append(self.costs, other.costs))


@kernel
def cheapest_cover(ladders: Ladders, least: float, most: float) -> Ints:
    """Each line's rung, as a position in `ladders`. Where no sum lies within the bounds, theirs is under `least`."""
    first, sizes, costs = ladders
    base, above = first[:-1].copy(), first[1:] - 1
    if least <= 0 or _total(sizes, above) < least:
        return base if least <= 0 else above
    price = _price(ladders, least, base, above)
    # Lines that tie at that price rise one by one. The one that would cover the need gives a first solution.
    reached, last = _total(sizes, base), 0
    while last < len(base) - 1 and reached + sizes[above[last]] - sizes[base[last]] < least:
        reached += sizes[above[last]] - sizes[base[last]]
        base[last], last = above[last], last + 1
    best, cost = base.copy(), np.inf
    if reached + sizes[above[last]] - sizes[base[last]] <= most:
        best[last], cost = above[last], costs[above[last]] - costs[base[last]]
    changes, core = _core(ladders, base, price, cost - price * (least - reached))
    _improve(changes, core, price, (least - reached, most - reached, cost), base, best)
    return best


@lean_kernel
def _total(sizes: Floats, rungs: Ints) -> float:
    total = 0.0
    for rung in rungs:
        total += sizes[rung]
    return total


@kernel
def _core(ladders: Ladders, base: Ints, price: float, gap: float) -> tuple[Ladders, Ints]:
    """Each rung's size over that of its line's `base` rung, and its regret: what it costs beyond the price of that.

    A regret of `gap` or more cannot pay, and is infinite. Also gives the lines with the least regret for the size.
    """
    first, sizes, costs = ladders
    changes = Ladders(first, np.zeros(len(sizes)), np.full(len(sizes), np.inf))
    core, nearness, count = np.empty(_CORE + 1, np.int64), np.empty(_CORE + 1), 0
    for line in range(len(base)):
        nearest, place = np.inf, count
        for rung in range(first[line], first[line + 1]):
            change = changes.sizes[rung] = sizes[rung] - sizes[base[line]]
            regret = max(costs[rung] - costs[base[line]] - price * change, 0.0)
            if change != 0 and regret < gap:
                changes.costs[rung], nearest = regret, min(nearest, regret / abs(change))
        while place > 0 and nearness[place - 1] > nearest:
            core[place], nearness[place], place = core[place - 1], nearness[place - 1], place - 1
        core[place], nearness[place], count = line, nearest, min(count + (nearest < np.inf), _CORE)
    return changes, core[:count]


@lean_kernel
def _price(ladders: Ladders, least: float, below: Ints, above: Ints) -> float:
    """The one at which the lines' own best rungs just cover the need. Fills in the rungs on either side of it."""
    _, sizes, costs = ladders
    low, high = np.inf, 0.0
    for rung in range(1, len(sizes)):
        if sizes[rung] > 0:
            low = min(low, 0.5 * costs[rung] / sizes[rung])
            high = max(high, 2 * (costs[rung] - costs[rung - 1]) / (sizes[rung] - sizes[rung - 1]))
    for _ in range(_HALVINGS):
        price, total = np.sqrt(low * high), 0.0
        for line in range(len(below)):
            total += sizes[_best_rung(sizes, costs, below[line], above[line], price)]
        side, low, high = (above, low, price) if total >= least else (below, price, high)
        for line in range(len(below)):
            side[line] = _best_rung(sizes, costs, below[line], above[line], price)
    return high


@lean_kernel
def _best_rung(sizes: Floats, costs: Floats, lowest: int, highest: int, price: float) -> int:
    best = lowest
    for rung in range(lowest + 1, highest + 1):
        if costs[rung] - costs[best] < price * (sizes[rung] - sizes[best]):
            best = rung
    return best


@kernel
def _improve(
    changes: Ladders, core: Ints, price: float, bounds: tuple[float, float, float], base: Ints, best: Ints
) -> None:
    """`bounds` are the least and the most that the changes may sum to, and the cost to beat with a new `best`."""
    (first, change, regret), (least, most, cost) = changes, bounds
    rungs, reach = 0, least
    for line in core:
        for rung in range(first[line], first[line + 1]):
            if regret[rung] < np.inf:
                rungs, reach = rungs + 1, max(reach, abs(change[rung]))
    width = min(max(_WORK // max(rungs, 1), _SUMS[0]), _SUMS[1])
    sums, regrets = np.zeros((2, width)), np.zeros((2, width))
    parent, taken = np.empty((len(core), width), np.int64), np.empty((len(core), width), np.int64)
    state_of, count, found = np.empty(width, np.int64), 1, (-1, 0, 0)
    for stage in range(len(core)):
        line, old, new, held = core[stage], stage % 2, 1 - stage % 2, 0
        for bucket in range(width):
            state_of[bucket] = -1
        for rung in range(first[line], first[line + 1]):
            own = 0.0 if rung == base[line] else regret[rung]
            for state in range(count if own < np.inf else 0):
                total, lost = sums[old, state] + change[rung], regrets[old, state] + own
                if lost + price * least >= cost:
                    continue
                if least <= total <= most and lost + price * total < cost:
                    cost, found = lost + price * total, (stage, state, rung)
                bucket = int(np.floor((total / reach + 2) / 4 * width))
                if 0 <= bucket < width and (state_of[bucket] < 0 or lost < regrets[new, state_of[bucket]]):
                    if state_of[bucket] < 0:
                        state_of[bucket], held = held, held + 1
                    at = state_of[bucket]
                    sums[new, at], regrets[new, at], parent[stage, at], taken[stage, at] = total, lost, state, rung
        count = held
    last, state, rung = found
    if last >= 0:
        for line in range(len(best)):
            best[line] = base[line]
        best[core[last]] = rung
        for stage in range(last - 1, -1, -1):
            best[core[stage]], state = taken[stage, state], parent[stage, state]
