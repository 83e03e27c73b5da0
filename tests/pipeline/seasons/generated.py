"""Generated sales with a known season, and what the rules make of them."""

import numpy as np

from shelfcast.pipeline.seasons.rules import seasons_by_rule
from tests.builders import history_of

GROUP_METHODS = ("DGSI", "WGSI", "GSI")


def wave(periods, length=12, swing=0.5):
    return 1 + swing * np.sin(2 * np.pi * np.arange(periods) / length)


def noisy(expected, noise, seed=0):
    """`noise` is relative, and may be a column with a value for each series."""
    expected = np.array(expected, dtype=float)
    return expected * np.exp(noise * np.random.default_rng(seed).normal(size=expected.shape) - np.square(noise) / 2)


def seasons_of(sales, cycle=0, **keys):
    return seasons_by_rule(history_of(sales, **keys))[cycle]


def taken(sales, field="method", **keys):
    """A field of the set that each series takes."""
    seasons = seasons_of(sales, **keys)
    return np.array([getattr(seasons.sets[position], field) for position in seasons.chosen[: len(sales)]])


def swing_of(values, season):
    """How much of a season's swing some values follow: 1 is all of it, and -1 its opposite."""
    return np.polyfit(season / season.mean(), values / np.mean(values), 1)[0]
