import numpy as np
import polars as pl
import pytest

from shelfcast.pipeline.core.errors import ShelfcastError
from tests.pipeline.plan.shop import RATES, planned
from tests.pipeline.supply.orders import shop

SEASON = np.tile([2, 2, 4, 8, 8, 4, 2, 2, 1, 1, 1, 1], 3) * 10.0
MONTH = np.arange(36)


def test_without_items_the_plan_is_the_forecast():
    made = planned(items=[{"line": "Tea", "item": "green", "pack": 6}, {"line": "Tea", "item": "white", "pack": 6}])
    assert (made.plan.plan == made.plan.forecast).all()


def test_a_stop_holds_from_its_day():
    made = planned(items=[{"item": "green", "stop": "2027-03"}, {"line": "Cups", "stop": "2027-04-16"}])
    assert (made.of["green"], made.of["mug"]) == ([10, 10, 0, 0, 0, 0], [60, 60, 60, 30, 0, 0])


def test_a_new_item_follows_its_like_from_its_launch():
    items = [
        {"item": "mint", "launch": "2027-03-01", "like": "iced", "like_factor": 0.5},
        {"item": "anise", "like": "mint", "like_factor": 2},
    ]
    made = planned({("Tea", "iced"): SEASON}, items=items)
    assert made.of["mint"] == [0, 0, 20, 40, 40, 20]
    assert made.of["anise"] == made.of["iced"] == SEASON[:6].tolist()
    assert "'anise', 'mint'" in made.notes


def test_a_like_that_has_stopped_lends_its_last_year():
    histories = {("Tea", "old"): 8 * (MONTH < 20), ("Tea", "other"): 50}
    assert planned(histories, items=[{"item": "new", "like": "old"}]).of["new"] == pytest.approx([8] * 6, rel=0.01)


def test_a_like_that_is_out_of_season_or_has_stopped_keeps_its_own_season():
    for sold, expected in ((100 * (MONTH % 12 == 8), [0] * 6), (SEASON * (MONTH < 27), SEASON[:6])):
        histories = {("Tea", "old"): sold, ("Tea", "other"): 50}
        made = planned(histories, items=[{"item": "new", "like": "old"}])
        assert made.of["new"] == pytest.approx(expected, rel=0.15, abs=2)


def test_own_sales_take_over_from_the_like():
    items = [{"item": "new", "like": "green"}]
    plans = [planned(RATES | {("Tea", "new"): 40 * (36 - age <= MONTH)}, items=items).first["new"] for age in range(13)]
    assert plans == sorted(plans) and (plans[0], plans[12]) == (10, 40) and plans[4] > 33


def test_a_new_item_follows_the_earlier_launches_of_its_line():
    histories = {("Tea", f"old {number}"): 100 for number in range(30)}
    for start in (8, 12, 16, 20):
        histories["Tea", f"launch {start}"] = np.interp(MONTH, [start - 1, start + 3], [0, 40])
    made = planned(histories, items=[{"line": "Tea", "item": "new", "launch": "2027-02"}])
    assert made.of["new"] == pytest.approx([0, 10, 20, 30, 40, 40], abs=9)
    assert made.of["new"][1] < made.of["new"][2] < made.of["new"][4]


def test_own_sales_soon_outweigh_the_earlier_launches():
    old = {("Tea", f"old {number}"): 10 for number in range(30)}

    def plan(launch, *sold):
        history = np.pad(sold, (36 - len(sold), 0))
        return planned(old | {("Tea", "new"): history}, items=[{"item": "new", "launch": launch}]).first["new"]

    assert 1000 / 1.26 < plan("2026-12-01", 1000) < 1000
    assert plan("2026-10-01", *[1000] * 3) == pytest.approx(1000, rel=0.06)
    assert plan("2026-07-01", *[1000] * 6) == 1000
    assert plan("2026-12-26", 2) == pytest.approx(10, rel=0.1)  # two in six days


def test_a_new_item_is_planned_where_its_like_or_its_line_sells():
    histories = {("Tea", "a", "north"): 4, ("Tea", "b", "south"): 9, ("Cups", "c", "west"): 1}
    made = planned(histories, items=[{"item": "x", "like": "a"}, {"line": "Tea", "item": "y"}])
    new = {key: value for key, value in made.first.items() if key[0] in "xy"}
    assert new == pytest.approx({("x", "north"): 4, ("y", "north"): 4, ("y", "south"): 9})


