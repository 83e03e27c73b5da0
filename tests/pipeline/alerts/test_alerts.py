from datetime import date

import numpy as np
import polars as pl
import pytest

import shelfcast
from tests.pipeline.supply.orders.shop import only, planned, sales_of


def alerts(results):
    return {(item, kind): units for item, kind, units in results["alerts"].select("item", "kind", "units").rows()}


def test_a_late_order_does_not_hide_the_stock_out():
    results = planned(
        {"tea": 310},
        stock={"item": "tea", "on_hand": 100},
        open_orders={"item": "tea", "quantity": 5000, "due": "2022-02-20"},
        items={"item": "tea", "unit_cost": 2},
    )
    row = only(results, "alerts", kind="stock_out")
    assert only(results)["quantity"] == 211  # for the 19 days from its own arrival to that of the 5,000
    assert "+ 4,900 on order that comes after it is needed" in only(results)["reason"]
    assert (row["units"], row["value"]) == pytest.approx((210, 420))
    assert row["message"] == (
        "Runs out on 2022-01-11, and about 210 will be short before 2022-02-01. "
        "Bring forward the 5,000 due on 2022-02-20, or today's order of 211, due on 2022-02-01."
    )


def test_a_sound_stock_raises_nothing():
    stock = {"item": ["a", "b", "c", "d"], "on_hand": [100, 700, 60, 1000], "on_order": [0, 0, 200, 0]}
    assert alerts(planned(dict.fromkeys("abcd", 100), stock=stock, items={"item": "d", "moq": 900})) == {}


def test_each_fault_of_the_stock_is_found_and_ranked_by_money():
    levels = dict.fromkeys(("heap", "minus", "late", "empty", "ending", "unknown"), 100)
    results = planned(
        levels | {"dead": [50] * 6 + [0] * 18},
        stock={
            "item": ["heap", "minus", "late", "empty", "ending", "dead"],
            "on_hand": [2000, -7, 150, 0, 500, 30],
            "on_order": [0, 0, 0, 300, 0, 0],
        },
        open_orders={"item": "late", "quantity": 40, "due": "2021-12-20", "po": "P-17"},
        items={"item": ["heap", "dead", "ending"], "unit_cost": [1, 100, 2], "stop": [None, None, "2022-04-01"]},
    )
    assert alerts(results) == pytest.approx(
        {
            ("dead", "dead_stock"): 30,
            ("heap", "excess_stock"): 1200,
            ("ending", "excess_stock"): 200,
            ("minus", "negative_stock"): 7,
            ("minus", "stock_out"): 100,
            ("empty", "stock_out"): 100,
            ("late", "overdue_order"): 40,
            ("unknown", "missing_stock"): 100,
        },
        abs=0.1,
    )
    assert results["alerts"]["value"][:3].to_list() == pytest.approx([3000, 1200, 400], abs=0.1)
    assert results["alerts"]["rank"].to_list() == list(range(1, 9))
    assert "(P-17) are overdue since 2021-12-20 (12 days)" in only(results, "alerts", item="late")["message"]


@pytest.mark.parametrize(
    ("day", "kinds"),
    [("2021-11-15", ["stale_stock"]), ("2021-12-31", []), ("2022-02-10", []), ("2022-03-01", ["stale_sales"])],
)
def test_files_that_are_out_of_step_get_one_alert(day, kinds):
    results = planned({"a": 100, "b": 100}, stock={"item": ["a", "b"], "on_hand": 150, "date": day})
    assert results["alerts"].select("item", "kind").rows() == [(None, kind) for kind in kinds]
    assert results["orders"]["order_date"][0] == max(date.fromisoformat(day), date(2022, 1, 1))


def test_stock_for_a_launch_is_neither_dead_nor_excess():
    items = {"item": "new", "like": "tea", "launch": "2023-03-01"}
    assert alerts(planned(stock={"item": ["tea", "new"], "on_hand": 200}, items=items)) == {}


@pytest.mark.parametrize("periods", [8, 24])
def test_stock_that_never_sold_is_dead_unless_it_is_yet_to_launch(periods):
    results = planned(
        {"tea": 100, "unsold": 0, "awaited": 0},
        periods=periods,
        stock={"item": ["tea", "unsold", "awaited", "stray", "none", "new"], "on_hand": [200, 5, 6, 7, 0, 9]},
        items={"item": ["stray", "awaited", "new"], "unit_cost": [3, 1, 1], "launch": [None, *["2024-01-01"] * 2]},
    )
    assert alerts(results) == {("unsold", "dead_stock"): 5, ("stray", "dead_stock"): 7}
    assert only(results, "alerts", item="stray")["value"] == 21


def test_a_stock_file_that_matches_nothing_is_the_one_alert():
    row = only(planned({"a": 100, "b": 50}, stock={"item": ["Bag", "Box"], "on_hand": 900}), "alerts")
    assert (row["kind"], row["units"]) == ("missing_stock", pytest.approx(150))
    assert "'Bag', 'Box'" in row["message"]


def test_the_sales_raise_one_alert_for_each_situation_and_none_for_noise():
    random = np.random.default_rng(0)
    names = ["gap", "ended", "spike", "step", "miss", *(f"plain {each}" for each in range(40))]
    levels = {name: random.poisson(100 * random.gamma(100, 0.01, 36)).astype(float) for name in names}
    levels |= {f"slow {each}": random.poisson(0.4, 36) for each in range(20)}
    levels["gap"][-2:] = levels["ended"][-2:] = 0
    levels["spike"][-3] += 900
    levels["step"][-5:] *= 3
    levels["miss"][-1] = 35
    levels["summer"] = np.r_[np.zeros(28), 200, 420, 450, 180, np.zeros(4)]
    stops = pl.DataFrame({"item": "ended", "stop": "2022-11-01"})
    results = shelfcast.forecast(sales_of(levels, periods=36), items=stops, settings={"backtest": {"origins": 12}})
    found = dict(results["alerts"].select("item", "kind").rows())
    assert found == {
        "gap": "likely_stock_out",
        "spike": "one_off",
        "step": "level_shift",
        "miss": "large_miss",
        "summer": "seasonal_or_stopped",
    }
    assert "`in_stock`" in only(results, "alerts", item="gap")["message"]
    assert only(results, "alerts", item="spike")["units"] == pytest.approx(900, rel=0.1)


@pytest.mark.parametrize(
    ("terms", "cause"), [({"maximum": 60}, "60 by the item's maximum"), ({"service_level": 60}, "60 by its service")]
)
def test_a_shortage_after_the_delivery_names_what_keeps_the_order_small(terms, cause):
    results = planned(
        terms={"measure": "fill_rate"}, stock={"item": "tea", "on_hand": 100}, items={"item": "tea"} | terms
    )
    assert (
        f"about 40 will be short before 2022-03-01. Today's order is held to {cause}"
        in only(results, "alerts")["message"]
    )
