"""What each origin knew of the members' errors, as sums of their products.

Products, unlike a score for each member, show which errors cancel. A node's sums are in units of the error of the
prior blend, so that nodes of any size can be pooled.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.backtest.layout import by_node
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel
from shelfcast.pipeline.compute.lanes import LANES, every_lane, lanes_total, load, padded, store, where_less
from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.forecast.blend.standing import SellerType

POOLS = len(Level) * len(SellerType)
_FADE, _WEEKLY_FADE = 0.9, 0.96  # from one origin to the next
_WEEKLY_REACH = 2.0  # steps after the first, at which an error counts a quarter
_LARGEST_ERROR = 4.0  # root mean squares: beyond them it is a one-off, of which members knew nothing
_WARINESS = 0.25  # of the members' present disagreement
_MOST_DISAGREEMENT = 10.0


class Memory(NamedTuple):
    """What an error counts for."""

    fade: float
    by_step: Floats


def memory_for(grain: Grain, steps: int) -> Memory:
    """Each week is forecast from a quarter's origins. Its far errors repeat one accident, and tell of older fits."""
    if grain == "week":
        return Memory(_WEEKLY_FADE, (1 + np.arange(steps) / _WEEKLY_REACH) ** -2)
    return Memory(_FADE, np.ones(steps))


class Trial(NamedTuple):
    """Some nodes at every origin of the window."""

    forecast: Floats
    """Origin by node by member by step. NaN is no forecast."""
    actual: Floats
    """Origin by node by step that is learnt from. NaN where there is none."""
    cuts: Ints
    prior: Floats
    pool: Ints
    """Origin by node: the level and `SellerType`, as one number under `POOLS`."""
    volume: Floats
    memory: Memory
    resumed: int
    """The origin at which the work begins. Earlier ones give only their forecasts."""
    carried: Floats
    """Node by `carried_size`: the ledgers at that origin. They are replaced by those at the last past origin."""


class Ledger(NamedTuple):
    """One node, as it stood at each origin. Members on a last axis are `padded`."""

    products: Floats
    """Origin by member by member."""
    errors: Floats
    """How many are behind the products, less what has faded."""
    variance: Floats
    """The prior blend's mean squared error."""
    deviation: Floats
    """Origin by step by member: from the prior blend. A member with no forecast stands at the blend."""
    blend: Floats
    """Origin by step."""
    news: Floats
    """Room for the members' errors that join at one origin."""
    weights: Floats
    """And for what each of those counts."""


def carried_size(members: int) -> int:
    """The products, then the count of errors, their squares and the variance."""
    return members * members + 3


def in_whole_lanes(values: Floats) -> Floats:
    """With zeros after the last axis' values."""
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, padded(values.shape[-1]) - values.shape[-1])])


def laid_out(trial: Trial) -> tuple[Trial, Ledger]:
    """For kernels: the trial with its forecasts `by_node` and its prior `padded`, and an empty ledger."""
    origins, _, steps = trial.actual.shape
    members, width = len(trial.prior), padded(len(trial.prior))
    shapes = ((origins, members, width), origins, origins, (origins, steps, width), (origins, steps))
    ledger = Ledger(*(np.zeros(shape) for shape in (*shapes, (origins * steps, width), origins * steps)))
    return trial._replace(forecast=by_node(trial.forecast), prior=in_whole_lanes(trial.prior)), ledger


def pooled_evidence(trial: Trial) -> tuple[Floats, Floats, Floats]:
    """For each origin and pool: the nodes' products summed by weight, the weights' sum, and their sum of squares."""
    origins, members = len(trial.cuts), len(trial.prior)
    products, weights, squares = np.zeros((origins, POOLS, members, padded(members))), *np.zeros((2, origins, POOLS))
    _pool(*laid_out(trial), products, weights, squares)
    return products[..., :members], weights, squares


