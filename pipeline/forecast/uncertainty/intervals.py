"""Intervals around the published forecast, for every node and step, and how often they held in the backtest."""

import math

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import Column
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.forecast.uncertainty.demand import Demand
from shelfcast.pipeline.forecast.uncertainty.model import Uncertainty, learn_uncertainty
from shelfcast.pipeline.forecast.uncertainty.past import AddUp, Past, past_of
from shelfcast.pipeline.forecast.uncertainty.reached import Tally, at_most

PERCENTAGES = (80, 95)
INTERVAL_COLUMNS = {
    f"{side}_{percentage}": Column(pl.Float64, f"The {side} end of the {percentage}% interval")
    for percentage in PERCENTAGES
    for side in ("lower", "upper")
}
JUDGED = 250  # nodes of a level whose intervals the backtest judges


def interval_of(demand: Demand, percentage: int) -> tuple[Floats, Floats]:
    """Two quantiles, moved out where they would not enclose the forecast. Rounded, they would cover too much."""
    lower, upper = (demand.unrounded((100 + side * percentage) / 200) for side in (-1, 1))
    return np.minimum(lower, demand.expected), np.maximum(upper, demand.expected)


def bounds_around(uncertainty: Uncertainty, expected: Floats) -> dict[str, Floats]:
    """Node by step, under the names of `INTERVAL_COLUMNS`."""
    pieces = [
        [end for percentage in PERCENTAGES for end in interval_of(demand, percentage)]
        for demand in uncertainty.each_step(expected)
    ]
    return dict(zip(INTERVAL_COLUMNS, np.hstack(pieces).reshape(-1, *expected.shape), strict=True))


def bounds_of_sums(past: Past, add_up: AddUp, horizon: int) -> dict[str, Floats]:
    """For any sums of the series, from the errors of those sums."""
    summed = past.summed(add_up)
    return bounds_around(learn_uncertainty(summed), summed.forecast[-1, :, :horizon])


def judge_intervals(tree: Tree, past: Past, uncertainty: Uncertainty, horizon: int) -> dict[int, Tally]:
    """By percentage, on nodes spread evenly over each level. An origin is judged on the steps whose errors it knew."""
    levels = (np.flatnonzero(tree.level == level) for level in np.unique(tree.level))
    rows = np.concatenate([each[:: math.ceil(len(each) / JUDGED)] for each in levels])
    tallies = {percentage: Tally.empty(*past.stopped.shape) for percentage in PERCENTAGES}
    for origin, cut in enumerate(past.cuts):
        steps = min(horizon, past.cuts[-1] - cut, cut - past.cuts[0])
        nodes = rows[uncertainty.habits.sold_lately[origin, rows]]
        if steps and len(nodes):
            periods = (nodes, slice(cut, cut + steps))
            sold = np.where(np.isnan(past.baseline[periods]), np.nan, np.maximum(past.sales[periods], 0.0))
            pieces = list(uncertainty.each_step(past.forecast[origin, nodes, :steps], nodes, origin))
            for percentage, tally in tallies.items():
                lower, upper = np.hstack([interval_of(each, percentage) for each in pieces]).reshape(2, *sold.shape)
                inside = at_most(lower, sold) & at_most(sold, upper)
                tally.add_counts(origin, nodes, np.isfinite(sold).sum(axis=1), inside.sum(axis=1))
    return tallies


ASSETS = (
    Intermediate("past", "The demand that came, and what each origin had forecast.", past_of, kept=False),
    Intermediate("uncertainty", "The distribution of each node's demand, at every origin.", learn_uncertainty),
    Intermediate("coverage", "How often the intervals held in the backtest.", judge_intervals),
)
