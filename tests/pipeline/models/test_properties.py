"""What must hold of the appendix's models without any data, and for awkward sales."""

import numpy as np
import pytest

from shelfcast.pipeline.core.contract import Reason
from shelfcast.pipeline.models import appendix
from shelfcast.pipeline.models.registry import MODELS
from tests.builders import history_of

every_model = pytest.mark.parametrize("model", appendix.MODELS, ids=lambda model: model.name)
TIME = np.arange(1, 49 + 14)
WAVE = np.sin(2 * np.pi * TIME / 12 + 1)
MIRRORED = np.cos(2 * np.pi * (TIME - 0.5) / 12)
LINE, PARABOLA = 50 + 3.0 * TIME, 200 - 4.0 * TIME + 0.25 * TIME**2


def awkward_sales(seed, count=24, periods=40):
    """Fast, slow and launched series, some with returns."""
    rng = np.random.default_rng(seed)
    sales = rng.poisson(rng.lognormal(2, 2, (count, 1)) * (1 + 0.4 * WAVE[:periods])).astype(float)
    sales[::5] -= rng.poisson(1, sales[::5].shape)
    launch = np.where(np.arange(count) % 3 == 0, rng.integers(0, periods, count), 0)
    return np.where(np.arange(periods) >= launch[:, None], sales, np.nan)


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("linear_regression", LINE),
        ("double_smoothing", LINE),
        ("holt", LINE),
        ("quadratic_regression", PARABOLA),
        ("quadratic_smoothing", PARABOLA),
        ("logarithmic_regression", 20 * 1.03**TIME),
        ("winters_additive", LINE + 20 * WAVE),
        ("winters_multiplicative", 100 * (1 + 0.3 * WAVE)),
        ("mean_classical", 100 * (1 + 0.3 * WAVE)),
        ("linear_regression_census", LINE * (1 + 0.3 * MIRRORED)),
        ("winters_multiplicative", LINE * (1 + 0.3 * MIRRORED)),
    ],
)
def test_is_exact_on_noiseless_sales(name, path):
    fit = MODELS[name].fit(history_of(path[:48], steps=14))
    np.testing.assert_allclose(np.append(fit.fitted[0], fit.forecast[0]), path, rtol=1e-9)


def test_winters_multiplicative_starts_close_to_a_trend_times_a_lopsided_season():
    """The paper's first level ignores whether the high seasons come early or late in the year."""
    path = LINE * (1 + 0.3 * WAVE)
    fit = MODELS["winters_multiplicative"].fit(history_of(path[:48], steps=14))
    np.testing.assert_allclose(fit.forecast[0], path[48:], rtol=0.005)


@pytest.mark.parametrize("alpha", [0.0, 0.05, 0.4, 0.9, 1.0])
@pytest.mark.parametrize(("name", "path"), [("double_smoothing", LINE), ("quadratic_smoothing", PARABOLA)])
def test_brown_is_exact_for_any_constant(fix_constants, name, path, alpha):
    fix_constants(alpha)
    fit = MODELS[name].fit(history_of(path[:48], steps=14))
    assert fit.constants[0, 0] == pytest.approx(alpha)
    np.testing.assert_allclose(np.append(fit.fitted[0], fit.forecast[0]), path)


@every_model
def test_a_constant_series_is_forecast_as_that_constant(model):
    np.testing.assert_allclose(model.fit(history_of(np.full(36, 7.0))).forecast, 7.0)


@every_model
@pytest.mark.parametrize("factor", [1e-3, 3e7])
def test_scaling_sales_scales_forecasts(model, factor):
    sales = awkward_sales(1)
    plain, scaled = model.fit(history_of(sales)), model.fit(history_of(sales * factor))
    served = plain.reason == Reason.SERVED
    np.testing.assert_array_equal(scaled.reason, plain.reason)
    np.testing.assert_allclose(scaled.forecast[served] / factor, plain.forecast[served], rtol=1e-6, atol=1e-8)


@every_model
def test_a_series_is_fitted_as_if_alone_and_from_its_launch(model):
    history = history_of(awkward_sales(2))
    together = model.fit(history)
    for row in np.flatnonzero(history.sales[:24].any(axis=1))[::2]:
        alone = model.fit(history_of(history.sales[row, history.start[row] :]))
        assert alone.reason[0] == together.reason[row]
        if alone.reason[0] == Reason.SERVED:
            np.testing.assert_array_equal(alone.forecast[0], together.forecast[row])


@every_model
def test_gives_a_finite_forecast_or_a_reason(model):
    for periods in (1, 2, 3, 5, 9, 24, 25, 40):
        sales = np.vstack([awkward_sales(periods, periods=periods), np.zeros(periods), -np.ones(periods)])
        fit = model.fit(history_of(sales))
        assert np.isfinite(fit.forecast[fit.reason == Reason.SERVED]).all()


@pytest.mark.parametrize(
    ("name", "sales", "grain", "reason"),
    [
        ("logarithmic_regression", [4, 5, 0, 6, 7], "month", Reason.NOT_POSITIVE),
        ("logarithmic_regression", [4, 5, -1, 6, 7], "month", Reason.NOT_POSITIVE),
        ("holt", [4, 5, 6], "month", Reason.TOO_SHORT),
        ("winters_additive", LINE[:39], "week", Reason.TOO_SHORT),
        ("mean_classical", LINE[:39], "week", Reason.TOO_SHORT),
        ("mean_census", LINE[:39], "week", Reason.TOO_SHORT),
        ("winters_additive", LINE, "year", Reason.NO_SEASON),
        ("holt_census", LINE, "year", Reason.NO_SEASON),
        ("winters_multiplicative", [5, 0, 3, 4] * 4, "quarter", Reason.NOT_POSITIVE),
        ("mean_classical", [5, 0, 3, 4] * 4, "quarter", Reason.NOT_POSITIVE),
    ],
)
def test_says_why_it_cannot_serve(name, sales, grain, reason):
    assert MODELS[name].fit(history_of(sales, grain=grain)).reason[0] == reason
