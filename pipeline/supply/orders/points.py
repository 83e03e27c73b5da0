"""Stock points: where an item's stock is held, and the series that it serves.

A stock row with a location serves that series. One without serves all of the item's locations that have no row of
their own, as a central warehouse does. A row that names no item holds for each item that it covers.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Dates, Floats, Ints
from shelfcast.pipeline.compute.kernels import sum_by
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.matching import NO_ROW, matches, narrowest
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.plan.items import CAPS, PURCHASE, fact_of, is_unlaunched
from shelfcast.pipeline.supply.orders.outlook import Deliveries
from shelfcast.pipeline.supply.orders.purchases import Purchases
from shelfcast.pipeline.supply.orders.schedule import Schedule
from shelfcast.pipeline.supply.orders.timeline import Timeline

_KEYS = dict.fromkeys(SERIES_KEYS, pl.String())
HELD = ("on_hand", "on_order", "backorders")
STOCK_SCHEMA = pl.Schema(_KEYS | dict.fromkeys(HELD, pl.Float64()) | {"date": pl.Date()})
"""Of the source `raw_stock`, which has one row for each set of keys."""
OPEN_ORDER_SCHEMA = pl.Schema(_KEYS | {"quantity": pl.Float64(), "due": pl.Date(), "reference": pl.String()})
"""Of the source `raw_open_orders`."""


@dataclass(frozen=True)
class StockPoints:
    timeline: Timeline
    facts: pl.DataFrame
    """The keys, `HELD` and `date` as counted, what was `received` since, and the terms of `PURCHASE` and `CAPS`."""
    order_date: Dates
    """The stock's date, but not before the day after the origin."""
    of_series: Ints
    """For each series of the plan, its stock point or `NO_ROW`."""
    chief: Ints
    """The largest series that each serves, whose terms it takes."""
    node: Ints
    """The node of the tree whose errors stand for its own; -1 if there is none."""
    old_node: Ints
    """That of the item that it replaces; -1 if there is none."""
    plan: Schedule
    open_orders: pl.DataFrame
    """`point, quantity, due, reference, is_approved`. What only the stock has on order is undated."""

    def __len__(self) -> int:
        return self.facts.height

    def total(self, by_series: Floats) -> Floats:
        served = self.of_series != NO_ROW
        return sum_by(by_series[served], self.of_series[served], len(self))

    def on_order(self, which: pl.Expr | None = None) -> Floats:
        rows = self.open_orders if which is None else self.open_orders.filter(which)
        return _by_point(rows, len(self))

    def deliveries(self) -> tuple[Deliveries, Floats]:
        """The open orders with a date ahead, and by point the sum of the others."""
        listed = self.open_orders
        is_timed = (listed["due"] >= pl.Series(self.order_date).gather(listed["point"])).fill_null(False)
        point, due, quantity = (listed[each].filter(is_timed).to_numpy() for each in ("point", "due", "quantity"))
        return Deliveries.of(len(self), point, self.timeline.time_of(due), quantity), self.on_order(~pl.lit(is_timed))


def stock_points(
    tree: Tree,
    plan: Plan,
    raw_stock: pl.DataFrame | None,
    raw_open_orders: pl.DataFrame | None,
    raw_items: pl.DataFrame | None,
    raw_purchase_orders: pl.DataFrame | None = None,
    raw_locations: pl.DataFrame | None = None,
) -> StockPoints | None:
    """None without a stock file."""
    if raw_stock is None:
        return None
    if is_central(raw_stock["location"], plan.keys["location"]):
        raw_stock = raw_stock.with_columns(location=pl.lit(None, pl.String))
    stock, timeline = _summed(raw_stock), Timeline(tree.calendar)
    stock = _with_launches(stock, tree, plan, raw_items, raw_locations)
    series = plan.keys.with_columns(
        series=pl.int_range(pl.len()),
        row=narrowest(stock, plan.keys),
        volume=plan.plan.sum(axis=1),
        opens=timeline.time_of_days(plan.launch),
        closes=timeline.time_of_days(plan.stop),
    )
    named = series.filter(pl.col("row") != NO_ROW)
    points = named.group_by("row", "item", maintain_order=True).agg(
        *(pl.when(pl.col(key).n_unique() == 1).then(pl.first(key)).alias(key) for key in ("line", "location")),
        "series",
        pl.min("opens"),
        pl.max("closes"),
        chief=pl.col("series").get(pl.col("volume").arg_max()),
    )
    served = points.select("series", point=pl.int_range(pl.len())).explode("series").drop_nulls()
    of_series, chief = np.full(series.height, NO_ROW), points["chief"].to_numpy()
    of_series[served["series"].to_numpy()] = served["point"].to_numpy()

    is_served, chiefs = of_series != NO_ROW, plan.keys[chief]
    facts = points.select(SERIES_KEYS).hstack(stock[points["row"]].drop(SERIES_KEYS))
    facts = facts.with_columns(fact_of(raw_items, chiefs, column) for column in PURCHASE | CAPS)
    is_bought = ~fact_of(raw_items, plan.keys, "discontinued").fill_null(False).to_numpy()
    facts = facts.with_columns(discontinued=~np.isin(np.arange(len(chief)), of_series[is_bought]))
    facts = facts.with_columns(pl.col("date").fill_null(timeline.first_day.item()))
    purchases, at_points = Purchases.of(raw_purchase_orders), series.with_columns(point=of_series)

    def shared_out(*orders: pl.DataFrame) -> pl.DataFrame:
        return _shared_out(_as_held(pl.concat(orders), stock, plan), at_points)

    listed = purchases.taken_from(OPEN_ORDER_SCHEMA.to_frame() if raw_open_orders is None else raw_open_orders)
    uncounted = shared_out(purchases.uncounted)
    uncounted = uncounted.filter((uncounted["due"] > facts["date"].gather(uncounted["point"])).fill_null(True))
    received, ended = (_by_point(each, len(chief)) for each in (uncounted, shared_out(purchases.ended)))
    facts = facts.with_columns(received=received, on_order=(pl.col("on_order") - pl.Series(ended)).clip(0))
    is_restocked = pl.col("received") > 0
    facts = facts.with_columns(
        on_hand=pl.when(is_restocked).then(pl.col("on_hand").clip(0) + pl.col("received")).otherwise("on_hand")
    )
    on_order = _with_undated(shared_out(listed, purchases.in_count), facts["on_order"])
    planned = sum_by(plan.plan[is_served], of_series[is_served], len(chief))
    opens, closes = (points[each].to_numpy(writable=True) for each in ("opens", "closes"))
    is_shared = points["series"].list.len().to_numpy() > 1
    return StockPoints(
        timeline=timeline,
        facts=facts,
        order_date=np.maximum(facts["date"].to_numpy(), timeline.first_day),
        of_series=of_series,
        chief=chief,
        node=_nodes(tree, plan, chief, is_shared),
        old_node=np.where(plan.predecessor[chief] < 0, -1, _nodes(tree, plan, plan.predecessor[chief], is_shared)),
        plan=Schedule.of(planned, opens, closes, tree.calendar),
        open_orders=pl.concat(
            [on_order.with_columns(is_approved=False), shared_out(purchases.approved).with_columns(is_approved=True)]
        ),
    )


