"""What each stock's supplier asks of an order, what all orders together may cost, and what buyers have chosen."""

from dataclasses import dataclass
from typing import Annotated

import polars as pl

from shelfcast.pipeline.core.settings import CostSettings, Settings
from shelfcast.pipeline.core.settings.stock import SupplierTerms
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.plan.items import COSTS, fact_of
from shelfcast.pipeline.supply.orders.choices import choices_of
from shelfcast.pipeline.supply.orders.points import StockPoints
from shelfcast.pipeline.supply.orders.purchases import approved_since

LIMITS = ("minimum_value", "load_weight", "load_volume")
_LIMIT_SCHEMA = pl.Schema({"supplier": pl.String()} | dict.fromkeys(LIMITS, pl.Float64()))
"""Of the source `raw_suppliers`, whose names are spelled as in the item files."""
_CALENDAR_SCHEMA = pl.Schema(dict.fromkeys(("supplier", "order_days", "closed"), pl.String()))


@dataclass(frozen=True)
class Purchasing:
    terms: pl.DataFrame
    """By stock point: `supplier`, `order_days`, `closed`, the `LIMITS`, the value `approved` with that supplier for
    today's orders, and the item's own `COSTS`. One that has a source has no supplier, and its route's order days."""
    choices: pl.DataFrame
    budget: float | None = None
    spent: float = 0.0
    """The part of the budget that approved orders have taken."""
    holding_rate: float = CostSettings().holding_rate

    @classmethod
    def free(cls, points: StockPoints) -> "Purchasing":
        """With no supplier's terms, and no budget."""
        return cls(_terms(points, None, None, ()).with_columns(approved=None), choices_of(None, points.facts))


def purchasing(
    stock_points: StockPoints | None,
    raw_items: pl.DataFrame | None,
    raw_suppliers: pl.DataFrame | None,
    raw_purchase_orders: pl.DataFrame | None,
    settings: Annotated[Settings, Only("stock.supplier_terms", "stock.budget", "costs.holding_rate")],
) -> Purchasing | None:
    if stock_points is None or not len(stock_points):
        return None
    terms = _terms(stock_points, raw_items, raw_suppliers, settings.stock.supplier_terms)
    approved = approved_since(raw_purchase_orders, stock_points.order_date.max().item())
    return Purchasing(
        terms.join(approved, "supplier", "left", maintain_order="left"),
        choices_of(raw_purchase_orders, stock_points.facts),
        settings.stock.budget,
        float(approved["approved"].sum()),
        settings.costs.holding_rate,
    )


def _terms(
    points: StockPoints,
    items: pl.DataFrame | None,
    limits: pl.DataFrame | None,
    timed: tuple[SupplierTerms, ...],
) -> pl.DataFrame:
    calendars = [(each.supplier, each.order_days, each.closed) for each in timed]
    is_bought = pl.lit(points.facts["source"].is_null())
    terms = points.facts.select(
        pl.when(is_bought).then("supplier"), *(fact_of(items, points.keys, each) for each in COSTS)
    )
    terms = terms.join(
        pl.DataFrame(calendars, _CALENDAR_SCHEMA, orient="row"), "supplier", "left", maintain_order="left"
    )
    terms = terms.with_columns(pl.when(is_bought).then("order_days").otherwise(points.routes["order_days"]))
    limits = _LIMIT_SCHEMA.to_frame() if limits is None else limits.select(_LIMIT_SCHEMA.names())
    return terms.join(limits, "supplier", "left", maintain_order="left")
