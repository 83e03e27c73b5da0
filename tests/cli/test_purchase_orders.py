"""A buyer's cycle on the command line: change, approve, send, receive, and never be asked again."""

import csv
import io
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import openpyxl
import pytest

from shelfcast.actions.ordering import Approve
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.checks import Subject
from shelfcast.warehouse.checks import orders as checks
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.locking import holding
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.versions import current_forecasts
from tests.cli.test_orders import run
from tests.homes import query
from tests.pipeline.supply.orders.shop import sales_of
from tests.report.homes import visible_text

ODD = "=<b>Acme</b>"
ITEMS = f"item,supplier,lead_time,pack,unit_cost\ntea,Leaf,10d,10,2\njam,Leaf,10d,5,3\nsalt,{ODD},10d,1,1.5\n"
APPROVE = """
import sys
from shelfcast.cli import app
app(["orders", "approve", "--all", "--home", sys.argv[1]], standalone_mode=False)
assert not {"polars", "numba", "dagster", "shelfcast.pipeline.stages"} & sys.modules.keys()
"""


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    (home := (folder := tmp_path_factory.mktemp("buying")) / "home").mkdir()
    (home / "shelfcast.toml").write_text(
        'models = ["single_smoothing"]\nmethods = ["A"]\n[backtest]\norigins = 4\n[studies]\nevery = 99\n'
        "[inbox]\nsettle_seconds = 0\n"
    )
    sales_of({"tea": 310, "jam": 310, "salt": 310}).write_csv(folder / "sales.csv")
    (folder / "items.csv").write_text(ITEMS)
    (folder / "stock.csv").write_text("item,on_hand\ntea,200\njam,5000\nsalt,100\n")
    run(home, "run", folder / "sales.csv", "--items", folder / "items.csv", "--stock", folder / "stock.csv")
    return home


@pytest.fixture
def home(first, tmp_path):
    return shutil.copytree(first, tmp_path / "home")


def proposed(home):
    return dict(query(home, "SELECT item, quantity FROM orders WHERE origin = '2021-12-01'"))


def placed(home, columns="reference, item, status, quantity"):
    return query(home, f"SELECT {columns} FROM purchase_orders WHERE origin = '2021-12-01' ORDER BY ALL")


def position(home, item):
    return query(home, f"SELECT position FROM stock_targets WHERE item = '{item}' AND origin = '2021-12-01'")[0][0]


def test_the_cycle(home, tmp_path):
    salt = proposed(home)["salt"]
    run(home, "orders", "set", "--item", "tea", "--quantity", 100, "--later")
    assert "no whole number of packs of 5" in run(home, "orders", "set", "--item", "jam", "--quantity", 12)
    assert proposed(home) == {"tea": 100, "jam": 12, "salt": salt}
    assert "PO-000001" in run(home, "orders", "approve", "--supplier", "leaf", "--author", "Ann")
    assert proposed(home) == {"salt": salt} and position(home, "tea") == 300
    assert placed(home, "item, proposed, quantity, value, due::VARCHAR, author") == [
        ("jam", 0, 12, 36, "2022-01-11", "Ann"),
        ("tea", 230, 100, 200, "2022-01-11", "Ann"),
    ]
    run(home, "orders", "receive", "1", "--item", "tea", "--quantity", 40, "--later")
    run(home, "orders", "cancel", "PO-000001", "--item", "jam", "--later")
    (tmp_path / "open.csv").write_text("item,quantity,due,reference\ntea,60,2022-01-20,PO-000001\n")
    assert "It confirms 1 line of PO-000001" in run(home, "run", "--open-orders", tmp_path / "open.csv")
    assert [row[2] for row in placed(home)] == ["cancelled", "confirmed"]
    assert (position(home, "tea"), position(home, "jam")) == (300, 5000)

    run(home, "backfill", "--from", "2021-11", "--to", "2021-12", "--plan-only")
    assert query(home, "SELECT origin::VARCHAR, count(*) FROM purchase_orders GROUP BY 1") == [("2021-12-01", 2)]
    [(count,)] = query(home, "SELECT load FROM planner_loads WHERE kind = 'open_orders'")
    run(home, "withdraw", count)
    run(home, "run")
    assert [row[2] for row in placed(home)] == ["cancelled", "approved"] and position(home, "tea") == 300


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["set", "--item", "tee", "--quantity", "1"], "Did you mean 'tea'?"),
        (["set", "--item", "tea", "--quantity", "-1"], "cannot be -1"),
        (["set", "--item", "tea", "--quantity", "nan"], "cannot be nan"),
        (["approve"], "Say what to approve"),
        (["approve", "--supplier", ODD, "--supplier", "Nobody"], "Nothing is proposed for 'Nobody'"),
        (["approve", "--supplier", "Leaf"], "Already approved: PO-000001"),
        (["cancel", "PO-000002"], "There is no order 'PO-000002'"),
        (["set", "--item", "TEA", "--quantity", "1"], "Did you mean 'tea'?"),
        (["set", "--item", "tea", "--location", "York", "--quantity", "1"], "leave --location out"),
        (["receive", "1", "--date", "2012-01-05"], "cannot have come on 2012-01-05"),
        (["receive", "1", "--date", "2202-01-05"], "cannot have come on 2202-01-05"),
        (["export", "1", "-o", "order.pdf"], "a browser prints as a PDF"),
        (["receive", "1", "--item", "jam"], "has no line for item 'jam'"),
        (["receive", "1", "--quantity", "231"], "230 of 'tea' are still to come"),
    ],
)
def test_a_bad_decision_changes_nothing(home, words, message):
    run(home, "orders", "approve", "--supplier", "Leaf", "--later")
    before = run(home, "orders")
    assert message in run(home, "orders", *words, code=1)
    assert run(home, "orders") == before


