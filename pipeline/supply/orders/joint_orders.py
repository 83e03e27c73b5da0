"""From each stock's own order to those that the suppliers will take and the budget allows."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.phrases import counted
from shelfcast.pipeline.supply.orders.budget import within_budget
from shelfcast.pipeline.supply.orders.expected_costs import ExpectedCosts
from shelfcast.pipeline.supply.orders.purchasing import LIMITS, Purchasing
from shelfcast.pipeline.supply.orders.quantities import Quantities, is_too_late
from shelfcast.pipeline.supply.orders.resizing import OrderLines
from shelfcast.pipeline.supply.orders.rule import Rule
from shelfcast.pipeline.supply.orders.stocks import Need
from shelfcast.pipeline.supply.orders.whole_orders import SLACK, Choice, WholeOrder

MOST_YEARS = 2  # of demand that a top-up may add to a stock
_SIZES = ("weight", "volume")


class JointOrders(NamedTuple):
    """By stock: its own order, what its supplier's terms make of that, and what the budget leaves."""

    own_target: Floats
    own_quantity: Floats
    supplier_target: Floats
    supplier_quantity: Floats
    budget_target: Floats
    budget_quantity: Floats
    supplier_term: pl.Series
    """What the reason calls the change from the first to the second."""
    supplier_choice: pl.Series
    """What was done about its supplier's terms, and why."""


def joint_orders(
    order_lines: Callable[[], OrderLines],
    rule: Rule,
    sized: Quantities,
    usable: Floats,
    facts: pl.DataFrame,
    purchasing: Purchasing,
) -> JointOrders:
    bound = purchasing.terms.with_columns(row=pl.int_range(pl.len()), quantity=sized.quantity)
    bound = bound.filter(pl.any_horizontal(pl.col(LIMITS).is_not_null()), pl.max("quantity").over("supplier") > 0)
    taken, wholes, told = sized.quantity.copy(), [], {}
    if bound.height or purchasing.budget is not None:
        lines = order_lines()
    suppliers = bound.group_by("supplier", maintain_order=True).agg("row", pl.first("approved", *LIMITS))
    for name, rows, approved, minimum, *load in suppliers.rows():
        own = sized.quantity[rows]
        whole, doubts = whole_order(lines, np.array(rows), own, max((minimum or 0.0) - (approved or 0.0), 0.0), *load)
        if approved is not None and whole.has_loads:  # what did not fit into the approved loads begins no further one
            whole = replace(whole, ceiling=own)
        choice = whole.cheapest(own, rule.cycle_demand[rows])
        taken[rows], (term, sentences) = choice.quantities, _told(whole, own, choice, approved is not None)
        told[name] = (term, " ".join([*sentences, *doubts]))
        wholes += [whole] * bool(whole.minimum or whole.has_loads)
    allowed = taken
    if purchasing.budget is not None:
        allowed = within_budget(lines, wholes, taken, max(purchasing.budget - purchasing.spent, 0.0))
    supplier_target = np.where(taken == sized.quantity, sized.target, (usable + taken).round(9))
    target = np.where(allowed == taken, supplier_target, (usable + allowed).round(9))
    words = (
        facts["supplier"].replace_strict({name: told[name][at] for name in told}, default=None, return_dtype=pl.String)
        for at in range(2)
    )
    return JointOrders(sized.target, sized.quantity, supplier_target, taken, target, allowed, *words)


