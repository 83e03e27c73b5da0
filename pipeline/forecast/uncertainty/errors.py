"""What the published forecast's past errors say about its next one: a scale for each node, and a pooled shape.

A node has a few dozen errors at most: enough for their size, too few for a 95% quantile. So each error is divided by
the scale that was expected when its forecast was made, and the quantiles come from the pool of similar nodes.
Every array runs origin by node, and each origin's row uses only errors that were complete by then.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.forecast.uncertainty.demand import KNOTS, SCORES, SHARES
from shelfcast.pipeline.forecast.uncertainty.past import Lifted, Numbers, Past
from shelfcast.pipeline.forecast.uncertainty.pools import count_errors, pool_of, pooled_quantiles
from shelfcast.pipeline.forecast.uncertainty.rules import RULES
from shelfcast.pipeline.forecast.uncertainty.selling_patterns import ErrorType, SellingPatterns, Singles

SPAN_POWER = 0.75  # halfway between independent errors and one lasting error
STEP_POWER = 0.25  # halfway between a steady level and a random walk
DECAY = 0.5 ** (1 / 12)  # from one origin to the next
NEGLIGIBLE = 1e-6  # of the forecast: what rounding leaves of an exact fit
PROMOTION = 1.15  # a lift from which errors are pooled apart
VARYING_LIFT = 0.25  # of its logarithm
LEAN_POWER = 0.1  # how errors are taken to grow with the step, between rungs


@dataclass(frozen=True)
class ErrorsByStep:
    """Errors at some steps, or over some spans from the origin. Others are read between its rungs."""

    rungs: Ints
    dispersion: Singles
    """Rung by origin by node: the scale of a period's error, for each unit of `size`."""
    quantiles: Floats
    """Rung by origin by pool by knot: of the scaled errors."""


class _Trial(NamedTuple):
    """Origin by node. The errors are those of one period: over a span, they are divided by its growth."""

    rate: Singles
    errors: Singles
    sizes: Singles
    kind: NDArray[np.int8]
    lifted: Lifted | None


def size(rate: Numbers, level: Numbers, kind: NDArray[np.int8]) -> Numbers:
    """What errors are proportional to, given the forecast for a period and the usual sales.

    A low forecast may be the error itself, so the usual sales count too; but an idle node fades with its forecast.
    """
    usual = np.where(kind == ErrorType.IDLE, rate, np.minimum(level, RULES.off_season * rate))
    root = np.sqrt(np.sqrt((1 - RULES.level_share) * rate**2 + RULES.level_share * usual**2))
    return root * np.sqrt(root)


def promoted(
    rate: Numbers, level: Numbers, kind: NDArray[np.int8], lifted: Lifted | None
) -> tuple[Numbers, NDArray[np.int8]]:
    """The size and the kind. A driver scales the errors as it does the sales."""
    if lifted is None:
        return size(rate, level, kind), kind
    sizes = size(rate / lifted.factor, level, kind) * lifted.factor
    return sizes, np.where((lifted.factor > PROMOTION) & (kind == ErrorType.SELLING), np.int8(ErrorType.PROMOTED), kind)


def scale_of(usual: Numbers, rate: Numbers, lifted: Lifted | None) -> Numbers:
    """A driver's effect is an estimate, and differs from one time to the next."""
    if lifted:
        doubt = np.hypot(lifted.doubt, VARYING_LIFT * np.log(lifted.factor))
        usual = np.hypot(usual, doubt * rate).astype(usual.dtype)
    return np.where(usual < NEGLIGIBLE * rate, 0, usual)


def learn_errors(past: Past, habits: SellingPatterns, over_spans: bool) -> ErrorsByStep:
    """Each rung is about half as far again as the last, and leans on it."""
    cuts, rungs = past.cuts, [1]
    while rungs[-1] < past.learning_steps:
        rungs.append(min(max(rungs[-1] + 1, round(1.5 * rungs[-1])), past.learning_steps))
    forecast = np.ascontiguousarray(past.forecast[:, :, : rungs[-1]].transpose(2, 0, 1), dtype=np.float32)
    spacing = int(cuts[1] - cuts[0]) if len(cuts) > 2 else 1
    dispersions = np.empty((len(rungs), *past.stopped.shape), dtype=np.float32)
    shapes: list[Floats] = []
    for rung, reach in enumerate(rungs):
        before, span = rungs[rung - 1] if rung else 0, reach if over_spans else 1
        # With origins some periods apart, as many steps meet different periods.
        firsts = [0] if over_spans else range(max(before, reach - spacing), reach)
        trials = [_trial(past, habits, forecast, first, span) for first in firsts]
        known = np.searchsorted(cuts + reach, cuts, side="right")
        sums = _own_sums(trials, habits, cuts, known)
        dispersions[rung] = _dispersion(sums, habits.noise, RULES.history_errors / span**0.5)
        counts = np.sum([_counts(trial, dispersions[rung], span) for trial in trials], axis=0)
        independent = _independent_origins(cuts, known, reach)[:, None, None]
        quantiles = _cautious(pooled_quantiles(_known_sums(counts, known, DECAY), RULES.accidents * span), independent)
        if rung:
            growth = 1.0 if over_spans else (reach / before) ** np.where(independent > 0, LEAN_POWER, STEP_POWER)
            quantiles += RULES.leaning / (RULES.leaning + independent) * (growth * shapes[-1] - quantiles)
        shapes.append(quantiles)
    return ErrorsByStep(np.array(rungs), dispersions, np.array(shapes))


