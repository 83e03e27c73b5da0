"""How accurate each line's own forecast is: Gross & Sohl's table 4, and the first level of their guide."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.studies.choice.choose import Choice

EDGES = (-0.3, -0.2, -0.1, 0.1, 0.2, 0.3)
RANGES = (
    "30% or more too low",
    "20% to 30% too low",
    "10% to 20% too low",
    "within 10%",
    "10% to 20% too high",
    "20% to 30% too high",
    "over 30% too high",
)
_WITHIN_20_PERCENT = slice(2, 5)


class LineErrors(NamedTuple):
    """Of pe = (forecast - actual) / actual, over the periods in which the line's sales were positive."""

    counts: Ints
    """Line by range. A range includes its upper edge."""
    bias: Floats
    """For each line, pe of the summed forecasts."""

    @property
    def frequency(self) -> Floats:
        counts = self.counts.astype(float)
        return ratio(counts, counts.sum(axis=1, keepdims=True))

    @property
    def within_20_percent(self) -> Floats:
        return self.frequency[:, _WITHIN_20_PERCENT].sum(axis=1)


def line_errors_in_sample(tree: Tree, line_fits: Floats) -> LineErrors:
    return bin_errors(line_fits, tree.sales[tree.rows_at(Level.LINE)])


def line_errors_out_of_sample(backtest: Backtest, chosen_models: Choice, horizon: int) -> LineErrors:
    lines = backtest.tree.rows_at(Level.LINE)
    pair = chosen_models.forecast[:, lines, :horizon], backtest.actuals(lines, horizon)
    return bin_errors(*(each.swapaxes(0, 1).reshape(len(lines), -1) for each in pair))


def bin_errors(forecast: Floats, actual: Floats) -> LineErrors:
    """Both have a row for each line."""
    error = ratio(forecast - actual, actual)
    scored = ~np.isnan(error)
    cell = np.nonzero(scored)[0] * len(RANGES) + np.searchsorted(EDGES, error[scored])
    counts = np.bincount(cell, minlength=len(actual) * len(RANGES)).reshape(len(actual), -1)
    return LineErrors(counts, ratio(forecast.sum(axis=1, where=scored), actual.sum(axis=1, where=scored)) - 1)
