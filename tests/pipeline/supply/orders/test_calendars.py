"""A supplier's lead time, order days and closures. Sales end with December 2021, and 2022 starts on a Saturday."""

from datetime import date, timedelta

import polars as pl
import pytest

from tests.pipeline.supply.orders.shop import only, planned


def supplied(on_hand=0, terms=None, items=None, **supplier):
    """Ten a day, and 2020 has a leap day."""
    items = {"item": "tea", "supplier": "Leaf"} | (items or {})
    files = {"stock": {"item": "tea", "on_hand": on_hand}, "suppliers": {"supplier": "leaf "} | supplier}
    return planned({"tea": 10}, terms, "day", 731, items=items, **files)


def dates(results):
    return *(str(only(results)[each]) for each in ("order_date", "arrives")), str(
        only(results, "stock_targets")["until"]
    )


@pytest.mark.parametrize(
    ("days", "review", "first", "second"),
    [
        ("Mon, Thu", None, "01-03", "01-06"),
        ("Sat", None, "01-01", "01-08"),
        ("Mondays", "10d", "01-03", "01-17"),
        ("Tue-Fri", None, "01-04", "01-05"),
        ("1, 15", None, "01-01", "01-15"),
        ("31", None, "01-31", "02-28"),
        ("31", "1m", "01-31", "02-28"),
        ("first Mon", None, "01-03", "02-07"),
        ("last Friday of the month", None, "01-28", "02-25"),
    ],
)
def test_an_order_is_dated_the_next_order_day_and_lasts_until_the_next_can_arrive(days, review, first, second):
    first, second, lead = date.fromisoformat(f"2022-{first}"), date.fromisoformat(f"2022-{second}"), timedelta(5)
    results = supplied(lead_time="5d", order_days=days, review_period=review)
    assert dates(results) == (str(first), str(first + lead), str(second + lead))
    assert only(results)["quantity"] == 10 * (second - first).days


def test_the_stock_runs_down_while_it_waits_for_the_order_day():
    results = supplied(100, lead_time="5d", order_days="Mon")
    assert only(results)["quantity"] == 40
    assert "140 demand before 2022-01-15 (2 days until the order day, 5 of lead time, 7 of" in only(results)["reason"]
    assert only(results, "safety_stock")["review_period"] == 7
    later = results["stock_projection"].filter(pl.col("later_orders") > 0)
    assert later["period"].to_list() == [date(2022, 1, 15), date(2022, 1, 22)]
    assert later["later_orders"].to_numpy() == pytest.approx(70)


@pytest.mark.parametrize(
    ("closed", "expected", "quantity"),
    [
        ("2022-01-10/2022-01-31", ("2022-01-03", "2022-01-08", "2022-02-12"), 350),
        ("2021-12-20/2022-01-04", ("2022-01-10", "2022-01-15", "2022-01-22"), 70),
        ("2022-01-07/2022-01-09; 2022-01-15", ("2022-01-03", "2022-01-10", "2022-01-16"), 60),
        ("2021-08-01/2021-08-31", ("2022-01-03", "2022-01-08", "2022-01-15"), 70),
        ("2022-01-04/2023-01-01", ("2022-01-03", "2023-01-02", "2023-01-07"), 50),
    ],
)
def test_nothing_is_ordered_or_shipped_in_a_closure(closed, expected, quantity):
    results = supplied(lead_time="5d", order_days="Mon", closed=closed)
    assert dates(results) == expected and only(results)["quantity"] == quantity


def test_an_order_that_a_closure_holds_back_with_the_next_lasts_until_a_later_one():
    results = supplied(lead_time="14d", order_days="Mon", closed="2022-01-15/2022-01-31")
    assert dates(results) == ("2022-01-03", "2022-02-01", "2022-02-21") and only(results)["quantity"] == 200


def test_a_closure_needs_no_order_days():
    files = {"items": {"item": "tea", "supplier": "Leaf"}, "stock": {"item": "tea", "on_hand": 100}}
    results = planned(
        suppliers={"supplier": "Leaf", "closed": "2022-02-01/2022-02-28"}, terms={"lead_time": 0}, **files
    )
    assert dates(results) == ("2022-01-01", "2022-01-01", "2022-03-01") and only(results)["quantity"] == 100


@pytest.mark.parametrize(
    ("terms", "own", "days"), [({"lead_time": "9d"}, {}, 5), ({}, {"lead_time": "3d"}, 3), ({}, {"supplier": "B"}, 7)]
)
def test_a_suppliers_terms_rank_below_the_items_and_above_the_catalogues(terms, own, days):
    row = only(supplied(terms=terms, items=own, lead_time="5d"))
    assert (row["arrives"] - row["order_date"]).days == days


def test_the_preferred_supplier_gives_the_terms():
    items = {"item": "tea", "supplier": ["A", "B"], "preferred": ["no", "yes"], "unit_cost": [1, 2]}
    suppliers = {"supplier": ["A", "B"], "lead_time": [1, 2]}
    row = only(planned(items=items, suppliers=suppliers, stock={"item": "tea", "on_hand": 0}))
    assert (row["supplier"], row["unit_cost"], row["arrives"]) == ("B", 2, date(2022, 3, 1))
