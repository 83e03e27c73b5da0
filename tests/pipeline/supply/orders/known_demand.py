"""The order rule with the true distribution of demand in the place of the learnt one."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import gamma, poisson

from shelfcast.pipeline.core.grains import GRAINS
from shelfcast.pipeline.forecast.uncertainty.demand import KNOTS, Demand
from shelfcast.pipeline.supply.orders.cycles import OrderCycles
from shelfcast.pipeline.supply.orders.outlook import Deliveries
from shelfcast.pipeline.supply.orders.rule import Rule
from shelfcast.pipeline.supply.orders.schedule import Schedule
from shelfcast.pipeline.supply.terms import Terms


@dataclass
class Known:
    """Periods are independent. Poisson, or with `shapes` gamma with that shape for each node and period."""

    shapes: np.ndarray | None = None
    persistence = 0.0

    def over(self, expected, spans, chances=None, rows=None, start=0.0, origin=-1):
        expected, spans = (each.reshape(len(each), -1) for each in (expected, spans))
        chances = np.ones(spans.shape) if chances is None else chances
        if self.shapes is None:
            means, which = np.unique(expected, return_inverse=True)
            units = np.arange(-1, 200)
            values = np.array([np.interp(KNOTS, poisson.cdf(units, each), units + 0.5) for each in means])
        else:
            shapes, which = np.unique(self.shapes[rows, None] * np.maximum(spans, 1e-9), return_inverse=True)
            values = gamma.ppf(KNOTS, shapes[:, None]) / shapes[:, None]
        values = values[which.reshape(spans.shape)] * (1.0 if self.shapes is None else expected[:, :, None])
        return Demand(values, chances, (expected * chances).sum(axis=1), np.zeros(len(spans), dtype=bool))


def terms_of(count, lead_times, review=1, level=0.95, measure="no_stock_out", shortage=None, waits=False):
    """`lead_times` has each outcome's chance. With a `shortage` cost, holding costs 1."""
    ones = np.ones(count)
    outcomes, chances = (np.outer(ones, list(each)) for each in (lead_times, lead_times.values()))
    flags = (np.full(count, waits), np.full(count, shortage is not None))
    costs, stated = (ones, (shortage or 1) * ones), (outcomes * chances).sum(axis=1)
    return Terms(outcomes, chances, review * ones, level * ones, *flags, *costs, stated, ones > 0, measure)


def rule_of(known, rate, terms, due):
    """`due[:, k]` arrives `k` periods from now."""
    count, lead_times = len(due), terms.lead_times
    plan = Schedule(np.full((count, 2), float(rate)), np.zeros(count), np.full(count, np.inf))
    cycles = OrderCycles(np.zeros(count), lead_times, lead_times + terms.review_period[:, None], terms.probabilities)
    stock, time = due.nonzero()
    deliveries = Deliveries.of(count, stock, 1.0 * time, 1.0 * due[stock, time])
    counted = np.full(count, known.shapes is None)
    return Rule(GRAINS["week"], known, np.arange(count), plan, plan, cycles, deliveries, terms, counted)


def ordered(known, rate, terms, on_hand, due):
    position = 1.0 * on_hand + due.sum(axis=1)
    targets, _ = rule_of(known, rate, terms, due).targets(1.0 * on_hand, position)
    return np.maximum((np.ceil(targets) if known.shapes is None else targets) - position, 0.0)
