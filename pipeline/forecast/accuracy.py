"""How the recommended forecast did in the backtest, level by level. It needs none of the studies."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.panel import history_start
from shelfcast.pipeline.core.table import LEVEL, ORIGIN, Column, Table, number_columns
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.forecast.blend.recommend import Recommended

EXACT = 2.0**-23  # past forecasts are kept in single precision, so a miss by this share of the sales is none


def relative_error(own: Floats, rival: Floats) -> Floats:
    """One where neither erred, and NaN where only the method did."""
    return np.where((own == 0) & (rival == 0), 1.0, ratio(own, rival))


def forecast_accuracy(backtest: Backtest, recommended: Recommended, horizon: int) -> Iterator[pl.DataFrame]:
    tree = backtest.tree
    count, signed, absolute, squared, naive, seasonal_count, beside_seasonal, seasonal = np.zeros((8, len(tree)))
    for forecast, cut in zip(recommended.forecast, backtest.cuts[:-1].tolist(), strict=False):
        sold = np.ascontiguousarray(tree.sales[:, cut : cut + horizon].T)
        steps, is_scored = len(sold), ~np.isnan(forecast[:, 0])
        errors = _errors(forecast[:, :steps].T, sold)
        misses = np.abs(errors).sum(axis=0)
        count += is_scored * steps
        signed += errors.sum(axis=0)
        absolute += misses
        squared += (errors**2).sum(axis=0)
        naive += is_scored * np.abs(_errors(_repeated(tree, cut, steps, 1), sold)).sum(axis=0)
        last_season = _repeated(tree, cut, steps, tree.calendar.facts.season_length)
        has_season = is_scored & ~np.isnan(last_season[0])
        seasonal_count += has_season * steps
        beside_seasonal += has_season * misses
        seasonal += has_season * np.abs(_errors(last_season, sold)).sum(axis=0)
    levels = np.unique(tree.level)[::-1]

    def added(values: Floats) -> Floats:
        return np.array([values[tree.level == level].sum() for level in levels])

    def by_level(sums: Floats, counts: Floats = count) -> Floats:
        """The mean of the series' means."""
        return ratio(added(ratio(sums, counts, 0.0)), added(1.0 * (counts > 0)))

    yield pl.DataFrame(
        {
            "level": [Level(level).label for level in levels],
            "series": added(1.0 * (count > 0)),
            "rmse": by_level(np.sqrt(squared * count)),
            "mae": by_level(absolute),
            "bias": by_level(signed),
            "mae_vs_naive": relative_error(by_level(absolute), by_level(naive)),
            "mae_vs_seasonal_naive": relative_error(
                by_level(beside_seasonal, seasonal_count), by_level(seasonal, seasonal_count)
            ),
        }
    )


def _errors(forecast: Floats, sold: Floats) -> Floats:
    """Zero where there is no forecast."""
    errors = forecast - sold
    return np.where(np.abs(errors) > EXACT * np.abs(sold), errors, 0.0)


def _repeated(tree: Tree, cut: int, steps: int, lag: int) -> Floats:
    """Step by node: the model `repeat_last`, as the cache of fits keeps it. NaN where the history is too short."""
    sizes, earlier = tree.calendar.sizes()[:, None], np.maximum(cut - lag + np.arange(steps) % lag, 0)
    forecast = np.maximum(tree.sales.T[earlier] / sizes[earlier] * sizes[cut : cut + steps], 0.0)
    start = history_start(np.minimum(tree.first_sale, cut), tree.listed, cut)
    return np.where(cut - start >= lag, forecast.astype(np.float32), np.nan).astype(np.float64)


TABLE = Table(
    name="forecast_accuracy",
    description="The recommended forecast's mean errors at each level, over the backtest and the horizon's steps.",
    columns=ORIGIN
    | LEVEL
    | {"series": Column(pl.Int32, "Series of this level that could be scored")}
    | number_columns(
        rmse="The mean of their root mean squared errors",
        mae="The mean of their mean absolute errors",
        bias="The mean of their forecasts less their sales",
        mae_vs_naive="`mae` divided by that of the naive forecast",
        mae_vs_seasonal_naive="The same for the seasonal naive forecast, over the series and origins that have one",
    ),
    compute=forecast_accuracy,
)
