"""The terms of an order's row that has only an item and a quantity, so that it can be sent like any other."""

import numpy as np
import polars as pl

from shelfcast.pipeline.core.grains import GRAINS
from shelfcast.pipeline.core.matching import matches
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.plan.items import fact_of
from shelfcast.pipeline.supply.network.routes import routes_of
from shelfcast.pipeline.supply.orders.points import newest_day
from shelfcast.pipeline.supply.terms import series_terms
from shelfcast.reading.language.location_fields import SAYS_DIRECT
from shelfcast.reading.planner.codes import plain_names
from shelfcast.sources.kinds.kind import Known, with_final_codes
from shelfcast.sources.kinds.location_rows import spelled

_FACTS = ("supplier", "pack", "unit_cost")


def with_sources(rows: pl.DataFrame, known: Known) -> pl.DataFrame:
    """A row that names neither a supplier nor a source is a transfer, if its stock has an `own_source`."""
    if not len(known.places):
        return rows.with_columns(own_source=pl.lit(None, pl.String))
    keys = with_final_codes(rows, known).select(SERIES_KEYS)
    routes = routes_of(keys.unique(maintain_order=True), known.locations, known.items)
    sources = routes.keys.with_columns(own=routes.keys["location"].extend_constant(None, 1).gather(routes.source))
    own = keys.join(sources, SERIES_KEYS, "left", nulls_equal=True, maintain_order="left")["own"]
    source, supplier = (spelled(rows[each], known.places, known.places) for each in ("source", "supplier"))
    is_place, is_direct = (each.is_in(known.places.implode()) for each in (supplier, source))
    is_direct = ~is_direct & plain_names(source).is_in(plain_names(pl.Series(SAYS_DIRECT)).implode())
    named = pl.coalesce(source, pl.when(is_place).then(supplier).when(supplier.is_null()).then(own))
    rows = rows.with_columns(source=pl.when(~is_direct.fill_null(False)).then(named), own_source=own)
    return rows.with_columns(pl.when(pl.col("source").is_null()).then("supplier"))


def with_terms(rows: pl.DataFrame, known: Known) -> pl.DataFrame:
    """An empty cell takes the item's. A row without dates joins the file's order with its supplier, if it has one."""
    rows = rows.with_columns(pl.lit(None, pl.Int64).alias("days"))
    if rows.height and known.series is not None and known.calendar is not None:
        keys, items, grain = _places(rows, known.series, known), known.source("items"), known.calendar.grain
        settings = known.settings() if known.settings else known.config.for_results
        timing = series_terms(settings, grain, keys, items=items)
        lead_time = timing.stated_lead_time
        if known.locations is not None and rows["source"].count():
            routes = keys.select("location").join(known.locations, "location", "left", maintain_order="left")
            moved = timing.with_timing(routes["lead_time"], routes["review_period"], grain).stated_lead_time
            lead_time = np.where(rows["source"].is_not_null() & rows["own_source"].is_not_null(), moved, lead_time)
        days = pl.Series("days", lead_time * GRAINS[grain].days).round().cast(pl.Int64)
        own = pl.DataFrame([*(fact_of(items, keys, name) for name in _FACTS), days])
        own = own.with_columns(pl.when(rows["source"].is_null()).then("supplier"))
        rows = rows.with_columns(pl.col(name).fill_null(own[name]) for name in own.columns)
        is_own = plain_names(rows["supplier"]) == plain_names(own["supplier"])  # spelled as in the item file
        rows = rows.with_columns(supplier=pl.when(is_own).then(own["supplier"]).otherwise("supplier"))
    order_date = pl.coalesce("order_date", pl.max("order_date").over("supplier", "source"), today(known))
    return rows.with_columns(order_date=order_date, due=pl.coalesce("due", order_date + pl.duration(days="days"))).drop(
        "days"
    )


def _places(rows: pl.DataFrame, series: pl.DataFrame, known: Known) -> pl.DataFrame:
    """The keys and groups by which each row takes its terms: its first series', at its own location if it has one."""
    pairs = matches(known.as_sold(rows).select(SERIES_KEYS), series)
    first = series[pairs.series].with_columns(at=pl.Series(pairs.row, dtype=pl.Int64)).unique("at", keep="first")
    keys = rows.select(at=pl.int_range(pl.len())).join(first, "at", "left", maintain_order="left").drop("at")
    return keys.with_columns(location=pl.coalesce(rows["location"], "location"))


def today(known: Known) -> pl.Expr:
    stock = known.source("stock")
    return pl.lit(
        known.first_day_ahead if stock is None or known.calendar is None else newest_day(stock, known.calendar), pl.Date
    )
