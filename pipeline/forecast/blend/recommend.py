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
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.forecast.blend.evidence import Trial, pooled_evidence
from shelfcast.pipeline.forecast.blend.members import Members, member_forecasts, members_of
from shelfcast.pipeline.forecast.blend.standing import SellerType, Standing, Status, standing_of
from shelfcast.pipeline.forecast.blend.suited import (
    defer_to_parts,
    doubt_one_year,
    keep_suited,
    keep_wandering,
    lean_on_last_year,
)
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
) -> Recommended:
    tree, cuts = baseline.tree, baseline.cuts
    members = members_of(baseline_methods, learnt, tree.calendar.grain, settings)
    standing = standing_of(tree, cuts, situations)
    forced = _forced_methods(tree, settings)
    methods = tuple(dict.fromkeys((*members.names, FALLBACK, *forced.drop_nulls().unique().sort())))
    forecast, variance = np.empty((len(cuts), len(tree), baseline.steps)), np.empty((len(cuts), len(tree)))
    weights, totals = np.zeros((2, len(tree), len(methods)))
    is_yearly = tree.calendar.grain == "year" and not (settings.models or settings.methods)

    def trial(slab: Slab) -> Trial:
        made = _trial(baseline, baseline_methods, learnt, slab, members, standing.take(slab.rows))
        keep_suited(made.forecast, members.names, situations, slab.rows, cuts)
        doubt_one_year(made.forecast, members.names, tree, slab.rows, cuts)
        if is_yearly:
            keep_wandering(made.forecast, members.names)
        return made

    def blended(slab: Slab) -> tuple[Blend, Floats]:
        made = trial(slab)
        mixed = blend(made, pools)
        if is_yearly:
            lean_on_last_year(mixed, made.forecast, members.names)
        return mixed, made.forecast[-1, :, :, :horizon].sum(axis=2)

    parts = (evidence for _, evidence in baseline.over_slabs(lambda slab: pooled_evidence(trial(slab))))
    pools = pools_from(*reduce(_add_evidence, parts), members.prior)
    for slab, (made, sums) in baseline.over_slabs(blended):
        totals[slab.rows, : len(members.names)] = sums
        made = made._replace(weights=np.pad(made.weights, ((0, 0), (0, len(methods) - len(members.names)))))
        for name, taken, forecasts in _overrides(baseline, baseline_methods, slab, made, forced[slab.rows]):
            made.forecast[taken] = forecasts[taken]
            made.variance[taken] = 0.0
            made.weights[taken[-1]] = np.eye(len(methods))[methods.index(name)]
            totals[slab.rows, methods.index(name)] = forecasts[-1, :, :horizon].sum(axis=1)
        forecast[:, slab.rows], variance[:, slab.rows], weights[slab.rows] = made

    idle = standing.status >= Status.STOPPED
    forecast[idle], variance[idle], weights[idle[-1]] = 0.0, 0.0, 0.0
    defer_to_parts(tree, forecast, variance, situations)
    reconcile(tree, forecast, variance, settings.reconciliation, baseline.learning_steps)
    forecast[tree.listed >= baseline.cuts[:, None]] = np.nan
    return Recommended(forecast, standing.status, methods, weights, totals)


def _trial(
    backtest: Backtest, methods: ModelForecasts, learnt: Learnt, slab: Slab, members: Members, standing: Standing
) -> Trial:
    actual = backtest.actuals(slab.rows, backtest.learning_steps)
    # The forecast of a node that is not selling is zero, whatever the members say.
    actual[standing.status >= Status.STOPPED] = np.nan
    pool = backtest.tree.level[slab.rows] * len(SellerType) + standing.kind
    forecasts = member_forecasts(methods, learnt, slab, members)
    return Trial(forecasts, actual, backtest.cuts, members.prior, pool, standing.volume)


def _add_evidence(total: tuple[Floats, ...], part: tuple[Floats, ...]) -> tuple[Floats, Floats, Floats]:
    return total[0] + part[0], total[1] + part[1], total[2] + part[2]


def _forced_methods(tree: Tree, settings: Settings) -> pl.Series:
    """For each node, the method that the settings of its line demand; null for most."""
    forced = {name: line.method or line.model for name, line in settings.lines.items()}
    return tree.keys["line"].replace_strict(forced, default=None, return_dtype=pl.String)


def _overrides(
    backtest: Backtest, methods: ModelForecasts, slab: Slab, made: Blend, forced: pl.Series
) -> Iterator[tuple[str, Bools, Floats]]:
    """A method, the origins and nodes that take it alone, and its forecasts."""
    unserved = np.isnan(made.forecast[..., 0]) & (backtest.tree.listed[slab.rows] < backtest.cuts[:, None])
    if unserved.any():
        yield FALLBACK, unserved, methods.of(slab, [FALLBACK])[:, :, 0]
    for name in forced.drop_nulls().unique().sort():
        forecasts = methods.of(slab, [name])[:, :, 0]
        yield name, forced.eq_missing(name).to_numpy() & ~np.isnan(forecasts[..., 0]), forecasts
