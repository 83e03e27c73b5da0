"""The shape of a node's own past sales, which shows a skew that no pool can: its promotions, its empty periods."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.forecast.uncertainty.demand import KNOTS, SHARES
from shelfcast.pipeline.forecast.uncertainty.past import Past
from shelfcast.pipeline.forecast.uncertainty.rules import RULES
from shelfcast.pipeline.forecast.uncertainty.selling_patterns import HALF_LIVES, SellingPatterns, Singles, half_life_of

OWN_SPANS = 1.0  # beyond a quantile, for them to have half their weight at it
FLOOR_REACH = 2.0  # the factor within which the forecast may be doubted so
_LOWNESS = np.clip((0.8 - KNOTS) / 0.7, 0.0, 1.0)
_MEDIAN = int(np.searchsorted(KNOTS, 0.5))
_CELLS = 40
_BEND = 1.5  # cells are even in z / (1.5 + |z|), where z counts mean deviations from the mean


class Shapes(NamedTuple):
    """By row: its past sales over some span."""

    mean: Floats
    shares: Floats
    """By knot: their quantiles, as shares of the mean."""
    weights: Floats
    """By knot: what each deserves."""


@dataclass(frozen=True)
class OwnSales:
    sales: Singles
    """Node by period, without drivers, from the period `dropped` on."""
    dropped: int
    cuts: Ints
    half_life: int

    @classmethod
    def of(cls, past: Past) -> "OwnSales":
        half_life = half_life_of(past)
        dropped = max(int(past.cuts[0]) - HALF_LIVES * half_life, 0)
        return cls(np.maximum(past.baseline[:, dropped:], 0.0).astype(np.float32), dropped, past.cuts, half_life)

    def shapes(self, habits: SellingPatterns, origin: int, rows: Ints, spans: Ints) -> Shapes:
        end, level = self.cuts[origin], habits.level[origin, rows].astype(np.float64)
        starts = np.maximum(habits.since[origin, rows], end - HALF_LIVES * self.half_life) - self.dropped
        largest = level + RULES.largest_own * habits.noise[origin, rows] * np.sqrt(level * np.sqrt(level))
        shares, (means, seen) = np.ones((len(rows), len(KNOTS))), np.zeros((2, len(rows)))
        decay = 0.5 ** (1 / self.half_life)
        _shapes(self.sales, rows, starts, end - self.dropped, largest, spans, decay, means, shares, seen)
        beyond = seen[:, None] * (KNOTS * (1 - KNOTS))
        return Shapes(means, shares, RULES.own_weight * beyond / (beyond + OWN_SPANS))


@kernel
def _shapes(
    sales: Singles,
    rows: Ints,
    starts: Ints,
    end: int,
    largest: Floats,
    spans: Ints,
    decay: float,
    means: Floats,
    shares: Floats,
    seen: Floats,
) -> None:
    """Sums are counted in cells rather than sorted. Each cell stands at the mean of what fell in it."""
    until, sums, weights = np.zeros(end + 1), np.empty(end), np.empty(end)
    in_cell, of_cell = np.empty(_CELLS), np.empty(_CELLS)
    for row in range(len(rows)):
        count, span, running, weight, total, squares, mean, spread = 0, spans[row], 0.0, 1.0, 0.0, 0.0, 0.0, 0.0
        for units in sales[rows[row], starts[row] : end][::-1]:
            if not np.isnan(units):
                running += min(units, largest[row])
                count += 1
                until[count] = running
        count = max(count + 1 - span, 0)
        for each in range(count):
            sums[each], weights[each] = until[each + span] - until[each], weight
            total, squares, mean, weight = (
                total + weight,
                squares + weight**2,
                mean + weight * sums[each],
                weight * decay,
            )
        mean /= total
        for each in range(count):
            spread += weights[each] * abs(sums[each] - mean)
        if not (mean > 0 and spread > 0):
            continue
        in_cell[:], of_cell[:], spread = 0.0, 0.0, _BEND * spread / total
        for each in range(count):
            off = sums[each] - mean
            cell = min(int((off / (spread + abs(off)) + 1) * (_CELLS / 2)), _CELLS - 1)
            in_cell[cell] += weights[each]
            of_cell[cell] += weights[each] * sums[each]
        cell, below, seen[row], means[row] = 0, in_cell[0], total**2 / squares / span, mean
        for knot in range(len(KNOTS)):
            while below < KNOTS[knot] * total:
                cell += 1
                below += in_cell[cell]
            shares[row, knot] = of_cell[cell] / (in_cell[cell] * mean)


@kernel
def move_towards_own(
    expected: float, usual: float, errors: Floats, shares: Floats, weights: Floats, floor_pull: float
) -> None:
    """Turn the pool's quantiles of the error into those of demand, moved towards the shape of the node's own sales.

    Where those spread more than its errors do, they hold a season or a trend that the forecast knows of. Where they
    spread less, they miss how unsure the forecast is. In both cases they count for little.

    Where they are skewed, what moves the mean is how often the peaks come. So the low quantiles stay near the `usual`.
    """
    pooled = own = 0.0
    for knot in range(len(KNOTS)):
        pooled += SHARES[knot] * abs(max(errors[knot], -expected))
        own += SHARES[knot] * abs(shares[knot] - 1) * expected
    trust = (min(pooled, own) / max(pooled, own)) ** 2 if pooled > 0 else 0.0
    pull = np.sqrt(trust) * min(max(floor_pull * (1 - shares[_MEDIAN]), 0.0), 1.0)
    highest, usual = -np.inf, min(max(usual, expected / FLOOR_REACH), expected * FLOOR_REACH)
    for knot in range(len(KNOTS)):
        value = expected + errors[knot]
        value += trust * weights[knot] * (expected * shares[knot] - value)
        value += pull * _LOWNESS[knot] * weights[knot] * (usual * shares[knot] - value)
        errors[knot] = highest = max(highest, value)
