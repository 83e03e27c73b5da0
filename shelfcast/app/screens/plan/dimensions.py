"""The plan's series, with all that they can be grouped, filtered and found by."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.app.paging import search_text
from shelfcast.app.results import Results, prepared
from shelfcast.pipeline.core.groups import KEYS
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.settings.groupings import column_key, columns_of, further_columns
from shelfcast.report.catalogue import Catalogue
from shelfcast.report.layers import sums_of

GROUP = "group."
"""Opens the name of a group's column, here and in addresses, as in `group.brand`."""
ITEM = ["line", "item"]
"""Two lines may each have an item of one name."""
_SUPPLIERS = "SELECT DISTINCT line, item, supplier FROM stock_targets WHERE origin = $origin AND supplier IS NOT NULL"


@dataclass(frozen=True)
class Dimensions:
    series: pl.DataFrame
    """`position`, the columns of `titles`, `is_adjusted`, `search`, and `status` and `abc_class`.

    `item_status` and `item_abc_class` are those of the item as a whole.
    """
    titles: dict[str, str]
    """Of the columns that the plan can be split by, from the widest."""
    groupings: list[tuple[str, ...]]
    """Each of those columns alone, and the combinations that the settings name."""
    places: pl.DataFrame
    """The lines, locations and groups, as `column`, `name` and `search`."""
    suppliers: pl.DataFrame
    """`line`, `item` and `supplier`."""


@prepared
def dimensions(results: Results) -> Dimensions:
    catalogue = results.catalogue
    asked = catalogue.nodes["grouping"].drop_nulls().unique(maintain_order=True).to_list()
    groups = {GROUP + column_key(title): title[0].upper() + title[1:] for title in further_columns(asked)}
    has_locations = catalogue.lowest == "item_location"
    titles = {"line": "Line", **groups, **({"location": "Location"} if has_locations else {}), "item": "Item"}
    series = _with_groups(_with_facts(results), catalogue, asked)
    places = pl.concat(
        series.select(name=pl.col(column).drop_nulls().unique().sort()).with_columns(column=pl.lit(column))
        for column in titles
        if column != "item"
    )
    combined = [columns for columns in map(_columns, asked) if any(each.startswith(GROUP) for each in columns)]
    return Dimensions(
        series.with_columns(search_text(*ITEM)),
        titles,
        list(dict.fromkeys([*((column,) for column in titles), *combined])),
        places.with_columns(search_text("name")),
        results.source.rows(_SUPPLIERS),
    )


def _with_facts(results: Results) -> pl.DataFrame:
    catalogue, layers = results.catalogue, results.layers
    classes = layers.costs.select("node", "abc_class")
    items = catalogue.nodes.filter(level="item").join(classes, on="node", how="left")
    items = items.select(*ITEM, item_status="status", item_abc_class="abc_class")
    series = catalogue.series.join(classes, on="node", how="left").join(items, on=ITEM, how="left").sort("position")
    changes = sums_of(layers.totals[:1], series["node"].to_numpy().astype(np.int64), at_cost=False)
    return series.drop("node", "level").with_columns(is_adjusted=~np.isnan(changes["adjusted"][:, 0]))


def _with_groups(series: pl.DataFrame, catalogue: Catalogue, groupings: list[str]) -> pl.DataFrame:
    for grouping in groupings:
        keys = {column: key for column, key in zip(_columns(grouping), KEYS, strict=False) if column not in series}
        if keys:
            members = catalogue.pairs.join(catalogue.nodes.filter(grouping=grouping), on="node")
            series = series.join(members.select("position", **keys), on="position", how="left", maintain_order="left")
    return series


def _columns(grouping: str) -> tuple[str, ...]:
    return tuple(column if column in SERIES_KEYS else GROUP + column for column in columns_of(grouping))
