"""The 21 proportion methods: against their twins, and on awkward sales."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from shelfcast.pipeline.core.tree import Level, build_tree
from shelfcast.pipeline.studies.top_down.proportions import METHODS, future_shares, past_shares, shares
from shelfcast.pipeline.studies.top_down.share_history import share_history
from tests.builders import panel_of
from tests.pipeline.studies.top_down import twins

NAMES = tuple(METHODS)
every_method = pytest.mark.parametrize("method", NAMES)
any_sales = arrays(
    float,
    array_shapes(min_dims=2, max_dims=2, max_side=20),
    elements=st.sampled_from([0, 0, 0, np.nan, 1, 2, 7, -1, -7, 0.01, 0.1, 0.2, -0.3, 3e9]),
)
seeded = settings(derandomize=True, deadline=None, max_examples=120, database=None)


def moving_sales(count=5, periods=60, seed=0):
    rng = np.random.default_rng(seed)
    drift = np.cumsum(rng.normal(0, 0.08, (count, periods)), axis=1) * np.linspace(0, 1, count)[:, None]
    return 100 * np.exp(drift + rng.normal(0, 0.25, (count, periods)))


def both(sales, method, steps=3, **keys):
    return next(future_shares(share_history(build_tree(panel_of(sales, **keys))), steps, [method]))


def test_the_methods_are_the_papers():
    assert " ".join(NAMES) == "A B1 B2 B3 B4 C2 C3 C4 D2 D3 D4 E F G2 G3 H2 H3 I1 I2 I3 I4"


@every_method
@pytest.mark.parametrize(("grain", "length", "periods"), [("month", 12, 60), ("week", 52, 110), ("quarter", 4, 17)])
def test_matches_its_twin(method, grain, length, periods):
    sales = moving_sales(periods=periods)
    expected = np.array([twins.raw_shares(method, each, sales.sum(axis=0), 14, length)[-14:] for each in sales])
    raw, rescaled = both(sales, method, 14, grain=grain)
    np.testing.assert_allclose(raw, expected, rtol=1e-6)
    np.testing.assert_allclose(rescaled, expected / expected.sum(axis=0), rtol=1e-6)


@every_method
def test_matches_its_twin_within_the_history(method):
    sales = moving_sales()
    [found] = past_shares(share_history(build_tree(panel_of(sales))), [method])
    np.testing.assert_allclose(found, twins.rescaled_shares(method, sales, 0), rtol=1e-6)


@every_method
def test_a_young_series_counts_from_its_launch(method):
    sales = moving_sales()
    sales[0, :40] = np.nan
    expected = twins.raw_shares(method, sales[0, 40:], sales[:, 40:].sum(axis=0), 3)[-3:]
    np.testing.assert_allclose(both(sales, method)[0][0], expected, rtol=1e-6)


@every_method
@pytest.mark.parametrize("age", [1, 3, 6])
def test_a_new_series_keeps_its_volume(method, age):
    sales = np.full((2, 30), 30.0)
    sales[0] = np.where(np.arange(30) >= 30 - age, 10, np.nan)
    raw, rescaled = both(sales, method)
    np.testing.assert_allclose(raw[0], 0.25)
    assert (rescaled[0] > 0.19).all()


def test_negative_correlations_are_dropped_as_in_the_papers_table_3():
    seesaw = 50 + 20 * (-1.0) ** np.arange(40) + np.random.default_rng(0).normal(0, 2, 40)
    sales = [seesaw, 100 - seesaw]
    np.testing.assert_allclose(both(sales, "D2")[0], both(sales, "B2")[0])
    np.testing.assert_allclose(both(sales, "D3")[0], both(sales, "B2")[0])


@pytest.mark.parametrize("total", [0, -5])
def test_a_period_without_line_sales_has_no_share(total):
    sales = [[1, 3, 0], [3, 1, total]]
    assert both(sales, "A", 1)[1].ravel().tolist() == [0.5, 0.5]
    assert both(sales, "B1", 1)[1].ravel().tolist() == [0.75, 0.25]


def test_a_negative_raw_share_is_kept_but_not_used():
    raw, rescaled = both([[4, 4, -2], [4, 4, 6], [4, 4, 6]], "B1", 1)
    np.testing.assert_allclose([raw.ravel(), rescaled.ravel()], [[-0.2, 0.6, 0.6], [0, 0.5, 0.5]])


def test_where_every_share_is_zero_the_selling_series_share_equally():
    assert both([[1, -3], [2, -4], [0, 0]], "F", 1)[1].ravel().tolist() == [0.5, 0.5, 0]
    assert both(np.zeros((4, 9)), "F", 1)[1].ravel().tolist() == [0.25] * 4


@every_method
@pytest.mark.parametrize("parts", [[1], [0.5, 0.5], [0.1, 0.2, 0.7]])
def test_constant_shares_are_kept(method, parts):
    raw, rescaled = both(np.outer(parts, moving_sales(1)), method)
    np.testing.assert_allclose([raw, rescaled], np.broadcast_to(np.array(parts)[:, None], (2, len(parts), 3)))


@seeded
@given(any_sales, st.sampled_from([1, 5, 400]))
def test_rescaled_shares_are_finite_not_negative_and_sum_to_one(sales, steps):
    history = share_history(build_tree(panel_of(sales, lines=[f"line {row % 3}" for row in range(len(sales))])))
    for raw, rescaled in future_shares(history, steps, NAMES):
        assert np.isfinite(raw).all()
        assert ((rescaled >= 0) & (rescaled <= 1)).all()
        for line in np.unique(history.line):
            np.testing.assert_allclose(rescaled[history.line == line].sum(axis=0), 1)


@pytest.mark.parametrize("seed", range(10))
def test_scale_and_row_order_change_no_share(seed):
    rng = np.random.default_rng(seed)
    sales = rng.poisson(rng.lognormal(0, 2, (8, 1)), (8, 30)) - rng.poisson(0.1, (8, 30))
    order, plain = rng.permutation(8), shares(build_tree(panel_of(sales)), 6, NAMES)[:8]
    np.testing.assert_allclose(shares(build_tree(panel_of(sales * 0.37)), 6, NAMES)[:8], plain, atol=1e-5)
    np.testing.assert_allclose(shares(build_tree(panel_of(sales[order])), 6, NAMES)[:8], plain[order], atol=1e-5)


def test_with_locations_the_series_share_the_line_and_items_add_up():
    tree = build_tree(panel_of([[1, 1], [2, 2], [5, 5]], items=["a", "a", "b"], locations=["x", "y", "x"]))
    found = shares(tree, 1, ["F"]).ravel()
    assert found[tree.level == Level.ITEM_LOCATION].tolist() == [0.125, 0.25, 0.625]
    assert found[tree.level == Level.ITEM].tolist() == [0.375, 0.625]


def test_one_line_of_20000_items():
    sales = np.random.default_rng(0).poisson(3, (20_000, 14))
    np.testing.assert_allclose(shares(build_tree(panel_of(sales)), 2, NAMES)[:20_000].sum(axis=0), 1)
