"""What the reading of a block at one origin found, in one array that is kept beside the block's fits."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.cleaning.terms import OFF_SEASON, Cause, Course
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel
from shelfcast.pipeline.core.contract import History
from shelfcast.pipeline.seasons.pattern import CLOSED, pattern_of

_SHORTEST_MEMORY = 12  # periods; otherwise a year
_NEW_ITEM_NOISE = 0.3  # of the level, counting as one period of its own


class Findings(NamedTuple):
    """For each node. `Situations` says what each means."""

    shifted: Floats
    settled: Floats
    factor: Floats
    course: Floats
    gap: Floats
    off_season: Floats
    level: Floats
    noise: Floats
    upheaval: Floats


def packed_findings(history: History) -> Floats:
    """The `Findings`, then four numbers for each period that was set aside or will be closed."""
    pattern, periods = history.shared(pattern_of), history.calendar.length
    reading, changes = pattern.reading, pattern.reading.changes
    measured = np.zeros((3, len(history.sales)))
    memory = 1 - 1 / max(history.calendar.facts.year_length, _SHORTEST_MEMORY)
    _measure(history.sales, reading.usual, changes.path, pattern.steady, changes.start, memory, measured)
    level, noise, upheaval = measured
    only = reading.course == Course.SEASON_ONLY
    # A model that spreads such an item's sales over the year is off by all of its swing.
    upheaval[only] = level[only] * pattern.steady[only, :periods].std(axis=1)
    moved = (changes.shifted, changes.settled, changes.factor)
    found = (*moved, reading.course, reading.gap, reading.may_recur, level, noise, upheaval)

    node, period = np.nonzero(reading.cause)
    cause = reading.cause[node, period]
    # When nothing at all sold, the shop was shut. One item alone cannot show that.
    cause[(cause == Cause.STOCK_OUT) & (history.sales[-1, period] == 0) & _has_company(history)] = Cause.CLOSED
    aside = (node, period, history.sales[node, period] - reading.usual[node, period], cause)
    node, step = np.nonzero(pattern.effects[:, periods:] < CLOSED)
    closed = (node, periods + step, 0 * node, np.full(len(node), Cause.CLOSED))
    return np.concatenate([*found, np.column_stack(aside).ravel(), np.column_stack(closed).ravel()])


def unpacked(packed: Floats, nodes: int) -> tuple[Findings, Floats]:
    """The second has a row of node, period, units and cause for each period."""
    count = nodes * len(Findings._fields)
    return Findings(*packed[:count].reshape(-1, nodes)), packed[count:].reshape(-1, 4)


def _has_company(history: History) -> bool:
    sold = history.sales.sum(axis=1)
    alone = (sold == sold[-1]) & (np.arange(len(sold)) < history.tree.series_count)
    return not alone.any()


@lean_kernel
def _measure(
    sold: Floats, usual: Floats, path: Floats, season: Floats, start: Ints, memory: float, measured: Floats
) -> None:
    """The noise is from moves between periods, so that it needs no model of the level."""
    for row in range(len(sold)):
        total = exposure = moves = pairs = changed = weight = last = last_index = 0.0
        for period in range(sold.shape[1]):
            restated, index = usual[row, period] / path[row, period], season[row, period]
            changed = memory * changed + (restated - sold[row, period]) ** 2
            weight = memory * weight + 1
            if period >= start[row]:
                total, exposure = memory * total + restated, memory * exposure + index
                if index > OFF_SEASON:
                    if last_index > 0:
                        move = (restated / index - last / last_index) ** 2 * index * last_index / (index + last_index)
                        moves, pairs = memory * moves + move, memory * pairs + 1
                    last, last_index = restated, index
        level = max(total, 0.0) / exposure if exposure > 0 else 0.0
        doubt = max(1 - pairs / 4, 0.0)
        measured[0, row], measured[2, row] = level, np.sqrt(changed / weight)
        measured[1, row] = np.sqrt((moves + doubt * (_NEW_ITEM_NOISE * level) ** 2) / (pairs + doubt))
