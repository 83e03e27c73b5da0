import numpy as np
import pytest

from shelfcast.pipeline.cleaning.medians import Medians, running_median
from shelfcast.pipeline.cleaning.reading import read
from tests.builders import history_of


def cleaned(sales, grain="month"):
    history = history_of(sales, grain=grain)
    return read(history, np.ones((3, len(sales) + history.steps))).usual[0]


def calm(periods=48):
    return np.random.default_rng(0).normal(100, 5, periods)


@pytest.mark.parametrize(("count", "reach"), [(40, 3), (5, 2), (15, 7), (30, 7), (31, 7)])
def test_the_running_median_matches_its_twin(count, reach):
    random, medians, width = np.random.default_rng(1), Medians.of(count, reach), 2 * reach + 1
    series, season = random.poisson(3, count) * 1.0, random.choice([0.5, 1, 2], count)
    running_median(series, season, medians)
    firsts = np.clip(np.arange(count) - reach, 0, count - width)
    expected = [np.median((series / season)[first : first + width]) for first in firsts] * season
    np.testing.assert_allclose(medians.usual, expected)


@pytest.mark.parametrize("value", [0, 20, 400, -300])
@pytest.mark.parametrize("period", [1, 20, 47])
def test_a_one_off_alone_is_replaced(period, value):
    sales = calm()
    sales[period] = value
    result = cleaned(sales)
    assert result[period] == pytest.approx(100, rel=0.1)
    np.testing.assert_array_equal(np.delete(result, period), np.delete(sales, period))


def test_what_recurs_is_kept():
    yearly, promoted, stopped = calm(), calm(150), calm()
    yearly[11::12] *= 4
    promoted[3::7] *= 4
    stopped[-4:] = 0
    slow = np.random.default_rng(2).poisson(0.4, 200) * 1.0
    for sales, grain in ((yearly, "month"), (promoted, "week"), (stopped, "month"), (slow, "day")):
        np.testing.assert_array_equal(cleaned(sales, grain), sales)
