"""What the item file says of each series, and the series that it adds to the plan."""

from collections.abc import Container, Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools
from shelfcast.pipeline.core.matching import ROW_KEYS, narrowest_values
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.plan.locations import GIVEN_UP, at_new_locations, new_locations, of_location

LIFE = {
    "launch": pl.Date(),
    "stop": pl.Date(),
    "like": pl.String(),
    "like_factor": pl.Float64(),
    "replaces": pl.String(),
}
PURCHASE = dict.fromkeys(("pack", "minimum", "unit_cost", "weight", "volume"), pl.Float64()) | {"supplier": pl.String()}
COSTS = dict.fromkeys(("price", "holding_cost", "shortage_cost"), pl.Float64())
CAPS = {"maximum": pl.Float64(), "shelf_life": pl.String(), "discontinued": pl.Boolean()}
FACTS = LIFE | PURCHASE | COSTS | CAPS | {"source": pl.String()}
ITEM_SCHEMA = pl.Schema(dict.fromkeys(ROW_KEYS, pl.String()) | FACTS)
"""Of the source `raw_items`, which has one row for each set of keys."""

NOT_SOLD = -1
ROLL_OUT = timedelta(days=28)  # from an item's first sale, in which its other locations may still follow
_YEAR = timedelta(days=365)


def planned_series(panel: Panel, items: pl.DataFrame | None, locations: pl.DataFrame | None = None) -> pl.DataFrame:
    """Sorted keys, with `known`: the row in the panel, or `NOT_SOLD` for a series that a planner's file adds."""
    series = panel.keys.select(SERIES_KEYS).with_columns(known=pl.int_range(pl.len()))
    if items is not None:
        added = pl.DataFrame(list(_added(panel, items)), schema=dict.fromkeys(SERIES_KEYS, pl.String), orient="row")
        series = _with_added(series, added.filter(~fact_of(items, added, "discontinued").fill_null(False)))
    if new := new_locations(panel, locations, items):
        added = at_new_locations(panel, series, new)
        series = _with_added(series, added if items is None else added.filter(_goes_on(panel, added, items)))
    return series


def fact_of(items: pl.DataFrame | None, series: pl.DataFrame, column: str) -> pl.Series:
    """For each series, from the narrowest row of the item file that has it."""
    if items is None or not items[column].count():
        return pl.Series(column, dtype=FACTS[column]).clear(series.height)
    return narrowest_values(items, series, column)


def facts_of(series: pl.DataFrame, items: pl.DataFrame | None) -> pl.DataFrame:
    return series.with_columns(fact_of(items, series, column) for column in LIFE)


def is_unlaunched(
    panel: Panel | Tree,
    series: pl.DataFrame,
    items: pl.DataFrame | None,
    day: date,
    locations: pl.DataFrame | None = None,
) -> Bools:
    """They never sold, and so have no stock on that day.

    They launch then or later, or follow another with no date; or the same is true of their location.
    """
    sold = panel.keys.select(SERIES_KEYS).filter(panel.first_sale < panel.calendar.length).with_columns(sold=True)
    facts = facts_of(series, items).join(sold, SERIES_KEYS, "left", nulls_equal=True, maintain_order="left")
    awaits_launch = (pl.col("launch") >= day).fill_null(pl.coalesce("like", "replaces").is_not_null())
    has_opened = pl.col("location").is_in(sold["location"].drop_nulls().unique().implode())
    is_like = pl.lit(of_location(locations, series, "like")).is_not_null() & ~has_opened
    awaits_opening = (pl.lit(of_location(locations, series, "opens")) >= day).fill_null(is_like)
    return facts.select(pl.col("sold").is_null() & (awaits_launch | awaits_opening)).to_series().to_numpy()


def names_in(cell: str | None, known: Container[str]) -> list[str]:
    """`replaces` may list several items. A name that is known as it stands is not taken apart."""
    if cell is None or cell in known:
        return [cell] if cell else []
    return [name.strip() for name in cell.replace(";", ",").split(",") if name.strip()]


def _with_added(series: pl.DataFrame, added: pl.DataFrame) -> pl.DataFrame:
    added = added.unique().join(series, on=SERIES_KEYS, how="anti", nulls_equal=True)
    if added.is_empty():
        return series
    return pl.concat([series, added.with_columns(known=pl.lit(NOT_SOLD, pl.Int64))]).sort(SERIES_KEYS)


