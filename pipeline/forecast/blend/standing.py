"""Where each node stands at each origin: whether it sells, how it sells, and how much."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.cleaning.terms import Course
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.forecast.blend.pauses import likely_to_return
from shelfcast.pipeline.models.situations import Situations

_FEWEST_PERIODS = 3  # of a launch, and of a stop
_SLOW_SHARE = 0.5  # of the last year's periods without a sale
_CHANCE_OF_A_PAUSE = 0.01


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
    shape = (len(cuts), len(tree))
    standing = Standing(np.full(shape, int(Status.UNSOLD)), np.zeros(shape, dtype=np.int64), np.zeros(shape))
    year, series = max(tree.calendar.facts.year_length, _FEWEST_PERIODS), tree.series_count
    _follow(tree.sales, tree.line, cuts, year, standing)
    pausing = situations.course == Course.SEASON_ONLY
    pausing[:, :series] |= likely_to_return(tree.sales[:series], cuts, year)
    standing.status[pausing & (standing.status == Status.STOPPED)] = Status.ACTIVE
    # A sum has stopped when all its parts have, whatever its own sales suggest.
    selling = tree.add_up(np.where(standing.status[:, :series] < Status.STOPPED, 1.0, 0.0).T).T > 0
    is_sum = tree.level > min(tree.level[0], Level.ITEM)
    standing.status[is_sum & ~selling & (standing.status < Status.STOPPED)] = Status.STOPPED
    standing.status[is_sum & selling & (standing.status >= Status.STOPPED)] = Status.ACTIVE
    return standing


@kernel
def _follow(sales: Floats, line: Ints, cuts: Ints, year: int, standing: Standing) -> None:
    quarter = max(year // 4, _FEWEST_PERIODS)
    for row in range(len(sales)):
        series, peers = sales[row], sales[line[row]]
        first, last, selling, longest_gap, origin = -1, -1, 0, 0, 0
        volume, recent_selling, peers_until_last, peers_since = 0.0, 0, 0.0, 0.0
        for period in range(cuts[-1]):
            peers_since += max(peers[period] - series[period], 0.0) if first >= 0 or series[period] > 0 else 0.0
            if series[period] > 0:
                longest_gap = max(longest_gap, period - last - 1) if first >= 0 else 0
                first, last, selling = period if first < 0 else first, period, selling + 1
                volume, recent_selling = volume + series[period], recent_selling + 1
                peers_until_last, peers_since = peers_until_last + peers_since, 0.0
            if period >= year and series[period - year] > 0:
                volume, recent_selling = volume - series[period - year], recent_selling - 1
            if period + 1 < cuts[origin]:
                continue
            if first >= 0:
                age, gap, span = period + 1 - first, period - last, last + 1 - first
                # Periods in which the rest of the line sold little are off-season, and count for less.
                missed = min(gap, peers_since * span / peers_until_last) if peers_until_last > 0 and gap < year else gap
                unlikely = (1 - selling / (span + 2)) ** missed < _CHANCE_OF_A_PAUSE
                stopped = gap >= 2 * year or (missed >= quarter and gap > min(2 * longest_gap, year) and unlikely)
                status = Status.STOPPED if stopped else Status.NEW if age <= quarter else Status.ACTIVE
                kind = (
                    SellerType.YOUNG
                    if age < year
                    else SellerType.SLOW
                    if recent_selling < _SLOW_SHARE * year
                    else SellerType.REGULAR
                )
                standing.status[origin, row], standing.kind[origin, row] = status.value, kind.value
                standing.volume[origin, row] = max(volume, 0.0) / min(age, year) if recent_selling else 0.0
            origin += 1
