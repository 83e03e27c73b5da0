"""From the files to the terminal, the warehouse and the exports."""

import csv
import re
import shutil
from contextlib import closing

import openpyxl
import pytest
from typer.testing import CliRunner

from shelfcast.cli import app
from shelfcast.warehouse.checks import Subject
from shelfcast.warehouse.checks import orders as checks
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.versions import current_forecasts
from tests.pipeline.supply.orders.shop import sales_of

ODD = "=1+1/[x]: a supplier with a very long name"


def run(home, *arguments, code=0):
    result = CliRunner().invoke(app, [*map(str, arguments), "--home", str(home)], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("orders")
    home = folder / "home"
    home.mkdir()
    (home / "shelfcast.toml").write_text('models = ["single_smoothing"]\nmethods = ["A"]\n[backtest]\norigins = 4\n')
    sales_of({"007": 100, "b": 50, "c": 10, "d": 10}).write_csv(folder / "sales.csv")
    (folder / "stock.csv").write_text("item,on_hand\n007,20\nb,60\nc,10\nd,10\n")
    (folder / "items.csv").write_text(f"item,supplier,cost\n007,O'Hara,2.5\nb,O'Hara,1\nc,{ODD},3\n")
    return home, run(
        home, "run", folder / "sales.csv", "--stock", folder / "stock.csv", "--items", folder / "items.csv"
    )


def test_a_run_shows_the_orders_and_the_alerts(first):
    output = " ".join(first[1].split())
    assert "Orders to place on 2022-01-01" in output and "O'Hara 2 140 290" in output
    assert "Demand that finds no stock is taken to be lost." in output
    assert "Stock-out: 007 (worth 200). Runs out on 2022-01-07" in output


def test_the_workbook_has_a_sheet_for_each_supplier(first, tmp_path):
    run(first[0], "export", "orders", "-o", tmp_path / "orders.xlsx")
    book = openpyxl.load_workbook(tmp_path / "orders.xlsx")
    assert book.sheetnames == ["Orders", "Suppliers", "=1+1 x a supplier with a very l", "O'Hara", "No supplier"]
    header, *rows = (row[:5] for row in book["O'Hara"].values)
    assert header == ("Supplier", "Item", "Quantity", "Unit cost", "Value")
    assert rows == [("O'Hara", "007", 100, 2.5, 250), ("O'Hara", "b", 40, 1, 40), ("Total", None, 140, None, 290)]
    assert list(book["Suppliers"].values)[-1] == ("Total", 4, 160, 320, 1)
    assert (book["Orders"]["A2"].value, book["Orders"]["A2"].data_type) == (ODD, "s")

    run(first[0], "export", "orders", "--supplier", "O'Hara", "-o", tmp_path / "one.xlsx")
    assert openpyxl.load_workbook(tmp_path / "one.xlsx").sheetnames == ["O'Hara"]
    assert "There are for" in run(first[0], "export", "orders", "--supplier", "Nobody", code=1)


def test_the_csv_has_whole_quantities(first):
    rows = csv.DictReader(run(first[0], "export", "orders", "--supplier", "O'Hara").splitlines())
    expected = [("007", "100", "2022-02-01"), ("b", "40", "2022-02-01")]
    assert [(row["item"], row["quantity"], row["arrives"]) for row in rows] == expected


def test_a_stock_file_in_the_inbox_remakes_only_what_follows_from_it(first, tmp_path):
    home = shutil.copytree(first[0], tmp_path / "home")
    (home / "inbox" / "stock").mkdir(parents=True, exist_ok=True)
    (home / "inbox" / "stock" / "monday.csv").write_text("item,on_hand\n007,500\nb,500\nc,50\nd,50\n")
    assert "Nothing to order" in run(home, "run")
    assert "The position is 300 above the target: no order." in " ".join(run(home, "explain", "007").split())
    made = run(
        home,
        "sql",
        "SELECT table_name FROM stored.materializations WHERE rows_version IS NULL "
        "AND version = (SELECT max(version) FROM stored.versions)",
    )
    assert set(made.split()[1:]) == {
        "orders",
        "supplier_orders",
        "stock_targets",
        "stock_projection",
        "requirements",
        "transfers",
        "alerts",
        "alert_parts",
        "dismissals",
    }
    run(home, "export", "orders", "-o", tmp_path / "none.xlsx")
    assert openpyxl.load_workbook(tmp_path / "none.xlsx")["Orders"].max_row == 1


def test_with_retention_old_counts_keep_no_orders_and_can_be_gone_back_to(first, tmp_path):
    home, before = shutil.copytree(first[0], tmp_path / "home"), run(first[0], "export", "orders")
    with (home / "shelfcast.toml").open("a") as settings:
        settings.write("\n[retention]\nreplaced = 0\n")
    (tmp_path / "next.csv").write_text("item,on_hand\n007,121\n")
    load = re.search(r"as load (\d+)", run(home, "run", "--stock", tmp_path / "next.csv"))[1]
    assert run(home, "sql", "SELECT quantity FROM stored.orders").split()[1:] == ["79.0"]
    assert "Nothing new" in run(home, "run")
    run(home, "withdraw", load)
    run(home, "run")
    assert run(home, "export", "orders") == before


@pytest.mark.parametrize(
    ("table", "damage"),
    [
        ("orders", "quantity = quantity - 1"),
        ("orders", "pack = 7"),
        ("orders", "room = quantity - 1"),
        ("stock_projection", "_receipts = [units + 1 FOR units IN _receipts]"),
        ("abc_classes", "share = -share"),
        ("alerts", "message = NULL"),
    ],
)
def test_the_checks_can_fail(first, tmp_path, table, damage):
    [check] = (each for each in checks.CHECKS if each.table == table)
    shutil.copy(first[0] / "published.duckdb", tmp_path)
    with closing(Store(tmp_path / "published.duckdb")) as store, store.transaction():
        [version] = current_forecasts(store).values()
        subject = Subject(store, version, None, None)
        assert check.find_fault(subject) is None
        store.rows(f"UPDATE stored.{table} SET {damage}")
        assert check.find_fault(subject)


def test_a_suppliers_file_and_a_budget_shape_the_summary(first, tmp_path):
    home = shutil.copytree(first[0], tmp_path / "home")
    (tmp_path / "terms.csv").write_text("supplier,order_days,minimum_value\no'hara,15,400\n")
    output = " ".join(run(home, "run", "--suppliers", tmp_path / "terms.csv", "--budget", 410).split())
    assert "Orders to place on 2022-01-01 and later" in output and "2022-01-15" in output
    assert "O'Hara: What is needed is worth" in output and "The budget of 410 cuts 21." in output
    assert (
        run(home, "sql", "SELECT bool_and(passed) FROM stored.checks WHERE name LIKE '%orders%'").split()[-1].lower()
        == "true"
    )
    assert "--budget: it should be greater than or equal to 0" in run(home, "run", "--budget=-5", code=1)
