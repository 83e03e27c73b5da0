"""Reconciling with groups, so that a movement of a whole store or brand reaches its series.

It follows the tree's reconciliation. The tree's sums take part again, with the forecasts that they were given there.
A grouping is trusted as far as its gaps have foretold its series' errors at earlier origins.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio, sum_by
from shelfcast.pipeline.core.digest import text_digest
from shelfcast.pipeline.core.execution import ArrayCache
from shelfcast.pipeline.core.groups import Groups
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.drivers.baseline import Baseline
from shelfcast.pipeline.forecast.blend.recommend import Recommended
from shelfcast.pipeline.forecast.blend.standing import Status
from shelfcast.pipeline.forecast.reconciliation.group_fits import (
    OWN_MODELS,
    GroupSums,
    among_groups,
    believable_gaps,
    own_forecasts,
    sums_of,
)
from shelfcast.pipeline.forecast.reconciliation.sparse_sums import least_squares_moves, summing_matrix
from shelfcast.pipeline.models.fitting import SEEN_BY_MODELS
from shelfcast.pipeline.models.situations import Situations

Moves = dict[int, NDArray[np.float32]]
"""For each origin that has any, series by step: the change in proportion to the forecast."""
CrossSettings = Annotated[
    Settings,
    Only("reconciliation", "reconcile_groups", "models", "lines.model", "lines.method", *SEEN_BY_MODELS.paths),
]
_TRUST = (0.01, 0.3, 0.9)  # the least, that before any evidence, and the most
_TREE_LOOSENESS = 1.5  # how far the tree's sums give way, beside their series
_PRIOR_ORIGINS = 2  # what the trust before any evidence is worth
_TAKEN = 0.5  # of the trust: origins overlap, and several groupings see one movement
_ROWS = 10_000  # series whose errors are held at once


def group_moves(
    baseline: Backtest,
    tree_blend: Recommended,
    groups: Groups,
    situations: Situations,
    settings: CrossSettings,
    cache: ArrayCache,
) -> Moves:
    if not len(groups) or not settings.reconcile_groups or settings.reconciliation != "wls":
        return {}
    tree, count = baseline.tree, baseline.tree.series_count
    forced = [name for name, line in settings.lines.items() if line.model or line.method]
    is_steady = ((tree_blend.status == Status.ACTIVE) & ~situations.misleading)[:, :count]
    is_steady &= (tree.listed[:count] < baseline.cuts[:, None]) & ~tree.keys["line"][:count].is_in(forced).to_numpy()
    every = (sums_of(tree, groups, np.flatnonzero(each)) for each in is_steady)
    sums = {origin: each for origin, each in enumerate(every) if len(each)}
    errors = _errors(baseline, tree_blend.forecast, sums)

    def tasks() -> Iterator[tuple[object, ...]]:
        record: list[tuple[int, Floats, Floats]] = []
        for origin, own in _own_forecasts(baseline, sums, settings, cache):
            these, cut = sums[origin], int(baseline.cuts[origin])
            forecast = tree_blend.forecast[origin, these.series]
            added = these.add_up(forecast)
            gaps = believable_gaps(these, own, added, baseline.learning_steps)
            trust = _TAKEN * _trust(record, cut, len(groups.member))[these.grouping]
            record.append((cut, *_evidence(these, gaps, added, errors[origin], len(groups.member))))
            yield forecast, these.member, _ancestors(baseline, these.series), gaps, trust

    moves: Moves = {}
    for origin, made in zip(sums, baseline.workers.map(relative_moves, tasks()), strict=True):
        moves[origin] = np.zeros((count, baseline.steps), np.float32)
        moves[origin][sums[origin].series] = made
    return moves


def with_group_moves(baseline: Backtest, tree_blend: Recommended, group_moves: Moves) -> Recommended:
    if not group_moves:
        return tree_blend
    tree, forecast = baseline.tree, tree_blend.forecast.copy()
    for origin, moves in group_moves.items():
        moved = tree.add_up(np.nan_to_num(forecast[origin, : tree.series_count]) * (1 + moves.astype(np.float64)))
        np.copyto(forecast[origin], moved, where=~np.isnan(forecast[origin]))
    return replace(tree_blend, forecast=forecast)


def relative_moves(forecast: Floats, member: Ints, ancestors: Ints, gaps: Floats, trust: Floats) -> Floats:
    """A series' variance is its forecast, so a group's gap is spread in proportion and a zero stays zero.

    A group that crossed no other sum would close `trust` of its gap.
    """
    of_tree = int(ancestors.max()) + 1
    summing = summing_matrix(np.concatenate([member, ancestors + len(gaps)]), len(gaps) + of_tree)
    looseness = np.concatenate([(1 - trust) / trust, np.full(of_tree, _TREE_LOOSENESS)])[:, None]
    moves = least_squares_moves(
        summing, forecast, np.pad(gaps, ((0, of_tree), (0, 0))), looseness * (summing @ forecast)
    )
    return np.maximum(ratio(moves, forecast, 0.0), -1.0)


def _own_forecasts(
    baseline: Backtest, sums: dict[int, GroupSums], settings: Settings, cache: ArrayCache
) -> Iterator[tuple[int, Floats]]:
    """Kept under a hash of the sums' sales, so a new period costs one fit."""
    models, keys, lacking = tuple(sorted(settings.models or OWN_MODELS)), {}, list[str]()
    recipe = (baseline.steps, models, SEEN_BY_MODELS.of(settings))

    def tasks() -> Iterator[tuple[object, ...]]:
        for origin, these in sums.items():
            calendar = baseline.calendar.until(int(baseline.cuts[origin]))
            sold = baseline.sales_at(origin) if isinstance(baseline, Baseline) else baseline.tree.sales
            sales = these.add_up(sold[these.series, : calendar.length])
            content = hashlib.sha256(sales.data).hexdigest()
            keys[origin] = text_digest(recipe, calendar, calendar.fiscal, these.family.to_list(), content)
            if cache.get(keys[origin]) is None:
                lacking.append(keys[origin])
                yield sales, these.family, calendar, *recipe

    for done, made in enumerate(baseline.workers.map(own_forecasts, tasks())):
        cache.put(lacking[done], made)
    return ((origin, cache.required(key)) for origin, key in keys.items())


