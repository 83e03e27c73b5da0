"""The rule of choice, and the tables `base_forecasts` and `model_choice`."""

import numpy as np
import polars as pl
import pytest

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.models import appendix
from shelfcast.pipeline.studies.choice.rule import Field, Ground, Trials, apply_rule
from tests.builders import history_of, study_of, table_of

TIME = np.arange(48)
NOISE = np.random.default_rng(0).normal(0, 3, (3, 48))
FLAT, RISING, SEASONAL = np.array([100 + 0 * TIME, 50 + 4 * TIME, 100 + 50 * np.sin(TIME * np.pi / 6)]) + NOISE


def rule(misses, in_sample, estimates=None):
    """The last choice for one node with sales of 100, from each model's miss at 25 origins. Model 0 is the mean."""
    forecast = 100 + np.array([np.broadcast_to(miss, 25) for miss in misses], dtype=float).T.copy()[:, None, :, None]
    cuts = np.arange(36, 61)
    trials = Trials(
        forecast,
        np.tile(in_sample, (25, 1, 1)).astype(float),
        np.full((25, 1, 1), 100.0),
        cuts,
        cuts[:, None],
        np.full((25, 1), 100.0),
    )
    field = Field(np.ones((1, len(misses)), dtype=bool), np.array(estimates or [1] * len(misses), dtype=float), 0)
    chosen, ground, rmse = apply_rule(trials, field)
    return chosen[-1, 0], ground[0], rmse[0]


def choices(sales, settings=None, **keys):
    return table_of(study_of(sales, {"horizon": 3} | (settings or {}), **keys), "model_choice").rows(named=True)


def test_the_best_fit_wins_unless_its_error_inflates():
    assert rule([10, 10.5, 20], in_sample=[9, 8, 2])[:2] == (1, Ground.TESTED)
    assert rule([10, 11.5, 20], in_sample=[9, 8, 2])[0] == 0


def test_a_fit_with_many_values_has_to_be_clearly_better():
    assert rule([10, 10], in_sample=[9, 8], estimates=[1, 14])[0] == 0
    assert rule([10, 10], in_sample=[9, 5], estimates=[1, 14])[0] == 1


def test_a_model_without_a_forecast_has_no_error_and_cannot_win():
    model, _, rmse = rule([10, np.nan], in_sample=[9, 0])
    assert model == 0
    np.testing.assert_array_equal(rmse, [10, np.nan])


def test_missing_origins_neither_help_nor_hurt():
    late = np.where(np.arange(25) < 18, np.nan, 1.0)
    assert rule([10, 15 * late], in_sample=[9, 8])[0] == 0
    assert rule([10, 9 * late], in_sample=[9, 8])[0] == 1


@pytest.mark.parametrize(
    ("path", "kind"),
    [
        (100 + 0 * TIME, "^(mean|single_smoothing)$"),
        (50 + 4 * TIME, "^(linear_regression|double_smoothing|holt)$"),
        (100 + 50 * np.sin(TIME * np.pi / 6), "classical|census|winters"),
    ],
)
def test_most_series_get_a_model_of_their_kind(path, kind):
    sales = path + np.random.default_rng(1).normal(0, 3, (30, 48))
    table = table_of(study_of(sales, {"horizon": 3}), "model_choice").filter(level="item")
    assert table["model"].str.contains(kind).mean() >= 0.7
    assert table["white_noise"].mean() >= 0.5


