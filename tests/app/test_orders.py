"""The Orders screen, on two stores that each sell 100 of every item a week. A depot supplies them with some."""

import csv
import html
import io
import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import polars as pl
import pytest

from shelfcast.actions.ordering import Receive, SetQuantity
from shelfcast.app.order_figures import orders_now
from shelfcast.app.screens.orders import reasons, seen
from shelfcast.warehouse import journal
from shelfcast.warehouse.home import Home
from tests.app.messages import messages
from tests.app.served import served
from tests.homes import query, shelfcast
from tests.pipeline.supply.orders.shop import sales_of

ODD, DEPOT = '=<b>"Acme"</b>', "<i>Depot"
LEAF = {"supplier": "Leaf"}
FILES = {
    "items": [
        ("item", "supplier", "lead_time", "pack", "unit_cost", "weight", "source"),
        ("tea", "Leaf", "2w", 10, 2, None, None),
        ("jam", "Leaf", "2w", 5, 3, None, None),
        ("oil", "Leaf", "2w", 20, 1, None, None),
        ("rice", "Leaf", "2w", 10, 2, None, None),
        ("salt", ODD, "2w", 10, 1, 1, "direct"),
        ("twine", None, "2w", None, None, None, "direct"),
    ],
    "suppliers": [("supplier", "minimum_value", "load_weight"), ("Leaf", 500, None), (ODD, None, 100)],
    "locations": [("location", "source", "lead_time"), ("A", DEPOT, "1w"), ("B", DEPOT, "1w")],
    "stock": [
        ("item", "location", "on_hand"),
        *(("tea", at, units) for at, units in ((DEPOT, 200), ("A", 100), ("B", 150))),
        *(("jam", at, units) for at, units in ((DEPOT, 200), ("A", 200), ("B", 200))),
        *(("oil", at, units) for at, units in ((DEPOT, 500), ("A", 200), ("B", 200))),
        *(("rice", at, units) for at, units in ((DEPOT, 9000), ("A", 200), ("B", 200))),
        *((item, at, 200) for item in ("salt", "twine") for at in "AB"),
    ],
}
PROPOSED = {"tea": 200, "jam": 200}
pytestmark = pytest.mark.slow


