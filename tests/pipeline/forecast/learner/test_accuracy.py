"""A guard on accuracy. Sales are drawn about known means, so a forecast can be set against the best possible one."""

from datetime import date

import numpy as np
import pytest

from shelfcast.pipeline.core.grains import GRAINS
from tests.builders import study_of

SERIES, LINES, ORIGINS = 48, 4, 6


def catalogue(grain, periods):
    """Fast and slow sellers, with a season and a growth for each line and a wandering level for each series."""
    random, facts = np.random.default_rng(0), GRAINS[grain]
    years, line = np.arange(periods) / facts.per_year, np.arange(SERIES) * LINES // SERIES
    swing, peak, growth = random.uniform([0, 0, -0.1], [0.5, 1, 0.2], (LINES, 3))[line].T[:, :, None]
    wander = random.normal(0, 0.1 / np.sqrt(facts.per_year), (SERIES, periods)).cumsum(axis=1)
    means = random.lognormal(2, 1.5, (SERIES, 1)) * np.exp(
        swing * np.sin(2 * np.pi * (years + peak)) + growth * years + wander
    )
    if grain == "day":
        means *= np.resize([0.8, 0.8, 0.9, 1, 1.3, 1.6, 0.6], periods)
    return random.poisson(means * random.gamma(16, 1 / 16, means.shape)), means, [f"line {each}" for each in line]


@pytest.mark.parametrize(("grain", "periods", "most"), [("month", 60, 1.16), ("week", 170, 1.36), ("day", 800, 1.06)])
def test_the_error_stays_near_that_of_the_true_means(grain, periods, most):
    sales, means, lines = catalogue(grain, periods)
    study = study_of(sales, lines=lines, grain=grain, first=date(2020, 1, 6 if grain == "week" else 1))
    tree, cuts, steps = study["tree"], study["backtest"].cuts, study["horizon"]
    origins = np.flatnonzero(cuts + steps <= periods)[-ORIGINS:]
    ahead = cuts[origins, None] + np.arange(steps)
    forecasts = study["recommended"].forecast[origins].swapaxes(0, 1), tree.add_up(means)[:, ahead]
    ours, least = (np.sqrt(((each - tree.sales[:, ahead]) ** 2).mean(axis=(1, 2))) for each in forecasts)
    by_level = [ours[tree.level == level].sum() / least[tree.level == level].sum() for level in np.unique(tree.level)]
    assert np.mean(by_level) < most
