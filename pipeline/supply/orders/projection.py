"""How the stock goes if demand is as planned, and every later review orders by the rule.

Backorders that are owed already are served first. An open order with no date ahead comes when it is needed, and at the
latest with today's order.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel
from shelfcast.pipeline.supply.orders.cycles import LaterArrivals
from shelfcast.pipeline.supply.orders.order_dates import OrderDates
from shelfcast.pipeline.supply.orders.outlook import HAIR, Caps, Deliveries, need_and_room
from shelfcast.pipeline.supply.orders.rounding import Lots, order_for
from shelfcast.pipeline.supply.orders.schedule import Schedule, planned
from shelfcast.pipeline.supply.orders.stocks import Need, Stocks

_ROUNDING = 1e-6  # of a withdrawal
SAFETY_POWER = 0.75  # as errors do, safety stock grows more slowly than demand


class Policy(NamedTuple):
    """By stock point."""

    start: Floats
    arrival: Floats
    later: LaterArrivals
    waits: Bools
    lots: Lots
    caps: Caps
    sales: Schedule
    """As in `Stocks`."""
    steady_safety: Floats
    steady_demand: Floats
    """Over a lead time and a review period, at the plan's mean rate."""


def policy_of(stocks: Stocks, need: Need, dates: OrderDates) -> Policy:
    rule, steady = stocks.rule, (need.steady_safety, need.steady_demand)
    times = (rule.cycles.start, rule.cycles.arrival, dates.later)
    return Policy(*times, rule.terms.waits, need.lots, stocks.caps, stocks.sales, *steady)


class Flows(NamedTuple):
    """Point by step."""

    demand: Floats
    receipts: Floats
    later_orders: Floats
    lost: Floats
    closing_stock: Floats
    """NaN for a period that ended before the stock's date."""


class Shortage(NamedTuple):
    """By point: the demand that finds no stock, until the order after this one arrives."""

    units: Floats
    begins: Floats
    """Infinite where there is none."""
    ends: Floats


class Projection(NamedTuple):
    flows: Flows
    shortage: Shortage

    def make_up(self, kits: Bools) -> None:
        """What a kit's stock lacks is made from its parts when it is needed, so none of it is short."""
        flows = self.flows
        owed = np.maximum.accumulate(np.nan_to_num(-flows.closing_stock[kits]).clip(0), axis=1)
        flows.later_orders[kits] += flows.lost[kits] + np.diff(owed, axis=1, prepend=0.0)
        flows.closing_stock[kits] += owed
        flows.lost[kits], self.shortage.units[kits] = 0.0, 0.0
        self.shortage.begins[kits] = self.shortage.ends[kits] = np.inf


def project(
    plan: Schedule, policy: Policy, opening: Floats, untimed: Floats, due: Deliveries, horizon: int
) -> Projection:
    """`due` includes today's orders."""
    count = len(opening)
    flows = Flows(*np.zeros((len(Flows._fields), count, horizon)))
    flows.closing_stock[:] = np.nan
    shortage = Shortage(np.zeros(count), np.full(count, np.inf), np.full(count, np.inf))
    _follow(plan, policy, opening, untimed, due, flows, shortage)
    return Projection(flows, shortage)


def by_step(stock: Ints, time: Floats, quantity: Floats, count: int, horizon: int) -> Floats:
    """Deliveries, summed as the `Flows` are."""
    step = (time + HAIR).astype(np.int64)
    cells = np.bincount(stock * horizon + np.minimum(step, horizon - 1), quantity * (step < horizon), count * horizon)
    return cells.astype(np.float64).reshape(count, horizon)


@kernel
def _follow(
    plan: Schedule, policy: Policy, opening: Floats, untimeds: Floats, due: Deliveries, flows: Flows, short: Shortage
) -> None:
    """From one event to the next: a delivery, the arrival of a later order, a launch, a stop, or a period's end."""
    horizon = flows.demand.shape[1]
    for row in range(len(opening)):
        now, stock, untimed = policy.start[row], opening[row], untimeds[row]
        arrivals, review = policy.later.times[policy.later.row[row]], 0
        delivery, last = due.first[row], due.first[row + 1]
        while now < max(horizon, arrivals[0]) - HAIR:
            step, received, withdrawn, ordered = int(now + HAIR), 0.0, 0.0, 0.0
            while delivery < last and due.time[delivery] <= now + HAIR:
                units, delivery = due.quantity[delivery], delivery + 1
                received, withdrawn = received + max(units, 0.0), withdrawn + max(-units, 0.0)
            stock -= withdrawn
            while arrivals[review] <= now + HAIR:
                review, held = review + 1, stock + received + ordered + untimed
                ordered += later_order(plan, policy, due, row, delivery, held, now, arrivals[review])[0]
            until = min(step + 1.0, arrivals[review], due.time[delivery] if delivery < last else np.inf)
            for change in (plan.opens[row], plan.closes[row]):
                until = min(until, change) if change > now + HAIR else until
            demand = planned(plan, row, now, until)
            if stock + received + ordered < demand or now >= policy.arrival[row] - HAIR:
                received, untimed = received + untimed, 0.0
            stock += received + ordered
            owed = min(withdrawn, -stock)
            if owed > _ROUNDING * withdrawn and now < arrivals[0] - HAIR:
                short.units[row], short.ends[row] = short.units[row] + owed, until
                short.begins[row] = min(short.begins[row], now)
            unmet = max(demand - max(stock, 0.0), 0.0)
            if unmet > HAIR * demand and now < arrivals[0] - HAIR:
                short.units[row], short.ends[row] = short.units[row] + unmet, until
                short.begins[row] = min(short.begins[row], until - (until - now) * unmet / demand)
            lost = 0.0 if policy.waits[row] else unmet
            stock -= demand - lost
            if step < horizon:
                flows.demand[row, step] += demand + withdrawn
                flows.receipts[row, step] += received
                flows.later_orders[row, step] += ordered
                flows.lost[row, step] += lost
                flows.closing_stock[row, step] = stock
            now = until


@lean_kernel
def later_order(
    plan: Schedule, policy: Policy, due: Deliveries, row: int, coming: int, stock: float, now: float, end: float
) -> tuple[float, float]:
    """The one that arrives now, and its gap: what its cycle needs, and the steady safety stock scaled to its time."""
    if now >= policy.sales.closes[row] - HAIR:
        return 0.0, 0.0
    need, room, _ = need_and_room(plan, due, policy.waits[row], policy.caps, row, coming, stock, now, end)
    safety = 0.0
    if planned(policy.sales, row, now, end) > 0:
        demand = planned(policy.sales, row, now - (policy.arrival[row] - policy.start[row]), end)
        safety = policy.steady_safety[row] * (demand / policy.steady_demand[row]) ** SAFETY_POWER
    return order_for(policy.lots, row, need + safety, need, room), need + safety
