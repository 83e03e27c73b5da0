"""Each group's forecast and its accuracy."""

from collections.abc import Iterator

import polars as pl

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.core.groups import KEYS, Groups
from shelfcast.pipeline.core.table import ORIGIN, PERIOD, STEP, Column, Table
from shelfcast.pipeline.forecast.blend.recommend import Recommended
from shelfcast.pipeline.forecast.groups.accuracy import MEASURES, group_measures
from shelfcast.pipeline.forecast.uncertainty.intervals import INTERVAL_COLUMNS, bounds_of_sums
from shelfcast.pipeline.forecast.uncertainty.past import Past

GROUP = {"grouping": Column(pl.String, "The grouping's name, such as `brand+region`")} | {
    key: Column(pl.String, f"The value in the grouping's {place}")
    for key, place in zip(KEYS, ("first column", "second column, or null", "third column, or null"), strict=True)
}


def group_forecast(groups: Groups, past: Past, horizon: int) -> Iterator[pl.DataFrame]:
    if len(groups):
        expected = groups.add_up(past.forecast[-1, : past.series_count, :horizon])
        columns = {"forecast": expected, **bounds_of_sums(past, groups.add_up, horizon)}
        yield groups.keys.with_columns(pl.Series(name, each) for name, each in columns.items())


def group_accuracy(
    groups: Groups, backtest: Backtest, recommended: Recommended, horizon: int
) -> Iterator[pl.DataFrame]:
    if len(groups):
        measures = group_measures(groups, backtest.tree, recommended.forecast, backtest.cuts, horizon)
        yield groups.keys.with_columns(pl.Series(name, each) for name, each in measures.items())


TABLES = (
    Table(
        name="group_forecast",
        description="The forecast by group. Each is the sum of its series, so every grouping adds up to the total.",
        columns=ORIGIN
        | PERIOD
        | STEP
        | GROUP
        | {"forecast": Column(pl.Float64, "The expected sales")}
        | INTERVAL_COLUMNS,
        compute=group_forecast,
        packed=("forecast", *INTERVAL_COLUMNS),
    ),
    Table(
        name="group_accuracy",
        description="The out-of-sample errors of each group's forecast, over the backtest and the horizon's steps.",
        columns=(ORIGIN | GROUP)
        | {"errors": Column(pl.Int32, "Forecasts scored")}
        | {name: Column(pl.Float64, text) for name, text in MEASURES.items()},
        compute=group_accuracy,
    ),
)
