"""What every kind of alert gives: the keys, the units at stake, and a message that says what to do."""

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS

STALE_DAYS = 7  # by which a count of stock may be behind
FAR_FROM_HISTORY = "far_from_history"
KINDS = {
    FAR_FROM_HISTORY: "Forecast far from the past",
    "stock_out": "Stock-out",
    "overdue_order": "Overdue order",
    "negative_stock": "Negative stock",
    "stale_stock": "Old stock count",
    "stale_sales": "Sales behind the stock",
    "missing_stock": "No stock row",
    "excess_stock": "Excess stock",
    "dead_stock": "Dead stock",
    "likely_stock_out": "No sales lately",
    "seasonal_or_stopped": "Seasonal, or stopped",
    "one_off": "One-off set aside",
    "level_shift": "New level",
    "large_miss": "Large miss",
    "large_move": "Forecast moved",
}
"""With their titles for people, from the most pressing sort to the least."""


def finding(rows: pl.DataFrame, kind: str, applies: pl.Expr, units: pl.Expr, *sentences: pl.Expr | str) -> pl.DataFrame:
    """`rows` has the keys, `unit_cost`, and `weight`: a unit's worth in the ranking. Null sentences are left out."""
    words = (pl.lit(each) if isinstance(each, str) else each for each in sentences)
    return rows.filter(applies).select(
        *SERIES_KEYS,
        kind=pl.lit(kind),
        units=units.cast(pl.Float64),
        value=units * pl.col("unit_cost"),
        stake=units * pl.col("weight"),
        message=pl.concat_str(words, separator=" ", ignore_nulls=True),
    )


def as_one(found: pl.DataFrame, message: str) -> pl.DataFrame:
    """For a fault of a whole file. A key stays where all the rows share it."""
    shared = (pl.when(pl.col(key).n_unique() == 1).then(pl.first(key)).alias(key) for key in SERIES_KEYS)
    value = pl.when(pl.col("value").is_not_null().any()).then(pl.sum("value"))
    whole = found.select(*shared, pl.first("kind"), pl.sum("units"), value, pl.sum("stake"), message=pl.lit(message))
    return whole.head(min(found.height, 1))
