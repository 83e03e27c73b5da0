from datetime import date, timedelta

import polars as pl
import pytest

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.history import build_panel
from tests.pipeline.history.small_rows import every, months, rows_of

MONTH_ENDS = [day - timedelta(days=1) for day in months(15)[1:]]


def kinds(notes):
    return [note.kind for note in notes]


@pytest.mark.parametrize("days", [months(14), months(14, day=15), MONTH_ENDS, months(7) + MONTH_ENDS[7:]])
def test_any_day_of_the_month_gives_the_same_months(days):
    panel, notes = build_panel(rows_of(days, range(14)))
    assert (panel.calendar, panel.sales.tolist(), notes) == (
        Calendar("month", date(2022, 1, 1), 14),
        [list(range(14))],
        [],
    )


def test_one_row_off_the_usual_day_leaves_the_months():
    assert build_panel(rows_of([*months(12), "2022-03-17"]))[0].sales.tolist() == [[1, 1, 2] + [1] * 9]


def test_series_dated_at_opposite_ends_of_the_month():
    panel, _ = build_panel(pl.concat([rows_of(months(14)), rows_of(MONTH_ENDS, item="Black")]))
    assert panel.sales.tolist() == [[1] * 14] * 2


@pytest.mark.parametrize(("step", "grain"), [(3, "quarter"), (12, "year")])
def test_longer_periods(step, grain):
    assert build_panel(rows_of(months(60, day=28)[2::step]))[0].calendar == Calendar(
        grain, date(2022, 1, 1), 60 // step
    )


@pytest.mark.parametrize("first", ["2020-11-01", "2020-11-06"], ids=["Sunday", "Friday"])
def test_weeks_keep_their_weekday_through_week_53(first):
    days = every(first, "2021-02-28", 7)
    panel, _ = build_panel(rows_of(days))
    assert panel.calendar.dates().tolist() == days
    assert (panel.sales == 1).all()


def test_a_week_dated_a_day_late_is_still_that_week():
    days = every("2024-01-01", "2024-06-24", 7)
    days[13] += timedelta(days=1)
    assert build_panel(rows_of(days))[0].sales.tolist() == [[1] * 26]


def test_a_closed_day_is_a_zero_and_a_note():
    panel, notes = build_panel(rows_of(["2024-01-01", "2024-01-02", "2024-01-04"], [1, 2, 4]))
    assert panel.sales.tolist() == [[1, 2, 0, 4]]
    assert "2024-01-03" in notes[0].text


@pytest.mark.parametrize(
    ("first", "last", "totals", "cause"),
    [
        ("2024-01-01", "2024-03-14", [31, 29], "stop on 2024-03-14"),
        ("2024-01-17", "2024-03-31", [29, 31], "start on 2024-01-17"),
    ],
)
def test_an_incomplete_month_is_left_out(first, last, totals, cause):
    panel, notes = build_panel(rows_of(every(first, last)), grain="month")
    assert panel.sales.tolist() == [totals]
    assert kinds(notes) == ["incomplete_period"]
    assert cause in notes[0].text


def test_a_month_that_lacks_only_closed_days_is_complete():
    weekdays = [day for day in every("2024-01-02", "2024-03-31") if day.weekday() < 5]
    assert build_panel(rows_of(weekdays), grain="month")[0].calendar.length == 3
    assert build_panel(rows_of(weekdays[:-1]), grain="month")[0].calendar.length == 2


def test_a_yearly_holiday_does_not_make_a_month_incomplete():
    days = [day for day in every("2021-01-01", "2023-12-31") if (day.month, day.day) != (12, 31)]
    assert build_panel(rows_of(days), grain="month")[0].calendar.length == 36


def test_days_roll_up_to_weeks_from_monday():
    panel, _ = build_panel(rows_of(every("2024-01-03", "2024-01-24")), grain="week")
    assert (panel.calendar.first, panel.sales.tolist()) == (date(2024, 1, 8), [[7, 7]])


def test_weeks_are_shared_between_months_by_days():
    panel, notes = build_panel(rows_of(every("2024-01-01", "2024-03-25", 7), 7), grain="month")
    assert panel.sales[0] == pytest.approx([31, 29, 31])
    assert kinds(notes) == ["split_weeks"]


def test_months_roll_up_to_whole_quarters():
    assert build_panel(rows_of(months(8)), grain="quarter")[0].sales.tolist() == [[3, 3]]


@pytest.mark.parametrize(
    ("days", "grain", "message"),
    [
        (every("2023-01-01", "2024-06-01", 28), None, "4 weeks apart"),
        (
            [date(2023, 1, 1) + timedelta(weeks=13 * (n // 3) + 4 * (n % 3)) for n in range(24)],
            None,
            "4 or 5 weeks apart",
        ),
        (every("2023-01-01", "2023-06-01", 14), None, "2 weeks apart"),
        (months(36)[::6], None, "6 months apart"),
        (months(6), "week", "cannot be split"),
        (every("2024-01-05", "2024-01-20"), "month", "no complete month"),
    ],
)
def test_other_spacings_are_named(days, grain, message):
    with pytest.raises(ShelfcastError, match=message):
        build_panel(rows_of(days), grain=grain)
