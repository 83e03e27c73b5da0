"""Stock files and lists of open orders, as ERPs and shops export them."""

from datetime import date

import polars as pl
import pytest

from shelfcast import ShelfcastError
from shelfcast.config import Config
from shelfcast.sources.kinds import items, stock
from shelfcast.sources.kinds.kind import stamped
from shelfcast.sources.planner_frames import given_in_memory
from tests.builders import panel_of

PANEL = panel_of([[5] * 12] * 3, items=["007", "A1", "B2"])


@pytest.fixture
def read(tmp_path):
    def source(kind, *texts, of=None, config=None):
        paths = [tmp_path / f"{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        given, notes = given_in_memory(config or Config(), PANEL, {kind: paths})
        return given.source(of or kind, PANEL.calendar), " ".join(notes)

    return source


def held(rows):
    return rows.select("item", "on_hand", "on_order", "backorders").rows()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Handle,Title,SKU,Incoming,Committed,Available,On hand\nt,Tea,A1,30,4,8,12\n", (12, 30, 4)),
        ("Handle,Variant SKU,Variant Inventory Qty,Variant Price\nt,A1,-3,9.50\n", (0, 0, 3)),
        ("SKU,Available,Committed\nA1,8,4\n", (8, 0, 0)),
        ("ID,Type,SKU,Name,In stock?,Stock,Backorders allowed?\n1,simple,A1,Tea,1,12,1\n", (12, 0, 0)),
        ("No.,Description,Inventory,Qty. on Purch. Order,Qty. on Sales Order\nA1,Tea,12,30,4\n", (12, 30, 4)),
        ("Item,Quantity On Hand,Quantity On Order,Committed,Back Ordered\nA1,12,30,12,5\n", (12, 30, 17)),
        ("Internal Reference,Name,Quantity On Hand,Incoming,Outgoing\nA1,Tea,12,30,4\n", (12, 30, 4)),
        ("Material;Lagerbestand;Bestellbestand\nA1;1.200,5;30\n", (1200.5, 30, 0)),
        ("Stock report\n\nItem code,Bin,Qty\nA1,x,5\nA1,y,7\n,,12\n", (12, 0, 0)),
        ("item,date,on_hand\nA1,2021-01-05,12\nA1,2021-01-04,99\n", (12, 0, 0)),
    ],
)
def test_stock_exports(read, text, expected):
    assert held(read("stock", text)[0]) == [("A1", *expected)]


def test_what_is_odd_in_a_stock_file_gets_a_note(read):
    rows, notes = read("stock", "item,category,on_hand,MOQ\n007,Other,-2,5\nA1,Other,,5\nZ9,Other,1,5\n")
    assert held(rows) == [("007", -2, 0, 0), ("Z9", 1, 0, 0)]
    for words in ("Negative stock", "no quantity", "item 'Z9'", "No stock row for 2 series", "--items"):
        assert words in notes


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("stock", "item,price\nA1,3\n", "needs a column for on_hand"),
        ("stock", "on_hand,remark\n3,x\n", "needs a column for item"),
        ("stock", "item,on_hand\nA1,3\nB2,lots\n", "row 3: 'lots' is not a number"),
        ("stock", "item,on_hand\n", "no stock for any item"),
        ("stock", "location,on_hand\nYork,3\nYork,4\n", "needs a column for item"),
        ("open_orders", "item,quantity,due\nA1,3,soon\n", "'soon' is not a date"),
        ("open_orders", "line,quantity,due\nline,3,2021-02-01\n", "names no item"),
    ],
)
def test_a_bad_file_is_refused(read, kind, text, words):
    with pytest.raises(ShelfcastError, match=words):
        read(kind, text)


def test_open_orders_are_what_is_still_to_come(read):
    rows, notes = read(
        "open_orders",
        "PO Number,Line,Order date,SKU,Qty ordered,Qty received,ETA,Status\n"
        "P1,1,2020-12-01,A1,100,40,2021-01-20,Open\nP1,2,2020-12-01,B2,10,10,2021-01-20,Open\n"
        "P2,1,2020-12-02,B2,50,0,2021-02-01,Cancelled\nP3,1,2020-12-03,007,5,,,Open\n",
    )
    expected = [("007", 5, None, "P3"), ("A1", 60, date(2021, 1, 20), "P1")]
    assert rows.select("item", "quantity", "due", "reference").rows() == expected
    assert "cancelled" in notes and "no due date" in notes


def test_a_list_of_open_orders_replaces_the_last_even_if_it_is_empty(read):
    header = "item,quantity,due\n"
    first = header + "A1,5,2021-02-01\n"
    assert read("open_orders", first, header + "B2,6,2021-02-01\n")[0]["item"].to_list() == ["B2"]
    assert read("open_orders", first, header)[0].is_empty()


def test_the_item_file_can_hold_the_stock(read, tmp_path):
    text = "item,on_hand,on_order,moq\nA1,12,30,5\nB2,,,5\n"
    assert held(read("items", text, of="stock")[0]) == [("A1", 12, 30, 0)]
    (tmp_path / "terms.csv").write_text(text)
    config = Config(stock={"item_file": str(tmp_path / "terms.csv")})
    assert held(read("stock", config=config)[0]) == [("A1", 12, 30, 0)]
    assert held(read("stock", "item,on_hand,date\nA1,3,2020-11-01\n", config=config)[0]) == [("A1", 3, 0, 0)]
    for other, words in (
        ("item,on_order,moq\nA1,30,5\n", "not used without"),
        ("item,stock,moq\nA1,yes,5\n", "'stock'"),
    ):
        rows, notes = read("items", other, of="stock")
        assert rows is None and words in notes


def counted(*files, length=12):
    """Each file is a day of January 2021 and its keys. A row's stock is the number of its load."""
    loads = [
        stamped(
            pl.DataFrame(keys, ["item", "location"], orient="row").with_columns(on_hand=load, date=date(2021, 1, day)),
            {"load": load, "known_from": date(2021, 1, 1)},
        )
        for load, (day, *keys) in enumerate(files, start=1)
    ]
    rows = pl.concat([stock.KIND.schema.to_frame(), *loads], how="diagonal_relaxed")
    return set(stock.seen(rows, PANEL.calendar.until(length)).select("item", "location", "on_hand").rows())


def test_a_later_count_replaces_the_earlier_at_its_locations():
    whole = (4, ("a", "York"), ("b", "York"), ("a", "Hull"))
    assert counted(whole, (5, ("a", "York"))) == {("a", "York", 2), ("a", "Hull", 1)}
    assert counted((4, ("a", "York")), (5, ("b", "York"))) == {("a", "York", 1), ("b", "York", 2)}
    assert counted((5, ("a", "York")), (4, ("a", "York"))) == {("a", "York", 1)}
    assert counted(whole, (5, ("a", None))) == {("a", None, 2)}
    assert counted(whole, length=11) == set()


def test_item_rows_that_were_stored_without_the_later_columns_are_still_seen():
    older = pl.DataFrame({"item": "tea", "pack": 6.0, "given": "pack"}).with_columns(
        pl.lit(None, pl.String).alias(key) for key in ("line", "location", "group")
    )
    assert items.seen(older).select("pack", "maximum", "unmet").rows() == [(6, None, None)]
