"""Each series' share of its line by each method, for the steps ahead or within the history.

A raw share is the paper's, and may be negative or fail to sum to one over a line. Forecasts use rescaled ones.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.studies.top_down.methods import REGISTRY, Weigher, Weighting
from shelfcast.pipeline.studies.top_down.share_history import ShareHistory, share_history

METHODS = {name: method.description for name, method in REGISTRY.items()}
_LARGEST_RAW = 1e6  # E and G can be explosive, and must stay finite over any horizon
_NOTHING = 1e-7  # raw shares that sum to less are the rounding noise of weights around zero


def shares(tree: Tree, steps: int, methods: Sequence[str]) -> Floats:
    """Node by method by step: floored at zero and summing to one within each line. Lines and the total have 1."""
    values = np.ones((len(methods), len(tree), steps))
    for position, (_, rescaled) in enumerate(future_shares(share_history(tree), steps, methods)):
        values[position, : tree.series_count] = rescaled
    values = values.swapaxes(0, 1)
    if tree.has_locations:
        items = tree.rows_at(Level.ITEM)
        values[items] = tree.add_up(values[: tree.series_count])[items]
    return values


def future_shares(history: ShareHistory, steps: int, methods: Sequence[str]) -> Iterator[tuple[Floats, Floats]]:
    """For each method, the raw and the rescaled shares, series by step."""
    weigher, from_first_step = Weigher(history), np.zeros_like(history.start)
    for name in methods:
        method = REGISTRY[name]
        raw = _project(history.share, method.weigh(weigher), steps)
        young = history.age < method.shortest
        raw[young] = history.overall_share[young, None]
        yield raw, _rescale(raw, history.line, from_first_step, history.has_sold)


def past_shares(history: ShareHistory, methods: Sequence[str]) -> Iterator[Floats]:
    """For each method, the rescaled shares one step ahead, series by period, with weights from the whole history."""
    weigher = Weigher(history)
    for name in methods:
        method = REGISTRY[name]
        raw = _look_back(history.share, method.weigh(weigher), history.overall_share)
        young = history.age < method.shortest
        raw[young] = history.overall_share[young, None]
        yield _rescale(raw, history.line, history.start, history.has_sold)


@kernel
def _project(share: Floats, weighting: Weighting, steps: int) -> Floats:
    """A lag that lies after the origin reads the method's own forecast share."""
    fixed, lags, weights = weighting
    raw, periods = np.empty((len(share), steps)), share.shape[1]
    for step in range(steps):
        for row in range(len(share)):
            value = fixed[row]
            for term in range(lags.shape[1]):
                source = step - lags[row, term]
                value += weights[row, term] * (
                    raw[row, source] if source >= 0 else share[row, max(periods + source, 0)]
                )
            raw[row, step] = min(max(value, -_LARGEST_RAW), _LARGEST_RAW)
    return raw


@kernel
def _look_back(share: Floats, weighting: Weighting, overall_share: Floats) -> Floats:
    """A lag that lies before the launch reads the F share."""
    fixed, lags, weights = weighting
    raw = np.empty_like(share)
    for row in range(len(share)):
        for period in range(share.shape[1]):
            raw[row, period] = fixed[row]
        for term in range(lags.shape[1]):
            lag, weight = min(lags[row, term], share.shape[1]), weights[row, term]
            for period in range(lag):
                raw[row, period] += weight * overall_share[row]
            later, earlier = raw[row, lag:], share[row]
            for period in range(len(later)):
                later[period] += weight * earlier[period]
    return raw


@kernel
def _rescale(raw: Floats, line: Ints, first_column: Ints, has_sold: Bools) -> Floats:
    """Where no raw share is positive, the series that have ever sold share equally; failing that, all do."""
    shape = (line[-1] + 1, raw.shape[1])
    total, sellers, members = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    rescaled = np.zeros(raw.shape)
    for row in range(len(raw)):
        group = line[row]
        for column in range(max(first_column[row], 0), raw.shape[1]):
            total[group, column] += max(raw[row, column], 0.0)
            sellers[group, column] += has_sold[row]
            members[group, column] += 1
    for row in range(len(raw)):
        group = line[row]
        for column in range(max(first_column[row], 0), raw.shape[1]):
            if total[group, column] > _NOTHING:
                rescaled[row, column] = max(raw[row, column], 0.0) / total[group, column]
            elif sellers[group, column] > 0:
                rescaled[row, column] = has_sold[row] / sellers[group, column]
            else:
                rescaled[row, column] = 1 / members[group, column]
    return rescaled
