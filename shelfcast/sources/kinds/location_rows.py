"""From the rows of all locations files to one row for each location, and the sources that the item files name."""

import polars as pl

from shelfcast.pipeline.core.panel import Panel
from shelfcast.pipeline.plan.locations import DIRECT, LOCATION_SCHEMA
from shelfcast.reading.language.location_fields import SAYS_DIRECT
from shelfcast.reading.planner.codes import plain_names
from shelfcast.reading.planner.keys import known_names

FIELDS = {name: dtype for name, dtype in LOCATION_SCHEMA.items() if name != "location"}
_NAMING = ("location", "source", "like")


def in_force(rows: pl.DataFrame, panel: Panel | None) -> pl.DataFrame:
    """`rows` are in the order of their loads, and the last load with a column gives its value.

    A name is spelled as in the sales, which may have come later than the file, or else as it was first written.
    """
    sold = sold_at(panel)
    written = pl.concat([rows[column] for column in _NAMING]).drop_nulls()
    rows = rows.with_columns(spelled(rows[column], pl.concat([sold, written]), exact=sold) for column in _NAMING)
    latest = (pl.col(field).filter(pl.col("given").str.split(",").list.contains(field)).last() for field in FIELDS)
    rows = rows.group_by("location").agg(latest)
    rows = _without_sources(rows, pl.Series(SAYS_DIRECT), sold)
    return rows.select(LOCATION_SCHEMA.names()).sort("location")


def network_of(
    locations: pl.DataFrame | None, items: pl.DataFrame | None, panel: Panel | None
) -> tuple[pl.DataFrame | None, pl.DataFrame | None]:
    """Both, as the pipeline takes them. Every source is a location with a row, and an item's may also be `DIRECT`.

    Without locations an item has no source, since a column of that title may mean anything.
    """
    if locations is None:
        return None, None if items is None else items.with_columns(source=pl.lit(None, pl.String))
    sold, named = sold_at(panel), locations["source"]
    if items is not None:
        locations = _without_sources(locations, items["supplier"], sold)
        sources = item_sources(items["source"], items["supplier"], locations, sold)
        items = items.with_columns(
            pl.when(pl.col("source").is_not_null()).then(sources.fill_null(DIRECT)).alias("source")
        )
        named = pl.concat([locations["source"], items["source"].replace(DIRECT, None)])
    lacking = named.drop_nulls().unique().to_frame("location").join(locations, on="location", how="anti")
    return pl.concat([locations, lacking], how="diagonal").sort("location"), items


def item_sources(cells: pl.Series, suppliers: pl.Series, locations: pl.DataFrame, sold: pl.Series) -> pl.Series:
    """For each cell its location or `DIRECT`; null where it names neither.

    A shop may be called `Direct`, so such a word means a location only if that is the source of another.
    """
    sources, names = locations["source"].drop_nulls(), pl.concat([sold, names_in_file(locations)])
    source = spelled(cells, names, exact=names)
    is_word = _is_among(source, pl.Series(SAYS_DIRECT)) & ~source.is_in(sources.implode())
    is_supplier = _is_among(source, suppliers)
    found = pl.when(source.is_in(names.implode()) & ~is_word).then(source).when(is_word | is_supplier)
    return pl.select(source=found.then(pl.lit(DIRECT))).to_series()


def names_in_file(locations: pl.DataFrame) -> pl.Series:
    return pl.concat([locations["location"], locations["source"]]).drop_nulls().unique(maintain_order=True)


def respelled(rows: pl.DataFrame, locations: pl.DataFrame, panel: Panel | None) -> pl.DataFrame:
    """Another file's rows, which may have been loaded before the locations were known."""
    names = names_in_file(locations)
    return rows.with_columns(spelled(rows["location"].cast(pl.String), names, exact=pl.concat([sold_at(panel), names])))


def sold_at(panel: Panel | None) -> pl.Series:
    return known_names(panel.keys if panel else None, "location").sort()


def spelled(cells: pl.Series, names: pl.Series, exact: pl.Series) -> pl.Series:
    """As the first of the names that differs only in case, spaces or zeros. A cell among `exact` stays as it is."""
    first = pl.DataFrame({"name": names, "key": plain_names(names)}).unique("key", keep="first")
    others = cells.drop_nulls().unique()
    others = others.filter(~others.is_in(exact.implode()))
    pairs = pl.DataFrame({"cell": others, "key": plain_names(others)}).join(first, on="key")
    return cells.replace(pairs["cell"], pairs["name"])


def _is_among(cells: pl.Series, names: pl.Series) -> pl.Series:
    return plain_names(cells).is_in(plain_names(names.drop_nulls().unique()).implode())


def _without_sources(locations: pl.DataFrame, suppliers: pl.Series, sold: pl.Series) -> pl.DataFrame:
    """A source that stands for a supplier is none, unless a location has that name."""
    source = locations["source"]
    is_supplier = _is_among(source, suppliers) & ~source.is_in(pl.concat([sold, locations["location"]]).implode())
    return locations.with_columns(source.set(is_supplier.fill_null(False), None))
