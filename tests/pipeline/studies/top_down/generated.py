"""Monthly sales of one line, for which the right verdict is known."""

import numpy as np


def yearly(months, size):
    return 1 + size * np.sin(2 * np.pi * np.arange(months) / 12)


def steady_and_noisy(rng, items=12, months=60, season=0.3, growth=0.005):
    line = yearly(months, season) * (1 + growth * np.arange(months))
    return np.outer(rng.uniform(50, 150, items), line) * rng.normal(1, 0.3, (items, months))


def trending_apart(rng, items=6, months=60, season=0.0):
    trends = 100 + np.outer(np.linspace(-1, 1, items), np.linspace(-50, 50, months))
    return trends * yearly(months, season) * rng.normal(1, 0.04, (items, months))