def _trial(past: Past, habits: SellingPatterns, forecast: Singles, first: int, span: int) -> _Trial:
    steps = slice(first, first + span)
    rate = forecast[steps].mean(axis=0)
    errors = (past.demand(first, span).astype(np.float32) - span * rate) / span**SPAN_POWER
    lifted = past.lifted and Lifted(*(each[:, :, steps].mean(axis=2) for each in past.lifted))
    sizes, kind = promoted(rate, habits.level, habits.kind, lifted)
    return _Trial(rate, errors, sizes.astype(np.float32), kind, lifted)


def _counts(trial: _Trial, dispersion: Singles, span: int) -> Floats:
    scale = scale_of(dispersion * trial.sizes, trial.rate, trial.lifted)
    return count_errors(trial.errors, scale, pool_of(trial.kind, scale, trial.rate * span ** (1 - SPAN_POWER)))


def _own_sums(trials: list[_Trial], habits: SellingPatterns, cuts: Ints, known: Ints) -> Singles:
    """A node's squared errors as they compare with the catalogue's, their squared sizes, and their count.

    How large errors are in general is left to the pools. Were the scale to learn that too, it would count twice:
    the pools also hold errors from origins at which it was not yet known.
    """
    noise = habits.noise**2
    squares, weights = np.zeros((2, *noise.shape), dtype=np.float32)
    for trial in trials:
        seen = ~np.isnan(trial.errors) & (trial.sizes > 0) & (habits.kind != ErrorType.NEW)
        squares += np.where(seen, trial.errors**2, 0)
        weights += np.where(seen, trial.sizes**2, 0)
    expected = noise * weights * (habits.kind != ErrorType.IDLE)
    ratios = np.minimum(squares, RULES.largest_error**2 * expected) / np.where(expected > 0, expected, 1)
    ratios, usual = ratios.sum(axis=1, dtype=np.float64), (expected > 0).sum(axis=1)
    in_general = (_known_sums(ratios, known, DECAY) + 1) / (_known_sums(usual, known, DECAY) + 1)
    in_general **= RULES.relative_to_catalogue
    sums = np.zeros((3, *noise.shape), dtype=np.float32)
    _add_own(squares, weights, RULES.largest_error**2 * noise, in_general, habits.since, cuts, known, DECAY, sums)
    return sums


@kernel
def _add_own(
    squares: Singles,
    weights: Singles,
    largest: Singles,
    in_general: Floats,
    since: NDArray[np.int32],
    cuts: Ints,
    known: Ints,
    decay: float,
    sums: Singles,
) -> None:
    """What is an accident, and what came before a change of level, is judged anew at each origin."""
    for origin in range(len(cuts)):
        limit, start, scale = largest[origin], since[origin], np.float32(1 / in_general[origin])
        total, exposure, count = sums[0, origin], sums[1, origin], sums[2, origin]
        for made in range(max(known[origin] - 60, 0), known[origin]):
            worth, cut = np.float32(decay ** (known[origin] - 1 - made)), np.int32(cuts[made] - 2)
            square, weight = squares[made], weights[made]
            for node in range(len(limit)):
                counted = worth * np.float32((cut > start[node]) & (weight[node] > 0))
                total[node] += counted * min(square[node] * scale, limit[node] * weight[node])
                exposure[node] += counted * weight[node]
                count[node] += counted


def _dispersion(sums: Singles, noise: Singles, worth: float) -> Singles:
    """The noise in the node's history, moved by its own errors."""
    squares, exposure, count = sums
    own = np.sqrt(squares / np.where(exposure > 0, exposure, 1))
    return (count * own + worth * noise) / (count + worth)


def _independent_origins(cuts: Ints, known: Ints, steps: int) -> Floats:
    """Of those whose errors are known, how many would not overlap."""
    latest = np.maximum(known - 1, 0)
    return (known > 0) * (1 + np.minimum((cuts[latest] - cuts[0]) / steps, latest))


def _cautious(quantiles: Floats, independent: Floats) -> Floats:
    """Series err together, so however many there are, a short window has seen few of the shocks that they share.

    What looks like a bias may be one such shock. So part of it is counted as spread.
    """
    bias = (quantiles * SHARES).sum(axis=2, keepdims=True)
    doubted = bias * RULES.centring / (RULES.centring + independent)
    middle = quantiles[:, :, KNOTS == 0.5]
    spread = (np.abs(quantiles - middle) * SHARES).sum(axis=2, keepdims=True) / (np.abs(SCORES) * SHARES).sum()
    widening = np.sqrt(1 + (doubted / spread) ** 2)
    return bias - doubted + (quantiles - bias) * widening


def _known_sums(values: Floats, known: Ints, decay: float) -> Floats:
    """For each origin, the sum over the `known` first origins, with older ones counting less."""
    sums = np.zeros((known[-1] + 1, *values.shape[1:]))
    for origin in range(known[-1]):
        sums[origin + 1] = decay * sums[origin] + values[origin]
    return sums[known]
