"""Each node's own model at every origin of the window, chosen from the errors that were known by then."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import polars as pl

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.backtest.fits import Fits
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.core.contract import Model
from shelfcast.pipeline.core.panel import history_start
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.models import appendix
from shelfcast.pipeline.models.registry import FALLBACK, MODELS
from shelfcast.pipeline.studies.choice.rule import Field, Ground, Trials, apply_rule


@dataclass(frozen=True)
class Choice:
    models: tuple[str, ...]
    """Those that some node may take."""
    model: Ints
    """Origin by node: a position in `models`, or -1 where the origin did not know the node."""
    ground: Ints
    """For each node, the `Ground` of its choice at the present origin."""
    forecast: Floats
    """Origin by node by step, for `backtest.steps`. NaN where the origin did not know the node."""
    in_sample_rmse: Floats
    """For each node, that of the model chosen at the present origin."""
    out_of_sample_rmse: Floats
    """Node by model: over the window and the steps that are learnt from."""


def choose_models(
    backtest: Backtest, model_fits: Fits, settings: Annotated[Settings, Only("models", "lines.model")]
) -> Choice:
    (models, candidates), nodes = _candidates(backtest.tree, model_fits.names, settings), len(backtest.tree)
    field = Field(
        candidates=candidates,
        estimates=np.array([_estimates(MODELS[name], backtest.calendar.facts.season_length) for name in models]),
        fallback=models.index(FALLBACK),
    )
    choice = Choice(
        models=models,
        model=np.empty((len(backtest.cuts), nodes), dtype=np.int64),
        ground=np.empty(nodes, dtype=np.int64),
        forecast=np.empty((len(backtest.cuts), nodes, backtest.steps)),
        in_sample_rmse=np.empty(nodes),
        out_of_sample_rmse=np.empty((nodes, len(models))),
    )

    def choose(slab: Slab) -> tuple[Ints, Ints, Floats, Floats, Floats]:
        forecasts, details = model_fits.with_details(slab, models, 1)
        trials = Trials(
            forecast=forecasts,
            in_sample_rmse=details[..., 0],
            actual=backtest.actuals(slab.rows, backtest.learning_steps),
            cuts=backtest.cuts,
            age=_ages(backtest, slab.rows),
            peak=np.maximum.accumulate(backtest.tree.sales[slab.rows], axis=1).T[backtest.cuts - 1].copy(),
        )
        return _choose(trials, field._replace(candidates=field.candidates[slab.rows]))

    for slab, (model, ground, forecast, in_sample, out_of_sample) in backtest.over_slabs(choose):
        choice.model[:, slab.rows], choice.forecast[:, slab.rows], choice.ground[slab.rows] = model, forecast, ground
        choice.in_sample_rmse[slab.rows], choice.out_of_sample_rmse[slab.rows] = in_sample, out_of_sample
    return choice


def _candidates(tree: Tree, fitted: tuple[str, ...], settings: Settings) -> tuple[tuple[str, ...], Bools]:
    """The models in play, and which each node may take: its line's forced one, those in the settings, or the paper's.

    Shelfcast's other models borrow from the line, so they would not show what forecasting an item alone can do.
    """
    competing = settings.models or [model.name for model in appendix.MODELS]
    forced = {name: line.model for name, line in settings.lines.items() if line.model}
    models = tuple(name for name in fitted if name in {*competing, *forced.values(), FALLBACK})
    position = {line: models.index(name) for line, name in forced.items()}
    own = tree.keys["line"].replace_strict(position, default=-1, return_dtype=pl.Int64).fill_null(-1).to_numpy()
    return models, np.where(own[:, None] >= 0, own[:, None] == np.arange(len(models)), np.isin(models, competing))


def _estimates(model: Model, season_length: int) -> float:
    """Roughly how many values a model draws from the sales. A cycle counts as one more season."""
    patterns = (model.family == "seasonal") + ("cycle_length" in model.constants)
    return float(max(len(model.constants), 1) + patterns * (season_length - 1))


def _ages(backtest: Backtest, rows: Ints) -> Ints:
    first_sale, listed = backtest.tree.first_sale[rows], backtest.tree.listed[rows]
    return np.array([cut - history_start(first_sale, listed, cut) for cut in backtest.cuts])


def _choose(trials: Trials, field: Field) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    model, ground, out_of_sample = apply_rule(trials, field)
    ground[(field.candidates.sum(axis=1) == 1) & (ground != Ground.FALLBACK)] = Ground.ONLY_CANDIDATE
    origins, nodes = np.arange(len(model))[:, None], np.arange(len(ground))
    forecast = trials.forecast[origins, nodes, model]
    in_sample = trials.in_sample_rmse[-1][nodes, model[-1]]
    return np.where(np.isnan(forecast[:, :, 0]), -1, model), ground, forecast, in_sample, out_of_sample
