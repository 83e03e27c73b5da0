"""`service_level = "costs"`, with the catalogue's costs and an item's own."""

import numpy as np
import polars as pl
import pytest

import shelfcast
from tests.pipeline.supply.orders.shop import CHEAP, only, sales_of

SALES = np.random.default_rng(0).gamma(6, 100 / 6, 48).round()


def costed(costs=None, level="costs", on_hand=100, terms=None, **facts):
    settings = CHEAP | {"costs": costs or {}, "stock": terms or {}}
    files = {"stock": pl.DataFrame({"item": "tea", "on_hand": on_hand})}
    files |= {"items": pl.DataFrame({"item": "tea"} | facts)} if facts else {}
    return shelfcast.forecast(sales_of({"tea": SALES}, periods=48), service_level=level, settings=settings, **files)


def quantity(*arguments, **facts):
    return only(costed(*arguments, **facts), "stock_targets")["quantity"]


def test_the_dearer_a_shortage_the_more_is_ordered():
    quantities = [quantity({"over": 1, "under": under}) for under in (1, 5, 25, 125)]
    assert quantities == sorted(set(quantities))


def test_an_items_own_costs_stand_for_the_catalogues():
    expected = quantity({"over": 0.5, "under": 10})
    assert expected != quantity()
    assert quantity(holding_cost=6, shortage_cost=10) == quantity(price=34, unit_cost=24) == expected
    assert quantity({"holding_rate": 0.5}, price=22, unit_cost=12) == expected
    assert quantity(price=99, unit_cost=24, shortage_cost=10) == quantity({"under": 10}, holding_cost=6) == expected
    assert "(a unit short costs 10, and one held 0.5 a month)" in only(costed(price=34, unit_cost=24))["reason"]


def test_own_costs_set_the_service_only_when_that_is_asked_for():
    assert quantity(level=90, price=1000, unit_cost=1) == quantity(level=90)
    assert quantity(unit_cost=1000) == quantity()


def test_own_costs_set_the_level_of_the_reorder_point():
    def level(**arguments):
        return only(costed(**arguments), "safety_stock")["service_level"]

    assert level() == level(terms={"review_period": 2}) == pytest.approx(2 / 3)
    assert level(holding_cost=12, shortage_cost=9) == pytest.approx(0.9)
    assert level(holding_cost=12, shortage_cost=8, terms={"review_period": 2}) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("facts", "note"),
    [
        ({"price": 5, "unit_cost": 8}, "sell at no more than their unit cost"),
        ({"price": 5}, "have a price but no unit_cost"),
        ({"price": "on request", "pack": 2}, "no usable price"),
        ({"Price (EUR)": 5, "Price (USD)": 6, "pack": 2}, "not used: 'Price (EUR)', 'Price (USD)'"),
    ],
)
def test_a_price_that_cannot_serve_gets_a_note(facts, note):
    results = costed(**facts)
    assert any(note in each for each in results.notes)
    assert results["orders"].is_empty() == ("unit_cost" in facts)


def test_less_is_risked_in_the_last_cycle_before_a_stop():
    costs = {"over": 1, "under": 5}
    assert quantity(costs, stop="2024-03-01") < 0.8 * quantity(costs)
    assert quantity(costs, stop="2024-12-01") == quantity(costs)


def test_a_long_cycle_is_not_stocked_to_its_end_where_holding_costs_more_than_the_sale():
    """A unit for the third month would be held at two months' ends, for a sale that is worth one and a half."""
    sales, stock = sales_of({"tea": 100}), pl.DataFrame({"item": "tea", "on_hand": 100})
    settings = CHEAP | {"costs": {"over": 1, "under": 1.5}, "stock": {"review_period": 4, "service_level": "costs"}}
    assert only(shelfcast.forecast(sales, stock=stock, settings=settings))["quantity"] == 200


def test_a_pack_that_holds_only_safety_stock_must_pay_for_itself():
    costs = {"over": 1, "under": 25}
    on_hand = only(costed(costs, on_hand=1000), "stock_targets")["target"] - 20
    assert 0 < quantity(costs, on_hand=on_hand) <= quantity(costs, on_hand=on_hand, pack=4)
    row = only(costed(costs, on_hand=on_hand, pack=1000), "stock_targets")
    assert row["quantity"] == 0 and "not worth a further pack" in row["reason"]
    assert quantity(costs, on_hand=0, pack=1000) == quantity(level=95, on_hand=on_hand, pack=1000) == 1000
