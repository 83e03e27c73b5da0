"""Which receipts speak for which series, and how much each counts."""

from datetime import date

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.plan.items import fact_of

RECEIPT_SCHEMA = pl.Schema(
    dict.fromkeys((*SERIES_KEYS, "supplier"), pl.String())
    | dict.fromkeys(("ordered", "received", "promised"), pl.Date())
    | {"quantity": pl.Float64()}
)
"""Of the source `raw_receipts`."""
DAYS_TAKEN = (pl.col("received") - pl.col("ordered")).dt.total_days()
HALF_LIFE = 365  # days, after which a receipt counts half
POOL = ["supplied_by", "is_stated"]
"""A delay over a stated lead time says nothing of one over the default, so a supplier's items make two pools."""


def supplier_key() -> pl.Expr:
    return pl.col("supplier").str.strip_chars().str.to_lowercase()


def with_suppliers(series: pl.DataFrame, items: pl.DataFrame | None, receipts: pl.DataFrame) -> pl.DataFrame:
    """Adds `supplier`, from the item file or else the item's last receipt, and `supplied_by`, by which it is matched.

    An item whose supplier is not known at all stands for its own.
    """
    last = receipts.drop_nulls(["item", "supplier"]).sort("received", "supplier").unique("item", keep="last")
    seen = pl.col("item").replace_strict(last["item"], last["supplier"], default=None, return_dtype=pl.String)
    series = series.with_columns(supplier=pl.coalesce(pl.lit(fact_of(items, series, "supplier")), seen))
    return series.with_columns(supplied_by=pl.coalesce(supplier_key(), "\0" + pl.col("item")))


def weighed(receipts: pl.DataFrame, series: pl.DataFrame, today: date) -> pl.DataFrame:
    """A row for each receipt and each `POOL` that it counts in, with its `stated_days` and its `weight`.

    `series` is from `with_suppliers`, with `is_stated` and `stated_days`. The parts in which an order's line came share
    a weight of 1, which fades with age.
    """
    usual = series.unique("item", keep="first", maintain_order=True)
    of_item = pl.col("item").replace_strict(usual["item"], usual["supplied_by"], default=None, return_dtype=pl.String)
    rows = receipts.with_columns(supplied_by=pl.coalesce(supplier_key(), of_item))
    for name, keys in (("of_pool", POOL), ("of_item", [*POOL, "item"]), ("of_series", [*POOL, "item", "location"])):
        stated = series.group_by(keys, maintain_order=True).agg(pl.mean("stated_days").alias(name))
        on = [key for key in keys if key in rows]
        rows = rows.join(stated, on=on, how="inner" if name == "of_pool" else "left", maintain_order="left_right")
    # Nothing is stated for an item that is no longer bought there, so its delay is only a last resort.
    is_comparable = pl.col("item").is_null() | pl.col("of_item").is_not_null() | ~pl.col("is_stated")
    rows = rows.filter(is_comparable | ~is_comparable.any().over(POOL))
    line, units = [*POOL, "item", "location", "ordered"], pl.col("quantity").fill_null(1.0)
    age = (pl.lit(today) - pl.col("received")).dt.total_days()
    return rows.with_columns(
        stated_days=pl.coalesce("of_series", "of_item", "of_pool"),
        share=units / units.sum().over(line),
    ).with_columns(weight=pl.col("share") * 0.5 ** (age / HALF_LIFE))
