"""The trees on the drivers' lift: what they find, and what they must leave alone."""

import numpy as np
import polars as pl
import pytest

from shelfcast.pipeline.evaluation import Keeper
from shelfcast.pipeline.forecast.learner import refinement
from tests.builders import panel_of
from tests.pipeline.drivers.shop import MONDAY, ahead, cells, study

SERIES, WEEKS = 40, 100


def shop(together):
    """A display and a leaflet each add a third. Both at once multiply sales by `together` on top of that."""
    random = np.random.default_rng(0)
    display, leaflet = (random.random((2, SERIES, WEEKS + 13)) < 0.25) * 1.0
    expected = 100 * (4 / 3) ** (display + leaflet) * together ** (display * leaflet)
    return random.poisson(expected[:, :WEEKS]), {"display": display, "leaflet": leaflet}, expected[:, WEEKS : WEEKS + 6]


def study_of(sales, drivers, **keywords):
    panel = panel_of(sales, lines=[f"line {row // 8}" for row in range(SERIES)], grain="week", first=MONDAY)
    return study(panel, cells(panel, **drivers), **keywords)


def test_drivers_that_work_best_together_are_found_and_the_parts_add_up():
    sales, drivers, expected = shop(together=2.0)
    made = study_of(sales, drivers)
    forecast = ahead(made)
    unrefined = forecast / made["lifts"].refinement[:, :6]
    assert np.abs(forecast - expected).mean() < 0.6 * np.abs(unrefined - expected).mean()
    parts = made.frame("forecast_parts")
    assert "refinement" in parts["part"]
    sums = parts.group_by("item", "step").agg(pl.col("quantity").sum()).sort("item", "step")
    np.testing.assert_allclose(sums["quantity"], forecast.ravel(), rtol=1e-6)


def test_a_lift_that_is_right_is_left_alone():
    assert (study_of(*shop(together=1.0)[:2])["lifts"].refinement == 1).all()


def test_nothing_but_the_drivers_over_its_horizon_reaches_an_origin():
    sales, drivers, _ = shop(together=2.0)
    before = study_of(sales, drivers)["lifts"].factor
    sales[:, WEEKS - 2 :] *= 5
    drivers["display"][::2, WEEKS + 2 :] = 9
    after = study_of(sales, drivers)["lifts"].factor
    np.testing.assert_array_equal(before[:2, :, :4], after[:2, :, :4])
    assert not np.allclose(before[-1], after[-1])


def test_another_plan_grows_no_forest_and_gives_what_an_empty_cache_gives(monkeypatch):
    (sales, drivers, _), keeper = shop(together=2.0), Keeper()
    first = study_of(sales, drivers, keeper=keeper)["lifts"].factor
    drivers["display"][:, WEEKS + 2] = 1
    cold = study_of(sales, drivers)["lifts"].factor
    monkeypatch.delattr(refinement, "train")
    np.testing.assert_array_equal(study_of(sales, drivers, keeper=keeper)["lifts"].factor, cold)
    assert first[-1] != pytest.approx(cold[-1])
