import html
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from html.parser import HTMLParser

import numpy as np
import polars as pl
import pytest

from shelfcast.actions.deciding import waiting_rows
from shelfcast.actions.ordering import SetQuantity
from shelfcast.actions.saved_changes import saved_changes
from shelfcast.app.alert_figures import item_alerts, open_alerts
from shelfcast.app.screens.alerts.remedies import REMEDIES
from shelfcast.pipeline.alerts.finding import KINDS
from shelfcast.warehouse import journal
from tests.app.messages import messages
from tests.app.served import served
from tests.homes import new_home, query, saved, shelfcast

MONTHS = [date(2024 + month // 12, month % 12 + 1, 1) for month in range(24)]
SHOPS = ("--stock", "2026-01-01")
SILENT, LATE, SHORT = "<img src=x> {tea}", "Mug", "Jug"
RANKED = "SELECT id FROM alerts WHERE origin = (SELECT max(origin) FROM origins) ORDER BY rank"
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def shops(tmp_path_factory):
    """Two shops. One item has not sold for two months, one has an approved order that is late, and one is short."""
    folder, random = tmp_path_factory.mktemp("shops"), np.random.default_rng(3)
    series = [(item, shop) for item in (SILENT, LATE, SHORT, "Cup", "Pot") for shop in SHOPS]
    sold = [
        (month, *keys, 0 if keys[0] == SILENT and month >= MONTHS[-2] else random.poisson(100))
        for keys in series
        for month in MONTHS
    ]
    sales = saved(pl.DataFrame(sold, ["date", "item", "location", "quantity"], orient="row"), folder / "sales.csv")

    def stock(day, low):
        rows = [(*keys, day, 0 if keys[0] in low else 400) for keys in series]
        return saved(pl.DataFrame(rows, ["item", "location", "date", "on_hand"], orient="row"), folder / f"{day}.csv")

    home = new_home(folder / "home")
    shelfcast(home, "run", sales, "--stock", stock("2026-01-01", [LATE]), "--lead-time", "10d", "--plan-only")
    shelfcast(home, "orders", "approve", "--item", LATE, "--later")
    shelfcast(home, "run", "--stock", stock("2026-01-25", [LATE, SILENT, SHORT]), "--plan-only")
    return home


@pytest.fixture
def shop_app(shops, tmp_path):
    with served(shutil.copytree(shops, tmp_path / "shops"), publishes=False) as app:
        yield app


class Form(HTMLParser):
    """What a remedy's dialog sends if nothing is typed."""

    def __init__(self, page):
        super().__init__()
        self.values = {"row": []}
        self.feed(page[page.index('<dialog id="remedy"') :].partition("</dialog>")[0])

    def handle_starttag(self, tag, attributes):
        own = dict(attributes)
        if tag == "form":
            self.action = own["action"]
        elif tag == "select":
            self.select = own["name"]
        elif tag == "option" and ("selected" in own or self.select not in self.values):
            self.values[self.select] = own["value"]
        elif own.get("name") == "row":
            self.values["row"] += [own["value"]] * (own["type"] == "hidden" or "checked" in own)
        elif tag == "input":
            self.values[own["name"]] = own.get("value", "")


def dialog(client, remedy, alert):
    return Form(client.get("/alerts", do=remedy, on=alert).text)


def do(client, remedy, alert, status=200, **typed):
    form = dialog(client, remedy, alert)
    return client.post(form.action, form.values | typed, status)


def alert_of(app, item, kind):
    return item_alerts(app.site.publications.latest, None, item).filter(kind=kind)["id"].item()


def listed(client, path="/alerts", **parameters):
    return re.findall(r'<li data-row id="alert-([^"]+)"', client.get(path, **parameters).text)


def waiting(app, kind):
    return waiting_rows(app.site.home, app.site.publications.latest.store(), kind)


def test_a_buyer_works_down_the_list_by_keyboard(app, visit):
    from playwright.sync_api import expect

    ranked = [key for (key,) in query(app.home, RANKED)]
    pellets, valve = alert_of(app, "Wood pellets 15 kg", "stock_out"), alert_of(app, "Radiator valve", "one_off")
    others = [key for key in ranked if key not in (pellets, valve)]
    page = visit(app, "/alerts")
    rows, press = page.locator("[data-row]"), page.keyboard.press

    press("j")
    press("d")
    expect(page.locator(f"#open-{ranked[1]}")).to_be_focused()
    expect(rows).to_have_count(len(ranked) - 1)
    press("u")
    expect(rows).to_have_count(len(ranked))
    page.locator(f"#open-{others[0]}").focus()
    press("D")
    page.keyboard.type("Sold to a trader")
    press("Enter")
    expect(rows).to_have_count(len(ranked) - 1)

    page.locator(f"#open-{pellets}").focus()
    press("Enter")
    expect(page.get_by_role("img", name="Projected stock")).to_be_visible()
    press("a")
    page.get_by_label("Quantity").fill("1500")
    page.reload()
    expect(page.get_by_label("Quantity")).to_have_value("1500")
    page.get_by_role("button", name="Approve now").dblclick()
    expect(page.locator(".toast")).to_contain_text("Approved 1,500 units of 'Wood pellets 15 kg' as PO-000002")
    expect(page.locator(f"#alert-{pellets}")).to_have_count(0)

    expect(page.locator(f"#alert-{ranked[ranked.index(pellets) + 1]}:focus-within")).to_be_visible()
    page.locator(f"#open-{valve}").focus()
    press("a")
    page.get_by_label("Extra units").fill("600")
    press("Enter")
    expect(page.locator(f"#alert-{valve}")).to_have_count(0)

    for key in others[1:3]:
        page.locator(f"#open-{key}").focus()
        press("x")
    page.reload()
    expect(page.locator("#ticked")).to_contain_text("2 selected")
    press("d")
    expect(page.locator("#ticked")).to_be_hidden()
    page.get_by_role("link", name="Dismissed (5)").click()
    expect(page.locator(f"#alert-{others[0]}")).to_contain_text("Sold to a trader")
    app.published()
    page.locator(f"#restore-{others[1]}").click()
    expect(rows).to_have_count(4)
    assert listed(app)[0] == others[1]

    app.published()
    approved = "SELECT item, quantity FROM purchase_orders WHERE reference > 'PO-000001'"
    assert query(app.home, approved) == [("Wood pellets 15 kg", 1500)]
    changes = (
        "SELECT item, period, round(change) FROM plan_changes WHERE item = 'Radiator valve' AND period > '2026-01-01'"
    )
    assert query(app.home, changes) == [("Radiator valve", date(2026, 11, 1), 600)]
    assert {key for (key,) in query(app.home, "SELECT id FROM dismissals")} == {pellets, valve, others[0], others[2]}
    assert listed(app) == [key for (key,) in query(app.home, RANKED)]


def test_back_closes_a_dialog_and_a_phone_does_not_scroll_sideways(shop_app, visit):
    from playwright.sync_api import expect

    silent = alert_of(shop_app, SILENT, "likely_stock_out")
    page = visit(shop_app, f"/alerts?id={silent}", viewport={"width": 390, "height": 800})
    expect(page.locator(".details li")).to_have_count(2)
    for leave in (page.go_back, lambda: page.keyboard.press("Escape")):
        page.locator(f"#out_of_stock-{silent}").click()
        expect(page.locator("#remedy")).to_contain_text(SILENT)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        leave()
        expect(page.locator("#remedy")).to_have_count(0)
        expect(page.locator(f"#out_of_stock-{silent}")).to_be_focused()
    page.get_by_placeholder("Search by item").fill("jug")
    expect(page.locator("[data-row]")).to_have_count(1)


def test_marking_periods_and_receiving_reach_the_results(shop_app):
    silent, late = alert_of(shop_app, SILENT, "likely_stock_out"), alert_of(shop_app, LATE, "overdue_order")
    told = do(shop_app, "out_of_stock", silent)["message"]
    assert told == f"Marked {SILENT!r} at 2 locations as out of stock from Nov 2025 to Dec 2025."
    first, _ = (form := dialog(shop_app, "receive", late)).values["row"]
    assert "stays" in shop_app.post(form.action, form.values | {f"quantity-{first}": 5})["message"]
    assert "that you saw" in shop_app.post(form.action, form.values | {"row": first}, 409)["error"]
    assert late in listed(shop_app) and silent not in listed(shop_app)
    assert dialog(shop_app, "cancel", late).values["row"] == [first]
    do(shop_app, "cancel", late)
    assert late not in listed(shop_app)

    shelfcast(shop_app.home, "adjust", "--publish")
    marked = (
        "SELECT DISTINCT item, period, count(*) FROM marked_periods WHERE mark = 'left_out' GROUP BY ALL ORDER BY 2"
    )
    assert query(shop_app.home, marked) == [(SILENT, MONTHS[-2], 2), (SILENT, MONTHS[-1], 2)]
    assert query(shop_app.home, "FROM alert_parts WHERE kind IN ('likely_stock_out', 'overdue_order')") == []
    assert query(shop_app.home, "SELECT status FROM purchase_orders ORDER BY 1") == [("cancelled",), ("received",)]
    shop_app.site.publications.catch_up()
    assert "No longer arises" in shop_app.get("/alerts/dismissed", q="cancelled").text


def test_a_peak_gets_its_cause_and_a_miss_is_ignored(still_app):
    peak, miss = alert_of(still_app, "Radiator valve", "one_off"), alert_of(still_app, "Stove door seal", "large_miss")
    for cause in ("", "{0}", "Price", "ignore"):
        do(still_app, "cause", peak, 400, cause=cause)
    do(still_app, "cause", peak, cause="Trade fair")
    do(still_app, "ignore", miss)
    shelfcast(still_app.home, "adjust", "--publish")
    marks = "SELECT mark, driver FROM marked_periods WHERE item = '{}' AND period = '{}' ORDER BY 1"
    assert ("driver", "Trade fair") in query(still_app.home, marks.format("Radiator valve", "2025-11-01"))
    assert query(still_app.home, marks.format("Stove door seal", "2025-12-01")) == [("left_out", None)]


def test_a_stop_at_one_location_leaves_the_alert_and_a_whole_one_can_be_undone(shop_app):
    silent = alert_of(shop_app, SILENT, "likely_stock_out")
    form = dialog(shop_app, "stop", silent)
    part = shop_app.post(form.action, form.values | {"row": form.values["row"][0]})
    assert silent in listed(shop_app)
    assert "Someone else has changed" in shop_app.post(form.action, form.values, 409)["error"]
    shop_app.post(**part["undo"])
    whole = do(shop_app, "stop", silent)
    assert silent not in listed(shop_app) and saved_changes(shop_app.site.home)[0].count == 2
    shop_app.post(**whole["undo"])
    assert silent in listed(shop_app)
    assert [change.state for change in saved_changes(shop_app.site.home)] == ["undone", "undone"]


def test_several_stocks_make_one_order_unless_one_has_changed(shop_app):
    short = alert_of(shop_app, SHORT, "stock_out")
    form = dialog(shop_app, "order", short)
    SetQuantity(item=SHORT, location=SHOPS[0], quantity=7, author="Bo").store(shop_app.site.home)
    assert "by 'Bo'" in shop_app.post(form.action, form.values | {"approve": "yes"}, 409)["error"]
    assert "already" in do(shop_app, "order", short, 400)["error"]
    do(shop_app, "order", short, approve="yes", **{f"quantity-{key}": 50 for key in form.values["row"]})
    approved = [row for row in waiting(shop_app, "purchase_orders") if row["action"] == "approve"]
    assert [(row["reference"], row["quantity"]) for row in approved] == [("PO-000002", 50)] * 2


def test_two_people_do_nothing_twice_and_are_told(demo_copy, cheap_passwords):
    with served(demo_copy, needs_sign_in=True, publishes=False) as app:
        ann, bo = app.signed_in("Ann", "planner"), app.signed_in("Bo", "planner")
        miss, first = alert_of(app, "Stove door seal", "large_miss"), listed(ann)[:2]
        form = dialog(ann, "adjust", miss)

        def adjust(client):
            headers = {"idempotency-key": "same"}
            return client.session.post(app.url + form.action, json=form.values | {"amount": 20}, headers=headers)

        with ThreadPoolExecutor() as pool:
            replies = sorted(pool.map(adjust, (ann, bo, ann, bo)), key=lambda reply: reply.status_code)
        [change] = [each for each in saved_changes(app.site.home) if each.state == "waiting"]
        assert [reply.status_code for reply in replies] == [200, 200, 409, 409]
        assert replies[2].json()["error"].startswith(f"'{change.author}' has already taken this off the list: ")
        assert "already taken this off" in bo.get("/alerts", do="adjust", on=miss).text

        ann.post("/alerts/dismiss", {"ids": first[0], "reason": "<b>Known</b>"})
        assert "'Ann' has already" in bo.post("/alerts/dismiss", {"ids": first[0]}, 409)["error"]
        both = bo.post("/alerts/dismiss", {"ids": " ".join(first)})
        assert "seen to 1 other" in both["message"] and both["undo"]["body"] == {"ids": first[1:]}
        assert "&lt;b&gt;Known" in bo.get("/alerts/dismissed", q="ann known").text
        bo.post(**both["undo"])
        assert "'Bo' has already restored" in ann.post("/alerts/restore", {"ids": first[1]}, 409)["error"]
        assert sorted(listed(ann, "/alerts/dismissed")) == sorted([miss, first[0]])


def test_each_role_is_offered_and_allowed_only_its_own_remedies(demo_copy, cheap_passwords):
    paths = {"order": "buyer", "receive": "buyer", "cancel": "buyer", "plan/stop": "planner", "undo": "planner"}
    with served(demo_copy, needs_sign_in=True, publishes=False) as app:
        for role in ("viewer", "planner", "buyer"):
            page = (client := app.signed_in(role, role)).get("/alerts").text
            offered = [label in page for label in (">Dismiss<", "Adjust the plan", "Order now")]
            assert offered == [role != "viewer", role == "planner", role == "buyer"]
            for path in [path for path, owner in paths.items() if owner != role]:
                client.post(f"/alerts/{path}", status=403)
            for path in ("dismiss", "restore"):
                client.post(f"/alerts/{path}", status=403 if role == "viewer" else 400)


def test_bad_input_changes_nothing(still_app):
    miss, short = (
        alert_of(still_app, "Stove door seal", "large_miss"),
        alert_of(still_app, "LED spot GU10", "stock_out"),
    )
    for typed in ({"amount": ""}, {"amount": -101}, {"amount": 5, "reason": ""}, {"amount": 5, "end": "2020-01-01"}):
        do(still_app, "adjust", miss, 400, **typed)
    [key] = dialog(still_app, "ignore", miss).values["row"]
    assert "Only periods with sales" in do(still_app, "ignore", miss, 400, **{f"end-{key}": "2026-03-01"})["error"]
    [key] = dialog(still_app, "order", short).values["row"]
    for quantity in ("", "many", -1, 0):
        do(still_app, "order", short, 400, approve="yes", **{f"quantity-{key}": quantity})
    do(still_app, "order", short, 409, row="other")
    still_app.post("/alerts/plan/stop", {"on": short}, 409)
    still_app.post("/alerts/dismiss", {"ids": "A-AAAAAAAA"}, 409)
    error = still_app.post("/alerts/dismiss", {"ids": short, "until": "2020-01-01"}, 400)["error"]
    assert error.startswith("1 Jan 2020 has passed")
    assert journal.length(still_app.site.home) == 0


def test_the_list_is_filtered_searched_and_paged_and_names_stay_as_they_are(shop_app, monkeypatch):
    alerts = open_alerts(shop_app.site.publications.latest)
    assert listed(shop_app) == alerts["id"].to_list()
    assert listed(shop_app, kind="overdue_order") == listed(shop_app, q="MUG --stock") != []
    assert "No alert matches" in shop_app.get("/alerts", kind="negative_stock").text
    page = shop_app.get("/alerts", q="tea", kind="likely_stock_out").text
    assert SILENT not in page and html.escape(SILENT) in page
    for shown in (page, shop_app.get("/").text, shop_app.get("/item", item=SILENT).text):
        assert re.search("At 2 locations: (--stock, 2026-01-01|2026-01-01, --stock)", shown)
    assert "no longer open" in shop_app.get("/alerts", id="A-AAAAAAAA").text
    monkeypatch.setattr("shelfcast.app.screens.alerts.listing.ROWS", 2)
    assert listed(shop_app, id=alerts["id"][2]) == listed(shop_app, page=2) == alerts["id"][2:4].to_list()


def test_every_kind_has_a_remedy_and_every_remedy_an_alert_that_suggests_it():
    """Kinds whose advice varies are matched by their sentences, which a rewording must not leave behind."""
    advice = [text for path, text in messages() if path.startswith("pipeline/alerts/")]
    suits = [remedy.suits.alias(name) for name, remedy in REMEDIES.items()]

    def remedies(kind, message):
        rows = pl.DataFrame({"kind": kind, "message": message, "is_approved": [False, True]}).select(suits)
        return {name for name in REMEDIES if rows[name].any()}

    by_kind = {kind: remedies(kind, "") for kind in KINDS}
    by_words = set().union(*(remedies("", text) for text in advice))
    assert by_words.union(*by_kind.values()) == set(REMEDIES)
    assert {kind for kind, found in by_kind.items() if not found} == {"excess_stock", "dead_stock"}
