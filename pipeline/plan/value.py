"""The plan in money. A sum covers the series that have a price or a cost, and counts the units that it leaves out."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import LEVEL, ORIGIN, PERIOD, SERIES, STEP, Table, node_rows, number_columns
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.plan.items import fact_of
from shelfcast.pipeline.plan.prices import selling_prices
from shelfcast.pipeline.plan.tables import plan_tree

MONEY = ("revenue", "cost", "margin")
LEFT_OUT = ("units_without_price", "units_without_cost")
FIGURES = ("units", *MONEY, *LEFT_OUT)


def plan_value(plan: Plan, selling_prices: Floats | None, raw_items: pl.DataFrame | None) -> Iterator[pl.DataFrame]:
    if selling_prices is None:
        return
    tree, units = plan_tree(plan), plan.plan[:, : selling_prices.shape[1]]
    unit_cost = fact_of(raw_items, plan.keys, "unit_cost").to_numpy()[:, None]
    unit_cost = np.where(unit_cost > 0, unit_cost, np.nan)  # exports write 0 where no cost was entered
    revenue, cost = units * selling_prices, units * unit_cost
    figures = (units, revenue, cost, revenue - cost, units * np.isnan(revenue), units * np.isnan(cost))
    sums = {name: _known_sums(tree, each) for name, each in zip(FIGURES, figures, strict=True)}
    yield node_rows(tree, np.arange(len(tree)), **sums)


def _known_sums(tree: Tree, values: Floats) -> pl.Series:
    """For each node and step. Null where none of its series has a value."""
    is_known = ~np.isnan(values)
    sums = np.where(tree.add_up(is_known * 1.0) > 0, tree.add_up(np.where(is_known, values, 0.0)), np.nan)
    return pl.Series(sums.ravel(), nan_to_null=True).reshape(sums.shape)


_COLUMNS = number_columns(
    units="The plan, as in `demand_plan`",
    revenue="Units times price, over the series that have a price; null if none has",
    cost="Units times `unit_cost`, over the series that have one; null if none has",
    margin="Revenue less cost, over the series that have both; null if none has",
    units_without_price="The units that `revenue` and `margin` leave out for want of a price",
    units_without_cost="The units that `cost` and `margin` leave out for want of a unit cost",
)
ASSETS = (
    Intermediate("selling_prices", "Each series' price in each period of the horizon.", selling_prices),
    Table(
        name="plan_value",
        description="The plan's revenue, cost and margin, which add up at every level. Empty without a price.",
        columns=ORIGIN | PERIOD | STEP | LEVEL | SERIES | _COLUMNS,
        compute=plan_value,
        packed=FIGURES,
    ),
)
