from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.builders import study_of, table_of
from tests.pipeline.forecast.blend.shop import published, season_of, seasonal_sales

NAN = np.nan


def assert_sound(study):
    """Finite, not negative, and adding up."""
    rows = table_of(study, "forecast")
    assert rows["forecast"].is_finite().all() and rows["forecast"].null_count() == 0 and rows["forecast"].min() >= 0
    sums = rows.group_by("level", "step").agg(pl.col("forecast").sum()).sort("level", "step")
    by_level = sums["forecast"].to_numpy().reshape(-1, study["horizon"])
    np.testing.assert_allclose(by_level, np.broadcast_to(by_level[0], by_level.shape), rtol=1e-12)
    by_line = rows.filter(pl.col("line").is_not_null()).group_by("line", "step", "level").agg(pl.col("forecast").sum())
    spread = by_line.group_by("line", "step").agg(pl.col("forecast").max() - pl.col("forecast").min() * (1 + 1e-12))
    assert spread["forecast"].max() <= 0
    return rows


def status_of(sales, **keys):
    rows = table_of(study_of(sales, **keys), "forecast")
    return rows.filter(level="item", step=1)["status"].to_list()


def test_a_line_that_never_sold_forecasts_zero():
    sales = seasonal_sales(4)
    sales[2:] = 0
    rows = assert_sound(study_of(sales, lines=["a", "a", "b", "b"]))
    assert rows.filter(line="b").select("forecast", "status").unique().rows() == [(0.0, "unsold")]


def test_a_catalogue_that_never_sold_forecasts_zero():
    assert assert_sound(study_of(np.zeros((3, 20))))["forecast"].max() == 0


@pytest.mark.parametrize("grain", ["day", "week", "month", "quarter", "year"])
@pytest.mark.parametrize("periods", [2, 3, 14, 130])
def test_constant_series_give_the_constant(grain, periods):
    sales = np.outer([7, 7, 3e9, 0.01], np.ones(periods))
    forecast = published(sales, lines=["a", "a", "b", "c"], grain=grain, first=date(1890, 1, 1))
    np.testing.assert_allclose(forecast, np.broadcast_to(sales[:, :1], forecast.shape), rtol=1e-5)


def test_a_season_that_repeats_exactly_is_continued():
    sales = np.outer([100, 30], season_of(60))
    np.testing.assert_allclose(published(sales[:, :48]), sales[:, 48:], rtol=0.005)


@pytest.mark.parametrize("grain", ["day", "week", "month"])
def test_one_sale_among_zeros_gives_a_small_positive_forecast(grain):
    forecast = published([0, 0, 0, 0, 2, 0, 0], grain=grain)
    assert (forecast > 0).all() and (forecast < 1).all()


def test_returns_give_no_negative_forecast_and_leave_the_others_alone():
    sales = seasonal_sales(4)
    sales[0, -2] = -400
    sales[1] = -5 * sales[1]
    assert_sound(study_of(sales))
    forecast = published(sales)
    assert forecast[1].max() == 0
    np.testing.assert_allclose(forecast[2:].mean(axis=1), 100, rtol=0.15)


def test_billions_beside_hundredths_add_up():
    sales = seasonal_sales(3) * np.array([[1e8], [1e-4], [1]])
    assert_sound(study_of(sales))
    np.testing.assert_allclose(published(sales).mean(axis=1), [1e10, 1e-2, 100], rtol=0.1)


@pytest.mark.parametrize("age", [1, 3, 6])
@pytest.mark.parametrize("periods", [40, 46])
def test_a_launch_is_forecast_near_its_level_with_its_lines_season(age, periods):
    sales = seasonal_sales(periods=periods)
    sales[0, :-age] = NAN
    np.testing.assert_allclose(published(sales)[0], 100 * season_of(periods + 12)[periods:], rtol=0.17)


@pytest.mark.parametrize("age", [1, 3, 6, 14])
def test_a_launch_that_dwarfs_its_line_keeps_its_level_and_leaves_theirs(age):
    sales = seasonal_sales(3)
    sales[0, :-age], sales[0, -age:] = NAN, 30 * sales[0, -age:]
    np.testing.assert_allclose(published(sales).mean(axis=1), [3000, 100, 100], rtol=0.15)


def test_a_stopped_item_is_zero_flagged_and_dated_after_the_common_origin():
    sales = seasonal_sales(4)
    sales[0, 30:], sales[1, :-2] = NAN, NAN
    study = study_of(sales)
    stopped = assert_sound(study).filter(item="item 00000")
    assert stopped["forecast"].max() == 0 and stopped["period"].min() == date(2024, 1, 1)
    assert status_of(sales) == ["stopped", "new", "active", "active"]
    assert table_of(study, "forecast_weights").filter(item="item 00000").is_empty()


