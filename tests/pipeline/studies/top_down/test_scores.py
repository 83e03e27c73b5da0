"""The top-down tables, against sums made by hand."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from shelfcast.pipeline.backtest import blocks
from shelfcast.pipeline.core.contract import History
from shelfcast.pipeline.core.table import Table
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.models.registry import MODELS
from shelfcast.pipeline.studies.choice import tables as choice_tables
from shelfcast.pipeline.studies.top_down import tables as top_down_tables
from shelfcast.pipeline.studies.top_down.differentials import scored_origins
from shelfcast.pipeline.studies.top_down.line_errors import bin_errors
from tests.builders import study_of, table_of
from tests.pipeline.studies.top_down import twins

TOP_DOWN = [each for each in top_down_tables.ASSETS if isinstance(each, Table)]
TABLES = [each for each in (choice_tables.BASE_FORECASTS, *choice_tables.ASSETS) if isinstance(each, Table)] + TOP_DOWN
SALES = np.random.default_rng(4).gamma(9, [[2], [5], [11]], (3, 40))
BY_MEAN = {"horizon": 2, "models": ["mean"], "backtest": {"origins": 8}}


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors), axis=-1))


def differentials_by_hand(method):
    """In and out of sample, where every node's model is its mean."""
    top_down, own = [], []
    for cut in range(32, 40):
        past, future = SALES[:, :cut], SALES[:, cut : cut + 2]
        top_down.append(future - twins.rescaled_shares(method, past, len(future.T))[:, cut:] * past.sum(axis=0).mean())
        own.append(future - past.mean(axis=1, keepdims=True))
    fitted = twins.rescaled_shares(method, SALES, 0) * SALES.sum(axis=0).mean()
    return rmse(SALES - fitted) - SALES.std(axis=1), rmse(np.hstack(top_down)) - rmse(np.hstack(own))


