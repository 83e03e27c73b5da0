"""Safety stock, and the service that it reached."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.stage import Intermediate
from shelfcast.pipeline.core.table import LEVEL, ORIGIN, SERIES, Column, Table, number_columns, text_columns
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.forecast.uncertainty.reached import Tally
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.supply import classes
from shelfcast.pipeline.supply.lead_times import tables as lead_times
from shelfcast.pipeline.supply.safety_stock.reorder import Stock, size_stock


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


LEAD_TIME = number_columns(lead_time="In periods; the mean, where it is a distribution")
_STOCK_COLUMNS = (
    number_columns(
        lead_time_demand="The plan plus kits' needs, over the lead time and the review period",
        safety_stock="The buffer for errors in `lead_time_demand`. Orders use `stock_targets.safety_stock` instead",
        reorder_point="Demand plus safety stock, in whole units for a slow seller. It assumes that demand waits",
    )
    | LEAD_TIME
    | number_columns(
        review_period="Periods between orders; 0 for continuous review",
        service_level="The chance of not running out, or the fill rate, that was asked for",
        service_level_reached="The service that this series got in the backtest; null if it was never judged",
    )
    | {
        "own_errors": Column(
            pl.Int32, "The number of its own past errors. With few, other series' errors count for more"
        )
    }
)
_SERVICE_COLUMNS = (
    text_columns(measure="`service_level`, `interval_80` or `interval_95`")
    | LEVEL
    | number_columns(
        asked="The share of cases to be covered; the mean, where series ask for different levels",
        reached="The share that was covered; null where the history is too short to tell",
    )
    | {
        "cases": Column(pl.Int64, "Forecasts judged: one for each selling series and origin, and step for intervals"),
        "origins": Column(pl.Int32, "Past origins that those come from"),
    }
)
ASSETS = (
    *classes.ASSETS,
    *lead_times.ASSETS,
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
)
