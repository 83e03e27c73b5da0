from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from tests.pipeline.plan.shop import MONTHS, RATES, planned

SHOPS = {
    (line, item, place): rate * size
    for (line, item), rate in RATES.items()
    for place, size in (("north", 1), ("south", 3))
}


def january(*rows):
    return [{"period": "2027-01", **row} for row in rows]


@pytest.mark.parametrize(
    ("rows", "green", "black", "white", "mug"),
    [
        ([{"item": "green", "percent": 50}], 15, 30, 0, 60),
        ([{"line": "Tea", "add": 8}], 12, 36, 0, 60),
        ([{"set": 50}], 5, 15, 0, 30),
        ([{"item": "green", "add": -99}], 0, 30, 0, 60),
        ([{"item": "white", "add": 7}], 10, 30, 7, 60),
        ([{"line": "Tea", "set": 100}, {"item": "green", "set": 4}], 4, 96, 0, 60),
        ([{"item": "green", "set": 4}, {"percent": 10}], 4, 33, 0, 66),
        ([{"line": "Tea", "set": 20}, {"add": 5}], 5, 15, 0, 65),
        ([{"item": "green", "set": 4}, {"item": "black", "set": 6}, {"line": "Tea", "set": 15}], 4, 6, 5, 60),
        ([{"item": "green", "add": 20}, {"line": "Tea", "set": 30}], 15, 15, 0, 60),
    ],
)
def test_a_sum_is_spread_over_the_parts_that_are_not_set(rows, green, black, white, mug):
    for ordered in (rows, rows[::-1]):
        made = planned(RATES, january(*ordered))
        assert made.first == pytest.approx({"green": green, "black": black, "white": white, "mug": mug})
        assert (made.plan.plan[:, 1:] == made.plan.forecast[:, 1:]).all()


def test_parts_with_no_forecast_share_equally():
    made = planned({("Tea", "a"): 0, ("Tea", "b"): 0, ("Cups", "c"): 5}, january({"line": "Tea", "add": 8}))
    assert made.first == {"a": 4, "b": 4, "c": 5}


def test_on_one_sum_adjustments_follow_each_other_and_a_set_starts_afresh():
    changes = ({"add": 5}, {"line": "Tea", "set": 100}, {"percent": 10})
    made = planned(RATES, *(january({"item": "green", **each}) for each in changes))
    assert (made.first["green"], made.states) == (pytest.approx(110), ["replaced", "holds", "holds"])


def test_the_same_row_twice_counts_once_but_a_set_can_be_made_again():
    more, one, two = (january({"item": "green", **each}) for each in ({"add": 5}, {"set": 1}, {"set": 2}))
    assert planned(RATES, more, more).first["green"] == 15
    assert planned(RATES, one, two, one).first["green"] == 1


def test_an_amount_that_is_edited_in_its_file_replaces_the_old_one(tmp_path):
    states = [tmp_path / folder / "changes.csv" for folder in ("before", "after")]
    for path, percent in zip(states, (10, 20), strict=True):
        path.parent.mkdir()
        path.write_text(f"SKU;Month;Uplift %;Comment\ngreen;Jan-27;{percent}%;fair\n")
    made = planned(RATES, *states)
    assert (made.first["green"], made.states) == (12, ["replaced", "holds"])


def test_a_range_is_for_each_period_and_a_long_period_for_their_total():
    each = planned(RATES, [{"item": "green", "start": "2027-02", "end": "2027-03", "set": 3}])
    assert each.of["green"] == [10, 3, 3, 10, 10, 10]
    total = planned(RATES, [{"item": "green", "period": "2027-Q1", "set": 9}, *january({"item": "green", "set": 5})])
    assert total.of["green"] == pytest.approx([5, 2, 2, 10, 10, 10])
    assert planned(RATES, [{"item": "green", "start": "2027-05-20", "percent": -100}]).of["green"] == [10] * 4 + [0] * 2


def test_a_month_takes_the_weeks_that_lie_mostly_in_it():
    weeks = Calendar("week", date(2025, 1, 6), 104)  # the plan starts on Monday, 4 January 2027
    made = planned(RATES, [{"item": "green", "period": "2027-02", "add": 8}], calendar=weeks, steps=10)
    assert made.of["green"] == [10] * 4 + [12] * 4 + [10] * 2


def test_sets_that_cross_all_hold():
    sets = {"Tea": 100, "Cups": 100}, {"north": 150, "south": 50}
    rows = [
        {key: name, "set": to}
        for key, each in zip(("line", "location"), sets, strict=True)
        for name, to in each.items()
    ]
    first = planned(SHOPS, january(*rows)).first
    assert first["mug", "north"] + first["mug", "south"] == pytest.approx(100)
    assert sum(value for (_, place), value in first.items() if place == "north") == pytest.approx(150)
    assert sum(first.values()) == pytest.approx(200)