@pytest.mark.parametrize(
    ("old", "new", "shares"),
    [
        ({}, {"launch": "2027-03"}, [0, 0, 1, 1, 1, 1]),
        ({"stop": "2027-03"}, {}, [0, 0, 1, 1, 1, 1]),
        ({"stop": "2027-05"}, {"launch": "2027-03"}, [0, 0, 0.25, 0.75, 1, 1]),
        ({}, {}, [1] * 6),
    ],
)
def test_a_successor_takes_over_the_demand_and_none_counts_twice(old, new, shares):
    items = [{"item": "old", "pack": 1, **old}, {"item": "new", "replaces": "old", **new}]
    made = planned({("Tea", "old"): SEASON}, items=items)
    assert made.of["new"] == pytest.approx(SEASON[:6] * shares, rel=0.02)
    assert np.add(made.of["new"], made.of["old"]) == pytest.approx(SEASON[:6])


def test_successors_may_split_merge_and_follow_each_other():
    split = [{"item": "a", "replaces": "mug", "like_factor": 3}, {"item": "b", "replaces": "mug"}]
    chain = [{"item": "c", "replaces": "green; black"}, {"item": "d", "replaces": "c", "launch": "2027-02"}]
    made = planned(items=split + chain)
    assert {item: plan[:2] for item, plan in made.of.items() if any(plan)} == {
        "a": [45, 45],
        "b": [15, 15],
        "c": [40, 0],
        "d": [0, 40],
    }


def test_a_successor_that_sells_keeps_the_season_of_its_predecessor():
    histories = {("Tea", "old"): SEASON * (MONTH < 33), ("Tea", "new"): 2 * SEASON * (MONTH >= 33)}
    made = planned(histories, items=[{"item": "new", "replaces": "old", "like_factor": 2}])
    assert made.of["new"] == pytest.approx(2 * SEASON[:6], rel=0.15)
    assert made.of["old"] == [0] * 6


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ([{"item": "a", "like": "b"}, {"item": "b", "replaces": "a"}], "in a circle"),
        ([{"item": "a", "like": "a"}], "follows itself"),
        ([{"line": "Tea", "like": "mug"}], "need the item"),
        ([{"item": "a", "launch": "2027-05", "stop": "2027-02"}], "stops before"),
        ([{"item": "a", "moq": -1}], "below 0"),
    ],
)
def test_a_bad_item_file_is_explained(items, message):
    with pytest.raises(ShelfcastError, match=message):
        planned(items=items)


def test_an_unknown_like_is_noted():
    assert "No item is named 'gren'" in planned(items=[{"line": "Tea", "item": "a", "like": "gren"}]).notes


def test_a_misspelt_line_is_noted_since_it_makes_a_new_series():
    notes = planned(items=[{"line": "Tee", "item": "green", "launch": "2027-01"}]).notes
    assert "These lines are not in the sales: 'Tee'" in notes and "launches, with no sales yet: 1 item" in notes


def test_a_column_that_only_sounds_like_ours_is_left_alone():
    made = planned(items=[{"item": "green", "lead_time": 2, "Factor": "age", "Cost": "high"}])
    assert "2 columns not used" in made.notes


def test_what_is_no_table_is_explained():
    with pytest.raises(ShelfcastError, match="frame or a path, not dict"):
        planned(items={"item": ["green"]})


def test_an_item_at_a_new_location_sells_as_it_does_elsewhere():
    levels = {("big", "York"): 300, ("big", "Hull"): 100, ("small", "York"): 30, ("small", "Hull"): 10}
    levels |= {("rare", "York"): 60}
    places = [("big", "Leeds"), ("small", "Leeds"), ("rare", "Hull")]
    items = pl.DataFrame(places, ["item", "location"], orient="row").with_columns(launch=pl.lit("2022-01-01"))
    plan = shop.planned(levels, items=items)["demand_plan"].filter(step=1)
    found = [plan.filter(item=item, location=location)["plan"].item() for item, location in places]
    assert found == pytest.approx([200, 20, 20], rel=0.01)
