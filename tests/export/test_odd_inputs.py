"""Whatever a home has stored can be exported and reported."""

import duckdb
import openpyxl
import polars as pl

from shelfcast.export.orders import export_orders
from shelfcast.pipeline.stages import TABLES
from tests.homes import NEXT, query, sales, saved, shelfcast
from tests.report.homes import embedded_rows

LONG = "x" * 40_000
NAMES = {"Green": "a\ufffeb", "Black": "a\x01\uffffb", "Mug": f"{LONG}1", "007": f"{LONG}2"}


def test_text_that_no_cell_can_hold_is_exported_and_comes_back(empty_home, tmp_path):
    home, items = empty_home, list(NAMES.values())
    sold = sales().with_columns(pl.col("item").replace(NAMES), pl.col("line").replace("Tea", "T\ufffe\x02a"))
    stock = saved(pl.DataFrame({"item": items, "on_hand": 0}), tmp_path / "stock.csv")
    printed = shelfcast(home, "run", saved(sold, tmp_path / "sales.csv"), "--stock", stock)
    assert "cannot be printed" in printed and "over 1,000 characters" in printed
    for table in ("forecast", "alerts", "orders", "plan"):
        shelfcast(home, "export", table, "-o", tmp_path / f"{table}.xlsx")
        book = openpyxl.load_workbook(tmp_path / f"{table}.xlsx")
    first = next(book["Plan"].values).index("Horizon total") + 1
    for row in book["Plan"].iter_rows(min_row=2):
        row[first].value = 70
    book.save(tmp_path / "plan.xlsx")
    shelfcast(home, "adjust", tmp_path / "plan.xlsx")
    assert set(query(home, f"SELECT item FROM demand_plan WHERE period = '{NEXT}' AND plan = 70")) == set(zip(items))


def test_any_supplier_names_a_sheet(tmp_path):
    orders = duckdb.connect()
    given = pl.DataFrame({"supplier": ["A\ufffe", "A\uffff", "\x01", LONG], "reason": LONG, "quantity": 1.0})
    for table in ("orders", "stock_targets"):
        empty = pl.DataFrame(schema={name: each.dtype for name, each in TABLES[table].columns.items()})
        orders.register(table, pl.concat([empty, given], how="diagonal_relaxed"))
    export_orders(orders, "FROM orders", tmp_path / "orders.xlsx")
    book = openpyxl.load_workbook(tmp_path / "orders.xlsx")
    assert book.sheetnames[2:] == ["Supplier", "A", "A 2", "x" * 31]
    assert "cut short" in dict(zip(*list(book["Orders"].values)[:2], strict=True))["Reason"]


def test_stock_outside_the_plan_is_named_everywhere(home, tmp_path):
    def run(*items):
        return shelfcast(
            home, "run", "--stock", saved(pl.DataFrame({"item": items, "on_hand": 70}), tmp_path / "s.csv")
        )

    assert "Nothing is ordered, since no row of the stock matches" in run("Stray")
    [report] = (home / "reports").glob("*.html")
    assert "No row of the stock file matches" in report.read_text()
    assert "Dead stock: Stray" in run("Stray", "Green")
    assert [row["own_name"] for row in embedded_rows(report, "alerts") if row["kind"] == "dead_stock"] == ["Stray"]
    assert "70 are held" in shelfcast(home, "explain", "Stray")
    shelfcast(home, "export", "plan", "-o", tmp_path / "plan.xlsx")
    assert "Stray" in [row[1] for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Alerts"].values]
