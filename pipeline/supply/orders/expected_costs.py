"""What it is expected to cost to order more than the rule asks for, or less.

Both come from the distribution that the rule read its target from. A further unit is likely to be held through this
cycle, and then until later orders would have bought it. A unit less may be short.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel, ratio
from shelfcast.pipeline.forecast.uncertainty.demand import Demand, shortfall_of
from shelfcast.pipeline.supply.orders import least_cost
from shelfcast.pipeline.supply.orders.purchasing import Purchasing
from shelfcast.pipeline.supply.orders.rule import Rule
from shelfcast.pipeline.supply.orders.schedule import Schedule

_CHANCES = (0.05, 0.999)  # of no stock-out, that a fill rate is taken to stand for
_LEAST = 1e-6  # of a period's holding, for each unit: no change is free, so none is made without need


class ExpectedCosts(NamedTuple):
    """By stock."""

    values: Floats
    chances: Floats
    """These two are as in `Demand`, of the position with which none is short."""
    scale: Floats
    """Brings its mean to the expected demand."""
    usable: Floats
    target: Floats
    holding: Floats
    """Of a unit for a period."""
    left_over: Floats
    """Of a unit that is left at the cycle's end."""
    balancing: Floats
    """The cost of a unit short at which the rule's target is the cheapest position."""
    shortage: Floats
    """What a unit short costs where an order is cut."""
    end: Floats
    plan: Schedule

    @classmethod
    def of(
        cls, rule: Rule, needed: Demand, usable: Floats, target: Floats, unit_cost: pl.Series, purchasing: Purchasing
    ) -> "ExpectedCosts":
        """A service level stands for a ratio of the two costs. An item with no unit cost is held at the median's."""
        terms, own, year = rule.terms, purchasing.terms, rule.grain.per_year
        length = np.maximum(terms.review_period, 1e-6)
        typical = unit_cost.fill_null(unit_cost.median() or 1.0)
        yearly = own["holding_cost"].fill_null(purchasing.holding_rate * typical).to_numpy()
        holding = np.where(terms.by_cost, terms.holding_cost, yearly / year)
        stay = least_cost.stay(rule.plan, rule.cycles, rule.uncertainty.persistence, rule.grain)
        left_over = holding * length * np.where(terms.by_cost & ~terms.waits, stay, 1.0)
        chance = (
            terms.service_level if terms.measure == "no_stock_out" else needed.chance_within(target).clip(*_CHANCES)
        )
        balancing = np.where(terms.by_cost, terms.shortage_cost, left_over * chance / (1 - chance))
        has_own = own["shortage_cost"].is_not_null() | (own["price"].is_not_null() & unit_cost.is_not_null())
        # Frequent orders make a service level stand for a tiny cost, which is no reason to cut them first.
        shortage = np.where(terms.by_cost | has_own.to_numpy(), terms.shortage_cost, np.maximum(balancing, yearly))
        means = np.empty(len(usable))
        _means(needed.values, needed.chances, means)
        scale = ratio(needed.expected, means, otherwise=0.0)
        figures = (scale, usable, target, holding, left_over, balancing, shortage, rule.cycles.end)
        return cls(needed.values, needed.chances, *figures, rule.plan)

    def of_changes(self, rows: Ints, before: Floats, after: Floats) -> Floats:
        return _each_change(self, rows, before, after)

    def of_waiting(self, rows: Ints, quantities: Floats) -> float:
        """The shortage that leaving these orders out adds, less the holding that it saves."""
        short = _each_added_shortage(self, rows, quantities)
        worth = np.maximum(self.shortage[rows], self.balancing[rows])
        return max(float(worth @ short - self.left_over[rows] @ (quantities - short)), 0.0)


@lean_kernel
def cost_of_change(costs: ExpectedCosts, row: int, before: float, after: float) -> float:
    """Of a smaller order, the shortage that it adds. Of a larger one, the holding less the shortage that it saves."""
    saved = _short(costs, row, before) - _short(costs, row, after)
    if after < before:
        cost = -saved * costs.shortage[row]
    else:
        waits = _unit_periods(costs, row, after) - _unit_periods(costs, row, before)
        cost = costs.left_over[row] * (after - before - saved) + costs.holding[row] * waits
        cost -= costs.balancing[row] * saved
    return max(cost, 0.0) + _LEAST * costs.holding[row] * abs(after - before)


@lean_kernel
def _short(costs: ExpectedCosts, row: int, quantity: float) -> float:
    position = costs.usable[row] + quantity
    return costs.scale[row] * shortfall_of(costs.values[row], costs.chances[row], max(position, 0.0)) - min(
        position, 0.0
    )


@lean_kernel
def _unit_periods(costs: ExpectedCosts, row: int, quantity: float) -> float:
    """For how long the units beyond the target wait after the cycle's end, summed over them."""
    left, end, tail = costs.usable[row] + quantity - costs.target[row], costs.end[row], costs.plan.rates.shape[1] - 1
    now, total = max(end, costs.plan.opens[row]), 0.0
    while left > 0:
        step = min(int(now), tail)
        rate = costs.plan.rates[row, step]
        sold = left if step == tail else min(left, rate * (step + 1 - now))
        total += sold * (now - end + (sold / rate / 2 if rate > 0 else 0.0))
        left, now = left - sold, step + 1.0
    return total


@lean_kernel
def _means(values: Floats, chances: Floats, means: Floats) -> None:
    for row in range(len(means)):
        means[row] = shortfall_of(values[row], chances[row], 0.0)


@kernel
def _each_change(costs: ExpectedCosts, rows: Ints, before: Floats, after: Floats) -> Floats:
    found = np.zeros(len(rows))
    for at in range(len(rows)):
        if after[at] != before[at]:
            found[at] = cost_of_change(costs, rows[at], before[at], after[at])
    return found


@kernel
def _each_added_shortage(costs: ExpectedCosts, rows: Ints, quantities: Floats) -> Floats:
    found = np.zeros(len(rows))
    for at in range(len(rows)):
        found[at] = _short(costs, rows[at], 0.0) - _short(costs, rows[at], quantities[at])
    return found
