"""Where sales are lost: the distribution of the stock position with which none is lost in the order's cycle.

Time is cut into segments at each delivery, and the stock is run down along many paths of demand. What is lost before
the order arrives needs no stock, so on each path the position must cover the demand less that.

The paths are the points of a lattice, not random draws, so a stock's result depends on nothing but its own inputs.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel
from shelfcast.pipeline.core.execution import Threads
from shelfcast.pipeline.forecast.uncertainty.demand import KNOTS, SCORES, Demand
from shelfcast.pipeline.forecast.uncertainty.model import Uncertainty
from shelfcast.pipeline.forecast.uncertainty.persistence import lasting_share
from shelfcast.pipeline.supply.orders.cycles import OrderCycles
from shelfcast.pipeline.supply.orders.outlook import HAIR, Deliveries
from shelfcast.pipeline.supply.orders.schedule import Schedule

REVERSION = 0.6  # of the way from the forecast to the usual sales, for a forecast that is all noise
# The last quantile rests on a handful of errors. One accident among them can outweigh all of a series' demand, and a
# fill rate would stock for it. So it counts up to this many times the quantile before.
_FURTHEST = 2.0
_MOST_RAISED = 2.0  # the factor by which draws are scaled up to meet their mean
_TINY = 1e-200  # keeps a sum with no spread from dividing by zero
_PATHS_AT_ONCE = 100_000  # they stay in the processor's cache
_SHIFTS, _STRETCHES = np.array([[0.4], [0.2]]), np.array([[1.45], [1.2]])  # of the scores in `_Points.totals`
_LOW, _HIGH = np.searchsorted(KNOTS, (0.5, 0.99))
_GRID, _REACH = 64, 8  # cells for each unit of the normal score, and how far they reach
_KNOT_AT = np.searchsorted(SCORES, (np.arange(2 * _REACH * _GRID) + 0.5) / _GRID - _REACH).clip(1, len(SCORES) - 1)
_STEEPNESS = 1 / np.diff(SCORES, prepend=-np.inf)


class Lattice(NamedTuple):
    """Korobov's, with a prime number of paths.

    Each generator is the one whose targets for gamma demand came nearest to those of 16,000 paths. They are off by
    0.03 and 0.07 standard deviations of the demand.
    """

    paths: int
    generator: int


FINE, COARSE = Lattice(251, 26), Lattice(61, 17)


class _Points(NamedTuple):
    """By path."""

    totals: Floats
    """The normal scores of the demand in the cycle, and of what that leaves open of the demand before it.

    High ones are drawn more often than they occur, to resolve the tail.
    """
    weight: Floats
    lateness: Floats
    """From 0 to 1; it picks the outcome of the lead time."""
    shared: Floats
    """The part of the error that lasts."""
    own: Floats
    """By segment, from the last."""


class Segments(NamedTuple):
    """Ordered by stock and time. Each stock's last has no length."""

    first: Ints
    begin: Floats
    received: Floats
    values: Floats
    """By knot: the quantiles of its demand."""
    planned: Floats
    usual: Floats
    """What it would sell at the usual level of sales."""
    length: Floats
    """As a share of a week or of a longer period, up to 1."""
    lasting: Floats
    """The share of its variance that it has in common with the others."""


def segments_of(
    uncertainty: Uncertainty,
    nodes: Ints,
    schedules: tuple[Schedule, Schedule],
    cycles: OrderCycles,
    due: Deliveries,
    week: int,
) -> Segments:
    """`schedules` are the plan, and the plan at the usual level. `week` counts the periods in one, and at least one."""
    plan, usual = schedules
    possible, rows = cycles.chances > 0, np.arange(len(nodes))
    is_due = due.time < np.where(possible, cycles.ends, 0.0).max(axis=1)[due.stock]
    row = np.concatenate([due.stock[is_due], rows, *[possible.nonzero()[0]] * 2])
    time = np.concatenate([due.time[is_due], cycles.start, cycles.arrivals[possible], cycles.ends[possible]])
    order = np.lexsort((time, row))
    is_new = np.append(True, (np.diff(row[order]) > 0) | (np.diff(time[order]) > HAIR))
    quantities = np.pad(due.quantity[is_due], (0, len(row) - is_due.sum()))
    received = np.bincount(is_new.cumsum() - 1, quantities[order]).astype(np.float64)
    row, begin = row[order][is_new], time[order][is_new]
    end = np.where(np.append(row[1:] == row[:-1], False), np.roll(begin, -1), begin)

    opens, closes = plan.on_sale(np.column_stack([begin, end]), row).T
    planned = plan.between(begin, end, row)
    spans = np.where(planned > 0, closes - opens, 0.0)
    values = uncertainty.over(planned, spans, rows=nodes[row], start=opens).values[:, 0]
    values[:, -1] = np.minimum(values[:, -1], _FURTHEST * np.maximum(values[:, -2], 0.0))
    return Segments(
        first=np.searchsorted(row, np.arange(len(nodes) + 1)),
        begin=begin,
        received=received,
        values=values,
        planned=planned,
        usual=usual.between(begin, end, row),
        length=np.minimum(spans / week, 1.0),
        lasting=lasting_share(uncertainty.persistence, spans),
    )


