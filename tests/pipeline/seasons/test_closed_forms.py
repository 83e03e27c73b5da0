import numpy as np
import pytest

from benchmarks import seasons_papers
from benchmarks.seasons_experiments import (
    BALANCES,
    CORRELATIONS,
    PROFILES,
    Groups,
    balance_of,
    correlation_matrix,
    forecast_errors,
    larger_groups,
    pairs,
)
from tests.pipeline.seasons import twins

MEANS, SPREADS, BETWEEN = np.array([50.0, 200]), np.array([10.0, 40]), np.array([[1, -0.3], [-0.3, 1]])
WEAK_SEASON = np.array([0.9, 0.8, 1.1, 1.2])


def simulated_mse(model, profile, years):
    group = Groups(MEANS[None], SPREADS[None] ** 2, BETWEEN)
    return forecast_errors(model, group, profile, years, 50_000, np.random.default_rng(0)).by_method[:, 0]


def published_over_pairs(model, correlation, years):
    """Case by method by series."""
    means, variances, between = pairs(correlation)
    cases = zip(means, np.sqrt(variances), strict=True)
    return np.array([twins.published_mse(mean, spread, between, model, years) for mean, spread in cases])


def test_the_papers_mixed_formulas_fall_short_for_group_indices():
    published = twins.published_mse(MEANS, SPREADS, BETWEEN, "mixed", 2)
    np.testing.assert_allclose(published, [[150, 2400], [117.5, 1880], [129.2, 2067]], rtol=1e-4)
    np.testing.assert_allclose(simulated_mse("mixed", WEAK_SEASON, 2), [[150, 2400], [126, 2017], [135, 2151]], 0.005)


@pytest.mark.parametrize(("profile", "years"), [(WEAK_SEASON, 2), (PROFILES["mixed"][2], 4)])
def test_the_corrected_mixed_formulas_agree_with_simulation(profile, years):
    corrected = twins.corrected_mixed_mse(MEANS, SPREADS, BETWEEN, profile, years)
    np.testing.assert_allclose(simulated_mse("mixed", profile, years), corrected, rtol=0.005)


@pytest.mark.parametrize("years", [2, 6])
def test_the_additive_formulas_are_exact(years):
    published = twins.published_mse(MEANS, SPREADS, BETWEEN, "additive", years)
    np.testing.assert_allclose(simulated_mse("additive", PROFILES["additive"][0], years), published, rtol=0.005)


@pytest.mark.parametrize(("years", "gain"), [(2, 18.7), (4, 11.2), (6, 8.0)])
def test_the_additive_rules_gain_over_all_pairs(years, gain):
    published = np.array([published_over_pairs("additive", each, years) for each in CORRELATIONS])
    assert 100 * (1 - published.min(axis=2).sum() / published[:, :, 0].sum()) == pytest.approx(gain, abs=0.1)
    rng, profile = np.random.default_rng(0), PROFILES["additive"][0]
    found = [forecast_errors("additive", pairs(each), profile, years, 300, rng) for each in CORRELATIONS]
    by_rule, by_isi = sum(each.known_rule.sum() for each in found), sum(each.by_method[0].sum() for each in found)
    assert 100 * (1 - by_rule / by_isi) == pytest.approx(gain, abs=0.6)


@pytest.mark.parametrize(
    ("correlation", "share"), list(zip(CORRELATIONS, (0, 0, 0, 2.8, 14.6, 26.4, 45.1), strict=True))
)
def test_own_indices_win_more_often_as_correlation_rises(correlation, share):
    published = published_over_pairs("mixed", correlation, 2)
    simulated = forecast_errors("mixed", pairs(correlation), WEAK_SEASON, 2, 1000, np.random.default_rng(0)).by_method
    assert 100 * (published.argmin(axis=1) == 0).mean() == pytest.approx(share, abs=0.1)
    assert 100 * (simulated.argmin(axis=0) == 0).mean() == pytest.approx(share, abs=3)


def test_the_biases_are_those_of_table_1():
    simulated, published = seasons_papers.biases(200_000, np.random.default_rng(0))
    np.testing.assert_allclose(published, [0.02, 0.017656, 0.00892], rtol=1e-4)
    np.testing.assert_allclose(simulated, published, rtol=0.2)


def test_correlation_matrices_are_feasible_and_have_the_balance_asked():
    for balance in BALANCES[32]:
        matrix = correlation_matrix(32, balance, np.random.default_rng(0))
        assert np.linalg.eigvalsh(matrix).min() > 0
        assert np.diag(matrix) == pytest.approx(1)
        assert balance_of(matrix) == pytest.approx(balance, abs=0.03)


def test_negative_correlations_favour_dgsi_and_short_histories_the_rule():
    rng = np.random.default_rng(0)
    extremes = BALANCES[8][::4]
    found = seasons_papers.experiment("mixed", lambda each: larger_groups(8, each, (2, 6), rng), extremes, 40, rng)
    own, mean, total = seasons_papers.wins(found)
    assert own.max() < 1
    assert mean[0] > total[0] and mean[1] < total[1]
    assert np.diff(seasons_papers.gains(found)[0]).max() < -2
