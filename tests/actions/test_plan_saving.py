"""Saving edits, the list of saved changes, and undoing them."""

from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest

from shelfcast.actions.adjusting import Adjust
from shelfcast.actions.plan_edits import Edits
from shelfcast.actions.plan_saving import save_edits, seen_now, undo_change
from shelfcast.actions.publishing import Publish
from shelfcast.actions.saved_changes import saved_changes
from shelfcast.actions.what_if import WhatIf
from shelfcast.pipeline.core.errors import Conflict, ShelfcastError
from shelfcast.sources.decisions import take_in_decisions
from shelfcast.sources.planner_files import load_planner_files
from shelfcast.sources.published import published
from shelfcast.sources.session import writing_session
from shelfcast.warehouse import journal
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.locking import holding
from tests.actions.shops import AHEAD, PAST, cell, change, done, publish, table

LAUNCH = {"kind": "launch", "item": "Tea 9", "like": "Tea 1", "start": AHEAD[1]}
STOP = {"kind": "stop", "item": "Tea 1", "start": AHEAD[2]}
OFFER = {"kind": "promotion", "item": "Tea 1", "period": AHEAD[1], "driver": "promotion"}


def save(home, *rows, author="Ann", seen=None, reason="a fair", **options):
    return save_edits(home, Edits.from_rows(rows), reason=reason, seen=seen or seen_now(home), author=author, **options)


def planned(home, item="Tea 1", location="York"):
    sql = f"FROM demand_plan WHERE item = '{item}' AND location = '{location}' ORDER BY period"
    return table(home, sql)["plan"].to_list()


def states(home, scope=None):
    return [(each.state, each.is_published) for each in saved_changes(home, scope) if each.source != "drivers.csv"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"item": "Tea 1"}, "Change 1 cannot be used: its kind must be"),
        ("Tea 1", "Change 1 cannot be used"),
        (cell("many"), "set is 'many', but should be a valid number"),
        (cell(-1), "set is '-1', but should be greater than or equal to 0"),
        (cell(float("nan")), "finite number"),
        (cell(True), "set is 'True'"),
        (cell(1, percent=5), "exactly one of set, add and percent"),
        (cell(1, period="soon"), "period is 'soon'"),
        (cell(1, period=""), "either a period, or a start and an end"),
        (cell(1, colour="red"), "'colour' is no field of it"),
        (cell(1, item="\ud800"), "item is"),
        (cell(1, period=PAST[-1]), "is in the past: the plan starts on 2024-07-01"),
        (cell(1, item="Tee 1"), "Nothing in the plan matches item 'Tee 1', location 'York'"),
        (change(-101), "greater than or equal to -100"),
        (change(5, AHEAD[1], AHEAD[0]), "ends before it starts"),
        (change(5, group={"brand": "Zed"}), "Nothing in the plan matches brand 'Zed'"),
        (OFFER | {"driver": "radio"}, "Nothing is known of 'radio'.*'promotion'"),
        (OFFER | {"driver": "price"}, "a price must be above 0"),
        (LAUNCH | {"item": "Tea 2"}, "'Tea 2' has sales already"),
        (LAUNCH | {"like": "Tee"}, "No item is named 'Tee'"),
        (LAUNCH | {"like": None}, "'Tea 9' would not be in the plan"),
        (LAUNCH | {"location": "Leeds"}, "No location is named 'Leeds'"),
        (STOP | {"item": None}, "a stop needs an item"),
        (STOP | {"item": "Tee", "line": "Tea"}, "Nothing in the plan matches"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_saved(first_shops, row, words):
    with pytest.raises(ShelfcastError, match=words):
        save(Home(first_shops), row)
    assert journal.length(Home(first_shops)) == 0


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ([cell(900), cell(10, location=None)], {}, "cannot all hold.*set to 10.*Change one of them"),
        ([STOP, cell(5, period=AHEAD[3])], {}, "falls after a stop"),
        ([LAUNCH, STOP | {"item": "Tea 9", "start": AHEAD[1]}], {}, "would stop before its launch"),
        ([], {}, "nothing to save"),
        ([cell(1)], {"reason": " "}, "Give a reason"),
        ([cell(1)], {"seen": "x"}, "Reload"),
    ],
)
def test_a_save_that_cannot_hold_stores_none_of_its_edits(first_shops, rows, options, words):
    with pytest.raises(ShelfcastError, match=words):
        save(Home(first_shops), *rows, **options)
    assert journal.length(Home(first_shops)) == 0


