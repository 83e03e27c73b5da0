"""Each line's verdict."""

from functools import partial

import numpy as np
import polars as pl
import pytest

from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.studies.top_down import verdict
from shelfcast.pipeline.studies.top_down.differentials import STRETCHES, Backtested
from shelfcast.pipeline.studies.top_down.lines import usable_methods
from shelfcast.pipeline.studies.top_down.proportions import METHODS
from tests.builders import study_of, table_of
from tests.pipeline.studies.top_down.generated import steady_and_noisy, trending_apart, yearly

TIME = np.arange(60)
SEASON = yearly(60, 0.3)
LINES = 10


def strategy_of(sales, settings=None, **keys):
    return table_of(study_of(sales, {"horizon": 6} | (settings or {}), **keys), "strategy")


def strategies(generate):
    lines = [generate(np.random.default_rng(seed)) for seed in range(LINES)]
    return strategy_of(np.vstack(lines), lines=[str(seed) for seed, sales in enumerate(lines) for _ in sales])


def evidence_from(parts):
    """From each line's, method's and stretch's part of the differential, where the own models' error is 1."""
    lines, ones = len(parts), np.ones(len(parts))
    exposure = np.full((lines, STRETCHES), 1 / STRETCHES)
    scores = Backtested(ones, 1 + parts.sum(axis=2), ones, np.arange(lines), ones, parts, exposure)
    tree = study_of(np.ones((lines, 2)), lines=[f"{line:04}" for line in range(lines)])["tree"]
    return verdict.weigh_evidence(scores, usable_methods(tree, Settings()))


def test_steady_shares_and_noisy_items_are_forecast_top_down():
    table = strategies(steady_and_noisy)
    won = table.filter(verdict="top-down")
    assert won.height >= LINES - 1
    assert "bottom-up" not in table["verdict"]
    assert won["best_method"].is_in(["A", "F"]).all()
    assert (won["composite_differential"] < 0).all()
    assert won["reason"].str.contains("less error.*line forecast is accurate.*noisy.*hard to forecast alone").all()


def test_items_trending_apart_are_forecast_bottom_up():
    table = strategies(trending_apart)
    assert table["verdict"].to_list() == ["bottom-up"] * LINES
    assert (table["composite_differential"] > 0).all()
    assert table["reason"].str.contains("Even the best split.*shares drift.*easy to forecast alone").all()


@pytest.mark.parametrize(
    ("generate", "wrong"), [(steady_and_noisy, "bottom-up"), (partial(trending_apart, season=0.2), "top-down")]
)
def test_a_season_that_no_model_could_learn_does_not_turn_the_verdict(generate, wrong):
    table = strategies(partial(generate, months=24))
    assert wrong not in table["verdict"]
    assert table["reason"].str.contains("too short to test seasonal models").any()


def test_the_luckiest_of_21_is_not_crowned():
    luck = np.random.default_rng(0).normal(0, 0.02, (1000, len(METHODS), STRETCHES))
    luck[:, list(METHODS).index("F")] = luck[:, list(METHODS).index("A")]  # as in real sales, the two nearly agree
    evidence = evidence_from(luck)
    assert (luck.sum(axis=2).min(axis=1) < -0.05).mean() > 0.95
    assert evidence.top_down_wins.mean() < 0.2
    assert not evidence.bottom_up_wins.any()


@pytest.mark.parametrize(
    ("part", "wins"),
    [(-0.12, (True, False)), (0.12, (False, True)), (-0.006, (False, False)), (0.006, (False, False))],
)
def test_a_difference_must_be_large_enough_to_matter(monkeypatch, part, wins):
    evidence = evidence_from(np.full((1, len(METHODS), STRETCHES), part / STRETCHES))
    assert (evidence.top_down_wins[0], evidence.bottom_up_wins[0]) == wins


def test_a_weak_lead_keeps_a_verdict_that_it_would_not_have_won():
    fading = np.resize([0.01, -0.01], STRETCHES) + np.where(np.arange(STRETCHES) < 24, -0.006, 0.008)
    parts = np.array([fading, fading[::-1]])[:, None].repeat(len(METHODS), axis=1)
    assert evidence_from(parts).top_down_wins.tolist() == [True, False]


def test_a_verdict_falls_once_its_lead_is_gone():
    parts = np.full((1, len(METHODS), STRETCHES), -0.01)
    parts[..., -4:] = 0.06
    assert not evidence_from(parts).top_down_wins[0]


def test_one_bad_stretch_decides_nothing():
    parts = np.zeros((1, len(METHODS), STRETCHES))
    parts[:, :, 5] = -0.5
    assert not evidence_from(parts).top_down_wins[0]


@pytest.mark.parametrize(
    ("sales", "words"),
    [
        (np.outer([1, 2, 7], SEASON * np.random.default_rng(0).uniform(80, 120, 60)), "much the same error"),
        (np.outer([1, 1], 100 + TIME), "much the same error"),
        (np.outer([0.1, 0.7], np.ones(60)), "much the same error"),
        (np.outer([3, 5], SEASON), "much the same error"),
        (steady_and_noisy(np.random.default_rng(0), items=1), "only one series"),
        (np.zeros((3, 60)), "no recent sales"),
        (np.outer([1, 2], TIME < 20), "no recent sales"),
        ([[5, 9, 4, 8], [3, 1, 6, 2]], "too few past forecasts"),
    ],
)
def test_about_equal_says_why(sales, words):
    row = strategy_of(sales).row(0, named=True)
    assert row["verdict"] == "about equal"
    assert words in row["reason"]


def test_a_line_without_past_forecasts_has_no_best_method():
    row = strategy_of([[5, 9], [3, 1]]).row(0, named=True)
    assert (row["verdict"], row["best_method"], row["composite_differential"]) == ("about equal", None, None)


def test_the_best_method_has_the_lowest_composite_of_those_allowed():
    study = study_of(steady_and_noisy(np.random.default_rng(0), 4), {"horizon": 6, "methods": ["B1", "C4", "I2"]})
    best = table_of(study, "composite_differentials").sort("composite_differential").head(1)
    found = table_of(study, "strategy").select(pl.col("best_method").alias("method"), "composite_differential")
    assert found.equals(best.select(found.columns))


def test_a_forced_method_decides_and_the_reason_gives_its_cost():
    row = strategy_of(trending_apart(np.random.default_rng(0)), {"lines": {"line": {"method": "B3"}}}).row(
        0, named=True
    )
    assert (row["verdict"], row["best_method"]) == ("top-down", "B3")
    assert row["composite_differential"] > 0
    assert row["reason"].startswith("The settings split this line by method B3, which gives")