def _errors(baseline: Backtest, forecast: Floats, sums: dict[int, GroupSums]) -> dict[int, Floats]:
    """For each origin, sum by step: the sales less the tree's forecast. Zero where nothing is known."""
    steps, count = baseline.learning_steps, baseline.tree.series_count
    errors: dict[int, Floats] = {origin: np.zeros((len(each), steps)) for origin, each in sums.items()}
    for first in range(0, count, _ROWS) if sums else ():
        actuals = baseline.actuals(np.arange(first, min(first + _ROWS, count)), steps)
        for origin, these in sums.items():
            within = slice(*np.searchsorted(these.series, [first, first + _ROWS]))
            rows = these.series[within]
            missed = np.nan_to_num(actuals[origin, rows - first] - forecast[origin, rows, :steps])
            errors[origin] += replace(these, member=these.member[:, within]).add_up(missed)
    return errors


def _evidence(sums: GroupSums, gaps: Floats, added: Floats, errors: Floats, groupings: int) -> tuple[Floats, Floats]:
    """Grouping by step: the two sums of a regression of the errors on the gaps."""
    gaps, added = gaps[:, : errors.shape[1]], added[:, : errors.shape[1]]
    weighted = ratio(gaps, added.mean(axis=1, keepdims=True), 0.0)
    products, squares = weighted * among_groups(sums, errors, added), weighted * gaps
    return sum_by(products, sums.grouping, groupings), sum_by(squares, sums.grouping, groupings)


def _trust(record: list[tuple[int, Floats, Floats]], cut: int, groupings: int) -> Floats:
    """For each grouping, from the steps of earlier origins whose sales were known at the cut."""
    least, assumed, most = _TRUST
    products, squares = np.zeros((2, groupings))
    for earlier, its_products, its_squares in record:
        products += its_products[:, : cut - earlier].sum(axis=1)
        squares += its_squares[:, : cut - earlier].sum(axis=1)
    slope = ratio(products, squares, assumed)
    return np.clip((len(record) * slope + _PRIOR_ORIGINS * assumed) / (len(record) + _PRIOR_ORIGINS), least, most)


def _ancestors(baseline: Backtest, series: Ints) -> Ints:
    """Level by series: the tree's sums above it, numbered from 0."""
    tree, above = baseline.tree, [series]
    for _ in range(tree.level[0], Level.TOTAL):
        above.append(tree.parent[above[-1]])
    return np.unique(above[1:], return_inverse=True)[1].reshape(-1, len(series))
