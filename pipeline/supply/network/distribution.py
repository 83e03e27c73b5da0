"""Working through a network: needs go up from the stores, tier by tier, and goods come down."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.supply.network.buffer import at_echelon_costs, pooled
from shelfcast.pipeline.supply.network.layout import Network
from shelfcast.pipeline.supply.network.sharing import Claimants, Claims, shared_out
from shelfcast.pipeline.supply.network.shipments import Course, Shipments, free_stock, ship
from shelfcast.pipeline.supply.network.surplus import Surplus, surplus_of
from shelfcast.pipeline.supply.orders.choices import Chosen
from shelfcast.pipeline.supply.orders.order_dates import OrderDates, order_dates
from shelfcast.pipeline.supply.orders.outlook import HAIR
from shelfcast.pipeline.supply.orders.points import StockPoints
from shelfcast.pipeline.supply.orders.projection import Projection, by_step, policy_of, project
from shelfcast.pipeline.supply.orders.purchasing import Purchasing
from shelfcast.pipeline.supply.orders.stocks import Need, Stocks, joined, need_of
from shelfcast.pipeline.supply.terms import Terms


def dates_in(
    network: Network | None, points: StockPoints, terms: Terms, purchasing: Purchasing, horizon: int
) -> OrderDates:
    """In a network, nothing leaves before all of an item's stocks are counted."""
    start = points.timeline.time_of(points.order_date)
    until = partial(order_dates, points.timeline, start, network.latest(start) if network else start, terms, purchasing)
    if network is None:
        return until(horizon)
    dates = until(max(int(_reach(network, until(1), horizon).max()) + 1, horizon))
    return dates._replace(cycles=network.while_open(dates.cycles))


def _reach(network: Network, dates: OrderDates, horizon: int) -> Floats:
    """By source: the time up to which its shipments bear on today's orders, or on those within the horizon."""
    cycles = dates.cycles
    span = cycles.end - cycles.start
    reach = np.maximum(horizon, cycles.end) + span
    for tier in range(network.tier.max() - 1, 0, -1):
        rows = (network.tier == tier) & (network.source != NO_ROW)
        reach[rows] = np.maximum(reach[rows], reach[network.source[rows]] + span[rows])
    return reach * (network.tier > 0)


