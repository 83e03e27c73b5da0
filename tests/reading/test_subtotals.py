import pytest

from tests.reading.small_files import read, sales, told

HEADER = "Product,2021,2022,2023"


def total(file):
    return file.rows["quantity"].sum()


@pytest.mark.parametrize(
    "rows",
    [
        "Wine,4100,5300,4900|Red,1000,3100,1200|White,3100,2200,3700|Juice,950,700,1010|Red,800,100,510|White,150,600,500",
        "Red,1000,3100,1200|White,3100,2200,3700|Wine,4100,5300,4900|Red,800,100,510|White,150,600,500|Juice,950,700,1010",
        "Drinks,5050,6000,5910|Wine,4100,5300,4900|Red,1000,3100,1200|White,3100,2200,3700|Juice,950,700,1010|Red,800,100,510|White,150,600,500",
    ],
    ids=["above", "below", "nested"],
)
def test_unmarked_subtotals_become_lines(tmp_path, rows):
    file = read(tmp_path, f"{HEADER}|{rows}")
    assert total(file) == 16960
    assert (sales(file)["2021-01-01 Wine/Red"], sales(file)["2021-01-01 Juice/Red"]) == (1000, 800)
    assert "'Wine'" in told(file)


def test_subtotals_in_a_long_table_with_repeated_names(tmp_path):
    series = [
        ("WINE", 41, 53),
        ("Red", 10, 31),
        ("White", 31, 22),
        ("JUICE", 95, 70),
        ("Red", 80, 10),
        ("White", 15, 60),
    ]
    rows = "|".join(f"{2021 + year},{name},{values[year]}" for year in (0, 1) for name, *values in series)
    assert total(read(tmp_path, f"Year,Product,Qty|{rows}")) == 41 + 53 + 95 + 70


def test_a_line_keeps_its_own_row_for_years_with_no_breakdown(tmp_path):
    file = read(
        tmp_path,
        f"{HEADER}|Wine,41,53,49|  Red,10,31,12|  White,31,22,37|Juice,95,70,101|  Red,0,10,51|  White,0,60,50",
    )
    assert total(file) == 41 + 53 + 49 + 95 + 70 + 101
    assert sales(file)["2021-01-01 Juice/Juice"] == 95


def test_a_pivot_table_that_has_lost_its_indentation(tmp_path):
    file = read(tmp_path, "Row Labels,2021,2022|Tea,4,5|Green,1,3|Black,3,2|Wine,9,7|Red,9,7|Grand Total,13,12")
    assert total(file) == 25
    assert sales(file)["2021-01-01 Wine/Red"] == 9


def test_a_country_among_its_regions(tmp_path):
    assert total(read(tmp_path, f"{HEADER}|Aosta,1000,3100,1200|Italy,4100,5300,4900|Lazio,3100,2200,3700")) == 14300


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("Colgate Total,5,6,7|All Bran,1,2,3|Total Care,9,1,4", 38),
        ("Total,5,6,7|Shell,10,20,30|Esso,9,1,4", 92),
        ("A,1000,2000,1500|B,2000,4000,3000|C,3000,6000,4500", 27000),
        ("A,1,0,1|B,0,1,1|C,1,1,2", 8),
        ("TWIN,120,340,560|Twin,120,340,560|Other,1,2,3", 2046),
    ],
    ids=["products", "a brand", "in proportion", "by chance", "identical"],
)
def test_series_that_only_look_like_totals_are_kept(tmp_path, rows, expected):
    assert total(read(tmp_path, f"{HEADER}|{rows}")) == expected


def test_a_total_beside_a_product_named_like_one(tmp_path):
    assert total(read(tmp_path, f"{HEADER}|Colgate Total,5,6,7|Soap,1,2,3|Total goods,6,8,10")) == 24


def test_a_total_above_its_listed_parts(tmp_path):
    assert total(read(tmp_path, f"{HEADER}|A,5,6,7|B,1,2,3|Total,9,11,15")) == 24


@pytest.mark.parametrize("column", ["Store", "Channel"])
def test_totals_over_another_column(tmp_path, column):
    rows = "|".join(
        f"2024-0{month},A,{place},{value}" for month in (1, 2) for place, value in [("X", 1), ("Y", 2), ("All", 3)]
    )
    assert total(read(tmp_path, f"Month,SKU,{column},Qty|{rows}")) == 6


def test_a_single_line_may_be_called_all(tmp_path):
    file = read(tmp_path, "Line,Product,2021,2022|All,A,1,2|All,B,0,0")
    assert (len(sales(file)), file.notes) == (4, [])


def test_an_item_named_like_its_line(tmp_path):
    rows = "Brand,Product,2021,2022|Tea,Green,100,310|Tea,Black,310,220"
    assert total(read(tmp_path, f"{rows}|Tea,Tea,5,7")) == 952
    assert total(read(tmp_path, f"{rows}|Tea,Tea,410,530")) == 940
