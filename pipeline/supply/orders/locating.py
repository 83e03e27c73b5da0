"""From the rows of a stock file to stock points.

A stock row with a location serves that series. One without serves all of the item's locations that have no row of
their own, as a central warehouse does. A row that names no item holds for each item that it covers. In a network,
a warehouse has a point too, and serves the series below it that have no row.
"""

from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import sum_by
from shelfcast.pipeline.core.matching import NO_ROW, narrowest
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.plan.items import CAPS, PURCHASE, fact_of, is_unlaunched
from shelfcast.pipeline.plan.locations import LOCATION_SCHEMA
from shelfcast.pipeline.supply.network.placing import chiefs_of, routes_with_stock, served_from, with_uncounted_sources
from shelfcast.pipeline.supply.network.routes import buyers_of, tiers_of
from shelfcast.pipeline.supply.orders.on_order import Addresses, to_ship, with_orders
from shelfcast.pipeline.supply.orders.points import HELD, StockPoints, is_central, newest_day
from shelfcast.pipeline.supply.orders.purchases import Purchases
from shelfcast.pipeline.supply.orders.schedule import Schedule
from shelfcast.pipeline.supply.orders.timeline import Timeline
from shelfcast.pipeline.supply.requirements.own_demand import OwnDemand


class _Located(NamedTuple):
    stock: pl.DataFrame
    """With rows for what needs none in the file."""
    places: pl.DataFrame
    """The plan's series, then the warehouses' items. Each has the `point` that serves it, a `buyer` and `has_row`."""
    points: pl.DataFrame
    """The keys, with their `row` of the stock and their `chief`."""
    source: Ints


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
    locations = raw_locations if plan.keys["location"].count() else None
    own, timeline, purchases = (
        own_demand or OwnDemand.of_plan(plan),
        Timeline(tree.calendar),
        Purchases.of(raw_purchase_orders),
    )
    located = _located(tree, plan, own, raw_stock, raw_items, locations)
    series, chief = located.places.head(plan.keys.height), located.points["chief"].to_numpy()
    of_series, routes = series["point"].to_numpy(writable=True), _routes(located.points, locations)
    keys = plan.keys[chief].with_columns(location=pl.coalesce(routes["location"], "location"))
    facts = _facts(located, keys, raw_items).with_columns(
        pl.col("date").fill_null(timeline.first_day.item()), is_kit=own.is_kit[chief]
    )
    addresses = Addresses(located.places, located.stock.filter(pl.col("location").is_null())["item"])
    facts, open_orders = with_orders(facts, addresses, raw_open_orders, purchases)
    is_served = of_series != NO_ROW
    is_shared = np.bincount(of_series[is_served], minlength=len(chief)) != 1
    node, old_node, inherited = _errors(tree, plan, own, chief, is_shared)
    firm = own.firm.with_columns(point=series["point"].gather(own.firm["series"]))
    return StockPoints(
        timeline=timeline,
        facts=facts,
        order_date=np.maximum(facts["date"].to_numpy(), timeline.first_day),
        of_series=of_series,
        has_row=series["has_row"].to_numpy(),
        chief=chief,
        keys=keys,
        source=located.source,
        routes=routes,
        node=node,
        old_node=old_node,
        inherited=inherited,
        item_nodes=_errors(tree, plan, own, chief, is_shared | (tiers_of(located.source) > 0))[:2],
        plan=_schedule(plan, own, of_series, len(chief), timeline),
        beyond_plan=sum_by((own.open - plan.plan)[is_served], of_series[is_served], len(chief)),
        firm=firm.filter(pl.col("point") != NO_ROW).select("point", "quantity", "due"),
        to_ship=to_ship(facts, purchases),
        open_orders=open_orders,
    )


