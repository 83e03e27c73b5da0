"""New and closing locations. The plan starts in January 2027."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import shelfcast
from tests.pipeline.plan.shop import MONTHS, panel_of, planned

SEASON = np.tile([1.0, 2, 3, 1, 1, 1, 1, 1, 1, 1, 1, 1], 3)
SHOPS = {
    ("Tea", item, place): rate * size * SEASON
    for item, rate in (("green", 10), ("black", 100))
    for place, size in (("Hull", 1), ("York", 3))
}
LEEDS = {"location": "Leeds", "like": "York"}


def at(made, place):
    return {item: plan for (item, where), plan in made.of.items() if where == place}


def since(month, rate):
    """Sales in the last months, in their season."""
    return np.where(np.arange(36) >= 36 - month, rate * SEASON, 0.0)


def test_it_sells_as_its_like_times_the_factor_from_its_opening_to_its_closing():
    made = planned(SHOPS, locations=[LEEDS | {"like_factor": 0.5, "opens": "2027-02-15", "closes": "2027-04-16"}])
    assert at(made, "Leeds") == {"black": [0, 150, 450, 75, 0, 0], "green": [0, 15, 45, 7.5, 0, 0]}
    assert made.of["black", "York"] == [300, 600, 900, 300, 300, 300]
    days = {(launch, stop) for launch, stop in zip(made.plan.launch, made.plan.stop, strict=True) if launch > 0}
    assert days == {tuple(np.array(["2027-02-15", "2027-04-16"], "M8[D]").astype(float))}


def test_without_a_like_it_sells_as_the_mean_of_the_shops_that_are_open():
    further = {("Tea", "black", "DC"): 9000, ("Tea", "black", "Ely"): 5000, ("Tea", "rare", "York"): 12}
    rows = [{"location": "Leeds", "opens": "2027-01-01", "source": "DC"}, {"location": "Ely", "closes": "2026-12-31"}]
    leeds = {item: plan[0] for item, plan in at(planned(SHOPS | further, locations=rows), "Leeds").items()}
    # Half of the shops have the rare tea, and the one that does is one and a half times the mean size.
    assert leeds == pytest.approx({"black": 200, "green": 20, "rare": 4}, rel=0.02)


@pytest.mark.parametrize("warehouse", [{}, {"opens": "2027-02-01"}])
def test_a_warehouse_has_no_plan(warehouse):
    made = planned(SHOPS, locations=[{"location": "York", "source": "DC"}, {"location": "DC"} | warehouse])
    assert made.of == planned(SHOPS).of


def test_the_opening_dates_of_old_shops_change_nothing():
    made = planned(SHOPS, locations=[{"location": place, "opens": "2009-05-01"} for place in ("Hull", "York", "Ely")])
    assert made.of == planned(SHOPS).of
    assert "get no plan: 'Ely'" in made.notes


def test_a_like_may_be_new_itself():
    rows = [
        {"location": "Bath", "like": "Leeds", "like_factor": 2},
        LEEDS | {"like_factor": 0.1, "opens": "2027-05-01"},
    ]
    assert planned(SHOPS, locations=rows).first["black", "Bath"] == pytest.approx(60)


def test_a_shop_that_moves_keeps_its_demand():
    rows = [{"location": "York", "closes": "2027-03-01"}, LEEDS | {"opens": "2027-03-01"}]
    made = planned(SHOPS, locations=rows)
    assert made.of["green", "York"] == [30, 60, 0, 0, 0, 0]
    assert made.of["green", "Leeds"] == [0, 0, 90, 30, 30, 30]


@pytest.mark.parametrize("closes", ["2026-10-01", None])
def test_a_like_that_has_closed_lends_what_it_would_have_sold(closes):
    shops = SHOPS | {("Tea", item, "York"): [rate] * 33 + [0] * 3 for item, rate in (("green", 30), ("black", 300))}
    shops["Tea", "dropped", "York"] = [50] * 26 + [0] * 10
    made = planned(shops, locations=[{"location": "York", "closes": closes}, LEEDS])
    assert np.mean(made.of["black", "Leeds"]) == pytest.approx(300, rel=0.25)
    assert not any(made.of["dropped", "Leeds"])


def test_its_own_sales_correct_its_size_at_once_and_its_mix_by_and_by():
    def first(months):
        own = {("Tea", "black", "Leeds"): since(months, 150), ("Tea", "green", "Leeds"): since(months, 30)}
        opens = MONTHS.date_of(36 - months)
        made = planned(SHOPS | own, locations=[LEEDS | {"opens": opens}])
        assert made.of["black", "Leeds"][2] > (1 + (months < 12)) * made.first["black", "Leeds"]  # the like's season
        return made.first["black", "Leeds"], made.first["green", "Leeds"]

    (black, green), (_, later_green) = first(1), first(6)
    assert black + green == pytest.approx(180, rel=0.1)
    assert 18 < green < later_green < 30
    assert first(12) == (150, 30)


def test_an_item_that_it_has_not_sold_yet_is_still_planned():
    made = planned(SHOPS | {("Tea", "black", "Leeds"): since(1, 300)}, locations=[LEEDS | {"opens": "2026-12-01"}])
    assert 0 < made.first["green", "Leeds"] < 30


@pytest.mark.parametrize("old", [{}, {"discontinued": "yes"}, {"stop": "2027-05-01"}])
def test_launches_replacements_and_stops_reach_it(old):
    items = [
        {"item": "mint", "like": "black", "like_factor": 0.1, "launch": "2027-03-01"},
        {"item": "chai", "line": "Tea", "launch": "2027-04-16"},
        {"item": "sencha", "replaces": "green", "launch": "2027-02-15"},
        {"item": "green"} | old,
        {"item": "black", "stop": "2027-06-01"},
    ]
    made = planned(SHOPS, items=items, locations=[LEEDS | {"like_factor": 2}])
    assert at(made, "Leeds") == {item: pytest.approx(2 * np.array(plan)) for item, plan in at(made, "York").items()}
    assert all(map(any, at(made, "Leeds").values()))


def test_the_item_files_rows_for_it_hold_and_ended_items_do_not_come():
    items = [
        {"item": "black", "location": "Leeds", "launch": "2027-03-01", "like_factor": 0.5},
        {"item": "green", "discontinued": "yes"},
    ]
    assert at(planned(SHOPS, items=items, locations=[LEEDS]), "Leeds") == {"black": [0, 0, 450, 150, 150, 150]}


def test_a_closing_does_not_slow_a_replacement():
    items = [{"item": "sencha", "replaces": "green", "launch": "2027-02-01"}]
    york = at(planned(SHOPS, items=items, locations=[{"location": "York", "closes": "2027-05-01"}]), "York")
    assert (york["green"], york["sencha"]) == ([30, 0, 0, 0, 0, 0], [0, 60, 90, 30, 0, 0])


def test_where_nothing_sells_any_more_it_has_no_plan():
    ended = dict.fromkeys(SHOPS, [5] * 30 + [0] * 6)
    assert at(planned(ended, locations=[{"location": "Leeds", "opens": "2027-01"}]), "Leeds")["black"] == [0] * 6


def test_it_can_be_adjusted():
    made = planned(SHOPS, [{"location": "leeds", "period": "2027-01", "set": 110}], locations=[LEEDS])
    assert (made.first["black", "Leeds"], made.first["green", "Leeds"]) == pytest.approx((100, 10))


def test_the_changes_are_told_and_it_is_ordered_for_with_no_stock_row():
    panel = panel_of(SHOPS)
    sales = panel.keys.with_columns(
        quantity=pl.Series(panel.sales.tolist()), date=pl.Series([MONTHS.dates().tolist()] * 4)
    )
    results = shelfcast.forecast(
        sales.explode("quantity", "date").drop("seasonal_group"),
        settings={"backtest": {"origins": 3}},
        locations=pl.DataFrame([LEEDS | {"opens": date(2027, 2, 1)}, {"location": "Hull", "closes": date(2027, 6, 1)}]),
        stock=panel.keys.select("item", "location", on_hand=0),
    )
    assert set(results["plan_changes"].select("location", "cause").rows()) == {("Leeds", "launch"), ("Hull", "stop")}
    assert set(results["orders"].filter(pl.col("quantity") > 0, location="Leeds")["item"]) == {"black", "green"}
    assert "No stock row" not in " ".join(results.notes)
