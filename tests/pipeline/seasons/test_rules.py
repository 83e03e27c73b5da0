import tracemalloc
from datetime import date

import numpy as np
import pytest

from shelfcast.pipeline.core.contract import Reason
from shelfcast.pipeline.models.group_seasons import MODELS
from shelfcast.pipeline.seasons.groups import groupings_of
from tests.builders import history_of, study_of, table_of
from tests.pipeline.seasons.generated import GROUP_METHODS, noisy, seasons_of, swing_of, taken, wave

FIT = {model.name: model.fit for model in MODELS}
MONDAY = date(2018, 1, 1)


def lines_of(count, size):
    return [f"line {row // size:03d}" for row in range(count * size)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("growth", [0, 0.25])
@pytest.mark.parametrize(("grain", "length", "years"), [("month", 12, 2), ("month", 12, 5), ("week", 52, 3)])
def test_the_quiet_item_keeps_its_own_and_the_noisy_ones_take_the_groups(grain, length, years, growth, seed):
    periods = length * years
    expected = np.outer(np.linspace(50, 200, 20), wave(periods, length) * (1 + growth * np.arange(periods) / length))
    methods = taken(noisy(expected, np.array([[0.01]] + [[0.3]] * 19), seed), grain=grain, first=MONDAY)
    assert methods[0] == "ISI"
    assert np.isin(methods[1:], GROUP_METHODS).sum() >= 17


@pytest.mark.parametrize("months", [24, 36, 60])
def test_a_noisy_opposing_item_keeps_its_own_and_a_flat_one_takes_none(months):
    line = [2 - wave(months), np.ones(months), *[wave(months)] * 8]
    methods = taken(noisy(100 * np.tile(line, (50, 1)), 0.25), lines=lines_of(50, 10)).reshape(50, 10)
    assert (methods[:, 0] == "ISI").mean() > 0.95
    assert (methods[:, 1] == "none").mean() > 0.8
    # The two weaken the line's season, so with more years more of the others keep their own.
    assert np.isin(methods[:, 2:], GROUP_METHODS).mean() > 0.7
    assert (methods[:, 2:] == "none").mean() < 0.05


@pytest.mark.parametrize(("grain", "periods"), [("month", 20), ("month", 36), ("quarter", 16), ("week", 160)])
@pytest.mark.parametrize("level", ["flat", "growing", "wandering"])
def test_sales_without_a_season_are_given_none(grain, periods, level):
    walk = np.random.default_rng(1).normal(0, 0.04, (1000, periods)).cumsum(axis=1)
    levels = {"flat": 0 * walk, "growing": 0 * walk + np.log(np.linspace(1, 2, periods)), "wandering": walk}
    methods = taken(noisy(100 * np.exp(levels[level]), 0.05), lines=lines_of(200, 5), grain=grain, first=MONDAY)
    assert (methods == "none").mean() > (0.85 if level == "wandering" else 0.9)


def test_sales_without_noise_keep_their_season_and_gain_none():
    rising = np.linspace(100, 200, 30)
    sales = [100 * wave(30), rising * wave(30), rising, np.full(30, 0.1), np.zeros(30)]
    assert taken(sales, lines=lines_of(5, 1)).tolist() == ["ISI", "ISI", "none", "none", "none"]


@pytest.mark.parametrize("age", [1, 3, 13, 23])
def test_a_young_item_takes_its_groups_indices_and_leaves_them_alone(age):
    sales = noisy([100 * wave(36)] * 6, 0.1)
    sales[5] = np.where(np.arange(36) < 36 - age, np.nan, 1000)
    assert taken(sales)[5] in GROUP_METHODS
    for with_it, without in zip(seasons_of(sales).sets, seasons_of(sales[:5]).sets, strict=True):
        np.testing.assert_allclose(with_it.indices[:5], without.indices[:5])


def test_a_line_of_young_items_pools_what_it_has_from_18_months():
    sales = noisy([100 * wave(18)] * 10, 0.1)
    assert np.isin(taken(sales), GROUP_METHODS).all()
    assert swing_of(seasons_of(sales).taken[0][0], wave(12)) == pytest.approx(1, abs=0.15)
    assert set(taken(sales[:, :17])) == set(taken(sales[:1])) == {"none"}
    assert set(FIT["season_isi"](history_of(sales)).reason) == {Reason.TOO_SHORT}


def test_a_slow_seller_takes_its_groups_indices_or_none():
    slow = np.random.default_rng(0).poisson(0.6 * wave(60, swing=0.9), (40, 60))
    assert np.isin(taken(slow), GROUP_METHODS).mean() > 0.9
    assert set(taken(slow, lines=lines_of(40, 1))) == {"none"}


def test_an_item_that_sells_only_in_winter_is_not_slow():
    winter = 200.0 * np.isin(np.arange(48) % 12, (0, 10, 11))
    sales = noisy([winter[:36], *[100 * wave(36)] * 5], 0.1)
    assert (taken(sales)[0], taken(sales, "model")[0]) == ("ISI", "mixed")
    np.testing.assert_allclose(FIT["season_rule"](history_of(sales, steps=12)).forecast[0], winter[36:], rtol=0.25)


def test_the_model_is_additive_where_the_swing_ignores_growth_or_returns_exceed_sales():
    growth, swing = np.linspace(50, 500, 60), wave(60) - 1
    sales = np.array([growth * wave(60), growth + 80 * swing, 10 + 80 * swing, 80 * swing - 50])
    sales += np.random.default_rng(0).normal(0, 2, sales.shape)
    assert taken(sales, "model", lines=lines_of(4, 1)).tolist() == ["mixed", "additive", "additive", "additive"]
    for model in ("mixed", "additive"):
        assert set(taken(sales[:2], "model", lines=lines_of(2, 1), settings={"seasons": {"model": model}})) == {model}


def test_a_new_location_takes_its_items_season_where_the_line_has_none():
    sales = noisy([100 * wave(36)] * 4 + [100 * (2 - wave(36))] * 3, 0.1)
    sales[0, :-3] = np.nan
    seasons = seasons_of(sales, items=list("aaaabbb"), locations=list("wxyzxyz"))
    assert swing_of(seasons.taken[0][0], wave(12)) == pytest.approx(1, abs=0.1)
    assert seasons.sets[seasons.chosen[0]].grouping.by == "item"


def test_named_groups_replace_lines_and_items():
    groups = ["sun", "sun", "sun", "snow", "sun", "sun", None, None]
    tree = history_of(
        np.ones((8, 3)), lines=list("AAAABBBB"), items=list("aabbccdd"), locations=list("xy" * 4), groups=groups
    ).tree
    by_line, by_item = groupings_of(tree)
    assert by_line.name.to_list()[:12] == [*groups[:6], "B", "B", "sun", "A", "sun", "B"]
    assert np.flatnonzero(by_line.group == by_line.group[0]).tolist() == [0, 1, 2, 4, 5]
    assert np.flatnonzero(by_line.group == by_line.group[8]).tolist() == [8, 10]
    assert np.flatnonzero(by_item.member).tolist() == [6, 7]


def test_week_53_has_its_own_index_and_does_not_shift_the_next_year():
    weeks = np.array([date.fromordinal(MONDAY.toordinal() + 7 * each).isocalendar().week for each in range(215)])
    expected = np.select([weeks == 53, weeks == 2], [20.0, 300.0], 100.0)
    history = history_of(noisy([expected[:205]] * 5, 0.03), steps=10, grain="week", first=MONDAY)
    np.testing.assert_allclose(FIT["season_rule"](history).forecast[0], expected[205:], rtol=0.1)
    assert seasons_of(history.sales[:5], grain="week", first=MONDAY).taken[0][0, 52] == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize("swing", [0, 0.5])
def test_daily_sales_get_the_year_only_where_they_show_it(swing):
    expected = 30 * wave(1128, 365.25, swing) * np.array([1, 1, 1, 1.5, 2.5, 0, 0])[np.arange(1128) % 7]
    sales, keys = np.random.default_rng(0).poisson([expected[:1100]] * 6), {"grain": "day", "first": MONDAY}
    assert set(taken(sales, cycle=1, **keys) != "none") == {swing > 0}
    forecast = FIT["season_rule"](history_of(sales, steps=28, **keys)).forecast[:6].mean(axis=0)
    np.testing.assert_allclose(forecast, expected[1100:], rtol=0.1)


@pytest.mark.parametrize("name", [name for name in FIT if name != "season_shrunk"])
def test_every_model_repeats_a_season_without_noise(name):
    history = history_of([100 * wave(29)] * 4, steps=12, items=list("aabb"), locations=list("xyxy"))
    np.testing.assert_allclose(FIT[name](history).forecast[:4], [100 * wave(41)[29:]] * 4)


def test_memory_is_linear_in_the_size_of_a_line():
    def peak(items):
        study = study_of(noisy([100 * wave(24)] * items, 0.2))
        tracemalloc.start()
        table = table_of(study, "seasonal_indices")
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert table.filter(chosen=True, level="item", season=1).height == items
        return most

    peak(2)  # loads the kernels
    assert peak(8000) < 4.5 * peak(2000) < 8000**2 * 2
