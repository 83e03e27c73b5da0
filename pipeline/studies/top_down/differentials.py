"""Gross & Sohl's scores. D = RMSE(prorated) - RMSE(own model) for a series, and CD = sum(D * mean share) for a line.

Negative favours top-down. Out of sample, both sides use only the model and the shares that each origin would have.
Since D = (MSE(prorated) - MSE(own)) / (RMSE(prorated) + RMSE(own)), CD is exactly a sum of one term for each
forecast. Summed by stretches of time, those terms show how much of CD is noise.
"""

from dataclasses import dataclass

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.backtest.layout import by_node
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, ratio, sum_by
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.studies.choice.choose import Choice
from shelfcast.pipeline.studies.top_down.forecasts import MethodForecasts, ProportionSettings, proportions_for
from shelfcast.pipeline.studies.top_down.in_sample import prorated_in_sample_rmse
from shelfcast.pipeline.studies.top_down.lines import line_of_series
from shelfcast.pipeline.studies.top_down.stability import Stability

STRETCHES = 32
FEWEST_SEASONAL_ORIGINS = 6


@dataclass(frozen=True)
class Differentials:
    """Methods are in the order of `shares.names`. NaN where there is no forecast to score."""

    own_rmse: Floats
    """For each series."""
    prorated_rmse: Floats
    """Series by method."""
    weight: Floats
    """Each series' mean share."""
    line: Ints

    @property
    def of_series(self) -> Floats:
        return self.prorated_rmse - self.own_rmse[:, None]

    @property
    def composite(self) -> Floats:
        """Line by method."""
        return self.weighted(self.of_series)

    @property
    def relative(self) -> Floats:
        """CD as a fraction of the own models' RMSE, weighted in the same way."""
        return ratio(self.composite, self.weighted(self.own_rmse[:, None]))

    def weighted(self, values: Floats) -> Floats:
        """Each line's sum of its series' values times their mean shares; NaN if none has a value."""
        lines, scored = int(self.line[-1]) + 1, ~np.isnan(values)
        sums = sum_by(np.where(scored, values, 0.0) * self.weight[:, None], self.line, lines)
        return np.where(sum_by(scored.astype(float), self.line, lines) > 0, sums, np.nan)


@dataclass(frozen=True)
class Backtested(Differentials):
    mean_sales: Floats
    """For each series, over the forecasts that were scored."""
    parts: Floats
    """Line by method by stretch: they sum to CD."""
    exposure: Floats
    """Line by stretch: how much of the line's weighted forecasts lies in each."""


def in_sample(
    backtest: Backtest, chosen_models: Choice, line_fits: Floats, stability: Stability, settings: ProportionSettings
) -> Differentials:
    return Differentials(
        own_rmse=chosen_models.in_sample_rmse[: backtest.tree.series_count],
        prorated_rmse=prorated_in_sample_rmse(backtest, line_fits, proportions_for(settings).fitted),
        weight=stability.mean_share,
        line=line_of_series(backtest.tree),
    )


def out_of_sample(
    backtest: Backtest, method_forecasts: MethodForecasts, chosen_models: Choice, stability: Stability, horizon: int
) -> Backtested:
    """Over the window's origins and the horizon's steps."""
    tree, methods, own = backtest.tree, method_forecasts.shares.names, chosen_models.forecast[..., :horizon]
    count, lines, stretch = tree.series_count, len(tree.rows_at(Level.LINE)), _stretches(backtest, horizon)
    scores = Backtested(
        own_rmse=np.empty(count),
        prorated_rmse=np.empty((count, len(methods))),
        weight=stability.mean_share,
        line=line_of_series(tree),
        mean_sales=np.empty(count),
        parts=np.zeros((lines, len(methods), STRETCHES)),
        exposure=np.zeros((lines, STRETCHES)),
    )

    def summed(slab: Slab) -> tuple[Floats, Floats, Floats]:
        prorated = by_node(method_forecasts.of(slab, methods, horizon))
        return _sum_by_stretch(
            prorated, np.ascontiguousarray(own[:, slab.rows]), backtest.actuals(slab.rows, horizon), stretch
        )

    for slab, sums in backtest.over_slabs(summed):
        series = slab.rows[slab.rows < count]
        _add_series(scores, series, *(each[: len(series)] for each in sums))
    return scores


def scored_origins(backtest: Backtest) -> Bools:
    """Origins that were too early for seasonal models say little about today's, and count only if few others exist."""
    seasonal = seasonal_origins(backtest)
    return seasonal | (seasonal[:-1].sum() < FEWEST_SEASONAL_ORIGINS)


def seasonal_origins(backtest: Backtest) -> Bools:
    return backtest.cuts >= 2 * backtest.calendar.facts.season_length


def _stretches(backtest: Backtest, horizon: int) -> Ints:
    """Origin by step of the horizon: which of the equal stretches of time is forecast; -1 where none is scored."""
    periods = backtest.cuts[:, None] + np.arange(horizon)
    scored = (periods < backtest.calendar.length) & scored_origins(backtest)[:, None]
    distinct = np.unique(periods[scored])
    return np.where(scored, np.searchsorted(distinct, periods) * STRETCHES // max(len(distinct), STRETCHES), -1)


@kernel
def _sum_by_stretch(prorated: Floats, own: Floats, actual: Floats, stretch: Ints) -> tuple[Floats, Floats, Floats]:
    """Squared errors by node, method (the own model last) and stretch; their number; and the sales that they met."""
    nodes, origins, _, methods = prorated.shape
    squares, count, sales = np.zeros((nodes, methods + 1, STRETCHES)), np.zeros((nodes, STRETCHES)), np.zeros(nodes)
    for node in range(nodes):
        for origin in range(origins):
            for step in range(stretch.shape[1]):
                sold, when = actual[origin, node, step], stretch[origin, step]
                if when < 0 or np.isnan(sold):
                    continue
                for method in range(methods):
                    squares[node, method, when] += (sold - prorated[node, origin, step, method]) ** 2
                squares[node, methods, when] += (sold - own[origin, node, step]) ** 2
                count[node, when] += 1
                sales[node] += abs(sold)
    return squares, count, sales


def _add_series(scores: Backtested, series: Ints, squares: Floats, count: Floats, sales: Floats) -> None:
    forecasts = count.sum(axis=1)
    rmse = np.sqrt(ratio(squares.sum(axis=2), forecasts[:, None]))
    scores.prorated_rmse[series], scores.own_rmse[series] = rmse[:, :-1], rmse[:, -1]
    scores.mean_sales[series] = ratio(sales, forecasts)
    per_forecast = ratio(scores.weight[series], forecasts, otherwise=0.0)[:, None]
    per_square = ratio(per_forecast, rmse[:, :-1] + rmse[:, -1:], otherwise=0.0)
    lines, line = np.unique(scores.line[series], return_inverse=True)
    scores.parts[lines] += sum_by((squares[:, :-1] - squares[:, -1:]) * per_square[:, :, None], line, len(lines))
    scores.exposure[lines] += sum_by(count * per_forecast, line, len(lines))
