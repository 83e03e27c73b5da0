"""Sharing out what does not suffice, in whole packs, so that the expected shortage is least.

Each further pack saves a stock less than the one before. So giving every pack to the stock that it saves most is
optimal. That is done in strides of many packs, which are then halved, so its time hardly grows with the quantities.
"""

import heapq
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel
from shelfcast.pipeline.forecast.uncertainty.demand import shortfall_of

_HAIR = 1e-7  # of a pack
_FAIRNESS = 0.01  # of a unit: where packs save the same within that, the stock furthest from its target comes first


class Claims(NamedTuple):
    """Ordered by giver, and by the time at which each is to be served."""

    giver: Ints
    stock: Ints
    asked: Floats
    is_fixed: Bools
    """A buyer set it, so it comes first."""
    free: Floats
    """What the giver has for it and for all before it."""


class Claimants(NamedTuple):
    """By stock."""

    position: Floats
    pack: Floats
    values: Floats
    chances: Floats
    """These two are as in `Demand`, of the position with which none is short."""


@kernel
def shared_out(claims: Claims, stocks: Claimants) -> Floats:
    given, first = claims.asked.copy(), 0
    while first < len(given):
        last, total, is_short = first, 0.0, False
        while last < len(given) and claims.giver[last] == claims.giver[first]:
            total += claims.asked[last]
            is_short |= total > claims.free[last] + _HAIR * stocks.pack[claims.stock[last]]
            last += 1
        if is_short:
            part = slice(first, last)
            own = Claims(
                claims.giver[part], claims.stock[part], claims.asked[part], claims.is_fixed[part], claims.free[part]
            )
            _share(own, stocks, given[part])
        first = last
    return given


@kernel
def _share(claims: Claims, stocks: Claimants, given: Floats) -> None:
    count, packs = len(given), stocks.pack[claims.stock]
    limit, left = np.zeros(count, np.int64), claims.free.copy()  # claims with the same `free` share a limit
    for at in range(1, count):
        limit[at] = limit[at - 1] + (claims.free[at] != claims.free[at - 1])
        left[limit[at]] = claims.free[at]
    left, given[:] = left[: limit[-1] + 1], 0.0
    for at in range(count):
        _give(given, left, at, limit[at], min(claims.asked[at], left[limit[at] :].min()) * claims.is_fixed[at])
    stride = 2.0 ** np.floor(np.log2(max(left.max() / packs.max() / (2 * count), 1.0)))
    while True:
        waiting = [(-_saving(claims, stocks, given, at), at) for at in range(count)]
        heapq.heapify(waiting)
        while waiting:
            at = heapq.heappop(waiting)[1]
            units, hair = min(stride * packs[at], claims.asked[at] - given[at]), _HAIR * packs[at]
            if hair < units <= left[limit[at] :].min() + hair and not claims.is_fixed[at]:
                _give(given, left, at, limit[at], units)
                heapq.heappush(waiting, (-_saving(claims, stocks, given, at), at))
        if stride == 1:
            return
        for at in range(count):
            kept = max(np.floor(given[at] / packs[at] + _HAIR) - stride, 0.0) * packs[at]
            _give(given, left, at, limit[at], 0.0 if claims.is_fixed[at] else kept - given[at])
        stride /= 2


@lean_kernel
def _give(given: Floats, left: Floats, at: int, limit: int, units: float) -> None:
    given[at] += units
    for later in range(limit, len(left)):
        left[later] -= units


@lean_kernel
def _saving(claims: Claims, stocks: Claimants, given: Floats, at: int) -> float:
    """Of shortage, for each unit of the next pack. What is owed already is short for certain."""
    row = claims.stock[at]
    position, pack, values, chances = (
        stocks.position[row] + given[at],
        stocks.pack[row],
        stocks.values[row],
        stocks.chances[row],
    )
    before, after = max(position, 0.0), max(position + pack, 0.0)
    saved = shortfall_of(values, chances, before) - shortfall_of(values, chances, after) + pack - (after - before)
    lacking = (claims.asked[at] - given[at]) / (max(stocks.position[row], 0.0) + claims.asked[at] + pack)
    return saved / pack + _FAIRNESS * lacking
