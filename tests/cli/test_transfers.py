"""A network's cycle on the command line: see, change, approve, pick and receive transfers."""

import csv
import io
import shutil
import tarfile
from contextlib import closing
from pathlib import Path

import openpyxl
import pytest

from shelfcast.warehouse.checks import Subject, checks_of
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.versions import current_forecasts
from tests.cli.test_orders import run
from tests.homes import query, stored
from tests.pipeline.supply.orders.shop import sales_of
from tests.report.homes import embedded_rows, panel_of, visible_text

DEPOT = "=<b>Depot"
STOCK = {"tea": (400, 100, 150), "jam": (0, 900, 100)}
MOVED = {("tea", DEPOT, "A"): 100, ("tea", DEPOT, "B"): 50, ("jam", "A", "B"): 300}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    (home := (folder := tmp_path_factory.mktemp("network")) / "home").mkdir()
    (home / "shelfcast.toml").write_text('models = ["single_smoothing"]\nmethods = ["A"]\n[backtest]\norigins = 4\n')
    sales_of({(item, store): 100 for item in STOCK for store in "AB"}, "week", 30).write_csv(folder / "sales.csv")
    counts = (f"{item},{at},{units}\n" for item in STOCK for at, units in zip((DEPOT, *"AB"), STOCK[item], strict=True))
    files = {
        "items": "item,supplier,lead_time,pack,unit_cost\ntea,Leaf,2w,10,2\njam,Leaf,2w,5,3\n",
        "locations": f"location,source,lead_time\nA,{DEPOT},1w\nB,{DEPOT},1w\n",
        "stock": "item,location,on_hand\n" + "".join(counts),
    }
    for kind, text in files.items():
        (folder / f"{kind}.csv").write_text(text)
    flags = (word for kind in files for word in (f"--{kind}", folder / f"{kind}.csv"))
    (home / "summary.txt").write_text(run(home, "run", folder / "sales.csv", "--plan-only", *flags))
    return home


@pytest.fixture
def home(first, tmp_path):
    return shutil.copytree(first, tmp_path / "home")


def moved(home, table="transfers"):
    sql = f"SELECT item, source, location, quantity FROM {table} WHERE source IS NOT NULL"
    return {row[:3]: row[3] for row in query(home, sql)}


def words(text):
    return " ".join(text.split())


def test_transfers_are_approved_apart_from_purchases_and_only_once(home):
    purchases = query(home, "SELECT item, location, quantity FROM orders")
    assert moved(home) == MOVED and purchases == [("tea", DEPOT, 150)]
    assert f"{DEPOT} 2 2 150" in words((home / "summary.txt").read_text())
    assert query(home, "SELECT passed FROM checks WHERE name = 'transfers_are_in_stock'") == [(True,)]
    assert "tea A" not in words(run(home, "orders", "--supplier", "Leaf"))
    printed = words(run(home, "orders", "approve", "--source", DEPOT.lower()))
    assert f"TO-000001 {DEPOT} A" in printed and f"TO-000002 {DEPOT} B" in printed
    assert moved(home) == {("jam", "A", "B"): 300}
    assert query(home, "SELECT item, location, quantity FROM orders") == purchases
    assert "Already approved: TO-000001" in run(home, "orders", "approve", "--source", DEPOT, code=1)
    printed = run(home, "orders", "approve", "--all", "--later")
    assert "PO-000003" in printed and "TO-000004" in printed and "Nothing is proposed" in run(home, "orders")
    run(home, "orders", "receive", "2", "--quantity", 20, "--later")
    assert "no order 'po-2'" in run(home, "orders", "cancel", "po-2", code=1)
    run(home, "orders", "cancel", "to-2")
    assert moved(home) == {("tea", DEPOT, "B"): 30} and not query(home, "FROM orders")
    assert query(home, "SELECT value, unshipped FROM purchase_orders WHERE status = 'cancelled'") == [(40, 20)]
    rows = csv.DictReader(io.StringIO(run(home, "orders", "export", "--source", "A")))
    assert [(row["reference"], row["source"], row["quantity"]) for row in rows] == [("TO-000004", "A", "300")]


def test_a_raised_quantity_is_approved_only_if_the_source_has_it(home):
    change = ("orders", "set", "--item", "tea", "--location", "A", "--later", "--quantity")
    assert f"from '{DEPOT}' to 'A' is 360, where 100" in run(home, *change, 360)
    assert "has too little of 'tea'" in run(home, "orders", "approve", "--all", code=1)
    run(home, *change, 350)
    assert "TO-000001" in (printed := run(home, "orders", "approve", "--location", "A", "--later")) and "350" in printed


