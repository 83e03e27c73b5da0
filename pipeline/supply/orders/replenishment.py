"""Today's orders: each stock's target by the rule, the quantity that reaches it, and the stock that follows."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.core.settings.notation import parse_duration
from shelfcast.pipeline.core.table import labels
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.forecast.uncertainty.model import Uncertainty
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.supply.lead_times.late_orders import expected_late, learnt_delay, with_receipts_told
from shelfcast.pipeline.supply.orders.choices import Chosen
from shelfcast.pipeline.supply.orders.cycles import OrderCycles
from shelfcast.pipeline.supply.orders.joint_orders import joint_orders
from shelfcast.pipeline.supply.orders.order_dates import order_dates
from shelfcast.pipeline.supply.orders.outlook import HAIR, Caps, Deliveries, outlook
from shelfcast.pipeline.supply.orders.points import StockPoints
from shelfcast.pipeline.supply.orders.projection import Policy, Projection, project
from shelfcast.pipeline.supply.orders.purchasing import LIMITS, Purchasing
from shelfcast.pipeline.supply.orders.quantities import quantities
from shelfcast.pipeline.supply.orders.reasons import with_reasons
from shelfcast.pipeline.supply.orders.rounding import Lots, significant_unit
from shelfcast.pipeline.supply.orders.rule import Rule
from shelfcast.pipeline.supply.orders.schedule import Schedule
from shelfcast.pipeline.supply.safety_stock.inheritance import with_inherited
from shelfcast.pipeline.supply.safety_stock.usual import at_usual_level
from shelfcast.pipeline.supply.terms import Terms


@dataclass(frozen=True)
class Replenishment:
    """By stock point."""

    points: StockPoints
    cycles: OrderCycles
    figures: pl.DataFrame
    """The points' facts, with the columns of `stock_targets` and what else a reason needs."""
    projection: Projection
    purchasing: Purchasing


def replenish(
    tree: Tree,
    plan: Plan,
    stock_points: StockPoints | None,
    terms: Terms,
    uncertainty: Uncertainty,
    horizon: int,
    learnt_lead_times: pl.DataFrame | None = None,
    purchasing: Purchasing | None = None,
) -> Replenishment | None:
    if stock_points is None or not len(stock_points):
        return None
    terms, timeline, facts = terms.take(stock_points.chief).reviewed(), stock_points.timeline, stock_points.facts
    delay = learnt_delay(terms, 1 / tree.calendar.facts.days)
    points = expected_late(stock_points, learnt_lead_times, delay)
    due, untimed = points.deliveries()
    purchasing = purchasing or Purchasing.free(points)
    dates = order_dates(timeline, timeline.time_of(points.order_date), terms, purchasing, horizon)
    # What is due with today's order is part of it to the rule, so approving a proposal leaves its target as it was.
    alongside = timeline.day_at(due.time) == timeline.day_at(dates.cycles.arrival)[due.stock]
    terms = replace(terms, review_period=dates.review_period)
    rule = _rule_for(tree, plan, points, terms, uncertainty, due.where(~alongside), dates.cycles)
    start, arrival, end = times = rule.cycles.start, rule.cycles.arrival, rule.cycles.end
    until = timeline.date_at(end)
    opening = np.maximum(facts["on_hand"].to_numpy(), 0.0) - facts["backorders"].to_numpy()
    position = opening + points.on_order()
    late = due.where(due.time >= end[due.stock] - HAIR).total
    usable = position - late

    targets, needed = rule.targets(opening + untimed, usable - due.where(alongside).total)
    lots, caps = _lots(facts, np.where(rule.counted, 1.0, significant_unit(targets))), _caps(points)
    ahead = outlook(points.plan, due, terms.waits, caps, opening + untimed, times)
    own = quantities(rule, targets, needed, lots, ahead, usable)
    chosen = Chosen.of(purchasing.choices, timeline.date_at(dates.placed), own.target - usable)
    unsettled, room = (np.where(chosen.is_settled, 0.0, each) for each in (own.quantity, ahead.room))
    joint = joint_orders(rule, needed, own._replace(quantity=unsettled), lots, usable, room, facts, purchasing)
    quantity, target = chosen.over(joint.budget_quantity, joint.budget_target, usable)
    sized = own._replace(target=target, quantity=quantity)

    policy = Policy(start, arrival, dates.later, terms.waits, lots, caps, *rule.steady_safety_stock())
    stock, time = np.append(due.stock, np.arange(len(points))), np.append(due.time, arrival)
    coming = Deliveries.of(len(points), stock, time, np.append(due.quantity, sized.quantity))
    figures = facts.with_columns(
        on_order=points.on_order(),
        stock_date=pl.Series(points.order_date),
        order_date=pl.Series(timeline.date_at(dates.placed)),
        next_order_date=pl.Series(timeline.date_at(dates.next_placed)),
        **purchasing.terms.select(*LIMITS, "approved").to_dict(),
        **chosen.words.to_dict(),
        arrives=pl.Series(timeline.date_at(arrival)),
        due=pl.Series(timeline.date_at(arrival) - delay),
        until=pl.Series(until),
        proposed=joint.budget_quantity,
        unmet=labels(("lost", "waits"), terms.waits.astype(np.int64)),
        by_cost=terms.by_cost,
        service_level=terms.service_level,
        holding_cost=terms.holding_cost,
        shortage_cost=terms.shortage_cost,
        demand=points.plan.between(start, timeline.time_of(until)),
        lost=ahead.lost,
        unused=np.maximum(ahead.need + usable + ahead.lost - points.plan.between(start, end), 0.0),
        **sized._asdict(),
        **joint._asdict(),
        position=position,
        late=late,
        room=pl.Series(ahead.room).replace(np.inf, None),
        is_perishing=ahead.cap < caps.maximum,
        year_of_demand=points.plan.between(arrival, arrival + rule.grain.per_year),
    )
    projection = project(points.plan, policy, opening, untimed, coming, horizon)
    figures = with_receipts_told(with_reasons(figures, terms.measure, tree.calendar.grain), points, learnt_lead_times)
    return Replenishment(points, rule.cycles, figures, projection, purchasing)


