"""From customers' orders and kits to what is bought."""

from datetime import date

import numpy as np
import pytest

from tests.pipeline.supply.network.chain import bought, moved
from tests.pipeline.supply.orders.shop import only, planned

NOISY = np.random.default_rng(0).normal(100, 20, 24).round()
TENDER = {"item": "tea", "quantity": 500, "due": date(2022, 2, 28), "extra": True}
CUPS = {"kit": "set", "item": "cup", "quantity": 2}


def test_an_order_is_bought_for_its_own_day_whatever_the_adjustments():
    stock, emptied = {"item": "tea", "on_hand": 150}, {"item": "tea", "period": date(2022, 2, 1), "set": 0}
    assert only(planned(stock=stock, customer_orders=TENDER))["quantity"] == 550
    assert only(planned(stock=stock, customer_orders=TENDER | {"due": date(2022, 3, 1)}))["quantity"] == 50
    assert only(planned(stock=stock, customer_orders=TENDER | {"extra": False}, adjustments=emptied))["quantity"] == 450


def test_an_order_adds_no_safety_stock():
    files = {"levels": {"tea": NOISY}, "terms": {"unmet": "waits"}, "stock": {"item": "tea", "on_hand": 150}}
    assert only(planned(**files, customer_orders=TENDER))["quantity"] == only(planned(**files))["quantity"] + 500


def test_a_new_item_is_bought_for_its_order_and_stock_that_is_ordered_is_no_excess():
    results = planned(
        {"tea": 1, "pot": 1},
        stock={"item": "tea", "on_hand": 505},
        items={"item": "urn", "supplier": "Acme"},
        customer_orders=TENDER | {"item": ["urn", "tea"], "due": [date(2022, 2, 20), date(2022, 11, 1)]},
    )
    assert results["orders"].select("item", "quantity", "supplier").rows() == [("urn", 500, "Acme")]
    assert results["alerts"].select("item", "kind").rows() == [("pot", "missing_stock")]


def test_parts_are_bought_with_their_kits_safety_stock_and_the_kit_is_not():
    terms, stock = {"unmet": "waits"}, {"item": ["set", "cup"], "on_hand": [0, 0]}
    alone, results = (planned({"set": NOISY}, terms, stock=stock, kits=kits) for kits in (None, CUPS))
    assert (only(results)["item"], only(results)["quantity"]) == (
        "cup",
        pytest.approx(2 * only(alone)["quantity"], abs=2),
    )
    made = results["stock_projection"].filter(item="set")
    assert made["later_orders"].to_list() == pytest.approx(made["demand"].to_list())
    assert results["alerts"]["item"].to_list() == ["cup"]
    assert results["stock_targets"].filter(item="set")["lost", "safety_stock", "target"].row(0) == (0, 0, 0)


def test_a_part_needs_a_stock_row_and_a_kit_needs_none():
    results = planned({"set": 100, "tea": 5}, kits=CUPS, stock={"item": "tea", "on_hand": 20})
    assert results["alerts"].select("item", "kind", "units").rows() == [("cup", "missing_stock", pytest.approx(200))]


def test_the_parts_of_a_kit_that_has_stopped_are_dead_stock():
    results = planned(
        {"set": 100},
        kits=CUPS,
        stock={"item": "cup", "on_hand": 900},
        items={"item": "set", "stop": date(2021, 12, 31)},
    )
    assert results["alerts"].select("item", "kind").rows() == [("cup", "dead_stock")]


def test_what_is_no_longer_sold_is_still_bought_for_kits_and_for_orders():
    results = planned(
        {"set": 100, "cup": 30, "tea": 30},
        kits=CUPS,
        items={"item": ["cup", "tea"], "stop": date(2022, 1, 1)},
        stock={"item": ["cup", "tea"], "on_hand": [250, 0]},
        customer_orders=TENDER,
    )
    assert results["orders"].select("item", "quantity").rows() == [("cup", 150), ("tea", 500)]
    assert results["alerts"].is_empty()


def test_a_warehouses_kits_serve_its_stores_before_parts_do():
    results = planned(
        {("set", "Hull"): 100, ("set", "York"): 50},
        kits=CUPS,
        locations={"location": ["Depot", "Hull", "York"], "source": [None, "Depot", "Depot"]},
        stock={"item": "set", "location": ["Depot", "Hull"], "on_hand": [215, 10]},
    )
    cups = results["requirements"].filter(item="cup", location="Depot")
    assert cups["total"][:3].to_list() == pytest.approx([0, 150, 300], abs=1e-3)


@pytest.mark.parametrize(
    ("held", "sent", "cups"),
    [
        ({"W": 900}, {("W", "A"): 200, ("W", "B"): 200}, {}),
        ({"A": 5000, "B": 0}, {("A", "B"): 200}, {}),
        ({"A": 800, "B": 0}, {}, {"W": 200}),
    ],
)
def test_kits_are_sent_where_no_parts_are_bought_for_them(held, sent, cups):
    stock = {
        "item": ["cup"] * 3 + ["set"] * len(held),
        "location": [*"WAB", *held],
        "on_hand": [0] * 3 + [*held.values()],
    }
    routes = {"location": ["A", "B"], "source": "W", "lead_time": "1w"}
    levels = {("set", "A"): 100, ("set", "B"): 100}
    results = planned(levels, {"lead_time": "2w"}, "week", 30, kits=CUPS, locations=routes, stock=stock)
    assert moved(results) == sent and bought(results) == cups


def test_stores_that_buy_for_themselves_give_their_spare_kits():
    stock = {"item": ["cup", "cup", "set"], "location": ["A", "B", "A"], "on_hand": [0, 0, 5000]}
    levels, places = {("set", "A"): 100, ("set", "B"): 100}, {"location": ["A", "B"]}
    results = planned(levels, {"lead_time": "2w"}, "week", 30, kits=CUPS, locations=places, stock=stock)
    assert moved(results) == {("A", "B"): 100} and not bought(results)