def _goes_on(panel: Panel, series: pl.DataFrame, items: pl.DataFrame) -> pl.Series:
    """Whether each has not ended, or else may still have demand to hand over to a successor."""
    has_stopped = fact_of(items, series, "stop") <= panel.calendar.date_of(panel.calendar.length)
    known = set(series["item"])
    replaced = [name for cell in items["replaces"].drop_nulls().unique() for name in names_in(cell, known)]
    return ~(has_stopped | fact_of(items, series, "discontinued")).fill_null(False) | series["item"].is_in(replaced)


class _Catalogue:
    """Where each item and line sells."""

    def __init__(self, panel: Panel) -> None:
        calendar = panel.calendar
        self.today = calendar.date_of(calendar.length)
        lately = np.asarray(panel.sales[:, max(0, calendar.index_of(self.today - _YEAR)) :].any(axis=1))
        rows = panel.keys.with_columns(lately=lately, first=pl.Series(calendar.dates_of(panel.first_sale)))
        self.has_locations = rows["location"].null_count() < rows.height
        self.lines = dict(rows.group_by("item").agg(pl.col("line").unique().sort()).iter_rows())
        self.first_sale = dict(rows.group_by("item").agg(pl.min("first")).iter_rows())
        self.only_line = rows["line"][0] if rows["line"].n_unique() == 1 else None
        self.of_item, self.of_line = _locations(rows, "item"), _locations(rows, "line")
        self.everywhere = _locations(rows.with_columns(all=0), "all")[0]


def _locations(rows: pl.DataFrame, key: str) -> dict[Any, list[str | None]]:
    """Those with a sale in the last year, or failing that all."""
    kept = rows.filter(pl.col("lately") | ~pl.col("lately").any().over(key))
    return dict(kept.group_by(key).agg(pl.col("location").unique()).iter_rows())


def _added(panel: Panel, items: pl.DataFrame) -> Iterator[tuple[str, str, str | None]]:
    is_meant = pl.any_horizontal(pl.col("launch", "like", "replaces").is_not_null())
    is_unknown = ~pl.col("item").is_in(panel.keys["item"].implode())
    rows = items.with_columns(is_meant=is_meant).filter(pl.col("item").is_not_null(), is_meant | is_unknown)
    if rows.is_empty():
        return
    shop = _Catalogue(panel)
    known = shop.lines.keys() | set(rows["item"])
    waiting = [row | {"models": names_in(row["replaces"] or row["like"], known)} for row in rows.iter_rows(named=True)]
    while waiting:  # an item may follow another that is new too
        unsettled = {row["item"] for row in waiting} - shop.lines.keys()
        is_ready = np.array([unsettled.isdisjoint(row["models"]) for row in waiting])
        is_ready |= not is_ready.any()
        for row in (row for row, ready in zip(waiting, is_ready, strict=True) if ready):
            if (line := _line_of(row, shop)) and _is_to_come(row, shop):
                locations = _locations_of(row, line, shop)
                yield from ((line, str(row["item"]), location) for location in locations)
                if row["item"] not in shop.first_sale:
                    shop.lines[row["item"]] = [line]
                    shop.of_item.setdefault(row["item"], []).extend(locations)
        waiting = [row for row, ready in zip(waiting, is_ready, strict=True) if not ready]


def _line_of(row: dict[str, Any], shop: _Catalogue) -> str | None:
    """As given, or else that of the item itself or of the one that it follows."""
    inherited = (shop.lines[item][0] for item in (row["item"], *row["models"]) if item in shop.lines)
    return row["line"] or (next(inherited, shop.only_line) if row["is_meant"] else None)


def _is_to_come(row: dict[str, Any], shop: _Catalogue) -> bool:
    if row["stop"] and row["stop"] <= shop.today:
        return False
    if row["replaces"] and any(item in shop.lines for item in row["models"]):
        return True
    if row["launch"] and shop.today - row["launch"] > GIVEN_UP:
        return False
    is_elsewhere = row["line"] is not None and row["line"] not in shop.lines.get(row["item"], ())
    is_rolling_out = shop.today - shop.first_sale.get(row["item"], shop.today) < ROLL_OUT
    return is_rolling_out or is_elsewhere or row["location"] is not None


def _locations_of(row: dict[str, Any], line: str, shop: _Catalogue) -> list[str | None]:
    if row["location"] is not None:
        return [row["location"]] if shop.has_locations else []
    followed = [location for item in row["models"] for location in shop.of_item.get(item, ())]
    return followed or shop.of_line.get(line, shop.everywhere)
