"""Stock points: where an item's stock is held, and the series that it serves.

A stock row with a location serves that series. One without serves all of the item's locations that have no row of
their own, as a central warehouse does. A row that names no item holds for each item that it covers. In a network,
a warehouse has a point too, and serves the series below it that have no row.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Dates, Floats, Ints
from shelfcast.pipeline.compute.kernels import sum_by
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.matching import NO_ROW, narrowest
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.plan.items import CAPS, PURCHASE, fact_of, is_unlaunched
from shelfcast.pipeline.plan.locations import LOCATION_SCHEMA
from shelfcast.pipeline.supply.network.placing import chiefs_of, routes_with_stock, served_from, with_uncounted_sources
from shelfcast.pipeline.supply.network.routes import buyers_of, tiers_of
from shelfcast.pipeline.supply.orders.on_order import Addresses, by_point, to_ship, with_orders
from shelfcast.pipeline.supply.orders.outlook import Deliveries
from shelfcast.pipeline.supply.orders.purchases import Purchases
from shelfcast.pipeline.supply.orders.schedule import Schedule
from shelfcast.pipeline.supply.orders.timeline import Timeline
from shelfcast.pipeline.supply.requirements.own_demand import OwnDemand

_KEYS = dict.fromkeys(SERIES_KEYS, pl.String())
HELD = ("on_hand", "on_order", "backorders")
STOCK_SCHEMA = pl.Schema(_KEYS | dict.fromkeys(HELD, pl.Float64()) | {"date": pl.Date()})
"""Of the source `raw_stock`, which has one row for each set of keys."""


@dataclass(frozen=True)
class StockPoints:
    timeline: Timeline
    facts: pl.DataFrame
    """The keys, `HELD` and `date` as counted, what was `received` since, and the terms of `PURCHASE` and `CAPS`."""
    order_date: Dates
    """The stock's date, but not before the day after the origin."""
    of_series: Ints
    """For each series of the plan, its stock point or `NO_ROW`."""
    has_row: Bools
    """By series. One that has none may still be served by its source."""
    chief: Ints
    """The largest series that each serves, or for a warehouse its item's largest."""
    keys: pl.DataFrame
    """Those by which it takes its terms: its chief's, at its own location."""
    source: Ints
    """The point that supplies it, or `NO_ROW`. A source comes after all that it supplies."""
    routes: pl.DataFrame
    """Its location's row of `raw_locations`, or nulls."""
    node: Ints
    """The node of the tree whose errors stand for its own; -1 if there is none."""
    old_node: Ints
    """That of the item that it replaces, or of its kit; -1 if there is none."""
    inherited: Floats
    """Its units for each of that one's."""
    item_nodes: tuple[Ints, Ints]
    """The two nodes, for what it sells together with all that it supplies."""
    plan: Schedule
    """What has safety stock: the plan without what customers' orders have used up, and with what kits need."""
    beyond_plan: Floats
    """By step: how much that differs from the plan."""
    firm: pl.DataFrame
    """`point, quantity, due` of what customers have ordered."""
    to_ship: pl.DataFrame
    """The same of approved transfers that have not left it yet."""
    open_orders: pl.DataFrame
    """`point, quantity, due, reference, source, is_approved`. What only the stock has on order is undated."""

    def __len__(self) -> int:
        return self.facts.height

    def total(self, by_series: Floats) -> Floats:
        served = self.of_series != NO_ROW
        return sum_by(by_series[served], self.of_series[served], len(self))

    def on_order(self, which: pl.Expr | None = None) -> Floats:
        rows = self.open_orders if which is None else self.open_orders.filter(which)
        return by_point(rows, len(self))

    def deliveries(self) -> tuple[Deliveries, Floats]:
        """The open orders with a date ahead, and by point the sum of the others."""
        listed = self.open_orders
        is_timed = (listed["due"] >= pl.Series(self.order_date).gather(listed["point"])).fill_null(False)
        point, due, quantity = (listed[each].filter(is_timed).to_numpy() for each in ("point", "due", "quantity"))
        return Deliveries.of(len(self), point, self.timeline.time_of(due), quantity), self.on_order(~pl.lit(is_timed))

    def withdrawals(self, *parts: pl.DataFrame) -> tuple[Ints, Floats, Floats]:
        """`firm` and `to_ship`, or only those given, as deliveries. What is overdue is due at once."""
        rows = pl.concat(parts or (self.firm, self.to_ship), how="vertical_relaxed")
        point, quantity, due = (rows[each].to_numpy() for each in ("point", "quantity", "due"))
        return point, self.timeline.time_of(np.maximum(due, self.order_date[point])), -quantity


