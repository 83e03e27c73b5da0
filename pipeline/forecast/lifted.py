"""The forecast that is published: the baseline's blend times the drivers' lift. Without drivers it is the blend."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import ORIGIN, PERIOD, SERIES, STEP, Column, Table, node_rows
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.drivers.expected_lifts import Lifts, parts_of
from shelfcast.pipeline.drivers.values import BASELINE, REFINEMENT, Drivers
from shelfcast.pipeline.forecast.blend.recommend import Recommended


def with_lifts(tree: Tree, blended: Recommended, lifts: Lifts) -> Recommended:
    if not lifts:
        return blended
    series = np.nan_to_num(blended.forecast[:, : tree.series_count]) * lifts.factor * lifts.open
    forecast = tree.add_up(series.swapaxes(0, 1)).swapaxes(0, 1)
    return replace(blended, forecast=np.ascontiguousarray(np.where(np.isnan(blended.forecast), np.nan, forecast)))


def forecast_parts(
    baseline: Backtest, blended: Recommended, drivers: Drivers, lifts: Lifts, horizon: int
) -> Iterator[pl.DataFrame]:
    series = np.arange(baseline.tree.series_count)
    usual = blended.forecast[-1, series, :horizon]
    parts = {BASELINE: np.ones((len(series), baseline.steps)), **parts_of(baseline, drivers)}
    if lifts and (lifts.refinement != 1).any():
        parts[REFINEMENT] = sum(parts.values()) * (lifts.refinement - 1)
    for name, share in parts.items():
        yield node_rows(baseline.tree, series, quantity=usual * share[:, :horizon] + 0.0).with_columns(
            part=pl.lit(name)
        )


RECOMMENDED = Intermediate(
    "recommended", "The blend times the drivers' lift, from every origin.", with_lifts, kept=False
)
TABLE = Table(
    name="forecast_parts",
    description="Each series' forecast as a baseline and what each driver adds to it. The parts add up to it.",
    columns=ORIGIN
    | PERIOD
    | STEP
    | SERIES
    | {
        "part": Column(
            pl.String, "`baseline`, a driver with the dip after it, `cannibalisation`, `refinement` or `open`"
        ),
        "quantity": Column(pl.Float64, "The units that the part adds; negative if it lowers the forecast"),
    },
    compute=forecast_parts,
    packed=("quantity",),
)
