"""Fiscal calendars, from their dates to a forecast."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import shelfcast
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.fiscal import fiscal_calendar
from shelfcast.pipeline.history import build_panel

RETAIL = fiscal_calendar("4-5-4", "2024-02-04")
FEW_FITS = {"backtest": {"origins": 3}}


def weeks_in(calendar, year):
    return (calendar.start_of("year", year + 1, 1) - calendar.start_of("year", year, 1)).days // 7


def test_the_retail_calendar_has_its_published_long_years_and_dates():
    """The National Retail Federation names 2000, 2006, 2012, 2017 and 2023; the last ended on 3 February 2024."""
    assert [year for year in range(1999, 2028) if weeks_in(RETAIL, year) == 53] == [2000, 2006, 2012, 2017, 2023]
    starts = Calendar("period", date(2023, 1, 29), 12, RETAIL).dates(ahead=1)
    assert [f"{day:%d %b}" for day in starts.tolist()] == [
        *("29 Jan", "26 Feb", "02 Apr", "30 Apr", "28 May", "02 Jul", "30 Jul"),
        *("27 Aug", "01 Oct", "29 Oct", "26 Nov", "31 Dec", "04 Feb"),
    ]
    assert RETAIL.start_of("week", 2023, 53) == date(2024, 1, 28)
    assert RETAIL.start_of("week", 2024, 53) is None


@pytest.mark.parametrize("start", ["2017-01-29", "2018-02-04", "FY21=2021-01-31", "2025-02-02"])
def test_any_of_its_years_gives_the_same_calendar(start):
    assert fiscal_calendar("4-5-4", start) == RETAIL


def test_several_starts_show_that_years_end_on_the_last_saturday():
    calendar = fiscal_calendar("5-4-4", "2023-10-01, 2022-09-25")
    for year in range(2010, 2040):
        last_day = calendar.start_of("year", year + 1, 1) - timedelta(days=1)
        assert (last_day.year, last_day.month, last_day.weekday()) == (year, 9, 5) and last_day.day > 23


@pytest.mark.parametrize("pattern", ["4-4-5", "4-5-4", "5-4-4", "13x4"])
@pytest.mark.parametrize("start", ["2023-12-31", "2024-01-01", "2023-07-02", "2024-03-16"])
def test_every_day_is_in_the_period_that_holds_it(pattern, start):
    fiscal = fiscal_calendar(pattern, start)
    for grain in (fiscal.grain, "quarter", "year"):
        calendar = Calendar(grain, date.fromisoformat(start), 30, fiscal)
        edges = calendar.dates_of(np.arange(-20, 31)).tolist()
        assert edges[20] == calendar.first and {day.weekday() for day in edges} == {calendar.first.weekday()}
        assert [calendar.index_of(day) for day in edges] == list(range(-20, 31))
        assert [calendar.index_of(day - timedelta(days=1)) for day in edges] == list(range(-21, 30))


@pytest.mark.parametrize(
    ("pattern", "start", "label"),
    [
        ("months", "2023-07-01", "FY24 P1"),
        ("months", "2023-04", "FY23 P1"),
        ("months", "FY24=2023-04-01", "FY24 P1"),
        ("4-4-5", "2023-12-31", "FY24 P1"),
        ("13x4", "2024=2023-01-29", "FY24 P1"),
    ],
)
def test_years_are_named_by_their_middle_or_as_told(pattern, start, label):
    fiscal = fiscal_calendar(pattern, start)
    assert fiscal.label(fiscal.grain, date.fromisoformat(f"{start.split('=')[-1]}-01"[:10])) == label


def rows_on(days, quantity=1.0):
    return pl.DataFrame({"date": days}).with_columns(line=pl.lit("L"), item=pl.lit("A"), quantity=quantity)


@pytest.mark.parametrize(("every", "offset"), [("1d", 0), ("1w", 0), ("1w", 1), ("1w", 6)])
def test_days_and_weeks_add_up_whichever_day_dates_a_week(every, offset):
    days = pl.date_range(date(2023, 1, 15) + timedelta(days=offset), date(2024, 2, 17), every, eager=True)
    panel, notes = build_panel(rows_on(days, 1.0 if every == "1w" else 1 / 7), None, "period", RETAIL)
    np.testing.assert_allclose(panel.sales[0], [4, 5, 4, 4, 5, 4, 4, 5, 4, 4, 5, 5])
    assert [note.text.split(" is ")[0] for note in notes] == ["FY22 P12", "FY24 P1"]


def test_days_add_up_to_weeks_that_start_on_the_fiscal_weekday():
    days = pl.date_range(date(2024, 2, 4), date(2024, 3, 2), eager=True)
    calendar = build_panel(rows_on(days), None, "week", RETAIL)[0].calendar
    assert (calendar.first, calendar.length, calendar.label(calendar.last)) == (date(2024, 2, 4), 4, "FY24 W4")


@pytest.mark.parametrize(("pattern", "years"), [("4-5-4", 1), ("4-5-4", 4), ("13x4", 3)])
def test_a_fifth_week_is_no_season_and_a_53rd_is_foreseen(pattern, years):
    fiscal = fiscal_calendar(pattern, "2024-02-04")
    first = fiscal.start_of("year", 2023 - years, 1)
    weeks = pl.date_range(first, date(2023, 1, 28), "1w", eager=True)
    options = {"calendar": pattern, "year_start": date(2024, 2, 4), "grain": "period", "settings": FEW_FITS}
    results = shelfcast.forecast(rows_on(weeks, 100.0), **options)
    both = results["forecast"].filter(level="item").join(results["fiscal_periods"], on="period")
    assert both["days"].sum() == 371 and both["label"][0] == "FY23 P1"
    np.testing.assert_allclose(both["forecast"], both["days"] / 7 * 100, rtol=0.005)
    indices = results["seasonal_indices"].filter(method="shrunk")["seasonal_index"]
    np.testing.assert_allclose(indices, 1, atol=0.005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grain": "period"}, "needs a fiscal calendar"),
        ({"calendar": "4-4-5"}, "needs both"),
        ({"calendar": "445", "year_start": "2024-01-01"}, "4-4-5"),
        ({"calendar": "4-4-5", "year_start": "February"}, "Write it like"),
        ({"calendar": "4-4-5", "year_start": "2024-02-30"}, "Write it like"),
        ({"calendar": "4-4-5", "year_start": "FY19=2024-02-04"}, "cannot be named"),
        ({"calendar": "4-4-5", "year_start": "2024-02-04,2023-01-30"}, "start on all of"),
        ({"calendar": "months", "year_start": "2024-04-06"}, "first of one"),
    ],
)
def test_a_calendar_that_cannot_be_is_refused(options, message):
    with pytest.raises(shelfcast.ShelfcastError, match=message):
        shelfcast.forecast(rows_on(pl.date_range(date(2023, 1, 1), date(2024, 1, 1), "1w", eager=True)), **options)


@pytest.mark.parametrize("offset", [0, 1, 6])
def test_a_planners_fiscal_period_means_the_weeks_that_add_up_to_it(offset):
    weeks = pl.date_range(date(2023, 1, 29) + timedelta(days=offset), date(2024, 2, 3), "1w", eager=True)
    results = shelfcast.forecast(
        rows_on(weeks, 100.0),
        adjustments=pl.DataFrame({"period": ["FY24 P2"], "percent": 10}),
        drivers=pl.DataFrame({"period": ["FY24 W2"], "open": 0}),
        **{"calendar": "4-5-4", "year_start": "2024-02-04", "settings": FEW_FITS},
    )
    plan = results["demand_plan"].filter(level="item").sort("step")["plan"]
    np.testing.assert_allclose(plan, [100, 0, 100, 100, *[110] * 5, *[100] * 4], atol=0.5)


@pytest.mark.parametrize(("names", "step"), [("{}-{:02}", 3), ("FY{} P{}", 2)])
def test_a_planners_2024_03_is_read_as_the_sales_spell_their_periods(names, step):
    sales = rows_on([names.format(year, number + 1) for year in (2022, 2023) for number in range(12)], 100.0)
    options = {"calendar": "4-5-4", "year_start": "2024-02-04", "settings": FEW_FITS}
    results = shelfcast.forecast(sales, adjustments=pl.DataFrame({"period": ["2024-03"], "add": 5}), **options)
    assert results["plan_changes"]["step"].to_list() == [step]
