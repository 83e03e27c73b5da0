"""The plan for real launches, against the mean forecast of the line's items. See docs/methods/launches.md.

A launch is an item whose first sale comes at least half a year after the set's. The plan is told its line, its
locations and its first period, and sees only earlier sales.

python -m benchmarks.launches
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from benchmarks.markdown import print_table
from benchmarks.real_sets import FOLDER
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.pipeline.history import build_panel
from shelfcast.pipeline.plan.item_plan import item_plan
from shelfcast.pipeline.plan.items import ITEM_SCHEMA
from shelfcast.reading import read_file
from shelfcast.reading.options import ReadOptions

SETS = {
    "Cars in Norway": ("raw/norway_new_car_sales_by_model.csv", "month", {"line": "Make", "item": "Model"}),
    "Stallion": ("stallion.parquet", "month", {}),
    "French bakery": ("raw/Bakery sales.csv.zip", "week", {}),
    "PBS": ("pbs.parquet", "month", {}),
}
HORIZON = {"month": 6, "week": 13}
EVERY_ORIGIN = Settings(backtest={"origins": 500, "spacing": 1})
AGES = {"month": (1, 2, 3, 6), "week": (1, 4, 8, 13)}


@dataclass(frozen=True)
class Study:
    panel: Panel
    forecasts: dict
    """By the number of periods known: series by step."""

    @property
    def horizon(self):
        return HORIZON[self.panel.calendar.grain]


def study_of(file, grain, columns):
    """A backtest has the forecasts of all origins but the first third, each from what it knew."""
    read = read_file(FOLDER / file, ReadOptions(columns=columns))
    panel = build_panel(read.rows, read.grain, grain)[0]
    forecasts, length, steps = {}, panel.calendar.length, HORIZON[grain]
    while length >= panel.calendar.facts.year_length // 2:
        evaluation, listed = Evaluation(panel.until(length), EVERY_ORIGIN), panel.listed < length
        for cut, made in zip(evaluation["backtest"].cuts.tolist(), evaluation["recommended"].forecast, strict=True):
            forecasts[cut] = np.zeros((len(listed), steps))
            forecasts[cut][listed] = np.nan_to_num(made[: listed.sum(), :steps])
        length = min(forecasts) - 1
    return Study(panel, forecasts)


def cases(study, age):
    """For each launch, when it has sold for `age` periods: sales, plan, line's mean and own forecast, by step."""
    panel, first = study.panel, study.panel.first_sale
    is_launch = (first >= panel.calendar.facts.year_length // 2) & (
        first + age + study.horizon <= panel.calendar.length
    )
    for start in np.unique(first[is_launch]).tolist():
        cut, new = start + age, np.flatnonzero(first == start)
        sold, forecast = first < cut, study.forecasts[cut]
        known = Panel(panel.calendar.until(cut), panel.keys.filter(sold), panel.sales[sold, :cut], first[sold])
        items = panel.keys[new].select(SERIES_KEYS).with_columns(launch=panel.calendar.date_of(start))
        items = pl.concat([ITEM_SCHEMA.to_frame(), items], how="diagonal")
        made = item_plan(known, forecast[sold], items, None, None, None, Settings())
        plans = dict(zip(made.lives.facts.select(SERIES_KEYS).rows(), made.plan, strict=True))
        for row in new.tolist():
            selling = (first < start) & forecast.any(axis=1)
            in_line = selling & (panel.keys["line"] == panel.keys["line"][row]).to_numpy()
            line_mean = forecast[in_line if in_line.any() else selling].mean(axis=0)
            actual = panel.sales[row, cut : cut + study.horizon]
            yield actual, plans[panel.keys.row(row)[:3]], line_mean, forecast[row]


def scores(actual, forecast):
    """Absolute errors and bias over the sales, and the median factor by which a launch's total is missed."""
    factors = np.abs(np.log((forecast.sum(axis=1) + 1) / (actual.sum(axis=1) + 1)))
    wape, bias = np.abs(forecast - actual).sum() / actual.sum(), forecast.sum() / actual.sum() - 1
    return f"{wape:.0%}", f"{bias:+.0%}", f"{np.exp(np.median(factors)):.1f}"


def report(studies):
    rows = []
    for name, study in studies.items():
        actual, plan, line_mean, _ = np.array(list(cases(study, 0))).swapaxes(0, 1)
        rows.append((name, len(actual), *scores(actual, plan), *scores(actual, line_mean)))
    measures = ("WAPE", "Bias", "Factor")
    print_table("Before the first sale", ("Set", "Launches", *measures, *(f"Line: {m}" for m in measures)), rows)
    rows = []
    for name, study in studies.items():
        for age in AGES[study.panel.calendar.grain]:
            actual, plan, _, own = np.array(list(cases(study, age))).swapaxes(0, 1)
            rows.append((name, age, *scores(actual, plan), *scores(actual, own)))
    print_table("After some sales", ("Set", "Periods sold", *measures, *(f"Forecast: {m}" for m in measures)), rows)


if __name__ == "__main__":
    report({name: study_of(*facts) for name, facts in SETS.items()})
