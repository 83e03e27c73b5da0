from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks.seasons_experiments import METHODS, estimates
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.seasons.cells import cells_of
from shelfcast.pipeline.seasons.cycles import cycles_of
from shelfcast.pipeline.seasons.indices import isi, normalised, wgsi
from shelfcast.pipeline.seasons.rules import least_noise
from tests.pipeline.seasons import twins
from tests.pipeline.seasons.generated import wave


def monthly_cells(sales, start=0):
    sales = np.atleast_2d(sales).astype(float)
    (cycle,) = cycles_of(Calendar("month", date(2020, 1, 1), sales.shape[1]), 0)
    return cells_of(sales, np.zeros(len(sales), dtype=np.int64) + start, cycle)


@pytest.mark.parametrize("model", METHODS)
@pytest.mark.parametrize(("series", "years", "seasons"), [(2, 2, 4), (5, 3, 12), (17, 6, 4)])
def test_indices_noise_and_rule_equal_the_papers_formulas(model, series, years, seasons):
    rng = np.random.default_rng(series)
    noise = rng.normal(size=(series, years, seasons)) + rng.normal(size=(years, seasons))
    sales = rng.uniform(50, 500, (series, 1, 1)) * wave(seasons, seasons) + rng.lognormal(1, 1, (series, 1, 1)) * noise
    indices, noise = estimates(model, sales)
    pooled = ([each] * series for each in twins.indices(sales, model).values())
    expected_noise = np.array(list(twins.noises(*twins.estimated_parameters(sales), model).values()))
    np.testing.assert_allclose(indices, [[twins.isi(each, model) for each in sales], *pooled], atol=1e-10)
    np.testing.assert_allclose(noise, expected_noise)
    assert least_noise(noise).tolist() == expected_noise.argmin(axis=0).tolist()


def test_the_rule_prefers_own_indices_in_a_tie_and_may_find_none():
    assert least_noise(np.array([[1 + 1e-12, 2, np.inf], [1, 1, np.inf]])).tolist() == [0, 1, -1]


def test_the_trend_is_the_centred_moving_average():
    sales = np.random.default_rng(0).uniform(50, 150, 36)
    np.testing.assert_allclose(monthly_cells(sales).trend.ravel()[6:-6], twins.centred_trend(sales, 12))


@pytest.mark.parametrize("months", [24, 31, 60])
def test_a_straight_trend_is_removed_to_both_ends(months):
    own = isi(monthly_cells(100 + 3 * np.arange(months) + 40 * (wave(months) - 1)), "additive")
    np.testing.assert_allclose(own.indices[0], 40 * (wave(12) - 1), atol=1e-9)
    assert own.noise[0] == pytest.approx(0, abs=1e-12)


def test_mixed_indices_survive_sales_that_double():
    own = isi(monthly_cells(np.linspace(100, 200, 36) * wave(36)), "mixed")
    np.testing.assert_allclose(own.indices[0], wave(12), atol=0.02)


def test_a_launch_is_no_step_in_the_groups_total():
    sales = np.array([10 * wave(48), 500 * wave(48) * (np.arange(48) >= 17)])
    pooled = wgsi(monthly_cells(sales, start=np.array([0, 17])), np.array([0, 0]))
    np.testing.assert_allclose(pooled.indices[0], wave(12))


def test_a_season_never_seen_takes_the_mean_of_its_neighbours():
    np.testing.assert_allclose(normalised(np.array([[3.0, 2, 1, np.nan]]), "mixed"), [[1.5, 1, 0.5, 1]])


@pytest.mark.parametrize("weekday", range(7))
def test_a_week_is_the_iso_week_that_holds_most_of_it(weekday):
    first = date(2019, 12, 2) + timedelta(weekday)
    (cycle,) = cycles_of(Calendar("week", first, 370), 13)
    assert (cycle.season + 1).tolist() == [(first + timedelta(7 * week + 3)).isocalendar().week for week in range(383)]
    assert (cycle.season == 52).sum() == 2  # 2020 and 2026


def test_days_have_a_week_and_a_year():
    days = [date(2020, 12, 17) + timedelta(each) for each in range(40)]
    week, year = cycles_of(Calendar("day", days[0], 30), 10)
    assert week.season.tolist() == [day.weekday() for day in days]
    assert (year.season + 1).tolist() == [day.isocalendar().week for day in days]


def test_months_and_quarters_follow_the_calendar_and_years_have_no_season():
    assert cycles_of(Calendar("month", date(2020, 11, 1), 3), 1)[0].season.tolist() == [10, 11, 0, 1]
    assert cycles_of(Calendar("quarter", date(2020, 7, 1), 3), 1)[0].season.tolist() == [2, 3, 0, 1]
    assert cycles_of(Calendar("year", date(2020, 1, 1), 9), 1) == ()
