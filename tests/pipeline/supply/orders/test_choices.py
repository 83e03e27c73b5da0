"""What a buyer's quantities and approvals do to the proposals."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from tests.pipeline.supply.orders.shop import only, planned

NOISY = {f"item {at}": np.random.default_rng(at).poisson(80, 24) for at in range(4)}
ITEMS = {"item": list(NOISY), "supplier": "Acme", "unit_cost": 2.0, "weight": 1.0, "pack": 5}
STOCK = {"item": list(NOISY), "on_hand": [0, 40, 130, 400]}
LATE = {
    "supplier": "Acme",
    "ordered": [date(2021, 5, 1)] * 6,
    "received": [date(2021, 5, 15 + 3 * at) for at in range(6)],
}


def approved(orders):
    return orders.select("item", "supplier", "quantity", "proposed", "unit_cost", "order_date", "due", approve=True)


@pytest.mark.parametrize(
    ("terms", "files"),
    [
        ({"lead_time": "1:0.6,2:0.4"}, {}),
        ({"lead_time": "10d"}, {"receipts": LATE}),
        ({"lead_time": "40d"}, {"receipts": LATE}),
        ({"budget": 300}, {}),
        ({}, {"suppliers": {"supplier": "Acme", "minimum_value": 900}}),
        ({}, {"suppliers": {"supplier": "Acme", "load_weight": 200}}),
    ],
)
def test_nothing_is_proposed_once_all_is_approved(terms, files):
    files = files | {"items": ITEMS, "stock": STOCK}
    orders = planned(NOISY, terms, **files)["orders"]
    after = planned(NOISY, terms, **files, purchase_orders=approved(orders))
    assert orders.height and after["orders"].is_empty()
    assert after["stock_projection"]["receipts"].sum() == orders["quantity"].sum()
    if "receipts" in files:
        assert set(orders["due"] - orders["order_date"]) == {np.timedelta64(terms["lead_time"][:-1], "D").item()}


def test_what_a_buyer_took_off_causes_no_top_up_of_the_others():
    files = {"items": ITEMS, "stock": STOCK, "suppliers": {"supplier": "Acme", "minimum_value": 900}}
    halved = approved(planned(NOISY, **files)["orders"]).with_columns(quantity=pl.col("quantity") // 10 * 5)
    after = planned(NOISY, **files, purchase_orders=halved)
    assert (
        after["orders"].is_empty() and "left for now, as PO-L" in only(after, "stock_targets", item="item 0")["reason"]
    )


def test_a_real_fall_in_stock_is_proposed_after_an_approval():
    decided = approved(planned(stock={"item": "tea", "on_hand": 150})["orders"])
    assert decided["quantity"].item() == 50
    assert planned(stock={"item": "tea", "on_hand": 147}, purchase_orders=decided)["orders"].is_empty()
    assert only(planned(stock={"item": "tea", "on_hand": 120}, purchase_orders=decided))["quantity"] == 30


def test_a_set_quantity_is_a_term_of_the_target_and_reaches_the_projection():
    results = planned(stock={"item": "tea", "on_hand": 150}, purchase_orders={"item": "tea", "quantity": 80})
    row = only(results)
    assert (row["proposed"], row["quantity"], row["target"] - row["position"]) == (50, 80, 80)
    assert "+ 30 that a buyer added." in row["reason"] and "set the order to 80, where 50 was proposed" in row["reason"]
    assert results["stock_projection"]["receipts"].sum() == 80


@pytest.mark.parametrize(("quantity", "day", "expected"), [(0, 1, []), (0, 9, [74]), (20, 9, [20])])
def test_a_zero_ends_with_its_order_day_and_another_quantity_does_not(quantity, day, expected):
    decided = {"item": "tea", "quantity": quantity, "order_date": date(2022, 1, 1)}
    stock = {"item": "tea", "on_hand": 126, "date": date(2022, 1, day)}
    assert planned(stock=stock, purchase_orders=decided)["orders"]["quantity"].to_list() == expected
