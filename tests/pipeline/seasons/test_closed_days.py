"""Shops that close around Christmas get nothing on those days, and their usual sales on the others."""

from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks.situation_kinds import CLOSURES
from shelfcast.pipeline.core.calendar import Calendar, weekday_of
from shelfcast.pipeline.seasons.closed_days import closed_days
from tests.builders import history_of, study_of

STEPS = 28
SHOPS = {
    # Each item's sales a day, the open weekdays, the years of history and the first day ahead.
    "one large seller, closed at weekends": ([150], 5, 3.6, date(2025, 12, 15)),
    "one small seller": ([4], 7, 3.1, date(2026, 12, 18)),
    "many slow sellers, closed on Sundays": ([0.5] * 20, 6, 2.1, date(2024, 12, 20)),
}


def calendar_until(ahead, years):
    return Calendar("day", ahead - timedelta(round(365 * years)), round(365 * years))


def sold(mean):
    random = np.random.default_rng(0)
    return random.poisson(mean * random.lognormal(0, 0.1, mean.shape))[:, :-STEPS]


def assert_closure_is_forecast(closure, sizes, weekdays, years, ahead):
    calendar = calendar_until(ahead, years)
    days = calendar.dates(STEPS)
    is_open = (weekday_of(days) < weekdays) & ~CLOSURES[closure](days)
    study = study_of(sold(np.outer(sizes, is_open)), grain="day", first=calendar.first)
    share = study["recommended"].forecast[-1, -1, :STEPS] / sum(sizes)
    assert share[CLOSURES[closure](days[-STEPS:])].max() < 0.05
    np.testing.assert_allclose(share[is_open[-STEPS:]], 1, atol=0.15 + 0.5 / sum(sizes) ** 0.5)


@pytest.mark.parametrize("shop", SHOPS)
@pytest.mark.parametrize("closure", CLOSURES)
def test_closed_days_get_nothing_and_their_neighbours_all(closure, shop):
    assert_closure_is_forecast(closure, *SHOPS[shop])


@pytest.mark.parametrize("ahead", [date(2025, 12, 29), date(2026, 1, 5)])
def test_a_closure_that_has_begun_is_no_fall_in_sales(ahead):
    assert_closure_is_forecast("22 December to 6 January", [150, 40], 5, 2.3, ahead)


def test_one_location_may_close_while_another_is_open():
    calendar = calendar_until(date(2025, 12, 15), 2.5)
    closed = CLOSURES["24 to 26 December"](calendar.dates(STEPS))
    keys = {"items": ["X", "X"], "locations": ["A", "B"], "grain": "day", "first": calendar.first}
    found = closed_days(history_of(sold(30.0 * np.array([~closed, closed | ~closed])), STEPS, **keys))
    np.testing.assert_array_equal(found[0], closed)
    assert not found[1:].any()


def test_empty_days_of_slow_sellers_and_one_stock_out_are_no_closure():
    calendar = calendar_until(date(2025, 12, 15), 2.2)
    mean = np.outer([*np.geomspace(0.05, 3, 60), 50], np.ones(calendar.length + STEPS))
    mean[-1, calendar.index_of(date(2024, 12, 20)) :][:10] = 0
    assert not closed_days(history_of(sold(mean), STEPS, grain="day", first=calendar.first)).any()
