"""Making forecasts add up, in one pass up the tree and one down. No series-by-series matrix is needed."""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio, sum_by
from shelfcast.pipeline.core.settings import Reconciliation
from shelfcast.pipeline.core.tree import Level, Tree

_SHARED_POWER = 0.25  # 1 would take a sum's measured variance as it is; 0 would take its parts' alone
# Series' forecasts share biases, which add up. So a sum's own forecast counts for more than its variance says.
# The shorter the period, the more values a series has, and the less help it needs.
_LOOSENESS = (0.3, 0.1)  # of an item or line, and of the total
_LOOSENESS_OF = {"day": (1.5, 1.5), "week": (0.3, 0.2)}
_USUAL_GAP = (0.005, 0.05, 0.15)  # the least, the one assumed at first, and the most
_FAR = 4.0  # usual gaps, at which a sum's forecast counts half


def reconcile(
    tree: Tree, forecast: Floats, variance: Floats, method: Reconciliation, horizon: int, gaps: Floats | None = None
) -> None:
    """Make `forecast`, origin by node by step, add up and not negative. A series with no variance keeps its own.

    `gaps` is origin by node, and may begin with earlier origins. The rest is filled in, as `_believable` measures it.
    """
    gaps = np.empty(variance.shape) if gaps is None else gaps
    for end, (own, spread) in enumerate(zip(forecast, variance, strict=True), len(gaps) - len(forecast) + 1):
        made = own
        if method == "wls":
            believed = _believable(tree, own, gaps[:end, tree.series_count :], horizon)
            made = weighted_least_squares(tree, believed, _tempered(tree, own, spread, horizon))
        elif method == "top_down":
            made = _top_down(tree, own, spread)
        own[:] = tree.add_up(np.maximum(made[: tree.series_count], 0.0))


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


def _believable(tree: Tree, forecast: Floats, gaps: Floats, horizon: int) -> Floats:
    """A sum's forecast counts for little where it is much further than usual from those of its parts.

    The cause is then a launch, a stop or a one-off in one part, which that part's own forecast has dealt with.
    `gaps` holds the sums' relative gaps at earlier origins, or NaN. Its last row is given this one's.
    """
    added = tree.add_up(forecast[: tree.series_count])
    least, assumed, most = _USUAL_GAP
    size = np.linalg.norm(added[:, :horizon], axis=1)
    gap = ratio(np.linalg.norm((forecast - added)[:, :horizon], axis=1), size, assumed)[tree.series_count :]
    gaps[-1] = assumed
    usual = np.clip(np.median(np.where(np.isnan(gaps), assumed, gaps), axis=0), least, most)
    gaps[-1] = gap
    added[tree.series_count :] += (forecast - added)[tree.series_count :] / (1 + (gap / (_FAR * usual)) ** 4)[:, None]
    return added


def _tempered(tree: Tree, forecast: Floats, variance: Floats, horizon: int) -> Floats:
    """A variance for each step, in proportion to the forecast, so that a forecast of zero stays zero.

    Measured variances are noisy, so a series' is drawn towards its forecast's size. A sum's holds the shocks that its
    parts share, which no reconciliation can remove, so it is drawn towards the sum of its parts' variances.
    """
    series = tree.series_count
    size = forecast[:series, :horizon].mean(axis=1, keepdims=True)
    tempered = tree.add_up(np.sqrt(variance[:series, None] * size) * ratio(forecast[:series], size, 0.0))
    shared = ratio(variance, tree.add_up(variance[:series]), 1.0)[series:, None]
    tempered[series:] *= np.maximum(shared, 1.0) ** _SHARED_POWER
    of_a_sum, of_the_total = _LOOSENESS_OF.get(tree.calendar.grain, _LOOSENESS)
    tempered[series:-1] *= of_a_sum
    tempered[-1] *= of_the_total
    return tempered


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
