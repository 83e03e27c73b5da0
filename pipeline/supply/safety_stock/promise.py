"""What a service level promises: the stock that it takes, and whether that stock kept it.

It is the chance of no stock-out in an order's cycle, or the fill rate: the share of the cycle's units that are served.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.forecast.uncertainty.demand import Demand
from shelfcast.pipeline.forecast.uncertainty.model import Uncertainty, sum_over
from shelfcast.pipeline.forecast.uncertainty.reached import at_most
from shelfcast.pipeline.supply.terms import Terms

_HALVINGS = 7
_SCORES = (-3.0, 4.0)  # on the normal scale: the chances of no stock-out among which an overall fill rate is sought
_LOST_POWER = 0.4  # of the chance of a shortage; fitted to simulations of gamma demand, from steady to lumpy


@dataclass(frozen=True)
class ServiceCycle:
    """From an order's arrival to that of the next. The arguments of `Uncertainty.over` keep their meaning."""

    uncertainty: Uncertainty
    plan: Floats
    """Row by step."""
    lead_times: Floats
    """Row by outcome, as are `spans` and `chances`."""
    spans: Floats
    chances: Floats
    rows: Ints | None = None
    start: float | Floats = 0.0
    origin: int = -1

    @cached_property
    def demand(self) -> Demand:
        """From the start to the cycle's end."""
        return self.over(self.spans)

    @cached_property
    def early(self) -> Demand:
        """From the start to the order's arrival."""
        return self.over(self.lead_times)

    def over(self, spans: Floats) -> Demand:
        expected = sum_over(self.plan, spans, self.start)
        return self.uncertainty.over(expected, spans, self.chances, self.rows, self.start, self.origin)


def stock_for(cycle: ServiceCycle, terms: Terms) -> Floats:
    """The least stock that reaches the service level."""
    if terms.measure == "no_stock_out":
        return cycle.demand.quantile(terms.service_level)
    return _for_fill_rate(cycle, terms) if terms.measure == "fill_rate" else _for_overall_fill_rate(cycle, terms)


def kept(sales: Floats, cycle: ServiceCycle, stock: Floats, terms: Terms) -> tuple[Floats, Floats]:
    """By series: what was promised, and how much of it was kept. That is one cycle, or its units."""
    spans, by_end = cycle.spans, sum_over(sales, cycle.spans)
    if terms.measure == "no_stock_out":
        return np.ones(len(stock)), (terms.probabilities * at_most(by_end, stock[:, None])).sum(axis=1)
    review = terms.review_period[:, None]
    before = sum_over(sales, np.maximum(spans - review, 0.0))
    units = np.where(review > 0, by_end - before, ratio(by_end, spans, otherwise=0.0)).clip(0)
    # One cycle shows what would have waited. Fewer are lost, in the proportion that the stock was sized by.
    lost_share = ratio(*_unserved(cycle, stock, terms), otherwise=1.0)
    short = np.clip(by_end - stock[:, None], 0.0, units) * lost_share[:, None]
    return (terms.probabilities * units).sum(axis=1), (terms.probabilities * (units - short)).sum(axis=1)


def _unserved(cycle: ServiceCycle, stock: Floats, terms: Terms) -> tuple[Floats, Floats]:
    """The share of units that find no stock: if they are then lost, and if they wait.

    Waiting, it is what is short at the cycle's end and was not at its start. Lost units make no claim on the next
    delivery, so fewer are lost; but no fewer than the shortfall's share of the whole span's demand. The truth nears
    that bound as shortages grow common. With no review period, an order is taken to be one period's demand.
    """
    whole, early, is_reviewed = cycle.demand, cycle.early, terms.review_period > 0
    size = np.where(is_reviewed, 0.0, ratio(whole.expected, terms.mean_lead_time, otherwise=0.0))
    short = whole.shortfall(stock)
    least = ratio(short, whole.expected + size, otherwise=0.0)
    units = np.where(is_reviewed, whole.expected - early.expected, size)
    waiting = np.maximum(ratio(short - early.shortfall(stock + size), units, otherwise=0.0).clip(0, 1), least)
    weight = (1 - whole.chance_within(stock)).clip(0, 1) ** _LOST_POWER
    return least**weight * waiting ** (1 - weight), waiting


def _for_fill_rate(cycle: ServiceCycle, terms: Terms) -> Floats:
    """By halving, and then along the logarithm of the unserved share, which is nearly straight."""
    allowed = 1 - terms.service_level

    def excess(stock: Floats) -> Floats:
        return np.log(np.maximum(_unserved(cycle, stock, terms)[0], 1e-3 * allowed) / allowed)

    low = np.where(terms.review_period > 0, terms.service_level * cycle.demand.expected, 0.0)
    high = np.maximum(cycle.demand.unrounded(1 - 1e-3 * allowed), cycle.demand.expected)
    over, under = excess(low), excess(high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_short = (found := excess(middle)) > 0
        low, over = np.where(is_short, middle, low), np.where(is_short, found, over)
        high, under = np.where(is_short, high, middle), np.where(is_short, under, found)
    stock = low + (high - low) * ratio(over, over - under, otherwise=0.0).clip(0, 1)
    return np.where(cycle.demand.whole, np.ceil(stock - 1e-6) + 0.0, stock)


def _for_overall_fill_rate(cycle: ServiceCycle, terms: Terms) -> Floats:
    rate = ratio(cycle.demand.expected, (cycle.spans * cycle.chances).sum(axis=1), otherwise=0.0)

    def short_at(scores: Floats) -> Floats:
        return rate * _unserved(cycle, cycle.demand.quantile(ndtr(scores)), terms)[0]

    return cycle.demand.quantile(ndtr(common_risk(terms.service_level, rate, short_at)))


def common_risk(fill_rates: Floats, demand: Floats, short_at: Callable[[Floats], Floats]) -> Floats:
    """Series that ask for the same fill rate reach it together, and with the least stock: all run the same risk.

    A further unit then serves as much demand in one series as in any other. Gives each series' chance of no stock-out
    as a normal score. `short_at` takes such scores, and gives the part of each `demand` that is not served.
    """
    levels, group = np.unique(fill_rates, return_inverse=True)
    allowed = (1 - levels) * np.bincount(group, demand)
    low, high = (np.full(len(levels), score) for score in _SCORES)
    for _ in range(_HALVINGS + 1):
        middle = (low + high) / 2
        is_short = np.bincount(group, short_at(middle[group])) > allowed
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return high[group]
