"""Lists of open orders as ERPs and people write them."""

from datetime import date

import pytest

from shelfcast.reading.language.statuses import order_state
from tests.sources.planner_files import read


def coming(tmp_path, text, **answers):
    return read(tmp_path, "open_orders", text, **answers).rows.select("item", "quantity", "due").rows()


@pytest.mark.parametrize(
    ("state", "statuses"),
    [
        ("finished", "Delivered,cancel,Pending Bill,To Bill,Closed Short,geliefert,Annulée,Recibido,40 - Received"),
        ("not placed", "RFQ Sent,Quote,Blanket Order,Return Order,Draft,Pending Supervisor Approval,Brouillon"),
        (
            "open",
            "Pending Billing/Partially Received,To Receive and Bill,Purchase Order,Locked,Teillieferung,Not received",
        ),
        (None, "On Hold,Received at port,Cancellation requested"),
    ],
)
def test_what_statuses_say(state, statuses):
    assert {order_state(status) for status in statuses.split(",")} == {state}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Item,Qty,Rcv'd,Backordered|A1,90,60,30", 30),
        ("Item,Qty Ordered,Qty Received,Qty Cancelled|A1,90,40,20", 30),
        ("Item,Quantity,Outstanding Quantity,Outstanding Amount|A1,90,30,75.50", 30),
        ("Item,Outstanding Quantity,Unit of Measure Code,Outstanding Qty. (Base)|A1,5,CASE,30", 30),
        ("Item,Qty,UOM,Stock Qty,Received Qty|A1,8,Box,48,3", 30),
        ("Item,Cases,Units per case|A1,5,6", 30),
        ("Document Type,No.,Description,Quantity|Order,A1,Tea,30|Quote,A1,Tea,7|Order,P1,Tape,1|Order,P2,Box,2", 30),
        ("Purchasing Document,Item,Material,Order Quantity,Deletion indicator|45,10,A1,30,|45,20,A1,9,L", 30),
        ("Item,Qty,Received|A1,30,No|A1,9,Yes", 30),
        ("Item,Qty,Stage|A1,30,Shipped|A1,9,Arrived", 30),
        ("Item,Qty,Qty Received,Status,Billing Status|A1,40,10,Locked,Fully Billed", 30),
        ("Item,Qty,Status|A1,30,Approved|A1,9,Billed", 30),
        ("product_id,product_qty,qty_received,state|[A1] Tea,40,10,done|[A1] Tea,9,0,sent", 30),
        ("Order Reference,Status,Product,Quantity|P1,Cancelled,B2,4|,,A1,9|P2,Purchase Order,B2,4|,,A1,30", 30),
        (",Name,Num,Qty|A1 (Tea),,,|,Acme,1,10|,Acme,2,20|Total A1 (Tea),,,30|B2 (Cup),,,|,Acme,1,4", 30),
        ("PO,Item,Qty,Deletion indicator|P1,B2,9,L|P1,A1,30,|P2,B2,5,L", 30),
        ("Item,Qty ordered,Qty received,Qty outstanding|A1,31,1,30|B2,5,0,5", 30),
        ("Item,Qty,Delivery completed|A1,30,|A1,9,X", 30),
        ("Item,Qty,Cancelled|A1,30,0|A1,9,1", 30),
        ("Item,Qty,Artwork,Status|A1,30,Done,Paid", 30),
        ("Item,Qty,Received,Status|A1,34,4,Received (part)", 30),
        ("Item,Qty,Due|A1,15,2021-02-01|A1,15,|B2,5,2021-02-01|B2,5,", 30),
    ],
)
def test_what_is_still_to_come(tmp_path, text, expected):
    assert sum(quantity for item, quantity, _ in coming(tmp_path, text) if item == "A1") == expected


@pytest.mark.parametrize(
    ("titles", "cells", "expected"),
    [
        ("Promised Receipt Date,Expected Receipt Date", ",2021-08-02", date(2021, 8, 2)),
        ("Expected Receipt Date,Promised Receipt Date", "2021-08-02,2021-09-01", date(2021, 9, 1)),
        ("Date,Required By", "2020-12-01,2021-02-01", date(2021, 2, 1)),
        ("Order date,ETA", "25/12/2020,01/02/2021", date(2021, 2, 1)),
        ("PO,Supplier,Date", "7,Acme,2020-12-01", None),
        ("Date", "2021-02-01", date(2021, 2, 1)),
        ("ETA", "TBC", None),
        ("Confirmed date,Delivery date", "1900-01-01,2021-02-01", date(2021, 2, 1)),
    ],
)
def test_the_due_date(tmp_path, titles, cells, expected):
    assert coming(tmp_path, f"Item,Qty,{titles}|A1,5,{cells}") == [("A1", 5, expected)]


def test_an_unknown_status_counts_until_it_is_dropped(tmp_path):
    text = "Item,Qty,Status|A1,30,Open|A1,12,At customs|A1,9,Draft"
    file = read(tmp_path, "open_orders", text)
    assert file.rows["quantity"].sum() == 42 and "'At customs' (12 units)" in file.warnings
    assert "'Draft' (9 units)" in file.told and "On order: 42 units" in file.told
    assert sum(row[1] for row in coming(tmp_path, text, drop=["Status=At customs"])) == 30
    assert sum(row[1] for row in coming(tmp_path, text, keep=["Status=*"])) == 51


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Item,Qty,UoM|A1,8,CASE", "not converted"),
        ("Item,Qty,Booked|A1,8,8|B2,9,0", "--map open_orders.received=Booked"),
        ("Item,Qty,Termijn|A1,8,2021-02-01", "--map open_orders.due=Termijn"),
        ("Item,Qty|A1,80000", "far more than sells"),
    ],
)
def test_what_is_likely_misread_gets_a_warning(tmp_path, text, words):
    assert words in read(tmp_path, "open_orders", text).warnings
