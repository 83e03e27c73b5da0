"""What every kind of alert gives: the keys, the units at stake, and a message that says what to do."""

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS

STALE_DAYS = 7  # by which a count of stock may be behind
FAR_FROM_HISTORY = "far_from_history"
KINDS = {
    FAR_FROM_HISTORY: "Forecast far from the past",
    "stock_out": "Stock-out",
    "short_source": "Warehouse short",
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
ALWAYS_SHOWN = (FAR_FROM_HISTORY, "stale_stock", "stale_sales", "missing_stock")
"""They put the orders in doubt, so no floor holds for them."""


def finding(
    rows: pl.DataFrame,
    kind: str,
    applies: pl.Expr,
    units: pl.Expr,
    *sentences: pl.Expr | str,
    cause: pl.Expr | None = None,
    periods: pl.Expr | int = 1,
) -> pl.DataFrame:
    """`rows` has the keys, `unit_cost`, and `weight`: a unit's worth in the ranking. Null sentences are left out.

    Findings with the same `cause` make one alert; by default, those of one kind and item. Where the units grow merely
    because time passes, `periods` counts it. `rows` may name a `late_supplier`, who is then the cause.
    """
    words = (pl.lit(each) if isinstance(each, str) else each for each in sentences)
    return rows.filter(applies).select(
        *SERIES_KEYS,
        kind=pl.lit(kind),
        units=units.cast(pl.Float64),
        value=units * pl.col("unit_cost"),
        stake=units * pl.col("weight"),
        message=pl.concat_str(words, separator=" ", ignore_nulls=True),
        cause=of_item(kind) if cause is None else cause,
        severity=(units / periods).cast(pl.Float64),
        supplier=pl.col("late_supplier") if "late_supplier" in rows else pl.lit(None, pl.String),
    )


def cause_of(*marks: pl.Expr | str) -> pl.Expr:
    """An alert's id is a hash of it, so a change here ends the dismissals that users have stored."""
    parts = (pl.lit(each) if isinstance(each, str) else each.cast(pl.String).fill_null("") for each in marks)
    return pl.concat_str(parts, separator="\0")


def of_item(*marks: pl.Expr | str) -> pl.Expr:
    return cause_of(pl.col("line"), pl.col("item"), *marks)


def shared(column: str) -> pl.Expr:
    """The value, where all the rows have the same."""
    return pl.when(pl.col(column).n_unique() == 1).then(pl.first(column)).alias(column)


def sums() -> list[pl.Expr]:
    value = pl.when(pl.col("value").is_not_null().any()).then(pl.sum("value"))
    return [pl.sum("units"), value, pl.sum("stake"), pl.sum("severity")]


def as_one(found: pl.DataFrame, message: str) -> pl.DataFrame:
    """For a fault of a whole file. A key stays where all the rows share it."""
    keys = map(shared, (*SERIES_KEYS, "supplier"))
    whole = found.select(*keys, pl.first("kind"), *sums(), message=pl.lit(message), cause=pl.first("kind"))
    return whole.select(found.columns).head(min(found.height, 1))
