"""What the published forecast's past errors say about its next one: a scale for each node, and a pooled shape.

A node has a few dozen errors at most: enough for their size, too few for a 95% quantile. So each error is divided by
the scale that was expected when its forecast was made, and the quantiles come from the pool of similar nodes.
Every array runs origin by node, and each origin's row uses only errors that were complete by then.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Bools, Floats, Ints
from pipeline.kernels import ratio
from pipeline.stock.habits import Habits
from pipeline.stock.pools import count_errors, distributions, pool_of

SIZE_POWER = 0.75  # errors grow faster than the root of sales, as counts would, and slower than sales themselves
FORECAST_WEIGHT = 0.5  # in the size of sales; the rest is the recent level
HISTORY_ERRORS = 6.0  # the noise in the history counts as this many errors
OWN_DECAY = 0.5 ** (1 / 12)  # from one origin to the next
POOL_DECAY = 0.5 ** (1 / 24)
LARGEST_RATIO = 5.0  # so that one node's accident does not raise every node's scale
NEGLIGIBLE = 1e-6  # of the forecast: what rounding leaves of an exact fit


@dataclass(frozen=True)
class ErrorModel:
    dispersion: Floats
    """The scale of the error, for each unit of `size`."""
    pool: Ints
    cumulative: Floats
    """Origin by pool by edge: the distributions of scaled errors."""


def size(rate: Floats, level: Floats, selling: Bools) -> Floats:
    """What errors are proportional to, given the forecast for a period. Zero for an idle node forecast at zero."""
    return np.where(selling | (rate > 0), FORECAST_WEIGHT * rate + (1 - FORECAST_WEIGHT) * level, 0.0) ** SIZE_POWER


def learn_errors(rate: Floats, errors: Floats, squares: Floats, known: Ints, habits: Habits) -> ErrorModel:
    """`rate` is the forecast and `errors` its misses, both for a period. `squares` are what sets a node's scale.

    `known` says for each origin how many of the first origins had their errors complete.
    """
    sizes = size(rate, habits.level, habits.selling)
    seen = ~np.isnan(squares) & (sizes > 0)
    squares, weights = np.where(seen, squares, 0.0), np.where(seen, sizes**2, 0.0)
    usual = ratio(habits.noise, habits.usual_level**SIZE_POWER, otherwise=0.0) ** 2
    expected = usual * _catalogue_ratio(squares, np.where(habits.selling, usual * weights, 0.0), known)[:, None]
    own = ratio(_known_sums(squares, known, OWN_DECAY), _known_sums(weights, known, OWN_DECAY), otherwise=0.0)
    count = _known_sums(seen, known, OWN_DECAY)
    dispersion = np.sqrt((count * own + HISTORY_ERRORS * expected) / (count + HISTORY_ERRORS))
    dispersion[dispersion * sizes < NEGLIGIBLE * rate] = 0.0
    scale = dispersion * sizes
    pool = pool_of(habits.kind, scale, rate)
    counts = _known_sums(count_errors(errors, scale, pool), known, POOL_DECAY)
    return ErrorModel(dispersion, pool, distributions(counts))


def origins_known(cuts: Ints, steps: int) -> Ints:
    """For each origin, how many origins' forecasts of this many steps had met their sales."""
    return np.searchsorted(cuts + steps, cuts, side="right")


def longest_measured(cuts: Ints) -> int:
    """The most steps for which a third of the past origins have errors. Longer ones are extrapolated from it."""
    return max(1, int(cuts[-1] - cuts[(len(cuts) - 1) // 3]))


def _catalogue_ratio(squares: Floats, expected: Floats, known: Ints) -> Floats:
    """For each origin: the squared errors so far, as a multiple of the noise in their nodes' histories."""
    ratios = np.minimum(ratio(squares, expected, otherwise=0.0), LARGEST_RATIO**2).sum(axis=1)
    return (_known_sums(ratios, known, POOL_DECAY) + 1) / (
        _known_sums((expected > 0).sum(axis=1), known, POOL_DECAY) + 1
    )


def _known_sums(values: Floats | Bools, known: Ints, decay: float) -> Floats:
    """For each origin, the sum over the origins known by then, with older ones counting less."""
    sums = np.zeros((known[-1] + 1, *values.shape[1:]))
    for origin in range(known[-1]):
        sums[origin + 1] = decay * sums[origin] + values[origin]
    return sums[known]
