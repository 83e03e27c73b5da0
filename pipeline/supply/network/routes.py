"""Which location supplies each series, up to the one that buys it."""

from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import sum_by
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.matching import NO_ROW
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.pipeline.plan.items import fact_of


class Routes(NamedTuple):
    keys: pl.DataFrame
    """Those that were given, and then one row for each item at each further location that it passes through."""
    source: Ints
    """The row that supplies each; `NO_ROW` where a supplier does."""


def routes_of(keys: pl.DataFrame, locations: pl.DataFrame | None, items: pl.DataFrame | None) -> Routes:
    """Raises an error that names a cycle."""
    if locations is None:
        return Routes(keys, np.full(keys.height, NO_ROW))
    every, wanted, added = keys.clear(), list[pl.DataFrame](), keys
    while added.height:
        every = pl.concat([every, added])
        wanted.append(added.with_columns(location=_sources(added, locations, items)))
        added = wanted[-1].drop_nulls("location").unique(SERIES_KEYS, keep="first", maintain_order=True)
        added = added.join(every, SERIES_KEYS, "anti", maintain_order="left")
    rows = every.select(SERIES_KEYS).with_columns(row=pl.int_range(pl.len()))
    found = pl.concat([keys.clear(), *wanted]).join(rows, SERIES_KEYS, "left", maintain_order="left")
    routes = Routes(every, found["row"].fill_null(NO_ROW).to_numpy(writable=True))
    _refuse_cycles(routes, locations.height)
    return routes


def tiers_of(source: Ints) -> Ints:
    """0 for one that supplies no other, and otherwise one more than the highest that it supplies."""
    tiers, below = np.zeros(len(source), dtype=np.int64), np.flatnonzero(source != NO_ROW)
    while len(below):
        np.maximum.at(tiers, source[below], tiers[below] + 1)
        above = np.unique(source[below])
        below = above[source[above] != NO_ROW]
    return tiers


def buyers_of(source: Ints) -> Ints:
    """The row at the top of each one's route."""
    top = np.arange(len(source))
    while (has_source := source[top] != NO_ROW).any():
        top[has_source] = source[top[has_source]]
    return top


def summed_up(source: Ints, values: Floats) -> Floats:
    """Each row's own, with those of all that it supplies, over any number of tiers."""
    if not (has_source := source != NO_ROW).any():
        return values
    sums, tiers = values.astype(np.float64), tiers_of(source)
    for tier in range(tiers.max()):
        rows = has_source & (tiers == tier)
        sums += sum_by(sums[rows], source[rows], len(source))
    return sums


def _sources(keys: pl.DataFrame, locations: pl.DataFrame, items: pl.DataFrame | None) -> pl.Series:
    """A source that an item has for all its locations does not hold at that source, nor at those above it."""
    usual = dict(locations.select("location", "source").rows())
    source = pl.col("location").replace_strict(usual, default=None, return_dtype=pl.String)
    if items is not None and items["source"].count():
        is_placed = pl.col("location").is_not_null()
        own, general = (fact_of(items.filter(each), keys, "source") for each in (is_placed, ~is_placed))
        above = {name: _route(name, usual) for name in general.drop_nulls().unique()}
        route = general.replace_strict(above, default=None, return_dtype=pl.List(pl.String))
        source = pl.coalesce(own, pl.when(~pl.lit(route).list.contains(pl.col("location"))).then(general), source)
    is_known = source.is_in(list(usual)) & pl.col("location").is_not_null()
    return keys.select(pl.when(is_known).then(source)).to_series()


def _route(location: str | None, sources: dict[str, str | None]) -> list[str]:
    route: list[str] = []
    while location is not None and location not in route:
        route.append(location)
        location = sources.get(location)
    return route


def _refuse_cycles(routes: Routes, longest: int) -> None:
    reached = np.flatnonzero(routes.source != NO_ROW)
    for _ in range(longest):
        reached = np.unique(routes.source[reached])
        if not len(reached := reached[routes.source[reached] != NO_ROW]):
            return
    rows = [int(reached[0])]
    while len(rows) == 1 or rows[-1] != rows[0]:
        rows.append(int(routes.source[rows[-1]]))
    raise ShelfcastError(
        f"The sources of item {quoted(routes.keys['item'][rows[0]])} go round in a circle: "
        f"{' -> '.join(map(quoted, routes.keys['location'][rows]))}. Give one of them `direct` as its source in the "
        "item file."
    )
