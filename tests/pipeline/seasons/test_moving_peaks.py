from datetime import date, timedelta

import numpy as np
import pytest

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.seasons.cycles import cycles_of
from shelfcast.pipeline.seasons.moving_peaks import aligned_cycles
from tests.builders import history_of
from tests.pipeline.forecast.blend.shop import published


def black_friday(year):
    return next(day for day in (date(year, 11, each) for each in range(23, 30)) if day.weekday() == 4)


def valentine(year):
    return date(year, 2, 14)


def with_peaks(first, periods, peak):
    weeks = Calendar("week", first, periods).dates().tolist()
    expected = np.array([300.0 if 0 <= (peak((week + timedelta(6)).year) - week).days < 7 else 100.0 for week in weeks])
    return expected, expected * np.random.default_rng(0).lognormal(0, 0.1, (6, periods))


@pytest.mark.parametrize(
    ("peak", "first", "periods"),
    [
        (black_friday, date(2018, 6, 4), 125),  # in ISO weeks 47 and 48, then 48
        (black_friday, date(2019, 6, 3), 177),  # 48, 48 and 47, then 47
        (black_friday, date(2018, 6, 3), 125),  # weeks from Sunday
        (valentine, date(2020, 8, 3), 127),  # 6 and 7, then 7
    ],
)
def test_a_peak_that_moved_by_a_week_is_forecast_whole(peak, first, periods):
    expected, sales = with_peaks(first, periods + 13, peak)
    assert expected[periods:].max() == 300
    forecast = published(sales[:, :periods], grain="week", first=first).mean(axis=0)
    np.testing.assert_allclose(forecast, expected[periods:], rtol=0.15)


def test_the_numbering_is_in_order_and_does_not_depend_on_the_horizon():
    first = date(2018, 6, 4)
    sales = with_peaks(first, 125, black_friday)[1]
    (near,), (far,) = (aligned_cycles(history_of(sales, steps, grain="week", first=first)) for steps in (1, 300))
    assert far.season[:126].tolist() == near.season.tolist()
    assert (np.diff(far.turn * far.seasons + far.season) >= 0).all()


def test_chance_promotions_seldom_move_a_week():
    random, moved = np.random.default_rng(0), 0
    for _ in range(100):
        sales = random.lognormal(5, 0.1, (1, 130)) * np.where(random.random(130) < 0.15, 2.5, 1)
        history = history_of(sales, grain="week", first=date(2018, 6, 4))
        moved += (aligned_cycles(history)[0].season != cycles_of(history.calendar, history.steps)[0].season).any()
    assert moved <= 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("level", [0.0, 7.0, -3.0])
def test_flat_sales_keep_iso_weeks(level):
    history = history_of(np.full((2, 110), level), grain="week", first=date(2018, 6, 4))
    assert aligned_cycles(history)[0].season.tolist() == cycles_of(history.calendar, history.steps)[0].season.tolist()
