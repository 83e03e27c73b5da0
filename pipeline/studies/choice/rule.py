"""Gross & Sohl's rule of choice: the lowest RMSE among the models whose error does not inflate out of sample.

The paper judges inflation by eye. Here a model's error inflates if, out of sample, it is clearly above the best
model's; the more periods have been tested, the less is needed to be clear. A limit on the ratio to a model's own
in-sample RMSE would reward those that fit badly to begin with.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.backtest.layout import by_node
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel
from shelfcast.pipeline.compute.lanes import LANES, load, padded, store, where_less

INFLATION = 2.0
"""After p periods of testing, an RMSE over exp(INFLATION / p) times the best one has inflated."""
OPTIMISM = 2.0
"""A fit of k values to n periods flatters itself, so its RMSE counts as exp(OPTIMISM * k / n) times larger."""
RUNAWAY = 2.0
"""A forecast of this many times the highest sales so far is believed only from a model that fits closely."""
CLOSE_FIT = 0.02  # of the highest sales
FEWEST_ERRORS = 3
FEWEST_PERIODS = 7
_ROUNDING = 1e-5  # past fits are kept in single precision


class Ground(IntEnum):
    """Why a node took its model."""

    TESTED = 0
    UNTESTED = 1
    TOO_YOUNG = 2
    ONLY_CANDIDATE = 3
    FALLBACK = 4


class Trials(NamedTuple):
    forecast: Floats
    """Origin by node by model by step."""
    in_sample_rmse: Floats
    """Origin by node by model."""
    actual: Floats
    """Origin by node by step, for the steps that are scored."""
    cuts: Ints
    age: Ints
    """Origin by node: the periods of history."""
    peak: Floats
    """Origin by node: the highest sales so far."""


class Field(NamedTuple):
    """The models that compete, simplest first."""

    candidates: Bools
    """Node by model."""
    estimates: Floats
    """How many values each model draws from the sales."""
    fallback: int
    """The mean, which serves every node."""


class ModelRecord(NamedTuple):
    """One node's out-of-sample errors that are known so far."""

    squares: Floats
    """By model."""
    errors: Floats
    """By model: their number."""
    by_origin: Floats
    """Origin by model: the squares of the forecasts made there. NaN where the model made none."""


def apply_rule(trials: Trials, field: Field) -> tuple[Ints, Ints, Floats]:
    """The model by origin and node; then, at the last origin, each node's `Ground` and every model's RMSE."""
    origins, nodes, models = trials.in_sample_rmse.shape
    made = np.empty((origins, nodes), dtype=np.int64), np.empty(nodes, dtype=np.int64), np.empty((nodes, models))
    laid = trials._replace(forecast=by_node(trials.forecast), in_sample_rmse=by_node(trials.in_sample_rmse[..., None]))
    record = ModelRecord(np.empty(padded(models)), np.empty(padded(models)), np.empty((origins, padded(models))))
    _apply_rule(laid, field, record, np.empty(models, dtype=np.bool_), np.empty(models), *made)
    return made


@lean_kernel
def _apply_rule(
    trials: Trials,
    field: Field,
    record: ModelRecord,
    running: Bools,
    scores: Floats,
    chosen: Ints,
    ground: Ints,
    rmse: Floats,
) -> None:
    """From here on, the forecasts and their errors in sample are `by_node`."""
    for node in range(len(ground)):
        record.squares[:], record.errors[:], record.by_origin[:] = 0.0, 0.0, 0.0
        for origin in range(len(chosen)):
            _learn(trials, origin, node, record)
            forecast, age = trials.forecast[node, origin, 0], trials.age[origin, node]
            first = _line_up(running, field.candidates[node], forecast)
            if first < 0:
                model, ground[node] = field.fallback, Ground.FALLBACK
            elif age < FEWEST_PERIODS:
                model, ground[node] = first, Ground.TOO_YOUNG
            else:
                noise = _ROUNDING * forecast[field.fallback]
                periods = max(min(trials.cuts[origin] - trials.cuts[0], age), 1)
                _drop_runaways(running, trials, origin, node, first)
                _on_equal_terms(record, origin, field.fallback, scores)
                _drop_inflated(running, scores, periods, record.errors[field.fallback] * noise**2)
                model = _best_fit(running, trials.in_sample_rmse[node, origin, 0], field.estimates, age, noise)
                ground[node] = Ground.UNTESTED if np.isnan(scores[model]) else Ground.TESTED
            chosen[origin, node] = model
        for model in range(len(scores)):
            rmse[node, model] = np.sqrt(record.squares[model] / record.errors[model])


