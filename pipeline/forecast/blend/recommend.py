"""The forecast before the drivers' lift, at every origin of the window. Each origin uses only what it knew."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Annotated

import numpy as np
import polars as pl

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.core.digest import text_digest
from shelfcast.pipeline.core.execution import ArrayCache, MemoryCache
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.forecast.blend.carried import Carried
from shelfcast.pipeline.forecast.blend.evidence import Trial, carried_size, memory_for, pooled_evidence
from shelfcast.pipeline.forecast.blend.members import member_forecasts, members_of
from shelfcast.pipeline.forecast.blend.standing import SellerType, Status, standing_of
from shelfcast.pipeline.forecast.blend.suited import Nodes, rules
from shelfcast.pipeline.forecast.blend.weights import Blend, blend, pools_from
from shelfcast.pipeline.forecast.learner.learning import Learnt
from shelfcast.pipeline.forecast.reconciliation.in_tree import reconcile
from shelfcast.pipeline.models.fitting import ModelForecasts
from shelfcast.pipeline.models.registry import FALLBACK
from shelfcast.pipeline.models.situations import Situations


@dataclass(frozen=True)
class Recommended:
    forecast: Floats
    """Origin by node by step, for `backtest.steps`. NaN for nodes that the origin did not know."""
    status: Ints
    """Origin by node: a `Status`."""
    methods: tuple[str, ...]
    weights: Floats
    """Node by method, at the present origin. All zero for a node that is not selling."""
    method_totals: Floats
    """Node by method: its forecast at the present origin, summed over the horizon."""


BlendSettings = Annotated[Settings, Only("models", "methods", "reconciliation", "lines.model", "lines.method")]


def recommend(
    baseline: Backtest,
    baseline_methods: ModelForecasts,
    learnt: Learnt,
    situations: Situations,
    horizon: int,
    settings: BlendSettings,
    cache: ArrayCache,
) -> Recommended:
    tree, cuts = baseline.tree, baseline.cuts
    members = members_of(baseline_methods, learnt, tree.calendar.grain, settings)
    standing = standing_of(tree, cuts, situations)
    forced = tree.keys["line"].replace_strict(_forced_by_line(settings), default=None, return_dtype=pl.String)
    methods = tuple(dict.fromkeys((*members.names, FALLBACK, *forced.drop_nulls().unique().sort())))
    is_yearly = tree.calendar.grain == "year" and not (settings.models or settings.methods)
    recipe = (members.names, settings.reconciliation, _forced_by_line(settings), is_yearly, baseline.learning_steps)
    inputs = [text_digest(recipe, baseline_methods.models.digest(at), learnt.digest(at)) for at in range(len(cuts) - 1)]
    # Proportion methods follow the studies' code, which is no part of this cache's name.
    carried = Carried(baseline, inputs, MemoryCache() if baseline_methods.proportions else cache)
    found, special = carried.found, rules(is_yearly)
    memory = memory_for(tree.calendar.grain, baseline.learning_steps)

    def trial(slab: Slab) -> Trial:
        first, resumed, ledgers = carried.ledgers(slab, carried_size(len(members.names)))
        own, actual = standing.take(slab.rows, first), baseline.actuals(slab.rows, baseline.learning_steps)[first:]
        # The forecast of a node that is not selling is zero, whatever the members say.
        actual[own.status >= Status.STOPPED] = np.nan
        forecasts = member_forecasts(baseline_methods, learnt, slab, members, first)
        for rule in special.on_members:
            rule(forecasts, Nodes(tree, situations, slab.rows, cuts[first:], members.names))
        pool = tree.level[slab.rows] * len(SellerType) + own.kind
        return Trial(forecasts, actual, cuts[first:], members.prior, pool, own.volume, memory, resumed - first, ledgers)

    def evidence(slab: Slab) -> list[Floats]:
        return [each[found - len(cuts) :] for each in pooled_evidence(trial(slab))]

    def blended(slab: Slab) -> tuple[Blend, Floats]:
        made = trial(slab)
        mixed = blend(made, pools)
        carried.keep_ledgers(slab, len(cuts) - len(made.cuts) + made.resumed, made.carried)
        for rule in special.on_blend:
            rule(mixed, made.forecast, members.names)
        return mixed, made.forecast[-1, :, :, :horizon].sum(axis=2)

    forecast, gaps = np.empty((len(cuts), len(tree), baseline.steps)), np.full((len(cuts), len(tree)), np.nan)
    variance, (weights, totals) = np.empty((len(cuts) - found, len(tree))), np.zeros((2, len(tree), len(methods)))
    products, pooled, squares = reduce(_add_evidence, (part for _, part in baseline.over_slabs(evidence)))
    pools = pools_from(products, pooled, squares, members.prior)
    for slab, (made, sums) in baseline.over_slabs(blended):
        totals[slab.rows, : len(members.names)] = sums
        made = made._replace(weights=np.pad(made.weights, ((0, 0), (0, len(methods) - len(members.names)))))
        for name, taken, forecasts in _overrides(baseline, baseline_methods, slab, made, forced[slab.rows], found):
            made.forecast[taken] = forecasts[taken]
            made.variance[taken] = 0.0
            made.weights[taken[-1]] = np.eye(len(methods))[methods.index(name)]
            totals[slab.rows, methods.index(name)] = forecasts[-1, :, :horizon].sum(axis=1)
        forecast[found:, slab.rows], variance[:, slab.rows], weights[slab.rows] = made

    new, idle = forecast[found:], standing.status[found:] >= Status.STOPPED
    new[idle], variance[idle], weights[idle[-1]] = 0.0, 0.0, 0.0
    for rule in special.on_tree:
        rule(tree, new, situations)
    carried.restore(forecast, gaps)
    reconcile(tree, new, variance, settings.reconciliation, baseline.learning_steps, gaps)
    carried.keep(forecast, gaps)
    forecast[tree.listed >= cuts[:, None]] = np.nan
    return Recommended(forecast, standing.status, methods, weights, totals)


def _add_evidence(total: list[Floats], part: list[Floats]) -> list[Floats]:
    return list(map(np.add, total, part))


def _forced_by_line(settings: Settings) -> dict[str, str | None]:
    return {name: line.method or line.model for name, line in settings.lines.items()}


def _overrides(
    backtest: Backtest, methods: ModelForecasts, slab: Slab, made: Blend, forced: pl.Series, first: int
) -> Iterator[tuple[str, Bools, Floats]]:
    """A method, the origins from the `first` on and the nodes that take it alone, and its forecasts."""
    unserved = np.isnan(made.forecast[..., 0]) & (backtest.tree.listed[slab.rows] < backtest.cuts[first:, None])
    if unserved.any():
        yield FALLBACK, unserved, methods.of(slab, [FALLBACK], first=first)[:, :, 0]
    for name in forced.drop_nulls().unique().sort():
        forecasts = methods.of(slab, [name], first=first)[:, :, 0]
        yield name, forced.eq_missing(name).to_numpy() & ~np.isnan(forecasts[..., 0]), forecasts
