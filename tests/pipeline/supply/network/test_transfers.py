"""Transfers and a warehouse's orders, worked out by hand."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from shelfcast import ShelfcastError, forecast
from tests.pipeline.supply.network.chain import bought, chain, course, moved
from tests.pipeline.supply.orders.shop import CHEAP, only, planned, sales_of

TODAY = sales_of({"tea": 1}, "week", 31)["date"][-1]


def week(number):
    return TODAY + timedelta(weeks=number)


def test_stores_ask_their_source_and_it_buys_for_them():
    results = chain({"W": 300, "A": 100, "B": 150})
    assert moved(results) == {("W", "A"): 100, ("W", "B"): 50}
    assert set(results["transfers"]["ship_date", "arrives"].rows()) == {(week(0), week(1))}
    # W ships 150 now and 200 in a week, of which it lacks 50. In two weeks it must have 200 again.
    assert bought(results) == {"W": 200}
    assert only(results)["reason"].startswith("Target 500 = 500 to ship to 2 locations before")
    assert course(results, "W", "shipped")[:4] == [150, 150, 200, 200]
    assert sum(course(results, "A", "lost") + course(results, "B", "lost")) == 50
    assert results["requirements"].filter(location="W")["locations"].to_list()[:2] == pytest.approx([200, 200])


def test_a_route_without_a_review_period_takes_the_catalogues():
    assert set(moved(chain({"W": 900, "A": 100, "B": 100}, terms={"review_period": "3w"})).values()) == {300}


def test_a_warehouse_that_has_enough_buys_nothing():
    assert not bought(chain({"W": 600, "A": 100, "B": 100}))
    assert bought(chain({"W": 590, "A": 100, "B": 100})) == {"W": 10}


def test_over_three_tiers_nothing_is_bought_for_sales_that_are_lost_meanwhile():
    routes = {"A": ("M", 1), "M": ("W", 1)}
    results = chain({"W": 0, "M": 0, "A": 0}, routes, {"A": 100})
    assert bought(results) == {"W": 100} and course(results, "A", "lost")[:6] == [100] * 4 + [0, 0]
    results = chain({"W": 200, "M": 100, "A": 100}, routes, {"A": 100})
    assert moved(results) == {("M", "A"): 100, ("W", "M"): 100} and bought(results) == {"W": 100}


def test_a_short_warehouse_shares_whole_packs_and_fills_the_emptier_store_first():
    results = chain({"W": 130, "A": 100, "B": 160}, items={"item": "tea", "pack": 20, "minimum": 500})
    assert moved(results) == {("W", "A"): 100, ("W", "B"): 20} and bought(results) == {"W": 500}
    assert "raised to the minimum of 500" in only(results)["reason"]
    assert "W can ship only 120 of the 140 that 2 locations need" in only(results, "transfers", location="B")["reason"]


def test_a_warehouse_that_sells_keeps_what_it_needs_until_its_delivery():
    results = chain({"W": 150, "A": 100}, {"A": ("W", 1)}, {"A": 100, "W": 50})
    assert moved(results) == {("W", "A"): 50} and bought(results) == {"W": 150}
    assert not any(course(results, "W", "lost"))
    assert only(results, "transfers")["reason"].endswith("it sends 50. W keeps 100 for its own demand.")
    reason = only(chain({"W": 200, "A": 100}), "stock_targets", location="A")["reason"]
    assert reason.endswith("W keeps 200 for its own demand, which includes that of locations with no stock row.")


def test_what_is_due_at_the_warehouse_is_shipped_only_once_it_is_there():
    due = {"item": "tea", "location": "W", "quantity": 1000, "due": week(0) + timedelta(1)}
    assert not moved(chain({"W": 0, "A": 100, "B": 100}, open_orders=due))
    later = {"location": ["A", "B"], "source": "W", "lead_time": "2d", "order_days": f"{week(0) + timedelta(3):%a}"}
    results = chain({"W": 0, "A": 100, "B": 100}, open_orders=due, locations=later)
    assert moved(results) == {("W", "A"): 72, ("W", "B"): 72}
    assert set(results["transfers"]["ship_date"]) == {week(0) + timedelta(3)}


def test_an_open_order_without_a_location_is_the_buyers():
    results = chain({"W": 400, "A": 100, "B": 100}, open_orders={"item": "tea", "quantity": 150, "due": week(1)})
    assert bought(results) == {"W": 50} and moved(results) == {("W", "A"): 100, ("W", "B"): 100}


@pytest.mark.parametrize(("held", "gift", "order"), [(1700, 300, {}), (620, 220, {"W": 80}), (400, 0, {"W": 100})])
def test_a_surplus_is_given_before_anything_is_bought(held, gift, order):
    """A keeps four weeks: the next purchase comes in three, and takes one more to reach it."""
    results = chain({"W": 0, "A": held, "B": 100})
    assert moved(results) == ({("A", "B"): gift} if gift else {}) and bought(results) == order
    assert not any(course(results, "A", "lost"))


def test_a_small_purchase_is_saved_by_one_gift_to_a_store_that_has_room():
    routes, levels = dict.fromkeys("ABCD", ("W", 1)), dict.fromkeys("ABCD", 100)
    stock = {"W": 570, "A": 1700, "B": 200, "C": 200, "D": 200}
    for items, taker in ((None, "B"), ({"item": "tea", "location": "B", "maximum": 100}, "C")):
        results = chain(stock, routes, levels, items=items)
        assert moved(results) == {("A", taker): 30} and not bought(results)


def test_a_location_outside_the_file_does_not_keep_the_others_from_giving():
    results = chain({"W": 0, "A": 1700, "B": 100, "web": 0}, levels=dict.fromkeys(["A", "B", "web"], 100))
    assert moved(results) == {("A", "B"): 300} and bought(results) == {"web": 100}


def test_stores_that_buy_for_themselves_give_what_would_have_been_bought():
    results = chain({"A": 2000, "B": 230}, dict.fromkeys("AB", (None, None)))
    row = only(results, "transfers")
    assert (row["source"], row["quantity"], row["arrives"]) == ("A", 70, week(2)) and not bought(results)
    assert "A has 1,700 more than it needs before" in row["reason"]
    assert "- 70 that other locations can spare" in only(results, "stock_targets", location="B")["reason"]


def test_the_item_file_sends_an_item_direct():
    results = chain({"W": 0, "A": 200, "B": 200}, items={"item": "tea", "location": "B", "source": "direct"})
    assert bought(results) == {"B": 100, "W": 100}


def test_a_warehouse_takes_its_own_terms_and_not_a_stores():
    items = {"item": "tea", "location": ["A", "W"], "lead_time": ["9w", "3w"], "pack": [None, 30]}
    row = only(chain({"W": 600, "A": 100, "B": 100}, items=items))
    assert (row["arrives"], row["quantity"]) == (week(3), 210)


def test_a_discontinued_item_is_still_sent_but_not_bought():
    results = chain({"W": 250, "A": 100, "B": 100}, items={"item": "tea", "discontinued": "yes"})
    assert sum(moved(results).values()) == 200 and not bought(results)
    assert sum(course(results, "W", "shipped")) == 250


def test_unknown_stock_is_not_zero_and_stores_without_a_row_are_bought_for():
    results = chain({"A": 100, "B": 100})
    assert not moved(results) and not bought(results)
    assert "no row for it at W" in only(results, "stock_targets", location="A")["reason"]
    results = chain({"W": 500})
    assert not moved(results) and bought(results) == {"W": 100}


def test_nothing_is_due_at_a_closed_location():
    routes = {"location": ["A", "B"], "source": "W", "lead_time": "1w"}
    assert moved(chain({"W": 900, "A": 100, "B": 0}, locations=routes | {"closes": [None, week(1)]})) == {
        ("W", "A"): 100
    }
    shut = {"date": [week(1)], "location": "B", "open": 0}
    results = chain({"W": 900, "A": 100, "B": 100}, locations=routes | {"review_period": "2w"}, drivers=shut)
    assert results["transfers"]["location", "arrives", "quantity"].rows() == [("A", week(1), 200), ("B", week(2), 100)]


def test_a_buyers_quantity_comes_first_but_never_exceeds_the_stock():
    for quantity, expected in ((150, {("W", "A"): 150, ("W", "B"): 30}), (500, {("W", "A"): 180})):
        decided = {"item": "tea", "location": "A", "quantity": quantity}
        assert moved(chain({"W": 180, "A": 100, "B": 100}, purchase_orders=decided)) == expected


def test_a_cycle_that_the_item_file_makes_is_named():
    with pytest.raises(ShelfcastError, match=r"'(A|W)' -> '(A|W)' -> '(A|W)'"):
        bought(chain({"W": 0, "A": 0}, items={"item": "tea", "location": "W", "source": "A"}))


def test_the_warehouses_buffer_pools_its_stores_risks():
    random, stores = np.random.default_rng(0), [f"S{at}" for at in range(12)]
    levels = {("tea", name): random.poisson(random.gamma(9, 100 / 9, 80)) for name in stores}
    stock = pl.DataFrame({"item": "tea", "location": [*stores, "W"], "on_hand": [260] * 12 + [4800]})
    routes = {"location": stores, "source": "W", "lead_time": "1w"}
    targets = planned(levels, {"lead_time": "4w"}, "week", 80, stock=stock, locations=routes)["stock_targets"]
    safety = dict(targets["location", "safety_stock"].rows())
    assert 0 < safety.pop("W") < 0.4 * sum(safety.values())


def test_the_settings_may_name_a_warehouse():
    named = {name: {"holidays": "DE"} for name in ("W", "Mars")}
    results = forecast(
        sales_of({("tea", "A"): 100}, "week", 30),
        settings=CHEAP | {"locations": named},
        locations=pl.DataFrame({"location": "A", "source": "W"}),
    )
    assert "A location's own holidays count once it has sales, which these lack: 'W'." in results.notes
    assert "The settings name locations that are not in the sales: 'Mars'." in results.notes
