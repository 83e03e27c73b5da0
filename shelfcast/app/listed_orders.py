"""The orders that only the user's own list of open orders has. They count as on order, but were not approved here."""

import polars as pl

from shelfcast.app.paging import search_text
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.supply.orders.ledger import HAIR
from shelfcast.pipeline.supply.orders.on_order import OPEN_ORDER_SCHEMA
from shelfcast.pipeline.supply.orders.purchases import PURCHASE_SCHEMA, Purchases
from shelfcast.sources.given import Given

_FACTS = ("line", "supplier", "source", "unit_cost")


def listed_lines(given: Given, calendar: Calendar, stocks: pl.DataFrame) -> pl.DataFrame:
    """Each takes its supplier or source, and its cost, from its item's stock. `listed` is its order's id."""
    listed, approved = (given.source(kind, calendar) for kind in ("open_orders", "purchase_orders"))
    listed = OPEN_ORDER_SCHEMA.to_frame() if listed is None else listed
    approved = PURCHASE_SCHEMA.to_frame() if approved is None else approved
    matched = approved.filter(pl.col("listed") > 0, ~pl.col("is_in_count"))
    matched = matched.with_columns(quantity="listed", reference="listed_as")
    lines = Purchases.of(None)._replace(ended=matched).taken_from(listed).filter(pl.col("quantity") > HAIR).drop("line")
    # An order for a location that has no stock of its own is a purchase for the item.
    stocks = stocks.filter(~pl.col("is_surplus"), pl.col("item").is_in(lines["item"].implode()))
    stocks = stocks.sort(pl.col("source").is_not_null(), maintain_order=True).select("item", "location", *_FACTS)
    here, anywhere = stocks.unique(["item", "location"], keep="first"), stocks.unique("item", keep="first")
    own = lines.join(here, ["item", "location"], nulls_equal=True)
    others = lines.join(here, ["item", "location"], "anti", nulls_equal=True)
    lines = pl.concat([own, others.join(anywhere.drop("location"), "item", "left")])
    return lines.sort("item", "location", "due", "quantity").with_columns(
        search_text("item", "line", "location"),
        listed=pl.struct("reference", "supplier", "source").hash().cast(pl.String),
        outstanding="quantity",
        value=pl.col("quantity") * pl.col("unit_cost"),
    )


def listed_orders(lines: pl.DataFrame) -> pl.DataFrame:
    """A row for each reference and sender, with those columns of `Orders.approved` that a list can fill."""
    orders = lines.group_by("listed").agg(
        pl.first("reference", "supplier", "source"),
        pl.sum("quantity", "outstanding"),
        pl.min("due"),
        location=pl.when(pl.col("location").n_unique() == 1).then(pl.first("location")),
        lines=pl.len(),
        value=pl.when(pl.col("value").count() > 0).then(pl.sum("value")),
        search=pl.col("search").str.join("\n"),
    )
    return orders.with_columns(
        search_text("reference", "supplier", "source", "search"), status=pl.lit("listed"), is_open=True
    )
