"""Cutting the orders to a budget, with the least expected shortage."""

from collections.abc import Sequence

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.supply.orders.knapsack import Ladders, cheapest_cover
from shelfcast.pipeline.supply.orders.resizing import OrderLines
from shelfcast.pipeline.supply.orders.whole_orders import WholeOrder

_ROUNDING = 1e-12  # of the orders' value
_ALL_ORDERS, _MOST_ORDERS = 240, 12  # the smaller orders that are tried for all suppliers together, and for one


def within_budget(lines: OrderLines, wholes: Sequence[WholeOrder], quantities: Floats, budget: float) -> Floats:
    """An order with no unit cost is not cut. `wholes` are the orders that have a minimum or loads.

    First each of those is one line, whose rungs are whole orders that its supplier would take. That settles which are
    dropped, and how many loads stay. Then all other lines are cut pack by pack, but no order below its minimum.
    """
    every, unit_cost = np.arange(len(quantities)), np.nan_to_num(lines.unit_cost)
    value = float(quantities @ unit_cost)
    allowed = budget + _ROUNDING * value
    if value <= allowed:
        return quantities
    wholes = [whole for whole in wholes if whole.value(quantities[whole.rows]) > 0]
    start, floor, smallest = quantities.copy(), np.zeros(len(quantities)), []
    for whole, chosen, least in _whole_orders(lines, wholes, quantities, value - allowed):
        if whole.has_loads or not chosen.any():
            start[whole.rows], unit_cost[whole.rows] = chosen, 0.0
            allowed -= whole.value(chosen)
        else:
            smallest.append((whole, least))
    while True:
        found = lines.resized(lines.downward(every, start, unit_cost, floor), float(start @ unit_cost) - allowed)
        under = [
            (whole, least)
            for whole, least in smallest
            if not (floor[whole.rows].any() or whole.reaches_minimum(found[whole.rows]))
        ]
        if not under:
            return found
        for whole, least in under:
            floor[whole.rows] = least


def _whole_orders(
    lines: OrderLines, wholes: Sequence[WholeOrder], quantities: Floats, excess: float
) -> list[tuple[WholeOrder, Floats, Floats]]:
    """Each with the order that the budget leaves of it, and the smallest that its supplier would take."""
    if not wholes:
        return []
    count = min(max(_ALL_ORDERS // len(wholes), 1), _MOST_ORDERS)
    orders = [whole.smaller_orders(quantities[whole.rows], count) for whole in wholes]
    pairs = [(whole, own[0], each) for whole, own in zip(wholes, orders, strict=True) for each in own]
    ladders = Ladders(
        np.cumsum([0, *map(len, orders)]),
        np.array([whole.value(full - each) for whole, full, each in pairs]),
        np.array([lines.costs.of_changes(whole.rows, full, each).sum() for whole, full, each in pairs]),
    )
    free = np.setdiff1d(np.arange(len(quantities)), np.concatenate([whole.rows for whole in wholes]))
    moves = lines.downward(free, quantities[free], np.nan_to_num(lines.unit_cost[free]))
    picked = cheapest_cover(ladders.beside(lines.coarse_ladders(moves, excess)), excess, np.inf)[: len(wholes)]
    return [
        (whole, own[at], own[-2]) for whole, own, at in zip(wholes, orders, picked - ladders.first[:-1], strict=True)
    ]
