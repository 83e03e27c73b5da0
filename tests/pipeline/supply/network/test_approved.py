"""An approved transfer is on order at one end and kept back at the other, so nothing is proposed twice."""

import polars as pl
import pytest

from shelfcast import ShelfcastError
from tests.pipeline.supply.network.chain import bought, chain, course, moved
from tests.pipeline.supply.network.test_conservation import random_results
from tests.pipeline.supply.network.test_transfers import week
from tests.pipeline.supply.orders.shop import only

THREE = dict.fromkeys("ABC", 100)
CASES = {
    "ample": ({"W": 300, "A": 100, "B": 150}, {}),
    "short": ({"W": 130, "A": 100, "B": 160}, {"items": {"item": "tea", "pack": 20}}),
    "due today": ({"W": 50, "A": 100, "B": 100}, {"open_orders": {"item": "tea", "quantity": 90, "due": week(0)}}),
    "tiers": ({"W": 200, "M": 100, "A": 100}, {"routes": {"A": ("M", 1), "M": ("W", 1)}, "levels": {"A": 100}}),
    "the same day": ({"W": 300, "A": 0, "B": 50}, {"routes": dict.fromkeys("AB", ("W", None))}),
    "a gift": ({"W": 0, "A": 620, "B": 100}, {}),
    "three givers": (
        {"W": 30, "A": 480, "B": 470, "C": 100},
        {"routes": dict.fromkeys(THREE, ("W", 1)), "levels": THREE},
    ),
    "buyers": ({"A": 340, "B": 130}, {"routes": dict.fromkeys("AB", (None, None))}),
}


def approved(*frames):
    return pl.concat(frames, how="diagonal_relaxed").with_columns(approve=True)


@pytest.mark.parametrize("case", CASES)
def test_approving_the_transfers_leaves_the_purchases_and_the_projection_as_they_were(case):
    stock, files = CASES[case]
    before = chain(stock, **files)
    after = chain(stock, **files, purchase_orders=approved(before["transfers"]))
    assert moved(before) and not moved(after) and bought(after) == bought(before)
    lines = after["purchase_orders"]["source", "location", "quantity"].rows()
    assert {(source, to): units for source, to, units in lines} == moved(before)
    for location in stock:
        for column in ("closing_stock", "shipped"):
            assert course(after, location, column) == pytest.approx(course(before, location, column))
    after = chain(stock, **files, purchase_orders=approved(before["orders"], before["transfers"]))
    assert not moved(after) and not bought(after)


@pytest.mark.parametrize("seed", [0, 1, 5])
def test_on_random_networks_too_nothing_is_left_and_the_purchases_stay(seed):
    before = random_results(seed)[0]
    after = random_results(seed, purchase_orders=approved(before["transfers"]))[0]
    assert before["transfers"]["reason"].str.contains("more than it needs").any() and after["transfers"].is_empty()
    assert after["orders"]["item", "location", "quantity"].equals(before["orders"]["item", "location", "quantity"])


def test_a_row_for_a_store_is_a_transfer_that_takes_nothing_of_the_budget():
    items = {"item": "tea", "supplier": "Leaf", "unit_cost": 1}
    decided = {"item": "tea", "location": ["A", "B"], "quantity": [100, 50], "approve": "yes"}
    results = chain({"W": 300, "A": 100, "B": 150}, terms={"budget": 200}, items=items, purchase_orders=decided)
    assert results["purchase_orders"]["supplier", "source", "due"].rows() == [(None, "W", week(1))] * 2
    assert [each[:3] for each in results["purchase_orders"]["reference"].unique()] == ["TO-", "TO-"]
    assert bought(results) == {"W": 200}
    assert " + 150 for approved transfers that have yet to leave" in (reason := only(results)["reason"])
    assert "customers" not in reason


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"source": "Mars", "approve": "yes"}, "its source is no location"),
        ({"source": "a", "approve": "yes"}, "needs a location other than its source"),
        ({"source": "B"}, "cannot be set, only approved"),
    ],
)
def test_an_unclear_transfer_is_refused(row, message):
    with pytest.raises(ShelfcastError, match=message):
        chain({"W": 9, "A": 9, "B": 9}, purchase_orders={"item": "tea", "location": "A", "quantity": 5} | row)
