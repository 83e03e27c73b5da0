"""The series of a panel with their sums: items over locations, lines, and the total. Each is a node."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import sum_by
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel, history_start


class Level(IntEnum):
    ITEM_LOCATION = 0
    ITEM = 1
    LINE = 2
    TOTAL = 3

    @property
    def label(self) -> str:
        return self.name.lower()


@dataclass(frozen=True)
class Tree:
    """Nodes are ordered by level, then by key: the series come first and the total is the last row."""

    calendar: Calendar
    keys: pl.DataFrame
    """`level, line, item, location, seasonal_group`; null where a key does not apply."""
    sales: Floats
    level: Ints
    parent: Ints
    """The row that each node adds into. The total is its own parent."""
    listed: Ints
    first_sale: Ints

    def __len__(self) -> int:
        return len(self.level)

    @property
    def has_locations(self) -> bool:
        return bool(self.level[0] == Level.ITEM_LOCATION)

    @cached_property
    def series_count(self) -> int:
        return int((self.level <= min(self.level[0], Level.ITEM)).sum())

    @cached_property
    def start(self) -> Ints:
        return history_start(self.first_sale, self.listed, self.calendar.length)

    @cached_property
    def line(self) -> Ints:
        """The row of each node's line. Lines and the total give their own row."""
        row = np.arange(len(self))
        for _ in range(Level.LINE):
            row = np.where(self.level[row] < Level.LINE, self.parent[row], row)
        return row

    def rows_at(self, level: Level) -> Ints:
        return np.flatnonzero(self.level == level)

    def add_up(self, series_values: Floats) -> Floats:
        """Extend values for the series, on the first axis, to every node."""
        values = np.zeros((len(self), *series_values.shape[1:]))
        values[: self.series_count] = series_values
        for level in range(self.level[0], Level.TOTAL):
            children, parents = self.rows_at(Level(level)), self.rows_at(Level(level + 1))
            below = values[children[0] : children[-1] + 1]
            values[parents] = sum_by(below, self.parent[children] - parents[0], len(parents))
        return values

    def take(self, rows: Ints, length: int | None = None) -> "Tree":
        """Some nodes, in rising order and with all their ancestors, as they stood after `length` periods.

        Sums keep their sales, so the total of a few lines is still that of the whole catalogue.
        """
        length = self.calendar.length if length is None else length
        return Tree(
            calendar=self.calendar.until(length),
            keys=self.keys[rows],
            sales=np.ascontiguousarray(self.sales[rows, :length]),
            level=self.level[rows],
            parent=np.searchsorted(rows, self.parent[rows]),
            listed=self.listed[rows],
            first_sale=np.minimum(self.first_sale[rows], length),
        )


def build_tree(panel: Panel) -> Tree:
    has_locations = panel.keys["location"].null_count() < panel.keys.height
    lowest = Level.ITEM_LOCATION if has_locations else Level.ITEM
    keys, parents = [panel.keys], []
    for level in range(lowest + 1, Level.TOTAL + 1):
        kept = SERIES_KEYS[: Level.TOTAL - level]
        blanked = keys[-1].with_columns(pl.lit(None, pl.String).alias(c) for c in panel.keys.columns if c not in kept)
        parent = blanked.select(pl.struct(SERIES_KEYS).rle_id()).to_series().to_numpy().astype(np.int64)
        parents.append(parent + sum(frame.height for frame in keys))
        keys.append(blanked.unique(maintain_order=True))
    parent = np.concatenate([*parents, parents[-1][-1:]])
    levels = np.repeat(np.arange(lowest, Level.TOTAL + 1), [frame.height for frame in keys])
    labels = pl.Series("level", [each.label for each in Level]).gather(levels)
    tree = Tree(
        calendar=panel.calendar,
        keys=pl.concat(keys, rechunk=True).insert_column(0, labels),
        sales=panel.sales,
        level=levels,
        parent=parent,
        listed=_earliest_below(panel.listed, parent, levels),
        first_sale=_earliest_below(panel.first_sale, parent, levels),
    )
    return replace(tree, sales=tree.add_up(panel.sales))


def _earliest_below(series_periods: Ints, parent: Ints, levels: Ints) -> Ints:
    periods = np.full(len(parent), np.iinfo(np.int64).max)
    periods[: len(series_periods)] = series_periods
    for level in range(levels[0], Level.TOTAL):
        np.minimum.at(periods, parent[levels == level], periods[levels == level])
    return periods
