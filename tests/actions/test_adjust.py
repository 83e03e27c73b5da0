import openpyxl
import pytest

from shelfcast.pipeline.models import fitting
from tests.actions.test_planner_files import plan_at
from tests.homes import MONTHS, NEXT, ORIGIN, query, sales, shelfcast, stored


def test_an_adjustment_refits_nothing_keeps_the_runs_flags_and_can_be_withdrawn(home, monkeypatch):
    shelfcast(home, "run", "--horizon", 2)
    before = plan_at(home, ORIGIN)
    monkeypatch.setattr(fitting, "fit_origin", lambda *arguments: pytest.fail("It refitted."))
    printed = shelfcast(home, "adjust", "--line", "Tea", "--period", NEXT, "--percent", 50, "--reason", "fair")
    assert "2 series" in printed
    raised = {(tea, 1): 1.5 * before[tea, 1] for tea in ("Green", "Black")}
    assert plan_at(home, ORIGIN) == pytest.approx(before | raised)
    assert "adjustment 1: fair" in shelfcast(home, "explain", "Green")
    shelfcast(home, "adjust", "--withdraw", 1)
    assert plan_at(home, ORIGIN) == before
    assert query(home, "SELECT percent, reason, state, holds FROM adjustments") == [(50, "fair", "withdrawn", False)]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--item", "Gren", "--period", NEXT, "--add", 1], "Did you mean 'Green'"),
        (["--item", "Green", "--period", ORIGIN, "--add", 1], "is past"),
        (["--item", "Green", "--period", NEXT], "--set, --add and --percent"),
        (["--item", "Green", "--add", 1], "Say when"),
        (["--withdraw", "7-9,12"], "no adjustment 7"),
        (["--withdraw", "9-7"], "takes numbers"),
    ],
)
def test_a_slip_is_explained_and_not_kept(home, flags, message):
    assert message in shelfcast(home, "adjust", *flags, fails=True)
    assert stored(home, "FROM planner_loads") == []


def test_a_workbook_outlives_a_newer_run_and_its_changes_are_scored(home, next_month, tmp_path):
    path, before = tmp_path / "plan.xlsx", plan_at(home, ORIGIN)
    sold = dict(sales(NEXT, NEXT).select("item", "quantity").rows())
    shelfcast(home, "export", "plan", "-o", path)
    assert "changes nothing" in shelfcast(home, "adjust", path)
    book = openpyxl.load_workbook(path)
    titles = next(book["Plan"].values)
    first, reason = titles.index("Horizon total") + 1, titles.index("Reason")
    rows = {row[1].value: row for row in book["Plan"].iter_rows()}
    rows["Green"][first].value, rows["Green"][reason].value = sold["Green"], "tender"
    rows["007"][first].value, rows["007"][reason].value = 500, "hope"
    book.save(path)
    shelfcast(home, "adjust", path)

    shelfcast(home, "run", next_month)
    moved = plan_at(home, NEXT)
    rows["Mug"][first + 1].value = 7
    book.save(path)
    shelfcast(home, "adjust", path)
    assert "changes nothing" in shelfcast(home, "adjust", path)
    assert plan_at(home, NEXT) == moved | {("Mug", 1): 7}
    assert query(home, f"SELECT item, start, state FROM adjustments WHERE origin = '{NEXT}' ORDER BY ALL") == [
        ("007", NEXT, "past"),
        ("Green", NEXT, "past"),
        ("Mug", MONTHS[15], "holds"),
    ]

    shelfcast(home, "prune", "--origins-before", NEXT)
    missed = {item: abs(before[item, 1] - sold[item]) for item in sold}
    record = "SELECT reason, helped, unadjusted_mae, plan_mae FROM adjustment_accuracy WHERE grouping = 'reason'"
    assert query(home, record) == [
        ("hope", 0, pytest.approx(missed["007"]), 500 - sold["007"]),
        ("tender", 1, pytest.approx(missed["Green"]), 0),
    ]
    errors = query(home, "SELECT mae, plan_mae FROM published_accuracy WHERE level = 'item'")
    planned = missed | {"Green": 0, "007": 500 - sold["007"]}
    assert errors == [pytest.approx((sum(missed.values()) / 4, sum(planned.values()) / 4))]
    assert "100% better" in shelfcast(home, "adjust", "--list")


def test_a_likely_slip_of_digits_is_kept_with_a_warning(home):
    printed = shelfcast(home, "adjust", "--item", "Green", "--period", NEXT, "--set", 6000)
    assert "times the usual sales" in printed and "--withdraw" in printed
    assert plan_at(home, ORIGIN)["Green", 1] == 6000
