"""Each node's situation at every origin of the window, as the models read it from the sales up to that origin."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.backtest.fits import Fits
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.seasons.findings import Findings, unpacked

_MISLEADING = 0.7  # upheaval over noise


class Periods(NamedTuple):
    """Some periods of some nodes."""

    node: Ints
    period: Ints
    units: Floats
    """What sold, less what is usual."""
    cause: Ints
    """A `Cause`."""


@dataclass(frozen=True)
class Situations:
    """Origin by node."""

    shifted: Ints
    """The first period of the last change of level; -1 where there was none."""
    settled: Ints
    """The first period at the new level. After a step it is `shifted`."""
    factor: Floats
    """The level after that change, over the level before it."""
    course: Ints
    """A `Course`."""
    gap: Ints
    """Empty periods at the end that are too many for chance: a stock-out, or a stop."""
    off_season: Bools
    """It has sold in one season only, once, and is silent until that season may come again."""
    level: Floats
    """One period's usual sales over about the last year, at the origin's level and in an average season."""
    noise: Floats
    """Their standard deviation, without one-offs, season or changes of level."""
    upheaval: Floats
    """The root mean square of what the reading changed in about the last year's sales."""
    aside: tuple[Periods, ...]
    """For each origin, the periods that it set aside."""
    closed_ahead: tuple[Periods, ...]
    """For each origin, the periods after it that are closed every year."""

    @cached_property
    def misleading(self) -> Bools:
        """The sales as loaded would mislead a model."""
        return self.upheaval > _MISLEADING * self.noise + 1e-9 * self.level


def situations(backtest: Backtest, member_fits: Fits) -> Situations:
    shape, total = (len(backtest.cuts), len(backtest.tree)), len(backtest.tree) - 1
    found = Findings(*np.zeros((len(Findings._fields), *shape)))
    found.shifted[:], found.settled[:], found.factor[:] = -1, -1, 1.0
    aside, closed = [], []
    for origin, cut in enumerate(backtest.cuts):
        parts: list[Floats] = [np.empty((0, 4))]
        for rows, packed in member_fits.notes(origin):
            of_block, periods = unpacked(packed, len(rows))
            for whole, part in zip(found, of_block, strict=True):
                whole[origin, rows] = part
            periods = np.column_stack([rows[periods[:, 0].astype(np.int64)], periods[:, 1:]])
            # Every block holds the total.
            parts.append(periods if len(parts) == 1 else periods[periods[:, 0] != total])
        periods = np.concatenate(parts)
        aside.append(_periods(periods[periods[:, 1] < cut]))
        closed.append(_periods(periods[periods[:, 1] >= cut]))
    shifted, settled, gap = (each.astype(np.int32) for each in (found.shifted, found.settled, found.gap))
    measured = (found.off_season > 0, found.level, found.noise, found.upheaval)
    return Situations(
        shifted, settled, found.factor, found.course.astype(np.int8), gap, *measured, tuple(aside), tuple(closed)
    )


def _periods(rows: Floats) -> Periods:
    node, period, units, cause = rows[np.lexsort((rows[:, 1], rows[:, 0]))].T
    return Periods(node.astype(np.int64), period.astype(np.int64), units.copy(), cause.astype(np.int64))


ASSETS = (
    Intermediate("situations", "Each node's one-offs, stock-outs and changes of level, at every origin.", situations),
)
