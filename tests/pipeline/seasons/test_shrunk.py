import numpy as np
import pytest

from shelfcast.pipeline.seasons.pattern import pattern_of
from tests.builders import history_of
from tests.pipeline.seasons.generated import noisy, seasons_of, swing_of, wave


def shrunk(sales, **keys):
    return pattern_of(history_of(sales, **keys)).indices["year"][: len(sales)]


def test_shrunk_indices_beat_own_and_group_ones_where_shapes_differ_a_little():
    true = wave(12) + np.random.default_rng(1).normal(0, 0.1, (200, 12))
    true /= true.mean(axis=1, keepdims=True)
    sales = noisy(100 * np.tile(true, 3), 0.2)
    own, mean, total = (((each.indices[:200] - true) ** 2).mean() for each in seasons_of(sales).sets[:3])
    assert ((shrunk(sales) - true) ** 2).mean() < 0.9 * min(own, mean, total)


def test_the_noisier_a_series_the_nearer_it_moves_to_its_line():
    expected = np.array([2 - wave(36, swing=0.2)] * 200 + [100 * wave(36, swing=0.2)] * 10)
    indices = shrunk(noisy(100 * expected, np.repeat([0.02, 0.5, 0.05], [100, 100, 10])[:, None]))
    assert swing_of(indices[:100].mean(axis=0), wave(12, swing=0.2)) == pytest.approx(-1, abs=0.1)
    assert swing_of(indices[100:200].mean(axis=0), wave(12, swing=0.2)) > 0


def test_a_young_item_takes_its_lines_indices_and_a_young_line_the_totals():
    sales = noisy([300 * wave(36)] * 3 + [50 * (2 - wave(36))] * 3 + [np.ones(36)] * 2, 0.05)
    sales[6:, :-3] = np.nan
    in_line, alone = shrunk(sales, lines=list("AAABBBBC"))[6:]
    assert swing_of(in_line, wave(12)) == pytest.approx(-1, abs=0.1)
    assert swing_of(alone, wave(12)) == pytest.approx(250 / 350, abs=0.1)


def test_noise_alone_leaves_little_season():
    sales = noisy(np.full((50, 36), 100), 0.3)
    assert shrunk(sales).var() < 0.2 * seasons_of(sales).sets[0].indices[:50].var()


def test_indices_average_one_and_are_never_negative():
    sales = np.random.default_rng(0).normal([[100], [1], [-20], [0]], [[30], [10], [5], [0]], (4, 40))
    indices = shrunk(sales)
    assert indices.mean(axis=1) == pytest.approx(1)
    assert indices.min() >= 0
