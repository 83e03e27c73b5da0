"""The table that is browsed: a row for each node, and a second at cost for a node whose series differ in cost."""

import numpy as np
import polars as pl

from shelfcast.report.catalogue import Catalogue
from shelfcast.report.layers import Layers, sums_of
from shelfcast.report.packing import for_pricing, precise
from shelfcast.report.source import Source
from shelfcast.report.stock_story import read_stocks


def read_listing(source: Source, catalogue: Catalogue, layers: Layers, *lists: pl.DataFrame) -> pl.DataFrame:
    """In the order of their claim to room: the largest of each level and the first of each list take turns."""
    nodes = catalogue.nodes.join(layers.costs, on="node", how="left")
    points = catalogue.placed(read_stocks(source).drop_nulls("reorder_point"))
    points = points.select("node", "reorder_point", textbook_safety="safety_stock")
    nodes = nodes.join(points, on="node", how="left").sort("node")
    units = with_figures(nodes, layers, at_cost=False)
    size = pl.col("plan").round_sig_figs(9).fill_null(0.0)  # the last digits of a parallel sum vary
    places = [units.select("node", place=size.rank("ordinal", descending=True).over("level", "grouping"))]
    places += [each.select("node").with_row_index("place", 1).select("node", "place") for each in lists]
    priority = pl.concat(places).group_by("node").agg(priority=pl.min("place"))
    rows = pl.concat([units, with_figures(nodes.filter("is_mixed"), layers, at_cost=True)])
    rows = rows.with_columns(pl.coalesce("safety_stock", "textbook_safety")).drop("textbook_safety")
    return rows.join(priority, on="node").sort("priority", "node", "at_cost")


def table_rows(listing: pl.DataFrame, catalogue: Catalogue, groupings: list[str]) -> pl.DataFrame:
    """As the page has them. A series has the node of its group in each grouping."""
    is_item = pl.col("item").is_not_null()
    tags = (
        pl.when(is_item & (pl.col("status") != "active")).then("status"),
        pl.when(pl.col("lift").abs() > 0.01 * pl.col("plan")).then(pl.lit("drivers")),
        pl.when(pl.col("adjusted").is_not_null()).then(pl.lit("adjusted")),
    )
    rows = listing.select(
        "node",
        "name",
        "location",
        "cost",
        *(
            for_pricing(pl.col(name), pl.col("cost").is_not_null())
            for name in ("plan", "reorder_point", "safety_stock")
        ),
        precise(pl.col("position", "target", "order", "transfer")),
        (pl.col("change", "miss") * 100).round().cast(pl.Int64, strict=False),
        at_cost=pl.when("at_cost").then(1),
        level=pl.coalesce("group:" + pl.col("grouping"), "level"),
        line=pl.when(is_item).then("line"),
        abc_class=pl.when(is_item).then("abc_class"),
        tags=pl.concat_str(tags, separator=" ", ignore_nulls=True),
    )
    for number, grouping in enumerate(groupings):
        pairs = catalogue.pairs.join(catalogue.nodes.filter(grouping=grouping), on="node", how="semi")
        within = catalogue.series.select("node", "position").join(pairs.rename({"node": f"in{number}"}), on="position")
        rows = rows.join(within.drop("position"), on="node", how="left", maintain_order="left")
    return rows


def with_figures(nodes: pl.DataFrame, layers: Layers, at_cost: bool) -> pl.DataFrame:
    """Adds each node's totals over the horizon, and the figures of its stock."""
    sums = sums_of(layers.totals, nodes["node"].to_numpy().astype(np.int64), at_cost)
    figures = nodes.with_columns(pl.Series(name, each[:, 0], nan_to_null=True) for name, each in sums.items())
    is_comparable = (pl.col("compared") > 0) & pl.col("first_compared").is_not_null()
    return figures.with_columns(
        at_cost=at_cost,
        position=pl.coalesce("position", "kept"),
        change=pl.when(is_comparable).then(pl.col("plan") / pl.col("compared") - 1),
        miss=pl.when(pl.col("last_sold") > 0).then(pl.col("last_forecast") / pl.col("last_sold") - 1),
    )