def test_a_save_and_its_undo_touch_nothing_else(shops):
    tables = ("SELECT * EXCLUDE (origin) FROM demand_plan ORDER BY ALL", "FROM stock_targets ORDER BY ALL")
    before, terms = (
        [table(shops, sql) for sql in tables],
        "SELECT supplier, pack, unit_cost, arrives FROM stock_targets",
    )
    own_terms = table(shops, f"{terms} WHERE item = 'Tea 1' ORDER BY location")
    with holding(shops.lock, Listener(), write=True):
        saved = save(shops, LAUNCH, STOP, OFFER, cell(500), cell(40, "Tea 9", period=AHEAD[1]), key="once")
        assert not save(shops, cell(1), key="once").is_new and states(shops) == [("waiting", False)]
    publish(shops)
    [listed, _] = saved_changes(shops)
    assert (listed.id, listed.author, listed.reason, listed.state, listed.count) == (
        "once",
        "Ann",
        "a fair",
        "holds",
        5,
    )
    assert listed.what == "Item 'Tea 9': launch on 2024-08-01, like 'Tea 1', and 4 more changes"
    assert planned(shops)[::2] == [500, 0] and planned(shops, "Tea 9")[:2] == [0, 40]
    assert table(shops, f"{terms} WHERE item = 'Tea 1' ORDER BY location").equals(own_terms)
    others = table(shops, tables[0]).filter(level="item_location").remove(pl.col("line") == "Tea")
    assert others["plan"].to_list() == pytest.approx(
        before[0].join(others, ["item", "location", "period"], "semi")["plan"], 0.05
    )
    assert table(shops, "SELECT DISTINCT author, reason FROM adjustments").rows() == [("Ann", "a fair")]

    assert undo_change(shops, saved.id, author="Bob", key="back").is_new
    assert not undo_change(shops, saved.id, author="Bob", key="back").is_new
    with pytest.raises(Conflict, match="already undone, by Bob on"):
        undo_change(shops, saved.id)
    assert states(shops) == [("undone", False)]
    publish(shops)
    assert all(table(shops, sql).equals(rows) for sql, rows in zip(tables, before, strict=True))
    assert states(shops, {"item": "Tea 9"}) == [("undone", True)] and saved_changes(shops)[0].undone_by == "Bob"


def test_the_later_of_quick_saves_wins_and_none_is_taken_for_a_repeat(shops):
    seen, was = seen_now(shops), planned(shops, "Cups 3")
    for row in (cell(100), cell(200), cell(100), *[change(10, item="Cups 3")] * 2, cell(60, "Pots 0", None)):
        save(shops, row, seen=seen)
    save(shops, cell(5, period=AHEAD[1]), cell(7, period=AHEAD[1]), seen=seen)
    effect = WhatIf(shops).effect(Edits.from_rows([cell(80, "Pots 0")]))
    assert effect.notes[-1].startswith("This no longer holds: item 'Pots 0', 2024-07-01 to 2024-07-31: set to 60")
    over = save(shops, cell(80, "Pots 0"), seen=seen)
    undo_change(shops, save(shops, cell(999), seen=seen).id)
    assert not publish(shops).refused
    assert planned(shops)[:2] == [100, 7] and planned(shops, "Pots 0")[0] == 80
    assert planned(shops, "Cups 3")[0] == pytest.approx(1.21 * was[0])
    assert [state for state, _ in states(shops, {"item": "Tea 1"})] == [
        "undone",
        "holds",
        "holds",
        "replaced",
        "replaced",
    ]
    assert [state for state, _ in states(shops, {"item": "Pots 0"})] == ["holds", "replaced"]
    undo_change(shops, over.id)
    assert WhatIf(shops).effect().plan.sums({"item": "Pots 0"})["units_after"][0] == pytest.approx(60)


def test_an_earlier_change_that_has_other_periods_too_is_not_dropped(shops):
    save(shops, {"kind": "adjustment", "item": "Tea 1", "start": AHEAD[0], "end": AHEAD[1], "set": 50})
    with pytest.raises(ShelfcastError, match="Undo the earlier change"):
        save(shops, cell(80))
    [note] = WhatIf(shops).effect(Edits.from_rows([change(10, line="Tea")])).notes
    assert note.startswith("This was set earlier, and keeps its amount: item 'Tea 1'")


