"""Wanke, Mendes & Arkader's analysis of each series: top-down or bottom-up, by its variances and by their table 2."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
import polars as pl
from scipy.special import ndtri

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, ratio
from shelfcast.pipeline.core.contract import History
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.settings.stock import CLASSES
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.core.table import ORIGIN, SERIES, Table, labels, node_rows, number_columns, text_columns
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.models.level import single_smoothing
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.studies.lead_time_variance import variance
from shelfcast.pipeline.studies.lead_time_variance.variance import DemandMoments
from shelfcast.pipeline.supply.classes import classes_of, last_year
from shelfcast.pipeline.supply.safety_stock.tables import LEAD_TIME
from shelfcast.pipeline.supply.terms import Terms

FORMULAS = (
    variance.bottom_up_frozen,
    variance.top_down_frozen,
    variance.bottom_up_updated,
    variance.top_down_updated,
    variance.equation_26,
    variance.equation_28,
)
_CONSTANT_ADVICE = {"frozen": "a smoothing constant near 0", "updated": "a smoothing constant near 1"}
_ROUNDING = 1e-9


def lead_time_variance(
    backtest: Backtest,
    terms: Terms,
    plan: Plan,
    settings: Annotated[Settings, Only("stock.forecasts", "stock.smoothing_constant")],
) -> Iterator[pl.DataFrame]:
    tree, forecasts, terms = backtest.tree, settings.stock.forecasts, terms.take(plan.known >= 0)
    series = np.arange(tree.series_count)
    mean, share, item_deviation, rest_deviation, correlation = _describe_demand(tree)
    demand = DemandMoments.of_parts(
        *(each[:, None] for each in (share, item_deviation, rest_deviation, np.nan_to_num(correlation)))
    )
    alpha = _smoothing_constants(backtest, settings)
    variances = {
        formula.__name__: (formula(demand, alpha[:, None], terms.lead_times) * terms.probabilities).sum(axis=1)
        for formula in FORMULAS
    }
    bottom_up, top_down = variances[f"bottom_up_{forecasts}"], variances[f"top_down_{forecasts}"]
    deviation_ratio = ratio(item_deviation, rest_deviation)
    critical = variance.k_critical(share, np.nan_to_num(correlation))
    yield node_rows(
        tree,
        series,
        lead_time=terms.mean_lead_time,
        smoothing_constant=alpha,
        share=share,
        correlation=correlation,
        deviation_ratio=deviation_ratio,
        k_critical=critical,
        bottom_up_stock=_normal_stock(bottom_up, mean, terms),
        top_down_stock=_normal_stock(top_down, mean, terms),
        less_stock=_smaller(bottom_up, top_down),
        abc_class=labels(CLASSES, classes_of(last_year(tree))),
        above_critical=pl.Series(item_deviation > critical * rest_deviation),
        **variances,
    ).with_columns(*_table_2(forecasts), forecasts=pl.lit(forecasts))


def _table_2(forecasts: str) -> tuple[pl.Expr, pl.Expr]:
    """The table names no B items, so they go by its other test: whether K is above K critical."""
    top_down = (pl.col("abc_class") == "C") | ((pl.col("abc_class") == "B") & pl.col("above_critical"))
    approach = pl.when(top_down).then(pl.lit("top_down")).otherwise(pl.lit("bottom_up"))
    advice = pl.format("Forecast {}, with {}", approach.str.replace("_", "-"), pl.lit(_CONSTANT_ADVICE[forecasts]))
    return (approach + f"_{forecasts}").alias("table_2_cell"), advice.alias("table_2_advice")


def _normal_stock(error_variance: Floats, mean: Floats, terms: Terms) -> Floats:
    """A reorder point is set before the lead time is known, so the lead time's own variance counts too."""
    spread = ((terms.lead_times - terms.mean_lead_time[:, None]) ** 2 * terms.probabilities).sum(axis=1)
    return np.maximum(ndtri(terms.service_level), 0.0) * np.sqrt(np.maximum(error_variance, 0.0) + mean**2 * spread)


def _smaller(bottom_up: Floats, top_down: Floats) -> pl.Series:
    equal = np.isclose(bottom_up, top_down, rtol=_ROUNDING, atol=0)
    index = pl.Series(np.where(equal, 2, top_down < bottom_up)).set(pl.Series(np.isnan(bottom_up)), None)
    return pl.Series(["bottom_up", "top_down", "equal"]).gather(index)