def needed_position(
    segments: Segments, cycles: OrderCycles, opening: Floats, position: Floats, lattice: Lattice = FINE
) -> Demand:
    """`opening` is the stock at the start, and `position` is that with the deliveries that count towards the target.

    The next order may be late whatever today's was, so the result is a mixture with an outcome for each end.
    """
    points, possible = _points(lattice, np.diff(segments.first).max()), cycles.chances > 0
    values, means = np.zeros((*possible.shape, len(KNOTS))), np.zeros(possible.shape)

    def work(first: int) -> None:
        rows = slice(first, first + _PATHS_AT_ONCE // lattice.paths)
        needs = np.empty((possible[rows].sum(), lattice.paths))
        _run_down(segments._replace(first=segments.first[first:]), cycles.take(rows), opening[rows], points, needs)
        found = _quantiles(needs, needs.argsort(axis=1), points.weight, position[rows][possible[rows].nonzero()[0]])
        values[rows][possible[rows]], means[rows][possible[rows]] = found

    list(Threads().map(work, zip(range(0, len(opening), _PATHS_AT_ONCE // lattice.paths))))
    expected = (means * cycles.chances).sum(axis=1)
    return Demand(values, cycles.chances, expected, np.zeros(len(opening), dtype=np.bool_))


def _points(lattice: Lattice, segments: int) -> _Points:
    count, path = lattice.paths, np.arange(lattice.paths)
    # Past half as many dimensions as there are paths, the multipliers repeat. A shift then keeps them apart.
    dimensions = range(segments + 4)
    ranks = np.array([path * pow(lattice.generator, each, count) + each // (count // 2) * each for each in dimensions])
    shares = (ranks % count + 0.5) / count
    scores = ndtri(shares)
    totals = _SHIFTS + _STRETCHES * scores[:2]
    weight = np.exp((scores[:2] ** 2 - totals**2).sum(axis=0) / 2)
    scores /= scores[0].std()
    return _Points(totals, weight / weight.sum(), shares[2], scores[3], scores[4:])


@kernel
def _run_down(segments: Segments, cycles: OrderCycles, opening: Floats, points: _Points, needs: Floats) -> None:
    """`needs` has a row for each possible end of each stock, with the least order that would do on each path."""
    paths, done = len(points.weight), 0
    stock, need, arrival, demand = np.empty((4, paths))
    gaps, loadings = np.empty((2, paths)), np.empty((len(points.own), 2))
    for row in range(len(opening)):
        first, last, chances = segments.first[row], segments.first[row + 1] - 1, cycles.chances[row]
        stock[:], need[:], reached = opening[row], -np.inf, 0.0
        for outcome in range(len(chances)):
            for path in range(paths if chances[outcome] > 0 else 0):
                if points.lateness[path] >= reached:
                    arrival[path] = cycles.arrivals[row, outcome] - 2 * HAIR
            reached += chances[outcome]
        _stratify(segments, first, last, arrival.min(), points, gaps, loadings)
        for at in range(first, last + 1):
            begin, received, end = segments.begin[at], segments.received[at], done
            for outcome in range(len(chances)):
                if chances[outcome] > 0:
                    if begin <= cycles.ends[row, outcome] + HAIR:
                        needs[end] = need
                    end += 1
            if at == last:
                done = end
                break
            _draw(segments, at, points, points.own[last - 1 - at], gaps, loadings[at - first], demand)
            for path in range(paths):
                level = stock[path] + received
                if begin >= arrival[path]:
                    stock[path] = level - demand[path]
                    need[path] = max(need[path], -stock[path])
                else:
                    stock[path] = max(level - demand[path], min(level, 0.0))


@lean_kernel
def _stratify(
    segments: Segments, first: int, last: int, arrival: float, points: _Points, gaps: Floats, loadings: Floats
) -> None:
    """Moving each segment's score by its two loadings times a path's two `gaps` gives the path its prescribed totals.

    That is conditioning a normal vector on two weighted sums: of the cycle's segments, and of the earlier ones.
    Any weights are right. Those of the spreads leave the least to the other dimensions of the lattice.
    """
    gaps[:], loadings[: last - first] = 0.0, 0.0
    shared_late = shared_early = own_late = own_early = 0.0
    for at in range(first, last):
        weight = max(segments.values[at, _HIGH], 0.0) - max(segments.values[at, _LOW], 0.0)
        shared, own = weight * np.sqrt(segments.lasting[at]), weight * np.sqrt(1 - segments.lasting[at])
        is_early, scores = int(segments.begin[at] < arrival), points.own[last - 1 - at]
        shared_early, own_early = shared_early + is_early * shared, own_early + is_early * own**2
        shared_late, own_late = shared_late + (1 - is_early) * shared, own_late + (1 - is_early) * own**2
        loadings[at - first, is_early] = weight * (1 - segments.lasting[at])
        for path in range(len(scores)):
            gaps[is_early, path] += own * scores[path]
    late = 1 / np.sqrt(own_late + shared_late**2 + _TINY)
    explained = shared_early * shared_late * late
    early = 1 / np.sqrt(own_early + shared_early**2 - explained**2 + _TINY)
    for at in range(first, last):
        own_loadings, shared = loadings[at - first], np.sqrt(segments.lasting[at])
        own_loadings[0] = (own_loadings[0] + shared * shared_late) * late
        own_loadings[1] = (own_loadings[1] + shared * shared_early - explained * own_loadings[0]) * early
    for path in range(gaps.shape[1]):
        score = (gaps[0, path] + shared_late * points.shared[path]) * late
        rest = (gaps[1, path] + shared_early * points.shared[path] - explained * score) * early
        gaps[0, path], gaps[1, path] = points.totals[0, path] - score, points.totals[1, path] - rest


@lean_kernel
def _draw(
    segments: Segments, at: int, points: _Points, scores: Floats, gaps: Floats, loadings: Floats, demand: Floats
) -> None:
    """Their mean is the plan, but that a noisy forecast is drawn some way back to the usual sales."""
    values, shared, own = segments.values[at], np.sqrt(segments.lasting[at]), np.sqrt(1 - segments.lasting[at])
    mean = square = 0.0
    for path in range(len(demand)):
        score = (
            shared * points.shared[path]
            + own * scores[path]
            + loadings[0] * gaps[0, path]
            + loadings[1] * gaps[1, path]
        )
        knot = _KNOT_AT[min(max(int((score + _REACH) * _GRID), 0), len(_KNOT_AT) - 1)]
        units = values[knot] - (values[knot] - values[knot - 1]) * (SCORES[knot] - score) * _STEEPNESS[knot]
        demand[path] = units = max(units, 0.0)
        mean, square = mean + points.weight[path] * units, square + points.weight[path] * units**2
    if mean > 0:
        noise = max(square / mean**2 - 1, 0.0) * segments.length[at]
        centre = segments.planned[at] + REVERSION * noise / (1 + noise) * (segments.usual[at] - segments.planned[at])
        scale = min(segments.planned[at] / mean, _MOST_RAISED) * centre / segments.planned[at]
        for path in range(len(demand)):
            demand[path] *= scale


@kernel
def _quantiles(needs: Floats, order: Ints, weights: Floats, position: Floats) -> tuple[Floats, Floats]:
    """Of the position with the need: at the knots, and the mean. Each path stands at the middle of its weight."""
    values, means = np.empty((len(needs), len(KNOTS))), np.zeros(len(needs))
    for row in range(len(needs)):
        knot, below, before, middle_before = 0, 0.0, max(position[row] + needs[row, order[row, 0]], 0.0), 0.0
        for path in order[row]:
            need, middle = max(position[row] + needs[row, path], 0.0), below + weights[path] / 2
            while knot < len(KNOTS) and KNOTS[knot] <= middle:
                values[row, knot] = before + (need - before) * (KNOTS[knot] - middle_before) / (middle - middle_before)
                knot += 1
            below, before, middle_before = below + weights[path], need, middle
            means[row] += weights[path] * need
        values[row, knot:] = before
    return values, means
