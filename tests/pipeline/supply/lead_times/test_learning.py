from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import shelfcast
from shelfcast.pipeline.supply.lead_times.learning import CHANCES, outcomes
from tests.pipeline.supply.orders.shop import CHEAP, only, planned, sales_of

TODAY = date(2022, 1, 1)
ITEMS = {"item": ["tea", "cocoa"], "supplier": "Acme", "lead_time": ["14d", "30d"]}


def receipts(days, item="tea", supplier="Acme", gap=7, **columns):
    """One order for each lead time. The first came yesterday, and the others `gap` days apart before it."""
    came = [TODAY - timedelta(1 + gap * at) for at in range(len(days))]
    ordered = [day - timedelta(int(taken)) for day, taken in zip(came, days, strict=True)]
    return pl.DataFrame({"supplier": supplier, "item": item, "ordered": ordered, "received": came} | columns)


def learnt(rows, items=ITEMS, **files):
    return planned(dict.fromkeys(items["item"], 310), items=items, receipts=rows, **files)


def mean_days(rows, item="tea", **files):
    return only(learnt(rows, **files), "lead_times", item=item)["mean_days"]


def test_known_lead_times_are_recovered():
    """Within three standard errors, for a punctual supplier, an erratic one, and one whose items differ."""
    known = {"a": ("P", 14, 1), "b": ("P", 14, 1), "c": ("E", 35, 10), "d": ("E", 35, 10)}
    known |= {"e": ("M", 12, 2), "f": ("M", 40, 6)}
    random = np.random.default_rng(0)
    rows = [
        receipts(random.gamma((mean / spread) ** 2, spread**2 / mean, 120).round(), item, supplier, gap=3)
        for item, (supplier, mean, spread) in known.items()
    ]
    items = {"item": list(known), "supplier": [each[0] for each in known.values()], "lead_time": "14d"}
    results = learnt(pl.concat(rows), items)
    for item, (supplier, mean, spread) in known.items():
        row = only(results, "lead_times", item=item)
        assert (row["supplier"], row["stated_days"], row["receipts"]) == (supplier, 14, 120)
        assert row["mean_days"] == pytest.approx(mean, abs=3 * spread / 120**0.5)
        assert row["spread_days"] == pytest.approx(spread, rel=0.25)
        assert only(results, "safety_stock", item=item)["lead_time"] * 30.44 == pytest.approx(row["mean_days"], abs=0.5)
    assert results["lead_times"].filter(pl.col("item").is_null())["receipts"].to_list() == [240] * 3


def test_few_receipts_are_drawn_towards_the_stated_time_and_an_item_without_any_takes_its_suppliers_delay():
    assert [mean_days(receipts([34] * count)) for count in (1, 2, 20)] == pytest.approx([18, 24, 34], abs=0.35)
    assert mean_days(receipts([34] * 20), "cocoa") == pytest.approx(50, abs=0.35)


def test_without_a_stated_time_or_a_supplier_the_receipts_give_both():
    results = planned({"tea": 310, "cocoa": 310}, receipts=receipts([9]))
    row = only(results, "lead_times", item="tea")
    assert (row["supplier"], row["stated_days"], row["mean_days"], row["late_days"]) == ("Acme", None, 9, 0)
    assert only(results, "safety_stock", item="cocoa")["lead_time"] == 1


def test_the_lines_of_one_order_are_one_piece_of_evidence():
    items = {"item": [f"i{at}" for at in range(12)], "supplier": "Acme", "lead_time": "14d"}
    assert mean_days(pl.concat(receipts([34], each) for each in items["item"]), "i0", items=items) == pytest.approx(
        18, abs=0.1
    )


def test_parts_of_a_line_count_by_their_quantities():
    rows = receipts([14] * 30, quantity=90.0)
    rest = rows.with_columns(pl.col("received") - timedelta(10), quantity=10.0)
    assert mean_days(pl.concat([rows, rest])) == pytest.approx(13, abs=0.05)


def test_recent_receipts_count_more():
    assert mean_days(receipts([30] * 52 + [15] * 52)) == pytest.approx(25, abs=0.1)


def test_files_add_up_and_a_repeated_receipt_counts_once():
    rows = receipts(range(20, 30))
    assert learnt([rows.head(7), rows.tail(7)])["lead_times"].equals(learnt(rows)["lead_times"])


def test_another_suppliers_receipts_teach_nothing_and_say_so():
    results = learnt(pl.concat([receipts([14] * 5, supplier=" ACME"), receipts([60] * 5, supplier="Other")]))
    assert only(results, "lead_times", item="tea")["mean_days"] == pytest.approx(14)
    assert any("No item is bought from 'Other'" in note for note in results.notes)


def test_an_origin_sees_no_later_receipt():
    rows, sales = receipts([60] * 4 + [20] * 20), sales_of({"tea": 310})
    run = shelfcast.forecast(sales, as_of="2021-11", settings=CHEAP, receipts=rows)
    assert only(run, "lead_times", item="tea")["mean_days"] == 20


@pytest.mark.parametrize(("mean", "spread"), [(0, 0), (14, 0), (30, 3), (35, 12), (10, 12)])
def test_the_outcomes_keep_the_mean_and_the_spread(mean, spread):
    [days] = outcomes(np.array([float(mean)]), np.array([float(spread)]))
    assert (days == days.round()).all() and days @ CHANCES == pytest.approx(mean, abs=0.5)
    assert np.sqrt((days - mean) ** 2 @ CHANCES) == pytest.approx(spread, abs=0.5)


@pytest.mark.parametrize(("promised_after", "late"), [(None, 20), (29, 5), (40, 0)])
def test_open_orders_are_expected_late(promised_after, late):
    rows = receipts([34] * 40)
    if promised_after:
        rows = rows.with_columns(promised=pl.col("ordered") + timedelta(promised_after))
    stock, due = {"item": "tea", "on_hand": 100}, {"item": "tea", "quantity": 100, "due": "2022-01-11"}
    row = only(learnt(rows, stock=stock, open_orders=due), "stock_targets")
    assert row["arrives"] == TODAY + timedelta(34)
    assert row["lost"] == pytest.approx(143.2 if late < 20 else 200, abs=0.1)
    assert "The lead time is learnt from 40 receipts: 34 days, give or take 0.1, where 14 are stated." in row["reason"]
    assert row["reason"].endswith(f"Open orders are expected {late} days late." if late else "are stated.")


def test_a_lead_time_past_the_plan_repeats_its_last_week_and_says_so():
    week = np.resize([70.0, 0, 0, 0, 0, 0, 0], 140)
    rows = receipts([140] * 5).with_columns(pl.col("ordered", "received") - timedelta(600))
    files = {"receipts": rows, "stock": pl.DataFrame({"item": "tea", "on_hand": 0})}
    results = shelfcast.forecast(sales_of({"tea": week}, "day", 140), settings={"backtest": {"origins": 4}}, **files)
    assert only(results, "safety_stock")["lead_time_demand"] == pytest.approx(1400, rel=0.05)
    assert only(results, "stock_targets")["reason"].endswith("whose end is repeated: raise --horizon.")
