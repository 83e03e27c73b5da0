import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize

from shelfcast.pipeline.forecast.blend import evidence
from shelfcast.pipeline.forecast.blend.evidence import Trial, fill_ledger, laid_out, pooled_evidence
from shelfcast.pipeline.forecast.blend.weights import blend, pools_from
from tests.builders import study_of, table_of
from tests.pipeline.forecast.blend.shop import published, seasonal_sales

CUTS = np.array([10, 12, 14, 16, 17])


def trial_of(noise, nodes=40, seed=0, grain="month"):
    """Each member forecasts the truth, 100, with its own noise."""
    random = np.random.default_rng(seed)
    forecast = 100 + random.normal(size=(len(CUTS), nodes, len(noise), 3)) * np.array(noise)[:, None]
    targets = CUTS[:, None] + np.arange(3)
    sold = 100 + random.normal(0, 3, (nodes, CUTS[-1] + 3))
    actual = np.ascontiguousarray(np.where(targets < CUTS[-1], sold[:, targets], np.nan).swapaxes(0, 1))
    prior, shape = np.full(len(noise), 1 / len(noise)), (len(CUTS), nodes)
    nothing = np.zeros((nodes, evidence.carried_size(len(noise))))
    pool, volume = np.zeros(shape, dtype=np.int64), np.full(shape, 100.0)
    return Trial(forecast, actual, CUTS, prior, pool, volume, evidence.memory_for(grain, 3), 0, nothing)


def blended(trial):
    return blend(trial, pools_from(*pooled_evidence(trial._replace(carried=trial.carried.copy())), trial.prior))


@pytest.mark.parametrize(("grain", "fade", "by_step"), [("month", 0.9, [1, 1, 1]), ("week", 0.96, [1, 4 / 9, 1 / 4])])
def test_the_ledger_matches_a_plain_sum(grain, fade, by_step):
    trial = trial_of([1, 2, 3], grain=grain)
    laid, ledger = laid_out(trial)
    fill_ledger(laid, 5, ledger)
    for origin, cut in enumerate(CUTS):
        expected = np.zeros((3, 3))
        for past, step in np.argwhere(CUTS[:, None] + np.arange(3) < cut):
            errors = trial.forecast[past, 5, :, step] - trial.actual[past, 5, step]
            joined = np.argmax(CUTS[past] + step < CUTS)
            expected += fade ** (origin - joined) * by_step[step] * np.outer(errors, errors)
        np.testing.assert_allclose(ledger.products[origin, :, :3], expected)


def test_a_pools_weights_are_those_of_a_general_solver():
    trial = trial_of([1, 2, 4, 8, 30])
    pools = pools_from(*pooled_evidence(trial), trial.prior)
    cost, whole = pools.cost[-1, 0], {"type": "eq", "fun": lambda w: w.sum() - 1}
    best = minimize(lambda w: w @ cost @ w, trial.prior, bounds=[(0, 1)] * 5, constraints=whole, tol=1e-13)
    np.testing.assert_allclose(pools.weights[-1, 0], best.x, atol=1e-4)


def test_better_members_weigh_more():
    weights = blended(trial_of([1, 3, 20])).weights
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert weights[:, 0].mean() > 0.6 > weights[:, 1].mean() > 0.03 > weights[:, 2].mean() >= 0


def test_a_member_with_no_forecast_is_left_out_and_cannot_win():
    trial = trial_of([2, 2, 2])
    trial.forecast[:, :, 2] = np.nan
    made = blended(trial)
    assert (made.weights[:, 2] == 0).all()
    np.testing.assert_allclose(
        made.forecast[-1], np.einsum("nm,nms->ns", made.weights[:, :2], trial.forecast[-1, :, :2])
    )
    np.testing.assert_allclose(made.weights.sum(axis=1), 1)


def test_the_weights_table_rebuilds_a_bottom_up_forecast():
    study = study_of(seasonal_sales(), {"reconciliation": "bottom_up"})
    weights = table_of(study, "forecast_weights").filter(level="item")
    rebuilt = weights.group_by("item").agg(pl.col("weight").dot("horizon_total")).sort("item")["weight"]
    np.testing.assert_allclose(rebuilt, study["recommended"].forecast[-1, :8].sum(axis=1), rtol=1e-6)
    assert weights["method"].n_unique() > 5


def test_naming_one_model_publishes_that_model():
    sales = seasonal_sales()
    np.testing.assert_allclose(published(sales, {"models": ["mean"]}), np.tile(sales.mean(axis=1)[:, None], 12))


def test_a_series_that_no_named_model_serves_falls_back_on_its_mean():
    sales = seasonal_sales(3)
    sales[0, :-2] = np.nan
    study = study_of(sales, {"models": ["winters_additive"]})
    assert table_of(study, "forecast_weights").filter(item="item 00000")["method"].to_list() == ["mean"]
    np.testing.assert_allclose(study["recommended"].forecast[-1, 0], sales[0, -2:].mean())


@pytest.mark.parametrize(
    ("setting", "table"), [({"model": "holt"}, "base_forecasts"), ({"method": "A"}, "top_down_forecasts")]
)
def test_what_is_forced_for_a_line_is_published(setting, table):
    study = study_of(seasonal_sales(4), {"lines": {"a": setting}}, lines=list("aabb"))
    forced = table_of(study, table).filter(pl.col("item").is_not_null(), line="a", **setting).sort("item", "step")
    made = table_of(study, "forecast").filter(level="item", line="a").sort("item", "step")
    np.testing.assert_allclose(made["forecast"], forced["forecast"])
    weights = table_of(study, "forecast_weights")
    assert set(weights.filter(line="a")["method"]) == set(setting.values())
    assert weights.filter(line="b")["method"].n_unique() > 5


def test_recent_errors_are_those_of_the_backtest():
    sales = seasonal_sales(3)
    study = study_of(sales)
    rows = table_of(study, "recent_errors").filter(item="item 00001").sort("period")
    np.testing.assert_allclose(rows["actual"], sales[1, -8:])
    np.testing.assert_allclose(rows["error"], study["recommended"].forecast[-9:-1, 1, 0] - sales[1, -8:])


def test_how_the_settings_list_the_combined_members_changes_nothing():
    sales = seasonal_sales(3, noise=0.2)
    once, twice = (["ar2", "dlm_level"], ["dlm_level", "ar2", "ar2"])
    forecasts = [published(sales, {"combination": {"members": members}}) for members in (once, twice)]
    np.testing.assert_array_equal(*forecasts)
