"""What each source ships at every review of the stocks that it supplies, if demand is as planned."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel
from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.supply.network.layout import Network
from shelfcast.pipeline.supply.orders.order_dates import OrderDates
from shelfcast.pipeline.supply.orders.outlook import HAIR, Deliveries
from shelfcast.pipeline.supply.orders.projection import Policy, later_order
from shelfcast.pipeline.supply.orders.schedule import Schedule, planned


class Shipments(NamedTuple):
    """Ordered by source and time. The last three are filled in as the network is worked through."""

    source: Ints
    stock: Ints
    leaves: Floats
    arrives: Floats
    ends: Floats
    """When the next would arrive."""
    is_today: Bools
    quantity: Floats
    gap: Floats
    """What was needed, before packs and shortages. Negative for a stock that has more."""
    lost: Floats
    """The stock's lost sales from its own start to this arrival."""

    @classmethod
    def of(cls, network: Network, dates: OrderDates, reach: Floats) -> "Shipments":
        """All that leave a source before its `reach`."""
        rows, later = np.flatnonzero(network.source != NO_ROW), dates.later
        is_real = np.diff(later.times, axis=1) > HAIR  # a row is padded with its last time
        counts = np.zeros(len(rows), dtype=np.int64)
        for review in range(is_real.shape[1]):
            counts += is_real[later.row[rows], review] & (
                later.placed[later.row[rows], review] < reach[network.source[rows]]
            )
        stock = np.repeat(rows, counts + 1)
        review = np.arange(len(stock)) - np.repeat((counts + 1).cumsum() - counts, counts + 1)
        is_today, row = review < 0, later.row[stock]
        leaves = np.where(is_today, dates.placed[stock], later.placed[row, review])
        ends = later.times[row, review + 1]
        arrives = np.where(is_today, dates.cycles.arrival[stock], network.open_from(stock, later.times[row, review]))
        order = np.lexsort((leaves, network.source[stock]))
        columns = (network.source[stock], stock, leaves, np.minimum(arrives, ends), ends, is_today)
        return cls._make((*(each[order] for each in columns), *np.zeros((3, len(stock)))))

    def incoming(self, which: Bools) -> tuple[Ints, Floats, Floats]:
        """As deliveries."""
        rows = np.flatnonzero(which & (self.quantity > 0))
        return self.stock[rows], self.arrives[rows], self.quantity[rows]

    def outgoing(self, which: Bools | bool = True) -> tuple[Ints, Floats, Floats]:
        """As withdrawals, one for each source and time."""
        rows = np.flatnonzero(which & (self.quantity > 0))
        source, leaves = self.source[rows], self.leaves[rows]
        first = np.flatnonzero((np.diff(source, prepend=-1) > 0) | (np.diff(leaves, prepend=0.0) > HAIR))
        return source[first], leaves[first], -np.add.reduceat(self.quantity[rows], first)

    def last_before(self, times: Floats) -> Ints:
        """For each stock, its last shipment that leaves before its source's time; `NO_ROW` if there is none."""
        last, rows = np.full(len(times), NO_ROW), np.flatnonzero(self.leaves < times[self.source] - HAIR)
        np.maximum.at(last, self.stock[rows], rows)
        return last


class Course(NamedTuple):
    """By stock: what it starts from."""

    plan: Schedule
    waits: Bools
    due: Deliveries
    start: Floats
    opening: Floats
    ample: Floats
    """From then on a source has whatever is asked of it, since its later orders are sized to that."""


class _State(NamedTuple):
    now: Floats
    stock: Floats
    lost: Floats
    coming: Ints


@kernel
def free_stock(course: Course, sources: Ints, times: Floats) -> Floats:
    """What each could ship at that time, were nothing shipped before. The times of a source must not fall."""
    state, found = _start(course), np.empty(len(sources))
    for at in range(len(sources)):
        found[at] = _free(course, state, sources[at], times[at])
    return found


