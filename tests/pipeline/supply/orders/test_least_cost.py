"""Orders for the least cost, against the exact optimum of dynamic programming."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy.stats import poisson

from tests.pipeline.supply.orders.known_demand import Known, ordered, terms_of

SHELF, ORDERS = 36, 14  # more than any good policy holds, and orders


@cache
def states(lead_time):
    """The shelf after a period's delivery, then the orders that arrive in each of the next periods."""
    return np.array(list(itertools.product(range(SHELF), *[range(ORDERS)] * (lead_time - 1))))


def mean_cost(lead_time, shortage, policy=None, mean=5):
    """For each period, by value iteration: of an order for each state, or else of the best."""
    shelf, demand = np.arange(SHELF), np.arange(100)
    left = np.maximum(shelf[:, None] - demand, 0)
    moves = np.array([np.bincount(each, poisson.pmf(demand, mean), SHELF) for each in left])
    costs = (moves @ shelf + shortage * (mean - shelf + moves @ shelf)).reshape(-1, *[1] * (lead_time - 1))
    refilled = np.minimum(shelf[:, None] + np.arange(ORDERS), SHELF - 1)
    values = np.zeros((SHELF, *[ORDERS] * (lead_time - 1)))
    chosen = None if policy is None else np.minimum(policy, ORDERS - 1).astype(int).reshape(*values.shape, 1)
    for _ in range(150):
        by_order = np.tensordot(moves, values[refilled], 1)
        ahead = costs + (by_order.min(axis=-1) if policy is None else np.take_along_axis(by_order, chosen, -1)[..., 0])
        gain, values = ahead.flat[0], ahead - ahead.flat[0]
    return gain


def our_policy(lead_time, shortage, mean=5, **terms):
    held = states(lead_time)
    due = np.column_stack([np.zeros(len(held)), held[:, 1:]])
    return ordered(Known(), mean, terms_of(len(held), {lead_time: 1}, shortage=shortage, **terms), held[:, 0], due)


@pytest.mark.parametrize(("lead_time", "shortage", "cost"), [(1, 4, 4.04), (2, 4, 4.40), (1, 9, 5.44), (2, 9, 6.09)])
def test_the_optimum_is_the_published_one(lead_time, shortage, cost):
    assert mean_cost(lead_time, shortage) == pytest.approx(cost, abs=0.005)


@pytest.mark.parametrize("lead_time", [1, 2, 3])
@pytest.mark.parametrize("shortage", [4, 9, 19, 39])
def test_orders_cost_within_two_percent_of_the_optimum(lead_time, shortage):
    assert (
        1 - 1e-9
        <= mean_cost(lead_time, shortage, our_policy(lead_time, shortage)) / mean_cost(lead_time, shortage)
        < 1.02
    )


def test_the_rule_for_waiting_demand_would_not():
    assert mean_cost(2, 4, our_policy(2, 4, level=0.8, waits=True)) > 1.1 * mean_cost(2, 4)