def test_two_people_do_not_overwrite_each_other_unknowingly(shops):
    seen = seen_now(shops)
    anns = save(shops, change(10, group={"brand": "Bolt"}, location="York"), window="one")
    for overlapping in (cell(5), change(5), OFFER, STOP | {"start": AHEAD[1]}):
        with pytest.raises(
            Conflict, match=r"Ann changed this on .*brand 'Bolt', 2024-07-01 to 2024-08-31: \+10% \(a fair"
        ):
            save(shops, overlapping, author="Bob", seen=seen)
    with pytest.raises(Conflict):
        save(shops, cell(5), seen=seen, window="two")
    for apart in (cell(5, location="Hull"), cell(5, "Tea 0"), cell(5, period=AHEAD[2])):
        save(shops, apart, author="Bob", seen=seen)
    save(shops, cell(5), author="Bob", seen=seen, anyway=True)
    seen = seen_now(shops)
    undo_change(shops, anns.id, author="Cy")
    with pytest.raises(Conflict, match="Cy undid this"):
        save(shops, cell(6), author="Bob", seen=seen)
    save(shops, cell(6), author="Bob")


def test_of_saves_at_the_same_moment_one_gets_through(shops):
    seen = seen_now(shops)

    def tried(author):
        try:
            return save(shops, cell(5), author=author, seen=seen).is_new
        except Conflict:
            return False

    with ThreadPoolExecutor(4) as threads:
        assert sum(threads.map(tried, "ABCD")) == 1 == journal.length(shops)


def test_changes_from_the_command_line_are_listed_guarded_and_undone(shops, tmp_path):
    seen, was, path = seen_now(shops), planned(shops), tmp_path / "fair.csv"
    pl.DataFrame({"line": ["Tea"], "period": "2024-08", "percent": 50, "reason": "fair"}).write_csv(path)
    Adjust(row={"item": "Tea 1", "location": "York", "period": "2024-07", "set": 300}, author="Cy").prepared(
        shops, Listener()
    )
    assert states(shops) == [("waiting", False)]
    done(shops, Publish(planner_files={"adjustments": [path]}))
    listed, typed, offers = saved_changes(shops, {"item": "Tea 1"})[:2] + saved_changes(shops)[-1:]
    assert (listed.source, listed.reason, typed.source, typed.author) == ("fair.csv", "fair", "the command line", "Cy")
    assert states(shops, {"line": "Cups"}) == []
    for period in AHEAD[:2]:
        with pytest.raises(Conflict):
            save(shops, cell(1, period=period), seen=seen)
    for unfit, words in ((offers.id, "drivers.csv, which holds more"), ("load-1", "no such change")):
        with pytest.raises(ShelfcastError, match=words):
            undo_change(shops, unfit)
    for each in (listed, typed):
        undo_change(shops, each.id)
    publish(shops)
    assert planned(shops) == was and states(shops) == [("undone", True)] * 2


def test_a_save_that_a_run_refuses_is_listed_with_the_reason_and_stores_nothing(shops, tmp_path):
    pl.DataFrame({"item": ["Tea 1"], "stop": AHEAD[0]}).write_csv(path := tmp_path / "stops.csv")
    with writing_session(shops, Listener()) as session:
        load_planner_files(session, {"items": [path]})
        saved = save(shops, LAUNCH, cell(5))
        [refusal] = take_in_decisions(session)
    publish(shops)
    listed = saved_changes(shops)[0]
    assert (listed.id, listed.state, listed.can_undo) == (saved.id, "refused", False)
    assert "falls after a stop" in listed.refusal and listed.refusal in refusal
    assert "Tea 9" not in published(shops).draft.series["item"]


def test_a_percentage_over_a_range_of_periods_is_listed_as_one_change(shops):
    def raised(item, *periods):
        return [{"kind": "adjustment", "item": item, "period": period, "percent": 5} for period in periods]

    save(shops, *raised("Tea 1", *AHEAD[:3]), *raised("Tea 2", AHEAD[0], AHEAD[2]))
    assert saved_changes(shops)[0].lines == [
        "Item 'Tea 1', 2024-07-01 to 2024-09-30: +5%",
        "Item 'Tea 2', 2024-07-01 to 2024-07-31: +5%",
        "Item 'Tea 2', 2024-09-01 to 2024-09-30: +5%",
    ]
