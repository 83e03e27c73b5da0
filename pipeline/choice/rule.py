"""Gross & Sohl's rule of choice: the lowest RMSE among the models whose error does not inflate out of sample."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import Bools, Floats, Ints
from pipeline.kernels import kernel

INFLATION = 1.05
FEWEST_ERRORS = 3


class Trials(NamedTuple):
    forecast: Floats
    """Origin by node by model by step."""
    in_sample_rmse: Floats
    """Origin by node by model."""
    actual: Floats
    """Origin by node by step, for the steps that are scored."""
    cuts: Ints


@kernel
def apply_rule(trials: Trials, candidates: Bools, untested: int, fallback: int) -> tuple[Ints, Floats]:
    """The model for each origin and node, and each model's out-of-sample RMSE for each node."""
    origins, nodes, models = trials.in_sample_rmse.shape
    chosen = np.empty((origins, nodes), dtype=np.int64)
    squares, charged, count = np.zeros((nodes, models)), np.zeros((nodes, models)), np.zeros((nodes, models))
    for node in range(nodes):
        for origin in range(origins):
            for past in range(origin):
                first = trials.cuts[origin - 1] - trials.cuts[past]
                for step in range(first, min(trials.cuts[origin] - trials.cuts[past], trials.actual.shape[2])):
                    sold = trials.actual[past, node, step]
                    incumbent = (sold - trials.forecast[past, node, chosen[past, node], step]) ** 2
                    for model in range(0 if np.isnan(incumbent) else models):
                        square = (sold - trials.forecast[past, node, model, step]) ** 2
                        if np.isnan(square):
                            charged[node, model] += incumbent
                        else:
                            squares[node, model] += square
                            count[node, model] += 1
            best, least = fallback, np.inf
            for model in range(models):
                if candidates[node, model] and not np.isnan(trials.forecast[origin, node, model, 0]):
                    score = squares[node, model] + charged[node, model]
                    if count[node, model] < FEWEST_ERRORS:
                        score = 1e200 if model == untested else 1e201
                    if score < least * (1 - 1e-5):
                        best, least = model, score
            chosen[origin, node] = best
    return chosen, np.sqrt(squares / count)
