import numpy as np
import pytest

from shelfcast.pipeline.backtest.digests import digests_of
from shelfcast.pipeline.backtest.layout import by_node, empty_forecasts
from shelfcast.pipeline.backtest.packing import Packed, packed
from shelfcast.pipeline.core.tree import build_tree
from tests.builders import panel_of


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_a_packed_fit_gives_back_every_value_and_keeps_a_repeated_column_once(kind):
    fit = np.random.default_rng(0).normal(size=(4, 37, 6))
    fit[1], fit[2], fit[3, :-1], fit[0, 5] = fit[1, :, :1], np.nan, 7.0, np.nan
    stored = Packed.of(packed(fit, 5, kind))
    assert stored.rows.shape == (37, 5 + 1 + 1 + 5)

    rows, methods, values = np.array([36, -1, 5, 0]), np.array([3, 0, 1, 2]), empty_forecasts(2, 4, 5, 3)
    values[:] = -1
    stored.gather(rows, methods, 2, by_node(values), 1, np.array([0, 1, 3, 4]))
    expected = np.where(rows[:, None, None] < 0, np.nan, fit[methods][:, rows, 2:5].swapaxes(0, 1).astype(kind))
    np.testing.assert_array_equal(values[1][:, [0, 1, 3, 4]], expected)
    assert (values[0] == -1).all()
    assert (values[:, :, 2] == -1).all()


def test_an_exact_fit_is_rounded_to_what_a_past_origin_keeps():
    fit = np.random.default_rng(0).normal(size=(3, 5, 6))
    fit[1] = fit[1, :, :1]
    rounded = Packed.of(packed(fit, 6, np.float64)).rounded(4)
    np.testing.assert_array_equal(rounded, packed(fit, 4, np.float32), strict=True)


def test_forecasts_are_copied_only_if_they_are_laid_out_otherwise():
    own, other = empty_forecasts(2, 3, 4, 5), np.arange(120.0).reshape(2, 3, 4, 5)
    assert np.shares_memory(by_node(own), own)
    assert not np.shares_memory(by_node(own[:, 1:]), own)
    assert by_node(other)[2, 1, 4, 3] == other[1, 2, 3, 4]


def digests(sales, cuts=(4, 6, 8), **keys):
    tree = build_tree(panel_of(sales, **keys))
    return digests_of(tree, np.arange(len(tree)), np.array(cuts))


def test_a_digest_changes_with_what_its_origin_saw_and_with_nothing_else():
    sales = np.arange(16.0).reshape(2, 8)
    usual, launch = digests(sales), [np.nan] * 6 + [1, 1]

    def is_same(others):
        return [one == other for one, other in zip(usual, others, strict=True)]

    assert is_same(digests(sales[:, [0, 1, 2, 3, 5, 4, 6, 7]])) == [True, False, False]
    assert is_same(digests(np.vstack([sales, launch]))) == [True, True, False]
    assert not any(is_same(digests(sales[::-1])))
    assert not any(is_same(digests(sales, items=["item 00000", "renamed"])))
    assert not any(is_same(digests(sales, grain="quarter")))
    assert digests(sales, cuts=(6, 7, 8))[::2] == usual[1:]
