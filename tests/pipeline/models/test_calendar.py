from datetime import date, timedelta

import numpy as np
import pytest
from dateutil.easter import easter

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.seasons.days import locally_expected
from shelfcast.pipeline.seasons.pattern import pattern_of
from tests.builders import history_of
from tests.pipeline.forecast.blend.shop import published

FIRST = date(2018, 1, 1)


def noisy(expected, items=6):
    return expected * np.random.default_rng(0).lognormal(0, 0.02, (items, len(expected)))


def test_the_local_level_matches_its_twin():
    sales, season = np.random.default_rng(0).uniform(1, 2, (2, 1, 20))
    near = [slice(max(period - 2, 0), period + 3) for period in range(20)]
    expected = [sales[0, each].sum() / season[0, each].sum() for each in near] * season
    np.testing.assert_allclose(locally_expected(sales, season, 2), expected)


def test_working_days_are_learnt():
    edges = Calendar("month", FIRST, 85).dates()
    working = 10.0 * np.busday_count(edges[:-1], edges[1:])
    np.testing.assert_allclose(published(noisy(working[:72]), first=FIRST).mean(axis=0), working[72:], rtol=0.02)


def test_easter_moves_with_its_date():
    weeks = Calendar("week", FIRST, 229).dates().tolist()
    expected = np.array([150.0 if week + timedelta(6) == easter(week.year) else 100.0 for week in weeks])
    assert expected[216:].max() == 150
    forecast = published(noisy(expected[:216]), grain="week", first=FIRST).mean(axis=0)
    np.testing.assert_allclose(forecast, expected[216:], rtol=0.1)


def test_a_day_that_is_closed_every_year_is_forecast_as_closed():
    days = Calendar("day", FIRST, 1100).dates().tolist()
    expected = np.array([0.0 if (day.month, day.day) == (12, 25) else 100.0 for day in days])
    forecast = published(noisy(expected[:1072]), grain="day", first=FIRST).mean(axis=0)
    np.testing.assert_allclose(forecast, expected[1072:], atol=10)


@pytest.mark.parametrize(("grain", "periods"), [("day", 800), ("week", 160), ("month", 60)])
def test_noise_gets_next_to_no_calendar_effects(grain, periods):
    sales = np.random.default_rng(0).normal(100, 10, (6, periods))
    assert np.abs(pattern_of(history_of(sales, grain=grain)).effects - 1).mean() < 0.01
