from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shelfcast
from shelfcast.pipeline.supply.orders.rounding import rounded_up
from tests.pipeline.supply.orders.shop import CHEAP, only, planned, sales_of
from tests.pipeline.supply.studies import noisy


def test_an_order_fills_the_gap_to_the_minimum_and_whole_packs():
    row = only(
        planned(
            terms={"lead_time": 2},
            stock={"item": "tea", "on_hand": 220, "on_order": 50, "backorders": 10},
            items={"item": "tea", "moq": 60, "pack": 24, "unit_cost": 2.5, "supplier": "Leaf & Co"},
        )
    )
    assert (row["position"], row["target"], row["quantity"], row["value"]) == (260, 300, 72, 180)
    assert (row["supplier"], row["order_date"], row["arrives"]) == ("Leaf & Co", date(2022, 1, 1), date(2022, 3, 1))
    assert row["reason"] == (
        "Target 300 = 300 demand before 2022-04-01 (59 days of lead time, 31 of review) + 0 safety stock for a 95% "
        "chance of no stock-out. Position 260 = 220 on hand + 50 on order - 10 backorders. The gap is 40, raised to "
        "the minimum of 60, rounded up to 3 packs of 24: order 72."
    )


def test_nothing_is_bought_for_sales_that_are_lost_before_it_arrives():
    stock = {"item": "tea", "on_hand": 30}
    lost, waits = (planned(terms={"lead_time": 2, "unmet": each}, stock=stock) for each in (None, "waits"))
    assert (only(lost)["target"], only(lost)["quantity"], only(waits)["quantity"]) == (130, 100, 270)
    assert only(lost)["reason"].startswith(
        "Target 130 = 300 demand before 2022-04-01 (59 days of lead time, 31 of review) - 170 lost before an order can "
        "arrive + 0 safety stock"
    )
    for results, expected in ((lost, [[70, 0], [100, 0], [0, 0]]), (waits, [[0, -70], [0, -170], [0, 0]])):
        flows = results["stock_projection"].select("lost", "closing_stock").head(3).to_numpy()
        assert flows == pytest.approx(np.array(expected), abs=1e-3)
        assert only(results, "alerts")["units"] == pytest.approx(170, abs=1e-3)


def test_an_item_or_a_line_says_whether_its_demand_waits():
    def unmet(**settings):
        sales, items = (
            sales_of({"a": 100, "b": 100}),
            pl.DataFrame({"item": ["a", "b"], "Unmet demand": [None, "Lost"]}),
        )
        stock = pl.DataFrame({"item": ["a", "b"], "on_hand": 0})
        results = shelfcast.forecast(sales, items=items, stock=stock, settings=CHEAP | settings)
        return results["stock_targets"].select("unmet", "quantity").rows()

    assert unmet() == [("lost", 100), ("lost", 100)]
    assert (
        unmet(stock={"unmet": "waits"}) == unmet(lines={"shop": {"unmet": "waits"}}) == [("waits", 200), ("lost", 100)]
    )
    with pytest.raises(shelfcast.ShelfcastError, match="Write lost if the sale is lost, or waits"):
        unmet(stock={"unmet": "maybe"})


@pytest.mark.parametrize("measure", ["no_stock_out", "fill_rate", "overall_fill_rate"])
def test_where_demand_waits_the_target_is_the_reorder_point(measure):
    levels = {f"item {row}": each.round() for row, each in enumerate(noisy(5, 24))}
    terms = {"lead_time": "1:0.5,2:0.5", "review_period": 1, "unmet": "waits", "measure": measure}
    results = planned(levels, terms, stock={"item": list(levels), "on_hand": 0})
    assert results["orders"]["target"].to_list() == results["safety_stock"]["reorder_point"].ceil().to_list()


