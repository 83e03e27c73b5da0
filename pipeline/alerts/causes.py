"""One alert for each cause, however many series show it."""

import polars as pl

from shelfcast.pipeline.alerts.finding import ALWAYS_SHOWN, KINDS, shared, sums
from shelfcast.pipeline.alerts.ids import alert_id
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.spelling import counted, number, where

_NAMED = 3
_SILENCES, _SURPLUSES = ["likely_stock_out", "seasonal_or_stopped"], ["dead_stock", "excess_stock"]


def by_cause(found: pl.DataFrame, floor: float) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The alerts that reach the floor, the largest first, and their parts.

    The kinds within an alert often count the same units, so it takes its kind and its figures from the largest alone.
    """
    parts = _with_symptoms_joined(found).sort(-pl.col("stake"), *SERIES_KEYS, "kind")
    ids = {cause: alert_id(cause) for cause in parts["cause"].unique()}
    parts = parts.with_columns(id=pl.col("cause").replace_strict(ids, return_dtype=pl.String), name=_name())
    kinds = parts.group_by("id", "kind", maintain_order=True).agg(*sums(), pl.first("name", "message"), count=pl.len())
    largest = (
        kinds.sort("stake", descending=True, maintain_order=True)
        .with_columns(example=_example())
        .group_by("id", maintain_order=True)
        .agg(
            pl.first("kind", "units", "value", "stake"), pl.max("severity"), pl.col("message", "example").str.join(" ")
        )
    )
    extent = parts.group_by("id").agg(
        *map(shared, (*SERIES_KEYS, "supplier")),
        parts=pl.len(),
        series=pl.struct(SERIES_KEYS).n_unique(),
        names=pl.col("name").unique(maintain_order=True).head(_NAMED).str.join(", "),
    )
    alerts = largest.join(extent, on="id").filter((pl.col("stake") >= floor) | pl.col("kind").is_in(ALWAYS_SHOWN))
    alerts = alerts.with_columns(message=_message()).sort(-pl.col("stake"), *SERIES_KEYS, "kind", "id")
    return alerts, alerts.select("id").join(parts, on="id", maintain_order="left_right")


def _with_symptoms_joined(found: pl.DataFrame) -> pl.DataFrame:
    """Stock piles up where an item has stopped selling."""
    silence = pl.col("cause").filter(pl.col("kind").is_in(_SILENCES)).first().over(SERIES_KEYS)
    return found.with_columns(cause=pl.coalesce(pl.when(pl.col("kind").is_in(_SURPLUSES)).then(silence), "cause"))


def _name() -> pl.Expr:
    """What tells the parts of an alert apart."""
    series = pl.concat_str("item", "location", separator=" at ", ignore_nulls=True)
    return pl.when(pl.col("supplier").is_null()).then(pl.coalesce("location", "item")).otherwise(series)


def _example() -> pl.Expr:
    several = pl.format(" ({}, of which this is the largest)", number("count"))
    return pl.format(
        "{}{}, {}: {}", pl.col("kind").replace(KINDS), where(pl.col("count") > 1, several), "name", "message"
    )


def _message() -> pl.Expr:
    series = pl.col("series")
    opening = (
        pl.when(pl.col("supplier").is_null())
        .then(pl.format("At {}", counted(series, "location")))
        .otherwise(pl.format("{} is late for {}", "supplier", counted(series, "stock")))
    )
    more = where(series > _NAMED, pl.format(" and {} more", number(series - _NAMED)))
    return pl.when(series > 1).then(pl.format("{}: {}{}. {}", opening, "names", more, "example")).otherwise("message")
