"""What orders are measured against and the result tables lack: limits, items' sizes, the budget and the open orders."""

import json
from datetime import date
from typing import NamedTuple

import polars as pl

from shelfcast.app.listed_orders import listed_lines
from shelfcast.app.results import Results
from shelfcast.config import read_config
from shelfcast.pipeline.core.matching import GROUP, GROUPS
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.plan.items import fact_of
from shelfcast.pipeline.supply.orders.points import newest_day
from shelfcast.pipeline.supply.orders.purchasing import LIMITS
from shelfcast.sources.inputs import Inputs
from shelfcast.warehouse import versions

_LIMITS = pl.Schema({"supplier": pl.String()} | dict.fromkeys(LIMITS, pl.Float64()))


class OrderTerms(NamedTuple):
    stock_day: date
    """The day for which the orders were worked out."""
    budget: float | None
    limits: pl.DataFrame
    """By `supplier`: `minimum_value`, `load_weight` and `load_volume`."""
    listed: pl.DataFrame
    """The `listed_lines`."""


def read_terms(results: Results, lines: pl.DataFrame) -> tuple[OrderTerms, pl.DataFrame]:
    """Also gives the lines with their items' `weight`, `volume` and `minimum` order."""
    store, calendar = results.store(), results.source.calendar
    version = versions.required(store, results.source.version)
    inputs = Inputs(results.home, store, read_config(results.home, versions.flags_of(store, version)))
    given = inputs.given
    stock, suppliers, items = (given.source(kind, calendar) for kind in ("stock", "suppliers", "items"))
    terms = OrderTerms(
        calendar.date_of(calendar.length) if stock is None else newest_day(stock, calendar),
        json.loads(version.settings).get("stock", {}).get("budget"),
        _LIMITS.to_frame() if suppliers is None else suppliers.select(_LIMITS.names()),
        listed_lines(given, calendar, lines),
    )
    keys = lines.select(SERIES_KEYS)
    if items is not None and items[GROUP].count() and (series := given.known(inputs.panel).series) is not None:
        groups = series.select("line", "item", GROUPS).unique(["line", "item"], keep="first")
        keys = keys.join(groups, ["line", "item"], "left", maintain_order="left")
    return terms, lines.with_columns(fact_of(items, keys, fact) for fact in ("weight", "volume", "minimum"))
