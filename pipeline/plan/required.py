"""Series that have no plan of their own, and are there because a kit or a customer's order needs them."""

import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.plan.items import NOT_SOLD
from shelfcast.pipeline.plan.kits import in_tiers

REQUIRED_SCHEMA = pl.Schema(dict.fromkeys(SERIES_KEYS, pl.String()) | {"is_mere_part": pl.Boolean()})
"""Of the source `required_series`. A mere part never sold, and is not to be launched."""
OTHER_LINE = "Other"
_PLACE = ("item", "location")


def with_required(series: pl.DataFrame, required: pl.DataFrame | None) -> pl.DataFrame:
    """Adds them to `planned_series`, with the column `is_required`. A line alone does not make a launch of a part."""
    series = series.with_columns(is_required=False)
    if required is None:
        return series
    kept = series.remove(pl.col("item").is_in(required.filter("is_mere_part")["item"].implode()))
    added = required.select(*SERIES_KEYS, known=pl.lit(NOT_SOLD, pl.Int64), is_required=True)
    return pl.concat([kept, added]).sort(SERIES_KEYS)


def required_series(
    series: pl.DataFrame,
    kits: pl.DataFrame | None,
    ordered: pl.DataFrame | None,
    items: pl.DataFrame | None,
    stock: pl.DataFrame | None,
    locations: pl.DataFrame | None,
) -> pl.DataFrame:
    """What `planned_series` lacks: each ordered item where it is ordered, and each part wherever its kit is."""
    is_mere_part = pl.col("item").is_in(_mere_parts(series, kits, items).implode())
    planned = series.remove(is_mere_part).select(SERIES_KEYS)
    lines, found = _lines(planned, items), planned
    if ordered is not None:
        places = pl.concat(rows["location"].unique() for rows in (series, locations) if rows is not None)
        named = [rows["item"] for rows in (planned, items, stock, kits) if rows is not None]
        named += [] if kits is None else [kits["kit"]]
        wanted = ordered.select(_PLACE).filter(pl.col("item").is_in(pl.concat(named).implode()))
        line = series["line"][0] if series["line"].n_unique() == 1 else OTHER_LINE
        found = _with(found, _ordered_at(wanted, planned, stock, places).with_columns(line=pl.lit(line)), lines)
    for tier in in_tiers(kits) if kits is not None else ():
        found = _with(found, found.rename({"item": "kit"}).join(tier, on="kit"), lines)
    return found[planned.height :].with_columns(is_mere_part=is_mere_part).sort(SERIES_KEYS)


def _mere_parts(series: pl.DataFrame, kits: pl.DataFrame | None, items: pl.DataFrame | None) -> pl.Series:
    if kits is None:
        return pl.Series(dtype=pl.String)
    sellers = [series.filter(pl.col("known") != NOT_SOLD)["item"]]
    if items is not None:
        sellers.append(items.filter(pl.any_horizontal(pl.col("launch", "like", "replaces").is_not_null()))["item"])
    return kits["item"].filter(~kits["item"].is_in(pl.concat(sellers).implode()))


def _lines(planned: pl.DataFrame, items: pl.DataFrame | None) -> pl.DataFrame:
    """`item, own_line`: that in which it sells, or else that of the item file."""
    named = pl.concat(rows.select("item", own_line="line") for rows in (planned, items) if rows is not None)
    return named.drop_nulls().unique("item", keep="first")


def _ordered_at(
    wanted: pl.DataFrame, planned: pl.DataFrame, stock: pl.DataFrame | None, places: pl.Series
) -> pl.DataFrame:
    """An item that has no location yet is taken to be where it is in stock, or else where most items are."""
    is_placed = pl.col("location").is_in(places.drop_nulls().implode()).fill_null(False)
    is_placed &= planned["location"].count() > 0
    placed = wanted.filter(is_placed)
    rest = wanted.select("item").unique().join(pl.concat([placed, planned.select(_PLACE)]), on="item", how="anti")
    held = placed.clear() if stock is None else stock.select(_PLACE).filter(is_placed).join(rest, on="item")
    if stock is not None:  # a warehouse that owes units is where an order without a location is served
        owing = stock.filter(is_placed, pl.col("backorders") > 0).select(_PLACE)
        placed = pl.concat([placed, owing.join(wanted.filter(~is_placed), on="item", how="semi")])
    largest = pl.lit(planned["location"].mode().sort()[0], pl.String)
    return pl.concat([placed, held, rest.join(held, on="item", how="anti").with_columns(location=largest)])


def _with(found: pl.DataFrame, wanted: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """`wanted` has a line for the items that have none of their own. An item keeps one line at all its locations."""
    new = wanted.select(SERIES_KEYS).join(found, on=_PLACE, how="anti", nulls_equal=True)
    known = pl.concat([lines, found.select("item", own_line="line")]).unique("item", keep="first")
    new = new.join(known, on="item", how="left").with_columns(line=pl.coalesce("own_line", pl.min("line").over("item")))
    return pl.concat([found, new.select(SERIES_KEYS).unique()])