def written(path, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


@pytest.fixture(scope="module")
def unstocked(tmp_path_factory):
    (home := (folder := tmp_path_factory.mktemp("buying")) / "home").mkdir()
    (home / "shelfcast.toml").write_text(
        'models = ["single_smoothing"]\nmethods = ["A"]\n[backtest]\norigins = 4\n[studies]\nevery = 0\n'
        "[stock]\nbudget = 5000\n"
    )
    sold = {(row[0], store): 100 for row in FILES["items"][1:] for store in "AB"}
    sales_of(sold, "week", 30).write_csv(folder / "sales.csv")
    shelfcast(home, "run", folder / "sales.csv")
    return home


@pytest.fixture(scope="module")
def stocked(unstocked):
    home = shutil.copytree(unstocked, unstocked.with_name("stocked"))
    flags = ((f"--{kind}", written(home.with_name(f"{kind}.csv"), rows)) for kind, rows in FILES.items())
    shelfcast(home, "run", *(word for pair in flags for word in pair))
    assert dict(query(home, "SELECT item, quantity FROM orders WHERE supplier = 'Leaf'")) == PROPOSED
    return home


@pytest.fixture
def shop(stocked, tmp_path):
    with served(shutil.copytree(stocked, tmp_path / "home"), publishes=False) as app:
        yield app


def publish(app, *arguments):
    shelfcast(app.home, *(arguments or ("adjust", "--publish")))
    app.site.publications.catch_up()


class Opened:
    """An order's page, and the requests that its script would make."""

    def __init__(self, client, **party):
        self.client, self.party, self.lines = client, party, {}
        for show in ("others", None):
            path = "/orders/transfers" if "source" in party else "/orders"
            self.text = client.get(path, show=show, **party or {"no_supplier": 1}).text
            self.lines |= {line["name"]: line for line in map(json.loads, re.findall("data-line='(.*?)'", self.text))}
        self.seen = re.search(r'data-seen="(\w+)"', self.text)[1]

    def post(self, action, typed=None, status=200, key=None, **more):
        named = {name: next(each for each in self.lines if each.startswith(name)) for name in typed or {}}
        edits = [
            {"id": self.lines[full]["id"], "was": self.lines[full]["saved"], "text": str(typed[name]), "byHand": True}
            for name, full in named.items()
        ]
        body = self.party | {"edits": edits, "seen": self.seen} | more
        return self.client.post(f"/orders/{action}", body, status, key)


def words(text):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


def approved(app):
    lines = orders_now(app.site.publications.latest).approved_lines
    return sorted(lines.select("reference", "item", "quantity", "outstanding").rows())


def decisions(app):
    return journal.length(Home(app.home))


def test_a_buyer_changes_adds_approves_and_downloads_an_order_in_the_browser(shop, visit):
    from playwright.sync_api import expect

    page = visit(shop, "/orders")
    page.get_by_role("link", name="Leaf").click()
    page.wait_for_load_state()  # its script selects a quantity that gets the focus
    expect(page.locator("#total")).to_have_text("1,000.00")
    page.get_by_label("Quantity of jam").focus()
    page.keyboard.type("0\n123")  # Enter moves on to tea
    expect(page.locator("#sums")).to_contain_text("254.00 under the minimum of 500")
    expect(page.locator("#lines")).to_contain_text("Whole packs: 120 or 130")
    page.reload()
    expect(page.get_by_label("Quantity of tea")).to_have_value("123")
    page.get_by_role("link", name="To order").click()
    expect(page.get_by_text("Changes not saved").filter(visible=True)).to_have_count(1)
    page.go_back()
    page.get_by_role("link", name="Add an item").click()
    page.get_by_label("Quantity of rice").fill("10")
    page.get_by_role("link", name="In the order").click()
    expect(page.locator("#added").get_by_label("Quantity of rice")).to_have_value("10")
    page.locator("#open-top-up").click()
    page.locator("#top-up .primary").click()
    expect(page.locator("#added").get_by_label("Quantity of oil")).to_have_value("240")  # all else was typed
    expect(page.locator("#total")).to_have_text("506.00")

    SetQuantity(item="tea", location=DEPOT, quantity=90, author="Ann").store(Home(shop.home))
    page.locator("#open-approval").click()
    page.locator("#approval .primary").click()
    expect(page.locator("#refusal")).to_contain_text("is now 90, and was 200: Ann changed it")
    expect(page.get_by_label("Quantity of tea")).to_have_value("123")
    page.locator("#open-approval").click()
    page.locator("#approval .primary").dblclick()
    page.wait_for_url("**/orders/approved?reference=PO-000001")
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert download.value.suggested_filename == "PO-000001-Leaf.csv"
    ordered = {"oil": 240, "rice": 10, "tea": 123}
    assert dict(pl.read_csv(download.value.path()).select("item", "quantity").rows()) == ordered

    page.get_by_role("button", name="Receive tea").click()
    page.get_by_label("Quantity that came").fill("23")
    Receive(reference="1", item="tea", quantity=50, author="Bob").store(Home(shop.home))
    page.locator("#receive-line .primary").click()
    expect(page.locator("#receive-line")).to_contain_text("Bob: received 50 units of")
    page.locator("#receive-line .primary").click()
    expect(page.locator("#deeds")).to_contain_text("received 23 units")
    page.get_by_label("Tick oil").check()
    page.get_by_role("button", name="Cancel ticked").click()
    page.locator("#cancel .danger").click()
    expect(page.locator("#deeds")).to_contain_text("cancelled 240 units")

    shown = approved(shop)
    publish(shop)
    stored = query(shop.home, "SELECT reference, item, quantity, outstanding FROM purchase_orders ORDER BY ALL")
    assert (
        stored == shown == [("PO-000001", "oil", 240, 0), ("PO-000001", "rice", 10, 10), ("PO-000001", "tea", 123, 50)]
    )


def test_typing_outlives_a_refresh_and_a_saved_quantity_goes_back_to_the_proposal(shop, visit):
    from playwright.sync_api import expect

    page = visit(shop, "/orders?item=tea&location=" + DEPOT)
    expect(page.get_by_label("Quantity of tea")).to_be_focused()
    page.keyboard.type("40")
    SetQuantity(item="jam", location=DEPOT, quantity=5, author="Ann").store(Home(shop.home))
    expect(page.get_by_label("Quantity of jam")).to_have_value("5")
    page.keyboard.type("0")
    expect(page.locator("#total")).to_have_text("815.00")
    page.locator("#save").click()
    expect(page.locator("#toasts")).to_contain_text("Saved 1 changed line")
    assert {line["saved"] for line in Opened(shop, **LEAF).lines.values()} == {400, 5, 0}
    page.locator("#as-proposed").click()
    expect(page.locator("#total")).to_have_text("1,000.00")
    page.locator("#save").click()
    expect(page.locator("#toasts")).to_contain_text("Saved 2 changed lines")
    assert orders_now(shop.site.publications.latest).book().unshown[-1]["action"] == "reset"


def test_the_figures_before_a_publication_are_those_after_it(shop):
    def figures():
        lines = orders_now(shop.site.publications.latest).lines.filter(supplier="Leaf")
        return lines.select("item", "quantity", "on_hand", "on_order", "position").rows()

    Opened(shop, **LEAF).post("approve", {"tea": 300, "rice": 10})
    shop.post("/orders/receive", {"reference": "PO-000001", "positions": "3", "seen": 3, "quantity": 100})
    Opened(shop, **LEAF).post("save", {"oil": 40})
    before = figures()
    assert ("tea", 0, 300, 200, 500) in before and ("oil", 40, 500, 0, 500) in before
    publish(shop)
    assert figures() == before


def test_a_second_click_makes_no_second_order(shop):
    order = Opened(shop, **LEAF)
    with ThreadPoolExecutor() as pool:
        replies = list(pool.map(lambda _: order.post("approve", {"rice": 10}, key="click"), range(3)))
    assert replies[0] == replies[1] == replies[2] and decisions(shop) == 1
    assert "approved PO-000001" in order.post("approve", {"rice": 10}, 409)["error"]
    assert "no lines" in Opened(shop, **LEAF).post("approve", status=400)["error"]
    assert [line[1:3] for line in approved(shop)] == [("jam", 200), ("rice", 10), ("tea", 200)]


def test_an_approval_is_refused_whole_after_a_new_run_and_names_what_changed(shop, tmp_path):
    order = Opened(shop, **LEAF)
    stock = [("jam", DEPOT, 300) if row[:2] == ("jam", DEPOT) else row for row in FILES["stock"]]
    shelfcast(shop.home, "ingest", "--stock", written(tmp_path / "recount.csv", stock))
    assert "made before 'recount.csv' came" in words(shop.get("/orders").text)
    items = written(tmp_path / "costs.csv", [("item", "unit_cost"), ("tea", 2.5)])
    publish(shop, "run", "--items", items)
    assert "recount.csv" not in shop.get("/orders").text
    refusal = order.post("approve", {"tea": 100}, 409)["error"]
    assert "is now 100, and was 200: the proposals were worked out anew" in refusal
    assert "is now 2.5, and was 2" in refusal and decisions(shop) == 0


def test_a_buyer_s_own_save_is_no_conflict_but_a_colleague_s_is(shop):
    mine, theirs = Opened(shop, **LEAF), Opened(shop, **LEAF)
    theirs.seen = theirs.post("save", {"jam": 50})["seen"]
    assert "is now 50, and was 200" in mine.post("save", {"jam": 60, "tea": 10}, 409)["error"] and decisions(shop) == 1
    mine.seen = mine.post("save", {"tea": 350, "oil": 20})["seen"]
    refusal = mine.post("approve", status=409)["error"]
    assert "jam" in refusal and "oil" not in refusal
    seen._remembered.clear()  # as after a restart
    theirs.post("approve", status=409)
    fresh = Opened(shop, **LEAF)
    seen._remembered.clear()
    fresh.post("approve")


def test_a_top_up_takes_what_is_needed_soonest_in_whole_packs(shop):
    leaf, acme = Opened(shop, **LEAF), Opened(shop, supplier=ODD)

    def raised(order, typed, **aim):
        return {edit["name"]: edit["quantity"] for edit in order.post("top-up", typed, **aim)["edits"]}

    assert raised(leaf, PROPOSED | {"tea": 150}, aim="amount", amount=1000) == {"oil": 100}  # rice lasts a year
    assert list(raised(acme, {"salt at A": 130}, aim="load").values()) == [170]
    assert "can add at most" in leaf.post("top-up", None, 400, aim="amount", amount=1e9)["error"]
    assert "above the 1,000.00" in leaf.post("top-up", None, 400, aim="amount", amount=5)["error"]
    assert "has the minimum already" in leaf.post("top-up", None, 400, aim="minimum")["error"]
    assert decisions(shop) == 0


def test_the_totals_follow_the_typed_quantities(shop):
    assert "3,800.00 of the budget is left" in words(shop.get("/orders").text)
    sums = words(Opened(shop, **LEAF).post("review", {"tea": "2,505", "jam": "x"})["html"])
    assert "5,610.00" in sums and "810.00 over the budget" in sums
    assert "1 line not in whole packs" in sums and "1 line with no valid quantity" in sums


def test_bad_input_stores_nothing(shop):
    order = Opened(shop, **LEAF)
    for text in ("", "-1", "1,5", "nan", "1e9", "9" * 20, "ten"):
        assert "is no quantity" in order.post("approve", {"jam": 5, "tea": text}, 400)["error"]
    for edits in ("x", [1], [{"id": "1"}], [{"id": "1", "text": "1", "was": "nan"}], None):
        order.post("save", status=400, edits=edits)
    order.post("save", status=409, edits=[{"id": "1", "text": "1", "was": 0}])
    order.post("approve")
    line = {"reference": "PO-000001", "positions": "1", "seen": 2}
    for wrong in ({"quantity": 201}, {"quantity": ""}, {"day": "1999-01-01"}, {"positions": "9"}, {"positions": ""}):
        shop.post("/orders/receive", line | wrong, 400)
    assert decisions(shop) == 1
    for path in ("/orders?supplier=Nobody", "/orders?item=nothing", "/orders/approved?reference=PO-9"):
        shop.get(path, 404)


def test_transfers_are_approved_within_the_source_s_stock_and_picked(shop):
    order = Opened(shop, source=DEPOT)
    assert "has 200 of 'tea' to send" in order.post("approve", {"tea at A": 160}, 400)["error"]
    assert "source=" in order.post("approve", {"tea at A": 150})["go"]
    assert approved(shop) == [("TO-000001", "tea", 150, 150), ("TO-000002", "tea", 50, 50)]
    assert "2 transfers yet to leave" in words(shop.get("/orders/approved").text)
    picked = shop.get("/orders/download", source=DEPOT, format="html")
    assert f"Pick list for {DEPOT}" in words(picked.text) and DEPOT not in picked.text
    assert picked.headers["content-disposition"] == 'inline; filename="Pick-list-i-Depot.html"'


def test_names_stay_text_and_items_without_a_supplier_can_be_ordered(shop):
    for party in ({"supplier": ODD}, {}):
        order = Opened(shop, **party)
        assert ODD not in order.text + shop.get(order.post("approve")["go"]).text
    assert [line[:2] for line in approved(shop)] == [("PO-000001", "salt")] * 2 + [("PO-000002", "twine")] * 2
    listed = shop.get("/orders/approved", q="salt").text
    assert ODD in words(listed) and ODD not in listed and "PO-000002" not in listed
    sheet = openpyxl.load_workbook(io.BytesIO(shop.get("/orders/download", reference="PO-000001").content)).active
    assert (sheet["A2"].value, sheet["A2"].data_type) == (ODD, "s")
    shop.post("/orders/cancel", {"reference": "PO-000001", "positions": "all", "seen": 2})
    shop.get("/orders/download", 404, reference="PO-000001")
    assert "Cancelled" in shop.get("/orders/approved", show="past").text


def test_overdue_orders_come_first(shop, tmp_path):
    Opened(shop, **LEAF).post("approve")
    late = [
        ("item", "location", "quantity", "approve", "reference", "order_date"),
        ("salt", "A", 10, "yes", "Z-1", "2000-01-03"),
    ]
    publish(shop, "orders", "load", written(tmp_path / "late.csv", late))
    assert re.search("1 order overdue.*Z-1.*Overdue.*PO-000001.*Approved", words(shop.get("/orders/approved").text))


def test_an_order_that_only_the_list_has_stands_beside_the_approved_and_none_stands_twice(shop, tmp_path):
    Opened(shop, **LEAF).post("approve")
    listed = [("item", "location", "quantity", "due", "reference")]
    listed += [(item, DEPOT, 200, "2099-01-01", "PO-000001") for item in PROPOSED]
    listed += [("oil", DEPOT, 40, "2000-01-03", ODD), ("rice", DEPOT, 10, None, ODD), ("twine", "A", 7, None, None)]
    publish(shop, "run", "--open-orders", written(tmp_path / "open.csv", listed))
    placed = orders_now(shop.site.publications.latest).placed
    assert placed.select("reference", "supplier", "outstanding", "value").rows() == [
        (ODD, "Leaf", 50, 60),
        ("PO-000001", "Leaf", 400, 1000),
        (None, None, 7, None),
    ]
    assert query(shop.home, "SELECT sum(on_order) FROM stock_targets") == [(placed["outstanding"].sum(),)]
    page = shop.get("/orders/approved").text
    assert re.search("1 order overdue.*Overdue.*Confirmed.*No reference.*In your list", words(page)) and ODD not in page
    assert "3 orders still to come, 1 overdue" in words(shop.get("/").text)
    own = shop.get("/orders/approved", listed=placed["listed"][0]).text
    assert re.search("oil.*3 Jan 2000 40 40.00 rice", words(own)) and ODD not in own
    shop.get("/orders/approved", 404, listed="1")
    assert f"/orders/approved?listed={placed['listed'][0]}" in shop.get("/item", item="oil").text
    assert shop.get("/item", item="tea").text.count("/orders/approved?") == 1


def test_an_order_that_changed_in_plain_view_is_approved_at_the_first_try(shop, visit):
    from playwright.sync_api import expect

    page = visit(shop, "/orders?supplier=Leaf")
    SetQuantity(item="jam", location=DEPOT, quantity=5, author="Ann").store(Home(shop.home))
    expect(page.locator("#toasts")).to_contain_text("has just changed")
    page.locator("#open-approval").click()
    page.locator("#approval .primary").click()
    page.wait_for_url("**/orders/approved?reference=PO-000001")
    assert [line[1:3] for line in approved(shop)] == [("jam", 5), ("tea", 200)]


def test_the_cover_after_an_order_leaves_out_the_sales_that_are_lost_before_it_comes(shop, visit, tmp_path):
    stock = [("twine", "A", 0) if row[:2] == ("twine", "A") else row for row in FILES["stock"]]
    publish(shop, "run", "--stock", written(tmp_path / "recount.csv", stock))
    page = visit(shop, "/orders?no_supplier=1")
    page.get_by_label("Quantity of twine at A").fill("100")
    assert page.locator("[data-after]").first.inner_text().strip() == "→ 21"  # two weeks to come, and one to sell


def test_the_words_that_a_short_reason_looks_for_are_those_of_the_full_reasons(shop):
    """The pipeline joins the aims of a top-up to its opening words."""
    told = [text for path, text in messages() if re.search(r"pipeline/supply/.*(reasons|joint_orders)\.py", path)]
    told += [text.replace("X", aim) for text in told if "top-up" in text for aim in told]
    assert [turn for turn in reasons._TURNS if not any(turn in text for text in told)] == []
    [(full,)] = query(shop.home, "SELECT reason FROM supplier_orders WHERE supplier = 'Leaf'")
    assert "1,000" in full and "1,000" not in reasons.order_reason({"reason": full, "running_out": 0, "lines": 2})


def test_only_buyers_change_and_download_orders(stocked, tmp_path, cheap_passwords):
    with served(shutil.copytree(stocked, tmp_path / "home"), needs_sign_in=True, publishes=False) as app:
        order = Opened(planner := app.signed_in("Pat", "planner"), **LEAF)
        assert "Quantity of" not in order.text and 'id="open-approval"' not in order.text
        for action in ("save", "approve", "top-up", "receive", "cancel"):
            order.post(action, status=403)
        Opened(buyer := app.signed_in("Bea", "buyer"), **LEAF).post("approve")
        planner.get("/orders/download", 403, reference="PO-000001")
        buyer.get("/orders/download", reference="PO-000001")
        assert "Bea : approved 400 units" in words(planner.get("/orders/approved", reference="PO-000001").text)


def test_the_screen_says_what_the_proposals_lack(unstocked, shop, tmp_path):
    with served(shutil.copytree(unstocked, tmp_path / "bare"), publishes=False) as bare:
        assert all("Load a stock file" in bare.get(path).text for path in ("/orders?item=tea", "/orders/transfers"))
        assert "No open orders" in bare.get("/orders/approved").text
    assert "rest on the stock of" in shop.get("/orders").text and "worked in" not in shop.get("/orders").text
    first = query(shop.home, "SELECT min(period) FROM demand_plan")[0][0]
    shelfcast(shop.home, "adjust", "--item", "tea", "--period", first, "--add", 5, "--reason", "fair", "--later")
    assert "still being worked in" in Opened(shop, **LEAF).text
