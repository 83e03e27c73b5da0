"""Closed, out-of-stock and ignored periods."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.builders import panel_of
from tests.pipeline.drivers.shop import MONDAY, Shop, ahead, cells, study


@pytest.mark.parametrize(("driver", "marked"), [("ignore", 1), ("in_stock", 0), ("open", 0), ("Out of stock", 1)])
def test_the_sales_of_marked_periods_teach_nothing(driver, marked):
    shop, hidden = Shop(), np.zeros((12, 117), bool)
    hidden[:, 50:60], hidden[2, 98:104], hidden[5, :3] = True, True, True
    made = []
    for sold in (0, 5000):
        shop.sales[hidden[:, :104]] = sold
        rows = cells(shop.panel, promo=shop.promo, **{driver: np.where(hidden, marked, 1 - marked)})
        made.append(study(shop.panel, rows))
    np.testing.assert_array_equal(ahead(made[0]), ahead(made[1]))
    np.testing.assert_allclose(ahead(made[0]), shop.expected()[:, 104:110], rtol=0.1)


def test_a_long_stock_out_is_no_stop_and_keeps_the_season():
    season = 200 * (1 + 0.5 * np.sin(np.arange(54) * np.pi / 6))
    sales = np.random.default_rng(0).poisson(season[:48], (4, 48))
    sales[0, 40:] = 0
    panel = panel_of(sales)
    gap = pl.DataFrame({"item": panel.keys["item"][0], "start": "2023-05", "end": "2023-12", "in_stock": 0})
    np.testing.assert_allclose(ahead(study(panel, gap, models=["damped_trend"]))[0], season[48:], rtol=0.12)


def test_part_of_a_period_in_stock_is_scaled_up():
    share = np.where(np.arange(40) >= 34, 0.5, 1.0)[None]
    panel = panel_of(100 * share)
    np.testing.assert_allclose(ahead(study(panel, cells(panel, in_stock=share))), 100, rtol=1e-3)


@pytest.fixture(scope="module")
def shut_on_sundays():
    is_open = np.tile([1.0] * 6 + [0.0], (3, 30))
    panel = panel_of(np.random.default_rng(0).poisson(100 * is_open), grain="day", first=MONDAY)
    return panel, cells(panel, open=is_open)


def test_closed_periods_forecast_zero(shut_on_sundays):
    panel, past = shut_on_sundays
    plan = pl.DataFrame({"date": [panel.calendar.date_of(210 + step) for step in (2, 13)], "open": [0, 1]})
    made = study(panel, past, plan, horizon=14)
    expected = np.where(np.isin(np.arange(14), [2, 6]), 0, 100)
    np.testing.assert_allclose(ahead(made).mean(axis=0), expected, rtol=0.06)
    closed = made.frame("forecast").filter(pl.col("step").is_in([3, 7]))
    assert closed["forecast"].max() == closed["upper_95"].max() == 0


def test_closed_days_take_their_share_of_a_month():
    panel = panel_of(np.full((1, 36), 310.0))
    days = pl.DataFrame({"date": [date(2023, 1, 1), date(2023, 1, 2), date(2023, 3, 25)], "open": 0})
    np.testing.assert_allclose(ahead(study(panel, days))[0, :3], [290, 310, 300], rtol=1e-3)