def stock_points(
    tree: Tree,
    plan: Plan,
    raw_stock: pl.DataFrame | None,
    raw_open_orders: pl.DataFrame | None,
    raw_items: pl.DataFrame | None,
    raw_purchase_orders: pl.DataFrame | None = None,
    raw_locations: pl.DataFrame | None = None,
    own_demand: OwnDemand | None = None,
) -> StockPoints | None:
    """None without a stock file."""
    if raw_stock is None:
        return None
    if raw_locations is not None and not plan.keys["location"].count():
        raw_locations = None
    locations = LOCATION_SCHEMA.to_frame() if raw_locations is None else raw_locations
    if is_central(raw_stock["location"], pl.concat([plan.keys["location"], locations["location"]])):
        raw_stock = raw_stock.with_columns(location=pl.lit(None, pl.String))
    stock, timeline = _summed(raw_stock), Timeline(tree.calendar)
    day = newest_day(stock, tree.calendar)
    own = own_demand or OwnDemand.of_plan(plan)
    is_new = is_unlaunched(tree, plan.keys, raw_items, day, raw_locations) | own.is_only_ordered(plan)
    stock = _with_launches(stock, plan.keys, is_new, day)
    volume, count = own.open.sum(axis=1), plan.keys.height
    routes = routes_with_stock(plan.keys, stock, raw_locations, raw_items)
    stock = with_uncounted_sources(stock, routes, plan.keys["item"].filter(~is_new))
    places = routes.keys.with_columns(
        row=narrowest(stock, routes.keys),
        chief=chiefs_of(routes, volume),
        volume=np.pad(volume, (0, routes.keys.height - count)),
    )
    points, point_of, source = _points(places, stock, routes.source)
    served_by = served_from(routes.source, point_of)
    of_series, chief = served_by[:count], points["chief"].to_numpy()
    is_served = of_series != NO_ROW

    def extreme(pick: np.ufunc, times: Floats, otherwise: float) -> Floats:
        found = np.full(points.height, otherwise)
        pick.at(found, of_series[is_served], timeline.time_of_days(times[is_served]))
        return found

    def total(values: Floats) -> Floats:
        return sum_by(values[is_served], of_series[is_served], points.height)

    own_location = points.select(pl.when("is_placed").then("location"))
    at_points = own_location.join(locations, on="location", how="left", maintain_order="left")
    at_points = at_points.with_columns(
        pl.when(pl.col("location").is_in(locations["location"].implode())).then("location")
    )
    keys = plan.keys[chief].with_columns(location=pl.coalesce(at_points["location"], "location"))
    is_bought = ~fact_of(raw_items, routes.keys, "discontinued").fill_null(False).to_numpy()
    facts = points.select(SERIES_KEYS).hstack(stock[points["row"]].drop(SERIES_KEYS))
    facts = facts.with_columns(
        *(fact_of(raw_items, keys, column) for column in PURCHASE | CAPS if column != "discontinued"),
        pl.col("date").fill_null(timeline.first_day.item()),
        discontinued=~np.isin(np.arange(len(chief)), served_by[is_bought]),
        is_kit=own.is_kit[chief],
        source=points["location"].fill_null("the central stock").extend_constant(None, 1).gather(source),
    )
    places = places.with_columns(point=served_by, buyer=np.append(buyers_of(source), NO_ROW)[served_by])
    addresses = Addresses(places, stock.filter(pl.col("location").is_null())["item"])
    purchases = Purchases.of(raw_purchase_orders)
    facts, open_orders = with_orders(facts, addresses, raw_open_orders, purchases)
    is_shared = np.bincount(of_series[is_served], minlength=len(chief)) != 1
    is_summed = is_shared | (tiers_of(source) > 0)
    is_part = own.errs_as[chief] != chief  # it errs as its kit does, as a successor does as its predecessor
    older = np.where(is_part, own.errs_as[chief], plan.predecessor[chief])
    nodes = [
        (
            np.where(is_part, -1, _nodes(tree, plan, chief, each)),
            np.where(older < 0, -1, _nodes(tree, plan, older, each)),
        )
        for each in (is_shared, is_summed)
    ]
    firm = own.firm.with_columns(point=pl.Series(of_series).gather(own.firm["series"]))
    return StockPoints(
        timeline=timeline,
        facts=facts,
        order_date=np.maximum(facts["date"].to_numpy(), timeline.first_day),
        of_series=of_series,
        has_row=point_of[:count] != NO_ROW,
        chief=chief,
        keys=keys,
        source=source,
        routes=at_points,
        node=nodes[0][0],
        old_node=nodes[0][1],
        inherited=np.where(is_part, own.errs_times[chief], plan.inherited[chief]),
        item_nodes=nodes[1],
        plan=Schedule.of(
            total(own.open),
            extreme(np.minimum, plan.launch, np.inf),
            extreme(np.maximum, own.stops(plan, timeline), 0.0),
            tree.calendar,
        ),
        beyond_plan=total(own.open - plan.plan),
        firm=firm.filter(pl.col("point") != NO_ROW).select("point", "quantity", "due"),
        to_ship=to_ship(facts, purchases),
        open_orders=open_orders,
    )


