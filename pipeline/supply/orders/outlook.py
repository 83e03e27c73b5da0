"""What an order must bring and what it may, if demand is as planned."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel
from shelfcast.pipeline.supply.orders.schedule import Schedule, planned

HAIR = 1e-9


class Deliveries(NamedTuple):
    """Ordered by stock and time. A negative one is a withdrawal, such as a customer's order: it waits if need be."""

    first: Ints
    """Of each stock, and one past the last."""
    time: Floats
    quantity: Floats

    @classmethod
    def of(cls, stocks: int, stock: Ints, time: Floats, quantity: Floats) -> "Deliveries":
        order = np.lexsort((time, stock))
        return cls(np.append(0, np.bincount(stock, minlength=stocks).cumsum()), time[order], quantity[order])

    @property
    def stock(self) -> Ints:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    @property
    def total(self) -> Floats:
        return np.bincount(self.stock, self.quantity, len(self.first) - 1).astype(np.float64)

    def added(self, stock: Ints, time: Floats, quantity: Floats) -> "Deliveries":
        if not len(stock):
            return self
        stock, time = np.append(self.stock, stock), np.append(self.time, time)
        return Deliveries.of(len(self.first) - 1, stock, time, np.append(self.quantity, quantity))

    def where(self, kept: Bools) -> "Deliveries":
        return Deliveries.of(len(self.first) - 1, self.stock[kept], self.time[kept], self.quantity[kept])

    def take(self, rows: Ints) -> "Deliveries":
        position = np.full(len(self.first) - 1, -1)
        position[rows] = np.arange(len(rows))
        stock = position[self.stock]
        return Deliveries.of(len(rows), stock[stock >= 0], self.time[stock >= 0], self.quantity[stock >= 0])


class Caps(NamedTuple):
    """By stock; infinite where there is none."""

    maximum: Floats
    shelf_life: Floats
    """In periods."""
    is_in_days: Bools
    """Such a life lasts more of a short month than of a long one."""
    lengths: Floats
    """Of the periods ahead, over the mean length."""
    outflow: Schedule
    """All that leaves it, which a shelf life is measured against."""

    def take(self, rows: Ints) -> "Caps":
        return Caps(
            self.maximum[rows], self.shelf_life[rows], self.is_in_days[rows], self.lengths, self.outflow.take(rows)
        )


class Outlook(NamedTuple):
    """By stock, for today's order."""

    lost: Floats
    """The demand that is lost before it arrives."""
    need: Floats
    """The least order with which none is short from then to the cycle's end. Negative where stock is left over."""
    room: Floats
    """The largest order that keeps within the caps."""
    cap: Floats
    """The limit that sets it: the maximum, or less where that would not sell within the shelf life."""


@kernel
def outlook(
    schedule: Schedule, due: Deliveries, waits: Bools, caps: Caps, opening: Floats, times: tuple[Floats, Floats, Floats]
) -> Outlook:
    """`times` are the start, the arrival and the end."""
    found = Outlook(np.zeros(len(opening)), np.empty(len(opening)), np.empty(len(opening)), np.empty(len(opening)))
    for row in range(len(opening)):
        now, arrival, stock, delivery = times[0][row], times[1][row], opening[row], due.first[row]
        while True:
            is_sooner = delivery < due.first[row + 1] and due.time[delivery] <= arrival + HAIR
            until = due.time[delivery] if is_sooner else arrival
            demand = planned(schedule, row, now, until)
            lost = 0.0 if waits[row] else max(demand - max(stock, 0.0), 0.0)
            now, stock, found.lost[row] = until, stock - demand + lost, found.lost[row] + lost
            if not is_sooner:
                break
            stock, delivery = stock + due.quantity[delivery], delivery + 1
        found.need[row], found.room[row], found.cap[row] = need_and_room(
            schedule, due, waits[row], caps, row, delivery, stock, arrival, times[2][row]
        )
    return found


@lean_kernel
def need_and_room(
    schedule: Schedule,
    due: Deliveries,
    waits: bool,
    caps: Caps,
    row: int,
    coming: int,
    stock: float,
    now: float,
    end: float,
) -> tuple[float, float, float]:
    """As in `Outlook`, for an order that arrives now. `coming` is the first delivery that is not in the stock yet.

    The caps also hold when a later delivery arrives. Units that are sold before then take no room.
    """
    is_capped = min(caps.maximum[row], caps.shelf_life[row]) < np.inf
    cap = _cap(caps, row, now)
    need, room, supply, in_time, lost = -np.inf, cap - stock, stock, stock, 0.0
    for delivery in range(coming, due.first[row + 1]):
        time = due.time[delivery]
        if time >= end - HAIR and not is_capped:
            break
        demand = planned(schedule, row, now, time)
        if not waits:
            lost = max(lost, demand - supply)
            need = max(need, demand - supply) if time < end - HAIR else need
        supply += due.quantity[delivery]
        if due.quantity[delivery] < 0 and time < end - HAIR:
            need = max(need, demand - supply)
        in_time = supply if time < end - HAIR else in_time
        later_cap = _cap(caps, row, time)
        later_room = max(later_cap - (supply - demand), lost)
        cap = later_cap if later_room < room else cap
        room = min(room, later_room)
    return max(need, planned(schedule, row, now, end) - in_time), max(room, 0.0), cap


@lean_kernel
def _cap(caps: Caps, row: int, time: float) -> float:
    left, expiry = caps.shelf_life[row], time
    if left == np.inf:
        return caps.maximum[row]
    for step in range(int(time + HAIR), len(caps.lengths) if caps.is_in_days[row] else 0):
        passed = min(left / caps.lengths[step], step + 1 - expiry)
        left, expiry = left - passed * caps.lengths[step], expiry + passed
        if left <= HAIR:
            break
    return min(caps.maximum[row], planned(caps.outflow, row, time, expiry + left))