def _smoothing_constants(backtest: Backtest, settings: Settings) -> Floats:
    """The series' own constant serves both approaches, since the paper compares them at one constant."""
    tree, given = backtest.tree, settings.stock.smoothing_constant
    alpha = np.full(len(tree), np.nan if given is None else given)
    if given is None:
        tasks = ((tree.take(rows), settings) for rows in backtest.blocks)
        for rows, fitted in zip(backtest.blocks, backtest.workers.map(_fitted_constants, tasks), strict=True):
            alpha[rows] = fitted
    return alpha[: tree.series_count]


def _fitted_constants(tree: Tree, settings: Settings) -> Floats:
    return single_smoothing(History.of(tree, 1, settings)).constants[:, 0]


def _describe_demand(tree: Tree) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """Over each series' own history: its mean, share and deviation, the rest's deviation, and their correlation."""
    moments = np.full((5, tree.series_count), np.nan)
    _moments(tree.sales, tree.start, tree.line, moments)
    mean, rest_mean, item_variance, rest_variance, covariance = moments
    item_deviation = _beyond_rounding(np.sqrt(item_variance), np.abs(mean))
    rest_deviation = _beyond_rounding(np.sqrt(rest_variance), np.abs(mean) + np.abs(rest_mean))
    sold, rest_sold = np.maximum(mean, 0.0), np.maximum(rest_mean, 0.0)
    line = tree.line[: tree.series_count]
    share = np.where(np.bincount(line)[line] == 1, 1.0, ratio(sold, sold + rest_sold, otherwise=0.0))
    correlation = np.clip(ratio(covariance, item_deviation * rest_deviation), -1, 1)
    return mean, share, item_deviation, rest_deviation, correlation


def _beyond_rounding(deviation: Floats, size: Floats) -> Floats:
    return np.where(deviation < 1e-13 * size, 0.0, deviation)


@kernel
def _moments(sales: Floats, start: Ints, line: Ints, moments: Floats) -> None:
    """Means, sample variances and covariance of each series and the rest of its line. One period has no variance."""
    for row in range(moments.shape[1]):
        own, total = sales[row, start[row] :], sales[line[row], start[row] :]
        mean = rest_mean = squares = rest_squares = products = 0.0
        for period in range(len(own)):
            mean += own[period]
            rest_mean += total[period] - own[period]
        mean, rest_mean = mean / len(own), rest_mean / len(own)
        for period in range(len(own)):
            off, rest_off = own[period] - mean, total[period] - own[period] - rest_mean
            squares += off * off
            rest_squares += rest_off * rest_off
            products += off * rest_off
        moments[0, row], moments[1, row] = mean, rest_mean
        moments[2, row] = squares / (len(own) - 1)
        moments[3, row] = rest_squares / (len(own) - 1)
        moments[4, row] = products / (len(own) - 1)


_VARIANCE_COLUMNS = (
    LEAD_TIME
    | number_columns(
        smoothing_constant="The series' own, fitted by single smoothing, unless one is set",
        share="The series' share of its line's sales over its history",
        correlation="With the rest of its line; null where either is constant",
        deviation_ratio="K: the series' standard deviation over that of the rest of its line",
        k_critical="The K above which frozen top-down forecasts have the smaller variance; null for a share of 1",
        bottom_up_frozen="The variance of the error over the lead time, bottom-up, with forecasts frozen",
        top_down_frozen="The same, top-down (corrected)",
        bottom_up_updated="The same, bottom-up, with forecasts updated during the lead time",
        top_down_updated="The same, top-down and updated (corrected)",
        equation_26="The paper's own `top_down_updated`, for comparison only; it can be negative",
        equation_28="The paper's own `top_down_frozen`, for comparison only",
    )
    | text_columns(forecasts="`frozen` or `updated`: the case that the following columns assume")
    | number_columns(
        bottom_up_stock="The safety stock that bottom-up single smoothing would need, were its errors normal",
        top_down_stock="The same for top-down",
    )
    | text_columns(
        less_stock="`top_down`, `bottom_up` or `equal`, by the corrected variances; null with one period of sales",
        abc_class="`A`, `B` or `C`: among the first 80%, the next 15% or the rest of the last year's units",
        table_2_cell="The series' cell in the paper's table 2, such as `top_down_frozen`",
        table_2_advice="What that cell advises",
    )
)

TABLE = Table(
    name="lead_time_variance",
    description="Wanke, Mendes & Arkader: whether top-down or bottom-up single smoothing needs less stock.",
    columns=ORIGIN | SERIES | _VARIANCE_COLUMNS,
    compute=lead_time_variance,
)
