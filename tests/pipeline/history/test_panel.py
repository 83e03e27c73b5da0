import numpy as np
import polars as pl
import pytest

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.history import build_panel
from tests.pipeline.history.small_rows import every, months, rows_of


def assert_same(panel, other):
    assert panel.calendar == other.calendar
    assert panel.keys.equals(other.keys)
    np.testing.assert_array_equal(panel.sales, other.sales)
    np.testing.assert_array_equal(panel.listed, other.listed)


def catalogue(days, seed):
    """Items that start late and skip periods, beside one that has every period."""
    random = np.random.default_rng(seed)
    parts = [rows_of(days, location="North")]
    for number in range(12):
        own = [day for day in days[random.integers(len(days)) :] if random.random() < 0.7] or days[-1:]
        keys = {"line": [None, "Tea", "Wine"][number % 3], "item": f"item {number // 2}", "location": "NS"[number % 2]}
        parts.append(rows_of(own, random.integers(-1, 5, len(own)), **keys))
    return pl.concat(parts)


def test_absent_rows_are_zeros_after_the_first_sale_and_returns_stay():
    late = rows_of([months(5)[at] for at in (1, 2, 2, 4)], [0, 3, 4, -2], item="Late")
    panel, _ = build_panel(pl.concat([rows_of(months(5)), late]))
    assert panel.sales[1].tolist() == [0, 0, 7, 0, -2]
    assert (panel.listed[1], panel.start[1]) == (1, 2)


def test_the_order_of_rows_changes_nothing():
    rows = catalogue(months(12), 0)
    assert_same(build_panel(rows)[0], build_panel(rows.sample(fraction=1, shuffle=True, seed=1))[0])


@pytest.mark.parametrize(
    ("days", "grain"),
    [
        (months(14, day=28), None),
        (every("2023-01-06", "2023-05-01", 7), None),
        (every("2023-01-10", "2023-02-01"), None),
        (every("2023-01-10", "2023-09-12"), "month"),
        (every("2023-01-10", "2023-04-12"), "week"),
        (every("2023-01-04", "2023-09-12", 7), "month"),
    ],
)
def test_a_cut_panel_equals_the_panel_of_a_cut_file(days, grain):
    rows = catalogue(days, 2)
    whole, _ = build_panel(rows, grain=grain)
    for length in range(3, whole.calendar.length):
        earlier = rows.filter(pl.col("date") < whole.calendar.date_of(length))
        assert_same(whole.until(length), build_panel(earlier, grain=grain)[0])


def test_names_are_kept_apart_with_notes():
    keys = [
        ("Tea", "Red"),
        ("Wine", "Red"),
        ("Wine", "RED"),
        (None, "Loose"),
        ("Tea", "Tea"),
        ("Tea", "007"),
        ("Tea", "7"),
    ]
    panel, notes = build_panel(pl.concat(rows_of(months(3), line=line, item=item) for line, item in keys))
    assert panel.keys.select("line", "item").rows() == sorted((line or "Unassigned", item) for line, item in keys)
    texts = {note.kind: note.text for note in notes}
    assert "'Loose'" in texts["unassigned_line"]
    assert "'Red'" in texts["item_in_two_lines"]
    assert "'RED' and 'Red'" in texts["case_twins"]


def test_billions_beside_cents():
    panel, _ = build_panel(pl.concat([rows_of(months(3), 4e9), rows_of(months(3), 0.01, item="Tiny")]))
    assert panel.sales[:, 0].tolist() == [4e9, 0.01]


def test_too_many_values_are_refused(monkeypatch):
    monkeypatch.setattr("shelfcast.pipeline.history.build.MOST_CELLS", 11)
    with pytest.raises(ShelfcastError, match="12 periods pass the limit"):
        build_panel(rows_of(months(12)))


@pytest.mark.parametrize(("sold", "noted"), [([5, 6, 7, 0, 0], True), ([5, 0, 0, 7, 0], False), ([0] * 5, False)])
def test_an_unusual_run_of_zeros_at_the_end_names_the_origin_before_it(sold, noted):
    _, notes = build_panel(rows_of(months(5), sold))
    assert ["--as-of 2022-03-01" in note.text for note in notes] == [True] * noted


def test_a_code_that_a_spreadsheet_rounded_gets_a_note():
    _, notes = build_panel(rows_of(months(3), item="4.01235E+12"))
    assert [note.kind for note in notes] == ["rounded_codes"]
