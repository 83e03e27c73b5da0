"""Customers' orders as demand: which series serves each and when, and how much of the plan it uses up."""

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.matching import at_known_locations, matches
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.supply.requirements.counts import Counts

CUSTOMER_ORDER_SCHEMA = pl.Schema(
    dict.fromkeys(SERIES_KEYS, pl.String())
    | {"quantity": pl.Float64(), "due": pl.Date(), "extra": pl.Boolean(), "listed_on": pl.Date()}
)
"""Of the source `raw_customer_orders`. `listed_on` is the last day on which the order is known to have been open."""
FIRM_SCHEMA = pl.Schema({"series": pl.Int64(), "due": pl.Date(), "quantity": pl.Float64()})
HAIR = 1e-9


def unsold(orders: pl.DataFrame, sold: pl.DataFrame) -> pl.DataFrame:
    """Without the extra orders that are still listed, though the sales show them."""
    shown = sold.filter("is_listed").select("item", "location", "due", extra=True)
    return orders.join(shown, on=shown.columns, how="anti", nulls_equal=True, maintain_order="left")


def placed(orders: pl.DataFrame, plan: Plan, counts: Counts) -> pl.DataFrame:
    """`series, due, quantity, extra`, and `needed`: the due date, or for an overdue order the stock's.

    One that fell due before a count or sales that are newer than its list is taken to have been delivered.
    """
    rows = _shared_out(orders, plan, counts)
    rows = rows.with_columns(today=pl.Series(counts.day[rows["series"].to_numpy()], dtype=pl.Date))
    rows = rows.remove(pl.max_horizontal("due", "listed_on") < pl.col("today"))
    return rows.select(*FIRM_SCHEMA, "extra", needed=pl.max_horizontal("due", "today"))


def used_up(orders: pl.DataFrame, plan: Plan, counts: Counts) -> Floats:
    """Series by step: the units that are both planned and ordered. An order can only use what is left of its period."""
    ordinary = orders.filter(~pl.col("extra"), counts.step_of(orders["due"]) >= 0)
    return np.minimum(counts.by_step(ordinary), plan.plan * counts.left)


def owed_already(firm: pl.DataFrame, counts: Counts) -> Floats:
    """By row: what the stock file counts among its backorders too. Those are taken to be the earliest orders."""
    stock = counts.stock[firm["series"].to_numpy()]
    return (counts.owed[stock] - due_before(firm, stock)).clip(0, firm["quantity"].to_numpy())


def due_before(firm: pl.DataFrame, stock: Ints) -> Floats:
    """By row: the units of the rows that its stock must serve first."""
    rows = firm.with_columns(stock=stock, at=pl.int_range(pl.len()))
    earlier = (pl.col("quantity").cum_sum() - pl.col("quantity")).over("stock", order_by=("due", "at"))
    return rows.select(earlier).to_series().to_numpy()


def _shared_out(orders: pl.DataFrame, plan: Plan, counts: Counts) -> pl.DataFrame:
    """An order without a known location is split among the item's series that have a stock row.

    What a stock owes beyond its own orders must be such orders, so it gets that much. The rest follows the plan.
    """
    pairs = matches(at_known_locations(orders, plan.keys), plan.keys)
    stock, volume = counts.stock[pairs.series], plan.plan.sum(axis=1)[pairs.series]
    parts = orders[pairs.row].with_columns(
        order=pairs.row, series=pairs.series, stock=stock, volume=volume, owed=counts.owed[stock]
    )
    parts = parts.with_columns(is_counted=counts.is_counted[pairs.series])
    parts = parts.filter(pl.col("is_counted") | ~pl.col("is_counted").any().over("order"))
    quantity, is_split = pl.col("quantity"), pl.len().over("order") > 1
    parts = parts.with_columns(
        is_split=is_split, planned=_shares("volume", "order"), each=_shares("volume", "order", "stock")
    )
    unlisted = (pl.col("owed") - quantity.filter(~pl.col("is_split")).sum().over("stock")).clip(0) * pl.col("each")
    parts = parts.with_columns(
        unlisted=unlisted, to_split=(quantity * pl.col("planned")).sum().over("item", "is_split")
    )
    owed_share = pl.min_horizontal(pl.sum("unlisted").over("order") / pl.col("to_split"), 1.0)
    share = owed_share * _shares("unlisted", "order") + (1 - owed_share) * pl.col("planned")
    return parts.with_columns(pl.when("is_split").then(quantity * share).otherwise(quantity).alias("quantity"))


def _shares(weight: str, *within: str) -> pl.Expr:
    """Equal ones, where all weights are 0."""
    total = pl.sum(weight).over(within)
    return pl.when(total > 0).then(pl.col(weight) / total).otherwise(1 / pl.len().over(within))
