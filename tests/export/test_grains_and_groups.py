"""The plan by a longer grain, and by group."""

from datetime import date, datetime

import duckdb
import numpy as np
import openpyxl
import polars as pl
import pytest

import shelfcast
from shelfcast.config import Config
from shelfcast.export.coarser import coarser_sql
from shelfcast.export.plan import export_plan
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.fiscal import fiscal_calendar
from shelfcast.sources.kinds.kind import Known, read_planner_file
from shelfcast.warehouse.versions import Version
from tests.export.test_plan import records
from tests.pipeline.forecast.groups.shops import ITEMS, QUICK, REGIONS

RETAIL = fiscal_calendar("4-5-4", "2024-02-04")
SATURDAYS = Calendar("week", date(2023, 2, 4), 50, RETAIL)  # the last is FY23 W50, 13 January
OPTIONS = {"groups": ["Brand", "Brand+Region"], "calendar": "4-5-4", "year_start": "2024-02-04", "horizon": 8}
TABLES = ("forecast", "demand_plan", "adjustments", "safety_stock", "strategy", "group_plan", "group_members")
SALES = pl.DataFrame(
    [
        (day, line, item, store, brand, region, 70.0)
        for item, (line, brand) in ITEMS.items()
        for store, region in REGIONS.items()
        for day in SATURDAYS.dates().tolist()
    ],
    schema=["date", "line", "item", "location", "Brand", "Region", "quantity"],
    orient="row",
)


@pytest.fixture(scope="module")
def connection():
    results, connection = shelfcast.forecast(SALES, settings=QUICK, **OPTIONS), duckdb.connect()
    for name in TABLES:
        connection.register(name, results[name])
    connection.register("item_sales", SALES.rename({"date": "period"}))
    return connection


def workbook_by(grain, connection, folder):
    export_plan(connection, Version(SATURDAYS, "forecast", [1], "", "{}", "", number=2), folder / "plan.xlsx", grain)
    return openpyxl.load_workbook(folder / "plan.xlsx")


@pytest.mark.parametrize(
    ("calendar", "steps", "grain", "expected"),
    [
        (Calendar("day", date(2024, 1, 1), 10), 12, "week", [("01-08", 7, 4), ("01-15", 7, 7), ("01-22", 7, 1)]),
        (Calendar("day", date(2024, 1, 1), 30), 31, "month", [("01-01", 31, 1), ("02-01", 29, 29), ("03-01", 31, 1)]),
        (Calendar("week", date(2024, 1, 1), 4), 2, "month", [("01-01", 31, 3), ("02-01", 29, 11)]),
        (SATURDAYS, 8, "period", [("12-31", 35, 21), ("02-04", 28, 28), ("03-03", 35, 7)]),
        (Calendar("day", date(2024, 1, 1), 33, RETAIL), 3, "Quarter", [("10-29", 98, 1), ("02-04", 91, 2)]),
    ],
)
def test_periods_add_up_by_their_days(calendar, steps, grain, expected):
    rows = pl.DataFrame({"period": calendar.dates(steps)[-steps:], "forecast": calendar.facts.days, "upper_80": 9})
    connection = duckdb.connect()
    connection.register("given", rows.with_columns(item=pl.lit("Tea")))
    added = connection.sql(coarser_sql(connection, "forecast", "FROM given", calendar, grain)).pl()
    assert added.select(pl.col("period").dt.strftime("%m-%d"), "days", "days_covered").rows() == expected
    np.testing.assert_allclose(added["forecast"], added["days_covered"])
    assert "upper_80" not in added and ("label" in added) == (calendar.fiscal is not None)


@pytest.mark.parametrize(
    ("table", "grain", "message"),
    [
        ("demand_plan", "day", "cannot be split into days"),
        ("demand_plan", "period", "needs a fiscal calendar"),
        ("demand_plan", "fortnight", "takes one of"),
        ("safety_stock", "month", "leave it out"),
    ],
)
def test_what_cannot_be_added_up_is_refused(connection, table, grain, message):
    with pytest.raises(shelfcast.ShelfcastError, match=message):
        coarser_sql(connection, table, f"FROM {table}", Calendar("week", date(2023, 2, 4), 50), grain)


def test_the_workbook_shows_groups_by_fiscal_period(connection, tmp_path):
    book = workbook_by("period", connection, tmp_path)
    pie = next(row for row in records(book["Plan"]) if (row["Item"], row["Location"]) == ("Pie", "York"))
    assert (pie["Group: Brand"], pie["Group: Region"]) == ("Unassigned", "North")
    acme = next(row for row in records(book["Groups"]) if (row["Key 1"], row["Key 2"]) == ("Acme", "North"))
    weeks = {"FY23 P12\n21 of 35 days\nfrom 2024-01-20": 3, "FY24 P1\nfrom 2024-02-10": 4}
    weeks |= {"Sales FY23 P11": 5, "Sales FY23 P12 so far": 2, "Year before FY24 P1": 4, "Horizon total": 8}
    assert {title: acme[title] / (4 * 70) for title in weeks} == pytest.approx(weeks, rel=1e-3)


def test_a_groups_cell_for_a_fiscal_period_becomes_its_plan(connection, tmp_path):
    book = workbook_by("period", connection, tmp_path)
    typed = {("Brand+Region", "Acme", "North"): 2000, ("line+location", "Food", "Bath"): 900}
    for row in book["Groups"].iter_rows():
        row[5].value = typed.get(tuple(cell.value for cell in row[:3]), row[5].value)
    book.save(tmp_path / "plan.xlsx")
    results = shelfcast.forecast(SALES, settings=QUICK, adjustments=tmp_path / "plan.xlsx", **OPTIONS)
    planned = results["group_plan"].filter(pl.col("step").is_between(4, 7)).group_by("grouping", "key_1", "key_2")
    planned = {tuple(keys): plan for *keys, plan in planned.agg(pl.sum("plan")).rows()}
    assert {keys: planned[keys] for keys in typed} == pytest.approx(typed)
    assert results["adjustments"].height == 2 and not [note for note in results.notes if "plan.xlsx" in note]


def test_a_workbook_that_splits_weeks_is_only_for_reading(connection, tmp_path):
    total = records(workbook_by("month", connection, tmp_path)["Lines"])[-1]
    assert total[datetime(2024, 2, 1)] == pytest.approx(16 * 10 * 29, rel=1e-3)
    with pytest.raises(shelfcast.ShelfcastError, match="only for reading"):
        read_planner_file("adjustments", tmp_path / "plan.xlsx", Known(Config()))
