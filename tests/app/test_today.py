"""Today, Item and Accuracy only show results, so one app serves all their tests."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from shelfcast.report.words import amount, miss, percent
from tests.app.served import served
from tests.homes import query, shelfcast

LATEST = "origin = '2025-12-01'"
COMPOST = f"{LATEST} AND item = 'Compost 40 L'"
CHARTED = (
    "() => Chart.getChart(document.querySelector('canvas')).data.datasets.find(each => each.label === 'Plan').data"
)


@pytest.fixture(scope="module")
def shown(demo, tmp_path_factory):
    with served(shutil.copytree(demo, tmp_path_factory.mktemp("shown") / "home"), publishes=False) as app:
        yield app


def figure(app, sql):
    return query(app.home, sql)[0][0]


def test_todays_four_answers_are_the_warehouses_and_lead_to_their_detail(shown, visit):
    page = visit(shown)
    december = "FROM published_forecasts WHERE origin = '2025-11-01' AND step = 1 AND level = 'total'"
    sold = figure(shown, "SELECT sum(quantity) FROM item_sales WHERE period = '2025-12-01'")
    expect(page.locator(".answers .figure")).to_have_text(
        [
            miss(figure(shown, f"SELECT forecast {december}") / sold - 1),
            amount(figure(shown, f"SELECT sum(plan) FROM demand_plan WHERE {LATEST} AND level = 'total'")),
            amount(figure(shown, f"SELECT sum(value) FROM orders WHERE {LATEST}")),
        ]
    )
    expect(page.locator("#attention")).to_contain_text(
        f"All {figure(shown, f'SELECT count(*) FROM alerts WHERE {LATEST}')}"
    )
    links = [link.get_attribute("href") for link in page.locator(".answers header a").all()]
    assert links == ["/accuracy", "/alerts", "/plan", "/orders"]


def test_today_shows_an_approval_before_it_is_published(still_app):
    left = figure(still_app, f"SELECT sum(value) FROM orders WHERE {LATEST} AND supplier != 'Northern Heat'")
    before = int(re.search(r"(\d+) orders? still to come", still_app.get("/").text)[1])
    shelfcast(still_app.home, "orders", "approve", "--supplier", "Northern Heat", "--later")
    text = still_app.get("/").text
    assert f">{amount(left)}</strong>" in text and "still being worked in" in text
    assert f"{before + 1} orders still to come" in text


def test_the_report_can_be_downloaded(shown):
    response = shown.get("/report")
    assert response.headers["content-disposition"].startswith("attachment")
    assert response.content == (shown.home / "reports/2025-12-01.html").read_bytes()


def test_an_item_shows_the_warehouses_plan_stock_and_terms(shown, visit):
    page = visit(shown, "/item?item=Compost+40+L")
    plan = [row[0] for row in query(shown.home, f"SELECT plan FROM demand_plan WHERE {COMPOST} ORDER BY period")]
    closing = query(shown.home, f"SELECT closing_stock FROM stock_projection WHERE {COMPOST} ORDER BY period")
    assert page.locator("tr.planned td").all_inner_texts()[-12:] == list(map(amount, plan))
    assert page.locator("tr.stock td").all_inner_texts()[-12:] == [amount(each) for (each,) in closing]
    sql = f"SELECT safety_stock, target, quantity, supplier FROM stock_targets WHERE {COMPOST}"
    [(safety, target, quantity, supplier)] = query(shown.home, sql)
    assert page.locator("#stock .figures dd").all_inner_texts()[-2:] == [amount(safety), amount(target)]
    expect(page.locator("#stock")).to_contain_text(f"Order {amount(quantity)} from {supplier}")
    expect(page.locator("#terms")).to_contain_text(supplier)
    page.locator("canvas[width]").first.wait_for()
    assert page.evaluate(CHARTED)[-12:] == pytest.approx(plan, abs=1e-3)


def test_an_item_says_who_changed_what(still_app):
    home, item = still_app.home, ("--item", "Compost 40 L")
    shelfcast(home, "adjust", *item, "--period", "2026-05", "--percent", 10, "--reason", "<b>fair", "--later")
    shelfcast(home, "orders", "set", *item, "--quantity", 120, "--author", "Bo", "--later")
    shelfcast(home, "orders", "approve", *item, "--author", "Cy", "--later")
    text = still_app.get("/item", item="Compost 40 L").text
    history = text[text.index('id="history"') :]
    said = ["Approved 120 on PO-000002", "Cy", "Set the quantity to order to 120", "Bo", "+10%", "&lt;b&gt;fair"]
    assert sorted(said, key=history.index) == said
    assert "Lawn seed" not in history  # it was in the same file of promotions
    assert "/orders/approved?reference=PO-000002" in text


def test_every_item_opens_and_an_unknown_one_says_what_to_do(shown):
    for (item,) in query(
        shown.home, f"SELECT DISTINCT item FROM plan_changes WHERE {LATEST} AND cause != 'adjustment'"
    ):
        assert "What makes the plan" in shown.get("/item", item=item).text
    assert "PO 1037" in shown.get("/item", item="Firelighters").text
    assert "try the search" in shown.get("/item", 404, item="<i>Gone").text
    assert "neither sold nor stocked" in shown.get("/item", 404, item="Firelighters", location="York").text


def test_accuracy_is_searched_and_sorted_at_an_address_that_back_and_reload_keep(shown, visit):
    page = visit(shown, "/accuracy")
    lines = page.locator("#lines tbody a")
    by_sales = lines.all_inner_texts()
    page.get_by_role("link", name="Line", exact=True).click()
    expect(lines).to_have_text(sorted(by_sales))
    page.keyboard.press("/")
    page.keyboard.type("ING")
    expect(lines).to_have_text(["Heating", "Lighting"])
    expect(page.locator("#q")).to_be_focused()
    page.reload()
    expect(lines).to_have_text(["Heating", "Lighting"])
    page.go_back()
    expect(lines).to_have_text(sorted(by_sales))
    expect(page.locator("#q")).to_have_value("")


def test_accuracy_has_the_warehouses_errors_outcomes_and_verdicts(shown, visit):
    error = figure(
        shown,
        """SELECT sum(abs(forecast - coalesce(quantity, 0))) / sum(abs(quantity))
        FROM (FROM published_forecasts WHERE origin = '2025-11-01' AND step = 1 AND level = 'item')
        FULL JOIN (FROM item_sales WHERE period = '2025-12-01') USING (line, item)""",
    )
    page = visit(shown, "/accuracy")
    expect(page.locator("#by-period tbody tr").first).to_contain_text(percent(error))
    page.get_by_role("link", name="Adjustments").click()
    [(reason, sold)] = query(shown.home, "SELECT reason, actual FROM adjustment_outcomes")
    expect(page.get_by_role("row", name=reason)).to_contain_text(amount(sold))
    page.get_by_role("link", name="Top-down verdicts").click()
    for line, verdict in query(shown.home, f"SELECT line, verdict FROM strategy WHERE {LATEST}"):
        expect(page.locator("tr", has=page.get_by_role("link", name=line)).locator(".tag")).to_have_text(
            verdict.capitalize()
        )
