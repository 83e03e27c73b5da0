"""What the locations file says, and the series that new locations add to the plan."""

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel

TIMING = dict.fromkeys(("lead_time", "review_period", "order_days"), pl.String())
"""Of transfers from a location's source, in the notation of the settings."""
OPENING = {"like": pl.String(), "like_factor": pl.Float64(), "opens": pl.Date(), "closes": pl.Date()}
"""`closes` is the first day without sales."""
LOCATION_SCHEMA = pl.Schema(dict.fromkeys(("location", "source"), pl.String()) | TIMING | OPENING)
"""Of the source `raw_locations`, with one row for each location. With no `source`, the item's supplier delivers."""
DIRECT = ""
"""The item file's `source` for goods that the supplier delivers, whatever the location's source is."""
GIVEN_UP = timedelta(days=365)  # from a date of launch or opening that no sale followed


class NewLocation(NamedTuple):
    name: str
    models: tuple[str, ...]
    """The locations that it sells as: its like, or else the established ones."""
    factor: float
    since: int
    """The period of its first sale; the calendar's length if there is none yet."""


def of_location(locations: pl.DataFrame | None, series: pl.DataFrame, column: str) -> pl.Series:
    """For each series, what the file says of its location."""
    if locations is None or not locations[column].count():
        return pl.Series(column, dtype=LOCATION_SCHEMA[column]).clear(series.height)
    rows = series.select(pl.col("location").cast(pl.String))
    return rows.join(locations, on="location", how="left", maintain_order="left")[column]


def new_locations(panel: Panel, locations: pl.DataFrame | None, items: pl.DataFrame | None) -> list[NewLocation]:
    """Those that are planned as others sell, each after its like. A source with no like is a warehouse."""
    if locations is None or not locations.select(pl.coalesce("like", "opens").count()).item():
        return []
    calendar, today = panel.calendar, panel.calendar.date_of(panel.calendar.length)
    sold = panel.keys.select("location", since=panel.first_sale).filter(pl.col("since") < calendar.length)
    sold = sold.drop_nulls().group_by("location").agg(pl.min("since"))
    rows = locations.join(sold, on="location", how="full", coalesce=True).sort("location")
    rows = rows.with_columns(pl.col("since").fill_null(calendar.length), pl.col("like_factor").fill_null(1.0))
    sources = [frame["source"].drop_nulls().unique() for frame in (locations, items) if frame is not None]
    is_source = pl.col("location").is_in(pl.concat(sources).implode())
    is_open = pl.col("closes").fill_null(date.max) > today
    is_meant = pl.col("like").is_not_null() | (pl.col("opens").is_not_null() & ~is_source)
    is_young = pl.col("since") > calendar.length - calendar.facts.year_length
    is_new = is_meant & is_young & is_open & (pl.col("opens").fill_null(today) >= today - GIVEN_UP)
    others = rows.filter(pl.col("since") < calendar.length)
    for is_fit in (is_open, ~is_new, ~is_source):  # as far as that leaves any
        others = fit if (fit := others.filter(is_fit)).height else others
    if others.is_empty():
        return []
    new = {row["location"]: row for row in rows.filter(is_new).iter_rows(named=True)}
    found, usable, usual = dict[str, NewLocation](), set(sold["location"]), tuple(others["location"])
    while new:  # a like that has no plan, or that leads round in a circle, is passed over
        ready = [name for name, row in new.items() if row["like"] not in new] or [*new][:1]
        for row in map(new.pop, ready):
            models = (row["like"],) if row["like"] in usable or row["like"] in found else usual
            found[row["location"]] = NewLocation(row["location"], models, row["like_factor"], row["since"])
    return list(found.values())


def at_new_locations(panel: Panel, series: pl.DataFrame, new: list[NewLocation]) -> pl.DataFrame:
    """The keys of each item that a new location's models sold in their last year, or are to launch.

    `series` are those of the plan so far, with `known`.
    """
    sells = panel.sales > 0
    end = np.where(sells.any(axis=1), panel.calendar.length - sells[:, ::-1].argmax(axis=1), 0)
    series = series.with_columns(end=pl.Series(end).extend_constant(None, 1).gather(series["known"]))
    is_lately = pl.col("end") > (pl.max("end").over("location") - panel.calendar.facts.year_length).clip(0)
    on_sale = series.filter(is_lately.fill_null(True)).select(SERIES_KEYS)
    ranges, added = dict[tuple[str, ...], pl.DataFrame](), [on_sale.clear()]
    for each in new:
        if each.models not in ranges:
            of_models = pl.concat([on_sale, *added]).filter(pl.col("location").is_in(each.models))
            ranges[each.models] = of_models.unique(["line", "item"])
        added.append(ranges[each.models].with_columns(location=pl.lit(each.name)))
    return pl.concat(added)