def test_an_item_out_of_season_and_a_slow_seller_have_not_stopped():
    sales = seasonal_sales(3, periods=45)
    sales[0, np.arange(45) % 12 < 10] = 0
    sales[1] = np.arange(45) % 8 == 7
    assert status_of(sales) == ["active"] * 3
    christmas = published(sales)[0]
    assert christmas[1:3].min() > 40 and christmas[4:].max() < 8


@pytest.mark.parametrize("seed", range(4))
def test_a_short_season_that_ends_the_history_is_no_one_off(seed):
    sales = seasonal_sales(4, seed=seed, swing=0, noise=0.1)
    sales[0, ~np.isin(np.arange(48) % 12, [0, 10, 11])] = 0
    np.testing.assert_allclose(published(sales)[0, [0, 10, 11]], 100, rtol=0.25)


def test_39_weeks_get_no_season():
    sales = seasonal_sales(periods=39, swing=0, noise=0.1)
    sales[:, 4] *= 3
    np.testing.assert_allclose(published(sales, {"horizon": 26}, grain="week"), 100, rtol=0.15)


@pytest.mark.parametrize("ago", [1, 2, 5, 12])
@pytest.mark.parametrize(("factor", "items"), [(0, 4), (3, 1), (5, 10), (100, 4)])
def test_a_spike_or_a_stock_out_does_not_bend_the_forecast(ago, factor, items):
    sales = seasonal_sales(items)
    calm = published(sales)
    sales[0, -ago] *= factor
    bent = published(sales)
    np.testing.assert_allclose(bent.sum(axis=1), calm.sum(axis=1), rtol=0.06)
    np.testing.assert_allclose(bent, calm, rtol=0.2)


@pytest.mark.parametrize(("grain", "periods", "gap"), [("month", 48, 3), ("week", 150, 6), ("day", 400, 14)])
def test_a_long_stock_out_does_not_bend_the_forecast(grain, periods, gap):
    sales = seasonal_sales(4, periods, swing=0)
    sales[0, -gap - 2 : -2] = 0
    np.testing.assert_allclose(published(sales, grain=grain), 100, rtol=0.12)


def test_a_lasting_change_of_level_is_followed():
    sales = seasonal_sales(4)
    sales[0, -5:] *= 2
    np.testing.assert_allclose(published(sales).mean(axis=1), [200, 100, 100, 100], rtol=0.15)


def test_a_jump_that_has_lasted_two_months_lifts_the_forecast():
    sales = seasonal_sales(4)
    sales[0, -2:] *= 4
    assert 130 < published(sales)[0].mean() < 400


def test_one_huge_order_does_not_set_the_safety_stock():
    sales = seasonal_sales(4, noise=0.2)
    calm = table_of(study_of(sales), "safety_stock")["reorder_point"][0]
    sales[0, -1] *= 250
    assert table_of(study_of(sales), "safety_stock")["reorder_point"][0] < 2 * calm


def test_a_constant_series_among_others_needs_no_safety_stock():
    sales = seasonal_sales(4)
    sales[0] = 7
    assert table_of(study_of(sales), "safety_stock")["safety_stock"][0] == 0


def test_a_day_that_is_always_closed_gets_a_narrow_interval():
    sales = np.random.default_rng(0).poisson(50, (4, 210)) * (np.arange(210) % 7 != 6)
    closed = table_of(study_of(sales, grain="day"), "forecast").filter(level="item", step=7)
    assert closed["upper_95"].max() < 3


def test_a_yearly_peak_is_no_one_off():
    sales = seasonal_sales(4, periods=30, swing=0)
    sales[0, 11::12] *= 6
    np.testing.assert_allclose(published(sales)[:, 5], [600, 100, 100, 100], rtol=0.2)


def test_a_horizon_of_one_has_the_shapes_of_any_other():
    rows = assert_sound(study_of(seasonal_sales(3), {"horizon": 1}))
    assert rows["step"].to_list() == [1] * 5


@pytest.mark.parametrize("seed", range(12))
def test_any_catalogue_gets_a_sound_forecast(seed):
    random = np.random.default_rng(seed)
    grain, periods = ["day", "week", "month", "quarter", "year"][seed % 5], random.integers(2, 120)
    sales = random.poisson(random.lognormal(0, 3, (12, 1)), (12, periods)) * random.choice(
        [1.0, 1, 1, -1], (12, periods)
    )
    sales[np.arange(periods) < random.integers(0, periods, (12, 1)) * (np.arange(12) > 0)[:, None]] = NAN
    keys = {"lines": list("aaaaaabbbbcc"), "items": list("xxxyyzxxyyxy"), "locations": list("123121121211")}
    assert_sound(study_of(sales, grain=grain, first=date(1900, 1, 1), **keys))


def test_an_item_that_returns_after_a_long_lull_is_forecast_at_its_usual_size():
    random = np.random.default_rng(0)
    sales = random.poisson(200, (6, 84)) * random.lognormal(0, 0.2, (6, 84))
    for row in range(6):
        sales[row, 48 + row : 68 + row] = 0
    forecast = published(sales, lines=list("abcdef"))
    assert forecast.min() > 80 and forecast.max() < 350