@lean_kernel
def _pool(trial: Trial, ledger: Ledger, products: Floats, weights: Floats, squares: Floats) -> None:
    steps, members = trial.actual.shape[2], len(trial.prior)
    for node in range(trial.actual.shape[1]):
        fill_ledger(trial, node, ledger)
        for origin in range(trial.resumed, len(trial.cuts)):
            variance, pool = ledger.variance[origin], trial.pool[origin, node]
            if variance > 0:
                weight, pooled = trial.volume[origin, node] * ledger.errors[origin], products[origin, pool]
                weights[origin, pool] += weight
                squares[origin, pool] += weight * weight
                add_scaled(pooled, ledger.products[origin], weight / (variance * ledger.errors[origin]), pooled)
                # Calm weeks say little about a peak, so moving weight costs more where members now differ.
                spread = every_lane(0.0)
                for step in range(steps):
                    for first in range(0, members, LANES):
                        deviation = load(ledger.deviation[origin, step], first)
                        spread = spread + load(trial.prior, first) * deviation * deviation
                disagreement = lanes_total(spread) / (variance * steps)
                # Differences within the noise are no peak, and one wild member must not freeze the weights.
                wariness = _WARINESS * min(disagreement, 1.0) / max(disagreement / _MOST_DISAGREEMENT, 1.0)
                ledger.weights[:steps] = wariness * weight / (variance * steps)
                _add_products(pooled, 1.0, ledger.deviation[origin], ledger.weights[:steps], pooled)


@lean_kernel
def fill_ledger(trial: Trial, node: int, ledger: Ledger) -> None:
    """An error joins at the first origin that has seen its period."""
    cuts, steps, (fade, by_step) = trial.cuts, trial.actual.shape[2], trial.memory
    _centre(trial, node, ledger)
    carried, members = trial.carried[node], ledger.products.shape[1]
    for row in range(members):
        for column in range(members):
            ledger.products[trial.resumed, row, column] = carried[row * members + column]
    count, squares = carried[-3], carried[-2]
    ledger.errors[trial.resumed], ledger.variance[trial.resumed] = count, carried[-1]
    for origin in range(trial.resumed + 1, len(cuts)):
        count, squares, joined = fade * count, fade * squares, 0
        for past in range(origin):
            for step in range(cuts[origin - 1] - cuts[past], min(steps, cuts[origin] - cuts[past])):
                expected = ledger.blend[past, step]
                error = expected - trial.actual[past, node, step]
                if not np.isnan(error):
                    largest = max(_LARGEST_ERROR**2 * ledger.variance[origin - 1], (expected / 2) ** 2)
                    weight = by_step[step] * (largest / error**2 if error**2 > largest else 1.0)
                    ledger.weights[joined] = weight
                    for first in range(0, len(trial.prior), LANES):
                        store(ledger.news[joined], first, load(ledger.deviation[past, step], first) + error)
                    count, squares, joined = count + by_step[step], squares + weight * error**2, joined + 1
        _add_products(ledger.products[origin - 1], fade, ledger.news, ledger.weights[:joined], ledger.products[origin])
        # Errors at the level of rounding are those of an exact fit, and no evidence.
        exact = squares <= 1e-10 * count * trial.volume[origin, node] ** 2
        ledger.errors[origin], ledger.variance[origin] = count, 0.0 if exact else squares / count
        if origin == len(cuts) - 2:
            for row in range(members):
                for column in range(members):
                    carried[row * members + column] = ledger.products[origin, row, column]
            carried[-3], carried[-2], carried[-1] = count, squares, ledger.variance[origin]


@lean_kernel
def _centre(trial: Trial, node: int, ledger: Ledger) -> None:
    members, nothing = len(trial.prior), every_lane(0.0)
    for origin in range(len(trial.cuts)):
        for step in range(trial.actual.shape[2]):
            forecasts, total, weights = trial.forecast[node, origin, step], nothing, nothing
            for first in range(0, members, LANES):
                own, prior = load(forecasts, first), load(trial.prior, first)
                total = total + where_less(own, np.inf, prior * own, 0.0)
                weights = weights + where_less(own, np.inf, prior, 0.0)
            blend = ledger.blend[origin, step] = lanes_total(total) / lanes_total(weights)
            for first in range(0, members, LANES):
                deviation = load(forecasts, first) - blend
                store(ledger.deviation[origin, step], first, where_less(deviation, np.inf, deviation, 0.0))


@lean_kernel
def _add_products(before: Floats, fade: float, errors: Floats, weights: Floats, after: Floats) -> None:
    """`fade * before`, plus the weighted outer product of each row of `errors` with itself."""
    members, width = before.shape
    for row in range(np.uint64(members)):
        for first in range(0, width, LANES):
            total = fade * load(before[row], first)
            for each in range(np.uint64(len(weights))):
                total = total + weights[each] * errors[each, row] * load(errors[each], first)
            store(after[row], first, total)


@lean_kernel
def add_scaled(one: Floats, other: Floats, factor: float, total: Floats) -> None:
    for first in range(0, total.size, LANES):
        store(total, first, load(one, first) + factor * load(other, first))
