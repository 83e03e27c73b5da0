from datetime import date

import numpy as np
import polars as pl
import pytest

import shelfcast
from benchmarks.seasons_on_real_sales import last_years, table
from shelfcast.pipeline.core.calendar import Calendar
from tests.builders import panel_of
from tests.pipeline.seasons.generated import GROUP_METHODS, noisy, swing_of, wave

ITEMS = ["new", "opposing", "quiet", *(f"noisy {each}" for each in range(19))]


def forecast_of(sales, grain="month", **keys):
    dates = Calendar(grain, date(2018, 1, 1), sales.shape[1]).dates()
    columns = {name: np.repeat(values, len(dates)) for name, values in keys.items()}
    frame = pl.DataFrame({"date": np.tile(dates, len(sales)), **columns, "quantity": sales.ravel()})
    return shelfcast.forecast(frame.drop_nans())


def published(results, item):
    return results["forecast"].filter(level="item", item=item).sort("step")["forecast"].to_numpy()


def chosen(results):
    return results["seasonal_indices"].filter(chosen=True, level="item")


@pytest.fixture(scope="module", params=[24, 31, 45, 60])
def line(request):
    """The results for a growing line, and the season of the year ahead."""
    months = request.param
    season, growth = wave(months + 12), np.linspace(100, 130, months)
    expected = growth * np.array([season, 2 - season, *[season] * 20])[:, :months]
    sales = noisy(expected, np.array([[0.1], [0.1], [0.01]] + [[0.25]] * 19), seed=months)
    sales[0, :-3] = np.nan
    return forecast_of(sales, line=["garden"] * len(ITEMS), item=ITEMS), season[months:]


def test_each_item_takes_the_indices_that_suit_it(line):
    methods = dict(chosen(line[0]).select("item", "method").rows())
    assert methods["quiet"] == methods["opposing"] == "ISI"
    assert methods["new"] in GROUP_METHODS
    assert sum(methods[item] in GROUP_METHODS for item in ITEMS[3:]) >= 17


def test_a_new_item_is_forecast_with_its_lines_season(line):
    results, season = line
    assert swing_of(published(results, "new"), season) == pytest.approx(0.9, abs=0.2)
    assert published(results, "new").mean() == pytest.approx(130, rel=0.2)


def test_an_opposing_item_is_forecast_with_its_own_season(line):
    results, season = line
    assert swing_of(published(results, "opposing"), season) == pytest.approx(-1, abs=0.25)


def test_the_table_shows_why_a_set_is_chosen(line):
    sets = line[0]["seasonal_indices"].filter(level="item", season=1)
    assert sorted(sets.filter("chosen")["item"]) == sorted(ITEMS)
    assert sets.filter(item="quiet").select("model", "method").sort("model", "method").rows() == [
        *(("additive", method) for method in ("GSI", "ISI")),
        *(("mixed", method) for method in ("DGSI", "ISI", "WGSI", "shrunk")),
    ]
    compared = pl.coalesce("threshold", "noise")
    eligible = sets.filter("eligible").with_columns(least=compared == compared.min().over("item", "model"))
    assert eligible.filter("chosen")["least"].all()


def test_accuracy_shows_what_grouping_gains(line):
    scores = line[0]["accuracy"].filter(pl.col("item").str.starts_with("noisy"), family="seasonal")
    rmse = dict(scores.group_by("method").agg(pl.col("rmse").mean()).rows())
    grouped = max(rmse["season_dgsi"], rmse["season_wgsi"])
    if line[0].origin == date(2019, 12, 1):
        assert rmse["season_isi"] is None  # no past origin had two years
    else:
        assert grouped < rmse["season_isi"]
    compared = scores.filter(pl.col("method").is_in(["season_dgsi", "season_wgsi", "season_rule", "season_shrunk"]))
    assert compared["errors"].min() == compared["errors"].max() > 0


def test_a_new_item_at_locations_follows_its_named_group_and_not_its_line():
    summer = np.repeat([True, False, False, False, True, True, True, False], 2)
    sales = noisy(100 * np.where(summer[:, None], wave(36), 2 - wave(36)), 0.1)
    sales[:2, :-3] = np.nan
    keys = {"line": np.repeat(["A", "B"], 8), "item": np.repeat(list("abcdefgh"), 2), "location": ["x", "y"] * 8}
    results = forecast_of(sales, **keys, seasonal_group=np.where(summer, "summer", "winter"))
    assert set(results["seasonal_indices"].filter(item="a", chosen=True)["seasonal_group"]) == {"summer"}
    assert swing_of(published(results, "a"), wave(12)) == pytest.approx(1, abs=0.15)


def test_39_weeks_give_no_season():
    results = forecast_of(noisy([100 * wave(39, 52)] * 4, 0.1), "week", line=["A"] * 4, item=list("abcd"))
    assert chosen(results).select("method", "seasonal_index").unique().rows() == [("none", 1.0)]
    assert set(results["seasonal_indices"]["seasonal_index"]) == {1.0}


def test_the_benchmark_finds_that_grouping_gains_most_on_a_short_history():
    panel = panel_of(noisy([100 * wave(96)] * 30, 0.2))
    assert last_years(panel, 2).calendar == Calendar("month", date(2026, 1, 1), 24)
    rows = (list(table({"generated": panel}, years))[-1].replace("*", "").split(" | ") for years in (None, 2))
    (flat, own, group), (_, short_own, short_group) = (map(float, row[1:4]) for row in rows)
    assert flat > own > group
    assert short_own - short_group > own - group
