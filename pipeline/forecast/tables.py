"""The published forecast, the methods behind it, and how it has done lately."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import LEVEL, ORIGIN, PERIOD, SERIES, STEP, Column, Table, labels, node_rows
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.forecast import accuracy, lifted
from shelfcast.pipeline.forecast.blend.members import family_of
from shelfcast.pipeline.forecast.blend.recommend import Recommended, recommend
from shelfcast.pipeline.forecast.blend.standing import Status
from shelfcast.pipeline.forecast.extension import extended_forecast
from shelfcast.pipeline.forecast.learner.learning import Learnt
from shelfcast.pipeline.forecast.reconciliation.across_groups import group_moves, with_group_moves
from shelfcast.pipeline.forecast.uncertainty import intervals, quantiles
from shelfcast.pipeline.forecast.uncertainty.intervals import INTERVAL_COLUMNS, bounds_around
from shelfcast.pipeline.forecast.uncertainty.model import Uncertainty

RECENT_PERIODS = 8
_TRACE = 1e-9  # a weight below it is rounding


def forecast(tree: Tree, recommended: Recommended, uncertainty: Uncertainty, horizon: int) -> Iterator[pl.DataFrame]:
    expected = recommended.forecast[-1, :, :horizon]
    yield node_rows(
        tree,
        np.arange(len(tree)),
        forecast=expected,
        status=labels(tuple(each.name.lower() for each in Status), recommended.status[-1]),
        **bounds_around(uncertainty, expected),
    )


def forecast_weights(tree: Tree, recommended: Recommended) -> Iterator[pl.DataFrame]:
    rows, method = np.nonzero(recommended.weights > _TRACE)
    yield node_rows(
        tree,
        rows,
        family=labels(tuple(map(family_of, recommended.methods)), method),
        method=labels(recommended.methods, method),
        weight=recommended.weights[rows, method],
        horizon_total=recommended.method_totals[rows, method],
    )


def recent_errors(backtest: Backtest, recommended: Recommended, horizon: int) -> Iterator[pl.DataFrame]:
    """Each recent period, as forecast from the last origin before it."""
    forecast, length = recommended.forecast, backtest.calendar.length
    periods = np.arange(max(backtest.cuts[0], length - RECENT_PERIODS), length)
    origins = np.searchsorted(backtest.cuts, periods, side="right") - 1
    for period, origin in zip(periods, origins, strict=True):
        step = period - backtest.cuts[origin]
        if step < horizon:
            rows = np.flatnonzero(~np.isnan(forecast[origin, :, step]))
            expected, actual = forecast[origin, rows, step], backtest.tree.sales[rows, period]
            yield node_rows(
                backtest.tree, rows, forecast=expected, actual=actual, error=expected - actual
            ).with_columns(period=backtest.calendar.date_of(period), step=int(step) + 1)


ASSETS = (
    Intermediate("learnt", "The forecasts of the trees that learn across the catalogue.", Learnt, kept=False),
    Intermediate(
        "tree_blend", "The baseline's blend from every origin, reconciled in the tree.", recommend, held_until="blended"
    ),
    Intermediate(
        "group_moves", "How far the groups' own forecasts move each series.", group_moves, held_until="blended"
    ),
    Intermediate("blended", "The baseline's blend, reconciled with the groups too.", with_group_moves, kept=False),
    lifted.RECOMMENDED,
    Intermediate("extended_forecast", "The forecast as far as any stock must last.", extended_forecast, kept=False),
    *intervals.ASSETS,
    Table(
        name="forecast",
        description="The recommended forecast. It is never negative, and adds up from locations to the total.",
        columns=ORIGIN
        | PERIOD
        | STEP
        | LEVEL
        | SERIES
        | {"forecast": Column(pl.Float64, "The expected sales")}
        | INTERVAL_COLUMNS
        | {"status": Column(pl.String, "`active`, `new`, `stopped` or `unsold`. The last two are forecast as zero")},
        compute=forecast,
        packed=("forecast", *INTERVAL_COLUMNS),
    ),
    *quantiles.TABLES,
    lifted.TABLE,
    Table(
        name="forecast_weights",
        description="The methods that made each forecast before it was reconciled. Stopped series have none.",
        columns=ORIGIN
        | LEVEL
        | SERIES
        | {
            "family": Column(pl.String, "`base`, `seasonal`, `benchmark`, `catalogue` or `top_down`"),
            "method": Column(pl.String, "The model or proportion method, or `learner`"),
            "weight": Column(pl.Float64, "Its weight at every step; a series' weights sum to one"),
            "horizon_total": Column(pl.Float64, "Its own forecast, summed over the horizon, before any drivers' lift"),
        },
        compute=forecast_weights,
    ),
    Table(
        name="recent_errors",
        description="Recent sales, beside the backtest's recommended forecast of them.",
        columns=ORIGIN
        | LEVEL
        | SERIES
        | PERIOD
        | {
            "step": Column(pl.Int32, "How many periods ahead it was forecast"),
            "forecast": Column(pl.Float64, "The recommended forecast, from only the sales known then"),
            "actual": Column(pl.Float64, "The sales"),
            "error": Column(pl.Float64, "The forecast less the sales"),
        },
        compute=recent_errors,
    ),
    accuracy.TABLE,
)