def catalogue(periods=30, scale=1.0):
    """Locations; a new series; returns; a line that never sold; a new line; and billions beside hundredths."""
    rng = np.random.default_rng(1)
    sales = rng.gamma(5, 4, (9, periods))
    sales[1, :-3], sales[2], sales[4], sales[5, :-1] = np.nan, -sales[2] / 9, 0, np.nan
    sales[6], sales[7], sales[8, periods // 2 :] = sales[6] * 1e9, sales[7] / 1e3, 0
    keys = {"lines": list("aaaabcddd"), "items": list("ppqrsttuv"), "locations": list("xyxxxxxxx")}
    return {"sales": sales * scale, **keys}


@pytest.fixture(scope="module")
def by_mean():
    return study_of(SALES, BY_MEAN)


@pytest.fixture(scope="module")
def awkward():
    return study_of(settings={"horizon": 3}, **catalogue())


@pytest.mark.parametrize("method", ["A", "B2", "E", "G3", "I4"])
def test_differentials_match_the_papers_formulas(by_mean, method):
    in_sample, tested = differentials_by_hand(method)
    items = table_of(by_mean, "item_differentials").filter(method=method)
    line = table_of(by_mean, "composite_differentials").filter(method=method).row(0, named=True)
    mean_share = (SALES / SALES.sum(axis=0)).mean(axis=1)
    np.testing.assert_allclose(items["in_sample_differential"], in_sample, atol=1e-4)
    np.testing.assert_allclose(items["differential"], tested, atol=1e-4)
    assert line["in_sample_composite_differential"] == pytest.approx(in_sample @ mean_share, abs=1e-4)
    assert line["composite_differential"] == pytest.approx(tested @ mean_share, abs=1e-4)
    assert line["relative_differential"] == pytest.approx(
        tested @ mean_share / ((items["rmse"].to_numpy() - tested) @ mean_share), abs=1e-5
    )


def test_the_stretches_sum_to_the_composite(awkward):
    scores = awkward["backtest_scores"]
    np.testing.assert_allclose(scores.parts.sum(axis=2), np.nan_to_num(scores.composite))


@pytest.mark.parametrize(("periods", "first"), [(60, 36), (36, 24), (30, 24), (29, 9)])
def test_origins_before_two_seasons_count_only_where_few_others_exist(periods, first):
    study = study_of(np.ones(periods))
    assert study["backtest"].cuts[scored_origins(study["backtest"])][0] == first


def test_a_top_down_forecast_is_the_proportion_times_the_chosen_line_forecast(awkward):
    chosen = table_of(awkward, "model_choice").filter(level="line").select("level", "line", "model")
    whole = table_of(awkward, "base_forecasts").join(chosen, on=chosen.columns).select("line", "step", whole="forecast")
    split = table_of(awkward, "top_down_forecasts")
    rows = split.join(table_of(awkward, "proportions"), on=["line", "item", "location", "method", "step"])
    rows = rows.join(whole, on=["line", "step"])
    assert rows.height == split.height == 9 * 21 * 3
    np.testing.assert_allclose(rows["forecast"], rows["proportion"] * rows["whole"])
    sums = rows.group_by("line", "method", "step").agg(pl.col("forecast").sum(), pl.col("whole").first())
    np.testing.assert_allclose(sums["forecast"], sums["whole"])
    assert rows.filter(line="b")["forecast"].max() == 0


def test_refitting_a_line_gives_the_fit_that_was_chosen(awkward):
    choice, history = awkward["chosen_models"], History.of(awkward["tree"], 3, awkward.settings)
    for fitted, row in zip(awkward["line_fits"], awkward["tree"].rows_at(Level.LINE), strict=True):
        expected = MODELS[choice.models[choice.model[-1, row]]].fit(history).fitted[row]
        np.testing.assert_array_equal(fitted, np.maximum(expected, 0))


def test_any_model_can_be_forced_on_a_line():
    settings = {"horizon": 1, "backtest": {"origins": 1}, "lines": {name: {"model": name} for name in MODELS}}
    study = study_of(np.tile(SALES[:2], (len(MODELS), 1)), settings, lines=[name for name in MODELS for _ in "ab"])
    assert table_of(study, "composite_differentials")["in_sample_composite_differential"].is_finite().all()


def test_error_bins_have_the_edges_of_table_4():
    errors = bin_errors(np.array([[0, 70, 71, 80, 90, 91, 110, 111, 130, 131, 5, 5]]), np.array([[100] * 10 + [0, -1]]))
    assert errors.counts.tolist() == [[2, 2, 1, 2, 1, 1, 1]]
    assert errors.bias[0] == pytest.approx(-0.116)


def test_error_bins_count_the_line_models_fits_and_forecasts():
    bins = table_of(study_of([[10.0] * 39 + [40.0]], BY_MEAN), "line_error_bins")
    assert bins.filter(sample="in sample")["forecasts"].to_list() == [1, 0, 0, 39, 0, 0, 0]
    assert bins.filter(sample="out of sample")["frequency"].to_list() == [2 / 15, 0, 0, 13 / 15, 0, 0, 0]


def test_share_stability_matches_its_definitions(by_mean):
    share, table = SALES / SALES.sum(axis=0), table_of(by_mean, "share_stability")
    mean = share.mean(axis=1)
    np.testing.assert_allclose(table["mean_share"], mean)
    np.testing.assert_allclose(table["variation"], share.std(axis=1, ddof=1) / mean)
    np.testing.assert_allclose(table["drift"], np.polyfit(np.arange(40), share.T, 1)[0] * 39 / mean)
    np.testing.assert_allclose(table["within_10_percent"], (abs(share / mean[:, None] - 1) <= 0.1).mean(axis=1))


def test_shares_are_called_steady_noisy_or_drifting():
    time = np.arange(40)
    sales = [np.full(40, 1000), 20 + 10 * (-1) ** time, 10 + time, np.where(time > 37, 5, np.nan), 0 * time]
    found = table_of(study_of(sales), "share_stability")["stability"].to_list()
    assert found == ["steady", "noisy", "drifting", None, None]


def test_settings_restrict_the_methods_and_add_a_forced_one_to_its_line():
    study = study_of(SALES, BY_MEAN | {"methods": ["F", "A"], "lines": {"b": {"method": "C3"}}}, lines=list("aab"))
    for name in ("proportions", "top_down_forecasts", "item_differentials", "composite_differentials"):
        found = set(table_of(study, name).select("line", "method").rows())
        assert found == {("a", "A"), ("a", "F"), ("b", "A"), ("b", "F"), ("b", "C3")}


@pytest.mark.parametrize(("periods", "grain"), [(2, "month"), (5, "year"), (14, "quarter"), (39, "week"), (30, "day")])
def test_every_table_is_finite_or_null_on_short_awkward_sales(periods, grain):
    sales = catalogue(periods)
    study = study_of(settings={"horizon": 1}, grain=grain, **sales)
    for table in TABLES:
        frame = study.frame(table.name)
        assert frame.height > 0
        assert all(column.is_finite().all() for column in frame.select(pl.col(pl.Float64)))


def test_the_split_into_blocks_and_slabs_changes_nothing(awkward, monkeypatch):
    assert len(awkward["backtest"].slabs) == 1  # made now, before the sizes change
    monkeypatch.setattr(blocks, "BLOCK_NODES", 3)
    monkeypatch.setattr(blocks, "SLAB_STEPS", 200)
    split = study_of(settings={"horizon": 3}, **catalogue())
    assert 1 < len(split["backtest"].blocks) < len(split["backtest"].slabs)
    for table in TABLES:
        assert_frame_equal(split.frame(table.name), awkward.frame(table.name), check_row_order=False)


def test_scaling_sales_scales_forecasts_and_differentials(awkward):
    scaled = study_of(settings={"horizon": 3}, **catalogue(scale=730))
    for name, column in (("top_down_forecasts", "forecast"), ("strategy", "composite_differential")):
        expected = table_of(awkward, name).with_columns(pl.col(column) * 730)
        assert_frame_equal(table_of(scaled, name), expected, rel_tol=1e-3, abs_tol=1e-3)


def test_the_order_of_the_series_changes_nothing():
    """The names change places, so the rows are sorted into another order."""
    one, other = (study_of(SALES, {"horizon": 3}, items=list(items)) for items in ("abc", "cab"))
    for table in TOP_DOWN:
        renamed = other.frame(table.name).with_columns(pl.col("^item$").replace({"c": "a", "a": "b", "b": "c"}))
        assert_frame_equal(renamed, one.frame(table.name), check_row_order=False, rel_tol=1e-4)
