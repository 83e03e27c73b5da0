from datetime import date

import polars as pl
import pytest

from shelfcast.pipeline.history import build_panel
from shelfcast.reading import read_file
from tests.builders import REAL_DATA, needs_real_data

pytestmark = needs_real_data


@pytest.mark.parametrize(
    ("name", "total", "periods", "lines", "items"),
    [
        ("norway_new_car_sales_by_model.csv", 696_443, 121, 22, 89),
        ("Bakery sales.csv.zip", 359_988, 637, 1, 149),
        ("hierarchical_sales_data.csv", 800_012, 1825, 1, 118),
        ("online_retail_2010-12-01.csv", 26_814, 1, 1, 1351),
        ("PBS.csv", 2_372_360_811, 204, 1, 84),
        ("931401.xls", 22_353_685, 288, 1, 3),
    ],
)
def test_published_files_need_no_flags(name, total, periods, lines, items):
    file = read_file(REAL_DATA / "raw" / name)
    panel, _ = build_panel(file.rows, file.grain)
    found = panel.sales.sum(), panel.calendar.length, panel.keys["line"].n_unique(), panel.keys["item"].n_unique()
    assert found == (total, periods, lines, items)


def test_table_wine_is_counted_once():
    rows = read_file(REAL_DATA / "raw" / "Comercio.csv").rows
    assert rows.filter(pl.col("line") == "VINHO DE MESA", date=date(2023, 1, 1))["quantity"].sum() == 187_016_848
