"""One supplier's order as a whole: it must reach a minimum value, or fill whole loads, or both."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.supply.orders.resizing import OrderLines

SLACK = 1e-9  # of a minimum or a load: what floating point may leave of an exact sum
_MOST_FILLS = 12


class Choice(NamedTuple):
    """Each cost is for one cycle, and infinite where that way is not open."""

    quantities: Floats
    topping_up: float
    cutting: float
    waiting: float


@dataclass(frozen=True)
class WholeOrder:
    """Quantities are by line. A line is one of the supplier's stocks."""

    lines: OrderLines
    rows: Ints
    minimum: float
    """0 for none."""
    unit_cost: Floats
    """0 where it is unknown."""
    shares: Floats
    """Line by limit: the share of a load that a unit takes. It has no column where there are no loads."""
    ceiling: Floats
    """The most that each line may be topped up to."""

    @property
    def has_loads(self) -> bool:
        return self.shares.shape[1] > 0

    def value(self, quantities: Floats) -> float:
        return float(quantities @ self.unit_cost)

    def loads(self, quantities: Floats) -> float:
        """By the limit that is reached first."""
        return float((quantities @ self.shares).max(initial=0.0))

    def reaches_minimum(self, quantities: Floats) -> bool:
        return self.value(quantities) >= self.minimum * (1 - SLACK)

    def cheapest(self, needed: Floats, cycle_demand: Floats) -> Choice:
        """Waiting only puts a top-up off. So a cycle of it is compared with a top-up's cost for each cycle it lasts."""
        costs, whole = self.lines.costs, int(self.loads(needed) + SLACK)
        larger, smaller = self.topped_up(needed), None
        if larger is not None and np.array_equal(larger, needed):
            return Choice(needed, 0.0, np.inf, np.inf)
        topping_up = cutting = waiting = np.inf
        if larger is not None:
            holding = costs.holding[self.rows]
            cycles = max(holding @ larger / max(holding @ cycle_demand, holding @ needed), 1.0)
            topping_up = costs.of_changes(self.rows, needed, larger).sum() / cycles
        if whole and (smaller := self._cut_to(needed, whole)) is not None:
            cutting = costs.of_changes(self.rows, needed, smaller).sum()
        if smaller is None:
            smaller, waiting = 0 * needed, costs.of_waiting(self.rows, needed)
        chosen = larger if larger is not None and topping_up <= min(cutting, waiting) else smaller
        return Choice(chosen, float(topping_up), float(cutting), waiting)

    def smaller_orders(self, quantities: Floats, count: int) -> list[Floats]:
        """Up to that many that the supplier would take, from the largest to the smallest, and then none at all."""
        if self.has_loads:
            fewer = int(np.ceil(self.loads(quantities) - SLACK)) - 1
            loads = np.unique(np.linspace(fewer, 1, min(max(count, 2), fewer)).round())
            found = [self._cut_to(quantities, int(each)) for each in loads]
        else:
            moves = self.lines.downward(self.rows, quantities, self.unit_cost)
            spare, step = self.value(quantities) - self.minimum * (1 - SLACK), moves.first_size.min()
            cuts = (spare - step * (1 - 1e-6)) * np.arange(1, count + 1) / count if spare >= step else ()
            found = [self.lines.resized(moves, cut, spare) for cut in cuts]
        by_value = {self.value(each): each for each in [*found, quantities, 0 * quantities] if each is not None}
        return [by_value[value] for value in sorted(by_value, reverse=True)]

    def topped_up(self, needed: Floats) -> Floats | None:
        """None if the items cannot take that much. A load that is filled anyway may reach the minimum."""
        found = self._filled_up(needed)
        if found is None or self.reaches_minimum(found):
            return found
        moves = self.lines.upward(self.rows, needed, self.unit_cost, self.ceiling)
        found = self.lines.resized(moves, self.minimum * (1 - SLACK / 2) - self.value(needed))
        return self._filled_up(found) if self.reaches_minimum(found) else None

    def _filled_up(self, quantities: Floats) -> Floats | None:
        """Where only items with a large minimum are left to add, they may begin further loads."""
        if (found := self._filled(quantities, self.ceiling)) is not None:
            return found
        moves = self.lines.upward(self.rows, quantities, self.shares.max(axis=1), self.ceiling)
        return self._filled(self.lines.resized(moves, 1 - self.loads(quantities) % 1), self.ceiling)

    def _cut_to(self, quantities: Floats, loads: int) -> Floats | None:
        """None if that is under the minimum."""
        left = quantities
        for limit in np.argsort(-(quantities @ self.shares)):
            share = np.ascontiguousarray(self.shares[:, limit])
            if (excess := float(left @ share) - loads * (1 + SLACK / 2)) > 0:
                left = self.lines.resized(self.lines.downward(self.rows, left, share), excess)
        found = self._filled(left, quantities, loads)
        return found if found is not None and found.any() and self.reaches_minimum(found) else None

    def _filled(self, quantities: Floats, ceiling: Floats, loads: int | None = None) -> Floats | None:
        """Until no further pack fits into those loads, or into the ones that are begun. None if the items run out."""
        if not self.has_loads:
            return quantities
        capacity = (loads or np.ceil(self.loads(quantities) * (1 - 2 * SLACK))) * (1 + SLACK)
        for _ in range(_MOST_FILLS):
            # A unit counts by the limit of which it takes more of what is free, so neither is passed.
            size = (self.shares / np.maximum(capacity - quantities @ self.shares, SLACK / 4)).max(axis=1)
            fitting = np.minimum(ceiling, quantities + 1 / np.maximum(size, SLACK))
            moves = self.lines.upward(self.rows, quantities, size, fitting)
            if (step := moves.first_size.min()) > 1:
                break
            found = self.lines.resized(moves, max(1 - step * (1 - 1e-6), step / 2), 1.0)
            is_stuck = np.array_equal(found, quantities)
            quantities = self.lines.resized(moves, step / 2, 1.0) if is_stuck else found
        packs = (self.shares * (self.lines.pack[self.rows] * (quantities > 0))[:, None]).max(axis=0)
        return quantities if capacity == 0 or (capacity - quantities @ self.shares < packs).any() else None
