from datetime import date

import numpy as np
import pytest

from shelfcast.pipeline.seasons.pattern import pattern_of
from tests.builders import history_of

MONDAY = date(2020, 1, 6)


@pytest.mark.filterwarnings("error")
def test_weekly_sales_that_end_in_returns_keep_a_season():
    sales = np.random.default_rng(0).poisson(30.0, (4, 80)).astype(float)
    sales[0, 50:72], sales[0, 72:] = np.resize([1, -3], 22), 0
    pattern = pattern_of(history_of(sales, grain="week", first=MONDAY))
    assert pattern.reading.changes.path[0, 79] == 0
    assert np.isfinite(pattern.ordinary.sales).all()
    assert pattern.steady[1:4] == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(("rising", "is_season"), [(slice(10), False), (slice(None), True)])
def test_a_peak_seen_once_in_all_shops_of_one_item_needs_another_witness(rising, is_season):
    sales = np.random.default_rng(0).poisson(100.0, (30, 90)).astype(float)
    sales[:, 45] *= 0.9
    sales[rising, 45] *= 8
    names = np.repeat(list("abc"), 10).tolist()
    keys = {"lines": names, "items": names, "locations": list("0123456789") * 3}
    a_year_later = pattern_of(history_of(sales, 13, grain="week", first=MONDAY, **keys)).steady[:10, 45 + 53]
    assert a_year_later.mean() == pytest.approx(7 if is_season else 1, rel=0.2)


def test_chance_weeks_of_two_years_leave_a_smooth_season():
    """Each week has a shock that all series share, and none comes back."""
    random, ripples = np.random.default_rng(0), []
    for _ in range(10):
        sales = 100 * random.lognormal(0, 0.2, 110) * random.lognormal(0, 0.05, (4, 110))
        ripples.append(np.diff(pattern_of(history_of(sales, grain="week", first=MONDAY)).indices["year"][0]).std())
    assert np.median(ripples) < 0.05
