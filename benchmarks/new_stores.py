"""The plan for a new store, on real stores whose history is hidden. See docs/methods/launches.md.

A fifth of the stores are taken to open on one day, and then another fifth on another. The plan sees the other stores,
and the new ones' sales since that day. Drivers are not used.

python -m benchmarks.new_stores
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from benchmarks.markdown import print_table
from benchmarks.real_sets import last_periods, real_panel
from shelfcast.pipeline.core.panel import SERIES_KEYS, Panel
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.pipeline.plan.item_plan import item_plan
from shelfcast.pipeline.plan.locations import LOCATION_SCHEMA

MOST_STORES = {"frat": 25, "orange_juice": 40, "vn2": 67}
HORIZON, AGES, FOLDS, WEEKS = 8, (0, 2, 8, 26), 5, 120
OPENINGS = (WEEKS - HORIZON - AGES[-1], WEEKS - HORIZON - AGES[-1] - 13)
FIRST_FOLD = 2  # the plan's constants were chosen on the two before it
SETTINGS = Settings(horizon=HORIZON, backtest={"origins": 4})


@dataclass(frozen=True)
class Case:
    whole: Panel
    stores: list
    opening: int
    seen: Panel
    forecast: np.ndarray
    """Of the series that are seen."""


def cases(name):
    panel = last_periods(real_panel(name), WEEKS)
    stores = panel.keys["location"].unique().sort()[: MOST_STORES[name]]
    whole = _rows(panel, panel.keys["location"].is_in(stores.implode()).to_numpy())
    for fold, opening in enumerate(OPENINGS):
        new = stores[FIRST_FOLD + fold :: FOLDS].to_list()
        is_new, sales = whole.keys["location"].is_in(new).to_numpy(), whole.sales.copy()
        sales[is_new, :opening] = 0
        for age in AGES:
            cut = opening + age
            first = (sales[:, :cut] != 0).argmax(axis=1)
            seen = _rows(
                Panel(whole.calendar.until(cut), whole.keys, sales[:, :cut], first), sales[:, :cut].any(axis=1)
            )
            forecast = Evaluation(seen, SETTINGS)["extended_forecast"][: seen.keys.height, :HORIZON]
            yield age, Case(whole, new, opening, seen, forecast)


def _rows(panel, kept):
    return Panel(panel.calendar, panel.keys.filter(kept), panel.sales[kept], panel.listed[kept])


def likes_of(case):
    """A planner's choice is stood in for by the store that was nearest in total sales in the hidden year before."""
    totals = case.whole.keys.select("location", sold=case.whole.sales[:, case.opening - 52 : case.opening].sum(axis=1))
    sizes = dict(totals.group_by("location").agg(pl.sum("sold")).sort("location").rows())
    others = [store for store in sizes if store not in case.stores and sizes[store] > 0]
    return [min(others, key=lambda other: abs(sizes[other] - sizes[store])) for store in case.stores]


def plans_of(case):
    """By method, the keys of some series and what is planned for them."""
    keys, is_new = case.seen.keys.select(SERIES_KEYS), case.seen.keys["location"].is_in(case.stores).to_numpy()
    old = keys.with_columns(ahead=case.forecast.mean(axis=1)).filter(~is_new)
    flat = old.select("line", "item", pl.mean("ahead").over("line")).unique(["line", "item"])
    flat = flat.join(pl.DataFrame({"location": case.stores}), how="cross")
    weeks = min(case.seen.calendar.length - case.opening, HORIZON)
    plans = {"Line's mean": (flat, np.repeat(flat["ahead"].to_numpy()[:, None], HORIZON, axis=1))}
    if weeks:
        mean = case.seen.sales[:, -weeks:].mean(axis=1, keepdims=True)
        plans |= {"Own mean": (keys, np.repeat(mean, HORIZON, axis=1)), "Own forecast": (keys, case.forecast)}
    for method, likes in (("As the others", None), ("With a like", likes_of(case))):
        rows = pl.DataFrame(
            {"location": case.stores, "like": likes, "opens": case.whole.calendar.date_of(case.opening)}
        )
        rows = pl.concat([LOCATION_SCHEMA.to_frame(), rows], how="diagonal_relaxed")
        made = item_plan(case.seen, case.forecast, None, None, rows, None, SETTINGS)
        plans[method] = made.lives.keys, made.plan
    return plans


def errors_of(case, keys, plan):
    """Absolute errors of the horizon's totals, errors, and sales. What is planned and never sold counts too."""
    cut = case.seen.calendar.length
    sold = case.whole.keys.select(*SERIES_KEYS, sold=case.whole.sales[:, cut : cut + HORIZON].sum(axis=1))
    rows = sold.join(keys.select(*SERIES_KEYS, plan=plan.sum(axis=1)), on=SERIES_KEYS, how="full", coalesce=True)
    rows = rows.filter(pl.col("location").is_in(case.stores)).fill_null(0)
    error = rows["plan"] - rows["sold"]
    return np.array([error.abs().sum(), error.sum(), rows["sold"].sum()])


def report(cases_by_set):
    methods, rows = ("With a like", "As the others", "Line's mean", "Own mean", "Own forecast"), []
    for name, found in cases_by_set.items():
        sums = {age: {} for age in AGES}
        for age, case in found:
            for method, (keys, plan) in plans_of(case).items():
                sums[age][method] = sums[age].get(method, 0) + errors_of(case, keys, plan)
        for age, by_method in sums.items():
            cells = {each: f"{off / sold:.0%} ({bias / sold:+.0%})" for each, (off, bias, sold) in by_method.items()}
            rows.append((name, age, *(cells.get(method, "") for method in methods)))
    print_table(f"WAPE (bias) of each series' next {HORIZON} weeks", ("Set", "Weeks open", *methods), rows)


if __name__ == "__main__":
    report({name: cases(name) for name in MOST_STORES})