def test_of_two_people_who_approve_during_a_run_one_succeeds(home):
    def approve(author):
        try:
            return Approve(suppliers=["Leaf"], author=author).store(Home(home))[0]["reference"]
        except ShelfcastError as error:
            return str(error)

    with holding(home / ".lock", Listener(), write=True), ThreadPoolExecutor(2) as people:
        refused, approved = sorted(people.map(approve, ["Ann", "Bo"]))
        subprocess.run([sys.executable, "-c", APPROVE, home], check=True, capture_output=True)
    assert approved == "PO-000001" and "Already approved: PO-000001" in refused
    run(home, "run")
    assert [row[:2] for row in placed(home)] == [("PO-000001", "tea"), ("PO-000002", "salt")] and not proposed(home)


def test_an_approved_order_is_sent_without_our_stock_or_demand(home, tmp_path):
    run(home, "orders", "set", "--item", "salt", "--quantity", 24, "--later")
    run(home, "orders", "approve", "--all", "--later")
    [row] = csv.DictReader(io.StringIO(run(home, "orders", "export", "--supplier", "Leaf")))
    assert ",".join(row.values()) == "Leaf,tea,,PO-000002,2022-01-01,2022-01-11,230,10,23,2.0,460.0"
    for name in ("sent.html", "sent.xlsx"):
        run(home, "orders", "export", "-o", tmp_path / name)
    page = (tmp_path / "sent.html").read_text()
    assert page.count("<section>") == 2 and "=&lt;b&gt;Acme" in page and "<b>" not in page and "36.00" in page
    sheet = openpyxl.load_workbook(tmp_path / "sent.xlsx").worksheets[0]
    assert (sheet["A2"].value, sheet["A2"].data_type) == (ODD, "s")
    assert "|".join(cell.value for cell in sheet[1]) == (
        "Supplier|Item|Reference|Order date|Deliver by|Quantity|Pack size|Packs|Unit cost|Value"
    )


def test_the_edited_workbook_loads_as_decisions_and_only_once(home, tmp_path):
    run(home, "export", "orders", "-o", path := tmp_path / "orders.xlsx")
    sheet = (workbook := openpyxl.load_workbook(path))["Orders"]
    column = {cell.value: cell.column for cell in sheet[1]}
    for row, quantity, verdict in ((2, 77, None), (3, 120, "Yes")):
        sheet.cell(row, column["Quantity"], quantity)
        sheet.cell(row, column["Approve"], verdict)
    workbook.save(path)
    assert "Approved: 1 line, 120 units. Set, and not yet approved: 1 line." in run(home, "orders", "load", path)
    run(home, "orders", "set", "--item", "salt", "--quantity", 5, "--later")
    shutil.copy(path, home / "inbox" / "purchase_orders")
    printed = run(home, "run")
    assert "Already approved, and left out: 'tea'" in printed and "replaces the 5 that" in printed
    assert placed(home, "item, supplier, proposed, quantity, value") == [("tea", "Leaf", 230, 120, 240)]
    assert proposed(home) == {"salt": 77}


def edited(home, path, *changes):
    """Each change is a sheet, a row, and cells by their titles."""
    run(home, "export", "orders", "-o", path)
    workbook = openpyxl.load_workbook(path)
    for name, row, cells in changes:
        titles = [cell.value for cell in workbook[name][1]]
        for title, value in cells.items():
            workbook[name].cell(row, titles.index(title) + 1, value)
    workbook.save(path)
    return path


def test_a_change_on_a_suppliers_sheet_alone_stops_the_load(home, tmp_path):
    path = edited(home, tmp_path / "orders.xlsx", change := ("Leaf", 2, {"Quantity": 120}))
    assert "changed, in row 2 of 'Leaf', so nothing was loaded" in run(home, "orders", "load", path, code=1)
    edited(home, path, change, ("Orders", 3, {"Quantity": 120}), ("Leaf", 5, {"Item": "jam", "Quantity": 5}))
    assert "'Orders' lacks row 5 of 'Leaf'" in run(home, "orders", "load", path)
    assert proposed(home)["tea"] == 120


