"""A very long lead time lengthens the plan, and no fit."""

import numpy as np
import polars as pl
import pytest

from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.settings.stock import ItemTerms
from shelfcast.pipeline.evaluation import Evaluation, Keeper
from shelfcast.pipeline.models import fitting
from shelfcast.pipeline.stages import DERIVED
from shelfcast.running.keys import keys_for
from tests.builders import panel_of
from tests.pipeline.supply.orders.shop import only, planned

DAYS = 1100
DEMAND = 100 + 60 * np.sin(2 * np.pi * np.arange(DAYS + 1000) / 365.25)
CHEAP = {"models": ["theta"], "backtest": {"origins": 2}}


def with_lead_time(lead_time, **settings):
    terms = (ItemTerms(None, "item 00000", None, lead_time, None, None),)
    given = Settings(**settings)
    return given.model_copy(update={"stock": given.stock.model_copy(update={"item_terms": terms})})


@pytest.mark.parametrize(
    ("settings", "steps"),
    [
        (with_lead_time(90), (28, 90, 90)),
        (with_lead_time(999), (28, 28, 1027)),
        (with_lead_time(999, horizon=200), (200, 200, 1027)),
        (Settings(lines={"a": {"lead_time": 40, "review_period": 365}}), (28, 40, 433)),
        (Settings(stock={"lead_time": 180}), (28, 180, 180)),
    ],
)
def test_the_models_are_fitted_for_usual_lead_times_and_for_the_catalogues(settings, steps):
    assert tuple(DERIVED[name](settings, "day") for name in ("study_steps", "steps", "covered_steps")) == steps


def test_a_very_long_lead_time_moves_no_fit():
    usual, long = (keys_for("sales", {}, each, "day") for each in (Settings(), with_lead_time(999)))
    assert usual["plan"] != long["plan"]
    assert all(usual[name] == long[name] for name in ("member_fits", "model_fits", "uncertainty", "accuracy"))


def test_the_studies_keep_their_own_steps_and_share_one_pass_with_the_blend(monkeypatch):
    panel, passes, fit = panel_of(DEMAND[::30][:24]), [], fitting.fit_origin
    monkeypatch.setattr(fitting, "fit_origin", lambda *given: passes.append(given[1]) or fit(*given))
    tables, sizes = [], []
    for lead_time in (1, 15):
        keeper = Keeper()
        study = Evaluation(panel, with_lead_time(lead_time, backtest={"origins": 2}), keeper=keeper)
        tables.append(study.frame("base_forecasts"))
        study["member_fits"]
        sizes.append(sum(each.nbytes for each in keeper._caches["model_fits"]._arrays.values()))
    assert passes == [12] * 3 + [15] * 3
    assert sizes[0] == sizes[1]
    assert tables[0].equals(tables[1])


@pytest.mark.parametrize("lead_time", [180, 999])
def test_its_stock_follows_the_season(lead_time):
    sales = np.random.default_rng(0).poisson(DEMAND[:DAYS], (3, DAYS)) * 1.0
    sales[2, -400:] = 0
    study = Evaluation(panel_of(sales, grain="day"), with_lead_time(lead_time, **CHEAP, holidays="DE"))
    np.testing.assert_allclose(study["plan"].plan[0, 28:lead_time], DEMAND[DAYS + 28 : DAYS + lead_time], rtol=0.15)
    assert not study["plan"].plan[2].any()
    stock = study.frame("safety_stock").row(0, named=True)
    assert stock["lead_time_demand"] == pytest.approx(DEMAND[DAYS : DAYS + lead_time].sum(), rel=0.03)
    assert 0 < stock["safety_stock"] < 0.3 * stock["lead_time_demand"]


def test_its_order_is_for_the_season_and_the_adjustments_at_its_arrival():
    peak_in_july = np.tile(np.where(np.arange(12) == 6, 300.0, 100.0), 4)

    def order(months, **files):
        items = {"item": ["tea"], "lead_time": [months]}
        stock = {"item": ["tea"], "on_hand": [0]}
        return only(planned({"tea": peak_in_july}, periods=48, items=items, stock=stock, **files))

    june, july = order(29), order(30)
    assert july["arrives"].month == 7
    assert (june["quantity"], july["quantity"]) == pytest.approx((100, 300), rel=0.05)
    doubled = pl.DataFrame({"item": ["tea"], "period": [july["arrives"]], "percent": [100]})
    assert order(30, adjustments=doubled)["quantity"] > 1.5 * july["quantity"]
