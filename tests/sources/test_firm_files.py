from datetime import date

import polars as pl
import pytest

from shelfcast.config import Config
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.sources.kinds import kits
from shelfcast.sources.planner_frames import given_in_memory
from tests.sources.planner_files import PLAIN, SHOPS, read


@pytest.mark.parametrize(
    "text",
    [
        "item,quantity,due|A1,30,2021-02-15",
        "item,quantity,due|A1,30,44242",
        "Sales Order,Customer,SKU,Order Date,Ship Date,Qty Ordered,Qty Shipped|"
        "SO1,Acme,a1,2020-12-20,2021-02-15,50,20|SO2,Bolt,B2,2020-12-21,2021-01-15,9,9",
        "Document No.,Sell-to Customer Name,No.,Quantity,Outstanding Quantity,Shipment Date|"
        "S1,Acme,A1,50,30,15/02/2021",
        "Order,Client,Item,Qty,Delivery date,Status|1,Acme,A1,30,2021-02-15,Pending Fulfillment|"
        "2,Acme,A1,7,2021-01-15,Shipped|3,Bolt,B2,8,2021-02-15,Quote|4,Bolt,B2,9,2021-02-15,Cancelled",
        "Auftrag;Kunde;Artikel;Menge;Liefertermin|1;Acme;A1;30;15.02.2021|;;Summe;30;",
    ],
)
def test_an_export_of_sales_orders_gives_what_is_still_to_ship(tmp_path, text):
    file = read(tmp_path, "customer_orders", text)
    assert file.rows.select("item", "quantity", "due", "extra").rows() == [("A1", 30, date(2021, 2, 15), False)]
    assert not file.warnings


def test_any_usual_mark_makes_an_order_extra(tmp_path):
    rows = "|".join(f"A1,{at},2021-02-15,{mark}" for at, mark in enumerate(("x", "TRUE", "Extra", "0", "-", ""), 10))
    file = read(tmp_path, "customer_orders", f"item,quantity,due,extra|{rows}")
    assert file.rows["extra"].to_list() == [True] * 3 + [False] * 3


def test_customers_may_be_the_locations(tmp_path):
    file = read(tmp_path, "customer_orders", "customer,item,quantity,due|York,A1,3,2021-02-15", SHOPS)
    assert file.rows.select("customer", "location").rows() == [("York", "York")]


@pytest.mark.parametrize(
    "text",
    [
        "kit,item,quantity|A1,B2,2|A1,cap,0.5|Total,,2.5",
        "Bundle SKU,Component SKU,Qty per bundle|a1,B2,2|a1,cap,0.5",
        "Item,Component,Quantity|A1,B2,2|A1,cap,0.5",
        "Assembly,SKU,Description,Qty|A1,,Gift set,|,B2,Bottle,2|,cap,Cap,0.5",
        "Parent item,Base quantity,Child item,Component quantity|A1,10,B2,20|A1,10,cap,5",
    ],
)
def test_a_bill_of_materials_is_read_by_its_titles(tmp_path, text):
    assert read(tmp_path, "kits", text).rows.drop("row").rows() == [("A1", "B2", 2), ("A1", "cap", 0.5)]


@pytest.mark.parametrize(
    ("kind", "text", "fault"),
    [
        ("customer_orders", "item,quantity|A1,3", "--map customer_orders.due=COLUMN"),
        ("customer_orders", "item,quantity,due,extra|A1,3,2021-02-01,perhaps", "'perhaps' is neither a yes nor a no"),
        ("kits", "kit,item|A1,B2", "--map kits.quantity=COLUMN"),
        ("kits", "kit,item,quantity|A1,B2,-1", "row 2: '-1' is below 0"),
        ("kits", "kit,item,quantity|A1,B2,1|,007,1", "row 3: it names no kit"),
        ("kits", "kit,item,quantity|A1,A1,1", "cycle: 'A1' holds 'A1'"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, kind, text, fault):
    with pytest.raises(ShelfcastError, match=fault):
        read(tmp_path, kind, text)


def loaded(*files, **config):
    frames = [pl.DataFrame(rows, schema=["kit", "item", "quantity"], orient="row") for rows in files]
    given, notes = given_in_memory(Config(**config), PLAIN, {"kits": frames})
    return given.source("kits", PLAIN.calendar).rows(), notes


def test_a_later_file_gives_all_the_parts_of_the_kits_that_it_names():
    first = [("A1", "cap", 1), ("A1", "lid", 1), ("B2", "cap", 2), ("007", "lid", 1)]
    assert loaded(first, [("A1", "cap", 3), ("007", "lid", 0)])[0] == [("A1", "cap", 3), ("B2", "cap", 2)]
    assert loaded([("old", "lid", 1)], same_items={"old": "A1", "lid": "B2"})[0] == [("A1", "B2", 1)]


def test_a_cycle_across_loads_is_refused_and_named():
    with pytest.raises(ShelfcastError, match="loaded before: 'B2' holds 'lid', which holds 'A1', which holds 'B2'"):
        loaded([("A1", "B2", 1), ("B2", "lid", 1)], [("lid", "A1", 1)])


def test_a_cycle_that_a_withdrawal_closes_is_left_out_and_named():
    rows = pl.DataFrame({"kit": ["A1", "B2", "B2"], "item": ["B2", "A1", "cap"], "quantity": 1.0})
    kept, [warning] = kits.without_cycles(rows)
    assert kept.rows() == [("B2", "cap", 1)] and "'A1', which holds 'B2'" in warning
