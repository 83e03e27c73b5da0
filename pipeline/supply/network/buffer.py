"""What a source holds beyond its planned shipments, so that it pools the risks of the stocks that it supplies.

Those ask for more or less than planned as their sales turn out. Where they ask for more than the source has, the
lack is shared so that all run the same risk, and their own safety stock covers a part of it. So one more unit at the
source saves a sale only if the source would have lacked it, and a store then runs out. For one store, this is the
balance of the Clark-Scarf policy.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, ratio, sum_by
from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.forecast.uncertainty.demand import KNOTS, SCORES, SHARES, Demand, normal_above
from shelfcast.pipeline.supply.network.layout import Network
from shelfcast.pipeline.supply.network.shipments import Shipments
from shelfcast.pipeline.supply.orders import least_cost
from shelfcast.pipeline.supply.orders.outlook import HAIR
from shelfcast.pipeline.supply.orders.stocks import Need, Stocks
from shelfcast.pipeline.supply.terms import Terms

ADDED_RISK = 0.2  # of the risk that a store's service level allows: what its source's shortages may add
IMBALANCE = 0.5  # of a source's holding cost: what it is worth to keep a unit where it can still go to any store
_LEAST_HOLDING = 0.05  # of a store's own holding cost
_FURTHEST = 2.0  # as in the order rule: the last quantile counts up to this many times the one before
_GRID = np.linspace(-3.2, 3.2, 49)  # normal scores of what is asked
_WEIGHTS = np.diff(ndtr((_GRID[1:] + _GRID[:-1]) / 2), prepend=0.0, append=1.0)
_BELOW = np.linspace(1, 0, 12, endpoint=False)  # shares of the stores' whole stock that a source may lack beyond that


@dataclass(frozen=True)
class Pooled:
    """By source."""

    shift: Floats
    """By how much the mean of what is asked exceeds the planned shipments."""
    units: Floats
    lack: Floats
    """By knot: the buffer with which no store is short for want of it."""

    def added_to(self, targets: Floats, needed: Demand) -> tuple[Floats, Demand]:
        """The safety stock for a source's own sales pools with it."""
        own = np.maximum(targets - needed.expected, 0.0)
        added = self.shift + np.where(self.units > 0, np.hypot(own, self.units) - own, self.units)
        moved = self.lack + (added - self.units)[:, None]
        values = needed.values + moved[:, None]
        expected = (np.maximum(values, 0.0) @ SHARES * needed.chances).sum(axis=1)
        return np.maximum(targets + added, 0.0), replace(needed, values=values, expected=expected)


def at_echelon_costs(network: Network, terms: Terms, sales: Floats) -> Terms:
    """For the least cost, a unit that is not sent is held at the source instead. `sales` includes all that is below."""
    source = network.source
    credit = 1 - IMBALANCE * (1 - ratio(sales, sales[source], otherwise=0.0))
    saved = np.minimum(credit * terms.holding_cost[source], (1 - _LEAST_HOLDING) * terms.holding_cost)
    saved *= (source != NO_ROW) & terms.by_cost & (terms.shortage_cost > 0)
    share = ratio(saved, terms.holding_cost, otherwise=0.0)
    return replace(
        terms,
        holding_cost=terms.holding_cost - saved,
        service_level=terms.service_level + share * (1 - terms.service_level),
    )


def pooled(
    network: Network, stocks: Stocks, terms: Terms, nodes: Ints, below: Need, shipments: Shipments, rows: Ints
) -> Pooled:
    """For the sources in `rows`. `nodes` are those whose errors stand for each stock's `sales`."""
    rule, count = stocks.rule, len(rows)
    last = shipments.last_before(rule.cycles.end)
    supplied = np.flatnonzero((last != NO_ROW) & np.isin(network.source, rows))
    last, source = last[supplied], network.source[supplied] - rows[0]
    sold = _deviations(stocks, nodes, supplied, shipments.leaves[last])
    asked = _asked(stocks, below, shipments, supplied, last, sold)
    mean, spread = asked @ SHARES, _spread(asked)

    def total(values: Floats) -> Floats:
        return sum_by(values, source, count)

    def weighted(values: Floats) -> Floats:
        return ratio(total(values * spread), total(spread), otherwise=0.0)

    # The errors of the whole item show how far its stores err together.
    planned = stocks.sales.between(rule.cycles.start[supplied], shipments.leaves[last], supplied)
    until = ratio(total(shipments.leaves[last] * planned), total(planned), otherwise=0.0)
    whole = _deviations(stocks, nodes, rows, until, total(planned))
    apart, together = total(_spread(sold) ** 2), total(_spread(sold)) ** 2
    correlation = ratio(_spread(whole) ** 2 - apart, together - apart, otherwise=0.0).clip(0, 1)
    variance = (1 - correlation) * total(spread**2) + correlation * total(spread) ** 2
    # The more of their errors cancel, the nearer to normal is their sum.
    left = ratio(np.sqrt(variance), total(spread), otherwise=0.0)[:, None]
    summed = left * (left * total(asked - mean[:, None]) + (1 - left) * np.outer(total(spread), SCORES))

    needed = np.einsum("rok,ro->rk", below.values[supplied], below.chances[supplied])
    uncovered = total((needed - below.own.full_target[supplied, None]) * (spread > 0)[:, None])
    stay = least_cost.stay(stocks.sales.take(rows), rule.cycles.take(rows), rule.uncertainty.persistence, rule.grain)
    stay = 1 + (stay - 1) * weighted(1.0 * ~terms.waits[supplied])
    cycle, holding = weighted(rule.terms.review_period[supplied]), terms.holding_cost[rows] * stay
    at_store = weighted(terms.holding_cost[supplied]) * cycle * stay
    stakes = _Stakes(
        by_cost=terms.by_cost[rows],
        risk=1 - weighted(terms.service_level[supplied]),
        saved=weighted(terms.shortage_cost[supplied]) + at_store,
        held=holding * rule.terms.review_period[rows],
        moved=at_store - holding * cycle,
    )
    return Pooled(total(mean), *_balanced(summed, uncovered, stakes))


