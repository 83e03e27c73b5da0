"""Guards on accuracy. Sales are drawn about known means, so a forecast can be set against the best possible one."""

from datetime import date

import numpy as np
import pytest

from benchmarks.ablations import one_model, without_learner
from shelfcast.pipeline.core.grains import GRAINS
from tests.builders import study_of

SERIES, LINES, ORIGINS = 48, 4, 6
LINE = np.arange(SERIES) * LINES // SERIES


def seasonal(random, grain, periods):
    """Fast and slow sellers, with a season and a growth for each line and a wandering level for each series."""
    facts = GRAINS[grain]
    years = np.arange(periods) / facts.per_year
    swing, peak, growth = random.uniform([0, 0, -0.1], [0.5, 1, 0.2], (LINES, 3))[LINE].T[:, :, None]
    wander = random.normal(0, 0.1 / np.sqrt(facts.per_year), (SERIES, periods)).cumsum(axis=1)
    means = random.lognormal(2, 1.5, (SERIES, 1)) * np.exp(
        swing * np.sin(2 * np.pi * (years + peak)) + growth * years + wander
    )
    if grain == "day":
        means *= np.resize([0.8, 0.8, 0.9, 1, 1.3, 1.6, 0.6], periods)
    return means


def swinging(random, grain, periods):
    """Series grow steadily, and rise and fall for a few periods at a time. One trend follows those swings too far."""
    shocks = random.normal(0, 0.2, (SERIES, periods + 2))
    swings = sum(shocks[:, lag : lag + periods] for lag in range(3))
    return random.lognormal(4, 0.5, (SERIES, 1)) * np.linspace(1, 2, periods) * np.exp(swings)


def error_over_least(means_of, grain, periods, seed=0):
    """The error at the last origins, over that of the true means. Series, lines and the total count alike."""
    random = np.random.default_rng(seed)
    means = means_of(random, grain, periods)
    sales, lines = random.poisson(means * random.gamma(16, 1 / 16, means.shape)), [f"line {each}" for each in LINE]
    study = study_of(sales, lines=lines, grain=grain, first=date(2020, 1, 6 if grain == "week" else 1))
    tree, cuts, steps = study["tree"], study["backtest"].cuts, study["horizon"]
    origins = np.flatnonzero(cuts + steps <= periods)[-ORIGINS:]
    ahead = cuts[origins, None] + np.arange(steps)
    forecasts = study["recommended"].forecast[origins].swapaxes(0, 1), tree.add_up(means)[:, ahead]
    ours, least = (np.sqrt(((each - tree.sales[:, ahead]) ** 2).mean(axis=(1, 2))) for each in forecasts)
    return np.mean([ours[tree.level == each].sum() / least[tree.level == each].sum() for each in np.unique(tree.level)])


def monthly_error():
    return np.mean([error_over_least(swinging, "month", 60, seed) for seed in range(5)])


@pytest.mark.parametrize(("grain", "periods", "most"), [("month", 60, 1.1), ("week", 170, 1.29), ("day", 800, 1.06)])
def test_the_error_stays_near_that_of_the_true_means(grain, periods, most):
    assert error_over_least(seasonal, grain, periods) < most


def test_the_blend_meets_a_bound_that_one_model_misses():
    most = 2.37
    assert monthly_error() < most
    with one_model(), without_learner():
        assert monthly_error() > most
