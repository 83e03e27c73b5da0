"""Where statsmodels has the same model, it agrees for the same constants and starting values."""

import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.holtwinters import ExponentialSmoothing
from statsmodels.tsa.seasonal import seasonal_decompose

from shelfcast.pipeline.models.deseasonalise import classical
from shelfcast.pipeline.models.diagnostics import ljung_box_p
from shelfcast.pipeline.models.registry import MODELS
from tests.builders import history_of
from tests.pipeline.models import twins

STEPS = 11  # at a whole season ahead, statsmodels leaves out the last update of the index
TIME = np.arange(60)
_RNG = np.random.default_rng(3)
SALES = (200 + np.cumsum(np.cumsum(_RNG.normal(0.1, 1, 60)))) + _RNG.normal(0, 6, 60) + 100
SEASONAL = SALES + (20 + TIME) * np.sin(2 * np.pi * TIME / 12)


def ours(name, sales):
    fit = MODELS[name].fit(history_of(sales, STEPS))
    return fit.constants[0, : len(MODELS[name].constants)], np.append(fit.fitted[0], fit.forecast[0])


def theirs(sales, constants, **model):
    given = dict(zip(["smoothing_level", "smoothing_trend", "smoothing_seasonal"], constants, strict=False))
    fit = ExponentialSmoothing(sales, initialization_method="known", **model).fit(**given, optimized=False)
    return np.append(fit.fittedvalues, fit.forecast(STEPS))


def test_single_smoothing(fix_constants):
    fix_constants(0.3)
    constants, values = ours("single_smoothing", SALES)
    np.testing.assert_allclose(values, theirs(SALES, constants, initial_level=SALES[:20].mean()))


def test_holt(fix_constants):
    fix_constants(0.3, 0.2)
    (constants, values), (a, b) = ours("holt", SALES), twins.coefficients(SALES[:20], 1)
    np.testing.assert_allclose(values, theirs(SALES, constants, trend="add", initial_level=a, initial_trend=b))


def test_double_smoothing_is_a_case_of_holt(fix_constants):
    fix_constants(0.3)
    ([alpha], values), (a, b) = ours("double_smoothing", SALES), twins.coefficients(SALES[:20], 1)
    constants = alpha * (2 - alpha), alpha / (2 - alpha)
    np.testing.assert_allclose(values, theirs(SALES, constants, trend="add", initial_level=a, initial_trend=b))


def test_winters_additive(fix_constants):
    """Statsmodels does not rescale the indices, which only moves a part of each correction out of the level."""
    fix_constants(0.3, 0.1, 0.4)
    (alpha, beta, gamma), values = ours("winters_additive", SEASONAL)
    a, b, indices = twins.winters_start(SEASONAL, 12, multiplies=False)
    to_index = gamma * (1 - alpha)
    to_level = alpha - to_index / 12
    start = {"initial_level": a, "initial_trend": b, "initial_seasonal": indices, "seasonal_periods": 12}
    constants = to_level, alpha * beta / to_level, to_index
    np.testing.assert_allclose(values, theirs(SEASONAL, constants, trend="add", seasonal="add", **start))


def test_winters_multiplicative_with_fixed_indices(fix_constants):
    """The two update their indices differently, so they are the same model only where gamma is zero."""
    fix_constants(0.3, 0.1, 0.0)
    constants, values = ours("winters_multiplicative", SEASONAL)
    a, b, indices = twins.winters_start(SEASONAL, 12, multiplies=True)
    start = {"initial_level": a, "initial_trend": b, "initial_seasonal": indices, "seasonal_periods": 12}
    np.testing.assert_allclose(values, theirs(SEASONAL, constants, trend="add", seasonal="mul", **start))


@pytest.mark.parametrize(("name", "degree"), [("mean", 0), ("linear_regression", 1), ("quadratic_regression", 2)])
def test_regression(name, degree):
    expected = OLS(SALES, np.vander(TIME + 1, degree + 1, increasing=True)).fit().params
    np.testing.assert_allclose(ours(name, SALES)[0], expected)


@pytest.mark.parametrize(("grain", "length"), [("month", 12), ("day", 7)])
def test_classical_indices(grain, length):
    factors = classical(history_of(SEASONAL, grain=grain)).factors[0, :60]
    np.testing.assert_allclose(factors, seasonal_decompose(SEASONAL, "multiplicative", period=length).seasonal)


@pytest.mark.parametrize("name", ["holt", "double_smoothing", "linear_regression"])
def test_ljung_box(name):
    history, model = history_of(SALES), MODELS[name]
    fit = model.fit(history)
    expected = acorr_ljungbox(SALES - fit.fitted[0], lags=[12], model_df=len(model.constants))["lb_pvalue"].item()
    assert ljung_box_p(history, model, fit)[0] == pytest.approx(expected)