def lines_of(
    rule: Rule, need: Need, usable: Floats, room: Floats, facts: pl.DataFrame, purchasing: Purchasing
) -> OrderLines:
    """How each stock's order may be changed, and what a change is expected to cost."""
    costs = ExpectedCosts.of(rule, need.needed, usable, need.own.target, facts["unit_cost"], purchasing)
    lots = need.lots
    sells = rule.plan.between(costs.end, costs.end + MOST_YEARS * rule.grain.per_year)
    most = np.minimum(room + 1e-4 * lots.pack, costs.target + sells - costs.usable)
    return OrderLines(
        costs=costs,
        pack=lots.pack,
        least=np.maximum(np.ceil(lots.minimum / lots.pack - 1e-7), 1) * lots.pack,
        most=np.where(lots.is_discontinued | is_too_late(rule), 0.0, most),
        unit_cost=facts["unit_cost"].to_numpy(),
        sizes=facts.select(_SIZES).to_numpy(),
    )


def whole_order(
    lines: OrderLines, rows: Ints, own: Floats, minimum: float | None, *load: float | None
) -> tuple[WholeOrder, list[str]]:
    """A limit is set aside where a needed line lacks its figure, and a sentence says so. No such line is a top-up."""
    unit_cost, doubts, shares = np.nan_to_num(lines.unit_cost[rows]), [], np.zeros((len(rows), 0))

    def lacking(figures: Floats) -> int:
        return int(np.isnan(figures[own > 0]).sum())

    if minimum and (count := lacking(lines.unit_cost[rows])) and own @ unit_cost < minimum:
        minimum = None
        doubts.append(
            f"Check it: the minimum was not applied, since no unit cost is given for {counted(count, 'line')}."
        )
    for name, limit, figures in zip(_SIZES, load, lines.sizes[rows].T, strict=True):
        if limit and (count := lacking(figures)):
            doubts.append(
                f"Check it: load_{name} was not applied, since no {name} is given for {counted(count, 'line')}."
            )
        elif limit:
            shares = np.column_stack([shares, figures / limit])
    ceiling = np.where(np.isnan(shares).any(axis=1), 0.0, lines.most[rows])
    return WholeOrder(lines, rows, minimum or 0.0, unit_cost, np.nan_to_num(shares), ceiling), doubts


def _told(whole: WholeOrder, own: Floats, choice: Choice, has_approved: bool) -> tuple[str | None, list[str]]:
    """The words for a line's change, and the sentences on the whole order."""
    if np.array_equal(choice.quantities, own):
        return None, []
    is_under, loads = not whole.reaches_minimum(own), whole.loads(own)
    minimum = "what the approved order lacks of the minimum," if has_approved else "the minimum of"
    needs = [f"is worth {_figure(whole.value(own))}, under {minimum} {_figure(whole.minimum)}"] * is_under
    needs += [f"fills {_figure(loads)} load" + "s" * (round(loads, 2) != 1)] * whole.has_loads
    full = counted(int(np.ceil(whole.loads(choice.quantities) - 2 * SLACK)), "full load")
    if not choice.quantities.any():
        short_of = "is under the supplier's minimum" if is_under else "fills no whole load"
        term, done = f"left for the next order day, as the order {short_of}", "It waits for the next order day"
    elif (choice.quantities < own).any():
        term, done = "left for the next order day, to keep to whole loads", f"It is cut to {full}"
    else:
        aims = ["reach the supplier's minimum"] * is_under + ["fill the load"] * whole.has_loads
        term, done = f"of top-up to {' and '.join(aims)}", "It is topped up" + f" to {full}" * whole.has_loads
    why = "an order is already approved" if has_approved and whole.has_loads else ", and ".join(_compared(choice))
    return term, [f"What is needed {', and '.join(needs)}.", f"{done}: {why}."]


def _compared(choice: Choice) -> Iterator[str]:
    if choice.topping_up < np.inf:
        yield f"topping up is expected to cost {_figure(choice.topping_up)} a cycle in holding"
    else:
        yield f"no top-up gets there within the items' caps and {MOST_YEARS} years of demand"
    way, cost = ("waiting", choice.waiting) if choice.cutting == np.inf else ("cutting", choice.cutting)
    yield f"{way} {'' if choice.topping_up < np.inf else 'is expected to cost '}{_figure(cost)} in shortage"


def _figure(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".")
