"""The sharing against every other way to share, and a serial chain against the optimum of Clark and Scarf."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import gamma

from benchmarks.serial_chain import costs_over_optimum, optimal_levels
from shelfcast.pipeline.forecast.uncertainty.demand import KNOTS, shortfall_of
from shelfcast.pipeline.supply.network.sharing import Claimants, Claims, shared_out


@pytest.mark.parametrize("seed", range(8))
def test_no_other_sharing_has_less_shortage(seed):
    random, pack = np.random.default_rng(seed), 3.0
    shapes, means = random.uniform(1, 20, (3, 1, 1)), random.uniform(20, 90, (3, 1, 1))
    values, position = gamma.ppf(KNOTS, shapes) / shapes * means, random.integers(0, 30, 3) * 1.0
    asked = pack * np.ceil((values[:, 0, -5] - position) / pack).clip(0)
    free = np.floor(asked.sum() * np.array([0.3, 0.3, 0.3 + 0.3 * (seed % 2)]))  # the last may be served later
    claims = Claims(np.zeros(3, np.int64), np.arange(3), asked, np.zeros(3, np.bool_), free)
    given = shared_out(claims, Claimants(position, np.full(3, pack), values, np.ones((3, 1))))
    options = [np.arange(0, each + 1, pack) for each in asked]
    short = [
        {units: shortfall_of(values[at], np.ones(1), position[at] + units) for units in options[at]} for at in range(3)
    ]
    ways = np.array(list(product(*options)))
    ways = ways[(ways.cumsum(axis=1) <= free).all(axis=1)]
    least = min(sum(map(dict.get, short, way)) for way in ways)
    assert (given.cumsum() <= free).all() and sum(map(dict.get, short, given)) == pytest.approx(least, rel=1e-3)


def test_the_optimal_levels_are_those_that_stockpyl_gives():
    assert optimal_levels(9, 0.5, (1, 3)) == pytest.approx((245.6, 566.9), abs=1.5)


def test_a_serial_chain_costs_little_more_than_its_optimum():
    """With no buffer at the warehouse, it costs half as much again."""
    [(_, ratio)] = costs_over_optimum(
        [(39, 0.25, (1, 3))], items=60, rounds=24, models=["single_smoothing"], backtest={"origins": 24}
    )
    assert 0.95 < ratio < 1.12
