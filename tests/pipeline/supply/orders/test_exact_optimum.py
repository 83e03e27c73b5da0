"""Top-ups, loads and budgets against scipy's exact solver, with a variable for every quantity that a line can take."""

import numpy as np
import polars as pl
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from shelfcast.pipeline.supply.orders.budget import within_budget
from shelfcast.pipeline.supply.orders.expected_costs import ExpectedCosts
from shelfcast.pipeline.supply.orders.knapsack import Ladders, cheapest_cover
from shelfcast.pipeline.supply.orders.purchasing import Purchasing
from shelfcast.pipeline.supply.orders.resizing import OrderLines
from shelfcast.pipeline.supply.orders.whole_orders import WholeOrder
from tests.pipeline.supply.orders.known_demand import Known, rule_of, terms_of

COUNT, SEEDS = 6, range(12)
ROWS = np.arange(COUNT)


def case(seed):
    """Stocks that sell 30 a week, and the orders that the rule gives them."""
    random = np.random.default_rng(seed)
    rule = rule_of(Known(random.uniform(2, 20, COUNT)), 30, terms_of(COUNT, {1: 1.0}), np.zeros((COUNT, 1)))
    usable = np.append(10.0, random.integers(0, 110, COUNT - 1))
    target, needed = rule.targets(usable, usable)
    unit_cost, pack = random.uniform(1, 9, COUNT).round(2), random.choice([1.0, 5, 12], COUNT)
    least = pack * random.choice([1, 1, 3], COUNT)
    own = Purchasing(
        pl.DataFrame(schema=dict.fromkeys(("price", "holding_cost", "shortage_cost"), float)).clear(COUNT), None
    )
    costs = ExpectedCosts.of(rule, rule.of_all(needed), usable, target, pl.Series(unit_cost), own)
    quantity = np.where(target > usable, np.maximum(np.ceil((target - usable) / pack) * pack, least), 0.0)
    return OrderLines(costs, pack, least, quantity + 120, unit_cost, random.uniform(0.5, 3, (COUNT, 2))), quantity


def optimum(lines, start, low, high, *limits, minimums=()):
    """A limit is a size for each line, and bounds on the sum. The lines of a minimum reach it, or have no order."""
    allowed = [[0, *np.arange(lines.least[row], high[row] + 1, lines.pack[row])] for row in ROWS]
    rows, quantity = np.array([(row, each) for row in ROWS for each in allowed[row] if each >= low[row]]).T
    rows, none = rows.astype(np.int64), np.zeros(len(minimums))
    constraints = [LinearConstraint([np.append(rows == row, none) for row in ROWS], 1, 1)]
    constraints += [LinearConstraint(np.append(size[rows] * quantity, none), *bounds) for size, *bounds in limits]
    for is_open, (own, minimum) in zip(np.eye(len(minimums)), minimums, strict=True):
        value = lines.unit_cost[rows] * quantity * np.isin(rows, own)
        constraints += [LinearConstraint(np.append(value, -minimum * is_open), 0, np.inf)]
        constraints += [LinearConstraint(np.append(value, -(start @ lines.unit_cost) * is_open), -np.inf, 0)]
    costs = np.append(lines.costs.of_changes(rows, start[rows], quantity.copy()), none)
    return milp(costs, constraints=constraints, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}).fun


def whole_order(lines, rows=ROWS, minimum=0.0, load=None):
    shares = lines.sizes[rows, :1] / load if load else np.zeros((len(rows), 0))
    return WholeOrder(lines, rows, minimum, lines.unit_cost[rows], shares, lines.most[rows])


def cost(lines, start, found):
    return lines.costs.of_changes(ROWS, start, found).sum()


def test_the_rules_target_is_the_cheapest_position():
    """So the first unit above it costs nothing, and the costs of further ones rise."""
    lines, _ = case(0)
    gap = (lines.costs.target - lines.costs.usable)[:1]
    first, second, third = (lines.costs.of_changes(ROWS[:1], gap + 20 * at, gap + 20 * at + 0.1)[0] for at in range(3))
    assert first < 0.1 * second and second < third == pytest.approx(
        0.1 * lines.costs.holding[0] * (1 + 40 / 30), rel=0.1
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_the_knapsack_is_solved_exactly_for_any_costs(seed):
    random = np.random.default_rng(seed)
    sizes, costs = (np.pad(random.integers(1, 30, (6, 4)).cumsum(axis=1), ((0, 0), (1, 0))) * 1.0 for _ in range(2))
    every_size, every_cost = (sum(np.meshgrid(*each, sparse=True)) for each in (sizes, costs))
    least = 0.4 * every_size.max()
    for most in (np.inf, least + 2):
        picked = cheapest_cover(Ladders(5 * np.arange(7), sizes.ravel(), costs.ravel()), least, most)
        assert least <= sizes.ravel()[picked].sum() <= most
        assert costs.ravel()[picked].sum() == every_cost[(least <= every_size) & (every_size <= most)].min()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_top_up_is_the_cheapest(seed):
    lines, needed = case(seed)
    minimum = needed @ lines.unit_cost + 100 + 60 * seed
    found = whole_order(lines, minimum=minimum).topped_up(needed)
    best = optimum(lines, needed, needed, lines.most, (lines.unit_cost, minimum, np.inf))
    assert found @ lines.unit_cost >= minimum - 1e-6 and cost(lines, needed, found) == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_load_is_filled_at_nearly_the_least_cost(seed):
    lines, needed = case(seed)
    weight = lines.sizes[:, 0]
    load = needed @ weight + 50 + 20 * seed
    found = whole_order(lines, load=load).topped_up(needed)
    smallest = (np.where(needed > 0, lines.pack, lines.least) * weight).min()
    assert load - smallest < found @ weight <= load + 1e-6
    best = optimum(lines, needed, needed, lines.most, (weight, load - smallest, load))
    assert cost(lines, needed, found) == pytest.approx(best, rel=0.02)


@pytest.mark.parametrize("has_minimums", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_budget_adds_the_least_shortage(seed, has_minimums):
    lines, needed = case(seed)
    value = needed * lines.unit_cost
    budget = value.sum() * (0.3 + seed / 20)
    minimums = [(rows, 0.6 * value[rows].sum()) for rows in (ROWS[:2], ROWS[2:5]) if has_minimums]
    found = within_budget(lines, [whole_order(lines, *each) for each in minimums], needed, budget)
    assert found @ lines.unit_cost <= budget + 1e-6
    assert all(not found[rows].any() or found[rows] @ lines.unit_cost[rows] >= least - 1e-6 for rows, least in minimums)
    best = optimum(lines, needed, 0 * needed, needed, (lines.unit_cost, 0, budget), minimums=minimums)
    assert cost(lines, needed, found) == pytest.approx(best, rel=0.05 if has_minimums else 1e-3)
