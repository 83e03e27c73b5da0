"""Indices shrunk from a node's own towards its group's, by the noise of each. This goes beyond the papers.

It is an empirical Bayes estimate, down the tree: the total is shrunk towards no season, a line towards the total,
an item towards its line or named group, and a location towards its item.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel, sum_by
from shelfcast.pipeline.core.contract import History
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.seasons.cells import Cells, cells_of
from shelfcast.pipeline.seasons.cycles import ISO_WEEKS, Cycle
from shelfcast.pipeline.seasons.groups import named_group
from shelfcast.pipeline.seasons.indices import group_total, normalised
from shelfcast.pipeline.seasons.moving_peaks import aligned_cycles

_MEMORY = {"year": 0.7, "week": 0.9}
_FORGOTTEN = 0.02  # turns with less weight than this are not read
_SWING_VARIANCE = 0.05  # how much a member's swing is expected to differ from its group's, as a ratio
_LEAST_SIGNAL = 0.15  # of the noise: no series is exactly like its group
_MOST_ASSUMED = 0.01  # variance of an index, however noisy the series
_PEAK = 7.0  # variances by which a single season must stand out to be kept alone
_SMOOTH_HARMONICS = 4
_DOUBT = 1.5  # about a standard error, by which departures must exceed noise before they count as signal


class Own(NamedTuple):
    """Row by season."""

    indices: Floats
    variance: Floats
    """Of each index as an estimate, from the noise of all seasons. NaN where the history cannot tell."""
    disagreement: Floats
    """The same, from that season's own turns alone. Infinite for a season seen once."""
    persistence: Floats
    """One column: the correlation of neighbouring errors. Errors that last look like a smooth season."""

    def take(self, rows: Ints) -> "Own":
        return Own(*(each[rows] for each in self))


def seasonal_factors(history: History) -> Floats:
    """Node by period and step: the product of the shrunk indices of every cycle."""
    history = history.with_sales(np.maximum(history.sales, 0.0))
    factors = np.ones((len(history.sales), history.calendar.length + history.steps))
    for cycle in aligned_cycles(history):
        cycle.multiply(factors, shrunk_indices(history, cycle, _MEMORY[cycle.name]))
    return factors


def shrunk_indices(history: History, cycle: Cycle, memory: float) -> Floats:
    """Node by season. Each turn counts `memory` times as much as the one after it."""
    tree = history.tree
    cells = _cells(history.sales, history.start, cycle, memory)
    own = own_indices(cells, memory)
    _leave_out_launches(own, history, cycle, memory)
    indices = np.ones_like(own.indices)
    named, size = named_group(tree), np.einsum("nts->n", cells.trend)
    for level in range(Level.TOTAL, tree.level[0] - 1, -1):
        rows = tree.rows_at(Level(level))
        prior = indices[tree.parent[rows]]
        if (named[rows] >= 0).any():
            pooled = own_indices(group_total(cells, named + 1), memory)
            of_group = shrink(pooled, np.broadcast_to(indices[-1], pooled.indices.shape))
            prior = np.where(named[rows, None] >= 0, of_group[named[rows] + 1], prior)
        # An only child's sales have been counted in its parent already.
        alone = (size[rows] == size[tree.parent[rows]]) & (named[rows] < 0) & (level < Level.TOTAL)
        alone &= (own.variance[rows] == own.variance[tree.parent[rows]]).all(axis=1)  # else it left out a launch
        indices[rows] = np.where(alone[:, None], prior, shrink(own.take(rows), prior))
    return indices


def _leave_out_launches(own: Own, history: History, cycle: Cycle, memory: float) -> None:
    """A large launch is a step in its line's sales, which looks like a season. One that replaces an item is none.

    So a sum is also measured without its youngest series, and keeps the less noisy estimate.
    """
    tree = history.tree
    start = history.start[: tree.series_count]
    young = history.calendar.length - start < 2 * cycle.length
    for above in (tree.parent, tree.line)[: 1 + tree.has_locations] if young.any() else ():
        sums = np.unique(above[: len(start)][young])
        old = np.flatnonzero(~young & np.isin(above[: len(start)], sums))
        group, first = np.searchsorted(sums, above[old]), np.full(len(sums), history.calendar.length)
        np.minimum.at(first, group, start[old])
        without = own_indices(_cells(sum_by(history.sales[old], group, len(sums)), first, cycle, memory), memory)
        better = without.variance.mean(axis=1) < np.nan_to_num(own.variance[sums].mean(axis=1), nan=np.inf) / 2
        for kept, other in zip(own, without, strict=True):
            kept[sums[better]] = other[better]


def _cells(sales: Floats, start: Ints, cycle: Cycle, memory: float) -> Cells:
    return cells_of(sales, start, cycle, most_turns=int(np.log(_FORGOTTEN) / np.log(memory)) + 2)


