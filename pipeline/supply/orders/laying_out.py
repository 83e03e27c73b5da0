"""From the stock points to the arrays that the order rule works on."""

from typing import Any

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Ints
from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.core.settings.notation import parse_duration
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.forecast.uncertainty.model import Uncertainty
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.supply.network.routes import summed_up, tiers_of
from shelfcast.pipeline.supply.orders.cycles import OrderCycles
from shelfcast.pipeline.supply.orders.outlook import Caps, Deliveries
from shelfcast.pipeline.supply.orders.points import StockPoints
from shelfcast.pipeline.supply.orders.rule import Rule
from shelfcast.pipeline.supply.orders.schedule import Schedule
from shelfcast.pipeline.supply.orders.stocks import Stocks, joined
from shelfcast.pipeline.supply.safety_stock.inheritance import with_inherited
from shelfcast.pipeline.supply.safety_stock.usual import at_usual_level
from shelfcast.pipeline.supply.terms import Terms


def stocks_of(
    tree: Tree, plan: Plan, points: StockPoints, terms: Terms, uncertainty: Uncertainty, cycles: OrderCycles
) -> tuple[Stocks, Ints]:
    """Also gives the nodes of the rule's uncertainty whose errors stand for each one's `sales`."""
    calendar, facts, timeline, count = tree.calendar, points.facts, points.timeline, len(points)
    uncertainty, (due, untimed) = uncertainty.reaching(plan.plan.shape[1]), points.deliveries()
    usual = points.total(at_usual_level(plan, uncertainty, calendar)) + points.beyond_plan
    pairs = [(points.node, points.old_node), *[points.item_nodes] * bool((points.source != NO_ROW).any())]
    inherited = np.tile(points.inherited, len(pairs))
    present, nodes = with_inherited(uncertainty, *joined(pairs), inherited)
    alongside = timeline.day_at(due.time) == timeline.day_at(cycles.arrival)[due.stock]
    rule = Rule(
        grain=calendar.facts,
        uncertainty=present,
        nodes=nodes[:count],
        plan=points.plan,
        usual=Schedule.of(np.maximum(usual, 0.0), *points.plan[1:], calendar),
        cycles=cycles,
        due=due.where(~alongside).added(*points.withdrawals()),
        terms=terms,
        counted=_sells_whole_units(tree, points),
    )
    is_bought, sales = pl.col("source").is_null(), _with_those_below(points, points.plan)
    columns = facts.select(
        opening=pl.col("on_hand").clip(0) - pl.col("backorders"),
        minimum=pl.col("minimum").fill_null(0.0) * is_bought,
        pack="pack",
        is_barred=(pl.col("discontinued") & is_bought) | pl.col("is_kit") | ~pl.col("is_counted"),
    )
    arrays: dict[str, Any] = {each.name: each.to_numpy(writable=True) for each in columns}
    arrays["to_ship"] = Deliveries.of(count, *points.withdrawals(points.to_ship))
    stocks = Stocks(rule, sales, _caps(points, sales), untimed=untimed, alongside=due.where(alongside).total, **arrays)
    return stocks, nodes[-count:]


def _with_those_below(points: StockPoints, own: Schedule) -> Schedule:
    if not (is_source := tiers_of(points.source) > 0).any():
        return own
    edges = np.arange(own.rates.shape[1] + 1.0)
    on_sale = np.diff(own.on_sale(np.tile(edges, (len(points), 1))), axis=1)
    rates = np.where(is_source[:, None], summed_up(points.source, own.rates * on_sale), own.rates)
    return Schedule(rates, own.opens * ~is_source, np.where(is_source, np.inf, own.closes))


def _sells_whole_units(tree: Tree, points: StockPoints) -> Bools:
    """An item with no sales is taken to be like the one that it replaces, or else like the catalogue."""
    whole = (tree.sales == np.round(tree.sales)).all(axis=1)
    nodes = np.where(points.node < 0, points.old_node, points.node)
    return np.append(whole, whole[: tree.series_count].mean() >= 0.5)[nodes]


def _caps(points: StockPoints, sales: Schedule) -> Caps:
    lives, calendar = points.facts["shelf_life"], points.timeline.calendar
    parsed = {each: parse_duration(each, "shelf life") for each in lives.drop_nulls().unique()}
    periods = {text: life.periods(calendar.grain) for text, life in parsed.items()}
    in_days = [text for text, life in parsed.items() if life.unit in ("day", "week")]
    if points.firm.height and parsed:
        point, time, quantity = points.withdrawals(points.firm)
        firm, fits = np.zeros(sales.rates.shape), time < sales.rates.shape[1] - 1
        np.add.at(firm, (point[fits], time[fits].astype(np.int64)), -quantity[fits])
        summed = summed_up(points.source, firm)
        is_firm = summed.any(axis=1)
        sales = Schedule(sales.rates + summed, sales.opens * ~is_firm, np.where(is_firm, np.inf, sales.closes))
    return Caps(
        maximum=points.facts["maximum"].fill_null(np.inf).to_numpy(writable=True),
        shelf_life=lives.replace_strict(periods, default=np.inf, return_dtype=pl.Float64).to_numpy(writable=True),
        is_in_days=lives.is_in(in_days).fill_null(False).to_numpy(writable=True),
        lengths=np.diff(points.timeline.days_at(np.arange(points.plan.rates.shape[1] + 1.0))) / calendar.facts.days,
        outflow=sales,
    )
