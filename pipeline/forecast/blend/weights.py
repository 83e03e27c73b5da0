"""From evidence to weights: the mix of members with the least error, held near the prior and near the consensus."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import inlined_kernel, lean_kernel, ratio
from shelfcast.pipeline.compute.lanes import LANES, every_lane, lanes_total, load, padded, store, where_less
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.forecast.blend.evidence import Ledger, Trial, add_scaled, fill_ledger, in_whole_lanes, laid_out
from shelfcast.pipeline.forecast.blend.standing import SellerType

_PULL_TO_PRIOR = 0.003
_FEW_NODES = 5.0  # a pool of so many counts as much as the rest of its level
_OWN_SHARE = 0.3  # of a node's own errors, beside those of its pool
_TOLERANCE = 0.5  # of a node's error variance: a member whose squared distance is that loses half its weight
_POOL_SWEEPS, _NODE_SWEEPS = 40, 3
_CONSENSUS_ROUNDS = 4
_UNTRIED_ERROR = 0.3  # of the forecast, for a node with no error yet
_LEAST = float(np.finfo(float).tiny)


class Pools(NamedTuple):
    """Origin by pool."""

    cost: Floats
    """Member by member: weights `w` cost `w' cost w`."""
    weights: Floats


class Blend(NamedTuple):
    forecast: Floats
    """Origin by node by step. NaN where no member has one."""
    variance: Floats
    """Origin by node: of the errors so far."""
    weights: Floats
    """Node by member, at the present origin."""


def pools_from(products: Floats, weights: Floats, squares: Floats, prior: Floats) -> Pools:
    """A kind with few nodes leans on its whole level. Each level also learns from the more numerous one below."""
    origins, pools, members, _ = products.shape
    products = products.reshape(origins, len(Level), len(SellerType), members, members)
    weights, squares = (each.reshape(origins, len(Level), len(SellerType), 1, 1) for each in (weights, squares))
    of_level = ratio(products.sum(axis=2, keepdims=True), weights.sum(axis=2, keepdims=True), 0.0)
    nodes = ratio(weights**2, squares, 0.0)
    cost = (nodes * ratio(products, weights, 0.0) + _FEW_NODES * of_level) / (nodes + _FEW_NODES)
    below = weights[:, :-1].sum(axis=2, keepdims=True) > 0
    cost[:, 1:] = (cost[:, 1:] + below * of_level[:, :-1]) / (1 + below)
    # On weights that sum to one, this diagonal is the penalty sum((w - prior)**2 / prior).
    cost = (cost + np.diag(_PULL_TO_PRIOR / prior)).reshape(origins * pools, members, members)
    best = in_whole_lanes(np.tile(prior, (len(cost), 1)))
    _descend_each(in_whole_lanes(cost), best, np.zeros(padded(members)))
    return Pools(cost.reshape(origins, pools, members, members), best[:, :members].reshape(origins, pools, members))


def blend(trial: Trial, pools: Pools) -> Blend:
    """At as many of the last origins as `pools` has."""
    origins, (_, nodes, members, steps) = len(pools.cost), trial.forecast.shape
    width = padded(members)
    result = Blend(np.empty((origins, nodes, steps)), np.empty((origins, nodes)), np.zeros((nodes, width)))
    cost, fitted, work = np.empty((members, width)), np.zeros(width), np.zeros(width)
    _blend(*laid_out(trial), Pools(*map(in_whole_lanes, pools)), cost, fitted, work, result)
    return result._replace(weights=result.weights[:, :members])


@lean_kernel
def _blend(
    trial: Trial, ledger: Ledger, pools: Pools, cost: Floats, fitted: Floats, work: Floats, result: Blend
) -> None:
    members, horizon = len(cost), trial.actual.shape[2]
    for node in range(trial.actual.shape[1]):
        fill_ledger(trial, node, ledger)
        for at, origin in enumerate(range(len(trial.cuts) - len(pools.cost), len(trial.cuts))):
            pool, variance, count = trial.pool[origin, node], ledger.variance[origin], ledger.errors[origin]
            forecast, weights = trial.forecast[node, origin], result.weights[node]
            for member in range(len(fitted)):
                fitted[member] = pools.weights[at, pool, member]
            if variance > 0:
                # A few errors of its own move a node little.
                share = _OWN_SHARE / (variance * (count + horizon))
                add_scaled(pools.cost[at, pool], ledger.products[origin], share, cost)
                _descend(cost, fitted, work, _NODE_SWEEPS)
            for member in range(members):
                # The trace of the prior serves a node whose weighted members all lack a forecast.
                fitted[member] = 0.0 if np.isnan(forecast[0, member]) else fitted[member] + 1e-12 * trial.prior[member]
            level = ledger.blend[origin].mean()
            variance = variance if count > 0 else (_UNTRIED_ERROR * level) ** 2
            tolerance = _TOLERANCE * max(variance, 1e-6 * level**2) + 1e-300
            _towards_consensus(ledger.deviation[origin], fitted, tolerance, weights, work)
            result.variance[at, node] = variance
            for step in range(len(forecast)):
                result.forecast[at, node, step] = _weighted_sum(forecast[step], weights)


@lean_kernel
def _towards_consensus(deviation: Floats, fitted: Floats, tolerance: float, weights: Floats, distance: Floats) -> None:
    """Members far from the blend lose weight, as under Student's t. That disarms those bent by a one-off."""
    steps, width = deviation.shape
    for turn in range(_CONSENSUS_ROUNDS + 1):
        total = every_lane(0.0)
        for first in range(0, width, LANES):
            doubt = load(distance, first) / (steps * tolerance) if turn else every_lane(0.0)
            own = load(fitted, first) / (1.0 + doubt)
            store(weights, first, own)
            total = total + own
        for first in range(0, width, LANES):
            store(weights, first, load(weights, first) / lanes_total(total))
            store(distance, first, every_lane(0.0))
        for step in range(steps if turn < _CONSENSUS_ROUNDS else 0):
            centre = _weighted_sum(deviation[step], weights)
            for first in range(0, width, LANES):
                gap = load(deviation[step], first) - centre
                store(distance, first, load(distance, first) + gap * gap)


