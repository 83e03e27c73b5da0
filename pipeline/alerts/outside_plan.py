"""Stock of items that the plan does not know, since the sales do not have them."""

import numpy as np
import polars as pl

from shelfcast.pipeline.alerts.finding import finding
from shelfcast.pipeline.core.spelling import about
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.plan.items import fact_of, is_unlaunched
from shelfcast.pipeline.supply.orders.points import newest_day


def unsold_stock(stock: pl.DataFrame, series: pl.DataFrame, items: pl.DataFrame | None, tree: Tree) -> pl.DataFrame:
    """An item that is only on order, or is yet to launch, is taken to be new."""
    rows = stock.filter(~pl.col("item").is_in(series["item"].implode()))
    if not tree.has_locations:
        rows = rows.with_columns(location=pl.lit(None, pl.String))
    rows = rows.group_by("line", "item", "location", maintain_order=True).agg(
        held=(pl.col("on_hand") - pl.col("backorders")).sum()
    )
    rows = rows.filter(~is_unlaunched(tree, rows, items, newest_day(stock, tree.calendar)))
    cost = pl.lit(fact_of(items, rows, "unit_cost"))
    rows = rows.with_columns(unit_cost=cost, weight=pl.when(cost > 0).then(cost).otherwise(np.median(series["weight"])))
    return finding(
        rows,
        "dead_stock",
        pl.col("held") > 0,
        pl.col("held"),
        pl.format("{} are held, and the sales do not have this item.", about("held")),
        "Sell it off, return it or write it off. If it is new, give its `launch` in the item file.",
        "If it sells under another name, spell it as the sales do.",
    )
