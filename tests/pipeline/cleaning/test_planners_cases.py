"""Everyday situations in which a wrong number would end a planner's trust. The first item is in the situation."""

from datetime import date

import numpy as np
import pytest

import shelfcast
from benchmarks.awkward_sales import order_lines, shelfcast_forecast
from shelfcast.demo_sales import demo_sales
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.seasons.days import days_from_easter, month_and_day
from tests.builders import study_of

NAN = np.nan
ITEM = "item 00000"


def sold(mean):
    """NaN is before the launch."""
    mean, random = np.array(mean, dtype=float), np.random.default_rng(0)
    counted = random.poisson(np.nan_to_num(mean) * random.lognormal(0, 0.05, mean.shape))
    return np.where(np.isnan(mean), NAN, counted)


def beside_others(mean, periods=48, lead_time=None, **keys):
    own = np.concatenate([np.full(max(periods - len(mean), 0), NAN), mean])
    sales = sold([own, *np.outer([90, 160, 300], np.ones(len(own)))])
    return study_of(sales, {"stock": {"lead_time": lead_time}} if lead_time else None, **keys)


def forecast_of(study):
    return study["recommended"].forecast[-1, 0, : study["horizon"]]


def reorder_point_of(study):
    return study.frame("safety_stock").filter(item=ITEM)["reorder_point"].item()


def alert_of(study):
    return study.frame("alerts").filter(item=ITEM).select("kind", "message").row(0)


MONTHLY = {
    # The mean sales, then ranges for every forecast of the next year and for the reorder point.
    "a stray sale after a stop": ([130] * 41 + [0] * 6 + [2], (0, 15), (0, 40)),
    "a launch's opening order": ([800] + [50] * 5, (35, 70), (50, 150)),
    "an opening order long ago": ([1500] + [50] * 17, (40, 60), (52, 110)),
    "two huge orders": ([50] * 27 + [1700] + [50] * 16 + [2400] + [50] * 3, (40, 60), (52, 130)),
    "a slow item's huge order": ([0.8] * 42 + [500] + [0.8] * 5, (0.3, 2), (1, 15)),
    "a step up": ([200] * 44 + [400] * 4, (340, 465), (415, 665)),
    "a step down": ([300] * 42 + [25] * 6, (17, 37), (25, 75)),
    "a phase-out": ([350] * 38 + list(350 * 0.72 ** np.arange(1, 11)), (0, 19), (5, 45)),
    "last year's lockdown": ([240] * 39 + [130, 35, 75, 180] + [240] * 5, (205, 280), (250, 400)),
}


@pytest.mark.parametrize("case", MONTHLY)
def test_monthly_sales_get_a_sensible_forecast_and_reorder_point(case):
    mean, (least, most), (least_stock, most_stock) = MONTHLY[case]
    study = beside_others(mean)
    assert least <= forecast_of(study).min() and forecast_of(study).max() <= most
    assert least_stock <= reorder_point_of(study) <= most_stock


def test_a_ramp_goes_on_for_a_while():
    study = beside_others(35 * np.arange(1, 9), lead_time=3)
    assert forecast_of(study)[:3].min() > 260 and forecast_of(study)[:3].max() < 420
    assert 900 < reorder_point_of(study) < 1600


def test_an_item_that_sells_only_before_easter_keeps_its_season():
    calendar = Calendar("week", date(2020, 2, 3), 265)
    to_easter = days_from_easter(calendar.dates())
    study = beside_others(250 * ((to_easter > -14) & (to_easter < 0)), lead_time=8, grain="week", first=calendar.first)
    assert 350 < forecast_of(study).sum() < 650
    assert 400 < reorder_point_of(study) < 1000


def test_days_that_are_closed_every_christmas_get_nothing_and_their_neighbours_all():
    calendar = Calendar("day", date(2023, 10, 2), 810)
    month, day = month_and_day(calendar.dates())
    is_open = ~((month == 12) & np.isin(day, [25, 26]))
    forecast = forecast_of(study_of(sold(np.outer([120, 90, 300], is_open)), grain="day", first=calendar.first))
    assert calendar.date_of(calendar.length + 5) == date(2025, 12, 25)
    assert forecast[5:7].max() < 20
    np.testing.assert_allclose(np.delete(forecast, [5, 6]), 120, rtol=0.15)


