"""The orders to place now, and the stock that follows from them."""

from collections.abc import Iterator

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.settings.stock import CLASSES
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import ORIGIN, PERIOD, SERIES, STEP, Column, Table, labels, number_columns
from shelfcast.pipeline.supply.classes import Classes
from shelfcast.pipeline.supply.network import transfers
from shelfcast.pipeline.supply.network.layout import network
from shelfcast.pipeline.supply.orders import purchases, supplier_orders
from shelfcast.pipeline.supply.orders.locating import stock_points
from shelfcast.pipeline.supply.orders.projection import Flows
from shelfcast.pipeline.supply.orders.purchasing import purchasing
from shelfcast.pipeline.supply.orders.replenishment import Replenishment, replenish

_NONE_FOR_KITS = ("lost", "safety_stock", "target")  # what they lack is made up from their parts


def orders(replenishment: Replenishment | None, classes: Classes) -> Iterator[pl.DataFrame]:
    if replenishment is not None:
        abc_class = labels(CLASSES, classes.abc_class[replenishment.points.chief])
        rows = replenishment.figures.with_columns(abc_class=abc_class, value=pl.col("quantity") * pl.col("unit_cost"))
        yield rows.filter(pl.col("quantity") > 0, pl.col("source").is_null())


def stock_targets(replenishment: Replenishment | None) -> Iterator[pl.DataFrame]:
    if replenishment is not None:
        none_for_kits = (pl.when("is_kit").then(0.0).otherwise(each).alias(each) for each in _NONE_FOR_KITS)
        yield replenishment.figures.with_columns(none_for_kits)


def stock_projection(replenishment: Replenishment | None) -> Iterator[pl.DataFrame]:
    if replenishment is not None:
        flows = (pl.Series(name, each) for name, each in replenishment.projection.flows._asdict().items())
        rows = replenishment.points.facts.select(SERIES_KEYS).with_columns(
            *flows, shipped=pl.Series(replenishment.shipped)
        )
        yield rows.with_columns(pl.col("closing_stock").arr.to_list().list.eval(pl.element().fill_nan(None)))


_POINT = SERIES | {"location": Column(pl.String, "The location; null where one stock serves all of the item's")}
_ORDER_COLUMNS = (
    {
        "supplier": Column(pl.String, "From the item file"),
        "order_date": Column(
            pl.Date, "The supplier's first order day after the origin, and not before the stock's date"
        ),
        "arrives": Column(pl.Date, "The expected delivery date: `order_date` plus the mean lead time"),
    }
    | number_columns(
        position="On hand, plus on order, less backorders",
        target="The position needed until the next order arrives, less sales lost before this order arrives",
        quantity="Units to order: `target - (position - late)`, raised to the minimum and whole packs, up to `room`",
        value="The quantity at its unit cost; null without one",
    )
    | {"reason": Column(pl.String, "The calculation, in words")}
    | number_columns(
        late="Units on order that are due too late to count towards the target",
        pack="From the item file",
        unit_cost="From the item file",
    )
    | {"abc_class": Column(pl.String, "The ABC class; that of the largest series, if the stock serves several")}
    | number_columns(room="The largest order that `maximum` and `shelf_life` allow; null without them")
    | number_columns(proposed="The quantity that Shelfcast proposed, before any change by a buyer")
    | {"due": Column(pl.Date, "The delivery date to ask for, by the stated lead time and not the learnt one")}
)
_TARGET_COLUMNS = (
    {"unmet": Column(pl.String, "Whether demand that finds no stock is `lost` or `waits`")}
    | {name: _ORDER_COLUMNS[name] for name in ("order_date", "arrives")}
    | {"until": Column(pl.Date, "When the next review's order would arrive")}
    | number_columns(
        demand="All demand from the stock's date to the day before `until`",
        lost="The part of `demand` that is lost before an order can arrive",
        safety_stock="The buffer in the target. A low service level or shortage cost can make it negative",
    )
    | {name: _ORDER_COLUMNS[name] for name in ("target", "position", "late", "room")}
    | number_columns(quantity="Units to order, or to be sent by transfers; 0 where none are needed")
    | {name: _ORDER_COLUMNS[name] for name in ("reason", "proposed", "due", "supplier", "pack", "unit_cost")}
    | {"next_order_date": Column(pl.Date, "The next order day or review after `order_date`")}
    | {"source": Column(pl.String, "The location that supplies it; null where it is bought")}
    | number_columns(
        on_hand="The stock as counted, plus receipts recorded since",
        on_order="Open orders, and approved orders and transfers",
        to_ship="Units of `on_hand` that are reserved for approved transfers",
        cover_days="Days that `on_hand` lasts at the planned daily sales, including those of the stores it supplies",
    )
)
_FLOW_COLUMNS = number_columns(
    demand="The plan from the stock's date on, with customers' orders, kits and what is `shipped`",
    receipts="Open orders, and what is in `orders` and `transfers`, that arrive in the period",
    later_orders="Units that would arrive from later orders and transfers; for a kit, units assembled",
    lost="Demand that meets an empty shelf; 0 where demand waits",
    closing_stock="The stock at the period's end. Negative for backorders; null before the stock's date",
    shipped="The part of `demand` that goes to other locations",
)

ASSETS = (
    Intermediate("stock_points", "Each stock, with its open orders and its demand.", stock_points, kept=False),
    Intermediate("purchasing", "What each stock's supplier asks, and what buyers chose.", purchasing, kept=False),
    Intermediate("network", "Which stock supplies which, and on what terms.", network, kept=False),
    Intermediate("replenishment", "Each stock's target, order and course.", replenish, kept=False),
    Table(
        name="orders",
        description="What to order now: a row for each stock that is below its target. Empty without a stock file.",
        columns=ORIGIN | _POINT | _ORDER_COLUMNS,
        compute=orders,
    ),
    supplier_orders.TABLE,
    purchases.TABLE,
    Table(
        name="stock_targets",
        description="The calculation of each stock's target, even if it needs no order. Empty without a stock file.",
        columns=ORIGIN | _POINT | _TARGET_COLUMNS,
        compute=stock_targets,
    ),
    transfers.TABLE,  # its check reads `stock_targets`
    Table(
        name="stock_projection",
        description="Each stock in each period, if demand is as planned. Empty without a stock file.",
        columns=ORIGIN | PERIOD | STEP | _POINT | _FLOW_COLUMNS,
        compute=stock_projection,
        packed=(*Flows._fields, "shipped"),
        compact=True,
    ),
)
