"""Generated sales for the tests of the recommended forecast, and ways to read it."""

import numpy as np

from tests.builders import study_of


def season_of(periods, swing=0.4, length=12):
    return 1 + swing * np.sin(2 * np.pi * np.arange(periods) / length)


def seasonal_sales(items=8, periods=48, noise=0.05, seed=0, swing=0.4):
    """Every item sells about 100 a month."""
    return 100 * season_of(periods, swing) * np.random.default_rng(seed).lognormal(0, noise, (items, periods))


def published(sales, settings=None, **keys):
    """Series by step, at the present origin."""
    study = study_of(sales, settings, **keys)
    return study["recommended"].forecast[-1, : study["tree"].series_count, : study["horizon"]]
