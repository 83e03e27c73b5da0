import pytest

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.questions import Caution, QuestionError
from shelfcast.reading import read_file
from shelfcast.reading.options import ReadOptions
from tests.homes import NEXT, sales, saved, shelfcast, stored
from tests.reading.small_files import workbook, write

PLAIN = "item,quantity,date|Tea,20,2024-03-01|Mug,30,2024-03-01"


@pytest.mark.parametrize(
    ("name", "text", "flag"),
    [
        ("stock_2024-03-01.csv", PLAIN, "--stock"),
        ("Lagerbestand0301.csv", PLAIN.replace("30,2024-03-01", "30,2024-02-27"), "--stock"),
        ("export.csv", f"Inventory report|{PLAIN}", "--stock"),
        ("export.csv", PLAIN.replace("quantity", "Qty on hand"), "--stock"),
        ("export.csv", PLAIN.replace("date", "Count date"), "--stock"),
        ("export.csv", "SKU,Bin,Qty,Date|Tea,A1,20,2024-03-01|Tea,A2,30,2024-03-01", "--stock"),
        ("export.csv", "SKU,On hand,Value,Date|Tea,20,77,2024-03-01|Mug,30,88,2024-03-01", "--stock"),
        ("stock.csv", "SKU,2024-03-01|Tea,20|Mug,30", "--stock"),
        ("stock.csv", "date,Tea,Mug|2024-03-01,20,30", "--stock"),
        ("OpenOrders.csv", PLAIN, "--open-orders"),
        ("export.csv", "SKU,Qty,ETA|Tea,20,2024-03-01|Tea,30,2024-04-01", "--open-orders"),
        ("export.csv", "PO,Supplier,SKU,Qty,Date|P1,Acme,Tea,20,2024-03-01|P2,Acme,Tea,30,2024-04-01", "--open-orders"),
    ],
)
def test_stock_and_open_orders_are_asked_about_until_they_are_called_sales(tmp_path, name, text, flag):
    path = write(tmp_path, text, name)
    with pytest.raises(QuestionError, match=f"give it with {flag}") as raised:
        read_file(path)
    file = read_file(path, ReadOptions(**raised.value.answers[0].settings["input"]))
    assert file.rows.height == 2
    assert read_file(path, remembered=file.columns, habits=file.learnt).digest == file.digest


def test_a_sheets_name_and_a_missing_date_tell_too(tmp_path):
    with pytest.raises(QuestionError, match="--stock"):
        read_file(workbook(tmp_path, Stock=[row.split(",") for row in PLAIN.split("|")]).rename(tmp_path / "a.xlsx"))
    with pytest.raises(ShelfcastError, match="--stock"):
        read_file(write(tmp_path, "SKU,On hand|Tea,20|Mug,30", "export.csv"))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("march.csv", PLAIN),
        ("Stockholm.csv", PLAIN),
        ("sales_and_stock.csv", PLAIN),
        ("orders_export.csv", "Name,Created at,Lineitem sku,Lineitem quantity,Vendor|#1,2024-03-01,Tea,2,Acme"),
        ("march.csv", "StockCode,Quantity,InvoiceDate|101,2,2024-03-01|102,3,2024-03-01"),
        ("march.csv", "item,quantity,stock,on order,date|Tea,2,50,0,2024-03-01|Mug,3,60,9,2024-03-01"),
        ("stock.csv", "item,units sold,on hand,date|Tea,2,50,2024-03-01|Mug,3,60,2024-03-01"),
        ("march.csv", "Customer,PO,Vendor,item,qty,date|Al,P1,Acme,Tea,2,2024-03-01"),
    ],
)
def test_one_periods_sales_are_not_asked_about(tmp_path, name, text):
    file = read_file(write(tmp_path, text, name))
    assert not any(isinstance(note, Caution) for note in file.notes)


def test_the_inbox_sets_a_count_aside_by_its_name_or_its_size(home):
    month = sales(NEXT, NEXT).drop("line")
    saved(month, home / "inbox" / "stock.csv")
    saved(month.with_columns(quantity=400), home / "inbox" / "export.csv")
    assert shelfcast(home, "run", fails=True).count("inbox/stock/") == 2
    assert stored(home, "SELECT count(*) FROM loads") == [(1,)]
    shelfcast(home, "ingest", home / "inbox" / "failed" / "export.csv", "--map", "quantity=quantity")
    shelfcast(home, "ingest", saved(month, home / "march.csv"), "--overlap", "replace")
    assert stored(home, "SELECT count(*) FROM loads") == [(3,)]
