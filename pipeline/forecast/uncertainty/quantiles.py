"""Quantiles of each period's demand, for every node."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.settings import PROBABILITY_DIGITS, Settings
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.core.table import LEVEL, ORIGIN, PERIOD, SERIES, STEP, Column, Table, node_rows
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.forecast.blend.recommend import Recommended
from shelfcast.pipeline.forecast.uncertainty.demand import Demand
from shelfcast.pipeline.forecast.uncertainty.intervals import PERCENTAGES
from shelfcast.pipeline.forecast.uncertainty.model import Uncertainty

_TAIL = (100 - min(PERCENTAGES)) / 200


def quantile_of(demand: Demand, probability: float) -> Floats:
    """As far out as an interval's end, it encloses the forecast as that does. A slow seller's need not."""
    found = demand.quantile(probability)
    if _TAIL < probability < 1 - _TAIL:
        return found
    enclosing = np.minimum if probability < 0.5 else np.maximum
    return np.where(demand.whole, found, enclosing(found, demand.expected))


def forecast_quantiles(
    tree: Tree,
    recommended: Recommended,
    uncertainty: Uncertainty,
    horizon: int,
    settings: Annotated[Settings, Only("quantiles")],
) -> Iterator[pl.DataFrame]:
    probabilities, done = settings.quantiles, 0
    millionths = np.round(np.array(probabilities) * 10**PROBABILITY_DIGITS)
    for demand in uncertainty.each_step(recommended.forecast[-1, :, :horizon]):
        found = np.stack([quantile_of(demand, each).reshape(-1, horizon) for each in probabilities], axis=1)
        rows, done = np.arange(done, done + len(found)).repeat(len(probabilities)), done + len(found)
        yield node_rows(tree, rows, millionths=np.tile(millionths, len(found)), quantity=found.reshape(-1, horizon))


TABLES = (
    Table(
        name="forecast_quantiles",
        description="Quantiles of each period's sales, from the distributions behind the intervals and safety stock.",
        columns=ORIGIN
        | PERIOD
        | STEP
        | LEVEL
        | SERIES
        | {
            "probability": Column(pl.Float64, "0.1 to 0.9, unless the setting `quantiles` names others"),
            "quantity": Column(pl.Float64, "The quantile of the sales; a whole number for a slow seller"),
        },
        compute=forecast_quantiles,
        packed=("quantity",),
        # In single precision, `probability = 0.1` would match no row.
        basis={"millionths": pl.Int32},
        derived={"probability": f"round(CAST(millionths AS DOUBLE) / {10**PROBABILITY_DIGITS}, {PROBABILITY_DIGITS})"},
        compact=True,
    ),
)
