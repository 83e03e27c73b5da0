"""The plan in money, as a user meets it: exports, the workbook, previews and the check."""

import io
import re

import duckdb
import openpyxl
import polars as pl
import pytest

from shelfcast.warehouse.checks import Subject, checks_of
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.store import reading
from shelfcast.warehouse.versions import current_forecasts
from tests.homes import NEXT, ORIGIN, file_times, query, saved, shelfcast

ITEMS = pl.DataFrame({"item": ["Green", "Black", "Mug"], "price": [50, 20, None], "unit_cost": [30, None, 10]})
SUMS = "SELECT sum(units), sum(revenue), sum(cost), sum(margin) FROM plan_value WHERE level = 'total'"


@pytest.fixture
def priced(home, tmp_path):
    stock = saved(pl.DataFrame({"item": ["Green", "Black"], "on_hand": [90, 0]}), tmp_path / "stock.csv")
    shelfcast(home, "run", "--items", saved(ITEMS, tmp_path / "items.csv"), "--stock", stock)
    return home


def totals_in(printed):
    """The last table of a preview, by title."""
    rows = (re.split(r"\s{2,}", line.strip()) for line in printed.partition("In all")[2].splitlines())
    return {title: cells for title, *cells in rows}


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_a_plan_without_prices_is_of_unknown_value(home, tmp_path):
    assert "no value without prices" in shelfcast(home, "export", "plan_value")
    totals = totals_in(shelfcast(home, "run", "--items", saved(ITEMS, tmp_path / "items.csv"), "--dry-run"))
    [(green,)] = query(home, "SELECT sum(plan) FROM demand_plan WHERE item = 'Green'")
    assert totals["Margin"] == ["unknown", f"{20 * green:,.0f}"]


def test_a_preview_gives_the_money_that_the_change_then_brings(priced):
    def standing():
        return [*query(priced, SUMS)[0], *query(priced, "SELECT sum(quantity), sum(value) FROM orders")[0]]

    change, before, was = ("--item", "Green", "--period", NEXT, "--add", 300), file_times(priced), standing()
    totals = totals_in(shelfcast(priced, "adjust", *change, "--dry-run"))
    assert file_times(priced) == before
    shelfcast(priced, "adjust", *change)
    titles = ("Plan, in units", "Revenue", "Cost", "Margin", "Orders, in units", "Orders, at cost")
    assert [totals[title][2] for title in titles[:4]] == ["+300", "+15,000", "+9,000", "+6,000"]
    for title, *figures in zip(titles, was, standing(), strict=True):
        assert [float(each.replace(",", "")) for each in totals[title][:2]] == pytest.approx(figures, abs=0.5)
    assert sum("with no" in title for title in totals) == 3


def test_the_exports_have_the_tables_money_and_the_workbook_loads_back(priced, tmp_path):
    [sums], path = query(priced, SUMS), tmp_path / "plan.xlsx"
    quarters = pl.read_csv(io.StringIO(shelfcast(priced, "export", "plan_value", "--grain", "quarter")))
    whole = quarters.filter(level="total").select("units", "revenue", "cost", "margin")
    assert whole.height == 2 and whole.sum().row(0) == pytest.approx(sums)
    assert quarters.filter(item="Mug")["revenue"].is_null().all()

    shelfcast(priced, "export", "plan", "-o", path)
    book = openpyxl.load_workbook(path)
    total, items = records(book["Lines"])[-1], {row["Item"]: row for row in records(book["Plan"])}
    assert [total[title] for title in ("Horizon total", "Revenue", "Cost", "Margin")] == pytest.approx(sums)
    assert items["Mug"]["Revenue"] is None
    assert items["Mug"]["Units without price"] == pytest.approx(items["Mug"]["Horizon total"])
    money = {(figure, line): cells for figure, line, *cells in book["Money"].values}
    by_period = [each for (each,) in query(priced, "SELECT margin FROM plan_value WHERE level = 'total' ORDER BY step")]
    assert money["Margin", "All lines"] == pytest.approx([sums[3], *by_period])
    assert money["Revenue", "Cups"] == [None] * 4

    first_period = [cell.value for cell in book["Plan"][1]].index("Horizon total") + 2
    book["Plan"].cell(list(items).index("Green") + 2, first_period, 100)
    book.save(path)
    assert "not read" not in shelfcast(priced, "adjust", path)
    assert query(priced, "SELECT revenue, margin FROM plan_value WHERE item = 'Green' AND step = 1") == [(5000, 2000)]


def test_the_check_finds_money_that_does_not_add_up(priced):
    def fault():
        with reading(Home(priced), Listener()) as store:
            return checks_of("plan_value")[0].find_fault(Subject(store, current_forecasts(store)[ORIGIN], None, None))

    assert fault() is None
    with duckdb.connect(priced / "warehouse.duckdb") as connection:
        connection.execute("UPDATE stored.plan_value SET revenue = [1, 1, 1] WHERE item = 'Black'")
    assert "revenue" in fault()
