import re
from datetime import date, timedelta

import polars as pl
import pytest

from shelfcast.report import render
from tests.pipeline.supply.orders.shop import CHEAP, sales_of
from tests.report.browsing import IN_A_BROWSER, by_period, column, number
from tests.report.homes import MARKUP, report_of, warehouse_of

pytestmark = IN_A_BROWSER

PAINTED = "canvas => canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean)"
CHARTED_SALES = "Chart.getChart('item-chart').data.datasets[0].data"


def test_a_transfer_leads_to_its_items_stock_across_the_network(opened, tmp_path):
    files = {
        "sales": sales_of({("tea", "A"): 100, ("tea", "B"): 100}),
        "locations": pl.DataFrame({"location": ["A", "B"], "source": MARKUP}),
        "stock": pl.DataFrame({"item": "tea", "location": [MARKUP, "A", "B"], "on_hand": [150, 0, 100]}),
    }
    with warehouse_of(tmp_path, files, **CHEAP) as connection:
        page = opened(report_of(connection, tmp_path))
    page.click("#transfer-table td .link")
    assert f"Send 100 from {MARKUP} to A" in page.inner_text("#item-orders")
    page.click("#item-network tbody button")
    assert "to ship to 2 locations" in page.inner_text("#item-network .detail")
    page.wait_for_function(f"() => ({PAINTED})(document.getElementById('network-chart'))")


def test_a_search_leads_to_the_items_panel_by_keyboard(opened, report, shop):
    page = opened(report)
    assert page.locator("#total-chart").evaluate(PAINTED)
    page.fill("#search", "secat")
    assert column(page, "name") == ["Secateurs"]
    page.press("#item-table td .link", "Enter")
    assert page.inner_text("#item-name bdi") == "Secateurs"
    assert page.locator("#item-chart").evaluate(PAINTED) and page.locator("#stock-chart").evaluate(PAINTED)
    sold = shop.execute("SELECT quantity FROM item_sales WHERE item = 'Secateurs' ORDER BY period").fetchall()
    assert page.evaluate(CHARTED_SALES) == [quantity for (quantity,) in sold]
    assert "%" in page.inner_text("#item-methods")
    page.locator("#item-chart").hover()
    page.keyboard.press("Escape")
    assert (page.is_visible("#item"), page.evaluate("document.activeElement.textContent")) == (False, "Secateurs")


@pytest.mark.parametrize("level", ["item", "line", "group:brand"])
@pytest.mark.parametrize("measure", ["units", "cost"])
def test_figures_agree_between_the_list_and_the_panel(opened, report, level, measure):
    page = opened(report)
    page.select_option("#level", level)
    page.check(f"#plan [value={measure}]")
    listed = {name: column(page, name)[0] for name in ("plan", "change", "miss", "order")}
    page.locator("#item-table td .link").first.click()
    assert {name: page.inner_text(f"#item [data-column={name}]") for name in listed} == listed
    table = {title: list(map(number, cells)) for title, cells in list(by_period(page).items())[1:] if title}
    assert sum(table["Plan"][3:]) == pytest.approx(number(listed["plan"]), rel=0.002)
    parts = [table[title][3:] for title in ("Baseline", "Lift", "Launch, stop", "Adjustments") if title in table]
    assert list(map(sum, zip(*parts, strict=True))) == pytest.approx(table["Plan"][3:], rel=0.005)
    assert 100 * (table["Previous forecast"][2] / table["Sales"][2] - 1) == pytest.approx(
        number(listed["miss"][:-1]), abs=0.6
    )


def test_a_group_leads_to_its_items_and_those_add_up_at_cost(opened, report):
    page = opened(report)
    page.select_option("#level", "group:brand")
    page.click("#item-table .link >> text=Acme")
    page.check("#item [value=cost]")
    whole = number(page.inner_text("#item [data-column=plan]"))
    page.click("#item-parts button")
    parts = column(page, "plan")
    page.click("#plan .pager button:last-child")
    assert page.inner_text("#plan .pager span") == "16\N{EN DASH}20 of 20"
    assert sum(map(number, parts + column(page, "plan"))) == pytest.approx(whole, rel=0.002)
    page.click("#within")
    assert page.inner_text("#plan .pager span").endswith("of 41")


def test_a_search_ignores_accents_prefers_the_exact_name_and_may_find_nothing(opened, report):
    page = opened(report)
    for query, found in {"CREME": ["Crème lamp"], "hose": ["Hose", "Hose 25 m"], "garden hose": ["Hose 25 m"]}.items():
        page.fill("#search", query)
        assert column(page, "name") == found
    page.fill("#search", "no such thing")
    assert page.inner_text("#plan .pager span") == "Nothing matches"
    page.fill("#search", "")
    page.select_option("#flag", "stopped")
    assert column(page, "name") == ["Paraffin 4 L"]


def test_the_table_sorts_and_turns_pages(opened, report):
    page = opened(report)
    page.click("th[data-sort=position]")
    first_page = column(page, "position")
    page.click("#plan .pager button:last-child")
    points = list(map(number, first_page + column(page, "position")))
    assert (len(points), points) == (30, sorted(points, reverse=True))
    page.click("th[data-sort=position]")
    assert number(column(page, "position")[0]) < points[-1]