def test_each_source_gets_a_pick_list_and_the_workbook_loads_as_decisions(home, tmp_path):
    run(home, "export", "transfers", "--source", DEPOT, "-o", page := tmp_path / "pick.html")
    assert "Pick list for =&lt;b&gt;Depot" in page.read_text() and "jam" not in page.read_text()
    assert "no transfers from 'B'" in run(home, "export", "transfers", "--source", "B", code=1)
    run(home, "export", "transfers", "-o", path := tmp_path / "picks.xlsx")
    workbook = openpyxl.load_workbook(path)
    assert workbook.sheetnames == ["Transfers", DEPOT, "A"] and workbook[DEPOT]["A2"].data_type == "s"
    column = {cell.value: cell.column for cell in workbook["Transfers"][1]}
    for row, title, value in ((2, "Quantity", 80), (3, "Approve", "yes"), (4, "Approve", "yes"), (4, "Quantity", 250)):
        workbook["Transfers"].cell(row, column[title], value)
    workbook.save(path)
    assert "Transfers, in units 450 80.0 -370" in words(run(home, "orders", "load", path, "--dry-run"))
    run(home, "orders", "load", path)
    assert moved(home) == {("tea", DEPOT, "A"): 80}
    assert moved(home, "purchase_orders") == {("tea", DEPOT, "B"): 50, ("jam", "A", "B"): 250}


def test_explain_shows_the_network_and_a_warehouse(first):
    assert f"{DEPOT} a supplier 400 14 0 150 150 A {DEPOT} 100 7 0 100 0" in words(run(first, "explain", "tea"))
    printed = run(first, "explain", "tea", "--location", DEPOT)
    assert "held here and not sold" in printed and "to ship to 2 locations" in printed
    assert "A has 500 more than it needs" in run(first, "explain", "jam", "--location", "B")
    assert DEPOT in run(first, "explain", "tea", "--location", "Mars", code=1)


def test_the_report_shows_a_warehouse_under_its_item(first):
    [path] = (first / "reports").glob("*.html")
    tea, [order] = panel_of(path, "tea"), embedded_rows(path, "orders")
    assert (order["node"], order["own_location"], tea["order"]) == (tea["node"], DEPOT, 150)
    assert tea["arrives"][:3] == [0, 0, 150] and tea["stock"][0] == 250 + 0 + 50
    stocks = [row for row in embedded_rows(path, "network") if row["node"] == tea["node"]]
    figures = [tuple(row[name] for name in ("location", "on_hand", "cover", "incoming", "outgoing")) for row in stocks]
    assert figures == [(DEPOT, 400, 14, 150, 150), ("A", 100, 7, 100, 0), ("B", 150, 10, 50, 0)]
    assert stocks[0]["stock"][:3] == [250, 50, 0] and "450 units in 3 lines" in visible_text(path)
    assert "<b>Depot" not in path.read_text()


def test_a_home_of_the_release_is_explained_and_asked_to_run(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "warehouse" / "formats" / "format-4.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    home = next(tmp_path.rglob("warehouse.duckdb")).parent
    [(item,)] = stored(home, "SELECT min(item) FROM forecast")
    assert "Across the network" not in run(home, "explain", item)
    assert "earlier release" in run(home, "orders", "--source", "W", code=1)
    assert "transfers" in run(home, "export", "transfers", code=1)
    run(home, "report", "-o", tmp_path / "report.html")
    assert "Transfers" not in visible_text(tmp_path / "report.html")


def test_an_order_follows_its_items_new_code(home):
    run(home, "orders", "approve", "--supplier", "Leaf", "--later")
    run(home, "run", "--same-item", "tea=chai", "--plan-only")
    assert "chai" in run(home, "orders", "--supplier", "Leaf")
    assert "Received 150 units" in run(home, "orders", "receive", "1", "--item", "chai", "--later")


@pytest.mark.parametrize("change", ["quantity = 300, proposed = 300", "quantity = 7, proposed = 7", "reason = ''"])
def test_the_check_fails_on_a_transfer_that_cannot_be_sent(home, change):
    [check] = checks_of("transfers")
    with closing(Store(home / "published.duckdb")) as store, store.transaction():
        subject = Subject(store, *current_forecasts(store).values(), None, None)
        assert check.find_fault(subject) is None
        store.rows(f"UPDATE stored.transfers SET {change} WHERE item = 'tea'")
        assert "'tea'" in check.find_fault(subject)
