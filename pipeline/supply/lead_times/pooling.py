"""The mean and variance of each item's delay, from its own receipts and its supplier's.

It is a one-way analysis of variance. A supplier's delays vary between its items and within each, and an item's own mean
counts as far as the first outweighs the noise of the second.
"""

import polars as pl

from shelfcast.pipeline.supply.lead_times.evidence import POOL

EVEN_ORDERS = 2.0  # with this many, the receipts count as much as the stated lead time
_WITHIN_PRIOR, _ITEM_PRIOR = 2.0, 6.0  # degrees of freedom for the variance one level up


def pooled_delays(series: pl.DataFrame, receipts: pl.DataFrame, delay: pl.Expr) -> pl.DataFrame:
    """For each series `delay`, `variance` and `trust`, from 0 to 1. They are null where no receipt counts for it.

    `receipts` are from `weighed`.
    """
    rows = receipts.with_columns(delay=delay.cast(pl.Float64)).drop_nulls("delay")
    items, suppliers = _of_items(rows), _of_suppliers(rows)
    within = items.group_by(POOL).agg(all_squares=pl.sum("squares"), all_freedom=pl.sum("freedom"))
    found = (
        series.select(*POOL, "item")
        .join(suppliers.join(within, on=POOL, how="left"), on=POOL, how="left", maintain_order="left")
        .join(items, on=[*POOL, "item"], how="left", maintain_order="left")
        .with_columns(pl.col("all_squares", "all_freedom", "squares", "freedom", "count", "own").fill_null(0.0))
    )
    total, orders = pl.col("total"), pl.col("orders")
    noise = (pl.col("all_squares") + _WITHIN_PRIOR * total) / (pl.col("all_freedom") + _WITHIN_PRIOR)
    between = (total - noise).clip(0)
    own_share = (between * pl.col("count") / (between * pl.col("count") + noise)).fill_nan(0.0)
    own_noise = (pl.col("squares") + _ITEM_PRIOR * noise) / (pl.col("freedom") + _ITEM_PRIOR)
    return found.select(
        delay=pl.col("mean") + own_share * (pl.col("own") - pl.col("mean")),
        variance=own_noise * (1 + 1 / pl.col("effective")) + (1 - own_share) * between,
        trust=orders**2 / (orders**2 + EVEN_ORDERS**2),
    )


def _of_suppliers(rows: pl.DataFrame) -> pl.DataFrame:
    """The lines of one order travel together, so they are one piece of evidence."""
    order, weight = [*POOL, "ordered"], pl.col("weight")
    rows = rows.with_columns(weight / pl.sum("share").over(order)).with_columns(of_order=weight.sum().over(order))
    effective = weight.sum() ** 2 / (weight * pl.col("of_order")).sum()
    # A single order shows no spread between orders, but it may between its lines.
    total = _squares() / weight.sum() * effective / (effective - 1).clip(1)
    return rows.group_by(POOL).agg(orders=weight.sum(), effective=effective, mean=_mean(), total=total)


def _of_items(rows: pl.DataFrame) -> pl.DataFrame:
    """The parts of a line are no more evidence than one receipt."""
    weight = pl.col("weight")
    count = weight.sum() ** 2 / (weight**2 / pl.col("share")).sum()
    freedom = weight.sum() - (weight**2).sum() / weight.sum()
    return (
        rows.drop_nulls("item")
        .group_by(*POOL, "item")
        .agg(own=_mean(), squares=_squares(), freedom=freedom, count=count)
    )


def _mean() -> pl.Expr:
    return (pl.col("weight") * pl.col("delay")).sum() / pl.sum("weight")


def _squares() -> pl.Expr:
    return (pl.col("weight") * (pl.col("delay") - _mean()) ** 2).sum()
