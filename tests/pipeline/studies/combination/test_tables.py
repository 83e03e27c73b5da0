import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from shelfcast.pipeline.backtest import blocks
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.pipeline.studies.combination.schemes import SCHEMES
from tests.builders import panel_of, study_of, table_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
QUICK = {"horizon": 2, "models": ["single_smoothing"], "methods": ["F"]}


def awkward_sales():
    sales = np.random.default_rng(0).poisson(40, (7, 30)).astype(float)
    sales[1], sales[2], sales[3, :-1], sales[4, :-7], sales[5, 9:] = 0, 5, np.nan, np.nan, 0
    sales[6] *= -1
    return sales


def combining(**combination):
    return study_of(awkward_sales(), QUICK | {"combination": combination})


def test_no_series_is_dropped():
    forecasts = table_of(combining(), "combined_forecasts")
    assert forecasts.height == 7 * 21 * 2
    assert set(forecasts["scheme"]) == set(SCHEMES)
    assert (forecasts["forecast"].to_numpy() >= 0).all()
    np.testing.assert_allclose(forecasts.filter(item="item 00001")["forecast"], 0)
    np.testing.assert_allclose(forecasts.filter(item="item 00002")["forecast"], 5)
    np.testing.assert_allclose(forecasts.filter(item="item 00003")["forecast"], awkward_sales()[3, -1])


@pytest.mark.parametrize("members", [["ar2", "ar2_events", "dlm_level", "dlm_trend"], ["holt", "naive", "B1"]])
def test_the_weights_reproduce_the_forecasts(members):
    study = combining(members=members)
    forecasts = study["method_forecasts"].of(study["backtest"].slabs[0], members)[-1]
    weights = table_of(study, "combination_weights")
    assert set(weights["member"]) == {*members, "intercept"}
    assert set(weights.filter(member="intercept")["scheme"]) == {"OLS/I", "OLS/IH", "L1/I", "L1/IH"}
    assert set(weights.drop_nulls("step")["scheme"]) == {"SM", "SR"}
    for row in table_of(study, "combined_forecasts").iter_rows(named=True):
        values = dict(zip(members, forecasts[int(row["item"][-1]), :, row["step"] - 1], strict=True), intercept=1)
        used = weights.filter(
            pl.col("step").fill_null(row["step"]) == row["step"], item=row["item"], scheme=row["scheme"]
        )
        total = sum(values[member] * weight for member, weight in used.select("member", "weight").rows())
        assert row["forecast"] == pytest.approx(max(total, 0), abs=1e-7)


def test_the_mean_stands_in_where_no_member_serves():
    weights = table_of(combining(members=["ar2"]), "combination_weights").filter(scheme="SA")
    assert weights.filter(member="mean")["item"].to_list() == ["item 00003", "item 00004"]
    assert weights["weight"].to_list() == [1] * 7


def test_the_simple_average_always_runs():
    assert set(table_of(combining(schemes=["cmse"]), "combined_forecasts")["scheme"]) == {"SA", "cmse"}


@pytest.mark.parametrize(("setting", "wrong", "right"), [("schemes", "cmes", "cmse"), ("members", "ar3", "ar2")])
def test_an_unknown_name_is_refused_before_anything_is_fitted(setting, wrong, right):
    with pytest.raises(ShelfcastError, match=f"Did you mean '{right}'"):
        combining(**{setting: [wrong]})


def test_neither_the_members_order_nor_the_slabs_change_anything(monkeypatch):
    whole = combining(members=["ar2", "dlm_level", "F"])
    whole["backtest"]
    monkeypatch.setattr(blocks, "SLAB_STEPS", 90)
    split = combining(members=["F", "dlm_level", "ar2", "F"])
    assert len(split["backtest"].slabs) > len(whole["backtest"].slabs)
    for name in ("combination_weights", "combined_forecasts"):
        assert_frame_equal(table_of(split, name), table_of(whole, name), check_exact=True)
    assert_frame_equal(table_of(split, "accuracy"), table_of(whole, "accuracy"), rel_tol=1e-9, abs_tol=1e-9)


@pytest.mark.parametrize("horizon", [1, 2])
def test_weights_ignore_the_sales_after_their_origin(horizon):
    def weights(sales):
        return table_of(
            Evaluation(panel_of(sales).until(24), Settings(**QUICK | {"horizon": horizon})), "combination_weights"
        )

    changed = awkward_sales()
    changed[:, 24:] += 100
    assert_frame_equal(weights(changed), weights(awkward_sales()), check_exact=True)
