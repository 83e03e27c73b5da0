"""Reorder points: the quantile of demand over the lead time and review period, at each origin of the window.

Orders are taken to be frozen once placed.
"""

from dataclasses import dataclass, replace

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.execution import Threads
from shelfcast.pipeline.forecast.uncertainty.model import NO_SALES, Uncertainty, sum_over
from shelfcast.pipeline.forecast.uncertainty.past import Past
from shelfcast.pipeline.forecast.uncertainty.persistence import periods_in_a_week
from shelfcast.pipeline.forecast.uncertainty.reached import Tally
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.supply.requirements.kits import KitDemand
from shelfcast.pipeline.supply.safety_stock.inheritance import with_inherited
from shelfcast.pipeline.supply.safety_stock.promise import ServiceCycle, kept, stock_for
from shelfcast.pipeline.supply.terms import Terms


@dataclass(frozen=True)
class Stock:
    """By series of the plan, at the present origin."""

    terms: Terms
    lead_time_demand: Floats
    reorder_point: Floats
    own_errors: Ints
    """How many of the series' own errors were known, over its longest span."""
    tally: Tally
    """By series of the sales."""


def size_stock(
    past: Past, uncertainty: Uncertainty, terms: Terms, plan: Plan, kit_demand: KitDemand | None = None
) -> Stock:
    present, nodes = with_inherited(uncertainty.reaching(plan.plan.shape[1]), *_forebears(plan, kit_demand))
    ahead = _with_tail(_from_launch(kit_demand.demand if kit_demand else plan.plan, plan.known), past.calendar)
    cycle = ServiceCycle(present, ahead, terms.lead_times, terms.spans, terms.probabilities, nodes)
    expected, of_sold = cycle.demand.expected, terms.take(plan.known >= 0)
    own_errors = np.append(_own_errors(past, uncertainty, of_sold), 0)[plan.known]
    reorder_point = _reorder_point(cycle, terms)
    return Stock(terms, expected, reorder_point, own_errors, _judge(past, uncertainty, of_sold))


def _forebears(plan: Plan, kits: KitDemand | None) -> tuple[Ints, Ints, Floats]:
    """The arguments of `with_inherited`. A part that goes mostly into a kit errs as that does."""
    olds = np.append(plan.known, NO_SALES)[plan.predecessor]
    if kits is None:
        return plan.known, olds, plan.inherited
    is_part = kits.errs_as != np.arange(len(olds))
    olds = np.where(is_part, plan.known[kits.errs_as], olds)
    return np.where(is_part, NO_SALES, plan.known), olds, np.where(is_part, kits.errs_times, plan.inherited)


def _from_launch(demand: Floats, known: Ints) -> Floats:
    """An item that has yet to sell is stocked for its first periods on sale, however far off they are."""
    steps = demand.shape[1]
    waiting = np.where(known < 0, (demand > 0).argmax(axis=1), 0)
    return np.take_along_axis(demand, np.minimum(waiting[:, None] + np.arange(steps), steps - 1), axis=1)


def _with_tail(plan: Floats, calendar: Calendar) -> Floats:
    """A learnt lead time may reach past the plan, where the last step repeats. For days, the last week's mean does."""
    return np.column_stack([plan, plan[:, -periods_in_a_week(calendar.facts.days) :].mean(axis=1)])


def _reorder_point(cycle: ServiceCycle, terms: Terms) -> Floats:
    """Never below the expected demand, except that a slow seller gets the fewest whole units that reach its level."""
    return np.maximum(stock_for(cycle, terms), np.where(cycle.demand.whole, 0.0, cycle.demand.expected))


def _own_errors(past: Past, uncertainty: Uncertainty, terms: Terms) -> Ints:
    longest = np.clip(np.ceil(terms.spans.max(axis=1)), 1, past.learning_steps)
    cuts = past.cuts[:, None]
    return ((cuts + longest <= past.calendar.length) & (uncertainty.habits.since[-1, : len(longest)] < cuts)).sum(
        axis=0
    )


def _judge(past: Past, uncertainty: Uncertainty, terms: Terms) -> Tally:
    """Each origin that knew any errors is sized from them, and judged once a series' longest span has ended.

    Sales are known only for whole periods, so the nearest whole span stands in for any other. One beyond the fitted
    steps is not judged.
    """
    count, cuts = len(terms.spans), past.cuts
    spans = np.maximum(np.floor(terms.spans + 0.5), terms.spans > 0)
    terms = replace(terms, review_period=np.floor(terms.review_period + 0.5))
    lead_times = np.maximum(spans - terms.review_period[:, None], 0.0)
    tally, longest = Tally.empty(len(cuts), count), spans.max(axis=1)
    ended = (longest > 0) & (longest <= past.forecast.shape[2]) & (cuts[:, None] + longest <= cuts[-1])
    judged = uncertainty.habits.sold_lately[:, :count] & ended

    def judge(origin: int) -> tuple[int, Bools, Floats, Floats]:
        forecast = np.nan_to_num(past.forecast[origin, :count])
        cycle = ServiceCycle(uncertainty, forecast, lead_times, spans, terms.probabilities, origin=origin)
        sales = past.sales[:count, cuts[origin] : cuts[origin] + int(longest.max())]
        is_known = ~sum_over(np.where(np.isnan(sales), 1.0, 0.0), spans).any(axis=1)
        promised, covered = kept(np.nan_to_num(sales), cycle, _reorder_point(cycle, terms), terms)
        return origin, judged[origin] & is_known, covered, promised

    for outcome in Threads().map(judge, [(origin,) for origin in range(1, len(cuts) - 1) if judged[origin].any()]):
        tally.add(*outcome)
    return tally
