"""Every stock has a sum that a buyer can redo from the plan, and the other tables agree with it."""

import re
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from tests.pipeline.supply.orders.shop import only, planned
from tests.pipeline.supply.studies import awkward, noisy

TERMS = [
    {"lead_time": "10d:0.5,45d:0.5"},
    {"lead_time": "45d", "measure": "fill_rate"},
    {"lead_time": 1.5, "measure": "overall_fill_rate", "review_period": "1w"},
    {"lead_time": 2, "service_level": "costs", "review_period": 2},
    {"lead_time": "20d", "unmet": "waits"},
    {"lead_time": 0, "service_level": "costs"},
]


@pytest.fixture(scope="module", params=range(len(TERMS)))
def results(request):
    levels = awkward() | {f"whole {row}": each.round() for row, each in enumerate(noisy(25, 36))}
    random, names, count = np.random.default_rng(request.param), list(levels), len(levels)

    def some(*values):
        return [values[each] for each in random.integers(len(values), size=count)]

    days = [date(2023, 1, 1) + timedelta(int(each)) for each in random.integers(-5, 120, 60)]
    return planned(
        {item: np.nan_to_num(sales) for item, sales in levels.items()},
        TERMS[request.param],
        periods=36,
        stock={"item": names, "on_hand": some(-3, 0, 8.5, 300), "backorders": some(0, 0, 2.5), "date": "2023-01-12"},
        open_orders={"item": random.choice(names, 60), "quantity": random.choice([5, 90], 60), "due": days},
        items={
            "item": names,
            "pack": some(0, 0.25, 12),
            "moq": some(0, 40),
            "maximum": some(None, None, 30, 400),
            "shelf_life": some(None, None, "20d", "3"),
            "stop": some(None, None, None, "2023-03-01"),
        },
    )


def figures_in(sentence):
    plain = re.sub(r" \(.*?\)| before \d\S+| for a .*?%|(?<=\d),(?=\d)", "", sentence)
    return [float(each.replace(" ", "")) for each in re.findall(r"(?:- ?)?\d+(?:\.\d+)?", plain)]


def test_a_buyer_can_redo_every_sum(results):
    rows = results["stock_targets"]
    assert 8 < (rows["quantity"] > 0).sum() < rows.height
    assert rows.filter(pl.col("quantity") > 0)["reason"].to_list() == results["orders"]["reason"].to_list()
    for row in rows.to_dicts():
        target, position, order = map(figures_in, row["reason"].split(" Check it")[0].split(". "))
        close = {"rel": 1e-12, "abs": 1e-5}
        assert target[0] == pytest.approx(sum(target[1:]), **close) == pytest.approx(row["target"], **close)
        assert position[0] == pytest.approx(sum(position[1:])) == pytest.approx(row["position"])
        gap = target[0] - position[0] + (order.pop(0) if row["late"] else 0)
        if row["quantity"]:
            assert order[0] == pytest.approx(gap, **close) and order[-1] == pytest.approx(row["quantity"])
            assert gap - 1e-5 <= row["quantity"] <= (np.inf if row["room"] is None else row["room"] + 1e-2)
        else:
            assert (order or [0]) == pytest.approx([-gap], **close)


def test_the_demand_is_the_plan_up_to_its_date(results):
    plan = results["demand_plan"].filter(level="item")
    days = plan.with_columns(day=pl.date_ranges("period", pl.col("period").dt.month_end()))
    days = days.with_columns(pl.col("plan") / pl.col("day").list.len()).explode("day")
    for row in results["stock_targets"].to_dicts():
        covered = days.filter(pl.col("day").is_between(row["order_date"], row["until"], "left"), item=row["item"])
        assert row["demand"] == pytest.approx(covered["plan"].sum(), rel=1e-6)
        assert figures_in(row["reason"])[1] == pytest.approx(row["demand"], rel=0.05, abs=1e-6)
        assert f"demand before {row['until']}" in row["reason"]


def test_the_projection_balances_and_loses_what_the_sums_say(results):
    flows = results["stock_projection"].with_columns(before=pl.col("closing_stock").shift().over("item"))
    balance = pl.col("before") + pl.col("receipts") + pl.col("later_orders") - pl.col("demand") + pl.col("lost")
    later = flows.drop_nulls("before")
    assert later.select(balance)[:, 0].to_numpy() == pytest.approx(
        later["closing_stock"].to_numpy(), rel=1e-5, abs=1e-3
    )
    for row in results["stock_targets"].to_dicts():
        own = flows.filter(item=row["item"])
        sooner = own.filter(pl.col("period").dt.month_end() < row["arrives"])["lost"].sum()
        by_then = own.filter(pl.col("period") <= row["arrives"])["lost"].sum()
        assert sooner * (1 - 1e-5) - 1e-6 <= row["lost"] <= by_then * (1 + 1e-5) + 1e-6


def test_a_stock_that_needs_no_order_has_its_sum():
    results = planned(stock={"item": "tea", "on_hand": 320})
    assert results["orders"].is_empty()
    assert only(results, "stock_targets")["reason"] == (
        "Target 200 = 200 demand before 2022-03-01 (31 days of lead time, 28 of review) + 0 safety stock for a 95% "
        "chance of no stock-out. Position 320 = 320 on hand. The position is 120 above the target: no order."
    )
