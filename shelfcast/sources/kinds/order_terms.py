"""The terms of an order's row that has only an item and a quantity, so that it can be sent like any other."""

import polars as pl

from shelfcast.pipeline.core.grains import GRAINS
from shelfcast.pipeline.core.matching import matches
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.plan.items import fact_of
from shelfcast.pipeline.supply.orders.points import newest_day
from shelfcast.pipeline.supply.terms import series_terms
from shelfcast.reading.planner.codes import plain_names
from shelfcast.sources.kinds.kind import Known, with_final_codes

_FACTS = ("supplier", "pack", "unit_cost")


def with_terms(rows: pl.DataFrame, known: Known) -> pl.DataFrame:
    """An empty cell takes the item's. A row without dates joins the file's order with its supplier, if it has one."""
    rows = rows.with_columns(pl.lit(None, pl.Int64).alias("days"))
    if rows.height and known.series is not None and known.calendar is not None:
        series, items, grain = known.series, known.source("items"), known.calendar.grain
        settings = known.settings() if known.settings else known.config.for_results
        lead_time = series_terms(settings, grain, series, items=items).stated_lead_time
        days = pl.Series("days", lead_time * GRAINS[grain].days).round().cast(pl.Int64)
        terms = pl.DataFrame([*(fact_of(items, series, name) for name in _FACTS), days])
        pairs = matches(with_final_codes(rows, known).select(SERIES_KEYS), series)
        own = terms[pairs.series].with_columns(at=pl.Series(pairs.row, dtype=pl.Int64)).unique("at", keep="first")
        own = rows.select(at=pl.int_range(pl.len())).join(own, "at", "left", maintain_order="left")
        rows = rows.with_columns(pl.col(name).fill_null(own[name]) for name in terms.columns)
        is_own = plain_names(rows["supplier"]) == plain_names(own["supplier"])  # spelled as in the item file
        rows = rows.with_columns(supplier=pl.when(is_own).then(own["supplier"]).otherwise("supplier"))
    order_date = pl.coalesce("order_date", pl.max("order_date").over("supplier"), today(known))
    return rows.with_columns(order_date=order_date, due=pl.coalesce("due", order_date + pl.duration(days="days"))).drop(
        "days"
    )


def today(known: Known) -> pl.Expr:
    stock = known.source("stock")
    return pl.lit(
        known.first_day_ahead if stock is None or known.calendar is None else newest_day(stock, known.calendar), pl.Date
    )
