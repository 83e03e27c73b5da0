"""What the trees are told of a series at a cut of its history: its level over several stretches, free of the season."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel, ratio
from shelfcast.pipeline.core.contract import History
from shelfcast.pipeline.core.grains import plain_grain
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.drivers.values import Singles
from shelfcast.pipeline.seasons.shrunk import seasonal_factors

_WIDTHS = {
    "day": (3, 7, 14, 28, 56, 112, 364),
    "week": (1, 2, 4, 8, 13, 26, 52),
    "month": (1, 2, 3, 6, 12, 24, 36),
    "quarter": (1, 2, 3, 4, 8, 12, 20),
    "year": (1, 2, 3, 4, 5, 6, 8),
}
_DIGITS = 4  # so that the unit of sales, through its rounding, moves no case across a split


class Cases(NamedTuple):
    """A series at a cut, and the steps from `near` until before `far`, which count from zero. The four broadcast."""

    node: Ints
    cut: Ints
    near: Ints
    far: Ints


def stretches_of(steps: int) -> tuple[Ints, Ints]:
    """`near` and `far` for the start, the middle and the second half of a horizon."""
    edges = np.unique(np.round(np.array([0, 1 / 6, 1 / 2, 1]) * steps).astype(np.int64))
    return edges[:-1], edges[1:]


class Features:
    def __init__(self, tree: Tree, steps: int) -> None:
        calendar, self._tree = tree.calendar, tree
        history = History.of(tree, steps, Settings())
        season = seasonal_factors(history)
        self.season_ahead = season[:, calendar.length :] * calendar.sizes(steps)[-steps:]
        self._widths, self._first = _WIDTHS[plain_grain(calendar.grain)], np.empty(len(tree), dtype=np.int64)
        sums = np.empty((4, len(tree), calendar.length + 1))
        _add_up(np.maximum(history.sales, 0.0), season, self._first, sums)
        self._seasons, self._sales, self._roots, self._selling = sums

    def scale(self, node: Ints, cut: Ints) -> Floats:
        """The recent level. NaN or zero where nothing sold."""
        short, middle, long = (self._mean(self._sales, node, cut, self._widths[at]) for at in (2, 4, 5))
        return (short + middle + long) / 3

    def outcome(self, cases: Cases) -> Floats:
        """The level that followed, over the scale."""
        level = self._mean(self._sales, cases.node, cases.cut + cases.far, cases.far - cases.near)
        return np.round(ratio(level, self.scale(cases.node, cases.cut)), _DIGITS)

    def of(self, cases: Cases) -> Singles:
        """Feature by case."""
        columns = (np.round(np.where(np.isnan(each), 1.0, each), _DIGITS) for each in self._columns(*cases))
        table = np.array(np.broadcast_arrays(*columns), np.float32)
        return table.reshape(len(table), -1)

    def _mean(self, sums: Floats, node: Ints, end: Ints, width: Ints | int) -> Floats:
        nodes, ends, widths = np.broadcast_arrays(node, end, width)
        means = np.empty(nodes.shape)
        _means(sums, self._seasons, nodes.flatten(), ends.flatten(), widths.flatten(), means.ravel())
        return means

    def _columns(self, node: Ints, cut: Ints, near: Ints, far: Ints) -> Iterator[Floats]:
        tree, widths, scale = self._tree, self._widths, self.scale(node, cut)
        levels = [ratio(self._mean(self._sales, node, cut, width), scale) for width in widths]
        yield from levels
        # Means of roots are little moved by a spike.
        calm = [ratio(self._mean(self._roots, node, cut, width) ** 2, scale) for width in widths[1::2]]
        yield from (*calm, ratio(calm[-1], levels[-2]))
        yield from (self._mean(self._selling, node, cut, width) for width in widths[3::3])
        # A series that sold from the start is of unknown age. Its count would be a date, by which trees recall shocks.
        first, old = self._first[node], 2.0 * widths[-1]
        yield np.where(first > widths[2], np.minimum(cut - first, old), old)
        yield 1.0 * (near + far)
        yield np.log(ratio(scale, self.scale(np.full_like(node, len(tree) - 1), cut)) + 1e-12)
        for above in (tree.parent[node], tree.line[node]):
            size = self.scale(above, cut)
            last, lately, long = (ratio(self._mean(self._sales, above, cut, widths[at]), size) for at in (1, 2, -1))
            yield from (last, long, ratio(levels[2], lately))


@lean_kernel
def _means(sums: Floats, seasons: Floats, nodes: Ints, ends: Ints, widths: Ints, means: Floats) -> None:
    for case in range(len(means)):
        node, end, first = nodes[case], ends[case], max(ends[case] - widths[case], 0)
        season = seasons[node, end] - seasons[node, first]
        means[case] = (sums[node, end] - sums[node, first]) / season if season > 0 else np.nan


@lean_kernel
def _add_up(sales: Floats, season: Floats, first: Ints, sums: Floats) -> None:
    """Find each first sale. From it on, sum the season, the sales, their roots and the season of periods that sold."""
    for row in range(len(sales)):
        seasons = units = roots = selling = 0.0
        unsold = 0
        for period in range(sales.shape[1] + 1):
            for which, total in enumerate((seasons, units, roots, selling)):
                sums[which, row, period] = total
            if period < sales.shape[1]:
                sold, index = sales[row, period], season[row, period]
                units, roots, selling = units + sold, roots + np.sqrt(sold * index), selling + index * (sold > 0)
                seasons, unsold = seasons + index * (units > 0), unsold + (units == 0)
        first[row] = unsold