@inlined_kernel
def _weighted_sum(values: Floats, weights: Floats) -> float:
    """A value with no weight may be NaN."""
    total = every_lane(0.0)
    for first in range(0, len(values), LANES):
        weight = load(weights, first)
        total = total + where_less(weight, _LEAST, 0.0, weight * load(values, first))
    return lanes_total(total)


@lean_kernel
def _descend_each(costs: Floats, weights: Floats, slope: Floats) -> None:
    for each in range(len(costs)):
        _descend(costs[each], weights[each], slope, _POOL_SWEEPS)


@lean_kernel
def _descend(cost: Floats, weights: Floats, slope: Floats, sweeps: int) -> None:
    """Lower `w' cost w` by moving weight to or from one member at a time. Weights stay positive and sum to one."""
    members, width = cost.shape
    for first in range(0, width, LANES):
        total = every_lane(0.0)
        for member in range(members):
            total = total + weights[member] * load(cost[member], first)
        store(slope, first, total)
    value = _weighted_sum(slope, weights)
    for _ in range(sweeps):
        for member in range(members):
            own, gain = weights[member], value - slope[member]
            curvature = cost[member, member] - 2 * slope[member] + value
            if curvature > 1e-12 * value and own < 1 and (own > 0 or gain > 0):
                move = min(max(gain / curvature, -own / (1 - own)), 1.0)
                value += move * (move * curvature - 2 * gain)
                for first in range(0, width, LANES):
                    before = load(slope, first)
                    store(slope, first, before + move * (load(cost[member], first) - before))
                    store(weights, first, load(weights, first) * (1 - move))
                weights[member] = max(own * (1 - move) + move, 0.0)
