"""The member that learns across the catalogue: what it learns, and what must not change it."""

import lightgbm
import numpy as np
import pytest

from shelfcast.pipeline.backtest import blocks
from shelfcast.pipeline.core.execution import Threads
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.tree import build_tree
from shelfcast.pipeline.evaluation import Evaluation, Keeper
from shelfcast.pipeline.forecast.learner import learning, trees
from shelfcast.pipeline.forecast.learner.features import Cases, Features
from shelfcast.pipeline.forecast.learner.shaping import take_shape
from tests.builders import panel_of

SERIES = 40


def sales_of(periods=50, seed=0):
    random = np.random.default_rng(seed)
    level = random.lognormal(3, 1, (SERIES, 1)) * np.exp(random.normal(0, 0.05, (SERIES, periods)).cumsum(axis=1))
    sales = random.poisson(level * (1 + 0.4 * np.sin(np.arange(periods) * np.pi / 6))).astype(float)
    sales[3, :45], sales[4, 20:], sales[5] = np.nan, 0, 0
    return sales


def study(sales, settings=None, **tools):
    lines = [f"line {row // 8}" for row in range(len(sales))]
    return Evaluation(panel_of(sales, lines=lines), Settings(**settings or {}), **tools)


def learnt(study):
    """Origin by node by step."""
    backtest = study["baseline"]
    made = np.empty((len(backtest.cuts), len(backtest.tree), backtest.learning_steps))
    for slab in backtest.slabs:
        made[:, slab.rows] = study["learnt"].of(slab)
    return made


@pytest.fixture(scope="module")
def usual():
    return learnt(study(sales_of(), workers=Threads(1)))


def test_the_kernel_walks_trees_as_lightgbm_does():
    random = np.random.default_rng(0)
    features = random.normal(size=(6, 3000)).astype(np.float32)
    target = random.poisson(np.exp(features[0] * (features[1] > 0)))
    booster = lightgbm.train(trees.PARAMETERS, lightgbm.Dataset(features.T, target), 10)
    walked = trees.predict(trees.forest_of(booster.model_to_string()), features)
    np.testing.assert_allclose(walked, booster.predict(features.T), rtol=1e-9)


def test_it_follows_the_season_and_its_sums_add_up(usual):
    season = np.sin(np.arange(50, 62) * np.pi / 6)
    assert np.corrcoef(usual[-1, -1], season)[0, 1] > 0.95
    np.testing.assert_allclose(usual[:, -1], np.nansum(usual[:, :SERIES], axis=1), rtol=1e-5)


def test_later_sales_and_launches_change_nothing_at_an_origin(usual):
    sales, cuts = sales_of(), study(sales_of())["backtest"].cuts
    sales[:, 43:] = 7 * sales_of(seed=1)[:, 43:]
    other = learnt(study(sales))
    np.testing.assert_array_equal(usual[cuts <= 43], other[cuts <= 43])
    assert not np.allclose(usual[-1], other[-1])
    without_launch = learnt(Evaluation(study(sales)["item_sales"].until(43), Settings()))
    np.testing.assert_array_equal(np.delete(usual[cuts == 43][0], 3, axis=0), without_launch[-1])


def test_blocks_threads_and_the_horizon_change_nothing(usual, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_NODES", 12)
    split = study(sales_of(), {"horizon": 20}, workers=Threads(3))
    assert len(split["backtest"].blocks) > 1
    np.testing.assert_array_equal(learnt(split), usual)


def test_a_new_period_grows_no_forest_and_gives_what_an_empty_cache_gives(usual, monkeypatch):
    keeper = Keeper()
    study(sales_of()[:, :49], keeper=keeper)["learnt"]
    monkeypatch.delattr(learning, "train")
    np.testing.assert_array_equal(learnt(study(sales_of(), keeper=keeper)), usual)


def test_it_joins_the_blend_unless_the_catalogue_is_tiny_or_models_are_named():
    weights = study(sales_of()).frame("forecast_weights").filter(method="learner")
    assert set(weights["family"]) == {"catalogue"} and weights["weight"].mean() > 0.02
    assert not study(sales_of()[:20])["learnt"]
    assert not study(sales_of(), {"models": ["theta"]})["learnt"]


def test_the_unit_of_sales_changes_nothing(usual):
    np.testing.assert_allclose(learnt(study(1000 * sales_of())), 1000 * usual, rtol=1e-4)


def test_the_learner_gives_the_amount_and_the_leading_models_the_shape():
    shape = np.array([4.0, 0, 9, 5, 5, 30])
    forecasts = np.array([[[shape / 2, shape * 3 / 2, shape * np.nan, 99 + shape, 0 * shape]] * 2])
    take_shape(forecasts, 4, np.array([1.0, 1, 1, 0, 0]), np.array([[1.2 * shape[:4], np.full(4, np.nan)]]))
    np.testing.assert_allclose(forecasts[0, 0, 4], 1.2 * shape)
    assert np.isnan(forecasts[0, 1, 4]).all()


def test_the_trees_are_not_told_the_date_through_the_age_of_old_series():
    sales = np.full((2, 40), 10.0)
    sales[1, :20] = 0
    features = Features(build_tree(panel_of(sales)), 1)
    old, launched = (
        features.of(Cases(np.array([node]), np.array([30, 36]), np.array([0]), np.array([1]))) for node in (0, 1)
    )
    assert [10, 16] in launched.tolist()
    assert [30, 36] not in old.tolist()
