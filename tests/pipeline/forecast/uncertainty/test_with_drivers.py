"""Closures, stock-outs and promotions that the planner has declared."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import shelfcast

ITEMS, DAYS, AHEAD = 12, 210, 14
CHEAP = {"models": ["single_smoothing"], "methods": ["A"], "backtest": {"steps": AHEAD}}


def rows_of(**columns):
    item, day = np.indices(next(iter(columns.values())).shape).reshape(2, -1)
    rows = pl.DataFrame({"date": np.datetime64(date(2024, 1, 1)) + day, "item": item.astype(str)})
    return rows.with_columns(**{name: each.ravel() for name, each in columns.items()})


def run(sales, **drivers):
    rows = rows_of(quantity=sales[:, :DAYS]).with_columns(line=pl.lit("all"))
    return shelfcast.forecast(rows, drivers=rows_of(**drivers) if drivers else None, horizon=AHEAD, settings=CHEAP)


def column(results, name):
    return (
        results["forecast"]
        .filter(level="item")
        .sort(pl.col("item").cast(int), "step")[name]
        .to_numpy()
        .reshape(ITEMS, -1)
    )


@pytest.fixture(scope="module")
def demand():
    return np.random.default_rng(0).gamma(25, 4, (ITEMS, DAYS + AHEAD))


@pytest.fixture(scope="module")
def undisturbed(demand):
    return run(demand)


@pytest.mark.parametrize(("driver", "flag"), [("in_stock", 0), ("ignore", 1), ("open", 0)])
def test_periods_that_show_no_demand_are_no_errors(demand, undisturbed, driver, flag):
    hidden = np.random.default_rng(1).random(demand.shape) < 0.12
    hidden[:, DAYS:] = False
    results = run(demand * ~hidden, **{driver: np.where(hidden, flag, 1 - flag)})
    assert column(results, "lower_95").mean() == pytest.approx(column(undisturbed, "lower_95").mean(), rel=0.06)
    held, usual = (each["safety_stock"]["safety_stock"].mean() for each in (results, undisturbed))
    assert held == pytest.approx(usual, rel=0.2)
    assert results["service_levels"].filter(measure="interval_80", level="item")["reached"].item() == pytest.approx(
        0.8, abs=0.04
    )


def test_a_closed_day_ahead_has_an_interval_of_zero(demand):
    is_open = np.tile(np.arange(DAYS + AHEAD) % 7 < 6, (ITEMS, 1))
    results = run(demand * is_open, open=is_open.astype(int))
    assert ((column(results, "upper_95") > 0) == is_open[:, DAYS:]).all()
    assert results["service_levels"].filter(measure="service_level")["reached"].item() == pytest.approx(0.95, abs=0.04)


def test_intervals_and_stock_widen_for_a_promotion_whose_effect_varies(demand):
    random = np.random.default_rng(2)
    promoted = random.random(demand.shape) < 0.15
    promoted[:, DAYS:] = np.arange(ITEMS)[:, None] % 2
    results = run(demand * np.where(promoted, 3 * random.gamma(8, 1 / 8, demand.shape), 1), promo=promoted.astype(int))
    width = column(results, "upper_80") - column(results, "lower_80")
    # True 80% intervals are 51 and 305 wide.
    assert (width[::2].mean(), width[1::2].mean()) == pytest.approx((51, 305), rel=0.25)
    held = results["safety_stock"].sort(pl.col("item").cast(int))["safety_stock"].to_numpy()
    assert held[1::2].mean() > 3 * held[::2].mean()
