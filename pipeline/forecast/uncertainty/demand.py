"""Distributions of demand, and what is asked of them: a quantile, the chance that stock lasts, the units short.

A distribution is its quantiles at `KNOTS`, joined by lines on the normal scale and cut off at zero. That holds any
skew and any share of empty periods. Where a lead time has several outcomes, a row is a mixture of one for each.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel

KNOTS = np.array([0.001, 0.01, 0.025, 0.05, *np.arange(1, 10) / 10, 0.85, 0.95, 0.975, 0.99, 0.997, 0.9995])
KNOTS.sort()
SCORES = ndtri(KNOTS)
SHARES = np.diff([0.0, *(KNOTS[1:] + KNOTS[:-1]) / 2, 1.0])  # of the probability, for each knot
SLOW_DEMAND = 10.0  # units; under it, a seller of whole units gets whole numbers
_HALVINGS = 40
_ENDS = np.array([-np.inf, *SCORES[1:-1], np.inf])  # of the lines between the knots
_HEIGHTS = np.array([math.exp(-score * score / 2) for score in _ENDS])
_ABOVE = np.array([0.5 * math.erfc(score / math.sqrt(2.0)) for score in _ENDS])


@dataclass(frozen=True)
class Demand:
    """Each method takes one number, or one for each row, and gives one for each row."""

    values: Floats
    """Row by outcome by knot."""
    chances: Floats
    """Row by outcome."""
    expected: Floats
    counted: Bools
    """The sellers of whole units."""

    @cached_property
    def whole(self) -> Bools:
        """The slow sellers among them: those that sell little, or more often nothing."""
        return self.counted & ((self.expected < SLOW_DEMAND) | (self.unrounded(0.5) < 0.5))

    def unrounded(self, probability: float | Floats) -> Floats:
        asked, scores = self._each(probability), self._each(ndtri(probability))
        return np.maximum(_quantiles(self.values, self.chances, asked, scores), 0.0)

    def quantile(self, probability: float | Floats) -> Floats:
        """The least stock that lasts with that probability."""
        found = self.unrounded(probability)
        return np.where(self.whole, np.ceil(found - 0.5) + 0.0, found)  # a unit stands for half a unit either side

    def chance_within(self, stock: float | Floats) -> Floats:
        """That demand does not exceed the stock."""
        held = self._each(stock)
        return _chances(self.values, self.chances, np.where(self.whole, np.floor(held) + 0.5, held)) * (held >= 0)

    def shortfall(self, stock: float | Floats) -> Floats:
        """The expected demand beyond the stock. With no stock it is `expected`."""
        held = self._each(stock)
        short, demand = (_shortfalls(self.values, self.chances, each) for each in (np.maximum(held, 0.0), 0 * held))
        return self.expected * short / np.where(demand > 0, demand, 1.0) + np.maximum(-held, 0.0)

    def stock_for_shortfall(self, units: float | Floats) -> Floats:
        """The least stock whose `shortfall` is no more than that."""
        allowed = np.minimum(self._each(units) / np.where(self.expected > 0, self.expected, 1.0), 1.0)
        found = _stock_for_shortfalls(self.values, self.chances, allowed)
        return np.where(self.whole, np.ceil(found - 1e-6) + 0.0, found)

    def _each(self, value: float | Floats) -> Floats:
        return np.full(len(self.expected), value, dtype=np.float64)


@kernel
def _value(values: Floats, score: float) -> float:
    knot = min(max(int(np.searchsorted(SCORES, score)), 1), len(SCORES) - 1)
    slope = (values[knot] - values[knot - 1]) / (SCORES[knot] - SCORES[knot - 1])
    return values[knot] - slope * (SCORES[knot] - score)


@kernel
def normal_above(score: float) -> float:
    return 0.5 * math.erfc(score / math.sqrt(2.0))


@kernel
def _chance(values: Floats, chances: Floats, stock: float) -> float:
    total = 0.0
    for outcome in range(len(chances)):
        own = values[outcome]
        knot = min(max(int(np.searchsorted(own, stock, side="right")), 1), len(SCORES) - 1)
        rise = own[knot] - own[knot - 1]
        if rise > 0:
            score = SCORES[knot] - (own[knot] - stock) / rise * (SCORES[knot] - SCORES[knot - 1])
            total += chances[outcome] * normal_above(-score)
        elif stock >= own[knot]:
            total += chances[outcome]
    return total


@lean_kernel
def shortfall_of(values: Floats, chances: Floats, stock: float) -> float:
    """Between two knots demand is a line in the normal score, whose mean has a closed form."""
    total, last = 0.0, len(SCORES) - 1
    for outcome in range(len(chances)):
        own = values[outcome]
        for knot in range(1, last + 1):
            if chances[outcome] > 0 and (own[knot] > stock or knot == last):
                slope = (own[knot] - own[knot - 1]) / (SCORES[knot] - SCORES[knot - 1])
                at_zero = own[knot] - slope * SCORES[knot] - stock
                height, above = _HEIGHTS[knot - 1], _ABOVE[knot - 1]
                low = -at_zero / slope if slope > 0 else -np.inf
                if low > _ENDS[knot - 1]:
                    height, above = math.exp(-low * low / 2), normal_above(low)
                part = at_zero * (above - _ABOVE[knot]) + slope * ((height - _HEIGHTS[knot]) / math.sqrt(2 * math.pi))
                total += chances[outcome] * max(part, 0.0)
    return total


@kernel
def _quantiles(values: Floats, chances: Floats, probabilities: Floats, scores: Floats) -> Floats:
    found = np.empty(len(values))
    for row in range(len(values)):
        low, high = np.inf, -np.inf
        for outcome in range(chances.shape[1]):
            if chances[row, outcome] > 0:
                alone = _value(values[row, outcome], scores[row])
                low, high = min(low, alone), max(high, alone)
        for _ in range(_HALVINGS if low < high else 0):
            middle = (low + high) / 2
            enough = _chance(values[row], chances[row], middle) >= probabilities[row]
            low, high = (low, middle) if enough else (middle, high)
        found[row] = high
    return found


@kernel
def _chances(values: Floats, chances: Floats, stock: Floats) -> Floats:
    return np.array([_chance(values[row], chances[row], stock[row]) for row in range(len(values))])


@kernel
def _shortfalls(values: Floats, chances: Floats, stock: Floats) -> Floats:
    return np.array([shortfall_of(values[row], chances[row], stock[row]) for row in range(len(values))])


@kernel
def _stock_for_shortfalls(values: Floats, chances: Floats, shares: Floats) -> Floats:
    found = np.zeros(len(values))
    for row in range(len(values)):
        allowed = shares[row] * shortfall_of(values[row], chances[row], 0.0)
        low, high = 0.0, 2 * max(values[row].max(), 0.0) if shares[row] < 1 else 0.0
        for _ in range(_HALVINGS if low < high else 0):
            middle = (low + high) / 2
            low, high = (low, middle) if shortfall_of(values[row], chances[row], middle) <= allowed else (middle, high)
        found[row] = high
    return found
