from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.contract import Reason
from shelfcast.pipeline.core.grains import GRAINS
from shelfcast.pipeline.core.settings.combination import CombinationSettings
from shelfcast.pipeline.models.autoregression import ar2, ar2_events
from shelfcast.pipeline.models.dynamic_linear import LEVEL_DISCOUNTS, TREND_DISCOUNTS, dlm_level, dlm_trend
from shelfcast.pipeline.models.events import event_dummies
from tests.builders import history_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
MEMBERS = (ar2, ar2_events, dlm_level, dlm_trend)


def wandering(seed, periods=50):
    random = np.random.default_rng(seed)
    return 100 + random.normal(0, 3, periods).cumsum() + random.normal(0, 8, periods)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", [ar2, ar2_events])
def test_autoregressions_agree_with_statsmodels(model, seed):
    from statsmodels.tsa.ar_model import AutoReg

    month = np.arange(62) % 12
    dummies = np.column_stack([month == 11, month == 0]).astype(float)
    sales = wandering(seed) + dummies[:50] @ [60, -30]
    past, ahead = (dummies[5:50], dummies[50:]) if model is ar2_events else (None, None)
    peer = AutoReg(sales[5:], lags=2, exog=past).fit()
    fit = model(history_of(np.r_[np.zeros(5), sales[5:]], steps=12))
    np.testing.assert_allclose(fit.constants[0, :3], peer.params[:3], rtol=1e-8)
    np.testing.assert_allclose(fit.fitted[0, 7:], peer.fittedvalues, rtol=1e-9)
    np.testing.assert_allclose(fit.forecast[0], peer.forecast(12, exog=ahead), rtol=1e-9)


def kalman(sales, discount, states, steps):
    evolution = np.array([[1.0, 1.0], [0.0, 1.0]])[:states, :states]
    mean, variance, errors = np.zeros(states), 1e9 * np.eye(states), []
    for sold in sales:
        mean, variance = evolution @ mean, evolution @ variance @ evolution.T / discount
        gain = variance[:, 0] / (variance[0, 0] + 1)
        errors.append(sold - mean[0])
        mean, variance = mean + gain * errors[-1], variance - np.outer(gain, variance[0])
    forecast = [(np.linalg.matrix_power(evolution, step + 1) @ mean)[0] for step in range(steps)]
    return np.sum(np.square(errors[states:])), forecast, discount


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("model", "states", "discounts"), [(dlm_level, 1, LEVEL_DISCOUNTS), (dlm_trend, 2, TREND_DISCOUNTS)]
)
def test_dynamic_models_match_a_kalman_filter(model, states, discounts, seed):
    sales = wandering(seed)
    squares, forecast, discount = min(kalman(sales, each, states, 3) for each in discounts)
    fit = model(history_of(np.r_[0, 0, sales]))
    assert fit.constants[0, 0] == discount
    np.testing.assert_allclose(fit.forecast[0], forecast, rtol=1e-6)
    assert np.nansum((fit.fitted[0, 2:] - sales) ** 2) == pytest.approx(squares, rel=1e-5)


@pytest.mark.parametrize("grain", GRAINS)
@pytest.mark.parametrize("model", MEMBERS)
def test_a_flat_series_forecasts_itself(model, grain):
    fit = model(history_of([[0.1] * 30, [0] * 30, [7e9] * 30], grain=grain))
    np.testing.assert_allclose(fit.forecast[:3], [[0.1] * 3, [0] * 3, [7e9] * 3])


@pytest.mark.parametrize("model", [ar2, ar2_events, dlm_trend])
def test_a_straight_line_is_continued(model):
    np.testing.assert_allclose(model(history_of(np.arange(1.0, 31))).forecast[0], [31, 32, 33])


@pytest.mark.parametrize("model", MEMBERS)
def test_the_unit_of_sales_does_not_matter(model):
    fit = model(history_of([wandering(0) * unit for unit in (1, 1e-9, 1e9)]))
    np.testing.assert_allclose(fit.forecast[1:3] / [[1e-9], [1e9]], fit.forecast[[0, 0]])


def test_only_the_level_serves_a_single_sale():
    history = history_of([0, 0, 0, 4])
    assert [model(history).reason[0] for model in MEMBERS] == [Reason.TOO_SHORT, Reason.TOO_SHORT, 0, Reason.TOO_SHORT]
    assert dlm_level(history).forecast[0].tolist() == [4, 4, 4]


def test_an_explosive_fit_stays_below_twice_the_largest_sale():
    assert ar2(history_of(3.0 ** np.arange(9), steps=1000)).forecast[0].max() == 2 * 3**8


def test_a_listed_date_ahead_takes_the_effect_of_those_before():
    sales = np.full(30, 10.0)
    sales[[3, 14]] = 50
    events = ["2020-04-12", date(2021, 3, 4), "2022-08-17"]
    fit = ar2_events(history_of(sales, settings={"combination": {"events": events}}))
    np.testing.assert_allclose(fit.forecast[0], [10, 50, 10])


def test_an_event_not_yet_met_has_no_effect():
    history = history_of(wandering(1, 10), steps=6)
    np.testing.assert_allclose(ar2_events(history).forecast, ar2(history).forecast)


@pytest.mark.parametrize(
    ("grain", "first", "event", "periods"),
    [
        ("day", date(2023, 12, 20), "12-25", [[5], [6]]),
        ("week", date(2023, 12, 10), "12-25", [[2], [3]]),
        ("quarter", date(2023, 1, 1), "12-25", [[3, 7], [0, 4]]),
        ("year", date(2020, 1, 1), "12-25", []),
        ("year", date(2021, 1, 1), "02-29", [[3, 7], [0, 4]]),
    ],
)
def test_dummies_mark_the_period_of_an_event_and_the_next(grain, first, event, periods):
    dummies = event_dummies([event], Calendar(grain, first, 6), steps=2)
    assert [np.flatnonzero(dummy).tolist() for dummy in dummies.T] == periods


@pytest.mark.parametrize("event", ["christmas", "25-12", "02-30", "2024-13-01", ""])
def test_an_event_that_is_no_day_is_refused(event):
    with pytest.raises(ValidationError, match="MM-DD"):
        CombinationSettings(events=[event])
