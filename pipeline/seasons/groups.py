"""Which nodes may share a season."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pipeline.arrays import Ints
from pipeline.tree import Level, Tree


@dataclass(frozen=True)
class Grouping:
    by: str
    """`line`, which a named group replaces, or `item`."""
    group: Ints
    """For each node, from 0. Lines and the total are groups of one."""
    name: pl.Series


def groupings_of(tree: Tree) -> tuple[Grouping, ...]:
    row = np.arange(len(tree))
    named = named_group(tree)
    in_line = np.where(tree.level < Level.LINE, tree.line, row) * len(Level) + tree.level
    line_or_named = np.where(named >= 0, -1 - named, in_line)
    by_line = Grouping("line", _numbered(line_or_named), tree.keys["seasonal_group"].fill_null(tree.keys["line"]))
    if not tree.has_locations:
        return (by_line,)
    in_item = np.where(tree.level == Level.ITEM_LOCATION, tree.parent + len(tree), row)
    return by_line, Grouping("item", _numbered(in_item), tree.keys["item"])


def named_group(tree: Tree) -> Ints:
    """The user's seasonal group of each node, from 0; -1 where it has none."""
    return tree.keys["seasonal_group"].rank("dense").cast(pl.Int64).fill_null(0).to_numpy() - 1


def _numbered(keys: Ints) -> Ints:
    return np.unique(keys, return_inverse=True)[1]
