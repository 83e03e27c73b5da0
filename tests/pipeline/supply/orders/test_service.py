"""With lost sales, the service that is asked for is the service that is given."""

from functools import cache

import numpy as np
import pytest

from benchmarks.replay import Setup, replay, replay_ours, reviewed
from benchmarks.reviews import reviews_of
from tests.builders import panel_of
from tests.pipeline.supply.orders.known_demand import Known, ordered, rule_of, terms_of

SHAPES = np.repeat([0.5, 4.0, 50.0], 40)  # from lumpy to steady
GROUPS = np.split(np.arange(len(SHAPES)), 3)


def gamma_sales(periods):
    return np.random.default_rng(0).gamma(SHAPES[:, None], 1 / SHAPES[:, None], (len(SHAPES), periods))


def outcomes(setup, groups=GROUPS, **terms):
    """Of each group, where the rule knows the distribution."""
    sales, orders = gamma_sales(setup.reviews * setup.review), {}
    terms, opening = terms_of(len(SHAPES), {setup.lead_time: 1}, setup.review, **terms), np.full(len(SHAPES), 3.0)

    def policy(review, on_hand, due):
        orders[review] = ordered(Known(SHAPES), 1, terms, on_hand, due)
        return orders[review]

    replay(sales, opening, policy, setup)
    return [replay(sales[rows], opening[rows], lambda at, *_, rows=rows: orders[at][rows], setup) for rows in groups]


@pytest.mark.parametrize(("lead_time", "review"), [(1, 1), (4, 1), (3, 2)])
@pytest.mark.parametrize("asked", [0.8, 0.95])
@pytest.mark.parametrize("measure", ["no_stock_out", "fill_rate"])
def test_each_kind_of_seller_gets_what_was_asked(measure, asked, lead_time, review):
    for outcome in outcomes(Setup(lead_time, review, 150, 0), level=asked, measure=measure):
        assert 1 - getattr(outcome, measure) == pytest.approx(1 - asked, rel=0.25)


def test_an_overall_fill_rate_takes_less_stock_than_one_for_each():
    [overall], [each] = (
        outcomes(Setup(2, 1, 150, 0), [slice(None)], measure=measure) for measure in ("overall_fill_rate", "fill_rate")
    )
    assert overall.fill_rate == pytest.approx(0.95, abs=0.01) and overall.stock < each.stock


def test_an_erratic_supplier_does_not_lower_the_service():
    sales, random = gamma_sales(200), np.random.default_rng(1)
    terms, rows = terms_of(len(SHAPES), {1: 0.7, 2: 0.3}, review=2), np.arange(len(SHAPES))
    stock, arriving, is_short = np.full(len(SHAPES), 5.0), np.zeros((len(SHAPES), 203)), np.zeros(sales.shape, bool)
    cycle = np.zeros(arriving.shape, dtype=int)
    for period in range(200):
        if period % 2 == 0:
            arrival = period + random.choice([1, 2], len(SHAPES), p=[0.7, 0.3])
            arriving[rows, arrival] += ordered(Known(SHAPES), 1, terms, stock, arriving[:, period : period + 1])
            cycle[rows, arrival] = 1
        stock = stock + arriving[:, period] - sales[:, period]
        is_short[:, period], stock = stock < -1e-9, np.maximum(stock, 0.0)
    failed = [len(set(each[:200].cumsum()[short])) for each, short in zip(cycle, is_short, strict=True)]
    for group in GROUPS:
        assert np.mean(np.array(failed)[group]) / 100 == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("terms", [{"level": 0.95}, {"level": 0.95, "measure": "fill_rate"}, {"shortage": 9}])
def test_the_projection_keeps_the_safety_stock_at_which_the_rule_comes_to_rest(terms):
    terms, known = terms_of(len(SHAPES), {2: 1}, **terms), Known(SHAPES)
    stock, due = np.zeros(len(SHAPES)), np.zeros((len(SHAPES), 2))
    for _ in range(40):
        order = ordered(known, 1, terms, stock, due)
        stock, due = np.maximum(stock + due[:, 0] - 1, 0.0), np.column_stack([due[:, 1], order])
    safety, _ = rule_of(known, 1, terms, due).steady_safety_stock()
    assert (np.abs(np.maximum(safety, 0.0) - stock) < 0.3 * np.sqrt(3 / SHAPES)).all()


@cache
def drifting_sales():
    """Their level wanders, so the errors have to be learnt, and they last."""
    random, setup = np.random.default_rng(0), Setup(2, 1, 24, 0)
    levels = np.geomspace(20, 500, 150)[:, None] * np.exp(random.normal(0, 0.04, (150, 84)).cumsum(axis=1))
    panel, cuts, demand = reviewed(panel_of(random.poisson(levels * random.gamma(8, 1 / 8, levels.shape))), setup)
    return demand, reviews_of(panel, cuts, models=["single_smoothing"], methods=["A"]), setup


@pytest.mark.parametrize("measure", ["no_stock_out", "fill_rate", "overall_fill_rate"])
def test_from_sales_alone_95_percent_gives_93_to_97_with_less_stock_than_if_demand_waited(measure):
    lost, waits = (replay_ours(*drifting_sales(), measure=measure, unmet=each) for each in ("lost", "waits"))
    assert 0.93 < (lost.no_stock_out if measure == "no_stock_out" else lost.fill_rate) < 0.97
    assert lost.stock < waits.stock


def test_one_accident_among_the_errors_does_not_buy_years_of_stock():
    class WithAccident(Known):
        def over(self, *arguments, **keywords):
            demand = super().over(*arguments, **keywords)
            demand.values[:, :, -1] *= 100
            return demand

    terms, nothing = terms_of(3, {2: 1}, measure="fill_rate"), np.zeros((3, 2))
    usual, odd = (ordered(kind(SHAPES[::40]), 10, terms, nothing[:, 0], nothing) for kind in (Known, WithAccident))
    assert odd == pytest.approx(usual, rel=0.1)
