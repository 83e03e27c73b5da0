"""A location with more than it needs until the next purchase could reach it gives to others, before any is bought."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, ratio, sum_by
from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.supply.network.layout import Network
from shelfcast.pipeline.supply.network.routes import buyers_of
from shelfcast.pipeline.supply.network.sharing import Claimants, Claims, shared_out
from shelfcast.pipeline.supply.network.shipments import Shipments
from shelfcast.pipeline.supply.orders.outlook import HAIR
from shelfcast.pipeline.supply.orders.projection import SAFETY_POWER
from shelfcast.pipeline.supply.orders.stocks import Need, Stocks

_FITS = 1e-6  # of a pack


class Gifts(NamedTuple):
    giver: Ints
    stock: Ints
    quantity: Floats

    @classmethod
    def summed(cls, giver: Ints, stock: Ints, quantity: Floats, stocks: int) -> "Gifts":
        """One for each giver and receiver."""
        pairs, which = np.unique(giver * stocks + stock, return_inverse=True)
        return cls(*np.divmod(pairs, stocks), np.bincount(which, quantity, len(pairs)).astype(np.float64).round(9))


class Surplus(NamedTuple):
    """By stock, but for the `gifts`."""

    gifts: Gifts
    spare: Floats
    kept_until: Floats
    wanted: Floats
    saved: Floats
    """What a stock that buys need not buy for them."""


def surplus_of(network: Network, stocks: Stocks, need: Need, shipments: Shipments, is_decided: Bools) -> Surplus:
    """A gift first covers what would be short before a purchase could help, and then what would have been bought."""
    count, cycles, buyer = len(network.source), stocks.rule.cycles, buyers_of(network.source)
    until, last = _reached_by_next_purchase(network, shipments, cycles.end)
    today = np.bincount(shipments.stock, shipments.quantity * shipments.is_today, count)
    # A store's kits are netted against its own whole plan, so no parts would be bought for those that it gave.
    kept_until = np.where(network.is_kit & (network.tier == 0), np.maximum(until, network.plan_ends), until)
    spare = _spare(stocks, need, shipments, kept_until, network.is_kit) * (network.pool != NO_ROW)

    takes = (network.pool != NO_ROW) & ~is_decided & (spare == 0) & (cycles.arrival < cycles.end - HAIR)
    is_supplied, pack = network.source != NO_ROW, need.lots.pack
    lost = np.where(last != NO_ROW, np.append(shipments.lost, 0.0)[last] - need.ahead.lost, 0.0).clip(0)
    # A kit is never ordered, so all that it lacks must come as a gift.
    lacking = np.where(network.is_kit, need.own.full_target - need.usable, need.own.quantity - today)
    urgent = np.maximum(lacking, lost) * (is_supplied | network.is_kit) * takes
    in_time = ~shipments.is_today & (shipments.leaves < until[shipments.source] - HAIR)
    weight = np.bincount(shipments.stock, shipments.quantity * in_time, count) * (network.tier == 0)
    own_cycle = stocks.rule.plan.between(cycles.arrival, cycles.end) * (network.tier > 0)
    weight = np.where(~is_supplied & (network.tier == 0), 1.0, weight + own_cycle) * takes
    gap = np.where(need.own.quantity > 0, need.own.target - need.usable, 0.0) * ~is_decided
    room = np.floor((need.ahead.room - today).clip(0) / pack + _FITS)
    share = _among_few(gap, buyer, weight, (room * pack - lost).clip(0), urgent > 0)

    first, whole = (
        np.minimum(np.ceil(each / pack - _FITS), room) * pack + 0.0
        for each in (urgent, np.maximum(urgent, lost * takes + share))
    )
    rows = np.flatnonzero(first > 0)
    rows = rows[np.argsort(network.pool[rows], kind="stable")]
    pools = sum_by((np.floor(spare / pack + _FITS) * pack)[spare > 0], network.pool[spare > 0], count)
    claims = Claims(network.pool[rows], rows, first[rows], np.zeros(len(rows), np.bool_), pools[network.pool[rows]])
    first[rows] = shared_out(claims, Claimants(need.usable + today, pack, need.values, need.chances))
    gifts = _paired(network.pool, spare, np.array([first, whole - first]), pack)
    received = np.bincount(gifts.stock, gifts.quantity, count)
    return Surplus(gifts, spare, kept_until, whole, np.minimum(sum_by((received - lost).clip(0), buyer, count), gap))


def _among_few(gap: Floats, buyer: Ints, weight: Floats, room: Floats, is_first: Bools) -> Floats:
    """Splits each buyer's gap among its stocks, pro rata if it exceeds the sum of their weights.

    Otherwise each in turn takes its whole weight, so that a small gap makes few transfers.
    """
    weight = weight * (room > 0)
    times = np.maximum(ratio(gap, sum_by(weight, buyer, len(gap)), otherwise=0.0), 1.0)
    most = np.minimum(weight * times[buyer], room)
    order = np.lexsort((-weight, ~is_first, buyer))
    before, share = most[order].cumsum() - most[order], np.empty(len(gap))
    before -= before[np.searchsorted(buyer[order], buyer[order])]
    share[order] = (gap[buyer[order]] - before).clip(0, most[order])
    return share


def _reached_by_next_purchase(network: Network, shipments: Shipments, ends: Floats) -> tuple[Floats, Ints]:
    """When its goods could be at each stock; and each one's last shipment before those."""
    until, last = ends.copy(), np.full(len(ends), NO_ROW)
    for _ in range(network.tier.max()):
        last = shipments.last_before(until)
        until = np.where(last != NO_ROW, shipments.ends[last], ends)
    return until, last


