"""Approved orders, as the stock's position sees them: units on their way, and units that have come."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.table import ORIGIN, Column, Table, number_columns, text_columns

CHOICE = "set"
"""The status of a row that is a buyer's quantity, and no order yet."""
PURCHASE_SCHEMA = pl.Schema(
    dict.fromkeys(("reference", "supplier", "source", *SERIES_KEYS, "status", "listed_as", "decided_by"), pl.String())
    | {"position": pl.Int32(), "decided_at": pl.Datetime("us"), "is_in_count": pl.Boolean()}
    | dict.fromkeys(("order_date", "due", "until", "received_on"), pl.Date())
    | dict.fromkeys(("proposed", "quantity", "pack", "unit_cost", "listed", "most"), pl.Float64())
    | dict.fromkeys(("outstanding", "uncounted", "unshipped", "cancelled"), pl.Float64())
)
"""Of the source `raw_purchase_orders`: the ledger's lines and choices."""
_ORDER = (*SERIES_KEYS, "quantity", "due", "reference", "source")
_VALUE = (pl.col("quantity") - pl.col("cancelled")).clip(0) * pl.col("unit_cost")


class Purchases(NamedTuple):
    """Each has the columns of the open orders, and the `source` of a transfer."""

    approved: pl.DataFrame
    """Neither the list nor the count has them, so they come on top of both."""
    in_count: pl.DataFrame
    """They are part of what the stock file has on order."""
    ended: pl.DataFrame
    """A list or a count still has them, though they were since cancelled or received. The reference is the list's."""
    uncounted: pl.DataFrame
    """They were received since the last count was loaded; on the day `due`, if that was given."""
    unshipped: pl.DataFrame
    """Transfers that the latest count of their source still has, at that `location` and `due` on their ship date."""

    @classmethod
    def of(cls, rows: pl.DataFrame | None) -> "Purchases":
        lines = (PURCHASE_SCHEMA.to_frame() if rows is None else rows).filter(pl.col("status") != CHOICE)

        def part(units: pl.Expr, applies: pl.Expr, **others: str) -> pl.DataFrame:
            return lines.filter(applies, units > 0).with_columns(quantity=units, **others).select(_ORDER)

        outstanding, is_listed = pl.col("outstanding"), pl.col("listed").is_not_null()
        return cls(
            part(outstanding, ~is_listed),
            part(outstanding, is_listed & pl.col("is_in_count")),
            part(pl.col("listed") - outstanding, is_listed, reference="listed_as"),
            part(pl.col("uncounted"), pl.lit(True), due="received_on"),
            part(pl.col("unshipped"), pl.lit(True), location="source", due="order_date"),
        )

    def taken_from(self, listed: pl.DataFrame) -> pl.DataFrame:
        """The open orders without what has `ended`."""
        if listed.is_empty() or self.ended.is_empty():
            return listed
        same = ["item", "reference"]
        ended = self.ended.group_by(*same, at=pl.col("location")).agg(ended=pl.sum("quantity"))
        for keys in ([*same, "location"], same):  # an order for a central stock may be listed under any warehouse
            own = (
                ended.filter(pl.col("at").is_null() == (keys is same)).rename({"at": "location"}).select(*keys, "ended")
            )
            rows = listed.join(own, on=keys, how="left", nulls_equal=True, maintain_order="left")
            left = (pl.col("quantity").cum_sum().over(keys) - pl.col("ended").fill_null(0)).clip(0)
            listed = rows.with_columns(quantity=pl.min_horizontal("quantity", left)).drop("ended")
        return listed


def approved_since(rows: pl.DataFrame | None, day: date) -> pl.DataFrame:
    """By supplier: the value that is `approved` for that order day or a later one. Transfers cost nothing."""
    lines = (PURCHASE_SCHEMA.to_frame() if rows is None else rows).filter(
        pl.col("quantity") > pl.col("cancelled"), pl.col("source").is_null(), pl.col("order_date") >= day
    )
    return lines.group_by("supplier", maintain_order=True).agg(approved=_VALUE.sum())


def purchase_orders(raw_purchase_orders: pl.DataFrame | None) -> Iterator[pl.DataFrame]:
    if raw_purchase_orders is not None:
        lines = raw_purchase_orders.filter(pl.col("status") != CHOICE)
        yield lines.with_columns(value=_VALUE, author="decided_by")


TABLE = Table(
    name="purchase_orders",
    description="A row for each line of the orders and transfers that people have approved, and what has become of it.",
    columns=ORIGIN
    | text_columns(
        reference="Such as `PO-000012`, or `TO-000013` for a transfer",
        supplier="From the item file; null for a transfer",
        source="The location that ships a transfer; null for a purchase",
        line="The product line",
        item="The item",
        location="The location; null where one stock serves all of the item's",
        status="`approved`; `confirmed`, once a later file has it on order; `received`; or `cancelled`",
    )
    | number_columns(
        proposed="What the rule proposed",
        quantity="What was approved",
        value="The approved units less cancelled ones, at their unit cost",
    )
    | {
        "order_date": Column(pl.Date, "As in `orders`; a transfer's `ship_date`"),
        "due": Column(pl.Date, "As in `orders`, or as the latest list of open orders has it"),
        "author": Column(pl.String, "Who approved it"),
        "decided_at": Column(pl.Datetime, "When, in UTC"),
    }
    | number_columns(
        outstanding="What is still to come", pack="The pack size at approval", unit_cost="The unit cost at approval"
    )
    | number_columns(unshipped="Units of a transfer that are still included in its source's latest count"),
    compute=purchase_orders,
)
