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
    assert "Already approved, and left out: line 'shop', item 'tea'" in printed and "replaces the 5 that" in printed
    assert placed(home, "item, supplier, proposed, quantity, value") == [("tea", "Leaf", 230, 120, 240)]
    assert proposed(home) == {"salt": 77}


def test_the_check_fails_on_a_status_that_the_units_contradict(home):
    run(home, "orders", "approve", "--all")
    [check] = (each for each in checks.CHECKS if each.table == "purchase_orders")
    with closing(Store(home / "published.duckdb")) as store, store.transaction():
        subject = Subject(store, *current_forecasts(store).values(), None, None)
        assert check.find_fault(subject) is None
        store.rows("UPDATE stored.purchase_orders SET status = 'received'")
        assert "PO-00000" in check.find_fault(subject)
