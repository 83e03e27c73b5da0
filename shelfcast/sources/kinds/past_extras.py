"""What the lists of customers' orders, one after another, say of extra orders that may have been sold."""

from datetime import date, timedelta

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.history.extras import PAST_EXTRA_SCHEMA

_ORDER = ("item", "location", "customer", "reference", "unnamed_due")
_LATEST = timedelta(days=92)  # after its due date or its last list, up to which an order is looked for
_LAG = timedelta(days=14)  # by which a list may be newer than the sales and the count that it came with


def past_extras(rows: pl.DataFrame, today: date) -> pl.DataFrame:
    """The source of that name, from the stored rows of all lists. `today` is the day after the origin."""
    lists = rows.group_by("load").agg(day=pl.first("listed_on")).sort("load")
    lists = lists.with_columns(next_load=pl.col("load").shift(-1), next_day=pl.col("day").shift(-1))
    shipped = pl.when(pl.col("shipped").is_not_null().any()).then(pl.sum("shipped"))
    orders = (
        rows.filter("extra")
        .with_columns(unnamed_due=pl.when(pl.col("reference").is_null()).then("due"))
        .group_by("load", *_ORDER)
        .agg(pl.min("line", "due"), pl.sum("quantity"), shipped)
        .join(lists, on="load")
    )
    found = pl.concat([_before_any_list(orders), _gone(orders, today)], how="diagonal")
    found = found.filter(pl.col("quantity") > 0, pl.col("first") < today)
    found = found.with_columns(pl.col("last").clip(upper_bound=today - timedelta(days=1)))
    found = found.sort("load", -pl.col("quantity"), *SERIES_KEYS, "due", "first", "is_likely", "is_listed")
    return found.select(PAST_EXTRA_SCHEMA.names())


def _before_any_list(orders: pl.DataFrame) -> pl.DataFrame:
    """An order's first list may say that it was shipped. One that is past due there may be given for the record."""
    due, is_told = pl.col("due"), pl.col("shipped").is_not_null()
    return orders.filter(pl.col("load") == pl.min("load").over(_ORDER), is_told | (due < pl.col("day"))).with_columns(
        quantity=pl.coalesce("shipped", "quantity"),
        first=pl.min_horizontal(due, "day"),
        last=pl.when(is_told).then(pl.min_horizontal(due + _LATEST, "day")).otherwise(due),
        is_likely=is_told,
        is_listed=~is_told,
    )


def _gone(orders: pl.DataFrame, today: date) -> pl.DataFrame:
    """What the next list has less of. The last list's orders are gone once the sales have passed it, and them."""
    later = orders.select(*_ORDER, next_load="load", left="quantity", shipped_by_then="shipped")
    rows = orders.join(later, on=[*_ORDER, "next_load"], how="left", nulls_equal=True)
    due, day, until = pl.col("due"), pl.col("day"), pl.col("next_day").fill_null(today)
    rows = rows.filter(pl.col("next_load").is_not_null() | (pl.max_horizontal(due, day) < today))
    shipped = pl.col("shipped_by_then") - pl.col("shipped").fill_null(0.0)
    return rows.with_columns(
        quantity=pl.min_horizontal(pl.col("quantity") - pl.col("left").fill_null(0.0), shipped),
        first=pl.min_horizontal(due, day),
        last=pl.min_horizontal(
            pl.max_horizontal(until, pl.when(due <= until + _LAG).then(due)), pl.max_horizontal(due, day) + _LATEST
        ),
        is_likely=(due < until) | shipped.is_not_null(),
        is_listed=False,
    )