def _rule_for(
    tree: Tree,
    plan: Plan,
    points: StockPoints,
    terms: Terms,
    uncertainty: Uncertainty,
    due: Deliveries,
    cycles: OrderCycles,
) -> Rule:
    calendar, uncertainty = tree.calendar, uncertainty.reaching(plan.plan.shape[1])
    usual = Schedule.of(points.total(at_usual_level(plan, uncertainty, calendar)), *points.plan[1:], calendar)
    present, nodes = with_inherited(uncertainty, points.node, points.old_node, plan.inherited[points.chief])
    counted = _sells_whole_units(tree, points)
    return Rule(calendar.facts, present, nodes, points.plan, usual, cycles, due, terms, counted)


def _sells_whole_units(tree: Tree, points: StockPoints) -> Bools:
    """An item with no sales is taken to be like the one that it replaces, or else like the catalogue."""
    whole = (tree.sales == np.round(tree.sales)).all(axis=1)
    nodes = np.where(points.node < 0, points.old_node, points.node)
    return np.append(whole, whole[: tree.series_count].mean() >= 0.5)[nodes]


def _lots(facts: pl.DataFrame, unit: Floats) -> Lots:
    minimum, pack = facts["minimum"].fill_null(0.0), facts["pack"].fill_null(pl.Series(unit))
    is_discontinued = facts["discontinued"].fill_null(False).to_numpy(writable=True)
    return Lots(minimum.to_numpy(writable=True), pack.to_numpy(writable=True), unit, is_discontinued)


def _caps(points: StockPoints) -> Caps:
    lives, calendar = points.facts["shelf_life"], points.timeline.calendar
    parsed = {each: parse_duration(each, "shelf life") for each in lives.drop_nulls().unique()}
    periods = {text: life.periods(calendar.grain) for text, life in parsed.items()}
    in_days = [text for text, life in parsed.items() if life.unit in ("day", "week")]
    return Caps(
        maximum=points.facts["maximum"].fill_null(np.inf).to_numpy(writable=True),
        shelf_life=lives.replace_strict(periods, default=np.inf, return_dtype=pl.Float64).to_numpy(writable=True),
        is_in_days=lives.is_in(in_days).fill_null(False).to_numpy(writable=True),
        lengths=np.diff(points.timeline.days_at(np.arange(points.plan.rates.shape[1] + 1.0))) / calendar.facts.days,
    )
