"""The position with the least expected cost, where sales are lost.

One more unit saves a lost sale if the cycle would have run short, and is otherwise held to its end. That is the
newsvendor's balance, but for one thing: a unit that is left over goes on costing, since later orders make up for it
only in part. `stay` says for how long.
"""

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.grains import GrainFacts
from shelfcast.pipeline.forecast.uncertainty.demand import Demand
from shelfcast.pipeline.forecast.uncertainty.persistence import lasting_share
from shelfcast.pipeline.supply.orders.cycles import OrderCycles
from shelfcast.pipeline.supply.orders.schedule import Schedule
from shelfcast.pipeline.supply.terms import Terms

HALF_BLIND = 2.5  # the lead time, in cycles, that adds half a cycle; set by the exact optimum for Poisson demand
LASTING_STAY = 1.1  # cycles that are added where errors last wholly; set, like the next, on the public sets
FALLING_STAY = 0.5  # of the stay is added for each time that the cycle's demand exceeds what follows
_FOLLOWING = (3, 14)  # the cycles, and at least the days, that count as what follows
_MOST_COUNTS = 8  # of the periods' ends within a cycle
_HALVINGS = 32


def stay(plan: Schedule, cycles: OrderCycles, persistence: float, grain: GrainFacts) -> Floats:
    """For how many cycles a unit that is left over is paid for, its own included. At most a year.

    The orders that are placed before it is known to be left cannot allow for it. Where errors last, it is left because
    demand has weakened, so later targets fall too. And before a stop or a season's end there is little to sell it to.
    """
    arrival, end = cycles.arrival, cycles.end
    length = np.maximum(end - arrival, 1e-6)
    blind = (arrival - cycles.start) / length
    usual = 1 + blind / (blind + HALF_BLIND) + LASTING_STAY * np.sqrt(lasting_share(persistence, length))
    ahead = np.maximum(_FOLLOWING[0] * length, _FOLLOWING[1] / grain.days)
    fall = ratio(plan.between(arrival, end) / length, plan.between(end, end + ahead) / ahead, otherwise=np.inf)
    return np.maximum(np.minimum(usual * (1 + FALLING_STAY * (fall - 1)), grain.per_year / length), 1.0)


def cheapest_position(needed: Demand, plan: Schedule, cycles: OrderCycles, terms: Terms, stay: Floats) -> Floats:
    """Where one more unit would cost as much as it saves.

    In a cycle of several periods, a unit is also held at the earlier periods' ends, even if it is sold in the last.
    """
    arrival, end = cycles.arrival, cycles.end
    counts, holding = np.round(end - arrival).clip(1, _MOST_COUNTS), terms.holding_cost * terms.review_period
    earlier = [
        (holding * (each < counts) / counts, plan.between(arrival + (end - arrival) * each / counts, end))
        for each in range(1, int(counts.max()))
    ]
    low, high = np.zeros(len(end)), 2 * needed.values.max(axis=(1, 2))
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        left = needed.chance_within(middle)
        cost = holding * (1 / counts + stay - 1) * left
        cost += sum(share * needed.chance_within(middle + still_to_sell) for share, still_to_sell in earlier)
        pays = cost < terms.shortage_cost * (1 - left)
        low, high = np.where(pays, middle, low), np.where(pays, high, middle)
    return high * (high > 1e-8 * needed.expected)


def pays(needed: Demand, terms: Terms, lower: Floats, upper: Floats) -> Bools:
    """Whether raising the position saves more than it costs to hold those units a cycle sooner."""
    holding, saved = terms.holding_cost * terms.review_period, needed.shortfall(lower) - needed.shortfall(upper)
    return (terms.shortage_cost + holding) * saved >= holding * (upper - lower)
