"""One forest for the whole catalogue, from a sample of what followed earlier cuts of its history."""

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.forecast.learner.features import Cases, Features, stretches_of
from shelfcast.pipeline.forecast.learner.trees import NO_TREES, grow

_GROWTH = {"num_iterations": 50, "learning_rate": 0.1, "min_data_in_leaf": 200}
_MOST_CASES, _FEWEST_CASES = 20_000, 1000
_CANDIDATES = 4  # for each case
_HALF_LIFE = 1.5  # years, of a period's chance to be drawn
_BY_SIZE = 0.8  # the power of a case's scale in its chance
_LARGEST = 50.0  # times that scale


def train(backtest: Backtest, origin: int) -> Floats:
    """The sample is drawn from the whole catalogue, so the split into blocks does not change it.

    Large series are drawn more often, by their size at the cut: their size today would favour those that grew.
    """
    random = np.random.default_rng(0)
    cases = _candidates(backtest, origin, random)
    # In the order of their nodes, the cases read each node's sums together.
    scale, outcome, tables, order = np.zeros(len(cases.node)), np.zeros(len(cases.node)), [], np.argsort(cases.node)
    for block in range(len(backtest.blocks)):
        rows = backtest.known_rows(block, origin)
        if len(place := order[np.isin(cases.node[order], rows)]):
            features = Features(backtest.known(block, origin), 1)
            own = Cases(np.searchsorted(rows, cases.node[place]), *(each[place] for each in cases[1:]))
            scale[place], outcome[place] = features.scale(own.node, own.cut), features.outcome(own)
            tables.append((place, features.of(own)))
    chance = np.where(np.isnan(outcome), 0.0, scale) ** _BY_SIZE
    count = min(_MOST_CASES, int(np.count_nonzero(chance)) // 2)
    if count < _FEWEST_CASES:
        return NO_TREES
    drawn = random.choice(len(chance), count, p=chance / chance.sum())
    column = np.argsort(np.concatenate([place for place, _ in tables]))[drawn]
    if not outcome[drawn].any():
        return NO_TREES
    return grow(np.hstack([table for _, table in tables])[:, column], np.minimum(outcome[drawn], _LARGEST), _GROWTH)


def _candidates(backtest: Backtest, origin: int, random: np.random.Generator) -> Cases:
    tree, length, facts = backtest.tree, int(backtest.cuts[origin]), backtest.calendar.facts
    series, (near, far) = (
        np.flatnonzero(tree.listed[: tree.series_count] < length),
        stretches_of(backtest.learning_steps),
    )
    count = _CANDIDATES * min(_MOST_CASES, len(series) * length * len(near) // 2)
    recency = 0.5 ** (np.arange(length)[::-1] / (_HALF_LIFE * facts.per_year))
    node, stretch = random.choice(series, count), random.integers(0, len(near), count)
    cut = random.choice(length, count, p=recency / recency.sum()) + 1 - far[stretch]
    usable = cut > min(length // 4, facts.year_length)
    return Cases(node[usable], cut[usable], near[stretch[usable]], far[stretch[usable]])