@lean_kernel
def _learn(trials: Trials, origin: int, node: int, record: ModelRecord) -> None:
    """Add the errors of past forecasts for the periods that have gone by since the origin before."""
    actual, cuts, models = trials.actual, trials.cuts, trials.forecast.shape[3]
    squares, errors, by_origin = record
    for past in range(origin):
        for step in range(cuts[origin - 1] - cuts[past], min(cuts[origin] - cuts[past], actual.shape[2])):
            sold = actual[past, node, step]
            for first in range(0, 0 if np.isnan(sold) else models, LANES):
                error = sold - load(trials.forecast[node, past, step], first)
                square = error * error
                store(by_origin[past], first, load(by_origin[past], first) + square)
                store(squares, first, load(squares, first) + where_less(square, np.inf, square, 0.0))
                store(errors, first, load(errors, first) + where_less(square, np.inf, 1.0, 0.0))


@lean_kernel
def _line_up(running: Bools, candidates: Bools, forecast: Floats) -> int:
    """Mark the candidates that have a forecast, and return the first; -1 if there is none."""
    first = -1
    for model in range(len(running) - 1, -1, -1):
        running[model] = candidates[model] and not np.isnan(forecast[model])
        first = model if running[model] else first
    return first


@lean_kernel
def _on_equal_terms(record: ModelRecord, origin: int, fallback: int, scores: Floats) -> None:
    """Each model's squared errors over all origins; NaN for one that is not yet tested.

    Where a model gave no forecast it is charged those of the best model that always did: a gap neither helps nor hurts.
    """
    squares, errors, by_origin = record
    best = fallback
    for model in range(len(scores)):
        if errors[model] == errors[fallback] and squares[model] < squares[best]:
            best = model
    for model in range(len(scores)):
        scores[model] = squares[model] if errors[model] >= FEWEST_ERRORS else np.nan
        for past in range(origin if FEWEST_ERRORS <= errors[model] < errors[best] else 0):
            if np.isnan(by_origin[past, model]):
                scores[model] += by_origin[past, best]


@lean_kernel
def _drop_runaways(running: Bools, trials: Trials, origin: int, node: int, simplest: int) -> None:
    """A curve through a launch or a spike can look good one step ahead, and soar by the end of the horizon."""
    peak, last = trials.peak[origin, node], trials.actual.shape[2] - 1
    for model in range(simplest + 1, len(running)):
        soars = trials.forecast[node, origin, last, model] > RUNAWAY * peak
        if soars and trials.in_sample_rmse[node, origin, 0, model] > CLOSE_FIT * peak:
            running[model] = False


@lean_kernel
def _drop_inflated(running: Bools, scores: Floats, periods: int, noise: float) -> None:
    least = np.inf
    for model in range(len(running)):
        if running[model] and scores[model] < least:
            least = scores[model]
    for model in range(len(running)):
        if scores[model] > least * np.exp(2 * INFLATION / periods) + noise:
            running[model] = False


@lean_kernel
def _best_fit(running: Bools, rmse: Floats, estimates: Floats, age: int, noise: float) -> int:
    """The lowest in-sample RMSE, allowing for optimism. A tie goes to the earlier model."""
    best, least = -1, np.inf
    for model in range(len(running)):
        if running[model]:
            score = (rmse[model] + noise) * np.exp(OPTIMISM * estimates[model] / age)
            if best < 0 or score < least * (1 - _ROUNDING):
                best, least = model, np.inf if np.isnan(score) else score
    return best
