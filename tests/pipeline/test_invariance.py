"""What must never change a result: later sales, the cache, the split into blocks, the horizon, the unit."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from shelfcast.pipeline.backtest import blocks
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation, Keeper
from shelfcast.pipeline.stages import TABLES
from tests.builders import panel_of

KEYS = {"lines": list("aaaabbbccd"), "items": list("xxyyxxyxyx"), "locations": list("1212121111")}
PERIODS = {"day": 420, "week": 120, "month": 50}


def sales_of(periods, seed=0):
    random = np.random.default_rng(seed)
    sales = random.poisson(random.lognormal(2, 1.5, (10, 1)) * (2 + np.sin(np.arange(periods) / 2))).astype(float)
    sales[3, :-4], sales[4, periods // 2 :], sales[9, :-9] = np.nan, np.nan, np.nan
    return sales


def panel(sales, grain="month"):
    return panel_of(sales, grain=grain, first=date(2020, 1, 1), **KEYS)


def assert_same_tables(one, other, **tolerance):
    for table in TABLES.values():
        assert_frame_equal(one.frame(table.name), other.frame(table.name), check_row_order=False, **tolerance)


@pytest.mark.parametrize("grain", PERIODS)
def test_sales_after_an_origin_change_nothing_at_that_origin(grain):
    periods = PERIODS[grain]
    sales = sales_of(periods)
    before = Evaluation(panel(sales, grain), Settings())
    origin = len(before["backtest"].cuts) - 6
    cut = before["backtest"].cuts[origin]
    sales[:, cut:] = 7 * sales_of(periods, seed=1)[:, cut:] + 1
    after = Evaluation(panel(sales, grain), Settings())
    one, other = (study["recommended"].forecast for study in (before, after))
    np.testing.assert_array_equal(one[: origin + 1], other[: origin + 1])
    assert not np.allclose(one[-1], other[-1])


def test_an_earlier_origin_equals_a_run_on_the_sales_cut_there():
    sales = sales_of(50)
    cut = panel_of(np.delete(sales, 3, axis=0)[:, :44], **{key: each[:3] + each[4:] for key, each in KEYS.items()})
    assert_same_tables(Evaluation(panel(sales).until(44), Settings()), Evaluation(cut, Settings()), check_exact=True)


def test_a_new_period_costs_one_fit_and_gives_what_an_empty_cache_gives():
    whole, cache, fitted = panel(sales_of(50)), Keeper(), []
    Evaluation(whole.until(49), Settings(), keeper=cache).frame("accuracy")
    warm = Evaluation(whole, Settings(), keeper=cache, progress=lambda done, count: fitted.append(done))
    assert_same_tables(warm, Evaluation(whole, Settings()), check_exact=True)
    assert len(fitted) == 1


def test_the_split_into_blocks_changes_nothing(monkeypatch):
    whole = Evaluation(panel(sales_of(50)), Settings())
    whole["backtest"]
    monkeypatch.setattr(blocks, "BLOCK_NODES", 4)
    monkeypatch.setattr(blocks, "SLAB_STEPS", 500)
    split = Evaluation(panel(sales_of(50)), Settings())
    assert len(split["backtest"].slabs) > len(split["backtest"].blocks) > len(whole["backtest"].blocks)
    assert_same_tables(whole, split, rel_tol=1e-5, abs_tol=1e-6)


@pytest.mark.parametrize("grain", PERIODS)
def test_scaling_the_sales_scales_the_forecast(grain):
    sales = sales_of(PERIODS[grain])
    one, other = (Evaluation(panel(each, grain), Settings())["recommended"].forecast for each in (sales, 1000 * sales))
    np.testing.assert_allclose(1000 * one[-1], other[-1], rtol=1e-4)


@pytest.mark.parametrize("grain", PERIODS)
def test_the_horizon_changes_no_period_s_forecast(grain):
    keeper, sales = Keeper(), panel(sales_of(PERIODS[grain]), grain)
    usual, *others = (Evaluation(sales, Settings(horizon=horizon), keeper=keeper) for horizon in (None, 3, 40))
    for name in (name for name, table in TABLES.items() if "step" in table.columns and table.packed):
        for other in others:
            steps = pl.col("step") <= min(usual["horizon"], other["horizon"])
            assert_frame_equal(*(each.frame(name).filter(steps) for each in (usual, other)), check_row_order=False)


@pytest.mark.parametrize(("grain", "first"), [("month", 45), ("day", 397)])
def test_night_after_night_gives_what_an_empty_cache_gives(grain, first):
    """The nights take in a jump of the window and a launch. Then a recent period is corrected, and an old one."""
    sales, cache, starts = sales_of(first + 5), Keeper(), set()
    settings = Settings(models=["theta", "holt", "winters_additive"], methods=["A", "F"])
    for night, corrected in [*((night, None) for night in range(5)), (4, first + 2), (4, first - 12)]:
        if corrected:
            sales[0, corrected] += 40
        known = panel(sales, grain).until(first + night)
        warm, cold = Evaluation(known, settings, keeper=cache), Evaluation(known, settings)
        for name in ("forecast", "combination_weights", "accuracy", "model_choice", "strategy"):
            assert_frame_equal(warm.frame(name), cold.frame(name), check_exact=True)
        starts.add((warm["backtest"].cuts[0], warm["tree"].series_count))
    assert len({cut for cut, _ in starts}) == len({series for _, series in starts}) == 2