def test_the_workbook_in_a_wrong_place_says_where_it_goes(home, tmp_path):
    path = edited(home, tmp_path / "orders.xlsx")
    for words in (["adjust"], ["run"], ["ingest", "--stock"]):
        assert "shelfcast orders load FILE" in run(home, *words, path, code=1)


def test_an_added_row_takes_its_items_terms_and_a_cut_holds_until_the_next_order_day(home, tmp_path):
    added = ("Orders", 4, {"Supplier": "LEAF", "Item": "jam", "Quantity": 10, "Approve": "yes"})
    path = edited(home, tmp_path / "orders.xlsx", ("Orders", 3, {"Quantity": 100, "Approve": "yes"}), added)
    run(home, "orders", "load", path)
    (count := tmp_path / "stock.csv").write_text("item,on_hand,date\ntea,190,2022-01-02\njam,4990,2022-01-02\n")
    run(home, "run", "--stock", count)
    assert "Already approved, and left out: 'tea', 'jam'" in run(home, "orders", "load", path)
    assert placed(home, "reference, supplier, item, pack, value, due::VARCHAR") == [
        ("PO-L4-1", "Leaf", "jam", 5, 30, "2022-01-11"),
        ("PO-L4-1", "Leaf", "tea", 10, 200, "2022-01-11"),
    ]
    assert not proposed(home)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("item,qty\ntea,10\ntea,20", "row 2: its stock has another quantity"),
        ("item,qty,approve,Cost price\ntea,10,yes,-2", "row 2: '-2' is below 0"),
        ("item,qty,approve,due\ntea,10,yes,2021-01-11", "row 2: it is due before its order date"),
        ("PO,item,qty,approve\nX1,tea,10,yes\nX1,salt,1,yes", "row 2: its reference is also another supplier's"),
    ],
)
def test_a_list_with_an_unclear_row_is_refused(home, tmp_path, text, message):
    (path := tmp_path / "list.csv").write_text(text)
    assert message in run(home, "orders", "load", path, code=1)


def test_a_list_may_name_the_warehouse_of_a_central_stock(home, tmp_path):
    (count := tmp_path / "stock.csv").write_text("item,location,on_hand\ntea,Depot,200\n")
    (path := tmp_path / "list.csv").write_text("item,location,quantity\ntea,Depot,50\n")
    run(home, "ingest", "--stock", count)
    run(home, "orders", "load", path)
    assert proposed(home) == {"tea": 50}


def test_a_new_reference_is_none_that_a_list_has(home, tmp_path):
    (path := tmp_path / "open.csv").write_text("item,quantity,due,reference\ntea,10,2022-01-05,PO000001\n")
    run(home, "run", "--open-orders", path)
    assert "PO-000002" in run(home, "orders", "approve", "--supplier", "Leaf", "--later")
    run(home, "orders", "cancel", "2", "--later")
    assert "proposed again once that is published" in run(home, "orders", "approve", "--supplier", "Leaf", code=1)


def test_of_two_like_orders_the_older_has_come_and_the_other_gets_an_alert(home, tmp_path):
    (orders := tmp_path / "list.csv").write_text(
        "reference,item,quantity,status,due\nA,jam,500,approved,2022-01-03\nB,jam,500,approved,2022-01-06\n"
    )
    (count := tmp_path / "stock.csv").write_text("item,on_hand,date\njam,5400,2022-01-11\n")
    run(home, "run", "--purchase-orders", orders, "--stock", count)
    assert placed(home, "reference, status") == [("A", "received"), ("B", "approved")]
    [(message,)] = query(home, "SELECT message FROM alerts WHERE kind = 'overdue_order'")
    assert "shelfcast orders receive" in message


def test_the_report_shows_what_is_still_to_come(home):
    run(home, "orders", "approve", "--all", "--author", "Ann", "--later")
    run(home, "orders", "receive", "2", "--quantity", 30)
    text = visible_text(home / "reports" / "2021-12-01.html")
    assert "Already approved, and still to come: 2 orders" in text and "PO-000001 =&lt;b&gt;Acme" in text
    assert "PO-000002 Leaf approved Ann 11 Jan 2022 1 200 400" in text


def test_the_check_fails_on_a_status_that_the_units_contradict(home):
    run(home, "orders", "approve", "--all")
    [check] = (each for each in checks.CHECKS if each.table == "purchase_orders")
    with closing(Store(home / "published.duckdb")) as store, store.transaction():
        subject = Subject(store, *current_forecasts(store).values(), None, None)
        assert check.find_fault(subject) is None
        store.rows("UPDATE stored.purchase_orders SET status = 'received'")
        assert "PO-00000" in check.find_fault(subject)
