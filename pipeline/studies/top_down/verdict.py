"""Top-down, bottom-up or about equal: whether a line's out-of-sample composite differential is more than noise.

It is a Diebold-Mariano test, on sums over stretches of time, so neither items that move together nor forecasts
of one period from several origins count as separate evidence.
"""

from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.studies.top_down.differentials import Backtested
from shelfcast.pipeline.studies.top_down.lines import Usable

SIGNIFICANCE = 0.05  # one-sided
STILL_STANDS = 0.25
REPLAYED = 1 / 3  # of the stretches
NAMED_IN_ADVANCE = ("A", "F")
FEWEST_STRETCHES = 4
SMALLEST_DIFFERENCE = 0.01  # of the own models' error
_NEARBY = 1 / 6  # of the stretches: so far apart, errors are taken to be unrelated
_MOST_INDEPENDENT = 12
_ROUNDING = 1e-5  # of sales: past forecasts are kept in single precision


class Verdict(StrEnum):
    TOP_DOWN = "top-down"
    BOTTOM_UP = "bottom-up"
    ABOUT_EQUAL = "about equal"


class LineComparison(NamedTuple):
    """For each line."""

    best: Ints
    """The usable method with the lowest composite differential."""
    testable: Bools
    top_down_wins: Bools
    bottom_up_wins: Bools


def weigh_evidence(scores: Backtested, methods: Usable) -> LineComparison:
    """A verdict needs strong evidence, and then stands while some is left. At one threshold it would flicker.

    The test is replayed as it would have gone over the last stretches, so no earlier run has to be remembered.
    """
    stretches = _stretches_used(scores)
    wins = np.zeros((2, len(scores.exposure)), dtype=np.bool_)
    for known in range(round(stretches * (1 - REPLAYED)), stretches + 1):
        chances = _chances(
            replace(scores, parts=scores.parts[..., :known], exposure=scores.exposure[:, :known]), methods
        )
        wins = (chances < SIGNIFICANCE) | (wins & (chances < STILL_STANDS))
    best = _best(np.nan_to_num(scores.composite), _rounding(scores), methods)
    return LineComparison(best, (scores.exposure > 0).sum(axis=1) >= FEWEST_STRETCHES, *wins)


def standard_errors(scores: Backtested) -> Floats:
    """Line by method: the Newey-West standard error of CD, wider where nearby stretches lean the same way."""
    portion = ratio(scores.exposure, scores.exposure.sum(axis=1, keepdims=True))[:, None, :]
    surprise = scores.parts - scores.parts.sum(axis=2, keepdims=True) * portion
    apart = np.abs(np.subtract.outer(*[np.arange(surprise.shape[2])] * 2))
    nearness = np.maximum(1 - apart / max(_NEARBY * _stretches_used(scores), 1), 0.0)
    variance = np.maximum(((surprise @ nearness) * surprise).sum(axis=2), (surprise**2).sum(axis=2))
    return np.sqrt(ratio(variance * _independent(scores), _independent(scores) - 1.0))


def _chances(scores: Backtested, methods: Usable) -> Floats:
    """For top-down and for bottom-up, by line: that noise alone would give it such a lead.

    Bottom-up must beat the best method. Top-down picks its champion, so it has to clear a higher bar. The paper named
    A and F before any of these sales, and they face the plain test. For any other method the chance is multiplied by
    the number that were tried (Bonferroni).
    """
    from scipy.special import stdtr

    usable, composite, count = methods.by_line, scores.parts.sum(axis=2), _independent(scores)
    own_rmse, rounding = np.nan_to_num(scores.weighted(scores.own_rmse[:, None])), _rounding(scores)
    least = np.maximum(SMALLEST_DIFFERENCE * own_rmse, rounding) * scores.exposure.sum(axis=1, keepdims=True)
    statistic = ratio(np.abs(composite), standard_errors(scores) + rounding, otherwise=0.0)
    matters = (count >= FEWEST_STRETCHES) & (np.abs(composite) > least)
    chance = np.where(matters, stdtr(np.maximum(count - 1, 1), -statistic), 1.0)
    tried = np.where(np.isin(methods.methods, NAMED_IN_ADVANCE), 1, usable.sum(axis=1, keepdims=True))
    top_down = np.where(usable & (composite < 0), chance * tried, 1.0).min(axis=1)
    bottom_up = np.where(composite > 0, chance, 1.0)[np.arange(len(chance)), _best(composite, rounding, methods)]
    return np.array([top_down, bottom_up])


def _best(composite: Floats, rounding: Floats, methods: Usable) -> Ints:
    usable = np.where(methods.by_line, composite, np.inf)
    return (usable <= usable.min(axis=1, keepdims=True) + _ROUNDING * rounding).argmax(axis=1)


def _rounding(scores: Backtested) -> Floats:
    return _ROUNDING * np.nan_to_num(scores.weighted(scores.mean_sales[:, None]))


def _stretches_used(scores: Backtested) -> int:
    return int(np.flatnonzero(scores.exposure.any(axis=0)).max(initial=0)) + 1


def _independent(scores: Backtested) -> Floats:
    return np.minimum((scores.exposure > 0).sum(axis=1, keepdims=True, dtype=np.float64), _MOST_INDEPENDENT)