def test_the_row_describes_the_chosen_fit():
    study = study_of([RISING], {"horizon": 2, "models": ["linear_regression"], "backtest": {"origins": 3, "steps": 2}})
    row = table_of(study, "model_choice").row(0, named=True)
    slope, intercept = np.polyfit(TIME + 1, RISING, 1)
    lines = {cut: np.polyval(np.polyfit(TIME[:cut], RISING[:cut], 1), TIME) for cut in (45, 46, 47, 48)}
    errors = np.concatenate([(line - RISING)[cut : cut + 2] for cut, line in lines.items()])
    assert row["constants"] == f"a={intercept:.6g}, b={slope:.6g}"
    assert row["in_sample_rmse"] == pytest.approx(np.sqrt(np.mean((lines[48] - RISING) ** 2)))
    assert row["out_of_sample_rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-4)
    assert row["reason"] == "The settings name this model."


def test_errors_with_a_season_left_in_are_not_white_noise():
    row = choices([SEASONAL], {"models": ["mean"]})[0]
    assert row["ljung_box_p"] < 1e-6
    assert row["white_noise"] is False


def test_a_past_choice_is_what_that_origin_would_have_made():
    changed = np.array([FLAT, RISING, SEASONAL])
    changed[:, 40:] *= 3
    before, after = (study_of(sales, {"horizon": 3})["chosen_models"] for sales in ([FLAT, RISING, SEASONAL], changed))
    known = study_of(changed)["backtest"].cuts <= 40
    np.testing.assert_array_equal(before.forecast[known], after.forecast[known])
    assert (before.model[-1] != after.model[-1]).any()


@pytest.mark.parametrize("level", [0.0, 0.1, 7e9])
def test_a_constant_series_takes_the_mean(level):
    row = choices([np.full(40, level)])[0]
    assert (row["model"], row["ljung_box_p"], row["white_noise"]) == ("mean", None, None)


def test_one_sale_among_zeros_gives_a_small_positive_forecast():
    forecast = study_of([0, 0, 0, 0, 2, 0, 0])["chosen_models"].forecast[-1]
    assert ((forecast > 0) & (forecast < 2)).all()


@pytest.mark.parametrize("age", [1, 3, 6])
def test_a_new_item_is_forecast_near_its_level_with_a_reason(age):
    study = study_of([FLAT, np.where(48 - age <= TIME, RISING, np.nan)], {"horizon": 3})
    row = table_of(study, "model_choice").row(1, named=True)
    np.testing.assert_allclose(study["chosen_models"].forecast[-1, 1], RISING[-age:].mean(), rtol=0.1)
    assert "too short to compare" in row["reason"]
    assert "winters_additive" in row["not_served"].split(": the history is too short")[0]


def test_a_launch_curve_is_not_followed_to_the_sky_but_steady_growth_is():
    launch = np.concatenate([np.full(39, np.nan), [2, 1, 4, 3, 9, 12, 25, 30, 52]])
    forecast = study_of([launch, 10 * 1.1**TIME])["chosen_models"].forecast[-1]
    assert forecast[0].max() < 2 * 52
    np.testing.assert_allclose(forecast[1], 10 * 1.1 ** np.arange(48, 60))


def test_an_item_that_stopped_long_ago_is_forecast_as_nothing():
    forecast = study_of([FLAT, np.where(TIME < 15, FLAT, 0)])["chosen_models"].forecast[-1, 1]
    np.testing.assert_allclose(forecast, 0, atol=1e-3)


def test_the_mean_stands_in_where_no_allowed_model_can_serve():
    positive, with_zero, *_ = choices([FLAT, np.where(TIME == 9, 0, FLAT)], {"models": ["logarithmic_regression"]})
    assert (positive["model"], with_zero["model"]) == ("logarithmic_regression", "mean")
    assert with_zero["reason"].startswith("No allowed model")
    assert with_zero["not_served"] == "logarithmic_regression: this model needs positive sales"


def test_settings_restrict_the_models_and_force_one_on_a_line():
    settings = {"models": ["mean", "holt"], "lines": {"b": {"model": "naive"}}}
    rows = choices([FLAT, RISING, RISING], settings, lines=["a", "a", "b"])
    assert [row["model"] for row in rows] == ["mean", "holt", "naive", "holt", "naive", "holt"]


def test_an_unknown_model_is_refused_with_a_suggestion():
    with pytest.raises(ShelfcastError, match="Did you mean 'holt'"):
        study_of([FLAT], {"models": ["hlot"]})


def test_base_forecasts_are_floored_and_absent_where_a_model_cannot_serve():
    falling = np.maximum(300 - RISING - 70, 0)
    table = table_of(study_of([falling], {"horizon": 5}), "base_forecasts").filter(level="item")
    history = history_of([falling], steps=5)
    for model in appendix.MODELS:
        fit = model.fit(history)
        expected = [] if fit.reason[0] else np.maximum(fit.forecast[0], 0)
        np.testing.assert_allclose(table.filter(pl.col("model") == model.name)["forecast"], expected)
    assert "logarithmic_regression" not in table["model"]
    assert table.filter(model="linear_regression")["forecast"].to_list() == [0] * 5
