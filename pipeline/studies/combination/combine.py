"""Schemes applied to arrays of members' forecasts.

A member with no forecast at an origin is left out there: the weights are those that the others would have had alone.
A combined forecast is floored at zero, and is NaN only where no member has one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.backtest.layout import by_node, empty_forecasts
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel
from shelfcast.pipeline.core.execution import ArrayCache
from shelfcast.pipeline.studies.combination.carried import CarriedWeights
from shelfcast.pipeline.studies.combination.least_absolute import STAND_IN
from shelfcast.pipeline.studies.combination.record import MemberRecord, record_of
from shelfcast.pipeline.studies.combination.schemes import SCHEMES, Scheme
from shelfcast.pipeline.studies.combination.weights import Weights

_BATCH_VALUES = 200_000  # sums of products held at once, so that they stay in the processor's cache


class Combination(NamedTuple):
    forecast: Floats
    """Origin by node by scheme by step."""
    weights: list[Floats]
    """At the last origin, for each scheme: node by step by member, the intercept last. NaN for what takes no part."""


class _Batch(NamedTuple):
    nodes: Ints
    members: Ints
    record: MemberRecord


def combine(
    members: Floats,
    actuals: Floats,
    cuts: Ints,
    schemes: Sequence[str],
    steps: int | None = None,
    cache: ArrayCache | None = None,
) -> Combination:
    """`members` run origin by node by member by step. The first `steps` are combined; by default, all.

    `actuals` run origin by node by step. Weights pool the errors of as many steps as they have.
    """
    origins, nodes, count, _ = members.shape
    steps = steps or members.shape[3]
    combined = empty_forecasts(origins, nodes, len(schemes), steps)
    combined[:] = np.nan
    kept = [np.full((nodes, steps if SCHEMES[name].by_step else 1, count + 1), np.nan) for name in schemes]
    costly = [name for name in schemes if SCHEMES[name].is_costly and cache is not None]
    carried = CarriedWeights(members, actuals, cuts, costly, cache) if cache is not None and costly else None
    for batch in _batches(members, actuals, cuts, steps):
        record = batch.record
        present = record.wanted[:, -1] & (len(record.members) == origins)
        later = record.since(carried.found) if carried else record
        for position, name in enumerate(schemes):
            if name not in costly:
                weights = SCHEMES[name].weigh(record)
                _weigh(
                    record.members, record.wanted, weights.members, weights.intercept, batch.nodes, position, combined
                )
            elif carried and later.wanted.any():
                weights = _resumed(SCHEMES[name], costly.index(name), batch, later, carried)
            else:
                continue
            rows = batch.nodes[present]
            kept[position][rows[:, None], :, batch.members] = weights.members[present, -1].swapaxes(1, 2)
            if SCHEMES[name].has_intercept:
                kept[position][rows, :, count] = weights.intercept[present, -1:]
    if carried:
        carried.keep()
        positions = np.flatnonzero([name in costly for name in schemes])
        _weigh_carried(by_node(members), carried.values, positions, by_node(combined))
    return Combination(combined, kept)


def _resumed(scheme: Scheme, place: int, batch: _Batch, later: MemberRecord, carried: CarriedWeights) -> Weights:
    """Solves the origins that were not found, and fills them in."""
    if scheme.resumes and carried.found:
        # A basis is of use only where the same members served, for its rows are those of their record.
        bases, same = carried.bases[carried.found - 1, batch.nodes, place], batch.record.wanted[:, carried.found - 1]
        weights = scheme.weigh(later, before=np.where(same[:, None], bases, np.int64(STAND_IN)))
    else:
        weights = scheme.weigh(later)
    node, origin = np.nonzero(later.wanted)
    at = (carried.found + origin[:, None], batch.nodes[node, None], place)
    carried.values[*at, batch.members] = weights.members[node, origin, 0]
    carried.values[*at, -1] = weights.intercept[node, origin, None]
    if weights.basis is not None:
        carried.bases[*at, np.arange(weights.basis.shape[2])] = weights.basis[node, origin]
    return weights


def _batches(members: Floats, actuals: Floats, cuts: Ints, steps: int) -> Iterator[_Batch]:
    """For each set of members that occurs, the nodes that have just those at some origin."""
    serving = ~np.isnan(members[..., 0]).swapaxes(0, 1)
    waiting = serving.any(axis=2)
    periods = min(len(cuts) * actuals.shape[2], int(cuts[-1] - cuts[0])) + len(cuts)
    while waiting.any():
        pattern = serving[np.unravel_index(waiting.argmax(), waiting.shape)]
        wanted = waiting & (serving == pattern).all(axis=2)
        waiting &= ~wanted
        nodes, chosen = np.flatnonzero(wanted.any(axis=1)), np.flatnonzero(pattern)
        size = max(1, _BATCH_VALUES // (periods * (len(chosen) + 2) ** 2))
        for part in np.split(nodes, range(size, len(nodes), size)):
            seen = np.flatnonzero(wanted[part].any(axis=0))[-1] + 1
            forecasts = members.swapaxes(0, 1)[part, :seen][:, :, chosen].swapaxes(0, 1)
            sold = actuals[:seen].take(part, axis=1)
            record = record_of(forecasts, sold, cuts[:seen], wanted[part, :seen].copy())
            yield _Batch(part, chosen, replace(record, members=forecasts[..., :steps]))


@lean_kernel
def _weigh(
    members: Floats, wanted: Bools, shares: Floats, intercept: Floats, nodes: Ints, scheme: int, combined: Floats
) -> None:
    by_step = shares.shape[2] > 1
    for node in range(len(nodes)):
        for origin in range(len(members)):
            if wanted[node, origin]:
                for step in range(members.shape[3]):
                    total = intercept[node, origin]
                    for member in range(members.shape[2]):
                        total += shares[node, origin, step * by_step, member] * members[origin, node, member, step]
                    combined[origin, nodes[node], scheme, step] = max(total, 0.0)


@lean_kernel
def _weigh_carried(members: Floats, weights: Floats, schemes: Ints, combined: Floats) -> None:
    """The forecasts are `by_node`."""
    for node in range(len(members)):
        for origin in range(len(weights)):
            for step in range(combined.shape[2]):
                forecasts, own = members[node, origin, step], weights[origin, node]
                for scheme in range(len(schemes)):
                    total, served = own[scheme, len(forecasts)], False
                    for member in range(len(forecasts)):
                        if not np.isnan(forecasts[member]):
                            total, served = total + own[scheme, member] * forecasts[member], True
                    combined[node, origin, step, schemes[scheme]] = max(total, 0.0) if served else np.nan
