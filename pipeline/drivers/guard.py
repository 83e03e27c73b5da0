"""The guard: where a line's lifts foretell its sales clearly worse than no lifts do, they give way.

One simple forecast is made twice, with the lifts and without: the recent level, for days that of the same weekday.
It stands in for the blend, which would have to be fitted twice.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio, sum_by
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.drivers.levels import reach_of
from shelfcast.pipeline.drivers.lift import LiftModel

_FEWEST_REPLAYED = 24  # periods; otherwise a year
_MEMORY = 8  # times the reach of a level: the periods that it reads


class Margin(NamedTuple):
    """By how much lifts must lose before they give way."""

    times: float
    """Their root mean squared error, over that without them."""
    standard_errors: float


# Lifts that were fitted to the very periods that they are tried on get less benefit of the doubt.
IN_BACKTEST, _IN_SAMPLE = Margin(1.5, 2.0), Margin(1.25, 1.0)


class Outcome(NamedTuple):
    """What followed an origin. Each is series by step."""

    sales: Floats
    exposure: Floats
    """The share of a usual period's demand that the sales show."""
    lift: Floats


class Ledger:
    """The squared errors of each line's series and of its sum, with lifts and without, by the period forecast."""

    def __init__(self, calendar: Calendar, lines: int) -> None:
        self._cycle = _cycle_of(calendar)
        self._squares = np.zeros((2, 2, lines, calendar.length))

    def add(self, cut: int, line: Ints, levels: Floats, outcome: Outcome) -> None:
        """`levels` are those at the cut, and `line` has a number for each series."""
        lines, periods = self._squares.shape[2], cut + np.arange(outcome.sales.shape[1])
        for squares, level, lift in zip(self._squares, levels, (outcome.lift, 1.0), strict=True):
            error = level[:, periods % self._cycle] * lift * outcome.exposure - outcome.sales
            squares[..., periods] += sum_by(error**2, line, lines), sum_by(error, line, lines) ** 2

    def clearly_worse(self, cut: int, margin: Margin) -> Bools:
        """By line, from the periods before the cut. The days of a week count as one piece of evidence."""
        squares = np.add.reduceat(self._squares[..., :cut], np.arange(0, cut, self._cycle), axis=-1)
        lifted, plain = squares.sum(axis=-1)
        is_worse = np.sqrt(lifted.prod(axis=0)) > margin.times**2 * np.sqrt(plain.prod(axis=0))
        loss = ratio(squares[0] - squares[1], (lifted + plain)[..., None], 0.0).sum(axis=0)
        return is_worse & (loss.sum(axis=1) > margin.standard_errors * np.sqrt((loss**2).sum(axis=1)))


def replayed(model: LiftModel, coefficients: Floats, steps: int) -> tuple[Floats, Bools]:
    """The levels at the origin, and the series whose line's lifts lose even on the last year, which they have seen.

    The backtest tries the estimates of earlier origins, so it cannot show one that goes wrong today.
    """
    calendar, line = model.tree.calendar, np.unique(model.tree.line[: len(coefficients)], return_inverse=True)[1]
    length, memory = calendar.length, _MEMORY * reach_of(calendar)
    since = max(length - max(calendar.facts.year_length, _FEWEST_REPLAYED), length // 3, 1)
    first = max(since - memory, 0)
    sales, exposure = model.shown
    known = Outcome(sales[:, first:], exposure[:, first:], np.exp(model.logarithm(coefficients, first, length)))

    def between(start: int, end: int) -> Outcome:
        return Outcome(*(each[:, max(start - first, 0) : end - first] for each in known))

    ledger = Ledger(calendar, int(line.max()) + 1)
    for cut in range(since, length, steps):
        ledger.add(cut, line, _levels(calendar, between(cut - memory, cut), cut), between(cut, cut + steps))
    levels = _levels(calendar, between(length - memory, length), length)
    return levels, ledger.clearly_worse(length, _IN_SAMPLE)[line]


def _levels(calendar: Calendar, past: Outcome, cut: int) -> Floats:
    """With lifts and without, by series and place in the cycle: fading means of the periods that end at the cut."""
    cycle, age = _cycle_of(calendar), np.arange(past.sales.shape[1], 0, -1)
    weights = np.eye(cycle)[(cut - age) % cycle] * np.exp(-age / (2 * reach_of(calendar)))[:, None]
    sold, *exposed = (
        np.einsum("sp,pc->sc", each, weights) for each in (past.sales, past.exposure * past.lift, past.exposure)
    )
    return np.array([ratio(sold, each, 0.0) for each in exposed])


def _cycle_of(calendar: Calendar) -> int:
    return 7 if calendar.grain == "day" else 1