@pytest.mark.parametrize(
    "rows",
    [
        [{"item": "green", "set": 50}, {"line": "Tea", "set": 20}],
        [{"item": "mug", "set": 5}, {"line": "Cups", "set": 20}],
        [{"item": "mug", "set": 5}, {"line": "Cups", "add": 20}],
        [{"item": "green", "set": 5}, {"item": "green", "line": "Tea", "set": 20}],
    ],
)
def test_adjustments_that_cannot_all_hold_are_refused_and_named(rows):
    with pytest.raises(ShelfcastError, match="cannot all hold") as refusal:
        planned(RATES, january(*rows))
    assert all(repr(row.get("item") or row["line"]) in str(refusal.value) for row in rows)


def test_a_stop_outranks_an_adjustment():
    items = [{"item": "green", "stop": "2027-01-01"}]
    assert planned(RATES, january({"line": "Tea", "set": 8}), items=items).first["black"] == 8
    with pytest.raises(ShelfcastError, match="after a stop"):
        planned(RATES, january({"item": "green", "set": 8}), items=items)


def test_rows_without_effect_are_kept_and_noted():
    made = planned(RATES, [{"item": "grene", "period": "2027-01", "add": 1}, {"period": "2026-01", "add": 1}])
    assert made.states == ["unmatched", "past"]
    assert "'grene'" in made.notes and "without effect" in made.notes


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"period": "2027-01", "set": -1}, "below 0"),
        ({"period": "2027-01", "percent": -101}, "more than all"),
        ({"period": "2027-01", "set": 1, "add": 1}, "exactly one"),
        ({"period": "soon", "add": 1}, "not a date"),
        ({"period": "2027-01", "add": "inf"}, "not a number"),
        ({"start": "2027-03", "end": "2027-01", "add": 1}, "ends before"),
        ({"add": 1}, "needs a column for period"),
        ({"period": "2027-01", "units": 1}, "set, add or percent"),
    ],
)
def test_a_bad_row_is_explained(row, message):
    with pytest.raises(ShelfcastError, match=message):
        planned(RATES, [{"item": "green", **row}])


LIVES = [
    {"item": "mint", "like": "green", "launch": "2027-02-10"},
    {"item": "beaker", "replaces": "mug", "launch": "2027-02"},
    {"item": "black", "location": "south", "stop": "2027-01-20"},
]


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_is_refused_or_holds_adds_up_and_is_never_negative(seed):
    random, keys = np.random.default_rng(seed), sorted(SHOPS)
    loads = []
    for _ in range(random.integers(2, 9)):
        key, shown = keys[random.integers(len(keys))], random.random(3) < 0.45
        kind = random.choice(["set", "add", "percent"])
        amount = random.integers(0, 400 // 4 ** shown.sum()) if kind == "set" else random.integers(-100, 100)
        named = {
            name: value for name, value, used in zip(("line", "item", "location"), key, shown, strict=True) if used
        }
        when = random.choice(["2027-01", "2027-01", "2027-02", "2027-Q1"])
        loads.append([{**named, "period": str(when), str(kind): int(amount)}])
    while True:
        try:
            shop = planned(SHOPS, *loads, items=LIVES if seed % 2 else None)
            break
        except ShelfcastError as refusal:
            assert "cannot all hold" in str(refusal) or "after a stop" in str(refusal)
            loads.pop()
    made, table = shop.plan, shop.table()
    for level, by in (("item", ["line", "item"]), ("line", ["line"]), ("total", [])):
        parts = table.filter(level="item_location").group_by(*by, "step").agg(pl.sum("plan", "forecast"))
        assert_frame_equal(table.filter(level=level).select(parts.columns), parts, check_row_order=False, rel_tol=1e-9)
    assert (made.plan[made.stop[:, None] <= MONTHS.dates(6)[-6:].astype(float)] == 0).all()
    assert np.isfinite(made.plan).all() and made.plan.min() >= 0
    moved = np.bincount(made.changes["cell"], made.changes["change"], made.plan.size)
    unadjusted = planned(SHOPS, items=LIVES).plan.plan if seed % 2 else made.forecast
    assert unadjusted.ravel() + moved == pytest.approx(made.plan.ravel(), abs=1e-9)
    rows = made.adjustments.rows(named=True)
    for at, row in enumerate(rows):
        parts = np.array([all(row[key] in (None, each[key]) for key in each) for each in made.keys.rows(named=True)])
        is_last = all((later["item"], later["location"]) != (row["item"], row["location"]) for later in rows[at + 1 :])
        if row["set"] is not None and is_last:
            assert made.plan[parts, row["first"] : row["last"] + 1].sum() == pytest.approx(row["set"], abs=1e-4)


def test_an_unknown_grouping_is_not_taken_for_the_whole_plan_in_silence():
    row = {"period": "2027-01", "percent": 10, "colour": "red"}
    assert "each changes the whole plan. If 'colour'" in planned(RATES, [row]).notes
    assert "whole plan" not in planned(RATES, [row | {"line": "Tea"}]).notes
