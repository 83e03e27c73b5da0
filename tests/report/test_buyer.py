"""What a buyer needs of the report: whole prints, one story of stock, true money, and use by phone and keyboard."""

import re
import shutil
import subprocess

import polars as pl
import pytest

from tests.pipeline.supply.orders.shop import CHEAP, sales_of
from tests.report.browsing import IN_A_BROWSER, by_period, column, number
from tests.report.homes import DECEMBER, NOVEMBER, report_of, warehouse_of

pytestmark = IN_A_BROWSER

ITEMS = [f"part {letter}{other}" for letter in "abcdefghijkl" for other in "abcdefghij"]
PANELS = """() => Object.fromEntries(everyNode.filter(({level}) => level === LOWEST).map(({node, name}) => {
    showPanel(node);
    const figures = [...panel.querySelectorAll("div:not([hidden]) > dd[data-column]")];
    const said = Object.fromEntries(figures.map((each) => [each.dataset.column, each.innerText]));
    return [name, {...said, story: byId("item-orders").innerText}];
}))"""
PRINT = "dispatchEvent(new Event('beforeprint'))"


@pytest.fixture(scope="module")
def long_report(tmp_path_factory):
    """120 orders for a warehouse, and as many transfers to its store."""
    folder, empty = tmp_path_factory.mktemp("long"), pl.DataFrame({"item": ITEMS, "location": "A", "on_hand": 0})
    files = {
        "sales": sales_of({(item, "A"): 100 for item in ITEMS}),
        "items": pl.DataFrame({"item": ITEMS, "unit_cost": 2.5, "supplier": ["Acme"] * 119 + ["Zenith"]}),
        "locations": pl.DataFrame({"location": ["A"], "source": "Depot"}),
        "stock": pl.concat([empty, empty.with_columns(location=pl.lit("Depot"), on_hand=pl.col("on_hand") + 10)]),
    }
    with warehouse_of(folder, files, **CHEAP) as connection:
        return report_of(connection, folder)


def test_a_print_has_every_row_of_each_list_and_says_what_it_shows(opened, long_report):
    page = opened(long_report)
    page.select_option("#supplier", "Acme")
    page.click("#order-table [data-sort=name]")
    page.click("#orders .pager button:last-child")
    page.fill("#search", "part")
    page.check("#plan [value=cost]")
    page.evaluate(PRINT)
    assert column(page, "name", "order-table") == ITEMS[:119]
    for table, rows in {"transfer": 120, "item": 120, "alert": page.evaluate("alerts.length")}.items():
        assert page.locator(f"#{table}-table tbody tr").count() == rows > 35
    orders, plan = (page.text_content(f"#{table}-table tr.on-paper") for table in ("order", "item"))
    assert "119 rows. Only the supplier “Acme”." in orders and "Sorted by “Item”, ascending." in orders
    assert "match “part”. Amounts are money" in plan and "months, at cost”, descending." in plan


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not on the PATH")
def test_every_page_of_a_printed_list_has_its_headings(opened, long_report):
    page = opened(long_report)
    page.evaluate("window.print = () => {}")
    page.click("#orders .print-list")
    text = subprocess.run(["pdftotext", "-layout", "-", "-"], input=page.pdf(), capture_output=True, check=True).stdout
    sheets = [" ".join(each.split()) for each in text.decode().split("\f")[:-1]]
    assert len(sheets) > 1 and sorted(re.findall(r"part [a-z]{2}\b", " ".join(sheets))) == ITEMS
    for sheet in sheets:
        assert "Proposed orders: 120 rows. All suppliers." in sheet and "Item Location Supplier Order on" in sheet


def test_each_panel_has_one_safety_stock_and_figures_that_lead_to_its_order(opened, report, shop):
    panels = opened(report).evaluate(PANELS)
    stocks = shop.table("stock_targets").pl().filter(origin=DECEMBER).to_dicts()
    assert {stock["quantity"] > 0 for stock in stocks} == {True, False}
    for stock in stocks:
        shown = panels[stock["item"]]
        figures = [number(shown[name]) for name in ("position", "safety_stock", "target", "order")]
        assert figures == [stock[name] for name in ("position", "safety_stock", "target", "quantity")]
        assert shown["story"].endswith(stock["reason"]) and "reorder_point" not in shown