def shrink(own: Own, prior: Floats) -> Floats:
    """Keep of each departure from the prior the part that is not noise.

    A departure has three parts, and each can be real without the others: a stronger or weaker swing,
    a smooth change of shape (among 53 weeks; fewer seasons show none), and single seasons.
    """
    known = ~np.isnan(own.variance + own.indices).any(axis=1, keepdims=True)
    variance = np.where(known, own.variance, 1.0) + 1e-24
    noise = variance.mean(axis=1, keepdims=True)
    slow_noise = noise * (1 + own.persistence) / (1 - own.persistence)
    shape = prior - 1
    departure = np.where(known, own.indices - prior, 0.0)
    swing = shape * _dot(departure, shape) / (_dot(shape, shape) + slow_noise / _SWING_VARIANCE)
    seasons = departure.shape[1]
    harmonics = _SMOOTH_HARMONICS if seasons == ISO_WEEKS else 0
    smooth = np.fft.irfft(np.fft.rfft(departure - swing)[:, : harmonics + 1], seasons) if harmonics else 0 * noise
    single = departure - swing - smooth
    smooth_signal = _signal(smooth, 2 * harmonics, slow_noise)
    single_signal = _signal(single, seasons - 1 - 2 * harmonics, noise)
    peak_signal = np.maximum(single_signal, single**2 - _PEAK * np.maximum(variance, own.disagreement))
    kept = smooth * smooth_signal / (smooth_signal + slow_noise) + single * peak_signal / (peak_signal + variance)
    if harmonics:
        # What is mostly noise is as likely to come back a week earlier or later. A clear peak stays sharp.
        ripple = single * single_signal / (single_signal + variance)
        blurred = (np.roll(ripple, 1, axis=1) + ripple + np.roll(ripple, -1, axis=1)) / 3
        kept += (blurred - ripple) * noise / (noise + single_signal)
    return normalised(np.maximum(prior + swing + kept, 0.0), "mixed")


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("rs,rs->r", left, right)[:, None]


def _signal(departure: Floats, dimensions: int, noise: Floats) -> Floats:
    dimensions = max(dimensions, 1)
    beyond_noise = _dot(departure, departure) / dimensions - noise * (1 + _DOUBT / np.sqrt(dimensions))
    return np.maximum(beyond_noise, np.minimum(_LEAST_SIGNAL * noise, _MOST_ASSUMED))


def own_indices(cells: Cells, memory: float) -> Own:
    rows, turns, seasons = cells.sold.shape
    shape = (rows, seasons)
    own = Own(np.full(shape, np.nan), np.full(shape, np.nan), np.full(shape, np.inf), np.zeros((rows, 1)))
    _weighted_ratios(cells.sold, cells.trend, memory ** np.arange(turns - 1.0, -1.0, -1.0), own)
    return own._replace(indices=normalised(own.indices, "mixed"))


@kernel
def _weighted_ratios(sold: Floats, trend: Floats, recency: Floats, own: Own) -> None:
    seasons = sold.shape[2]
    concentration = np.empty(seasons)  # one over the effective number of turns
    for row in range(len(sold)):
        repeated, their_indices, all_squares, all_freedom = 0, 0.0, 0.0, 0.0
        for season in range(seasons):
            weights, weights_squared, first, second = 0.0, 0.0, 0.0, 0.0
            for turn in range(len(recency)):
                if trend[row, turn, season] > 0:
                    weight = recency[turn] * trend[row, turn, season]
                    weights += weight
                    weights_squared += weight * weight
                    first += recency[turn] * sold[row, turn, season]
                    second += recency[turn] * sold[row, turn, season] ** 2 / trend[row, turn, season]
            concentration[season] = weights_squared / weights**2 if weights > 0 else 1.0
            own.indices[row, season] = first / weights
            freedom = 1 / concentration[season] - 1
            if freedom > 0.1:
                scatter = max(second / weights - (first / weights) ** 2, 0.0)
                own.disagreement[row, season] = scatter / freedom
                repeated += 1
                their_indices += first / weights
                all_squares += scatter / concentration[season]
                all_freedom += freedom
        if repeated >= max(3, seasons // 5) and their_indices > 0:
            # Noise measured on few values, or where little sold, may be well above what they show.
            noise = all_squares / all_freedom * (1 + 2 / all_freedom) * max(repeated / their_indices, 1.0)
            for season in range(seasons):
                own.variance[row, season] = noise * concentration[season]
            own.persistence[row, 0] = _persistence(sold[row], trend[row], own.indices[row])


@lean_kernel
def _persistence(sold: Floats, trend: Floats, indices: Floats) -> float:
    previous, products, squares = 0.0, 0.0, 0.0
    for turn in range(sold.shape[0]):
        for season in range(sold.shape[1]):
            if trend[turn, season] > 0:
                error = sold[turn, season] - trend[turn, season] * indices[season]
                products += error * previous
                squares += error * error
                previous = error
    return min(max(products / squares, 0.0), 0.9) if squares > 0 else 0.0
