"""Kits and their parts, as a graph of items."""

import graphlib

import polars as pl

KIT_SCHEMA = pl.Schema({"kit": pl.String(), "item": pl.String(), "quantity": pl.Float64()})
"""Of the source `raw_kits`, which has one row for each part of a kit, and no cycle."""


def cycle_in(kits: pl.DataFrame) -> list[str]:
    """Kits of which each holds the next, with the first again at the end. Empty if there are none."""
    try:
        graphlib.TopologicalSorter(_holders(kits)).prepare()
    except graphlib.CycleError as error:
        return list(error.args[1])
    return []


def in_tiers(kits: pl.DataFrame) -> list[pl.DataFrame]:
    """The rows from the outermost kits inwards: a kit comes in a later tier than all those that hold it."""
    holders, depth = _holders(kits), dict[str, int]()
    for item in graphlib.TopologicalSorter(holders).static_order():
        depth[item] = max((depth[kit] + 1 for kit in holders.get(item, ())), default=0)
    tiers = kits.with_columns(tier=pl.col("kit").replace_strict(depth, return_dtype=pl.Int64))
    return tiers.sort("tier", maintain_order=True).partition_by("tier", include_key=False)


def _holders(kits: pl.DataFrame) -> dict[str, list[str]]:
    return dict(kits.group_by("item", maintain_order=True).agg("kit").iter_rows())
