"""Minimum order values, loads and the budget, where demand is known exactly. Orders arrive a month later."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from shelfcast import ShelfcastError
from tests.pipeline.supply.orders.shop import only, planned
from tests.pipeline.supply.studies import noisy

ITEMS = ["tea", "jam", "oat"]


def bought(on_hand=(100, 200, 500), items=None, terms=None, **supplier):
    """Each sells 100 a month. Tea needs 100 now, jam would in a month, and oat in four."""
    return planned(
        dict.fromkeys(ITEMS, 100),
        terms,
        items={"item": ITEMS, "supplier": "Leaf", "unit_cost": 2, "weight": 1} | (items or {}),
        stock={"item": ITEMS, "on_hand": list(on_hand)},
        suppliers={"supplier": "Leaf"} | supplier if supplier else None,
    )


def quantities(results):
    return [only(results, "stock_targets", item=item)["quantity"] for item in ITEMS]


@pytest.mark.parametrize("unmet", ["lost", "waits"])
def test_a_top_up_takes_what_will_be_needed_soonest(unmet):
    results = bought(minimum_value=600, terms={"unmet": unmet})
    assert quantities(results) == [200, 100, 0]
    row = only(results, "supplier_orders")
    assert (row["lines"], row["units"], row["value"], row["weight"], row["volume"]) == (2, 300, 600, 300, None)
    assert (row["order_date"], row["next_order_date"]) == (date(2022, 1, 1), date(2022, 2, 1))
    assert row["reason"].startswith("What is needed is worth 200, under the minimum of 600. It is topped up")
    jam = only(results, item="jam")
    assert jam["target"] == 300 and "+ 100 of top-up to reach the supplier's minimum" in jam["reason"]


def test_a_small_need_waits_for_the_next_order_day():
    results = bought((199, 500, 500), minimum_value=3000)
    row = only(results, "supplier_orders")
    assert results["orders"].is_empty() and (row["lines"], row["value"]) == (0, 0)
    assert "It waits for the next order day: topping up is expected to cost" in row["reason"]
    assert "- 1 left for the next order day" in only(results, "stock_targets", item="tea")["reason"]


def test_a_minimum_of_a_years_demand_does_not_keep_the_shelves_empty():
    assert only(bought((0, 0, 0), minimum_value=7200), "supplier_orders")["value"] == 7200


@pytest.mark.parametrize("terms", [{"minimum_value": 600}, {"load_weight": 500}])
def test_no_order_is_caused_where_nothing_is_needed(terms):
    results = bought((300, 300, 300), **terms)
    assert results["orders"].is_empty() and results["supplier_orders"].is_empty()


def test_a_top_up_keeps_to_packs_minimums_caps_and_ends():
    items = {"maximum": [150, None, None], "pack": [None, None, 40], "minimum": [None, None, 100]}
    results = bought((100, 200, 200), items | {"discontinued": [False, True, False]}, minimum_value=520)
    assert quantities(results) == [140, 0, 120]
    capped = bought(items={"maximum": 110}, minimum_value=600)
    assert quantities(capped) == [0, 0, 0] and "no top-up gets there" in only(capped, "supplier_orders")["reason"]


@pytest.mark.parametrize(
    ("on_hand", "load", "expected", "words"),
    [
        ((100, 200, 500), 300, [200, 100, 0], "topped up to 1 full load"),
        ((100, 199, 500), 100, [100, 0, 0], "cut to 1 full load"),
        ((100, 100, 500), 100, [100, 100, 0], "The order has 2 lines, worth 400, in 2 loads."),
    ],
)
def test_an_order_fills_whole_loads(on_hand, load, expected, words):
    results = bought(on_hand, {"price": [9, 2.1, 9]}, load_weight=load)
    assert quantities(results) == expected and words in only(results, "supplier_orders")["reason"]


def test_an_item_with_a_large_minimum_may_fill_further_loads():
    items = {"maximum": [105, None, None], "minimum": [0, 500, 500]}
    assert quantities(bought(items=items, load_weight=150)) == [100, 500, 0]


def test_a_load_is_full_at_the_first_of_its_limits():
    row = only(bought(items={"volume": 0.01}, load_weight=1000, load_volume=2.5), "supplier_orders")
    assert (row["weight"], row["volume"]) == (250, 2.5)


@pytest.mark.parametrize(
    ("lacking", "terms"), [("unit_cost", {"minimum_value": 600}), ("weight", {"load_weight": 300})]
)
def test_an_unknown_figure_is_not_taken_as_zero(lacking, terms):
    results = bought(items={lacking: [None, 2, 2]}, **terms)
    assert quantities(results) == [100, 0, 0] and "was not applied" in only(results, "supplier_orders")["reason"]
    assert quantities(bought(items={lacking: [2, 0, 2]}, **terms))[1] == 0


def test_a_budget_cuts_what_adds_the_least_shortage_for_the_money():
    results = bought((100, 100, 100), {"price": [9, 3, 5]}, {"budget": 300})
    assert quantities(results) == [100, 0, 50]
    assert (
        "Target 150 = " in (reason := only(results, item="oat")["reason"])
        and "- 50 cut to keep to the budget" in reason
    )
    assert "The budget of 300 cuts 300." in only(results, "supplier_orders")["reason"]


def test_a_budget_leaves_no_order_under_its_minimum():
    items = {"supplier": ["Leaf", "Leaf", "Mill"], "price": [3, 3, 9]}
    assert sum(quantities(bought((100,) * 3, items, {"budget": 520}, minimum_value=300))[:2]) == 160
    assert quantities(bought((100,) * 3, items, {"budget": 320}, minimum_value=300)) == [0, 0, 100]


def test_a_budget_says_what_it_cannot_count():
    results = bought((100, 100, 100), {"unit_cost": [None, 2, 2]}, {"budget": 0})
    assert quantities(results) == [100, 0, 0]
    assert "the budget leave out 1 line with no unit cost" in only(results, "supplier_orders")["reason"]
    with pytest.raises(ShelfcastError, match="budget cannot be -1"):
        bought(terms={"budget": -1})


@pytest.mark.parametrize("seed", range(2))
def test_all_limits_hold_together_and_every_sum_adds_up(seed):
    random, count = np.random.default_rng(seed), 48
    names = [f"item {at:02}" for at in range(count)]
    items = pl.DataFrame(
        {
            "item": names,
            "supplier": random.choice(list("ABCDEF"), count),
            "unit_cost": random.uniform(1, 9, count).round(2),
            "pack": random.choice([1, 6, 24], count),
            "minimum": random.choice([0, 0, 50], count),
            "maximum": random.choice([0, 0, 300], count),
            "weight": random.uniform(0.2, 2, count),
            "volume": random.uniform(0.2, 2, count),
            "unmet": random.choice(["lost", "waits"], count),
            "service_level": random.choice(["95", "costs"], count),
        }
    )
    suppliers = {
        "supplier": list("ABCDE"),
        "lead_time": ["10d", "1:0.5,2:0.5", "1", "1", "3w"],
        "order_days": ["Mon", None, "15", None, None],
        "minimum_value": [2000, 6000, None, 3000, None],
        "load_weight": [None, None, 400, 500, 300],
        "load_volume": [None, None, None, None, 320],
    }
    files = {
        "items": items,
        "suppliers": suppliers,
        "stock": {"item": names, "on_hand": random.integers(0, 200, count)},
    }
    levels = dict(zip(names, noisy(count, 24, shape=10.0).round() * 9, strict=True))
    full = planned(levels, **files)["orders"]["value"].sum()
    for budget in (None, 0.6 * full):
        results = planned(levels, {"budget": budget}, **files)
        sums = (
            results["supplier_orders"]
            .join(pl.DataFrame(suppliers), on="supplier", how="left")
            .filter(pl.col("lines") > 0)
        )
        assert sums["value"].sum() == pytest.approx(results["orders"]["value"].sum())
        assert 0.95 * (budget or full) <= sums["value"].sum() <= (budget or full) + 1e-6
        assert sums.filter(pl.col("value") < pl.col("minimum_value")).is_empty()
        loads = sums.select(pl.max_horizontal(pl.col(each) / pl.col(f"load_{each}") for each in ("weight", "volume")))
        assert all(-1e-6 <= np.ceil(each - 1e-6) - each < 48 / 300 for each in loads.to_series().drop_nulls())
        for row in results["orders"].join(items.select("item", "minimum"), on="item").to_dicts():
            assert row["quantity"] + row["position"] - row["late"] >= row["target"] - 1e-6
            assert row["quantity"] <= (row["room"] or np.inf) + 1e-3
            assert (row["quantity"] % row["pack"] == 0 and row["quantity"] >= row["minimum"]) or "Check" in row[
                "reason"
            ]
