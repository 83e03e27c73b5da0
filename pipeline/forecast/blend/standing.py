"""Where each node stands at each origin: whether it sells, how it sells, and how much."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.cleaning.terms import SOLD_AT_TIMES, Spans
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.forecast.blend.stops import has_stopped
from shelfcast.pipeline.models.situations import Situations

_SHORTEST_YEAR = 3  # periods


class Status(IntEnum):
    ACTIVE = 0
    NEW = 1
    STOPPED = 2
    UNSOLD = 3


class SellerType(IntEnum):
    """Nodes of a kind and level pool their evidence."""

    REGULAR = 0
    SLOW = 1
    YOUNG = 2


class Standing(NamedTuple):
    """Origin by node."""

    status: Ints
    kind: Ints
    volume: Floats
    """The mean sales of the last year."""

    def take(self, rows: Ints, first: int) -> "Standing":
        return Standing(*(each[first:].take(rows, 1) for each in self))  # type: ignore[arg-type]


def standing_of(tree: Tree, cuts: Ints, situations: Situations) -> Standing:
    year, series = max(tree.calendar.facts.year_length, _SHORTEST_YEAR), tree.series_count
    age, volume = _ages_and_volumes(tree.sales, cuts, year)
    status = np.select(
        [age == 0, has_stopped(tree, cuts, situations, year), age <= Spans.of(tree.calendar).quarter],
        [Status.UNSOLD, Status.STOPPED, Status.NEW],
    )
    kind = np.select([age < year, np.isin(situations.course, SOLD_AT_TIMES)], [SellerType.YOUNG, SellerType.SLOW])
    standing = Standing(status, kind * (age > 0), volume)
    # A sum has stopped when all its parts have, whatever its own sales suggest.
    selling = tree.add_up(np.where(standing.status[:, :series] < Status.STOPPED, 1.0, 0.0).T).T > 0
    is_sum = tree.level > min(tree.level[0], Level.ITEM)
    standing.status[is_sum & ~selling & (standing.status < Status.STOPPED)] = Status.STOPPED
    standing.status[is_sum & selling & (standing.status >= Status.STOPPED)] = Status.ACTIVE
    return standing


@kernel
def _ages_and_volumes(sales: Floats, cuts: Ints, year: int) -> tuple[Ints, Floats]:
    ages, volumes = np.zeros((len(cuts), len(sales)), dtype=np.int64), np.zeros((len(cuts), len(sales)))
    for row in range(len(sales)):
        first = 0
        while first < cuts[-1] and not sales[row, first] > 0:
            first += 1
        for origin, cut in enumerate(cuts):
            ages[origin, row], sold = max(cut - first, 0), 0.0
            for period in range(max(cut - year, first), cut):
                sold += max(sales[row, period], 0.0)
            volumes[origin, row] = sold / min(max(cut - first, 1), year)
    return ages, volumes
