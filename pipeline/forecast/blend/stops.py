"""Whether a node has stopped selling. The forecast, the plan, safety stock and the alerts all take this answer."""

import numpy as np

from shelfcast.pipeline.cleaning.terms import SLOW_SHARE, Course, Spans
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.models.situations import Situations

_CHANCE_OF_A_PAUSE = 0.01
_RETURNING = 0.5  # of the silences as long, which ended within another year
_DOUBT = 5  # silences that did not end, counted beside those seen


def has_stopped(tree: Tree, cuts: Ints, situations: Situations, year: int) -> Bools:
    """Origin by node: silent for two years, or for a quarter of a year that is too long for chance.

    Cleaning has judged that chance, season in view, for all but lumpy sellers and those that sold only briefly. A long
    silence can pass for a season there, so one that sold for over a year is also judged by its earlier silences.
    """
    spans, (silence, lasted, unlikely) = Spans.of(tree.calendar), _last_silences(tree.sales, cuts, year)
    unjudged = (situations.course == Course.LUMPY) | (lasted <= 2 * spans.reach) | (spans.year == 1)
    too_long = np.where(unjudged, unlikely, (situations.gap > 0) | (unlikely & (lasted > year)))
    stopped = (silence >= 2 * year) | ((silence >= spans.quarter) & too_long)
    stopped[:, : tree.series_count] &= ~_likely_to_return(tree.sales[: tree.series_count], cuts, year)
    return stopped & (situations.course != Course.SEASON_ONLY)


@kernel
def _last_silences(sales: Floats, cuts: Ints, year: int) -> tuple[Ints, Ints, Bools]:
    """The periods since the last sale, those from the first to the last, and whether the silence is unusual."""
    silence, lasted = np.zeros((2, len(cuts), len(sales)), dtype=np.int64)
    unlikely = np.zeros(silence.shape, dtype=np.bool_)
    for row in range(len(sales)):
        first, last, selling, longest, done = -1, -1, 0, 0, 0
        for origin, cut in enumerate(cuts):
            for period in range(done, cut):
                if sales[row, period] > 0:
                    longest = max(longest, period - last - 1) if selling else 0
                    first, last, selling = first if selling else period, period, selling + 1
            done, quiet, span = cut, cut - 1 - last, last + 1 - first
            chance = (1 - selling / (span + 2)) ** quiet
            silence[origin, row], lasted[origin, row] = quiet, span
            unlikely[origin, row] = quiet > min(2 * longest, year) and chance < _CHANCE_OF_A_PAUSE
    return silence, lasted, unlikely


def _likely_to_return(sales: Floats, cuts: Ints, year: int) -> Bools:
    """Origin by series: whether a slow seller's silence is a pause, by how such silences ended in the same catalogue.

    Spare parts come back after years, and fashion does not. One item's few sales cannot tell which it is.
    """
    ended, lasting = np.zeros((2, len(cuts), sales.shape[1] + year + 1))
    silence = np.zeros((len(cuts), len(sales)), dtype=np.int64)
    _count_silences(sales, cuts, ended, lasting, silence)
    # Origin by length: how many were at least that long.
    ended, lasting = (np.cumsum(each[:, ::-1], axis=1)[:, ::-1] for each in (np.cumsum(ended, axis=0), lasting))
    returned, stayed = ended[:, :-year] - ended[:, year:], (ended + lasting)[:, year:] + _DOUBT
    return np.take_along_axis(returned > _RETURNING * (returned + stayed), silence, axis=1) & (silence > 0)


@kernel
def _count_silences(sales: Floats, cuts: Ints, ended: Floats, lasting: Floats, silence: Ints) -> None:
    """By origin and length: slow sellers' silences that ended since the origin before, and those that still last."""
    for row in range(len(sales)):
        first, last, selling, origin = -1, -1, 0, 0
        for period in range(cuts[-1]):
            slow = selling > 0 and selling - 1 <= (1 - SLOW_SHARE) * (last - first)
            if sales[row, period] > 0:
                ended[origin, period - last - 1] += slow
                first, last, selling = period if first < 0 else first, period, selling + 1
            if period + 1 == cuts[origin]:
                if slow and last < period:
                    silence[origin, row] = period - last
                    lasting[origin, period - last] += 1
                origin += 1
