"""The orders summed by supplier, whatever set their quantities."""

from collections.abc import Iterator

import polars as pl

from shelfcast.pipeline.core.spelling import counted, number
from shelfcast.pipeline.core.table import ORIGIN, Column, Table, number_columns
from shelfcast.pipeline.supply.orders.purchasing import Purchasing
from shelfcast.pipeline.supply.orders.replenishment import Replenishment

_HAIR = 1e-6
_IS_ORDERED = pl.col("quantity") > 0


def supplier_orders(replenishment: Replenishment | None) -> Iterator[pl.DataFrame]:
    if replenishment is None:
        return
    rows = replenishment.figures.filter(
        pl.col("source").is_null(), pl.max_horizontal("quantity", "own_quantity", "supplier_quantity") > 0
    )
    sums = rows.group_by("supplier").agg(
        pl.min("order_date", "next_order_date"),
        pl.first("minimum_value", "load_weight", "load_volume", "supplier_choice", "approved"),
        *(pl.when(_lacking(each) == 0).then(_total(each)).alias(each) for each in ("weight", "volume")),
        lines=_IS_ORDERED.sum(),
        units=pl.sum("quantity").round(9),
        value=pl.when(_lacking("unit_cost") < _IS_ORDERED.sum().clip(1)).then(_total("unit_cost")),
        unpriced=_lacking("unit_cost"),
        cut=((pl.col("supplier_quantity") - pl.col("budget_quantity")) * pl.col("unit_cost")).sum(),
        changed=(pl.col("quantity") != pl.col("budget_quantity")).sum(),
    )
    yield sums.sort("supplier", nulls_last=True).with_columns(reason=_reason(replenishment.purchasing))


def _total(column: str) -> pl.Expr:
    return (pl.col("quantity") * pl.col(column)).sum().round(9)


def _lacking(column: str) -> pl.Expr:
    return (_IS_ORDERED & pl.col(column).is_null()).sum()


def _money(amount: str | pl.Expr) -> pl.Expr:
    return number((pl.col(amount) if isinstance(amount, str) else amount).round(2))


def _reason(purchasing: Purchasing) -> pl.Expr:
    """Each sentence is null where it does not apply, or lacks a figure."""
    value, has_lines, unpriced = pl.col("value"), pl.col("lines") > 0, pl.col("unpriced")
    limit, spent = pl.lit(purchasing.budget, pl.Float64), pl.sum("value") + purchasing.spent
    taken = (
        pl.format(", of which {} are approved,", _money(pl.lit(purchasing.spent))) if purchasing.spent else pl.lit("")
    )
    loads = pl.max_horizontal(pl.col(each) / pl.col(f"load_{each}") for each in ("weight", "volume"))
    order = pl.concat_str(
        pl.format("The order has {}", counted("lines", "line")),
        pl.format(", worth {}", _money("value")),
        pl.format(", in {} loads", number(loads.round(2))).str.replace("in 1 loads", "in 1 load"),
        pl.lit("."),
        ignore_nulls=True,
    )
    left_out = (
        pl.when(limit.is_null())
        .then(pl.lit("The value leaves"))
        .otherwise(pl.lit("Check it: the value and the budget leave"))
    )
    sentences = (
        pl.col("supplier_choice").replace("", None),
        pl.when(pl.col("cut") > 0).then(pl.format("The budget of {}{} cuts {}.", _money(limit), taken, _money("cut"))),
        pl.when(pl.col("changed") > 0).then(pl.format("A buyer set {}.", counted("changed", "line"))),
        pl.when(has_lines).then(order).otherwise(pl.format("Nothing is ordered before {}.", "next_order_date")),
        pl.when(unpriced > 0).then(pl.format("{} out {} with no unit cost.", left_out, counted(unpriced, "line"))),
        pl.when(
            has_lines, unpriced == 0, value + pl.col("approved").fill_null(0) < pl.col("minimum_value") * (1 - _HAIR)
        ).then(pl.format("Check it: that is under the minimum of {}.", _money("minimum_value"))),
        pl.when(has_lines, spent > limit * (1 + _HAIR)).then(
            pl.format("Check it: all orders come to {}, over the budget of {}.", _money(spent), _money(limit))
        ),
    )
    return pl.concat_str(sentences, separator=" ", ignore_nulls=True)


_COLUMNS = (
    {
        "supplier": Column(pl.String, "From the item file; null for the items without one"),
        "order_date": Column(pl.Date, "As in `orders`; the earliest, where its lines differ"),
        "lines": Column(pl.Int32, "The number of order lines; 0 where the order waits, or was cut to nothing"),
    }
    | number_columns(
        units="The total quantity",
        value="The value of the lines that have a unit cost; null if none has",
        minimum_value="From the suppliers' file",
        weight="The total weight; null if an item has no `weight`",
        volume="The total volume; null if an item has no `volume`",
    )
    | {
        "next_order_date": Column(pl.Date, "The next order day or review after `order_date`"),
        "reason": Column(pl.String, "What the minimum, the loads and the budget did to the order, and why"),
    }
)
TABLE = Table(
    name="supplier_orders",
    description="The proposed orders summed by supplier, including orders that wait for a minimum value.",
    columns=ORIGIN | _COLUMNS,
    compute=supplier_orders,
)