def test_without_a_stock_file_a_panel_has_the_reorder_point(opened, shop, tmp_path):
    shown = opened(report_of(shop, tmp_path, NOVEMBER)).evaluate(PANELS)["Compost 40 L"]
    assert f"falls to {shown['reorder_point']}." in shown["story"] and "position" not in shown
    assert f"with {shown['safety_stock']} of safety stock" in shown["story"]


@pytest.mark.parametrize(
    ("query", "said"),
    [
        ("firelighters north", "It shares one stock"),
        ("fan heater north", "The stock file has no row"),
        ("radiator valve", "At South: Order"),
    ],
)
def test_a_panel_without_a_stock_of_its_own_says_what_serves_it(opened, stores_report, query, said):
    page = opened(stores_report)
    page.fill("#search", query)
    page.click("#item-table td .link")
    assert said in page.inner_text("#item-orders") and not page.is_visible("#item [data-column=target]")


def test_the_plan_finds_a_location_and_sorts_by_location(opened, stores_report):
    page = opened(stores_report)
    page.fill("#search", "south")
    assert column(page, "location") == ["South"] * 7
    page.fill("#search", "")
    page.select_option("#level", "item_location")
    page.click("#item-table [data-sort=location]")
    assert column(page, "location") == ["North"] * 7 + ["South"] * 7


def test_money_comes_from_unrounded_units(opened, report, shop):
    page = opened(report)
    page.fill("#search", "smart thermostat")
    page.check("#plan [value=cost]")
    page.click("#item-table td .link")
    for title, table, name in (("Plan", "demand_plan", "plan"), ("Closing stock", "stock_projection", "closing_stock")):
        sql = f"""SELECT {name} * unit_cost FROM {table} JOIN abc_classes USING (origin, item)
            WHERE origin = ? AND item = 'Smart thermostat' ORDER BY step"""
        expected = [round(value) for (value,) in shop.execute(sql, [DECEMBER]).fetchall()]
        assert list(map(number, by_period(page)[title][-4:])) == expected


def test_no_message_shows_its_markup(opened, shop, tmp_path):
    page = opened(report_of(shop, tmp_path, fresh_days=0))
    stories = page.evaluate("everyNode.map(({node}) => (showPanel(node), panel.textContent)).join()")
    page.evaluate(PRINT)
    assert page.locator("main code").count() and not re.findall("</?code|`", page.text_content("main") + stories)


def test_on_a_phone_an_order_has_its_supplier_and_days_and_back_closes_its_panel(opened, report):
    page = opened(report)
    page.set_viewport_size({"width": 390, "height": 800})
    page.select_option("#supplier", "Greenacre Wholesale")
    assert re.search(r"Greenacre Wholesale\s+5 Jan 2026\s+26 Jan 2026", page.inner_text("#order-table tbody tr"))
    page.click("#order-table td .link")
    page.click("#item-place button")
    page.go_back()
    page.wait_for_selector("#item", state="hidden")
    page.go_forward()
    assert page.inner_text("#item-name bdi") == "All lines"
    page.click("#close")
    page.wait_for_function("() => history.state === null")  # so the next Back is not spent on a closed panel
    assert page.url == report.as_uri()


def test_the_focus_outlives_the_panels_switch_and_the_last_page(opened, report):
    page = opened(report)
    page.click("#item-table [data-sort=name]")
    page.click("#plan .pager button:last-child")
    name = column(page, "name")[3]
    page.locator("#item-table td .link").nth(3).press("Enter")
    page.press("#item [value=units]", "ArrowRight")
    assert page.evaluate("document.activeElement.value") == "cost"
    page.keyboard.press("Escape")
    page.wait_for_function("name => document.activeElement.innerText === name", arg=name)
    page.press("#plan .pager button:last-child", "Enter")
    assert page.evaluate("document.activeElement.innerText") == "Previous"


def test_the_page_follows_a_dark_scheme_but_paper_stays_light(opened, report):
    page, sales = opened(report), "Chart.getChart('total-chart').getDatasetMeta(0).dataset.options.borderColor"
    inks = f"[getComputedStyle(document.body).color, {sales}]"
    light = page.evaluate(inks)
    page.emulate_media(color_scheme="dark")
    page.wait_for_function(f"light => {inks}.every((ink, place) => ink !== light[place])", arg=light)
    page.emulate_media(media="print")
    page.evaluate(PRINT)
    assert page.evaluate(inks) == light
