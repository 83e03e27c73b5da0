"""Which nodes may share a season."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Ints
from shelfcast.pipeline.core.tree import Level, Tree


@dataclass(frozen=True)
class Grouping:
    by: str
    """`line`, which a named group replaces, or `item`."""
    group: Ints
    """For each node, from 0."""
    member: Bools
    """False for nodes that are not grouped in this way, such as lines. Each of them is a group of one."""
    name: pl.Series


def groupings_of(tree: Tree) -> tuple[Grouping, ...]:
    """Nodes of different levels are never in one group."""
    row, names = np.arange(len(tree)), _group_names(tree)
    named, below_line = _ranks(names), tree.level < Level.LINE
    in_line = np.where(named >= 0, -1 - named, np.where(below_line, tree.line, row)) * len(Level) + tree.level
    by_line = Grouping("line", _numbered(in_line), below_line, names.fill_null(tree.keys["line"]))
    if not tree.has_locations:
        return (by_line,)
    located = (tree.level == Level.ITEM_LOCATION) & (named < 0)
    in_item = np.where(located, tree.parent + len(tree), row)
    return by_line, Grouping("item", _numbered(in_item), located, tree.keys["item"])


def named_group(tree: Tree) -> Ints:
    """The user's seasonal group of each node, from 0; -1 where it has none."""
    return _ranks(_group_names(tree))


def _group_names(tree: Tree) -> pl.Series:
    """An item whose locations are all in one named group is in it too."""
    names = tree.keys["seasonal_group"]
    if not tree.has_locations or names.null_count() == len(names):
        return names
    locations = tree.rows_at(Level.ITEM_LOCATION)
    items, rank = tree.parent[locations], _ranks(names)[locations]
    source = np.arange(len(tree))
    source[items] = locations
    split = items[rank != rank[source[items]]]
    source[split] = split
    return names.gather(source)


def _ranks(names: pl.Series) -> Ints:
    if names.null_count() == len(names):
        return np.full(len(names), -1)
    return names.rank("dense").cast(pl.Int64).fill_null(0).to_numpy() - 1


def _numbered(keys: Ints) -> Ints:
    return np.unique(keys, return_inverse=True)[1]