def test_the_next_order_is_placed_on_the_same_day_of_the_next_month():
    stock = {"item": "tea", "on_hand": 0, "date": "2022-01-08"}
    for lead_time, arrives, until in (("45d", (2, 22), (3, 25)), (1, (2, 8), (3, 8))):
        row = only(planned(terms={"lead_time": lead_time}, stock=stock), "stock_targets")
        assert (row["arrives"], row["until"]) == (date(2022, *arrives), date(2022, *until))


def test_an_uncertain_lead_time_is_covered_as_far_as_the_service_level_asks():
    def quantity(level):
        terms = {"lead_time": "1:0.9,2:0.1", "service_level": level}
        return only(planned(terms=terms, stock={"item": "tea", "on_hand": 200}), "stock_targets")["quantity"]

    assert (quantity(85), quantity(95)) == (0, 100)


def test_an_order_depends_on_no_other_stock_and_not_on_the_horizon():
    levels = {f"item {row}": each.round() for row, each in enumerate(noisy(4, 24, shape=3.0))}

    def orders(items, **settings):
        stock, listed = {"item": items, "on_hand": 20}, {"item": items[-1], "quantity": 5, "due": "2022-01-09"}
        frames = {"stock": pl.DataFrame(stock), "open_orders": pl.DataFrame(listed)}
        results = shelfcast.forecast(sales_of(levels), service_level="costs", settings=CHEAP | settings, **frames)
        return only(results, item="item 2")

    assert orders(list(levels)) == orders(["item 2", "item 3"]) == orders(list(levels), horizon=18)


def test_a_minimum_that_would_last_over_a_year_is_questioned():
    results = planned(
        {"a": 2, "b": 2}, stock={"item": ["a", "b"], "on_hand": 0}, items={"item": ["a", "b"], "moq": [20, 100]}
    )
    assert only(results, item="a")["reason"].endswith("order 20.")
    assert only(results, item="b")["reason"].endswith("order 100. Check it: a year's demand is only 24.")


def test_only_a_stock_below_its_target_is_ordered_and_unknown_is_not_zero():
    results = planned({"a": 100, "b": 100, "c": 100}, stock={"item": ["a", "b"], "on_hand": [199, 200]})
    assert results["orders"].select("item", "quantity", "value").rows() == [("a", 1, None)]
    assert any("No stock row for 1 series" in note and "'c'" in note for note in results.notes)
    assert planned()["orders"].is_empty() and planned()["stock_projection"].is_empty()


def test_days_run_from_the_stock_date_whatever_the_month():
    terms = {"lead_time": "30d", "review_period": "1w", "unmet": "waits"}
    row = only(planned({"tea": 868}, terms, stock={"item": "tea", "on_hand": 0, "date": "2022-02-10"}))
    assert (row["order_date"], row["arrives"]) == (date(2022, 2, 10), date(2022, 3, 12))
    assert row["target"] == 19 * 31 + 18 * 28


@pytest.mark.parametrize(("grain", "periods", "arrives"), [("day", 70, "2020-03-25"), ("week", 20, "2020-06-03")])
def test_short_grains(grain, periods, arrives):
    level = 70 if grain == "week" else 10
    terms = {"lead_time": "2w", "review_period": "3d"}
    row = only(planned({"tea": level}, terms, grain, periods, stock={"item": "tea", "on_hand": 150}))
    assert (row["target"], row["quantity"], str(row["arrives"])) == (170, 20, arrives)


def test_orders_follow_adjustments_launches_and_stops():
    results = planned(
        {"tea": 100, "old": 100, "ending": 100},
        stock={"item": ["tea", "old", "ending", "new"], "on_hand": [100, 0, 0, 0]},
        adjustments={"item": "tea", "period": "2022-02", "add": 500},
        items={
            "item": ["old", "ending", "new"],
            "stop": ["2022-02-01", "2022-02-15", None],
            "launch": [None, None, "2022-02-01"],
            "like": [None, None, "tea"],
        },
    )
    quantities = dict(results["orders"].select("item", "quantity").rows())
    assert quantities.keys() == {"tea", "ending", "new"}
    assert (quantities["tea"], quantities["ending"]) == (600, 50)
    assert 100 <= quantities["new"] <= 300
    assert "- 100 lost before an order can arrive" in only(results, item="ending")["reason"]


