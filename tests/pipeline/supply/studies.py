"""Coverage is tested on the default blend. The rest uses one cheap model: stock must suit any forecast."""

from functools import cache

import numpy as np

from shelfcast.pipeline.forecast.uncertainty.intervals import bounds_around
from tests.builders import study_of, table_of

NAN = np.nan


def quick_study(sales, grain="month", horizon=3, settings=None, lines=None, **stock):
    cheap = {"models": ["single_smoothing"], "methods": ["A"], "horizon": horizon, "stock": stock}
    return study_of(sales, cheap | (settings or {}), grain=grain, lines=lines)


@cache
def blended(shape):
    """A study of 36 months with the default settings, and the six months that followed."""
    sales = noisy(400, 42, shape=shape)
    return study_of(sales[:, :36], {"horizon": 6}), sales[:, 36:]


def stock_of(sales, **options):
    return table_of(quick_study(sales, **options), "safety_stock")


def published(study):
    return study["recommended"].forecast[-1]


def bounds_of(study):
    return bounds_around(study["uncertainty"], published(study)[:, : study["horizon"]])


def noisy(count, periods, seed=0, shape=25.0):
    """Gamma sales at levels from 10 to 1,000. A low shape makes them skewed."""
    random = np.random.default_rng(seed)
    return np.geomspace(10, 1000, count)[:, None] * random.gamma(shape, 1 / shape, (count, periods))


def awkward(periods=36):
    """Series by name, beside a few ordinary ones."""
    slow = np.zeros(periods)
    slow[[4, periods // 2, -3]] = 2
    return {
        "constant": np.full(periods, 7.0),
        "never sold": np.zeros(periods),
        "stopped": np.r_[noisy(1, 8)[0], np.zeros(periods - 8)],
        "just stopped": np.r_[noisy(1, periods - 6)[0], np.zeros(6)],
        "new": np.r_[np.full(periods - 1, NAN), 40],
        "relaunched": np.r_[0.01, np.zeros(periods - 4), 100, 110, 90],
        "slow": slow,
        "returns": np.resize([3.0, -9, 1, -2], periods),
        "billions": noisy(1, periods, seed=1)[0] * 1e9,
        "hundredths": noisy(1, periods, seed=2)[0] * 1e-3,
        **{f"ordinary {row}": each for row, each in enumerate(noisy(5, periods, seed=3))},
    }
