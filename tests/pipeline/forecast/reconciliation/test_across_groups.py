"""Reconciling with sums that cross the tree."""

import weakref
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.groups import stores
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation, Keeper
from shelfcast.pipeline.forecast.reconciliation.across_groups import relative_moves
from shelfcast.pipeline.forecast.reconciliation.sparse_sums import least_squares_moves, summing_matrix

QUICK = {"backtest": {"origins": 10}, "models": ["damped_trend"], "methods": ["F"], "horizon": 4}


def dense_twin(member, sums, own, variance):
    """The textbook's weighted least squares, over the series and then the sums, for one step."""
    matrix = np.vstack([np.eye(member.shape[1]), (member[None] == np.arange(sums)[:, None, None]).any(axis=1)])
    return np.linalg.solve(matrix.T @ (matrix / variance[:, None]), matrix.T @ (own / variance))


@pytest.mark.parametrize("seed", range(5))
def test_the_sparse_solver_equals_its_dense_twin(seed):
    random, series, sizes = np.random.default_rng(seed), 60, np.array([1, 3, 7, 20])
    member = random.integers(0, sizes[:, None], (4, series)) + (np.cumsum(sizes) - sizes)[:, None]
    summing = summing_matrix(member, sizes.sum())
    parts, gaps = random.uniform(5, 50, (series, 3)), random.normal(0, 20, (sizes.sum(), 3))
    own, variance = np.vstack([parts, summing @ parts + gaps]), random.lognormal(0, 2, (series + sizes.sum(), 3))
    moves = least_squares_moves(summing, variance[:series], gaps, variance[series:], tolerance=1e-12)
    for step in range(3):
        expected = dense_twin(member, sizes.sum(), own[:, step], variance[:, step])
        np.testing.assert_allclose(parts[:, step] + moves[:, step], expected, atol=1e-6)


def test_a_gap_is_closed_as_far_as_it_is_trusted_and_a_zero_stays_zero():
    forecast, store, total = np.array([[10.0], [30], [0], [40]]), np.array([[0, 0, 0, 1]]), np.zeros((1, 4), int)
    moves = relative_moves(forecast, store, total, np.array([[8.0], [-8]]), np.array([0.25, 0.25]))
    np.testing.assert_allclose((forecast * (1 + moves)).ravel(), [10.5, 31.5, 0, 38])


def test_no_series_is_moved_below_zero():
    store, total = np.array([[0, 1]]), np.zeros((1, 2), int)
    assert relative_moves(np.ones((2, 1)), store, total, np.array([[50.0], [-50]]), np.full(2, 0.5))[1] == -1


@pytest.fixture(scope="module")
def panel():
    """Thirty slow sellers in six stores. The first store has doubled its sales since month 36."""
    made = stores(30, 6, steps=False, months=44)
    made.sales[:] = np.random.default_rng(0).poisson(np.where(np.arange(44) >= 36, [[3], *[[1.5]] * 5] * 30, 1.5))
    return made


@pytest.fixture(scope="module")
def study(panel):
    return Evaluation(panel, Settings(**QUICK))


def test_a_rise_of_a_whole_store_reaches_its_items_and_all_adds_up(study):
    tree, alone, crossed = study["tree"], study["tree_blend"].forecast[-1], study["blended"].forecast[-1]
    rows = slice(0, tree.series_count, 6)
    assert np.abs(crossed[rows] - 3).mean() < 0.95 * np.abs(alone[rows] - 3).mean()
    assert (crossed[rows] > alone[rows]).all() and crossed.min() >= 0
    np.testing.assert_allclose(crossed, tree.add_up(crossed[: tree.series_count]))


def test_later_sales_move_no_origin_and_a_warm_run_equals_a_cold_one(panel, study):
    keeper = Keeper()
    changed = replace(panel, sales=panel.sales * np.where(np.arange(44) < 42, 1, 9))
    other = Evaluation(changed, study.settings, keeper=keeper)["blended"].forecast
    earlier = study["backtest"].cuts <= 42
    np.testing.assert_array_equal(other[earlier], study["blended"].forecast[earlier])
    warm = Evaluation(panel, study.settings, keeper=keeper)
    np.testing.assert_array_equal(warm["blended"].forecast, study["blended"].forecast)


@pytest.mark.parametrize("setting", [{"reconcile_groups": False}, {"reconciliation": "bottom_up"}])
def test_groups_can_be_kept_out_of_reconciliation(panel, study, setting):
    assert study["group_moves"]
    assert not Evaluation(panel, Settings(**QUICK, **setting))["group_moves"]


def test_only_one_copy_of_the_forecasts_stays_in_memory(panel):
    study = Evaluation(panel, Settings(**QUICK))
    before_groups = weakref.ref(study["tree_blend"].forecast)
    assert study["blended"].forecast is not None and before_groups() is None
    asked_again = weakref.ref(study["tree_blend"].forecast)
    assert asked_again() is None