def test_an_open_order_counts_once_and_only_if_it_comes_in_time():
    def ordered(due, on_order, unmet="waits"):
        stock, listed = (
            {"item": "tea", "on_hand": 120, "on_order": on_order},
            {"item": "tea", "quantity": 50, "due": due},
        )
        row = only(planned(terms={"unmet": unmet}, stock=stock, open_orders=listed))
        return row["position"], row["late"], row["quantity"]

    assert ordered("2022-02-28", 0) == ordered("2022-02-28", 50) == ordered("2021-12-01", 50) == (170, 0, 30)
    assert ordered("2022-02-28", 60) == (180, 0, 20)
    assert ordered("2022-03-01", 50) == ordered("2022-03-01", 50, "lost") == (170, 50, 80)
    # Where sales are lost, the days before it comes must be served too: 27 of February's 28, less the 20 that are left.
    assert ordered("2022-02-28", 0, "lost") == (170, 0, 77)
    assert ordered("2022-02-07", 0, "lost") == ordered("2021-12-01", 50, "lost") == (170, 0, 30)


def test_a_stock_without_a_location_serves_the_locations_that_have_none():
    levels = {("tea", "York"): 100, ("tea", "Hull"): 50, ("tea", "Bath"): 10}
    results = planned(
        levels,
        stock={"item": "tea", "location": [None, "Bath"], "on_hand": [100, 0]},
        open_orders={"item": "tea", "quantity": 32, "due": "2022-01-05"},
    )
    rows = results["orders"].select("location", "position", "target").rows()
    assert set(rows) == {(None, 130, 300 - 20), ("Bath", 2, 20 - 8)}


def test_warehouses_are_added_up_where_the_sales_have_no_locations():
    results = planned(stock={"item": "tea", "warehouse": ["North", "South"], "on_hand": [30, 40]})
    assert only(results)["position"] == 70
    assert not any("Nothing in the sales matches" in note for note in results.notes)


def test_the_projection_loses_what_meets_an_empty_shelf_and_orders_again():
    results = planned(
        stock={"item": "tea", "on_hand": 20},
        open_orders={"item": "tea", "quantity": 50, "due": "2022-02-01"},
        items={"item": "tea", "pack": 250},
    )
    rows = results["stock_projection"].select("demand", "receipts", "later_orders", "lost", "closing_stock")
    expected = [[100, 0, 0, 80, 0], [100, 300, 0, 0, 200], *([100, 0, 0, 0, left] for left in (100, 0))]
    assert rows.head(5).to_numpy() == pytest.approx(np.array([*expected, [100, 0, 250, 0, 150]]), abs=1e-3)


def test_a_period_before_the_count_has_no_closing_stock():
    rows = planned(stock={"item": "tea", "on_hand": 500, "date": "2022-02-15"})["stock_projection"]
    assert rows["closing_stock"][0] is None
    assert rows["closing_stock"][1] == pytest.approx(450)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(-50, 5000), st.integers(0, 500), st.integers(1, 240))
def test_rounding_gives_the_least_whole_packs_that_do(gap, minimum, pack):
    """In tenths, which floating point cannot hold."""
    least = next(each for each in range(0, 6000, pack) if gap <= 0 or each >= max(gap, minimum))
    assert rounded_up(gap / 10, minimum / 10, pack / 10) == pytest.approx(least / 10)


def test_an_undated_order_comes_when_a_new_one_would_though_none_is_needed():
    stock = {"item": "tea", "on_hand": 900, "on_order": 40}
    results = planned(terms={"lead_time": "10d"}, stock=stock)
    assert results["orders"].is_empty() and results["stock_projection"]["receipts"][:2].to_list() == [40, 0]
