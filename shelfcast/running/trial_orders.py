"""A trial's orders and transfers. The order rule runs again only on the stocks whose orders can differ.

Those are the stocks whose own inputs differ, the other stocks of their items, and all that go into one order with
any of these. Where something ties all stocks together, such as a budget, the rule runs on all of them.
"""

from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.pipeline.forecast.uncertainty.model import Uncertainty
from shelfcast.pipeline.stages import INTERMEDIATES, TABLES
from shelfcast.running.order_inputs import OrderInputs

_RULE = INTERMEDIATES["replenishment"]
_COLUMNS = {
    "orders": (*SERIES_KEYS, "supplier", "quantity", "unit_cost"),
    "transfers": (*SERIES_KEYS, "source", "quantity", "unit_cost"),
}


@dataclass(frozen=True)
class TrialOrders:
    tables: dict[str, pl.DataFrame]
    """The keys, `quantity` and `unit_cost` of `orders` and of `transfers`."""
    inputs: OrderInputs | None
    """None without stock."""
    sized: int
    """The number of stocks that the rule ran on."""

    @classmethod
    def of(cls, evaluation: Evaluation, earlier: "TrialOrders | None" = None) -> "TrialOrders":
        """`earlier` are those of the same sales and settings, with other inputs from the planner."""
        if evaluation["purchasing"] is None:
            return cls(_tables(None, evaluation), None, 0)
        inputs = OrderInputs(**evaluation.arguments(_RULE))
        if not (earlier and earlier.inputs) or (items := _items_to_size(earlier.inputs, inputs)) is None:
            return cls(_tables(inputs, evaluation), inputs, len(inputs.stock_points))
        rows = np.flatnonzero(_of_items(inputs, items))
        made = _tables(inputs.take(rows) if len(rows) else None, evaluation)
        kept = {name: each.remove(pl.col("item").is_in(items.implode())) for name, each in earlier.tables.items()}
        return cls({name: pl.concat([kept[name], made[name]]) for name in made}, inputs, len(rows))


def _tables(inputs: OrderInputs | None, evaluation: Evaluation) -> dict[str, pl.DataFrame]:
    made = inputs and _RULE.compute(**{name: getattr(inputs, name) for name in _RULE.parameters})
    found = {}
    for name, columns in _COLUMNS.items():
        table = TABLES[name]
        given = {each: made if each == _RULE.name else evaluation[each] for each in table.parameters}
        found[name] = table.unpack(map(table.typed, table.compute(**given)), evaluation["tree"]).select(columns)
    return found


def _items_to_size(before: OrderInputs, after: OrderInputs) -> pl.Series | None:
    """None if it takes all stocks."""
    if before.tiers != after.tiers or before.horizon != after.horizon:
        return None
    if not _differs_in_lifts_alone(before.uncertainty, after.uncertainty):
        return None
    both = pl.concat([before.stocks, after.stocks])
    items = _tied_to(both.filter(pl.col("digest").is_unique())["item"], both)
    if items.is_empty():
        return items if before.purchasing.spent == after.purchasing.spent else None
    if after.purchasing.budget is not None or after.terms.measure == "overall_fill_rate":
        return None
    if after.network and after.network.tier[_of_items(after, items)].max(initial=0) != after.tiers:
        deepest = after.stocks["item"].tail(1)  # the rule takes a round for each tier that any stock has
        items = _tied_to(pl.concat([items, deepest]), both)
    is_sized = _of_items(after, items)
    has_same_median = after.stock_points.facts["unit_cost"].filter(is_sized).median() == after.median_cost
    return items if has_same_median or not after.borrows_cost[is_sized].any() else None


def _tied_to(items: pl.Series, stocks: pl.DataFrame) -> pl.Series:
    """An item may have a supplier for each location, so one supplier can lead to another."""
    items = items.unique()
    while True:
        suppliers = stocks.filter(pl.col("item").is_in(items.implode()))["supplier"].drop_nulls()
        more = pl.concat([items, stocks.filter(pl.col("supplier").is_in(suppliers.implode()))["item"]]).unique()
        if len(more) == len(items):
            return items
        items = more


def _of_items(inputs: OrderInputs, items: pl.Series) -> Bools:
    return inputs.stocks["item"].is_in(items.implode()).to_numpy()


def _differs_in_lifts_alone(before: Uncertainty, after: Uncertainty) -> bool:
    """A stock's digest covers its own lifts."""
    return before is after or _same(replace(before, lifted=None), replace(after, lifted=None))


def _same(one: Any, other: Any) -> bool:
    if is_dataclass(one):
        return all(_same(getattr(one, each.name), getattr(other, each.name)) for each in fields(one))
    if isinstance(one, tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    return np.array_equal(one, other, equal_nan=True) if isinstance(one, np.ndarray) else bool(one == other)