@kernel
def ship(course: Course, policy: Policy, is_shipping: Bools, shipments: Shipments) -> None:
    """Fills in the later shipments of those sources. Today's stand, and are among the sources' withdrawals.

    Each stock asks for what its own later order would be. A source that has less shares it pro rata, in whole packs.
    """
    state, count, first = _start(course), len(shipments.source), 0
    for last in range(1, count + 1):
        source, time = shipments.source[first], shipments.leaves[first]
        if last == count or shipments.source[last] != source or shipments.leaves[last] > time + HAIR:
            if is_shipping[source]:
                _ship_at_once(course, policy, state, shipments, first, last)
            first = last


@lean_kernel
def _ship_at_once(course: Course, policy: Policy, state: _State, shipments: Shipments, first: int, last: int) -> None:
    source, asked = shipments.source[first], 0.0
    for at in range(first, last):
        asked += _ask(course, policy, state, shipments, at)
    free = _free(course, state, source, shipments.leaves[first])
    if asked > free + HAIR * asked:
        _ration(shipments, policy.lots.pack, first, last, free / asked, free)
    for at in range(first, last):
        state.stock[shipments.stock[at]] += shipments.quantity[at]
        state.stock[source] -= 0.0 if shipments.is_today[at] else shipments.quantity[at]


@kernel
def _start(course: Course) -> _State:
    return _State(course.start.copy(), course.opening.copy(), np.zeros(len(course.start)), course.due.first[:-1].copy())


@lean_kernel
def _advance(course: Course, state: _State, row: int, time: float) -> None:
    due = course.due
    while True:
        at = state.coming[row]
        is_sooner = at < due.first[row + 1] and due.time[at] <= time + HAIR
        until = due.time[at] if is_sooner else time
        demand = planned(course.plan, row, state.now[row], until)
        lost = 0.0 if course.waits[row] else max(demand - max(state.stock[row], 0.0), 0.0)
        state.now[row], state.lost[row] = max(until, state.now[row]), state.lost[row] + lost
        state.stock[row] -= demand - lost
        if not is_sooner:
            return
        state.stock[row], state.coming[row] = state.stock[row] + due.quantity[at], at + 1


@lean_kernel
def _ask(course: Course, policy: Policy, state: _State, shipments: Shipments, at: int) -> float:
    row, now, end = shipments.stock[at], shipments.arrives[at], shipments.ends[at]
    _advance(course, state, row, now)
    shipments.lost[at] = state.lost[row]
    if shipments.is_today[at] or now >= end - HAIR:
        return 0.0
    found = later_order(course.plan, policy, course.due, row, state.coming[row], state.stock[row], now, end)
    shipments.quantity[at], shipments.gap[at] = found
    return found[0]


@lean_kernel
def _free(course: Course, state: _State, row: int, time: float) -> float:
    """A source keeps what its own plan needs until its next delivery, and what its fixed withdrawals need."""
    if time >= course.ample[row] - HAIR:
        return np.inf
    _advance(course, state, row, time)
    due, stock, has_delivery = course.due, state.stock[row], False
    free = stock
    for at in range(state.coming[row], due.first[row + 1]):
        if due.time[at] >= course.ample[row] - HAIR:
            break
        if due.quantity[at] < 0 or not has_delivery:
            free = min(free, stock + min(due.quantity[at], 0.0) - planned(course.plan, row, time, due.time[at]))
        stock, has_delivery = stock + due.quantity[at], has_delivery or due.quantity[at] > 0
    if not has_delivery and course.ample[row] < np.inf:
        free = min(free, stock - planned(course.plan, row, time, course.ample[row]))
    return max(free, 0.0)


@lean_kernel
def _ration(shipments: Shipments, packs: Floats, first: int, last: int, share: float, left: float) -> None:
    """What rounding down leaves over goes to the first that lost by it."""
    for at in range(first, last):
        if not shipments.is_today[at]:
            pack = packs[shipments.stock[at]]
            left -= np.floor(shipments.quantity[at] * share / pack) * pack
    for at in range(first, last):
        if not shipments.is_today[at]:
            pack, asked = packs[shipments.stock[at]], shipments.quantity[at]
            given = np.floor(asked * share / pack) * pack
            more = pack if pack <= min(left, asked - given) * (1 + HAIR) else 0.0
            shipments.quantity[at], left = given + more, left - more