def test_a_newly_closed_weekday_gets_nothing():
    day = np.arange(280)
    is_open = (day % 7 != 6) | (day < 280 - 6 * 7)
    forecast = forecast_of(study_of(sold(np.outer([120, 90, 300], is_open)), grain="day"))
    assert forecast[6::7].max() < 10
    np.testing.assert_allclose(forecast[:6], 120, rtol=0.15)


def test_an_item_with_one_season_behind_it_is_put_to_the_planner():
    kind, message = alert_of(beside_others([80, 300, 420] + [0] * 9))
    assert kind == "seasonal_or_stopped" and "`stop`" in message


def test_a_few_empty_weeks_are_put_to_the_planner_and_leave_the_forecast():
    study = beside_others([120] * 106 + [0] * 4, grain="week")
    kind, message = alert_of(study)
    assert kind == "likely_stock_out" and "`in_stock`" in message
    np.testing.assert_allclose(forecast_of(study), 120, rtol=0.15)


@pytest.mark.parametrize(("items", "orders"), [(30, 4), (10, 60)])
def test_rare_and_heavy_orders_are_forecast_at_their_rate(items, orders):
    panel = order_lines(items, orders).until(500)
    assert shelfcast_forecast(panel, 28).sum() == pytest.approx(panel.sales.sum() * 28 / 500, rel=0.25)


def test_a_slow_seller_that_sells_again_has_made_no_step():
    sales = np.isin(np.arange(48), [3, 10, 12, 45, 47]) * 1.0
    assert 0.05 < forecast_of(study_of(sales)).mean() < 0.6


def test_yearly_sales_that_wander_stay_near_last_years():
    sales = 1000 * np.exp(np.random.default_rng(0).normal(0, 0.1, (25, 16)).cumsum(axis=1))
    study = study_of(sales, grain="year", first=date(2008, 1, 1))
    assert study.frame("accuracy_summary").filter(method="recommended", level="item")["mae_vs_naive"].item() < 1.08
    np.testing.assert_allclose(study["recommended"].weights.sum(axis=1), 1)


@pytest.mark.parametrize(("months", "copied"), [(13, True), (29, False)])
def test_last_year_is_copied_only_while_nothing_else_shows_a_season(months, copied):
    mean = 200 * (1 + 0.25 * np.sin(np.arange(months) * np.pi / 6))
    made = study_of(sold(np.outer([1, 2, 3], mean)))["recommended"]
    assert np.isfinite(made.method_totals[:, made.methods.index("last_year")]).all() == copied


def test_a_missing_month_of_a_patchy_seller_names_the_driver():
    kind, message = alert_of(beside_others([400] * 20 + [0] + [400] * 5 + [0] + [400] * 20 + [0]))
    assert kind == "large_miss" and "`in_stock`" in message


@pytest.mark.parametrize("seed", range(3))
def test_a_collapse_shows_behind_promotions(seed):
    random = np.random.default_rng(seed)
    lift = np.where(random.random(65) < 0.35, random.uniform(1.5, 6, 65), 1).repeat(2)
    study = beside_others(np.append(150 * lift, [25] * 8), grain="week", first=date(2022, 1, 3))
    assert 15 < np.median(forecast_of(study)) < 45


def test_a_promotion_like_earlier_ones_is_no_new_level():
    mean = np.full(140, 100.0)
    for first in (10, 47, 91, 136):
        mean[first : first + 4] = 400
    study = beside_others(mean, grain="week", first=date(2018, 1, 1))
    assert study["situations"].factor[-1, 0] == 1
    assert "level_shift" not in study.frame("alerts").filter(item=ITEM)["kind"]


def test_a_steep_phase_out_goes_on_falling():
    sales = [200, 190, 215, 205] * 4 + [213, 163, 200, 223, 170, 183, 183, 208, 175, 217, 221, 111, 41, 22, 16, 5]
    assert forecast_of(study_of(sales, grain="quarter")).max() < 7


def test_an_order_that_dwarfs_a_lumpy_sellers_others_is_not_its_rate():
    sales = np.zeros(48)
    sales[2::4] = np.resize([8, 12, 10], 12)
    sales[42] = 2000
    assert forecast_of(study_of(sales)).mean() == pytest.approx(2.5, rel=0.3)


def test_a_seasonal_item_that_has_been_silent_for_most_of_a_year_has_stopped():
    rows = shelfcast.forecast(demo_sales().filter(line="Heating"))["forecast"].filter(level="item", status="stopped")
    assert set(rows["item"]) == {"Paraffin 4 L"}
