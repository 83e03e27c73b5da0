"""The order rule: the stock position that each stock should have, for any measure of service.

Where demand waits, it is a quantile of the demand until the next order arrives, like a reorder point. Where demand is
lost, the same is read from the distribution of `needed_position`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.grains import GrainFacts
from shelfcast.pipeline.forecast.uncertainty.demand import KNOTS, Demand
from shelfcast.pipeline.forecast.uncertainty.model import Uncertainty
from shelfcast.pipeline.forecast.uncertainty.persistence import periods_in_a_week
from shelfcast.pipeline.supply.orders import least_cost
from shelfcast.pipeline.supply.orders.cycles import OrderCycles
from shelfcast.pipeline.supply.orders.outlook import HAIR, Deliveries
from shelfcast.pipeline.supply.orders.paths import COARSE, FINE, Lattice, Segments, needed_position, segments_of
from shelfcast.pipeline.supply.orders.schedule import Schedule
from shelfcast.pipeline.supply.safety_stock.promise import ServiceCycle, common_risk, stock_for
from shelfcast.pipeline.supply.terms import Terms

_SLOPES = (0.4, 1.0)  # the least and the most by which an order falls for one more unit of stock


@dataclass(frozen=True)
class Rule:
    """A row for each stock. It holds all but the stock on hand."""

    grain: GrainFacts
    uncertainty: Uncertainty
    nodes: Ints
    plan: Schedule
    usual: Schedule
    """The plan, were the forecast at the level of the usual sales."""
    cycles: OrderCycles
    due: Deliveries
    terms: Terms
    counted: Bools
    """The sellers of whole units."""
    lattice: Lattice = FINE

    def take(self, rows: Ints) -> "Rule":
        if len(rows) == len(self.nodes):
            return self
        parts = {name: getattr(self, name).take(rows) for name in ("plan", "usual", "cycles", "due", "terms")}
        return replace(self, nodes=self.nodes[rows], counted=self.counted[rows], **parts)

    @cached_property
    def losing(self) -> Ints:
        return np.flatnonzero(~self.terms.waits)

    @cached_property
    def withdrawn(self) -> Floats:
        """Before the cycle's end. It is certain, so no service level or cost leaves any of it out."""
        due = self.due
        return 0.0 - due.where((due.quantity < 0) & (due.time < self.cycles.end[due.stock] - HAIR)).total

    def targets(self, opening: Floats, position: Floats) -> tuple[Floats, Demand | None]:
        """To be rounded up. Also gives what the `losing` stocks need, if there are any."""
        targets, needed, rows = self._where_demand_waits + self.withdrawn, None, self.losing
        if len(rows):
            rule = self._where_demand_is_lost
            needed = needed_position(rule._segments, rule.cycles, opening[rows], position[rows], self.lattice)
            targets[rows] = rule._read_from(needed)
        return np.where(self.withdrawn > 0, np.maximum(targets, self.withdrawn), targets), needed

    def of_all(self, needed: Demand | None) -> Demand:
        """What `targets` gave for the `losing` stocks, and for the others their demand until the cycle's end."""
        chances, waits = self.cycles.chances, self.terms.waits
        values, expected = np.zeros((*chances.shape, len(KNOTS))), np.zeros(len(waits))
        for rows, part in ((~waits, needed), (waits, self._waiting_cycle.demand if waits.any() else None)):
            if part is not None:
                values[rows], expected[rows] = part.values, part.expected
        values[waits] += self.withdrawn[waits, None, None]
        return Demand(values, chances, expected + waits * self.withdrawn, np.zeros(len(waits), dtype=np.bool_))

    def steady_safety_stock(self) -> tuple[Floats, Floats]:
        """What is left at the end of each cycle while the plan's mean rate sells exactly; and the demand until then.

        That is the stock at an order's arrival with which the order is one cycle's demand. A secant step finds it.
        """
        count, rate = len(self.nodes), self.plan.mean_rate
        plan = Schedule(np.column_stack([rate, rate]), np.zeros(count), np.full(count, np.inf))
        nothing = Deliveries.of(count, np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))
        steady = replace(self, plan=plan, usual=plan, due=nothing, lattice=COARSE)
        early, demand = (rate * (each - self.cycles.start) for each in (self.cycles.arrival, self.cycles.end))

        def excess(safety: Floats) -> Floats:
            return steady.targets(early + safety, early + safety)[0] - demand - safety

        without = excess(np.zeros(count))
        guess = np.maximum(without, 0.0) / np.mean(_SLOPES)
        rest = excess(guess)
        return guess + rest / ratio(without - rest, guess, otherwise=1.0).clip(*_SLOPES), demand

    @cached_property
    def _where_demand_waits(self) -> Floats:
        targets, waits = np.zeros(len(self.nodes)), self.terms.waits
        if waits.any():
            targets[waits] = stock_for(self._waiting_cycle, self.terms.take(waits))
        return targets

    @cached_property
    def _waiting_cycle(self) -> ServiceCycle:
        rule = self.take(np.flatnonzero(self.terms.waits))
        start, arrivals, ends = map(rule.plan.on_sale, (rule.cycles.start[:, None], *rule.cycles[1:3]))
        times = (arrivals - start, ends - start, rule.cycles.chances)
        return ServiceCycle(self.uncertainty, rule.plan.rates, *times, rule.nodes, start[:, 0])

    @cached_property
    def _where_demand_is_lost(self) -> "Rule":
        return self.take(self.losing)

    @cached_property
    def _segments(self) -> Segments:
        week = periods_in_a_week(self.grain.days)
        return segments_of(self.uncertainty, self.nodes, (self.plan, self.usual), self.cycles, self.due, week)

    @cached_property
    def cycle_demand(self) -> Floats:
        """Planned from the arrival to the end, on the mean over their outcomes."""
        start, arrivals, ends, chances = self.cycles
        early, whole = (np.array([self.plan.between(start, time) for time in each.T]) for each in (arrivals, ends))
        return np.einsum("ra,re,aer->r", chances, chances, np.maximum(whole - early[:, None], 0.0))

    def _read_from(self, needed: Demand) -> Floats:
        terms = self.terms
        # A whole unit stands for half a unit either side of it, unless the demand is known more exactly than that.
        half = np.where(self.counted, np.minimum(needed.unrounded(0.999) - needed.unrounded(0.001), 0.5), 0.0)
        if terms.measure == "no_stock_out":
            targets = needed.unrounded(terms.service_level) - half
        elif terms.measure == "fill_rate":
            targets = needed.stock_for_shortfall((1 - terms.service_level) * self.cycle_demand)
        else:
            targets = needed.unrounded(self._overall_chance(needed, half)) - half
        if terms.by_cost.any():
            stay = least_cost.stay(self.plan, self.cycles, self.uncertainty.persistence, self.grain)
            cheapest = least_cost.cheapest_position(needed, self.plan, self.cycles, terms, stay)
            targets = np.where(terms.by_cost, cheapest - half, targets)
        return targets

    def _overall_chance(self, needed: Demand, half: Floats) -> Floats:
        counts = ~self.terms.by_cost / self.terms.review_period

        def short_at(scores: Floats) -> Floats:
            stock = needed.unrounded(ndtr(scores))
            return counts * needed.shortfall(np.where(self.counted, np.ceil(stock - half), stock))

        return ndtr(common_risk(self.terms.service_level, counts * self.cycle_demand, short_at))
