"""Scores averaged over the series of each level.

A relative measure is a ratio of means, each over the same series and origins. A mean of ratios would be ruled by the
few series on which the rival hardly erred.
"""

from collections.abc import Iterable

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.studies.accuracy.measures import Pair, Scores

TIE = 1e-6  # a lead smaller than this share of the rival's error may be rounding


def summarise(slabs: Iterable[tuple[Ints, Scores]], is_member: Bools) -> dict[str, Floats]:
    """Each column of the summary as level by method, from the levels and scores of each slab's nodes."""
    totals: dict[str, Floats] = {}
    for level, scores in slabs:
        for name, (above, below) in _fractions(scores, is_member).items():
            _add_counted(above, below, level, totals.setdefault(name, np.zeros((len(Level), 3, len(is_member)))))
    columns = {"series": totals["mae"][:, 2]}
    for name, total in totals.items():
        columns[name] = np.where(total[:, 2] > 0, Pair(total[:, 0], total[:, 1]).relative, np.nan)
    return columns


def _fractions(scores: Scores, is_member: Bools) -> dict[str, tuple[Floats, Floats]]:
    """What each node adds to each column's numerator and denominator. A numerator of NaN adds nothing."""
    means = scores.measures | {
        "beats_sa": _wins(scores.pairs["mad_vs_sa"], TIE),
        "beats_naive": _wins(scores.pairs["mae_vs_naive"], TIE),
        # No member can beat the best one, so a member counts where it is the best.
        "beats_best_member": _wins(scores.pairs["mad_vs_best_member"], np.where(is_member, -TIE, TIE)),
    }
    ones = np.ones_like(means["mae"])
    return {**{name: (values, ones) for name, values in means.items()}, **scores.pairs}


@lean_kernel
def _add_counted(above: Floats, below: Floats, level: Ints, totals: Floats) -> None:
    for node in range(len(above)):
        sums = totals[level[node]]
        for method in range(above.shape[1]):
            if not np.isnan(above[node, method]):
                sums[0, method] += above[node, method]
                sums[1, method] += below[node, method]
                sums[2, method] += 1


def _wins(pair: Pair, lead: Floats | float) -> Floats:
    return np.where(np.isnan(pair.own), np.nan, pair.relative < 1 - lead)
