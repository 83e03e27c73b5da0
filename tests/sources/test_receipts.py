from datetime import date

import polars as pl
import pytest

from shelfcast.config import Config
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.sources.kinds.kind import Known, read_planner_file


def read(tmp_path, text):
    (path := tmp_path / "receipts.csv").write_text(text)
    return read_planner_file("receipts", path, Known(Config()))


def test_an_export_is_read_by_its_titles(tmp_path):
    file = read(
        tmp_path,
        "Vendor,SKU,Ordered,Received,Order Date,Expected Delivery Date,Receipt Date\n"
        "Acme,tea,12,10,13/01/2021,27/01/2021,02/02/2021\n"
        "Acme,tea,12,0,14/02/2021,28/02/2021,\n"
        "Acme,tea,12,-2,13/01/2021,,20/02/2021\n",
    )
    assert file.rows.select("supplier", "item", "ordered", "promised", "received", "quantity").rows() == [
        ("Acme", "tea", date(2021, 1, 13), date(2021, 1, 27), date(2021, 2, 2), 10)
    ]
    assert "not yet received: 1 row (3)" in file.notes[0] and "of nothing: 1 row (4)" in file.notes[1]


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("Acme,tea,2021-03-01,2021-02-01", "row 3: it was received before it was ordered"),
        ("Acme,tea,,2021-02-01", "row 3: it has no date on which it was ordered"),
        ("Acme,tea,2021-01-01,soon", "row 3: 'soon'"),
        (",,2021-01-01,2021-02-01", "row 3: it names neither a supplier nor an item"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, fault):
    with pytest.raises(ShelfcastError, match=fault):
        read(tmp_path, f"supplier,item,ordered,received\nAcme,tea,2021-01-01,2021-01-20\n{row}\n")


def test_a_missing_column_names_its_flag():
    with pytest.raises(ShelfcastError, match=r"--map receipts\.ordered=COLUMN"):
        read_planner_file("receipts", pl.DataFrame({"item": "tea", "received": date(2021, 1, 1)}), Known(Config()))


def test_a_slip_of_the_year_gets_a_warning(tmp_path):
    rows = "".join(f"Acme,{year}-01-0{day},2021-01-20\n" for day, year in enumerate((2021, 2021, 2020), 1))
    assert "at up to 383 days: 1 row (4)" in read(tmp_path, f"supplier,ordered,received\n{rows}").notes[0]
