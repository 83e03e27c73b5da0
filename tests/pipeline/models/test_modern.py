import numpy as np
import pytest

from shelfcast.pipeline.models import adaptive, smoothers
from shelfcast.pipeline.models.intermittent import croston_sba, tsb
from shelfcast.pipeline.models.last_year import year_on_year
from shelfcast.pipeline.models.registry import MODELS
from tests.builders import history_of

STEPS = 3


def smooth_slowly(sales, season, constants, drift, memory):
    """The one-step forecasts followed by those of the steps, and the discounted sum of squared errors."""
    alpha, beta, phi, gamma, rho = constants
    level = slope = passing = exposure = squares = 0.0
    expected = []
    for period, index in enumerate(season):
        expected.append((level + passing) * index)
        error = (sales[period] - expected[-1]) / max(index, 1) if period < len(sales) else 0.0
        counted = error if period else 0.0
        exposure += min(index, 1)
        if period < len(sales):
            squares = memory * squares + counted**2
        slope = phi * (slope + beta * counted)
        level += max(alpha, 1 / exposure) * error + slope + drift
        passing = rho * (passing + gamma * counted)
    return np.array(expected), squares


@pytest.mark.parametrize("grid", [adaptive.LEVEL, adaptive.DAMPED, adaptive.REVERTING])
def test_the_smoother_matches_its_twin(grid):
    random = np.random.default_rng(0)
    season = random.uniform(0.4, 1.8, 30 + STEPS)
    sales = (50 + random.normal(1, 4, 30).cumsum()) * season[:30]
    history = history_of(sales)
    fit = adaptive.smooth(history, np.tile(season, (3, 1)), grid, np.full(3, 0.2))
    memory = adaptive.memory_of(history)
    squares = np.array([smooth_slowly(sales, season, constants, 0.2, memory)[1] for constants in grid.T])
    likelihood = (squares / squares.min()) ** (-adaptive.CAUTION * 29 / 2)
    constants = grid @ likelihood / likelihood.sum()
    np.testing.assert_allclose(fit.constants[0], constants, atol=1e-12)
    expected = smooth_slowly(sales, season, constants, 0.2, memory)[0]
    np.testing.assert_allclose([*fit.fitted[0, 1:], *fit.forecast[0]], expected[1:])


def test_theta_drifts_at_half_the_weighted_regressions_slope():
    sales = 100 + 2 * np.arange(40) + np.random.default_rng(0).normal(0, 5, 40)
    history = history_of(sales)
    slope = np.polyfit(np.arange(40), sales, 1, w=adaptive.memory_of(history) ** (np.arange(40)[::-1] / 2))[0]
    np.testing.assert_allclose(np.diff(smoothers.theta(history, np.ones((3, 40 + STEPS))).forecast[0]), slope / 2)


def test_a_damped_trend_rises_ever_more_slowly():
    rises = np.diff(smoothers.damped_trend(history_of(100 + 5.0 * np.arange(40)), np.ones((3, 43))).forecast[0])
    assert 5 > rises[0] > rises[1] > 2


def slow_sales():
    random = np.random.default_rng(3)
    return np.array([2.0, *(random.poisson(4, 59) * (random.random(59) < 0.3))])


def test_croston_matches_its_twin():
    sales = slow_sales()
    first = sales[:30][sales[:30] > 0]

    def forecasts(alpha):
        size, interval, waited, made = first.mean(), 30 / len(first), 0, []
        for sold in [*sales, 0]:
            made.append((1 - alpha / 2) * size / interval)
            waited += 1
            if sold:
                size, interval, waited = size + alpha * (sold - size), interval + alpha * (waited - interval), 0
        return np.array(made)

    best = min(map(forecasts, np.linspace(0.05, 0.35, 16)), key=lambda made: ((made[:-1] - sales) ** 2).sum())
    fit = croston_sba(history_of(sales))
    np.testing.assert_allclose([*fit.fitted[0], fit.forecast[0, -1]], best)


def test_tsb_matches_its_twin():
    sales = slow_sales()
    first = sales[:30][sales[:30] > 0]

    def forecasts(alpha, beta):
        size, chance, made = first.mean(), len(first) / 30, []
        for sold in [*sales, 0]:
            made.append(chance * size)
            chance += beta * ((sold > 0) - chance)
            size += alpha * (sold - size) if sold else 0
        return np.array(made)

    tried = [forecasts(alpha, beta) for alpha in (0.05, 0.1, 0.2, 0.3) for beta in (0.01, 0.03, 0.1, 0.25)]
    best = min(tried, key=lambda made: ((made[:-1] - sales) ** 2).sum())
    fit = tsb(history_of(sales))
    np.testing.assert_allclose([*fit.fitted[0], fit.forecast[0, -1]], best)


def test_year_on_year_carries_the_growth_on():
    year = np.random.default_rng(0).uniform(50, 150, 12)
    fit = year_on_year(history_of([*year, *(1.2 * year[:6])]))
    np.testing.assert_allclose(fit.forecast[0], 1.2 * year[6:9])


def test_a_share_of_the_line_has_no_foresight_in_sample():
    sales = np.random.default_rng(0).normal(100, 10, 40)
    fit = MODELS["parent_share"].fit(history_of(sales))
    assert np.nanstd(fit.fitted[0] - sales) > 0.95 * sales.std()


def test_a_seasonal_index_that_is_zero_but_for_rounding_counts_as_zero():
    history, season = history_of([[10, 50, 12, 11]], steps=STEPS), np.ones((3, 4 + STEPS))
    forecasts = []
    for index in (0.0, 2e-16):
        season[:, 1] = index
        forecasts.append(adaptive.fixed_level(history, season, 0.3).forecast)
    np.testing.assert_allclose(*forecasts)
    assert forecasts[0].max() < 12
