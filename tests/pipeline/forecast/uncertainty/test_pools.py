import numpy as np
import pytest
from scipy import stats

from shelfcast.pipeline.forecast.uncertainty.demand import KNOTS
from shelfcast.pipeline.forecast.uncertainty.pools import count_errors, pooled_quantiles


def pooled(errors, probability, pool=None):
    pool = np.zeros(len(errors), dtype=np.int64) if pool is None else pool
    counts = count_errors(errors[None], np.ones((1, len(errors))), pool[None])
    return pooled_quantiles(counts, 0.0)[0, :, KNOTS.tolist().index(probability)]


@pytest.mark.parametrize("probability", [0.025, 0.5, 0.8, 0.95, 0.99])
def test_counting_on_the_grid_agrees_with_sorting(probability):
    errors = np.random.default_rng(0).lognormal(size=50_000) - 1.5
    assert pooled(errors, probability)[0] == pytest.approx(np.quantile(errors, probability), rel=0.01, abs=0.01)


def test_a_pool_borrows_from_its_neighbour_until_it_has_errors_of_its_own():
    errors = np.random.default_rng(0).normal(size=40_003)
    pool = np.repeat([0, 6, 7], [20_000, 20_000, 3])
    errors[pool == 6] *= 3
    assert pooled(errors, 0.95, pool)[[0, 6, 7]] == pytest.approx([1.645, 3 * 1.645, 3 * 1.645], rel=0.04)


def test_without_any_error_the_guess_is_students_t():
    assert pooled(np.array([np.nan]), 0.95)[0] == pytest.approx(stats.t.ppf(0.95, 4), abs=0.01)
