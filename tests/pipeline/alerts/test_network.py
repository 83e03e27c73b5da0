"""Alerts where locations supply each other."""

from datetime import timedelta

import pytest

from tests.pipeline.supply.network.chain import chain
from tests.pipeline.supply.network.test_approved import approved
from tests.pipeline.supply.network.test_transfers import week
from tests.pipeline.supply.orders.shop import only

LEAF = {"item": "tea", "supplier": "Leaf"}


def kinds(results):
    return set(results["alert_parts"]["kind", "location"].rows())


def test_a_short_warehouse_has_one_alert_for_the_shortage_that_it_adds():
    stock = {"W": 130, "A": 100, "B": 100}
    before = chain(stock)
    alert = only(before, "alerts", kind="short_source")
    assert (alert["location"], alert["units"]) == ("W", pytest.approx(70, abs=0.01))
    assert "only 130 of the 200" in alert["message"] and "A gets 65 of 100" in alert["message"]
    assert "gets 65, since W is short" in only(before, "alert_parts", location="A")["message"]
    after = only(chain(stock, purchase_orders=approved(before["transfers"])), "alerts", kind="short_source")
    assert (after["id"], after["units"]) == (alert["id"], pytest.approx(70, abs=0.01))
    assert not kinds(chain({"W": 600, "A": 100, "B": 100}))


def test_a_store_waits_for_its_transfer_and_not_for_a_supplier():
    results = chain({"W": 900, "A": 0, "B": 200}, items=LEAF)
    assert "today's transfer of 100 from W" in only(results, "alerts")["message"]
    late = {"item": "tea", "location": ["A", "W"], "quantity": [50, 70], "due": week(0) - timedelta(3)}
    results = chain({"W": 900, "A": 200, "B": 200}, items=LEAF, open_orders=late)
    assert set(results["alerts"]["location", "supplier", "units"].rows()) == {("A", "W", 50), ("W", "Leaf", 70)}
    assert "Chase W." in only(results, "alerts", location="A")["message"]


def test_a_stock_that_gives_its_surplus_away_is_not_told_to_move_it():
    stock = {"W": 0, "A": 9000, "B": 0}
    before = chain(stock)
    results = (before, chain(stock, purchase_orders=approved(before["transfers"])))
    first, second = (only(each, "alerts", kind="excess_stock") for each in results)
    assert first["message"].endswith("that it transfers. Promote it, or return it.")
    assert (second["units"], second["message"]) == (first["units"], first["message"])


def test_missing_rows_say_what_they_stop():
    results = chain({"A": 100, "B": 0})
    assert "no order or transfer, for 1 warehouse stock" in only(results, "alerts", location="W")["message"]
    assert "nothing from W, which has no stock row" in only(results, "alert_parts", location="B")["message"]
    alert = only(chain({"W": 900, "A": 200}), "alerts")
    assert (alert["kind"], alert["location"]) == ("missing_stock", "B") and "so no transfer" in alert["message"]


def test_a_warehouse_with_negative_stock_or_too_many_approvals_is_told_so():
    assert "it ships none" in only(chain({"W": -5, "A": 200, "B": 200}), "alerts", location="W")["message"]
    decided = {"item": "tea", "location": "A", "quantity": 300, "approve": "yes"}
    results = chain({"W": 100, "A": 200, "B": 200}, purchase_orders=decided)
    assert "approved transfers take 300, more than it has" in only(results, "alerts", location="W")["message"]
