"""`maximum` and `shelf_life`."""

import numpy as np
import pytest

import shelfcast
from tests.pipeline.supply.orders.shop import only, planned
from tests.pipeline.supply.studies import noisy


def capped(on_hand=100, level=100, terms=None, open_orders=None, **facts):
    files = {"items": {"item": "tea"} | facts if facts else None, "open_orders": open_orders}
    return planned({"tea": level}, terms, stock={"item": "tea", "on_hand": on_hand}, **files)


@pytest.mark.parametrize("unmet", ["lost", "waits"])
def test_the_maximum_holds_for_the_stock_when_the_order_arrives(unmet):
    row = only(capped(130, terms={"review_period": 3, "unmet": unmet}, maximum=250))
    assert (row["quantity"], row["target"], row["room"]) == pytest.approx((220, 350, 220))
    assert "- 50 that would not fit under the maximum (250)" in row["reason"]


def test_the_maximum_also_holds_when_a_later_open_order_arrives():
    listed = {"item": "tea", "quantity": 200, "due": "2022-03-01"}
    assert only(capped(terms={"review_period": 4}, open_orders=listed))["quantity"] == 200
    assert only(capped(terms={"review_period": 4}, open_orders=listed, maximum=230))["quantity"] == 130


@pytest.mark.parametrize(
    ("life", "quantity"), [("14d", 50), ("2w", 50), ("2", 200), ("1.5", 150), ("1.5m", 150), ("59d", 200), ("2y", 300)]
)
def test_no_more_is_ordered_than_sells_within_the_shelf_life(life, quantity):
    row = only(capped(terms={"review_period": 3}, shelf_life=life))
    assert row["quantity"] == quantity
    assert ("would not sell within the shelf life" in row["reason"]) == (quantity < 300)


@pytest.mark.parametrize(("maximum", "quantity", "cap"), [(105, 105, "maximum"), (115, 109, "shelf life")])
def test_the_reason_names_the_cap_that_holds(maximum, quantity, cap):
    """From the first of February, 31 days sell that month's 100 and a tenth of March's."""
    row = only(capped(terms={"review_period": 3}, shelf_life="31d", maximum=maximum))
    assert row["quantity"] == quantity and f" the {cap} (" in row["reason"]


def test_a_title_may_give_the_unit_of_the_shelf_life():
    assert only(capped(**{"Shelf life (days)": 14}))["quantity"] == 50
    with pytest.raises(shelfcast.ShelfcastError, match=r"row 1, for item 'tea': 'long' is not a shelf life"):
        capped(shelf_life="long")


@pytest.mark.parametrize(
    ("facts", "quantity", "words"),
    [
        ({"maximum": 110, "pack": 24}, 96, "- 4 that would not fit"),
        ({"maximum": 130, "pack": 24, "minimum": 500}, 120, "no more fits, but the minimum is 500"),
        ({"maximum": 110, "pack": 500}, 110, "no more fits, but a pack holds 500"),
    ],
)
def test_a_cap_outranks_the_minimum_and_the_pack(facts, quantity, words):
    row = only(capped(**facts))
    assert row["quantity"] == quantity and words in row["reason"]


def test_no_pack_is_broken_for_safety_stock_alone():
    row = only(capped(215, noisy(1, 24, shape=10.0)[0].round() * 9, pack=500, maximum=150), "stock_targets")
    assert row["quantity"] == 0 and row["room"] > 0 and "would not fit" in row["reason"]


def test_later_orders_keep_within_the_caps_too():
    flows = capped(terms={"review_period": 2}, maximum=150, minimum=400)["stock_projection"]
    assert flows["later_orders"].max() == 150
    assert (flows["closing_stock"] + flows["demand"] - flows["lost"]).to_numpy().max() == pytest.approx(150)
    assert np.count_nonzero(flows["lost"] > 1) == 5


def test_a_cap_of_zero_is_none_and_gets_a_note():
    results = capped(maximum=0, shelf_life="0d")
    assert only(results)["quantity"] == 100
    assert any("A maximum or shelf life of 0 is taken as none" in note for note in results.notes)
