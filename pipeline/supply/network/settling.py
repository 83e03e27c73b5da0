"""Sizing a warehouse's purchase as it will be once today's transfers are approved.

A gift does not save its own units: it uses up the giver's cushion, and a receiver that would have run empty goes on
selling. So the needs are worked out again with the transfers made, and what is left of a surplus meets the new gap.
"""

from dataclasses import replace

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.supply.network.distribution import Distribution
from shelfcast.pipeline.supply.network.shipments import Shipments
from shelfcast.pipeline.supply.network.surplus import Gifts, Surplus
from shelfcast.pipeline.supply.orders.choices import Chosen
from shelfcast.pipeline.supply.orders.stocks import Need, joined, need_of, taken, with_alongside

MOST_ROUNDS = 6


def settled_surplus(distribution: Distribution, need: Need, chosen: Chosen, nodes: Ints) -> Surplus:
    """Its `saved` is negative where the gifts make a warehouse need more."""
    first, network = distribution.surplus(need, chosen), distribution.network
    if not len(first.gifts.stock) or not network.tier.any():
        return first
    gifts, count = first.gifts, len(network.source)
    nothing = np.where(network.source == NO_ROW, chosen.quantity, 0.0)
    for turn in range(1, MOST_ROUNDS + 1):
        after = _with_transfers_made(distribution, gifts)
        lowest = _of_lowest_tier(distribution, after, need, gifts)
        later = after.needs(lambda gap: chosen._replace(quantity=nothing[: len(gap)]), nodes, lowest)
        if turn == MOST_ROUNDS or not len((more := after.surplus(later, chosen).gifts).stock):
            break
        gifts = Gifts.summed(*joined([gifts, more]), count)
    saved = np.where(later.own.quantity > 0, _gap(need) - _gap(later), _gap(need).clip(0)).round(9)
    is_resized = (
        (network.source == NO_ROW) & np.isnan(chosen.quantity) & np.isin(network.pool, network.pool[gifts.stock])
    )
    wanted = np.maximum(first.wanted, np.bincount(gifts.stock, gifts.quantity, count))
    return first._replace(gifts=gifts, wanted=wanted, saved=saved * is_resized)


def _gap(need: Need) -> Floats:
    return need.own.target - need.usable


def _of_lowest_tier(before: Distribution, after: Distribution, need: Need, gifts: Gifts) -> Need:
    """Its points come first. Only the givers' targets have changed."""
    rows = np.flatnonzero(after.network.tier == 0)
    added = (after.stocks.alongside - before.stocks.alongside)[rows]
    found = with_alongside(after.stocks.take(rows), taken(need, rows), added)
    if not len(givers := np.intersect1d(gifts.giver, rows)):
        return found
    rows[givers] = len(rows) + np.arange(len(givers))
    return taken(joined([found, need_of(after.stocks.take(givers))]), rows)


def _with_transfers_made(distribution: Distribution, gifts: Gifts) -> Distribution:
    """As approved transfers are: withdrawn at the giver, and due with today's order at the receiver."""
    shipments, stocks = distribution.shipments, distribution.stocks
    given = (gifts.giver, distribution.dates.placed[gifts.stock], -gifts.quantity)
    received = distribution.today + np.bincount(gifts.stock, gifts.quantity, len(stocks.opening))
    sent = joined([shipments.outgoing(shipments.is_today), given])
    stocks = replace(stocks.with_deliveries(*sent), to_ship=stocks.to_ship.added(*sent))
    unfilled = Shipments._make((*shipments[:-3], *np.zeros((3, len(shipments.stock)))))
    return replace(distribution, stocks=replace(stocks, alongside=stocks.alongside + received), shipments=unfilled)
