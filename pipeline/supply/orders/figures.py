"""Each stock's sum as a row, from which the tables, the reasons and the alerts are made."""

import numpy as np
import polars as pl

from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.core.table import labels
from shelfcast.pipeline.supply.orders.on_order import by_point
from shelfcast.pipeline.supply.orders.order_dates import OrderDates
from shelfcast.pipeline.supply.orders.outlook import HAIR
from shelfcast.pipeline.supply.orders.points import StockPoints
from shelfcast.pipeline.supply.orders.stocks import Need, Stocks
from shelfcast.pipeline.supply.terms import Terms


def figures_of(points: StockPoints, stocks: Stocks, terms: Terms, dates: OrderDates, need: Need) -> pl.DataFrame:
    """Up to its own order, before a supplier, a source or a buyer has a say."""
    start, arrival, end = dates.cycles.start, dates.cycles.arrival, dates.cycles.end
    timeline, ahead, is_bought = points.timeline, need.ahead, points.source == NO_ROW
    planned = points.plan.between(start, timeline.time_of(until := timeline.date_at(end)))
    giver, leaves, leaving = points.withdrawals(points.to_ship)
    promised = np.bincount(giver, -leaving * (leaves < end[giver] - HAIR), len(points)).astype(np.float64)
    daily = stocks.sales.between(start, end) / np.maximum(timeline.days_at(end) - timeline.days_at(start), HAIR)
    unused = ahead.need + need.usable + ahead.lost - points.plan.between(start, end) - need.withdrawn
    return points.facts.with_columns(
        to_ship=by_point(points.to_ship, len(points)),
        cover_days=pl.when(pl.Series(daily) > HAIR).then(pl.col("on_hand").clip(0) / pl.Series(daily)),
        on_order=points.on_order(),
        stock_date=pl.Series(points.order_date),
        order_date=pl.Series(timeline.date_at(dates.placed)),
        next_order_date=pl.Series(timeline.date_at(dates.next_placed)),
        arrives=pl.Series(timeline.date_at(arrival)),
        until=pl.Series(until),
        unmet=labels(("lost", "waits"), terms.waits.astype(np.int64)),
        by_cost=terms.by_cost,
        service_level=terms.service_level,
        holding_cost=stocks.rule.terms.holding_cost,
        shortage_cost=terms.shortage_cost,
        minimum=pl.when(pl.col("source").is_null()).then("minimum"),
        is_barred=stocks.is_barred,
        demand=planned + need.withdrawn,
        planned=planned,
        firm=(stocks.rule.withdrawn - promised).round(9),
        promised=promised,
        shipped=(need.withdrawn - stocks.rule.withdrawn).round(9),
        supplied=np.bincount(points.source[~is_bought], minlength=len(points)),
        lost=ahead.lost,
        unused=np.maximum(unused, 0.0),
        **need.own._asdict(),
        capped_target=need.own.target,
        position=need.position,
        late=need.late,
        room=pl.Series(ahead.room).replace(np.inf, None),
        is_perishing=ahead.cap < stocks.caps.maximum,
        year_of_demand=stocks.sales.between(arrival, arrival + stocks.rule.grain.per_year) + stocks.rule.withdrawn,
    )
