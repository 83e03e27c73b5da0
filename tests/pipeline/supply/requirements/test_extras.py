from datetime import date

import numpy as np
import polars as pl
import pytest

from shelfcast.config import Config
from shelfcast.pipeline.history.extras import ordinary_sales, sold_extras
from shelfcast.sources.planner_frames import given_in_memory
from tests.builders import panel_of
from tests.pipeline.supply.orders.shop import planned

TENDER = {"item": "tea", "quantity": 400, "due": date(2022, 5, 10), "extra": "yes", "reference": "T1"}
OTHER = TENDER | {"quantity": 5, "due": date(2022, 12, 1), "extra": "no", "reference": "S7"}
APRIL, MAY, JUNE, JULY = range(27, 31)


def history(seasonal=False, may=0, june=0, july=0):
    sales = np.random.default_rng(3).poisson(100, 32) + 400.0 * seasonal * (np.arange(32) % 12 == 4)
    sales[[MAY, JUNE, JULY]] += [may, june, july]
    return sales


def sources(sales, lists, origin=32, **keys):
    """Each list is loaded at the start of a month."""
    panel, given = panel_of(sales, **{"items": ["tea"]} | keys), None
    for month, rows in lists:
        given, _ = given_in_memory(Config(), panel.until(month), {"customer_orders": pl.DataFrame(rows)}, before=given)
    return panel.until(origin), given.with_sales(panel).sources(panel.until(origin).calendar)


def learnt_from(*arguments, **keywords):
    panel, found = sources(*arguments, **keywords)
    return ordinary_sales(panel, sold_extras(panel, found.get("past_extras"))).sales.tolist()


@pytest.mark.parametrize("later", [[], [(JUNE, [OTHER])], [(MAY, [TENDER]), (MAY, [OTHER]), (JULY, [OTHER])]])
def test_a_sold_order_comes_off_the_sales_whether_or_not_a_later_list_came(later):
    assert learnt_from(history(may=400), [(APRIL, [TENDER]), *later]) == [history().tolist()]


@pytest.mark.parametrize("seasonal", [False, True])
@pytest.mark.parametrize("later", [[], [(MAY, [OTHER])], [(JUNE, [OTHER])]])
def test_a_cancelled_order_eats_no_sales(later, seasonal):
    assert learnt_from(history(seasonal), [(APRIL, [TENDER]), *later]) == [history(seasonal).tolist()]


def test_a_status_of_cancelled_outranks_a_peak():
    lists = [(APRIL, [TENDER]), (JUNE, [TENDER | {"status": "Cancelled"}])]
    assert learnt_from(history(may=400), lists) == [history(may=400).tolist()]


def test_an_order_that_is_delivered_late_and_in_parts_is_found():
    lists = [(APRIL, [TENDER]), (JUNE, [TENDER]), (JULY, [TENDER | {"quantity": 150}]), (31, [OTHER])]
    assert learnt_from(history(june=250, july=150), lists) == [history().tolist()]


def test_an_order_that_was_cut_takes_only_what_it_added():
    [sales] = learnt_from(history(may=250), [(APRIL, [TENDER])])
    assert sales[MAY] == pytest.approx(100, abs=10)


def test_an_order_without_a_location_comes_off_where_it_was_sold():
    keys = {"items": ["tea"] * 2, "locations": ["Hull", "York"]}
    sales = np.full((2, 32), 100.0)
    sales[1, MAY] += 400
    assert learnt_from(sales, [(APRIL, [TENDER])], **keys) == [[100] * 32] * 2


def test_an_origin_sees_no_later_list_and_a_new_list_changes_no_past():
    sales, shipped = history(may=400), TENDER | {"status": "Shipped"}
    assert learnt_from(sales, [(JULY, [shipped])], origin=JUNE) == [sales[:JUNE].tolist()]
    assert learnt_from(sales, [(JULY, [shipped])], origin=JULY) == [history()[:JULY].tolist()]
    lists = [(APRIL, [TENDER]), (JULY, [TENDER | {"due": date(2022, 7, 9), "reference": "T2"}])]
    before, after = (sources(sales, each, JULY)[1] for each in (lists, [*lists, (JULY, [OTHER])]))
    assert before["past_extras"].equals(after["past_extras"])


@pytest.mark.parametrize(("sold", "owed"), [(400, 0), (0, 400)])
def test_a_listed_order_that_is_past_due_is_either_sold_or_owed(sold, owed):
    sales = history()[:24]
    listed = pl.DataFrame([TENDER | {"due": date(2021, 12, 10)}])
    results = planned({"tea": sales + sold * (np.arange(24) == 23)}, customer_orders=listed)
    assert results["forecast"].equals(planned({"tea": sales})["forecast"])
    assert results["requirements"]["customer_orders"].sum() == owed
    assert any(
        "left out of learning: 400 units of 'tea' in the month of 2021-12" in each for each in results.notes
    ) == bool(sold)
