"""The estimate is sabotaged for the first line. Its lifts must give way, and those of the other lines stay."""

import numpy as np
import pytest

from shelfcast.pipeline.core.questions import Caution
from shelfcast.pipeline.drivers import baseline
from shelfcast.pipeline.evaluation import Keeper
from tests.pipeline.drivers.chain import Chain
from tests.pipeline.drivers.shop import Shop, ahead, cells, study

WINDOW = {"backtest": {"origins": 24}}


@pytest.fixture
def sabotage(monkeypatch):
    """Multiplies the first line's coefficients at some cuts. Gives the list of the cuts that are then estimated."""

    def apply(times, cuts=range(1000)):
        estimated, estimate = [], baseline.estimate

        def wrong(model):
            effects, selection = estimate(model)
            estimated.append(model.tree.calendar.length)
            if estimated[-1] in cuts:
                effects.coefficient[model.tree.keys["line"].to_numpy()[: model.tree.series_count] == "a"] *= times
            return effects, selection

        monkeypatch.setattr(baseline, "estimate", wrong)
        return estimated

    return apply


@pytest.fixture
def shop():
    """An item of each of the first two lines is promoted in the third week ahead."""
    shop = Shop(taken=0)
    shop.promo[[1, 5], 106] = 1
    return shop


@pytest.mark.parametrize("times", [4, -2])
@pytest.mark.parametrize("cuts", [range(105), [104], range(104)], ids=["always", "today", "in the backtest"])
def test_lifts_that_lose_give_way(shop, sabotage, times, cuts):
    sabotage(times, cuts)
    made = shop.study(**WINDOW)
    (note,) = made.notes()
    assert "left out of the forecast of 'a':" in note and isinstance(note, Caution)
    np.testing.assert_array_equal(made["lifts"].factor[-1, :4], 1)
    np.testing.assert_array_equal(made["baseline"].sales_at(24)[:4], shop.sales[:4])
    np.testing.assert_allclose(ahead(made)[:4].sum(axis=0), shop.sales[:4].sum(axis=0).mean(), rtol=0.2)
    np.testing.assert_allclose(ahead(made)[4:], shop.expected()[4:, 104:110], rtol=0.12)
    assert made.frame("driver_effects").filter(driver="promo")["used"].to_list() == [False] * 4 + [True] * 8


@pytest.mark.parametrize("times", [0.5, 1, 1.3])
def test_lifts_that_are_roughly_right_stay(shop, sabotage, times):
    sabotage(times)
    assert not np.any(shop.study(**WINDOW)["baseline"].gave_way)


def test_one_promotion_that_failed_is_no_reason_to_give_way():
    promo = np.tile(np.isin(np.arange(110), [10, 25, 40, 55, 70, 95]) * 1.0, (12, 1))
    shop = Shop()
    shop.sales = np.random.default_rng(0).poisson(200 * (1 + promo * (np.arange(110) < 90)))[:, :104]
    assert not study(shop.panel, cells(shop.panel, promo=promo), **WINDOW)["baseline"].gave_way[-1].any()


def test_closed_days_hold_where_the_lifts_gave_way(sabotage):
    sabotage(5)
    chain = Chain(shops=12, periods=420, shut=range(300, 410))
    made = ahead(chain.study())
    np.testing.assert_array_equal(made[:, 6::7], 0)
    # The first line is three shops, and the fourth shop was shut until lately.
    np.testing.assert_allclose(made[:4].sum(axis=1), chain.expected[:4, 420:].sum(axis=1), rtol=0.15)
    assert made[:3].max() < chain.expected[:3].max()


def test_a_verdict_uses_no_later_sales(shop, sabotage):
    sabotage(4, range(90))
    before, origin = shop.study(**WINDOW), 15
    cut = before["backtest"].cuts[origin]
    shop.sales[:, cut:] *= 8 ** shop.promo[:, cut:104]  # as the wrong lifts foretold
    after = shop.study(**WINDOW)
    assert cut > 90 and before["baseline"].gave_way[origin][:4].all()
    np.testing.assert_array_equal(*(each["recommended"].forecast[: origin + 1] for each in (before, after)))


def test_a_warm_run_equals_a_cold_one_and_another_plan_refits_nothing(shop, sabotage):
    estimated, keeper, fitted = sabotage(4, range(104)), Keeper(), []
    rows = cells(shop.panel, promo=shop.promo)
    # The shorter window has too few errors for a verdict, so the same origins are cached with their lifts.
    assert not study(shop.panel, rows, keeper=keeper, backtest={"origins": 1})["baseline"].gave_way[-1].any()
    study(shop.panel.until(103), rows, keeper=keeper, **WINDOW)["recommended"]
    warm, cold = (shop.study(keeper=each, **WINDOW)["recommended"].forecast for each in (keeper, None))
    np.testing.assert_array_equal(warm, cold)
    estimated.clear()
    shop.promo[:, 107] = 1
    shop.study(keeper=keeper, progress=lambda done, count: fitted.append(done), **WINDOW)["recommended"]
    assert not estimated and not fitted
