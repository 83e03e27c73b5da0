"""Each model of appendix 1 against its twin, at the constants that it found."""

from functools import partial
from itertools import product

import numpy as np
import pytest

from shelfcast.pipeline.core.contract import Reason
from shelfcast.pipeline.models import appendix
from shelfcast.pipeline.models.registry import MODELS
from tests.builders import history_of
from tests.pipeline.models import twins

STEPS = 15
SEASONS = {"month": 12, "quarter": 4, "day": 7}
SCHEMES = {"classical": twins.classical_indices, "census": twins.census_indices}
SMOOTHERS = {
    "single_smoothing": twins.single_smoothing,
    "double_smoothing": twins.double_smoothing,
    "quadratic_smoothing": twins.quadratic_smoothing,
    "holt": twins.holt,
}


def wandering_sales(length, count=4, periods=53):
    """A drifting level, slope and season; the later series are launched later."""
    rng = np.random.default_rng(length)
    level = 200 + np.cumsum(rng.normal(1, 5, (count, periods)), axis=1)
    season = np.resize(rng.uniform(0.8, 1.2, length), periods)
    sales = level * season + rng.normal(0, 8, (count, periods))
    return np.where(np.arange(periods) >= 7 * np.arange(count)[:, None], sales, np.nan)


def twin_of(name, constants, length):
    plain, _, scheme = name.rpartition("_")
    if scheme in SCHEMES:
        model = twin_of(plain, constants, length)
        return lambda sales, steps: twins.deseasonalised(model, SCHEMES[scheme](sales, length), sales, steps)
    if name in ("double_smoothing", "quadratic_smoothing"):
        constants = np.clip(constants, 1e-4, 1 - 1e-4)  # the paper's form divides by alpha and by 1 - alpha
    if name in SMOOTHERS:
        return lambda sales, steps: SMOOTHERS[name](sales, steps, *constants)
    if name.startswith("winters"):
        return lambda sales, steps: twins.winters(sales, steps, *constants, length, scheme == "multiplicative")
    if name.startswith("decomposition"):
        return lambda sales, steps: twins.decomposition(sales, steps, *constants)
    degrees = {"mean": 0, "linear_regression": 1, "quadratic_regression": 2}
    return partial(twins.regression, degree=degrees[name]) if name in degrees else twins.logarithmic_regression


@pytest.mark.parametrize("grain", SEASONS)
@pytest.mark.parametrize("model", appendix.MODELS, ids=lambda model: model.name)
def test_matches_its_twin(model, grain):
    history = history_of(wandering_sales(SEASONS[grain]), STEPS, grain=grain)
    fit = model.fit(history)
    assert (fit.reason == Reason.SERVED).all()
    for row, start in enumerate(history.start):
        constants = fit.constants[row, : len(model.constants)]
        fitted, forecast = twin_of(model.name, constants, SEASONS[grain])(history.sales[row, start:], STEPS)
        clipped = model.name.startswith(("double_s", "quadratic_s")) and not 1e-2 < constants[0] < 1 - 1e-2
        np.testing.assert_allclose(fit.fitted[row, start:], fitted, rtol=0.05 if clipped else 1e-8)
        np.testing.assert_allclose(fit.forecast[row], forecast, rtol=0.05 if clipped else 1e-8)
        assert np.isnan(fit.fitted[row, :start]).all()


@pytest.mark.parametrize("name", [*SMOOTHERS, "winters_additive", "winters_multiplicative"])
def test_constants_do_as_well_as_a_grid(name):
    history, model = history_of(wandering_sales(4, count=3), grain="quarter"), MODELS[name]
    fit = model.fit(history)
    grid = np.linspace(0.01, 0.99, {1: 50, 2: 15, 3: 6}[len(model.constants)])
    for row in range(3):
        sales, fitted = history.sales[row, history.start[row] :], fit.fitted[row, history.start[row] :]
        tried = (twin_of(name, constants, 4)(sales, 0)[0] for constants in product(grid, repeat=len(model.constants)))
        assert np.linalg.norm(sales - fitted) <= 1.005 * min(np.linalg.norm(sales - each) for each in tried)


@pytest.mark.parametrize("name", [*SMOOTHERS, "winters_additive", "winters_multiplicative"])
def test_matches_its_twin_where_every_constant_counts(fix_constants, name):
    constants, sales = (0.3, 0.2, 0.4)[: len(MODELS[name].constants)], wandering_sales(12)[0]
    fix_constants(*constants)
    fit = MODELS[name].fit(history_of(sales, STEPS))
    expected = np.concatenate(twin_of(name, constants, 12)(sales, STEPS))
    np.testing.assert_allclose(np.append(fit.fitted[0], fit.forecast[0]), expected, rtol=1e-9)


def test_cycle_length_matches_its_twin():
    history = history_of(wandering_sales(12))
    found = MODELS["decomposition2_classical"].fit(history).constants[:, 0]
    for row, start in enumerate(history.start):
        sales = history.sales[row, start:]
        assert found[row] == twins.cycle_length(sales / np.resize(twins.classical_indices(sales, 12), len(sales)))


@pytest.mark.parametrize("name", ["decomposition1_classical", "decomposition2_census"])
def test_finds_a_cycle_of_ten_months(name):
    time = np.arange(120)
    sales = (100 + time) * (1 + 0.2 * np.sin(2 * np.pi * time / 12)) * (1 + 0.3 * np.sin(2 * np.pi * time / 10))
    noise = np.random.default_rng(0).normal(0, 8, 120)
    assert MODELS[name].fit(history_of(sales + noise)).constants[0, 0] == 10


def test_the_registry_holds_all_of_the_appendix():
    plain = {*SMOOTHERS, "mean", "linear_regression", "quadratic_regression", "logarithmic_regression"}
    through = {f"{name}_{scheme}" for name in {*plain, "decomposition1", "decomposition2"} for scheme in SCHEMES}
    assert {model.name for model in appendix.MODELS} == plain | through | {"winters_additive", "winters_multiplicative"}
