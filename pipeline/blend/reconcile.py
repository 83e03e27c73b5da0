"""Making forecasts add up, in one pass up the tree and one down. No series-by-series matrix is needed."""

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.kernels import ratio, sum_by
from pipeline.settings import Reconciliation
from pipeline.tree import Level, Tree

P = dict(mix=0.25, k=1.5, vs=0.5)
_FURTHEST = 2.0  # a sum's own forecast counts up to this factor from the sum of its parts


def reconcile(tree: Tree, forecast: Floats, variance: Floats, method: Reconciliation) -> Floats:
    """Node by step, not negative. A series with no variance, or a forecast of zero, keeps its forecast."""
    if method == "wls":
        forecast = weighted_least_squares(tree, *_tempered(tree, forecast, variance))
    elif method == "top_down":
        forecast = _top_down(tree, forecast, variance)
    return tree.add_up(np.maximum(forecast[: tree.series_count], 0.0))


def weighted_least_squares(tree: Tree, forecast: Floats, variance: Floats) -> Floats:
    """The coherent forecasts nearest the given ones, each weighed by one over its variance."""
    forecast, variance, families = forecast.copy(), variance.copy(), []
    for level in range(tree.level[0], Level.TOTAL):
        parts, sums, group = _family(tree, level)
        added, added_variance = (sum_by(each[parts], group, len(sums)) for each in (forecast, variance))
        trust = ratio(added_variance, added_variance + variance[sums], 0.0)
        forecast[sums] = added + trust * (forecast[sums] - added)
        variance[sums] = added_variance * (1 - trust)
        families.append((parts, sums, group, added, added_variance))
    for parts, sums, group, added, added_variance in reversed(families):
        forecast[parts] += variance[parts] * ratio(forecast[sums] - added, added_variance, 0.0)[group]
    return forecast


def _tempered(tree: Tree, forecast: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Forecasts, and a variance for each step, that measured variances alone would get wrong.

    They are noisy, so a series' is drawn towards its forecast's size. A sum's holds the shocks that its parts share,
    which no reconciliation can remove, so it is drawn towards the sum of its parts' variances.
    """
    series, size = tree.series_count, forecast.mean(axis=1, keepdims=True)
    steadied = np.sqrt(variance[:, None] * size)
    by_step = tree.add_up((steadied * ratio(forecast, size, 0.0))[:series])
    shared = ratio(variance, tree.add_up(variance[:series]), 1.0)[:, None]
    tempered = by_step * np.maximum(shared, 1.0) ** P["mix"] * P["k"]
    tempered[:series] = by_step[:series]
    added = tree.add_up(forecast[:series])
    return np.clip(forecast, added / _FURTHEST, added * _FURTHEST), tempered


def _top_down(tree: Tree, forecast: Floats, variance: Floats) -> Floats:
    """Each line keeps its forecast, split in proportion to its series' own."""
    series, line = tree.series_count, tree.line[: tree.series_count]
    free = (variance[:series, None] > 0) * forecast[:series]
    fixed = forecast[:series] - free
    left = np.maximum(forecast - tree.add_up(fixed), 0.0)
    return fixed + free * ratio(left, tree.add_up(free), 0.0)[line]


def _family(tree: Tree, level: int) -> tuple[Ints, Ints, Ints]:
    parts, sums = tree.rows_at(Level(level)), tree.rows_at(Level(level + 1))
    return parts, sums, tree.parent[parts] - sums[0]