def _located(
    tree: Tree,
    plan: Plan,
    own: OwnDemand,
    stock: pl.DataFrame,
    items: pl.DataFrame | None,
    locations: pl.DataFrame | None,
) -> _Located:
    known = [plan.keys["location"], *([] if locations is None else [locations["location"]])]
    if is_central(stock["location"], pl.concat(known)):
        stock = stock.with_columns(location=pl.lit(None, pl.String))
    day, volume = newest_day(stock := _summed(stock), tree.calendar), own.open.sum(axis=1)
    is_new = is_unlaunched(tree, plan.keys, items, day, locations) | own.is_only_ordered(plan)
    stock = _with_launches(stock, plan.keys, is_new | _could_be_sent(plan.keys, own, stock, locations), day)
    routes = routes_with_stock(plan.keys, stock, locations, items)
    stock = with_uncounted_sources(stock, routes, plan.keys["item"].filter(~is_new))
    places = routes.keys.with_columns(
        row=narrowest(stock, routes.keys),
        chief=chiefs_of(routes, volume),
        volume=np.pad(volume, (0, routes.keys.height - len(volume))),
    )
    points, own_point, source = _points(places, stock, routes.source)
    point = served_from(routes.source, own_point)
    buyer = np.append(buyers_of(source), NO_ROW)[point]
    return _Located(stock, places.with_columns(point=point, buyer=buyer, has_row=own_point != NO_ROW), points, source)


def _could_be_sent(keys: pl.DataFrame, own: OwnDemand, stock: pl.DataFrame, locations: pl.DataFrame | None) -> Bools:
    """By series: a kit of which the network holds some. It needs no row, and yet a stock to send those to."""
    if locations is None:
        return np.zeros(keys.height, np.bool_)
    is_listed = pl.col("location").is_in(locations["location"].implode()).fill_null(False)
    held = stock.filter(is_listed, pl.col("on_hand") > 0)["item"]
    return own.is_kit & keys.select(is_listed & pl.col("item").is_in(held.implode())).to_series().to_numpy()


def _routes(points: pl.DataFrame, locations: pl.DataFrame | None) -> pl.DataFrame:
    listed = LOCATION_SCHEMA.to_frame() if locations is None else locations
    placed = points.select(at=pl.when("is_placed").then("location"))
    return placed.join(
        listed, left_on="at", right_on="location", how="left", coalesce=False, maintain_order="left"
    ).drop("at")


def _facts(located: _Located, keys: pl.DataFrame, items: pl.DataFrame | None) -> pl.DataFrame:
    stock, places, points, source = located
    bought = places["point"].filter(~fact_of(items, places, "discontinued").fill_null(False))
    facts = points.select(SERIES_KEYS).hstack(stock[points["row"]].drop(SERIES_KEYS))
    return facts.with_columns(
        *(fact_of(items, keys, column) for column in PURCHASE | CAPS if column != "discontinued"),
        discontinued=~pl.int_range(pl.len()).is_in(bought.implode()),
        source=points["location"].fill_null("the central stock").extend_constant(None, 1).gather(source),
    )


def _schedule(plan: Plan, own: OwnDemand, of_series: Ints, count: int, timeline: Timeline) -> Schedule:
    """From the first launch of its series to the last stop."""
    served, opens, closes = of_series != NO_ROW, np.full(count, np.inf), np.zeros(count)
    np.minimum.at(opens, of_series[served], timeline.time_of_days(plan.launch[served]))
    np.maximum.at(closes, of_series[served], timeline.time_of_days(own.stops(plan, timeline)[served]))
    return Schedule.of(sum_by(own.open[served], of_series[served], count), opens, closes, timeline.calendar)


def _errors(tree: Tree, plan: Plan, own: OwnDemand, chief: Ints, is_shared: Bools) -> tuple[Ints, Ints, Floats]:
    """`node`, `old_node` and `inherited`. A part errs as its kit does, as a successor does as its predecessor."""
    is_part = own.errs_as[chief] != chief
    older = np.where(is_part, own.errs_as[chief], plan.predecessor[chief])
    return (
        np.where(is_part, -1, _nodes(tree, plan, chief, is_shared)),
        np.where(older < 0, -1, _nodes(tree, plan, older, is_shared)),
        np.where(is_part, own.errs_times[chief], plan.inherited[chief]),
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


def _summed(stock: pl.DataFrame) -> pl.DataFrame:
    return stock.group_by(SERIES_KEYS, maintain_order=True).agg(pl.sum(*HELD), pl.min("date"))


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
