"""All that sizing an order takes, and what it gives, in a form that can be cut into the tiers of a network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.forecast.uncertainty.demand import Demand
from shelfcast.pipeline.supply.orders.outlook import HAIR, Caps, Deliveries, Outlook, outlook
from shelfcast.pipeline.supply.orders.quantities import Quantities, quantities
from shelfcast.pipeline.supply.orders.rounding import Lots, significant_unit
from shelfcast.pipeline.supply.orders.rule import Rule
from shelfcast.pipeline.supply.orders.schedule import Schedule

Rows = TypeVar("Rows")


@dataclass(frozen=True)
class Stocks:
    """A row for each stock."""

    rule: Rule
    """Its `due` has all that comes or goes on a date."""
    sales: Schedule
    """Its own plan, with that of all the stocks that it supplies."""
    caps: Caps
    opening: Floats
    untimed: Floats
    """On order with no date ahead."""
    alongside: Floats
    """Due with today's order. The rule's `due` lacks it, so that approving a proposal leaves its target as it was."""
    to_ship: Deliveries
    """The approved transfers among the rule's `due`."""
    minimum: Floats
    pack: Floats
    """NaN where there is none."""
    is_barred: Bools

    def take(self, rows: Ints) -> "Stocks":
        if len(rows) == len(self.opening):
            return self
        parts: dict[str, Any] = {
            name: each[rows] if isinstance(each, np.ndarray) else each.take(rows) for name, each in vars(self).items()
        }
        return Stocks(**parts)

    def with_deliveries(self, stock: Ints, time: Floats, quantity: Floats) -> "Stocks":
        return replace(self, rule=replace(self.rule, due=self.rule.due.added(stock, time, quantity)))

    @property
    def due(self) -> Deliveries:
        rows = np.flatnonzero(self.alongside)
        return self.rule.due.added(rows, self.rule.cycles.arrival[rows], self.alongside[rows])


class Need(NamedTuple):
    """By stock: its own order, before a supplier, a source or a buyer has a say."""

    position: Floats
    late: Floats
    withdrawn: Floats
    """What leaves it on fixed dates before the cycle's end."""
    lots: Lots
    ahead: Outlook
    own: Quantities
    values: Floats
    chances: Floats
    expected: Floats
    """These three make `needed`."""
    steady_safety: Floats
    steady_demand: Floats

    @property
    def usable(self) -> Floats:
        return self.position - self.late

    @property
    def needed(self) -> Demand:
        """The position with which none is short."""
        return Demand(self.values, self.chances, self.expected, np.zeros(len(self.late), dtype=np.bool_))


class Buffer(Protocol):
    """What a source holds against the risks of the stocks that it supplies."""

    def added_to(self, targets: Floats, needed: Demand) -> tuple[Floats, Demand]: ...


def need_of(stocks: Stocks, buffer: Buffer | None = None) -> Need:
    rule, on_hand = stocks.rule, stocks.opening + stocks.untimed
    times, coming = (rule.cycles.start, rule.cycles.arrival, rule.cycles.end), rule.due.where(rule.due.quantity > 0)
    position = on_hand + coming.total + stocks.alongside
    late = coming.where(coming.time >= times[2][coming.stock] - HAIR).total
    targets, losing = rule.targets(on_hand, position - late - stocks.alongside)
    needed, (safety, demand) = rule.of_all(losing), rule.steady_safety_stock()
    if buffer is not None:
        alone, (targets, needed) = targets, buffer.added_to(targets, needed)
        safety, demand = np.maximum(safety + targets - alone, 0.0), stocks.sales.mean_rate * (times[2] - times[0])
    unit = np.where(rule.counted, 1.0, significant_unit(targets))
    lots = Lots(stocks.minimum, np.where(np.isnan(stocks.pack), unit, stocks.pack), unit, stocks.is_barred)
    ahead = outlook(rule.plan, stocks.due, rule.terms.waits, stocks.caps, on_hand, times)
    own = quantities(rule, targets, needed, lots, ahead, position - late)
    distribution = (needed.values, needed.chances, needed.expected)
    return Need(position, late, rule.withdrawn, lots, ahead, own, *distribution, safety, demand)


def with_alongside(stocks: Stocks, need: Need, added: Floats) -> Need:
    """The need of `stocks`, from that before their `alongside` was `added` to. It spares working out the targets."""
    rule, position = stocks.rule, need.position + added
    times = (rule.cycles.start, rule.cycles.arrival, rule.cycles.end)
    ahead = outlook(rule.plan, stocks.due, rule.terms.waits, stocks.caps, stocks.opening + stocks.untimed, times)
    own = quantities(rule, need.own.full_target, need.needed, need.lots, ahead, position - need.late)
    return need._replace(position=position, ahead=ahead, own=own)


def taken(whole: Rows, rows: Ints) -> Rows:
    """Of an array, or of a tuple of them."""
    parts: Any = whole
    return parts._make(taken(each, rows) for each in parts) if hasattr(parts, "_make") else parts[rows]


def joined(parts: Sequence[Rows]) -> Rows:
    """Arrays, or tuples of them, one after the other."""
    first: Any = parts[0]
    if len(parts) == 1:
        return first
    if isinstance(first, np.ndarray):
        return np.concatenate(parts)  # type: ignore[return-value, arg-type]
    return getattr(first, "_make", tuple)(map(joined, zip(*parts, strict=True)))  # type: ignore[return-value]
