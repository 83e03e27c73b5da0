"""Safety stock, the service that it reached, and the paper's analysis."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.core.arrays import Ints
from shelfcast.pipeline.core.kernels import ratio
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import LEVEL, ORIGIN, SERIES, Column, Table
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.stock import classes
from shelfcast.pipeline.stock.approaches import lead_time_variance
from shelfcast.pipeline.stock.reached import Tally
from shelfcast.pipeline.stock.reorder import Stock, size_stock
from shelfcast.pipeline.stock.terms import stock_terms


def safety_stock(plan: Plan, reorder_points: Stock) -> Iterator[pl.DataFrame]:
    sized = reorder_points
    yield plan.keys.with_columns(
        lead_time_demand=sized.lead_time_demand,
        safety_stock=np.maximum(sized.reorder_point - sized.lead_time_demand, 0.0),
        reorder_point=sized.reorder_point,
        lead_time=sized.terms.mean_lead_time,
        review_period=sized.terms.review_period,
        service_level=sized.terms.service_level,
        service_level_reached=np.append(ratio(sized.tally.covered, sized.tally.promised), np.nan)[plan.known],
        own_errors=sized.own_errors,
    )


def service_levels(tree: Tree, plan: Plan, reorder_points: Stock, coverage: dict[int, Tally]) -> Iterator[pl.DataFrame]:
    sized = reorder_points
    levels = [Level(level) for level in np.unique(tree.level)]
    # Weighted as the cases are, so that the two figures can be compared where series ask for different levels.
    weights = sized.tally.promised if sized.tally.promised.any() else None
    asked = np.average(sized.terms.service_level[plan.known >= 0], weights=weights)
    rows = [_reached("service_level", levels[0], round(float(asked), 12), sized.tally, np.arange(tree.series_count))]
    rows += [
        _reached(f"interval_{percentage}", level, percentage / 100, tally, tree.rows_at(level))
        for percentage, tally in coverage.items()
        for level in levels
    ]
    yield pl.DataFrame(rows)


def _reached(measure: str, level: Level, asked: float, tally: Tally, rows: Ints) -> dict[str, object]:
    cases, promised = tally.cases[rows].sum(), tally.promised[rows].sum()
    return {
        "measure": measure,
        "level": level.label,
        "asked": asked,
        "reached": tally.covered[rows].sum() / promised if promised else np.nan,
        "cases": cases,
        "origins": int(tally.origins.sum()),
    }


def _numbers(**descriptions: str) -> dict[str, Column]:
    return {name: Column(pl.Float64, description) for name, description in descriptions.items()}


def _texts(**descriptions: str) -> dict[str, Column]:
    return {name: Column(pl.String, description) for name, description in descriptions.items()}


_LEAD_TIME = _numbers(lead_time="In periods; the mean, where it is a distribution")
_STOCK_COLUMNS = (
    _numbers(
        lead_time_demand="The forecast, summed over the lead time and the review period",
        safety_stock="Stock against that forecast's errors; never negative",
        reorder_point="Their sum, or a slow seller's fewest whole units. Order up to it only where demand waits",
    )
    | _LEAD_TIME
    | _numbers(
        review_period="Periods between orders; 0 for continuous review",
        service_level="The chance of not running out, or the fill rate, that was asked for",
        service_level_reached="What this series reached in the backtest; null if it was never judged",
    )
    | {"own_errors": Column(pl.Int32, "Past errors of this series behind its stock; the fewer, the more is borrowed")}
)
_SERVICE_COLUMNS = (
    _texts(measure="`service_level`, `interval_80` or `interval_95`")
    | LEVEL
    | _numbers(
        asked="The share of cases to be covered; the mean, where series ask for different levels",
        reached="The share that was covered; null where the history is too short to tell",
    )
    | {
        "cases": Column(pl.Int64, "Forecasts judged: one for each selling series and origin, and step for intervals"),
        "origins": Column(pl.Int32, "Past origins that those come from"),
    }
)
_VARIANCE_COLUMNS = (
    _LEAD_TIME
    | _numbers(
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
    | _texts(forecasts="`frozen` or `updated`: the case that the following columns assume")
    | _numbers(
        bottom_up_stock="The safety stock that bottom-up single smoothing would need, were its errors normal",
        top_down_stock="The same for top-down",
    )
    | _texts(
        less_stock="`top_down`, `bottom_up` or `equal`, by the corrected variances; null with one period of sales",
        abc_class="`A`, `B` or `C`: among the first 80%, the next 15% or the rest of the last year's units",
        table_2_cell="The series' cell in the paper's table 2, such as `top_down_frozen`",
        table_2_advice="What that cell advises",
    )
)

ASSETS = (
    *classes.ASSETS,
    Intermediate("terms", "Each series' lead time, review period and service level.", stock_terms, kept=False),
    Intermediate("reorder_points", "Each series' reorder point, and how often it would have lasted.", size_stock),
    Table(
        name="safety_stock",
        description="Each series' reorder point, sized from the published forecast's past errors over its lead time.",
        columns=ORIGIN | SERIES | _STOCK_COLUMNS,
        compute=safety_stock,
    ),
    Table(
        name="service_levels",
        description="The service level and the intervals' coverage reached in the backtest, beside what was asked.",
        columns=ORIGIN | _SERVICE_COLUMNS,
        compute=service_levels,
    ),
    Table(
        name="lead_time_variance",
        description="Wanke, Mendes & Arkader: whether top-down or bottom-up single smoothing needs less stock.",
        columns=ORIGIN | SERIES | _VARIANCE_COLUMNS,
        compute=lead_time_variance,
    ),
)
