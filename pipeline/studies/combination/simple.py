"""The schemes that need no past errors (the combination study, section 3.3).

The median and the midrange are written as weights, which differ from step to step. Tied members share theirs.
"""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.studies.combination.record import MemberRecord
from shelfcast.pipeline.studies.combination.weights import Weights, for_every_step


def simple_average(record: MemberRecord) -> Weights:
    """SA."""
    return for_every_step(np.full((*record.wanted.shape, record.member_count), 1 / record.member_count))


def simple_median(record: MemberRecord) -> Weights:
    """SM."""
    return _midway(record, (record.member_count - 1) // 2)


def simple_range(record: MemberRecord) -> Weights:
    """SR: the midpoint of the forecasts' range."""
    return _midway(record, 0)


def _midway(record: MemberRecord, place: int) -> Weights:
    """Between the forecasts at this place from the bottom and from the top."""
    weights = np.empty((*record.wanted.shape, record.members.shape[3], record.member_count))
    _weigh_places(record.members, place, weights)
    return Weights(weights, np.zeros(record.wanted.shape))


@kernel
def _weigh_places(members: Floats, low: int, weights: Floats) -> None:
    nodes, origins, steps, count = weights.shape
    high = count - 1 - low
    for node in range(nodes):
        for origin in range(origins):
            for step in range(steps):
                for member in range(count):
                    own, below, up_to = members[origin, node, member, step], 0, 0
                    for other in range(count):
                        below += members[origin, node, other, step] < own
                        up_to += members[origin, node, other, step] <= own
                    held = 0.5 * ((below <= low) & (low < up_to)) + 0.5 * ((below <= high) & (high < up_to))
                    weights[node, origin, step, member] = held / (up_to - below)
