"""Promotions that coincide with something else are forecast near their true means, with a note."""

import numpy as np
import pytest

from shelfcast.pipeline.drivers import estimate, separation
from tests.builders import panel_of
from tests.pipeline.drivers.chain import Chain
from tests.pipeline.drivers.shop import MONDAY, Shop, ahead, cells, study

WEEK, PAST = np.arange(136), 130


def promotions(rows):
    """For 24 series, of which so many differ. All have one in the third week ahead."""
    promoted = (np.random.default_rng(1).random((rows, len(WEEK))) < 0.2) | (WEEK == PAST + 2)
    return np.repeat(promoted * 1.0, 24 // rows, axis=0)


def notes_of_a_true_forecast(factor, within=0.06, **drivers):
    """The sales are a level times `factor`, with noise that all series share and noise of their own."""
    random = np.random.default_rng(0)
    expected = random.lognormal(5, 0.5, (24, 1)) * factor
    sales = random.poisson(expected * random.lognormal(0, 0.03, len(WEEK)))[:, :PAST]
    panel = panel_of(sales, lines=sorted("abc" * 8), grain="week", first=MONDAY)
    made = study(panel, cells(panel, **drivers), models=["damped_trend", "theta"])
    np.testing.assert_allclose(ahead(made).sum(axis=0), expected[:, PAST:].sum(axis=0), rtol=within)
    assert np.abs(ahead(made) / expected[:, PAST:] - 1).mean() < within
    return " ".join(made.notes())


def assert_true_totals(chain, made):
    sells = chain.open[0, chain.periods :] > 0
    np.testing.assert_allclose(
        ahead(made).sum(axis=0)[sells], chain.expected[:, chain.periods :].sum(axis=0)[sells], rtol=0.06
    )


@pytest.mark.parametrize("has_open", [True, False])
@pytest.mark.parametrize("has_rows", [True, False])
def test_a_promotion_in_every_open_shop_has_its_net_effect(has_open, has_rows):
    chain = Chain(seed=3, has_open=has_open, has_rows_while_shut=has_rows)
    made = chain.study(backtest={"origins": 1})
    assert_true_totals(chain, made)
    effects = made.frame("driver_effects")
    assert effects.filter(driver="promo")["effect"].median() == pytest.approx(np.expm1(0.35), abs=0.05)
    assert not effects.filter(effects["driver"].str.starts_with("cannibalisation"))["used"].any()
    assert "'cannibalisation by location' cannot be told from 'promo'" in made.notes()[-1]


def test_twins_share_their_effect_so_that_one_alone_gets_half():
    promo = promotions(24)
    display = promo * (WEEK < PAST)
    notes = notes_of_a_true_forecast(1.4 ** (promo + display), promo=promo, display=display)
    assert notes.startswith("'promo' cannot be told from 'display'") and notes.endswith("share one effect equally.")


def test_a_driver_and_its_opposite_are_twins():
    promo = promotions(24)
    assert "share one effect" in notes_of_a_true_forecast(2**promo, promo=promo, quiet=1 - promo)


def test_a_driver_that_is_the_sum_of_others_is_dropped():
    promo = promotions(24)
    leaflet, shelf = promo * (WEEK % 2), promo * (1 - WEEK % 2)
    notes = notes_of_a_true_forecast(2**leaflet * 1.3**shelf, leaflet=leaflet, promo=promo, shelf=shelf)
    assert "'shelf' cannot be told from" in notes and "carries their joint effect" in notes


def test_a_flag_and_discounts_of_several_depths_are_told_apart():
    promo = promotions(24)
    price = 1 - promo * np.random.default_rng(2).choice([0.1, 0.2, 0.3], promo.shape)
    assert not notes_of_a_true_forecast(price**-2.5, promo=promo, price=price)


def test_a_promotion_in_every_other_week_is_its_own_week_after():
    promo = np.tile(WEEK % 2.0, (24, 1))
    assert "'after promo' cannot be told from 'promo'" in notes_of_a_true_forecast(0.8 + promo, promo=promo)


def test_a_driver_in_the_week_after_takes_the_place_of_the_dip():
    promo = promotions(24)
    mail = np.pad(promo, ((0, 0), (1, 0)))[:, :-1]
    notes = notes_of_a_true_forecast(2**promo * 1.2**mail, promo=promo, mail=mail)
    assert "'after promo' cannot be told from 'mail'" in notes


def test_a_promotion_on_every_holiday_is_not_counted_twice():
    feast = np.tile(np.isin(WEEK % 52, [2, 15, 28, 40]) * 1.0, (24, 1))
    assert "share one effect" in notes_of_a_true_forecast(2.3**feast, promo=feast, feast=feast)


@pytest.mark.parametrize("height", [0.4, -0.4])
def test_a_promotion_at_the_turn_of_the_season_is_not_counted_twice(height):
    promo = np.tile((np.abs(WEEK % 52 - 28) < 3) * 1.0, (24, 1))
    season = 1 + height * np.exp(-(((WEEK % 52 - 28) / 4) ** 2))
    assert "left out" not in notes_of_a_true_forecast(season * 1.8**promo, 0.1, promo=promo)


def test_promotions_of_whole_lines_take_nothing_from_their_own_line():
    promo = promotions(3)
    assert notes_of_a_true_forecast(2**promo, promo=promo).startswith("'cannibalisation by line' cannot be told")


def test_a_few_promotions_of_single_items_are_enough_to_show_cannibalisation():
    shop = Shop(taken=0.8)
    shop.promo = np.where(np.random.default_rng(0).random(shop.promo.shape) < 0.1, shop.promo, shop.promo[1])
    shop.promo[4, 106] = 1
    shop.sales = np.random.default_rng(0).poisson(shop.expected()[:, :104])
    np.testing.assert_allclose(ahead(shop.study()), shop.expected()[:, 104:110], rtol=0.08)


def test_cannibalisation_far_beyond_what_was_gained_is_not_believed():
    made = Shop(taken=3).study()
    assert "'cannibalisation by line' is too large to believe" in made.notes()[0]
    assert not made.frame("driver_effects").filter(driver="cannibalisation by line")["used"].any()


def test_a_fit_that_does_not_settle_is_made_again_without_cannibalisation(monkeypatch):
    monkeypatch.setattr(separation, "_LEAST_SHARE", np.zeros(4))
    monkeypatch.setattr(estimate, "_MOST_ROUNDS", 5)
    chain = Chain(seed=3, has_open=False)
    made = chain.study(backtest={"origins": 1})
    assert "'cannibalisation by location' did not settle" in made.notes()[0]
    assert_true_totals(chain, made)


def test_an_item_that_sells_only_when_promoted_does_not_keep_the_fit_from_settling():
    promo = promotions(24)
    factor = 2**promo
    factor[:6] = promo[:6]
    panel = panel_of(np.random.default_rng(0).poisson(50 * factor[:, :PAST]), grain="week", first=MONDAY)
    made = study(panel, cells(panel, promo=promo))
    assert not made.notes()
    assert np.abs(ahead(made) / 50 - factor[:, PAST:])[6:].mean() < 0.08


@pytest.mark.parametrize("month", [1, 4, 8])
def test_a_promotion_in_one_month_of_each_year_is_told_from_a_smooth_season(month):
    promo = np.zeros((6, 45))
    promo[:3, month::12] = 1
    season = 1 + 0.3 * np.sin(np.arange(45) * np.pi / 6)
    panel = panel_of(np.random.default_rng(0).poisson(400 * season * (1 + promo)))
    effects = study(panel, cells(panel, promo=promo)).frame("driver_effects")
    np.testing.assert_allclose(effects.filter(driver="promo")["effect"], 1, atol=0.3)  # its standard error is 0.25
    assert effects.filter(effects["driver"] != "promo")["effect"].abs().max() < 0.03
