"""Splitting a catalogue so that memory stays bounded. The split changes no result beyond rounding.

A block holds whole lines and the total, and is fitted one origin at a time.
A slab is a run of a block's nodes, small enough to hold every method's forecasts from every origin.
"""

import zlib
from dataclasses import dataclass

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Ints
from shelfcast.pipeline.core.tree import Tree

BLOCK_NODES = 3000
SLAB_STEPS = 100_000  # nodes times origins times steps: 0.8 MB a method


@dataclass(frozen=True)
class Slab:
    block: int
    rows: Ints
    """Rows of the catalogue's tree. Every node is in exactly one slab."""


def split_into_blocks(tree: Tree) -> list[Ints]:
    """Lines go to blocks by a hash of their name, so a new item leaves the other blocks' cached fits valid."""
    count = 1 << ((len(tree) - 1) // BLOCK_NODES).bit_length()
    total = len(tree) - 1
    leaders, position = np.unique(_leading_line(tree)[:total], return_inverse=True)
    block = np.array([zlib.crc32(name.encode()) % count for name in tree.keys["line"].gather(leaders)])[position]
    return [np.append(np.flatnonzero(block == each), total) for each in np.unique(block)]


def split_into_slabs(blocks: list[Ints], is_old: Bools, steps_per_node: int) -> list[Slab]:
    """The nodes that the first origin knew set the bounds, so that a launch leaves what the slabs carry valid."""
    slabs, size = [], max(SLAB_STEPS // steps_per_node, 1)
    for block, rows in enumerate(blocks):
        owned = rows if block == 0 else rows[:-1]
        old = np.flatnonzero(is_old[owned])
        bounds = [part[0] for part in np.array_split(old, max(-(-len(old) // size), 1))[1:]]
        for part in np.split(owned, bounds):
            slabs += [Slab(block, each) for each in np.array_split(part, -(-len(part) // (2 * size)))]
    return slabs


def _leading_line(tree: Tree) -> Ints:
    """For each node, the first of the lines that seasonal groups tie to its own."""
    nodes = tree.keys.select("seasonal_group", line=pl.Series(tree.line), leader=pl.Series(tree.line))
    group_leader = pl.col("leader").min().over("seasonal_group")
    through_group = pl.when(pl.col("seasonal_group").is_null()).then("leader").otherwise(group_leader)
    while True:
        joined = nodes.with_columns(leader=through_group).with_columns(pl.col("leader").min().over("line"))
        if joined.equals(nodes):
            return nodes["leader"].to_numpy()
        nodes = joined
