"""All that the report can show a plan for: the series, and their sums by item, line and group, and in total."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from shelfcast.pipeline.core.groups import KEYS
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.report.source import Source

GROUP_KEYS = ("grouping", *KEYS)
TOTAL = 0

# An origin that an earlier release made has a forecast alone. An item that is not sold yet has a plan alone.
_NODES = """
    SELECT level, line, item, location, coalesce(any_value(status), 'launch') AS status FROM (
        SELECT level, line, item, location, status FROM {} UNION ALL SELECT level, line, item, location, NULL FROM {}
    ) GROUP BY ALL ORDER BY line NULLS FIRST, item NULLS FIRST, location NULLS FIRST
"""
_MEMBERS = f"SELECT {', '.join(GROUP_KEYS)}, line, item, location FROM group_members WHERE origin = $origin"


@dataclass(frozen=True)
class Catalogue:
    nodes: pl.DataFrame
    """Numbered as `node`, the total first. A group's `level` is `group`, and it has no keys of a series."""
    series: pl.DataFrame
    """The nodes of the lowest level, numbered as `position`."""
    pairs: pl.DataFrame
    """Each `node`, with the `position` of each of its series."""

    @classmethod
    def read(cls, source: Source) -> "Catalogue":
        nodes = source.rows(_NODES.format(source.stored("forecast"), source.stored("demand_plan"))).with_row_index(
            "node"
        )
        lowest = "item_location" if nodes["location"].count() else "item"
        series = nodes.filter(level=lowest).with_row_index("position")
        placed = series.select("position", *SERIES_KEYS)
        # The total also takes what an earlier forecast had for series that have since gone.
        whole = pl.select(position=pl.int_range(series.height + 1, dtype=pl.UInt32), node=pl.lit(TOTAL, pl.UInt32))
        pairs = [whole, series, placed.join(nodes.filter(level="line"), on="line")]
        if lowest != "item":
            pairs.append(placed.join(nodes.filter(level="item"), on=["line", "item"]))
        members = source.rows(_MEMBERS)
        groups = members.select(GROUP_KEYS).unique().sort(GROUP_KEYS).with_row_index("node", nodes.height)
        members = members.join(placed, on=SERIES_KEYS, nulls_equal=True)
        pairs.append(members.join(groups, on=GROUP_KEYS, nulls_equal=True))
        nodes = pl.concat([nodes, groups.with_columns(level=pl.lit("group"))], how="diagonal")
        group_name = pl.when(pl.col("level") == "group").then(pl.concat_str(KEYS, separator=" · ", ignore_nulls=True))
        nodes = nodes.with_columns(name=pl.coalesce("item", "line", group_name, pl.lit("All lines")))
        return cls(nodes, series, pl.concat(each.select("node", "position") for each in pairs).sort("node", "position"))

    @property
    def lowest(self) -> str:
        return self.series["level"][0]

    @cached_property
    def members(self) -> csr_array:
        """Nodes by the rows of a grid of series."""
        cells = (self.pairs["node"].to_numpy(), self.pairs["position"].to_numpy())
        return csr_array((np.ones(self.pairs.height), cells), shape=(self.nodes.height, self.series.height + 1))

    def placed(self, rows: pl.DataFrame) -> pl.DataFrame:
        """With the `node` that has each row's keys, or else the total.

        A warehouse is no node. Its rows go to their item, and have its name as `own_location`.
        """
        nodes = self.nodes.filter(pl.col("level") != "group").select("node", *SERIES_KEYS)
        found = rows.join(nodes, on=SERIES_KEYS, how="left", nulls_equal=True, maintain_order="left")
        items = self.nodes.filter(level="item").select("line", "item", of_item="node")
        found = found.join(items, on=["line", "item"], how="left", maintain_order="left")
        own_location = pl.when(pl.col("node").is_null()).then("location")
        return found.with_columns(node=pl.coalesce("node", "of_item", TOTAL), own_location=own_location).drop("of_item")