def is_central(held_at: pl.Series, sold_at: pl.Series) -> bool:
    """Where no stock is at a location of the sales, as where those have none, all of it serves all of them."""
    return not held_at.is_in(sold_at.drop_nulls().unique().implode()).any()


def _as_held(listed: pl.DataFrame, stock: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """An order to a warehouse that sells nothing is for the item's central stock, if it has one."""
    central = stock.filter(pl.col("location").is_null())["item"]
    has_central = pl.col("item").is_in(central.implode()) | central.has_nulls()
    sells = pl.col("location").is_in(plan.keys["location"].drop_nulls().unique().implode())
    return listed.with_columns(pl.when(sells | ~has_central).then("location"))


def _summed(stock: pl.DataFrame) -> pl.DataFrame:
    return stock.group_by(SERIES_KEYS, maintain_order=True).agg(pl.sum(*HELD), pl.min("date"))


def newest_day(stock: pl.DataFrame, calendar: Calendar) -> date:
    """Of the counts, but not before the day after the origin."""
    return max([calendar.date_of(calendar.length), *stock["date"].drop_nulls().unique()])


def _with_launches(
    stock: pl.DataFrame, tree: Tree, plan: Plan, items: pl.DataFrame | None, locations: pl.DataFrame | None
) -> pl.DataFrame:
    """An item or a location that is yet to sell has no stock, so it needs no row. It is held where the others are."""
    if items is None and locations is None:
        return stock
    day, lacking = newest_day(stock, tree.calendar), plan.keys.filter(narrowest(stock, plan.keys) == NO_ROW)
    added = lacking.filter(is_unlaunched(tree, lacking, items, day, locations)).select(SERIES_KEYS)
    if stock["location"].is_null().all():
        added = added.with_columns(location=pl.lit(None, pl.String)).unique(maintain_order=True)
    return pl.concat([stock, added.with_columns(**dict.fromkeys(HELD, 0.0), date=day)])


def _nodes(tree: Tree, plan: Plan, series: Ints, is_shared: Bools) -> Ints:
    """A stock that serves several locations errs as its whole item does."""
    if not is_shared.any():
        return plan.known[series]
    items = tree.keys.with_columns(node=pl.int_range(pl.len())).filter(level=Level.ITEM.label)
    of_item = plan.keys[series].join(items, on=["line", "item"], how="left", maintain_order="left")["node"]
    return np.where(is_shared, of_item.fill_null(-1).to_numpy(), plan.known[series])


def _shared_out(listed: pl.DataFrame, series: pl.DataFrame) -> pl.DataFrame:
    """An order for several stock points is split as their planned demand is, or equally where there is none."""
    pairs = matches(listed, series)
    parts = series[pairs.series].select("point", "volume").with_columns(order=pairs.row)
    parts = (
        parts.filter(pl.col("point") != NO_ROW).group_by("order", "point", maintain_order=True).agg(pl.sum("volume"))
    )
    weight = pl.col("volume") + (pl.sum("volume").over("order") == 0)
    parts = parts.with_columns(weight=weight).with_columns(share=pl.col("weight") / pl.sum("weight").over("order"))
    rows = parts.hstack(listed[parts["order"]])
    return rows.select("point", pl.col("quantity") * pl.col("share"), "due", "reference")


def _by_point(orders: pl.DataFrame, count: int) -> Floats:
    return np.bincount(orders["point"].to_numpy(), orders["quantity"].to_numpy(), count).astype(np.float64)


def _with_undated(listed: pl.DataFrame, on_order: pl.Series) -> pl.DataFrame:
    """Both files tell of the same orders, so the larger of their sums counts."""
    known = _by_point(listed, len(on_order))
    rest = pl.DataFrame({"point": np.arange(len(on_order)), "quantity": on_order.to_numpy() - known})
    return pl.concat([listed, rest], how="diagonal").filter(pl.col("quantity") > 1e-9)
