"""On generated sales, the known effects are recovered, and nothing else is."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from dateutil.easter import easter
from polars.testing import assert_frame_equal

from shelfcast.pipeline.core.questions import Caution
from tests.builders import panel_of
from tests.pipeline.drivers.shop import MONDAY, Shop, ahead, cells, study


def effect_of(made, driver):
    return made.frame("driver_effects").filter(driver=driver)["effect"].to_numpy()


@pytest.fixture(scope="module")
def planned():
    """The first item has never been promoted, and is in the second week ahead. The sixth is cut by 20% in the third."""
    shop = Shop(elasticity=-2)
    shop.promo[0, 105], shop.price[5, 106] = 1, 3.2
    return shop, shop.study()


def test_the_effects_are_recovered(planned):
    _, made = planned
    np.testing.assert_allclose(effect_of(made, "promo"), 1.0, atol=0.12)
    np.testing.assert_allclose(effect_of(made, "after promo"), -0.2, atol=0.04)
    np.testing.assert_allclose(effect_of(made, "price"), 0.9**-2 - 1, atol=0.03)
    np.testing.assert_allclose(effect_of(made, "cannibalisation by line"), 1.1**-0.4 - 1, atol=0.012)


def test_the_forecast_has_the_lift_the_dip_and_what_neighbours_lose(planned):
    shop, made = planned
    expected = shop.expected()[:, 104:110]
    np.testing.assert_allclose(ahead(made), expected, rtol=0.08)
    np.testing.assert_allclose(ahead(made)[:4].sum(axis=0), expected[:4].sum(axis=0), rtol=0.03)


def test_an_item_that_was_never_promoted_borrows_its_effect(planned):
    effects = planned[1].frame("driver_effects").filter(driver="promo")
    assert effects["own_share"][0] == 0 < effects["own_share"][1:].min()
    assert effects["standard_error"][0] > effects["standard_error"][1:].max()


def test_the_parts_add_up_to_the_forecast(planned):
    shop, made = planned
    parts = made.frame("forecast_parts").pivot("part", index=["item", "step"], values="quantity").sort("item", "step")
    assert parts.columns[2:] == ["baseline", "price", "promo", "cannibalisation"]
    np.testing.assert_allclose(parts[:, 2:].sum_horizontal(), ahead(made).ravel())
    np.testing.assert_allclose(parts["baseline"], np.repeat(shop.level, 6), rtol=0.08)
    assert np.sign(parts["promo"][:4]).to_list() == [0, 1, -1, 0]


def test_the_papers_methods_do_not_see_the_drivers(planned):
    shop, made = planned
    plain = study(shop.panel)
    for name in ("base_forecasts", "top_down_forecasts", "combined_forecasts", "strategy"):
        assert_frame_equal(made.frame(name), plain.frame(name))
    assert plain.frame("driver_effects").is_empty()
    np.testing.assert_array_equal(plain.frame("forecast_parts")["quantity"], ahead(plain).ravel())


def test_useless_drivers_change_next_to_nothing():
    shop, random = Shop(lift=1, dip=1), np.random.default_rng(1)
    shop.sales *= random.lognormal(0, 0.2, 104)  # shocks that all series share must not pass for evidence
    shared = np.tile(random.random(117) < 0.2, (12, 1)) * 1.0
    made = study(shop.panel, cells(shop.panel, price=random.lognormal(1, 0.3, (12, 117)), fair=shared))
    np.testing.assert_allclose(ahead(made), ahead(study(shop.panel)), rtol=0.05)  # a quarter of the shocks


@pytest.mark.parametrize("years", [(2022,), (2021, 2022), (2019, 2020, 2021, 2022)])
def test_last_year_s_promotion_returns_only_if_it_is_planned(years):
    season = 1 + 0.3 * np.sin(np.arange(54) * np.pi / 6)
    promo = np.zeros((6, 54))
    promo[:3, [12 * (year - 2019) + 1 for year in years]] = 1
    sales = np.random.default_rng(0).poisson(400 * season * (1 + promo))[:, :48]
    panel = panel_of(sales, first=date(2019, 1, 1))
    for is_planned in (0, 1):
        promo[:3, 49] = is_planned
        made = ahead(study(panel, cells(panel, promo=promo)))
        np.testing.assert_allclose(
            made, (400 * season * (1 + promo))[:, 48:], rtol=0.16
        )  # one made every year is partly season


def test_the_season_of_the_forecast_has_no_lift_in_it():
    promo = np.zeros((4, 48))
    promo[:, [13, 37, 44]] = 1
    panel = panel_of(np.random.default_rng(0).poisson(400 * (1 + promo)))
    february = study(panel, cells(panel, promo=promo)).frame("seasonal_indices").filter(season=2, model="mixed")
    assert february.filter(method="shrunk")["seasonal_index"].max() < 1.05
    assert february.filter(method="ISI")["seasonal_index"].min() > 1.3


def test_a_flag_that_is_nearly_always_on_outlasts_the_plan():
    listed = np.random.default_rng(0).random((3, 60)) < [[0.95], [0.95], [0.2]]
    panel = panel_of(50 * listed, grain="week", first=MONDAY)
    np.testing.assert_allclose(ahead(study(panel, cells(panel, listed=listed))).mean(axis=1), [50, 50, 0], atol=6)


def test_labels_have_their_own_effects():
    random = np.random.default_rng(0)
    kind = random.choice(3, (8, 86), p=[0.8, 0.1, 0.1])
    kind[:, 79:] = [0, 1, 0, 2, 0, 3, 0]
    panel = panel_of(random.poisson(200 * np.array([1, 3, 1.3])[kind[:, :80]]), grain="week", first=MONDAY)
    made = ahead(study(panel, cells(panel, offer=np.array(["", "BOGOF", "10% off", "never seen"])[kind])))
    np.testing.assert_allclose(made[:, :4].mean(axis=0), [600, 200, 260, 200], rtol=0.04)
    assert 260 < made[:, 4].mean() < 600


def test_a_measure_without_a_plan_keeps_its_season():
    random, wave = np.random.default_rng(0), 15 + 10 * np.cos(np.arange(162) * 2 * np.pi / 52.18)
    warmth = np.tile(wave + random.normal(0, 3, 162), (6, 1))
    panel = panel_of(random.poisson(100 * np.exp(0.04 * warmth[:, :156])), grain="week", first=MONDAY)
    for periods, expected in ((162, warmth[0]), (156, wave)):
        made = ahead(study(panel, cells(panel, temperature=warmth[:, :periods]), models=["damped_trend"]))
        np.testing.assert_allclose(made.mean(axis=0), 100 * np.exp(0.04 * expected[156:]), rtol=0.08)


def test_a_wild_price_has_a_bounded_effect_and_a_note():
    shop = Shop(elasticity=-2)
    shop.price[3, 105], shop.price[7, 106] = 0.04, 400
    made = shop.study()
    assert ahead(made)[3, 1] / shop.level[3, 0] == pytest.approx(0.7**-2, rel=0.08)  # as the deepest usual cut
    assert 0.3 < ahead(made)[7, 2] / shop.level[7, 0] < 0.9
    (note,) = made.notes()
    assert "'price' is far outside its past range for 2 series" in note and isinstance(note, Caution)


@pytest.mark.parametrize(
    ("planned", "counted", "words"), [(0.8, 0.625, "held at the edge"), (50, 0.5, "Correct the plan")]
)
def test_slips_in_past_discounts_do_not_hide_their_effect_and_planned_ones_are_bounded(planned, counted, words):
    random = np.random.default_rng(0)
    discount = random.choice([0, 0.2, 0.5], (12, 110), p=[0.8, 0.1, 0.1])
    discount[[2, 7], [30, 80]], discount[:, 103:] = 0.5, 0
    panel = panel_of(random.poisson(300 * np.exp(2 * discount[:, :104])), grain="week", first=MONDAY)
    discount[[2, 7], [30, 80]], discount[0, 105] = 50, planned
    made = study(panel, cells(panel, discount=discount))
    assert ahead(made)[0, 1] == pytest.approx(300 * np.exp(2 * counted), rel=0.05)
    on_plan, on_past = made.notes()
    assert words in on_plan and "for 2 series" in on_past and "Check the past" in on_past


def test_values_that_are_usual_for_their_own_series_are_no_slips():
    spend = (np.random.default_rng(0).random((20, 66)) < 0.2) * np.append(100.0, np.ones(19))[:, None]
    panel = panel_of(100 + 50 * (spend[:, :60] > 0), grain="week", first=MONDAY)
    assert not any("slip" in note for note in study(panel, cells(panel, spend=spend)).notes())


@pytest.mark.parametrize(
    ("region", "feasts"),
    [
        ("DE", [easter(year) for year in range(2019, 2025)]),
        ("US", [easter(year) for year in range(2019, 2025)]),
        ("CN", [date(2019 + at, *day) for at, day in enumerate([(2, 5), (1, 25), (2, 12), (2, 1), (1, 22), (2, 10)])]),
    ],
)
def test_a_holiday_that_moves_is_followed(region, feasts):
    days = np.arange("2018-12-03", "2024-05-01", dtype="datetime64[D]")
    before = np.array(feasts, dtype="datetime64[D]")[:, None] - np.arange(1, 8)
    weekly = (30 + 30 * np.isin(days, before))[: len(days) // 7 * 7].reshape(-1, 7).sum(axis=1)
    cut = (feasts[-1] - date(2018, 12, 3)).days // 7 - 3
    sales = np.random.default_rng(0).poisson(weekly[:cut], (4, cut))
    made = study(panel_of(sales, grain="week", first=date(2018, 12, 3)), holidays=region)
    np.testing.assert_allclose(ahead(made).mean(axis=0), weekly[cut : cut + 6], rtol=0.15)


@pytest.mark.parametrize(
    ("region", "days"),
    [
        ("US", {"Easter Sunday": (3, 31), "Mother's Day": (5, 12), "Halloween": (10, 31), "Black Friday": (11, 29)}),
        ("FI", {"Father's Day": (11, 10), "Europe Day": None, "Black Friday": None}),
    ],
)
def test_shopping_days_count_but_flag_days_do_not(region, days):
    panel = panel_of(np.ones((1, 366)), grain="day", first=date(2024, 1, 1))
    tracks = study(panel, holidays=region)["past_drivers"].tracks
    first_days = {
        each.label: panel.calendar.date_of(int(np.nanargmax(each.grid.of())))
        for each in tracks
        if each.driver == "holidays"
    }
    assert {name: first_days.get(name) for name in days} == {
        name: day and date(2024, *day) for name, day in days.items()
    }


@pytest.mark.parametrize(
    ("region", "grain", "periods", "cause"),
    [("MZ", "month", 36, "part of the season"), ("DE", "day", 25, "longer history"), ("US", "month", 36, None)],
)
def test_holidays_that_give_no_driver_get_a_note(region, grain, periods, cause):
    notes = study(panel_of(np.ones((1, periods)), grain=grain, first=date(2021, 9, 1)), holidays=region).notes()
    assert [f"{region} give no driver" in note and cause in note for note in notes] == [True] * bool(cause)


def test_each_location_has_its_own_holidays():
    keys = {"items": ["x"] * 3, "locations": ["Austin", "Berlin", "Munich"]}
    panel = panel_of(np.ones((3, 30)), grain="day", first=date(2024, 1, 1), **keys)
    places = {"Austin": {"holidays": "us-tx"}, "Munich": {"holidays": "DE-BY"}}
    drivers = study(panel, holidays="DE", locations=places)["past_drivers"]
    days = drivers.tracks[drivers.names.index("holidays")].grid.of() > 0
    assert [(np.flatnonzero(each) + 1).tolist() for each in days] == [[1, 15, 19], [1], [1, 6]]


def test_a_price_of_revenue_over_units_does_not_foretell_the_sales():
    """It is there only where something sold, like the flag beside it."""
    random = np.random.default_rng(0)
    sales = random.poisson(0.7, (30, 100)).astype(float)
    panel = panel_of(sales, grain="week", first=MONDAY)
    with np.errstate(invalid="ignore"):
        price = np.round(sales * random.normal(3, 0.2, sales.shape), 2) / sales
    rows = cells(panel, price=price, shown=(random.random(sales.shape) < 0.5) * 1.0)
    made = study(panel, rows.filter(pl.col("price").is_not_nan()))
    assert np.abs(np.log(made["lifts"].factor)).max() < 0.1