def _points(places: pl.DataFrame, stock: pl.DataFrame, route: Ints) -> tuple[pl.DataFrame, Ints, Ints]:
    """In the order of their tiers. Also gives each place's own point, and each point's source."""
    named = places.with_columns(place=pl.int_range(pl.len())).filter(pl.col("row") != NO_ROW)
    points = named.group_by("row", "item", maintain_order=True).agg(
        *(pl.when(pl.col(key).n_unique() == 1).then(pl.first(key)).alias(key) for key in ("line", "location")),
        "place",
        first=pl.first("place"),
        chief=pl.col("chief").get(pl.col("volume").arg_max()),
    )
    points = points.with_columns(is_placed=stock["location"].is_not_null().gather(points["row"]))

    def linked(points: pl.DataFrame) -> tuple[Ints, Ints]:
        served = points.select("place", point=pl.int_range(pl.len())).explode("place").drop_nulls()
        point_of = np.full(places.height + 1, NO_ROW)
        point_of[served["place"].to_numpy()] = served["point"].to_numpy()
        return point_of[:-1], np.where(points["is_placed"], point_of[route[points["first"].to_numpy()]], NO_ROW)

    points = points[np.argsort(tiers_of(linked(points)[1]), kind="stable")]
    return points, *linked(points)


def is_central(held_at: pl.Series, sold_at: pl.Series) -> bool:
    """Where no stock is at a location of the sales, as where those have none, all of it serves all of them."""
    return not held_at.is_in(sold_at.drop_nulls().unique().implode()).any()


def _summed(stock: pl.DataFrame) -> pl.DataFrame:
    return stock.group_by(SERIES_KEYS, maintain_order=True).agg(pl.sum(*HELD), pl.min("date"))


def newest_day(stock: pl.DataFrame, calendar: Calendar) -> date:
    """Of the counts, but not before the day after the origin."""
    return max([calendar.date_of(calendar.length), *stock["date"].drop_nulls().unique()])


def _with_launches(stock: pl.DataFrame, keys: pl.DataFrame, is_new: Bools, day: date) -> pl.DataFrame:
    """An item or a location that is yet to sell has no stock, so it needs no row. It is held where the others are."""
    if not is_new.any():
        return stock
    added = keys.filter(is_new & (narrowest(stock, keys) == NO_ROW)).select(SERIES_KEYS)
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
