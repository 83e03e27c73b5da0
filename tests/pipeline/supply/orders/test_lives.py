"""Orders around a launch, a stop and a change of item."""

import numpy as np
import polars as pl
import pytest

from tests.pipeline.supply.orders.shop import only, planned

STEADY = np.random.default_rng(0).normal(200, 6, (3, 24)).round()


@pytest.mark.parametrize("terms", [{}, {"unmet": "waits"}, {"service_level": "costs"}, {"measure": "fill_rate"}])
@pytest.mark.parametrize("lead_time", ["73d", "80d", "50d:0.3,90d:0.7"])
@pytest.mark.parametrize("on_hand", [0, 100.4])
def test_nothing_is_ordered_or_projected_to_arrive_from_the_day_of_a_stop(terms, lead_time, on_hand):
    items = {"item": "tea", "stop": "2022-03-15", "lead_time": lead_time}
    results = planned({"tea": STEADY[0]}, terms, stock={"item": "tea", "on_hand": on_hand}, items=items)
    assert results["orders"].is_empty()
    assert results["stock_projection"].select(pl.sum("receipts", "later_orders")).row(0) == (0, 0)
    assert "No order is called for" in only(results, "alerts", kind="stock_out")["message"]


def test_an_order_before_a_stop_is_for_the_days_that_are_left():
    items = {"item": "tea", "stop": "2022-03-15", "lead_time": "69d"}
    results = planned({"tea": 310}, stock={"item": "tea", "on_hand": 0}, items=items)
    assert only(results)["quantity"] == 40
    assert results["stock_projection"]["closing_stock"].max() < 1e-3


def test_a_launch_within_a_period_sells_from_its_day():
    def launched(lead_time):
        items = {"item": "new", "like": "tea", "launch": "2022-02-20", "lead_time": lead_time}
        return planned({"tea": 280}, stock={"item": ["tea", "new"], "on_hand": [600, 0]}, items=items)

    in_time, late = launched("50d"), launched("53d")
    assert in_time["alerts"].is_empty() and only(in_time, "stock_targets", item="new")["lost"] == 0
    assert only(late, "alerts")["message"].startswith(
        "Runs out on 2022-02-20, and about 30 will be short before 2022-02-23"
    )
    assert launched("19d")["orders"].is_empty()  # the next order arrives on the day of the launch


def test_an_item_that_is_not_launched_needs_no_stock_row():
    items = {
        "item": ["dated", "undated", "out already", "listed"],
        "line": "shop",
        "like": ["tea", "tea", "tea", None],
        "launch": ["2022-02-01", None, "2021-12-15", None],
    }
    results = planned(stock={"item": "tea", "on_hand": 500}, items=items)
    assert results["orders"].select("item", "position").rows() == [("dated", 0), ("undated", 0)]
    [note] = (each for each in results.notes if "No stock row" in each)
    assert "2 series" in note and "'dated'" not in note
    assert "2 series" in only(results, "alerts", kind="missing_stock")["message"]


@pytest.mark.parametrize(("locations", "ordered"), [(None, [None]), (["Hull", "York"], ["Hull", "York"])])
def test_a_launch_is_stocked_where_the_other_items_are(locations, ordered):
    stock = {"item": ["tea"] * len(ordered), "location": locations, "on_hand": 900}
    items = {"item": "new", "like": "tea", "launch": "2022-02-01"}
    results = planned({("tea", "York"): 100, ("tea", "Hull"): 50}, stock=stock, items=items)
    assert results["orders"]["location"].to_list() == ordered


@pytest.mark.parametrize("factor", [1, 0.1, 6])
@pytest.mark.parametrize("months_sold", [0, 2])
def test_a_successor_is_stocked_like_the_item_that_it_replaces(factor, months_sold):
    is_new = np.arange(24) >= 24 - months_sold
    levels = {"twin": STEADY[0], "other": STEADY[1], "old": STEADY[0] * ~is_new}
    levels |= {"next": (factor * STEADY[0] * is_new).round()} if months_sold else {}
    items = {"item": "next", "replaces": "old", "like_factor": factor}
    results = planned(levels, stock={"item": ["twin", "next"], "on_hand": 1e4}, items=items)
    for table in ("safety_stock", "stock_targets"):
        twin, successor = (only(results, table, item=each)["safety_stock"] for each in ("twin", "next"))
        assert successor == pytest.approx(factor * twin, rel=0.3, abs=1)


def test_a_successor_in_a_central_stock_errs_as_the_whole_of_its_predecessor():
    levels = {(item, place): STEADY[row] for item in ("twin", "old") for row, place in enumerate("AB")}
    results = planned(
        levels, stock={"item": ["twin", "next"], "on_hand": 1e4}, items={"item": "next", "replaces": "old"}
    )
    twin, successor = (only(results, "stock_targets", item=each)["safety_stock"] for each in ("twin", "next"))
    assert successor == pytest.approx(twin, rel=0.1)


def test_a_promotion_in_the_cycle_is_ordered_for_and_one_before_it_is_lost():
    promoted = np.isin(np.arange(36), [3, 8, 14, 17, 22, 28, 31])
    sales = np.random.default_rng(0).normal(100, 3, 36) * np.where(promoted, 3, 1)
    months = [f"{2020 + each // 12}-{each % 12 + 1:02}-01" for each in range(39)]

    def sums(month):
        drivers = {"item": "tea", "date": [months[each] for each in (*np.flatnonzero(promoted), month)], "promotion": 1}
        results = planned({"tea": sales.round()}, periods=36, stock={"item": "tea", "on_hand": 100}, drivers=drivers)
        return only(results, "stock_targets")

    before, within = sums(36), sums(37)
    assert before["lost"] > 150 and before["quantity"] < 130
    assert within["lost"] < 15 and within["quantity"] > 280