def _deviations(stocks: Stocks, nodes: Ints, rows: Ints, until: Floats, planned: Floats | None = None) -> Floats:
    """Row by knot: of the sales from the start until then, from their plan."""
    if not len(rows):
        return np.zeros((0, len(KNOTS)))
    start = stocks.rule.cycles.start[rows]
    planned = stocks.sales.between(start, until, rows) if planned is None else planned
    spans = np.where(planned > 0, np.maximum(until - start, 0.0), 0.0)
    values = stocks.rule.uncertainty.over(planned, spans, rows=nodes[rows], start=start).values[:, 0].clip(0)
    values[:, -1] = np.minimum(values[:, -1], _FURTHEST * values[:, -2])
    values *= ratio(planned, values @ SHARES, otherwise=0.0).clip(max=_FURTHEST)[:, None]
    return np.where(values[:, -1:] > values[:, :1], values - (values @ SHARES)[:, None], 0.0)


def _asked(stocks: Stocks, below: Need, shipments: Shipments, rows: Ints, last: Ints, sold: Floats) -> Floats:
    """Row by knot: what each will have asked for by its last shipment of the cycle, less what is planned.

    A stock sells beyond its plan only what its safety stock allows, unless demand waits. Lower demand first
    spares the sales that it was to lose, and a stock with a surplus asks only once that is gone.
    """
    is_later = ~shipments.is_today & (shipments.leaves < stocks.rule.cycles.end[shipments.source] - HAIR)
    later = np.bincount(shipments.stock, shipments.quantity * is_later, len(stocks.opening))[rows, None]
    demand = stocks.sales.between(stocks.rule.cycles.start[rows], shipments.arrives[last], rows)
    served = 1 - ratio(shipments.lost[last], demand, otherwise=0.0)
    excess = np.maximum(shipments.quantity[last] - shipments.gap[last], 0.0)[:, None]
    pack, unit = below.lots.pack[rows, None], below.lots.unit[rows, None]
    cycles, safety = stocks.rule.cycles.take(rows), (below.own.full_target - below.expected)[rows].clip(0)
    refills = np.maximum((shipments.leaves[last] - cycles.start) / (cycles.end - cycles.start), 1.0)
    most = np.where(stocks.rule.terms.waits[rows], np.inf, safety * np.sqrt(refills) * served)
    lost = (1 - served) * stocks.sales.between(cycles.start, shipments.leaves[last], rows)
    more = np.minimum(sold + lost[:, None], most[:, None])
    packs = np.ceil((later - excess + more - unit / 2) / pack).clip(0)
    varies = (_spread(sold) > 0) & ~shipments.is_today[last] & ~stocks.is_barred[rows]
    return np.where(varies[:, None], packs * pack - later, 0.0)


def _spread(values: Floats) -> Floats:
    return np.sqrt((values - (values @ SHARES)[:, None]) ** 2 @ SHARES)


class _Stakes(NamedTuple):
    """By source."""

    by_cost: Bools
    risk: Floats
    """That a store's service level allows."""
    saved: Floats
    """By a unit that is sold."""
    held: Floats
    """What a unit costs at the source for a cycle."""
    moved: Floats
    """What it costs more at a store."""


@kernel
def _balanced(asked: Floats, uncovered: Floats, stakes: _Stakes) -> tuple[Floats, Floats]:
    """`asked` is less its mean, and `uncovered` is the stores' demand less their targets. Both are by knot."""
    units, lack = np.zeros(len(asked)), np.zeros(asked.shape)
    for row in range(len(asked)):
        if not asked[row, -1] > asked[row, 0]:
            continue
        outcomes = np.interp(_GRID, SCORES, asked[row])
        buffers = np.concatenate((outcomes[0] + _BELOW * min(uncovered[row, 0], 0.0), outcomes))
        lacks = np.concatenate((np.ones(len(_BELOW)), 1 - np.cumsum(_WEIGHTS) + _WEIGHTS / 2))
        usual, added = normal_above(np.interp(0.0, uncovered[row], SCORES)), np.zeros(len(buffers))
        for at in range(len(buffers)):
            scores = np.interp(np.minimum(buffers[at] - outcomes, 0.0), uncovered[row], SCORES)
            for outcome in range(len(_GRID)):
                added[at] += _WEIGHTS[outcome] * (normal_above(scores[outcome]) - usual)
        saves = usual * lacks + added
        lack[row] = np.interp(KNOTS, 1 - saves, buffers)
        if stakes.by_cost[row]:
            gain = stakes.saved[row] * saves - stakes.held[row] - stakes.moved[row] * lacks
            units[row] = _where_it_ends(gain, buffers)
        else:
            units[row] = max(_where_it_ends(added - ADDED_RISK * max(stakes.risk[row], usual), buffers), 0.0)
    return units, lack


@kernel
def _where_it_ends(gain: Floats, buffers: Floats) -> float:
    """The last buffer at which there is a gain."""
    for at in range(len(gain) - 2, -1, -1):
        if gain[at] > 0:
            return buffers[at] + (buffers[at + 1] - buffers[at]) * gain[at] / (gain[at] - min(gain[at + 1], 0.0))
    return buffers[0]