def _spare(stocks: Stocks, need: Need, shipments: Shipments, until: Floats, is_kit: Bools) -> Floats:
    """Only what is on the shelf can be given. Its own safety stock grows with the time that it must last."""
    rule, count = stocks.rule, len(until)
    start, end, due = rule.cycles.start, rule.cycles.end, rule.due.added(*shipments.outgoing(~shipments.is_today))
    promised = np.bincount(shipments.source, shipments.quantity * shipments.is_today, count)

    def leaving(times: Floats) -> Floats:
        withdrawn = due.where((due.quantity < 0) & (due.time < times[due.stock] - HAIR)).total
        withdrawn += stocks.to_ship.where(stocks.to_ship.time >= times[stocks.to_ship.stock] - HAIR).total
        return rule.plan.between(start, times) - withdrawn + promised

    safety = (need.own.full_target - leaving(end) + need.ahead.lost).clip(0) * ~is_kit
    kept = leaving(until) + safety * ratio(until - start, end - start, otherwise=1.0) ** SAFETY_POWER
    arrives = np.full(count, np.inf)
    np.minimum.at(arrives, due.stock[due.quantity > 0], due.time[due.quantity > 0])
    on_shelf = stocks.opening - leaving(np.minimum(arrives + 2 * HAIR, until))
    spare = np.minimum(on_shelf, need.usable - stocks.alongside - kept)
    return np.where((spare >= need.lots.pack * (1 - _FITS)) & (need.own.quantity == 0), spare, 0.0)


def _paired(pool: Ints, spare: Floats, wanted: Floats, pack: Floats) -> Gifts:
    """`wanted` is by round. The largest surplus meets the largest need, which keeps the transfers few."""
    givers = np.flatnonzero(spare)
    givers = givers[np.lexsort((-spare[givers], pool[givers]))]
    turn, takers = np.nonzero((wanted > 0) & np.isin(pool, pool[givers]))
    order = np.lexsort((-wanted[turn, takers], turn, pool[takers]))
    turn, takers = turn[order], takers[order]
    return Gifts.summed(*_pair(pool, givers, spare[givers], takers, wanted[turn, takers], pack), len(pool))


@kernel
def _pair(pool: Ints, givers: Ints, spare: Floats, takers: Ints, wanted: Floats, pack: Floats) -> Gifts:
    most, count, at = len(givers) + len(takers), 0, 0
    found = Gifts(np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most))
    for turn, taker in enumerate(takers):
        while wanted[turn] > _FITS * pack[taker] and at < len(givers) and pool[givers[at]] <= pool[taker]:
            units = min(wanted[turn], np.floor(spare[at] / pack[taker] + _FITS) * pack[taker])
            if units > 0 and pool[givers[at]] == pool[taker]:
                found.giver[count], found.stock[count], found.quantity[count] = givers[at], taker, units
                count, wanted[turn], spare[at] = count + 1, wanted[turn] - units, spare[at] - units
            else:
                at += 1
    return Gifts(found.giver[:count], found.stock[:count], found.quantity[:count])
