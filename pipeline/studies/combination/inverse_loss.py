"""The rank and criteria schemes (the combination study, section 3.3): weights inverse to a sum of past losses."""

from collections.abc import Callable

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.studies.combination.record import MemberRecord, sum_by_period, sum_over
from shelfcast.pipeline.studies.combination.weights import Weights, for_every_step

FEWEST_ORIGINS = 3


def rank(record: MemberRecord) -> Weights:
    """Rank."""
    return _inverse(record, _ranks, recent=True)


def rank_to_the_fourth(record: MemberRecord) -> Weights:
    """RQua. The paper's "quadrupled" ranks would cancel out, so they are raised to the fourth power."""
    return _inverse(record, _fourth_powers_of_ranks, recent=True)


def rank_over_history(record: MemberRecord) -> Weights:
    """RHist."""
    return _inverse(record, _ranks, recent=False)


def smoothed_rank(record: MemberRecord) -> Weights:
    """R0.5: the mean of Rank's weights and its own at the origin before."""
    weights = rank(record)
    for origin in range(1, weights.members.shape[1]):
        weights.members[:, origin] = (weights.members[:, origin] + weights.members[:, origin - 1]) / 2
    return weights


def inverse_mse(record: MemberRecord) -> Weights:
    """cmse."""
    return _inverse(record, _squared_errors, recent=True)


def inverse_mad(record: MemberRecord) -> Weights:
    """cmad."""
    return _inverse(record, _absolute_errors, recent=True)


def _absolute_errors(record: MemberRecord) -> Floats:
    return np.abs(record.forecasts - record.sold)


def _squared_errors(record: MemberRecord) -> Floats:
    return np.square(record.forecasts - record.sold)


def _ranks(record: MemberRecord) -> Floats:
    return _mean_ranks(record.shared(_absolute_errors))


def _fourth_powers_of_ranks(record: MemberRecord) -> Floats:
    return np.square(np.square(record.shared(_ranks)))


def _inverse(record: MemberRecord, loss: Callable[[MemberRecord], Floats], recent: bool) -> Weights:
    sums = sum_over(record.span(recent, FEWEST_ORIGINS), sum_by_period(record, record.shared(loss)))
    _invert(sums)
    return for_every_step(sums)


@kernel
def _mean_ranks(errors: Floats) -> Floats:
    """Node by member by row. The smallest error has rank 1, and ties share their mean rank."""
    nodes, count, rows = errors.shape
    ranks = np.zeros((nodes, count, rows))
    for node in range(nodes):
        for member in range(count):
            for other in range(count):
                tie = 1.0 if other == member else 0.5
                for row in range(rows):
                    own, rival = errors[node, member, row], errors[node, other, row]
                    ranks[node, member, row] += 1.0 if rival < own else tie if rival == own else 0.0
    return ranks


@kernel
def _invert(losses: Floats) -> None:
    """In place. Members with no loss share all the weight, so an empty span gives SA."""
    nodes, origins, count = losses.shape
    for node in range(nodes):
        for origin in range(origins):
            least, total = np.inf, 0.0
            for member in range(count):
                least = min(least, losses[node, origin, member])
            for member in range(count):
                loss = losses[node, origin, member]
                losses[node, origin, member] = least / loss if loss > least else 1.0
                total += losses[node, origin, member]
            for member in range(count):
                losses[node, origin, member] /= total