@dataclass
class Distribution:
    network: Network
    stocks: Stocks
    terms: Terms
    """As they were given. The rule's are changed for the network."""
    dates: OrderDates
    shipments: Shipments

    @classmethod
    def of(cls, network: Network, stocks: Stocks, dates: OrderDates, horizon: int) -> "Distribution":
        """Withdrawals always wait. So a source that sells nothing can take the rule that has its lead time's spread."""
        terms = at_echelon_costs(network, stocks.rule.terms, stocks.sales.mean_rate)
        terms = replace(terms, waits=terms.waits & ((network.tier == 0) | (stocks.rule.plan.mean_rate > 0)))
        shipments = Shipments.of(network, dates, _reach(network, dates, horizon))
        return cls(
            network, replace(stocks, rule=replace(stocks.rule, terms=terms)), stocks.rule.terms, dates, shipments
        )

    def needs(self, choose: Callable[[Floats], Chosen], nodes: Ints, lowest: Need | None = None) -> Need:
        """Also fills in the shipments, as they would be if today's orders brought all that is asked for.

        `lowest` is that of the lowest tier, if it is known.
        """
        tiers, arrival = self.network.tier, self.stocks.rule.cycles.arrival
        parts = [lowest or need_of(self.stocks.take(np.flatnonzero(tiers == 0)))]
        for tier in range(1, tiers.max() + 1):
            below, rows = joined(parts), np.flatnonzero(tiers == tier)
            self._share_today(below, choose(below.own.target - below.usable), tier)
            ample, never = np.where(self.stocks.is_barred, np.inf, arrival), np.full(len(tiers), np.inf)
            self._ship(self.stocks, below, tier, ample)
            if tier > 1:  # the sales that a shortage up here costs further down need not be bought for
                for lower in range(tier - 1, 0, -1):
                    self._ship(self.stocks, below, lower, never)
                self._ship(self.stocks, below, tier, ample)
            sources = self.stocks.with_deliveries(*self.shipments.outgoing(tiers[self.shipments.source] == tier))
            buffer = pooled(self.network, self.stocks, self.terms, nodes, below, self.shipments, rows)
            parts.append(need_of(sources.take(rows), buffer))
        return joined(parts)

    @property
    def today(self) -> Floats:
        """By stock: what its source sends."""
        return np.bincount(*self.shipments.incoming(self.shipments.is_today)[::2], len(self.network.tier)).astype(
            np.float64
        )

    def surplus(self, need: Need, chosen: Chosen) -> Surplus:
        return surplus_of(self.network, self.stocks, need, self.shipments, ~np.isnan(chosen.quantity))

    def projection(self, stocks: Stocks, need: Need, surplus: Surplus, horizon: int) -> tuple[Projection, Floats]:
        """`stocks` have today's purchases. Also gives the part of each step's demand that goes to other locations."""
        network, shipments, gifts, count = self.network, self.shipments, surplus.gifts, len(stocks.opening)
        arrival, is_buyer = self.stocks.rule.cycles.arrival, network.source == NO_ROW
        given = (gifts.giver, self.dates.placed[gifts.stock], -gifts.quantity)
        stocks = stocks.with_deliveries(*given).with_deliveries(gifts.stock, arrival[gifts.stock], gifts.quantity)
        ample = np.where(is_buyer & ~stocks.is_barred, self.dates.later.times[self.dates.later.row, 0], np.inf)
        for tier in range(network.tier.max(), 0, -1):
            self._ship(stocks, need, tier, ample)
        in_view = shipments.arrives < np.maximum(horizon, stocks.rule.cycles.end)[shipments.stock]
        sent = shipments.outgoing()
        stocks = stocks.with_deliveries(*joined([shipments.incoming(in_view), sent]))
        # A source's later orders bring what it ships. Its caps would leave it owing what has been delivered.
        caps, lifted = stocks.caps, np.where(network.tier > 0, np.inf, 0.0)
        caps = caps._replace(maximum=caps.maximum + lifted, shelf_life=caps.shelf_life + lifted)
        policy = policy_of(replace(stocks, caps=caps), need, self.dates)
        policy = policy._replace(lots=need.lots._replace(is_discontinued=stocks.is_barred | ~is_buyer))
        found = project(stocks.rule.plan, policy, stocks.opening, stocks.untimed, stocks.due, horizon)
        later = by_step(*shipments.incoming(~shipments.is_today), count, horizon)
        flows = found.flows._replace(
            receipts=(found.flows.receipts - later).round(9) + 0.0, later_orders=found.flows.later_orders + later
        )
        return found._replace(flows=flows), 0.0 - by_step(*joined([sent, given]), count, horizon)

    def _share_today(self, below: Need, chosen: Chosen, tier: int) -> None:
        shipments, stocks = self.shipments, self.stocks
        at = np.flatnonzero(shipments.is_today & (self.network.tier[shipments.source] == tier))
        source, stock, leaves = shipments.source[at], shipments.stock[at], shipments.leaves[at]
        start, refilled = stocks.rule.cycles.start, stocks.rule.cycles.arrival
        np.maximum.at(refilled, source, leaves + 3 * HAIR)  # today's transfers never rest on today's order
        due = stocks.rule.due  # nor on that order once it is approved
        course = Course(stocks.rule.plan, stocks.rule.terms.waits, due, start, stocks.opening, refilled)
        free = free_stock(course, source, leaves)
        # What is due on the day of the count is not on the shelf yet.
        on_shelf = stocks.opening + due.where((due.quantity < 0) & (due.time <= start[due.stock] + HAIR)).total
        free = np.where(leaves <= start[source] + HAIR, np.minimum(free, on_shelf[source].clip(0)), free)
        is_fixed = ~np.isnan(chosen.quantity[stock])
        claims = Claims(
            source, stock, np.where(is_fixed, chosen.quantity[stock], below.own.quantity[stock]), is_fixed, free
        )
        shipments.quantity[at] = shared_out(
            claims, Claimants(below.usable, below.lots.pack, below.values, below.chances)
        ).round(9)

    def _ship(self, stocks: Stocks, below: Need, tier: int, ample: Floats) -> None:
        shipments, is_shipping, cycles = self.shipments, self.network.tier == tier, stocks.rule.cycles
        is_own, is_to = is_shipping[shipments.source], is_shipping[shipments.stock]
        is_lower = self.network.tier[shipments.source] < tier
        undated = np.flatnonzero(is_shipping & (stocks.untimed > 0))
        parts = [
            shipments.incoming(is_to),
            shipments.outgoing(is_lower | (is_own & shipments.is_today)),
            (undated, cycles.arrival[undated], stocks.untimed[undated]),
        ]
        due, opening = stocks.due.added(*joined(parts)), stocks.opening + stocks.untimed * ~is_shipping
        course = Course(stocks.rule.plan, stocks.rule.terms.waits, due, cycles.start, opening, ample)
        ship(course, policy_of(stocks, below, self.dates), is_shipping, shipments)