def test_an_alert_is_one_click_from_its_item_and_markup_stays_text(opened, report):
    page = opened(report)
    first = page.locator(".attention li button").first
    name, message, stake = (first.locator(part).text_content() for part in ("b", ".why", ".number"))
    first.click()
    assert page.inner_text("#item-name bdi") == name
    assert message in page.inner_text("#item-alerts") and stake in page.inner_text("#item-alerts")
    page.click("#close")
    page.click("[data-kind=stock_out]")
    assert set(page.locator("#alert-table .tag").all_inner_texts()) == {"Stock-out"}
    page.locator("#alert-table tr", has_text=MARKUP).first.click()
    assert page.inner_text("#item-name bdi") == MARKUP
    assert f"promotion: {MARKUP} leaflet" in by_period(page)[""] and f"{MARKUP} Ltd" in page.inner_text("#item-orders")
    page.click("#close")
    page.locator("#buy a", has_text=MARKUP).click()
    assert set(column(page, "supplier", "order-table")) == {f"{MARKUP} Ltd"}
    assert page.locator("img").count() == 0


def test_every_panel_opens(opened, report, stores_report):
    every = "measure => everyNode.map(({node}) => (shown.measure = measure, openPanel(node), panel.innerText)).join()"
    for path, measure in ((report, "units"), (stores_report, "cost")):
        assert not re.findall("NaN|undefined|null", opened(path).evaluate(every, measure))


def test_an_item_without_a_chart_says_why(opened, shop, tmp_path, monkeypatch):
    monkeypatch.setattr(render, "MOST_PANELS", 3)
    page = opened(report_of(shop, tmp_path))
    page.fill("#search", "Digging spade")
    page.click("#item-table td .link")
    assert "has no chart" in page.inner_text("#item")
    assert not page.is_visible("#item-chart")


def test_a_narrow_screen_needs_no_sideways_scrolling(opened, report):
    page = opened(report)
    page.set_viewport_size({"width": 360, "height": 700})
    page.click("#methods summary")
    page.wait_for_function("() => document.documentElement.scrollWidth === 360")
    page.locator(".attention li button").first.click()
    page.wait_for_function("() => panel.scrollWidth === panel.clientWidth")


def test_printing_draws_every_line_and_leaves_the_page_as_it_was(opened, report):
    page = opened(report)
    assert page.pdf().startswith(b"%PDF")
    assert page.evaluate("[...document.querySelectorAll('main canvas')].every((canvas) => Chart.getChart(canvas))")
    assert (page.locator(".line[open]").count(), len(column(page, "name"))) == (0, 15)


@pytest.mark.parametrize(
    ("dates", "quantities", "horizon"),
    [
        ([date(2023, 1, 1), date(2024, 1, 1)], [5, 7], 1),
        ([date(2024, 1, 1) + timedelta(days=day) for day in range(42)], [9, 1, 2, 3, 4, 5, -1] * 6, 28),
        ([date(2024, 1, 5) + timedelta(weeks=week) for week in range(9)], [0] * 9, 13),
    ],
    ids=["two years", "days with returns", "weeks without a sale"],
)
def test_thin_sales_give_a_whole_page(opened, tmp_path, dates, quantities, horizon):
    sales = pl.DataFrame({"date": dates, "line": "Tools", "item": "Saw", "quantity": quantities})
    with warehouse_of(tmp_path, {"sales": sales}, horizon=horizon) as connection:
        page = opened(report_of(connection, tmp_path))
    page.click("#item-table td .link")
    assert page.evaluate(CHARTED_SALES) == quantities
    assert not [word for word in ("NaN", "undefined", "null", "None ") if word in page.inner_text("body")]


def test_money_is_that_of_plan_value_and_is_named_as_money(opened, stores_report, stores):
    page, sql = opened(stores_report), "FROM plan_value WHERE item = ? AND level = 'item' ORDER BY step"
    lighters, valve = (stores.sql(sql, params=[item]).pl() for item in ("Firelighters", "Radiator valve"))
    assert "series with no price. Margin leaves out" in page.inner_text("#ahead")
    page.fill("#search", "radiator valve")
    assert column(page, "plan_revenue") == column(page, "plan_margin") == ["\N{EN DASH}"]
    page.check("#plan [value=cost]")
    assert page.inner_text("#item-table [data-sort=plan]").endswith("at cost")
    assert number(*column(page, "plan")) == round(valve["cost"].sum())
    page.check("#plan [value=units]")
    page.fill("#search", "firelighters")
    page.click("#item-table td .link")
    for name in ("revenue", "cost", "margin"):
        assert number(page.inner_text(f"#item dd[data-column=plan_{name}]")) == round(lighters[name].sum())
        assert list(map(number, by_period(page)[name.capitalize()][-4:])) == lighters[name].round().to_list()
    assert "at cost" not in "".join(page.locator("#item .figures").all_inner_texts())


def test_an_alert_on_stock_outside_the_plan_has_its_own_name(opened, stores_report):
    page = opened(stores_report)
    page.select_option("#kind", "dead_stock")
    row = page.locator("#alert-table tbody tr", has_text="Stray")
    assert row.locator("td").first.inner_text().split() == ["Stray", "North"]
    row.click()
    assert not page.is_visible("#item")


def test_a_late_suppliers_alert_has_its_name_and_id_and_shows_on_its_items(opened, report, shop):
    [(alert,)] = shop.sql("SELECT id FROM alerts WHERE supplier IS NOT NULL AND item IS NULL").fetchall()
    page = opened(report)
    assert page.locator("#alert-table tr", has_text=alert).locator("td").first.inner_text() == f"{MARKUP} Ltd"
    page.fill("#search", "firelighters")
    page.click("#item-table td .link")
    assert alert in page.inner_text("#item-alerts")
