"""Today's orders: each stock's target by the rule, the quantity that reaches it, and the stock that follows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.forecast.uncertainty.model import Uncertainty
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.supply.lead_times.late_orders import (
    expected_late,
    learnt_by_point,
    learnt_delay,
    with_receipts_told,
)
from shelfcast.pipeline.supply.network.distribution import Distribution, dates_in
from shelfcast.pipeline.supply.network.layout import Network
from shelfcast.pipeline.supply.network.reasons import with_transfers
from shelfcast.pipeline.supply.network.settling import settled_surplus
from shelfcast.pipeline.supply.network.surplus import Surplus
from shelfcast.pipeline.supply.orders.choices import Chosen
from shelfcast.pipeline.supply.orders.cycles import OrderCycles
from shelfcast.pipeline.supply.orders.figures import figures_of
from shelfcast.pipeline.supply.orders.joint_orders import JointOrders, joint_orders, lines_of
from shelfcast.pipeline.supply.orders.laying_out import stocks_of
from shelfcast.pipeline.supply.orders.points import StockPoints
from shelfcast.pipeline.supply.orders.projection import Projection, by_step, policy_of, project
from shelfcast.pipeline.supply.orders.purchasing import LIMITS, Purchasing
from shelfcast.pipeline.supply.orders.reasons import with_reasons
from shelfcast.pipeline.supply.orders.resizing import OrderLines
from shelfcast.pipeline.supply.orders.rounding import orders_for
from shelfcast.pipeline.supply.orders.schedule import Schedule
from shelfcast.pipeline.supply.orders.stocks import Need, Stocks, need_of
from shelfcast.pipeline.supply.terms import Terms


@dataclass(frozen=True)
class Replenishment:
    """By stock point."""

    points: StockPoints
    cycles: OrderCycles
    sales: Schedule
    """Its own plan, with that of all the stocks that it supplies."""
    figures: pl.DataFrame
    """The points' facts, with the columns of `stock_targets` and what else a reason needs."""
    projection: Projection
    shipped: Floats
    """By step."""
    purchasing: Purchasing
    transfers: pl.DataFrame | None
    """With the columns of that table, and the `point` that gets each."""
    order_lines: Callable[[], OrderLines]
    """Works out the expected costs of changing the purchases, for a top-up that a buyer asks for."""


def replenish(
    tree: Tree,
    plan: Plan,
    stock_points: StockPoints | None,
    terms: Terms,
    uncertainty: Uncertainty,
    horizon: int,
    learnt_lead_times: pl.DataFrame | None = None,
    purchasing: Purchasing | None = None,
    network: Network | None = None,
) -> Replenishment | None:
    if stock_points is None or not len(stock_points):
        return None
    terms = terms.take(stock_points.chief)
    terms = (network.terms_of(stock_points, terms) if network else terms).reviewed()
    learnt, delay = learnt_by_point(stock_points, learnt_lead_times), learnt_delay(terms, 1 / tree.calendar.facts.days)
    points, timeline = expected_late(stock_points, learnt, delay), stock_points.timeline
    purchasing = purchasing or Purchasing.free(points)
    dates = dates_in(network, points, terms, purchasing, horizon)
    terms = replace(terms, review_period=dates.review_period)
    stocks, nodes = stocks_of(tree, plan, points, terms, uncertainty, dates.cycles)
    choose = partial(Chosen.of, purchasing.choices, timeline.date_at(dates.placed))
    distribution = Distribution.of(network, stocks, dates, horizon) if network else None
    stocks = distribution.stocks if distribution else stocks
    need = distribution.needs(choose, nodes) if distribution else need_of(stocks)
    chosen = choose(need.own.target - need.usable)
    surplus = settled_surplus(distribution, need, chosen, nodes) if distribution else None
    is_bought = points.source == NO_ROW
    joint, lines = _purchases(points, stocks, need, chosen, surplus, purchasing)
    proposed = np.where(is_bought, joint.budget_quantity, need.own.quantity * ~chosen.is_settled)
    quantity, target = chosen.over(proposed, joint.budget_target, need.usable)

    figures = figures_of(points, stocks, terms, dates, need).with_columns(
        **purchasing.terms.select(*LIMITS, "approved").to_dict(),
        **chosen.words.to_dict(),
        **joint._asdict(),
        proposed=proposed,
        target=target,
        quantity=quantity,
        due=pl.col("arrives") - pl.duration(days=pl.lit(delay)),
    )
    figures = with_receipts_told(with_reasons(figures, terms.measure, tree.calendar.grain), points, learnt)
    rows = np.flatnonzero(quantity * is_bought + stocks.untimed)  # what has no date comes then, even with no order
    stocks = stocks.with_deliveries(rows, dates.cycles.arrival[rows], (quantity * is_bought)[rows])
    if distribution and surplus:
        projection, shipped = distribution.projection(stocks, need, surplus, horizon)
        figures, moves = with_transfers(figures, points, distribution.today, surplus, need)
    else:
        projection = project(
            points.plan, policy_of(stocks, need, dates), stocks.opening, stocks.untimed, stocks.due, horizon
        )
        shipped, moves = np.zeros((len(points), horizon)), None
    projection.make_up(points.facts["is_kit"].to_numpy())
    shipped -= by_step(*points.withdrawals(points.to_ship), len(points), horizon)
    return Replenishment(points, dates.cycles, stocks.sales, figures, projection, shipped, purchasing, moves, lines)


def _purchases(
    points: StockPoints, stocks: Stocks, need: Need, chosen: Chosen, surplus: Surplus | None, purchasing: Purchasing
) -> tuple[JointOrders, Callable[[], OrderLines]]:
    """What other locations spare counts as position here, and comes off the targets."""
    own, ahead, saved = need.own, need.ahead, surplus.saved if surplus else np.zeros(len(points))
    usable, room = need.usable + saved, np.maximum(ahead.room - saved, 0.0)
    quantity = np.where(saved != 0, orders_for(need.lots, own.target - usable, ahead.need - saved, room), own.quantity)
    quantity, room = (np.where(chosen.is_settled | (points.source != NO_ROW), 0.0, each) for each in (quantity, room))
    rule = replace(stocks.rule, plan=stocks.sales) if surplus else stocks.rule
    lines = partial(lines_of, rule, need, usable, room, points.facts, purchasing)
    joint = joint_orders(lines, rule, own._replace(quantity=quantity), usable, points.facts, purchasing)
    targets = {name: (each - saved).round(9) for name, each in joint._asdict().items() if "target" in name}
    return joint._replace(**targets), lines
