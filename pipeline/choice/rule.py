"""Gross & Sohl's rule of choice: the lowest RMSE among the models whose error does not inflate out of sample.

The paper judges inflation by eye. Here a model's error inflates if, out of sample, it is clearly above the best
model's. A limit on the ratio to its own in-sample RMSE would instead reward models that fit badly to begin with.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Bools, Floats, Ints
from pipeline.kernels import kernel

INFLATION = 1.05
FEWEST_ERRORS = 3
_TIE = 1e-5  # past fits are kept in single precision


class Ground(IntEnum):
    """Why a node took its model."""

    TESTED = 0
    ONLY_CANDIDATE = 1
    UNTESTED = 2
    FALLBACK = 3


class Trials(NamedTuple):
    forecast: Floats
    """Origin by node by model by step."""
    in_sample_rmse: Floats
    """Origin by node by model."""
    actual: Floats
    """Origin by node by step, for the steps that are scored."""
    cuts: Ints


class Record(NamedTuple):
    """Node by model: the errors that are known so far."""

    squares: Floats
    count: Floats
    charged: Floats
    """Where a model gave no forecast it is charged the chosen model's error, so that a gap never scores zero."""


@kernel
def apply_rule(trials: Trials, candidates: Bools, untested: int, fallback: int) -> tuple[Ints, Ints, Floats]:
    """The model by origin and node; then, at the last origin, each node's `Ground` and every model's RMSE."""
    origins, nodes, models = trials.in_sample_rmse.shape
    chosen, ground = np.empty((origins, nodes), dtype=np.int64), np.empty(nodes, dtype=np.int64)
    record = Record(np.zeros((nodes, models)), np.zeros((nodes, models)), np.zeros((nodes, models)))
    scores = np.empty(models)
    for node in range(nodes):
        for origin in range(origins):
            _learn(trials, chosen, origin, node, record)
            simplest = -1
            for model in range(models):
                scores[model] = np.inf
                if candidates[node, model] and not np.isnan(trials.forecast[origin, node, model, 0]):
                    simplest = model if simplest < 0 or model == untested else simplest
                    if record.count[node, model] >= FEWEST_ERRORS:
                        scores[model] = record.squares[node, model] + record.charged[node, model]
            best = _lowest_without_inflation(trials.in_sample_rmse[origin, node], scores)
            if best >= 0:
                chosen[origin, node], ground[node] = best, Ground.TESTED
            elif simplest >= 0:
                chosen[origin, node], ground[node] = simplest, Ground.UNTESTED
            else:
                chosen[origin, node], ground[node] = fallback, Ground.FALLBACK
    return chosen, ground, np.sqrt(record.squares / record.count)


@kernel
def _learn(trials: Trials, chosen: Ints, origin: int, node: int, record: Record) -> None:
    """Add the errors of past forecasts for the periods that have gone by since the origin before."""
    forecast, actual, cuts = trials.forecast, trials.actual, trials.cuts
    squares, count, charged = record
    for past in range(origin):
        for step in range(cuts[origin - 1] - cuts[past], min(cuts[origin] - cuts[past], actual.shape[2])):
            sold = actual[past, node, step]
            incumbent = (sold - forecast[past, node, chosen[past, node], step]) ** 2
            for model in range(0 if np.isnan(incumbent) else forecast.shape[2]):
                square = (sold - forecast[past, node, model, step]) ** 2
                if np.isnan(square):
                    charged[node, model] += incumbent
                else:
                    squares[node, model] += square
                    count[node, model] += 1


@kernel
def _lowest_without_inflation(in_sample_rmse: Floats, squares: Floats) -> int:
    """Models that do not compete have infinite squares; -1 if all do. A tie goes to the earlier model."""
    least = np.inf
    for model in range(len(squares)):
        least = min(least, squares[model])
    best = -1
    for model in range(len(squares)):
        holds_up = squares[model] < np.inf and squares[model] <= least * INFLATION**2
        if holds_up and (best < 0 or in_sample_rmse[model] < in_sample_rmse[best] * (1 - _TIE)):
            best = model
    return best
