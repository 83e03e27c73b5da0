"""Where a network holds each item: the rows that the stock points are made from."""

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.matching import NO_ROW, narrowest
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.supply.network.routes import Routes, routes_of, summed_up


def routes_with_stock(
    keys: pl.DataFrame, stock: pl.DataFrame, locations: pl.DataFrame | None, items: pl.DataFrame | None
) -> Routes:
    """A location that holds an item which it neither sells nor passes on can still give it away."""
    if locations is None:
        return routes_of(keys, None, None)
    held = stock.filter(pl.col("location").is_in(locations["location"].implode()), pl.col("on_hand") > 0)
    held = held.select("item", "location").unique(maintain_order=True).join(keys, ["item", "location"], "anti")
    alike = keys.unique("item", keep="first", maintain_order=True).drop("location")
    further = alike.join(held, "item").select(keys.columns).sort(SERIES_KEYS)
    return routes_of(pl.concat([keys, further]), locations, items)


def chiefs_of(routes: Routes, volume: Floats) -> Ints:
    """For each row, itself if it is a series of the plan, and otherwise its item's largest."""
    rows = routes.keys.select("line", "item", row=pl.int_range(pl.len()))
    rows = rows.with_columns(volume=np.pad(volume, (0, rows.height - len(volume)), constant_values=-np.inf))
    largest = pl.col("row").get(pl.col("volume").arg_max()).over("line", "item")
    return rows.select(pl.when(pl.col("row") < len(volume)).then("row").otherwise(largest)).to_series().to_numpy()


def with_uncounted_sources(stock: pl.DataFrame, routes: Routes, launched: pl.Series) -> pl.DataFrame:
    """A source with no row, above a location with one, gets one. It `is_counted` unless the item is `launched`."""
    stock, row = stock.with_columns(is_counted=True), narrowest(stock, routes.keys)
    is_placed = np.append(stock["location"].is_not_null().to_numpy(), False)[row]
    lacking = routes.keys.filter((row == NO_ROW) & (summed_up(routes.source, 1.0 * is_placed) > 0))
    added = lacking.select(SERIES_KEYS).with_columns(on_hand=0.0, on_order=0.0, backorders=0.0)
    added = added.with_columns(is_counted=~pl.col("item").is_in(launched.implode()))
    return pl.concat([stock, added.with_columns(date=pl.lit(stock["date"].max(), pl.Date))], how="diagonal")


def served_from(source: Ints, point: Ints) -> Ints:
    """A row with no point is served by the nearest one above it, as by a central stock."""
    at = np.arange(len(source))
    while (rising := (point[at] == NO_ROW) & (source[at] != NO_ROW)).any():
        at[rising] = source[at[rising]]
    return point[at]
