"""The figures and sentences that the report and the app share."""

import re

import openpyxl
import polars as pl
import pytest

from shelfcast.export.plan import export_plan
from shelfcast.report import questions, remarks, stock_story
from shelfcast.report.source import Source
from shelfcast.warehouse.versions import Version
from tests.homes import shelfcast
from tests.pipeline.supply.orders.shop import CHEAP, sales_of
from tests.report.homes import DECEMBER, NOVEMBER, SALES, visible_text, warehouse_of


def latest_source(connection):
    return Source.at(connection, connection.sql("SELECT max(origin) FROM origins").fetchall()[0][0])


def test_every_stock_has_the_figures_that_its_order_was_worked_out_from(shop):
    source = Source.at(shop, DECEMBER)
    stories = stock_story.with_words(source, stock_story.read_stocks(source))
    ordered = dict(shop.execute("SELECT item, quantity FROM orders WHERE origin = ?", [DECEMBER]).fetchall())
    assert 0 < len(ordered) < stories.height and stories["reorder_point"].count() == 0
    for story in stories.to_dicts():
        said = re.search(r"Target (\S+) =.* (\S+) safety stock.* Position (\S+) =", story["reason"]).groups()
        assert [float(each.replace(",", "")) for each in said] == [
            story[name] for name in ("target", "safety_stock", "position")
        ]
        quantity = ordered.get(story["item"])
        assert story["advice"].startswith(
            f"Order {quantity:,.0f} from {story['supplier']}" if quantity else "No order."
        )


def test_only_a_forecast_without_a_stock_file_has_a_reorder_point(shop):
    [story] = stock_story.stories_of(Source.at(shop, NOVEMBER), "Garden", "Compost 40 L")
    sql = "SELECT reorder_point, safety_stock FROM safety_stock WHERE origin = ? AND item = 'Compost 40 L'"
    [(point, safety)] = shop.execute(sql, [NOVEMBER]).fetchall()
    assert (story["reorder_point"], story["safety_stock"], story["position"]) == (point, safety, None)
    assert story["advice"].endswith(f"falls to {point:,.0f}.") and f"{safety:,.0f} of safety stock" in story["reason"]


@pytest.mark.parametrize(
    ("item", "location", "stocks"),
    [
        ("Firelighters", "North", {None}),
        ("Radiator valve", "North", {"North"}),
        ("Radiator valve", None, {"North", "South"}),
        ("Fan heater 2 kW", "North", set()),
    ],
)
def test_a_location_has_the_story_of_the_stock_that_serves_it(stores, item, location, stocks):
    stories = stock_story.stories_of(latest_source(stores), "Heating", item, location)
    assert {story["location"] for story in stories} == stocks


def test_the_answer_on_orders_spans_their_days_or_asks_for_a_stock_file(shop):
    assert questions.order_answer(Source.at(shop, DECEMBER)).sentence.endswith("between 1 Jan 2026 and 5 Jan 2026.")
    assert questions.order_answer(Source.at(shop, NOVEMBER)).needs_stock_file


def test_nothing_to_order_does_not_hide_excess_or_missing_stock(tmp_path):
    sales, stock = sales_of({("tea", "A"): 100, ("jam", "A"): 100}), {"item": "tea", "location": "A", "on_hand": 10**5}
    with warehouse_of(tmp_path, {"sales": sales, "stock": pl.DataFrame(stock)}, **CHEAP) as connection:
        answer = questions.order_answer(latest_source(connection))
    assert (answer.headline, answer.needs_stock_file) == ("Nothing now", False)
    assert list(answer.doubts) == ["missing_stock", "excess_stock"]


def test_only_a_forecast_that_is_behind_the_sales_has_a_notice(shop):
    assert remarks.newer_sales(Source.at(shop, DECEMBER)) is None
    assert remarks.newer_sales(Source.at(shop, NOVEMBER)) == (
        "Newer sales are loaded, up to Dec 2025. This forecast used sales up to Nov 2025. "
        "There is a later forecast to plan and order from."
    )


@pytest.mark.slow
def test_a_written_report_gains_the_notice_when_sales_are_corrected_or_added(tmp_path):
    home, sales = tmp_path / "home", SALES.filter(item="Secateurs")
    earlier, page = sales.filter(pl.col("date") <= NOVEMBER), home / "reports" / f"{NOVEMBER}.html"
    earlier.write_csv(tmp_path / "first.csv")
    shelfcast(home, "run", tmp_path / "first.csv", "--plan-only")
    loads = {
        "The sales have changed since this forecast was made. A new run": earlier.with_columns(pl.col("quantity") + 1),
        "Newer sales are loaded, up to Dec 2025. This forecast used sales up to Nov 2025. A new run": sales,
    }
    for number, (notice, rows) in enumerate(loads.items()):
        rows.write_csv(tmp_path / f"{number}.csv")
        shelfcast(home, "ingest", tmp_path / f"{number}.csv")
        assert notice not in visible_text(page)
        shelfcast(home, "report")
        assert notice in visible_text(page)
    written = page.stat().st_mtime_ns
    shelfcast(home, "report")
    assert page.stat().st_mtime_ns == written


def test_the_plans_workbook_has_the_stock_figures_of_the_orders(stores, tmp_path):
    source = latest_source(stores)
    export_plan(stores, Version(source.calendar, "forecast", [], "", "{}", ""), tmp_path / "plan.xlsx")
    book, titles = openpyxl.load_workbook(tmp_path / "plan.xlsx"), ("Safety stock", "Stock target", "Order or transfer")
    for sheet, item, location in (("Plan", "Radiator valve", "North"), ("Items", "Firelighters", None)):
        header, *rows = book[sheet].values
        row = next(dict(zip(header, row, strict=True)) for row in rows if item in row)
        [story] = stock_story.stories_of(source, "Heating", item, location)
        assert [row[title] for title in titles] == [story[name] for name in ("safety_stock", "target", "quantity")]
        assert "Reorder point" not in header
