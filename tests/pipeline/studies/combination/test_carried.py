import numpy as np
import pytest

from shelfcast.pipeline.core.execution import MemoryCache
from shelfcast.pipeline.studies.combination import regression
from shelfcast.pipeline.studies.combination.combine import combine
from shelfcast.pipeline.studies.combination.schemes import SCHEMES

ORIGINS, NODES, STEPS = 15, 6, 3
CUTS = np.arange(ORIGINS) + 20


def history(origins):
    """Small whole numbers make many ties, where the simplex's path matters. The last node is launched late."""
    random = np.random.default_rng(3)
    members = random.poisson(4, (ORIGINS, NODES, 3, STEPS)).astype(float)
    members[:7, 1, 2], members[:13, -1] = np.nan, np.nan
    periods = CUTS[:, None] + np.arange(STEPS)
    sold = random.poisson(4, (NODES, periods.max() + 1)).astype(float)[:, periods].swapaxes(0, 1)
    actuals = np.where(periods[:, None] < CUTS[origins - 1], sold, np.nan)
    nodes = NODES - (origins <= 13)
    return members[:origins, :nodes].copy(), actuals[:origins, :nodes].copy(), CUTS[:origins]


@pytest.fixture
def origins_solved(monkeypatch):
    counts, solve = [], regression.least_absolute
    monkeypatch.setattr(
        regression, "least_absolute", lambda *given: counts.append(given[0].first.shape[1]) or solve(*given)
    )
    return counts


def assert_same_as_cold(arrays, cache):
    cold, warm = (combine(*arrays, list(SCHEMES), cache=each) for each in (MemoryCache(), cache))
    for found, expected in zip((warm.forecast, *warm.weights), (cold.forecast, *cold.weights), strict=True):
        np.testing.assert_array_equal(found, expected)


def test_carried_weights_change_nothing_night_after_night_or_after_a_correction():
    cache = MemoryCache()
    for origins in range(7, ORIGINS + 1):
        assert_same_as_cold(history(origins), cache)
    members, actuals, cuts = history(ORIGINS)
    actuals[5, 0, 1] += 30
    assert_same_as_cold((members, actuals, cuts), cache)
    members[2, 3, 0] += 30
    assert_same_as_cold((members, actuals, cuts), cache)


def test_only_the_new_origin_is_solved_even_after_a_launch(origins_solved):
    cache = MemoryCache()
    combine(*history(13), ["L1/H"], cache=cache)
    assert max(origins_solved) == 13
    origins_solved.clear()
    combine(*history(14), ["L1/H"], cache=cache)
    assert max(origins_solved) == 1


def test_carrying_costs_only_rounding():
    carried, plain = (combine(*history(ORIGINS), list(SCHEMES), cache=cache) for cache in (MemoryCache(), None))
    np.testing.assert_allclose(carried.forecast, plain.forecast, atol=1e-4)
    np.testing.assert_array_equal(carried.forecast[-1], plain.forecast[-1])
