"""What must not reach an origin, and what must not be fitted again."""

import numpy as np
import polars as pl
import pytest

from shelfcast.pipeline.drivers import baseline
from shelfcast.pipeline.evaluation import Keeper
from tests.builders import panel_of
from tests.pipeline.drivers.shop import Shop, ahead, cells, study

WINDOW = {"backtest": {"origins": 8, "steps": 3}, "horizon": 3, "holidays": "DE"}


def with_everything(shop, later=None, **keywords):
    """From the period `later` on, every driver has other values, of other sizes, and a new label."""
    random = np.random.default_rng(0)
    drivers = {
        "promo": shop.promo.copy(),
        "price": shop.price.copy(),
        "warmth": random.normal(15, 5, shop.promo.shape),
        "in_stock": (random.random(shop.promo.shape) > 0.03) * 1.0,
        "offer": random.choice(["", "leaflet", "shelf"], shop.promo.shape, p=[0.8, 0.1, 0.1]).astype("U9"),
    }
    if later:
        for name, value in {"promo": 30, "price": 0.5, "warmth": 90, "in_stock": 0, "offer": "brand new"}.items():
            drivers[name][::2, later:] = value
    return study(shop.panel, cells(shop.panel, **drivers), **WINDOW | keywords)


def test_only_the_drivers_over_its_horizon_reach_an_origin():
    shop = Shop(elasticity=-2)
    before, origin = with_everything(shop), 2
    cut = int(before["backtest"].cuts[origin])
    shop.sales[:, cut:] = shop.sales[::-1, cut:] * 5
    after = with_everything(shop, later=cut + 3)
    one, other = (each["recommended"].forecast for each in (before, after))
    np.testing.assert_array_equal(one[: origin + 1], other[: origin + 1])
    assert not np.allclose(one[origin + 1], other[origin + 1])


def test_a_series_that_is_launched_later_does_not_reach_an_origin():
    shop = Shop(elasticity=-2)
    shop.sales[11, :101] = np.nan
    before = with_everything(shop)["recommended"].forecast
    shop.promo[11], shop.price[11] = 7, 0.3
    np.testing.assert_array_equal(before[:5], with_everything(shop)["recommended"].forecast[:5])


@pytest.fixture
def estimates(monkeypatch):
    made, estimate = [], baseline.estimate
    monkeypatch.setattr(baseline, "estimate", lambda model: made.append(model.tree.calendar.length) or estimate(model))
    return made


def test_a_new_period_costs_one_estimate_and_gives_what_an_empty_cache_gives(estimates):
    shop, keeper, fitted = Shop(elasticity=-2), Keeper(), []
    rows = cells(shop.panel, promo=shop.promo, price=shop.price)
    study(shop.panel.until(103), rows, keeper=keeper)["recommended"]
    estimates.clear()
    warm = study(shop.panel, rows, keeper=keeper, progress=lambda done, count: fitted.append(done))["recommended"]
    assert estimates == [104] and len(fitted) == 1  # of the baseline: the forecast needs no fit of the sales
    np.testing.assert_array_equal(warm.forecast, study(shop.panel, rows)["recommended"].forecast)


def test_another_plan_refits_nothing_and_leaves_the_past_source_alone(estimates):
    shop, keeper, fitted = Shop(), Keeper(), []
    first = shop.study(keeper=keeper)
    usual = ahead(first)
    estimates.clear()
    shop.promo[4, 106] = 1
    second = shop.study(keeper=keeper, progress=lambda done, count: fitted.append(done))
    assert ahead(second)[4, 2] / usual[4, 2] == pytest.approx(2, abs=0.15)
    assert not estimates and not fitted
    assert second["raw_drivers"].equals(first["raw_drivers"])


def test_neither_the_horizon_nor_the_units_change_the_lift():
    shop = Shop(elasticity=-2)
    shop.promo[4, 106], shop.price[6, 105] = 1, 3
    usual = ahead(shop.study())
    np.testing.assert_allclose(ahead(shop.study(horizon=20))[:, :6], usual, rtol=1e-9)
    shop.sales, shop.price, shop.promo = 1000 * shop.sales, 100 * shop.price, 50 * shop.promo
    np.testing.assert_allclose(ahead(shop.study()), 1000 * usual, rtol=1e-3)


@pytest.mark.parametrize("seed", range(15))
def test_awkward_sales_and_drivers_give_a_forecast_that_adds_up(seed):
    random, grain = np.random.default_rng(seed), ("day", "week", "month", "quarter", "year")[seed % 5]
    periods = (2, 7, 30)[seed % 3]
    sales = random.poisson([[0.2], [5], [1e6], [0]], (4, periods)) * random.choice([1.0, -1.0], periods, p=[0.9, 0.1])
    sales[1, : periods - 1] = np.nan if seed % 2 else 0
    panel, shape = panel_of(sales, lines=list("aabc"), grain=grain), (4, periods + 3)
    drivers = {
        "price": random.choice([0, 1e-9, 3, 4, 1e12, np.nan], shape),
        "spend": random.choice([0, -5, 1e14, np.nan], shape),
        "kind": random.choice(["", "a", "b"], shape),
        "open": random.choice([0, 0.3, 1], shape) * (seed != 4),
        "ignore": random.random(shape) < 0.2,
    }
    rows = cells(panel, **drivers)
    made = study(panel, rows.filter(rows["date"] > panel.calendar.last) if seed % 7 == 0 else rows, holidays="IL")
    forecast, parts = ahead(made), made.frame("forecast_parts")
    parts = parts.group_by("item", "step").agg(pl.sum("quantity")).sort("item", "step")
    assert (forecast >= 0).all() and np.isfinite(forecast).all() and made.notes()
    np.testing.assert_allclose(parts["quantity"], forecast.ravel(), rtol=1e-6, atol=1e-6)
    assert np.isfinite(made.frame("driver_effects").select("effect", "standard_error").to_numpy()).all()


def test_fits_are_not_reused_once_the_baseline_is_estimated_another_way(monkeypatch):
    shop, keeper = Shop(), Keeper()
    before = ahead(shop.study(keeper=keeper))
    keeper._caches.pop("baseline")  # as after an upgrade that changes the drivers' code alone
    monkeypatch.setattr(baseline, "_TRUSTED", 2.0)
    cold = ahead(shop.study())
    assert not np.array_equal(cold, before)
    np.testing.assert_array_equal(ahead(shop.study(keeper=keeper)), cold)
