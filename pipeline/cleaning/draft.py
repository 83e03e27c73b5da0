"""The sales while they are being cleaned, and what has been found so far. Each rule changes a `Draft` in place."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.cleaning.terms import Course, Spans
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.core.contract import History


class Changes(NamedTuple):
    """For each node; the last change of level, where it had several."""

    path: Floats
    """Node by period and step: the level then, over that at the end of the sales."""
    start: Ints
    """Later than the first sale where a trickle came before the real launch."""
    shifted: Ints
    settled: Ints
    factor: Floats
    moving: Bools


class Draft:
    def __init__(self, history: History, season: Floats) -> None:
        nodes, never = len(history.sales), np.full(len(history.sales), -1)
        self.history, self.season, self.spans = history, season, Spans.of(history.calendar)
        self.sales, self.usual, self.start = history.sales.copy(), history.sales.copy(), history.start
        self.course, self.gap = np.full(nodes, int(Course.STEADY)), np.zeros(nodes, dtype=np.int64)
        self.may_recur = np.zeros(nodes, dtype=bool)
        self.changes = Changes(
            np.ones(season.shape), self.start.copy(), never, never.copy(), np.ones(nodes), np.zeros(nodes, dtype=bool)
        )

    @property
    def end(self) -> Ints:
        """The period after the last that is read, since a gap says nothing of the level."""
        return self.sales.shape[1] - self.gap

    @property
    def skipped(self) -> Bools:
        """Lumpy and one-season sellers, which have no level to depart from."""
        return (self.course == Course.LUMPY) | (self.course == Course.SEASON_ONLY)
