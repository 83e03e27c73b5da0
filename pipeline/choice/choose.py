"""Each node's own model at every origin of the window, chosen from the errors that were known by then."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from pipeline.arrays import Bools, Floats, Ints
from pipeline.backtest.blocks import Slab
from pipeline.backtest.study import Study
from pipeline.choice.rule import Ground, Trials, apply_rule
from pipeline.models.registry import MODELS

FALLBACK = "mean"
UNTESTED_CHOICE = "single_smoothing"


@dataclass(frozen=True)
class Choice:
    models: tuple[str, ...]
    model: Ints
    """Origin by node: a position in `models`, or -1 where the origin did not know the node."""
    ground: Ints
    """For each node, the `Ground` of its choice at the present origin."""
    forecast: Floats
    """Origin by node by step, for `study.steps`. NaN where the origin did not know the node."""
    in_sample_rmse: Floats
    """For each node, that of the model chosen at the present origin."""
    out_of_sample_rmse: Floats
    """Node by model: over the window and the steps of the horizon."""


def choose_models(study: Study) -> Choice:
    """Call it through `study.shared`."""
    models, nodes = study.methods.models, len(study.tree)
    candidates = _candidates(study)
    untested = models.index(UNTESTED_CHOICE if UNTESTED_CHOICE in models else FALLBACK)
    choice = Choice(
        models=models,
        model=np.empty((len(study.cuts), nodes), dtype=np.int64),
        ground=np.empty(nodes, dtype=np.int64),
        forecast=np.empty((len(study.cuts), nodes, study.steps)),
        in_sample_rmse=np.empty(nodes),
        out_of_sample_rmse=np.empty((nodes, len(models))),
    )

    def inputs(slab: Slab) -> tuple[Any, ...]:
        trials = Trials(
            forecast=study.fits.forecasts(slab, models),
            in_sample_rmse=np.ascontiguousarray(study.fits.in_sample_rmse(slab, models)),
            actual=np.ascontiguousarray(study.actuals(slab.rows)[:, :, : study.horizon]),
            cuts=study.cuts,
        )
        return trials, candidates[slab.rows], untested, models.index(FALLBACK)

    for slab, (model, ground, forecast, in_sample, out_of_sample) in study.over_slabs(_choose, inputs):
        choice.model[:, slab.rows], choice.forecast[:, slab.rows], choice.ground[slab.rows] = model, forecast, ground
        choice.in_sample_rmse[slab.rows], choice.out_of_sample_rmse[slab.rows] = in_sample, out_of_sample
    return choice


def _candidates(study: Study) -> Bools:
    """Node by fitted model. Benchmarks are there to be beaten, and compete only if nothing else is allowed."""
    allowed = study.methods.allowed_models
    competing = [name for name in allowed if MODELS[name].family != "benchmark"] or allowed
    names = np.array(study.methods.models)
    forced = {name: line.model for name, line in study.settings.lines.items() if line.model}
    forced_model = study.tree.keys["line"].replace_strict(forced, default="", return_dtype=pl.String).fill_null("")
    is_forced = forced_model.to_numpy().astype(str)[:, None] == names
    return np.where(is_forced.any(axis=1, keepdims=True), is_forced, np.isin(names, competing))


def _choose(
    trials: Trials, candidates: Bools, untested: int, fallback: int
) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    model, ground, out_of_sample = apply_rule(trials, candidates, untested, fallback)
    ground[(candidates.sum(axis=1) == 1) & (ground != Ground.FALLBACK)] = Ground.ONLY_CANDIDATE
    origins, nodes = np.arange(len(model))[:, None], np.arange(len(candidates))
    forecast = trials.forecast[origins, nodes, model]
    in_sample = trials.in_sample_rmse[-1][nodes, model[-1]]
    return np.where(np.isnan(forecast[:, :, 0]), -1, model), ground, forecast, in_sample, out_of_sample
