"""Flags that say how a kind of planner's file is read, and what a home does with a file that it cannot use."""

import tomllib

import polars as pl
import pytest

import shelfcast as package
from tests.homes import ITEMS, new_home, sales, saved, shelfcast

ODD = "Thing,Front,Back\nGreen,5,7\nBlack,1,2\n"


@pytest.fixture
def home(tmp_path):
    home = new_home(tmp_path / "home")
    shelfcast(home, "ingest", saved(sales(), tmp_path / "sales.csv"))
    return home


def file(tmp_path, text, name="stock.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def number(home, sql):
    return float(shelfcast(home, "sql", sql).split()[-1])


def test_an_answer_is_remembered_for_its_kind_alone(home, tmp_path):
    assert "--map stock.on_hand=Back" in shelfcast(home, "ingest", "--stock", file(tmp_path, ODD), fails=True)
    shelfcast(home, "ingest", "--stock", file(tmp_path, ODD), "--map", "stock.on_hand=Back", "--decimal", "stock=,")
    settings = tomllib.loads((home / "shelfcast.toml").read_text())
    assert settings["files"] == {"stock": {"columns": {"on_hand": "Back"}, "decimal": ","}}
    assert "70 on hand" in shelfcast(home, "ingest", "--stock", file(tmp_path, "Thing,Front,Back\nGreen,5,70\n"))
    assert "3 on hand" in shelfcast(home, "ingest", "--stock", file(tmp_path, "item,on_hand\nGreen,3\n"))
    assert "open_orders.quantity=" in shelfcast(home, "ingest", "--open-orders", file(tmp_path, ODD), fails=True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--map", "stock.on_hand=Side"], "no column 'Side' for --map stock.on_hand"),
        (["--map", "stock.units=Back"], "'units' is not a field of stock"),
        (["--map", "on_hand=Back"], "name its kind, as in stock.on_hand"),
        (["--drop", "stock.Side=1"], "no column 'Side'"),
    ],
)
def test_a_wrong_answer_is_refused_and_not_kept(home, tmp_path, flags, words):
    assert words in shelfcast(home, "ingest", "--stock", file(tmp_path, ODD), *flags, fails=True)
    assert "files" not in tomllib.loads((home / "shelfcast.toml").read_text())


def test_a_flag_that_reaches_no_file_gets_a_warning(home, tmp_path):
    stock = file(tmp_path, "item,on_hand\nGreen,3\n")
    output = shelfcast(home, "ingest", "--stock", stock, "--sheet", "May", "--map", "items.pack=Box")
    assert "--sheet stock=NAME" in output and "No file of items is given" in output


def test_lists_that_are_given_together_are_not_silently_replaced(home, tmp_path):
    lists = [file(tmp_path, f"item,quantity\n{item},3\n", f"{item}.csv") for item in ("Green", "Black")]
    assert "not added up" in shelfcast(home, "ingest", "--open-orders", lists[0], "--open-orders", lists[1])


def test_a_file_beside_the_first_sales_is_read_against_them_before_anything_is_stored(tmp_path):
    home, sold = new_home(tmp_path / "home"), saved(sales(), tmp_path / "sales.csv")
    terms = file(tmp_path, "item,lead_time\nGreen,36500d\n", "items.csv")
    assert "for item 'Green'" in shelfcast(home, "ingest", sold, "--items", terms, fails=True)
    orders = file(tmp_path, "Document No.,No.,Quantity\nP1,Green,3\n")
    output = shelfcast(home, "ingest", sold, "--open-orders", orders)
    assert "sales.csv as load 1" in output and "item from 'No.'" in output


def test_terms_that_are_too_long_only_together_are_not_stored(home, tmp_path):
    terms = file(tmp_path, "item,lead_time,review_period\nGreen,600m,600m\n", "items.csv")
    assert "was not loaded" in shelfcast(home, "ingest", "--items", terms, fails=True)
    assert "items.csv" not in shelfcast(home, "status")


@pytest.mark.parametrize(
    ("name", "more"), [("orders.xlsx", []), ("orders.csv", []), ("order.xlsx", ["--supplier", "Acme"])]
)
def test_exported_orders_load_back_with_their_dates(home, tmp_path, name, more):
    rows = "".join(f"{item},0,Acme,6\n" for _, item in ITEMS)
    shelfcast(home, "run", "--plan-only", "--items", file(tmp_path, f"item,on_hand,supplier,pack\n{rows}"))
    ordered = shelfcast(home, "sql", "SELECT item, quantity, arrives AS due FROM orders ORDER BY item")
    shelfcast(home, "export", "orders", "-o", tmp_path / name, *more)
    assert f"Warning: {name}" not in shelfcast(home, "run", "--plan-only", "--open-orders", tmp_path / name)
    assert shelfcast(home, "sql", "SELECT item, quantity, due FROM raw_open_orders ORDER BY item") == ordered
    assert number(home, "SELECT count(due) FROM raw_open_orders") == len(ITEMS)


def test_the_python_call_names_the_kind_in_its_columns():
    shops = pl.concat(sales().with_columns(location=pl.lit(place)) for place in ("York", "Hull"))
    stock = pl.DataFrame({"Thing": ["Green"], "Depot": ["Central"], "Front": [5], "Back": [7]})
    orders = pl.DataFrame({"item": ["Green"], "location": ["Central"], "quantity": [20]})
    results = package.forecast(shops, stock=stock, open_orders=orders, columns={"stock.on_hand": "Front+Back"})
    assert results["stock_targets"].select("item", "location", "position").rows() == [("Green", None, 32)]
