import numpy as np
import pytest

from shelfcast.pipeline.core.tree import Level, build_tree
from shelfcast.pipeline.forecast.reconciliation.in_tree import reconcile, weighted_least_squares
from tests.builders import panel_of

TREE = build_tree(
    panel_of(np.ones((9, 2)), lines=list("aaaaabbbc"), items=list("xxxyyxyyx"), locations=list("123121121"))
)
SERIES = TREE.series_count


def incoherent(seed):
    random = np.random.default_rng(seed)
    forecast = TREE.add_up(random.uniform(10, 100, (SERIES, 3))) * random.uniform(0.8, 1.2, (len(TREE), 3))
    return forecast, random.uniform(1, 50, len(TREE))


def reconciled(forecast, variance, method):
    made = forecast[None].copy()
    reconcile(TREE, made, variance[None], method, horizon=3)
    return made[0]


@pytest.mark.parametrize("seed", range(5))
def test_two_passes_over_the_tree_equal_the_matrix_formula(seed):
    forecast, variance = incoherent(seed)
    summing, weights = TREE.add_up(np.eye(SERIES)), np.diag(1 / variance)
    expected = summing @ np.linalg.solve(summing.T @ weights @ summing, summing.T @ weights @ forecast)
    np.testing.assert_allclose(weighted_least_squares(TREE, forecast, np.tile(variance[:, None], 3)), expected)


@pytest.mark.parametrize(("method", "level"), [("bottom_up", Level.ITEM_LOCATION), ("top_down", Level.LINE)])
def test_the_leading_level_keeps_its_forecasts(method, level):
    forecast, variance = incoherent(0)
    rows = TREE.rows_at(level)
    np.testing.assert_allclose(reconciled(forecast, variance, method)[rows], forecast[rows])


@pytest.mark.parametrize("method", ["wls", "bottom_up", "top_down"])
def test_results_add_up_and_zeros_stay_zero(method):
    forecast, variance = incoherent(1)
    forecast[:5] = 0  # every series of a line that itself forecasts sales
    made = reconciled(forecast, variance, method)
    np.testing.assert_allclose(made, TREE.add_up(made[:SERIES]))
    assert (made[:5] == 0).all() and (made[5:SERIES] > 0).all()


@pytest.mark.parametrize("method", ["wls", "bottom_up", "top_down"])
def test_coherent_forecasts_are_left_alone(method):
    forecast, variance = incoherent(2)
    forecast = TREE.add_up(forecast[:SERIES])
    np.testing.assert_allclose(reconciled(forecast, variance, method), forecast)
