import pytest

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading import read_file
from tests.reading.small_files import read, told, workbook


def read_numbers(folder, cells, separator=";", **options):
    rows = [separator.join(["2024-01-05", f"item {row}", f'"{cell}"']) for row, cell in enumerate(cells)]
    return read(folder, "|".join([separator.join(["date", "item", "qty"]), *rows]), **options)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,5", "1.234", "2.000,25"], [1.5, 1234, 2000.25]),
        (["1.5", "1,234", "2,000.25"], [1.5, 1234, 2000.25]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1 234,5", "1\xa0234", "1\u202f234"], [1234.5, 1234, 1234]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["$1,234.50", "-$5", "($7.25)", "£3", "USD 4"], [1234.5, -5, -7.25, 3, 4]),
        (["0,90 €", "R$ 2,5", "12,-"], [0.9, 2.5, 12]),
        (["(5)", "5-", "\u22125", "+5", " 5 ", "\uff15"], [-5, -5, -5, 5, 5, 5]),
        (["1e3", "1.5E+2", ".5", "5."], [1000, 150, 0.5, 5]),
        (["12 pcs", "3pcs", "4"], [12, 3, 4]),
        (["4000000000.01", "0.01"], [4000000000.01, 0.01]),
    ],
)
def test_spellings(tmp_path, cells, expected):
    assert read_numbers(tmp_path, cells).rows["quantity"].to_list() == expected


@pytest.mark.parametrize("cell", ["1.234", "1,234"])
def test_three_places_are_asked(tmp_path, cell):
    with pytest.raises(ShelfcastError, match=r"may be 1234 .*--decimal"):
        read_numbers(tmp_path, [cell, "5"])
    found = {read_numbers(tmp_path, [cell], decimal=mark).rows["quantity"][0] for mark in ".,"}
    assert found == {1234, 1.234}


def test_three_places_in_a_file_of_commas(tmp_path):
    assert read_numbers(tmp_path, ["1.234", "1,234"], ",").rows["quantity"].to_list() == [1.234, 1234]


def test_another_column_shows_the_mark(tmp_path):
    assert read(tmp_path, "date;item;qty;price|2024-01-05;A;1.234;2,50").rows["quantity"][0] == 1234


def test_only_numbers_from_a_thousand_have_the_sign(tmp_path):
    cells = [f"{value:,}".replace(",", ".") for value in range(900, 3000, 37)]
    assert read_numbers(tmp_path, cells).rows["quantity"].to_list() == list(range(900, 3000, 37))


def test_missing_values_are_counted(tmp_path):
    file = read_numbers(tmp_path, ["1", "", "N/A", "-", "NaN", "#N/A"])
    assert file.rows["quantity"].to_list() == [1]
    assert "5 cells" in told(file)
    assert "'N/A'" in told(file)


@pytest.mark.parametrize("cell", ["twelve", "1.2.3", "12%", "inf", "1,23,4", "5k", "#REF!", "3-4", "1 2", "--5"])
def test_anything_else_is_a_bad_row(tmp_path, cell):
    with pytest.raises(ShelfcastError, match=r"row 3: .* in 'qty' is not a number"):
        read_numbers(tmp_path, ["1.5", cell, "2.5"])


@pytest.mark.parametrize("cell", ["1e400", "20000000000000000", "-20,000,000,000,000,000"])
def test_a_quantity_beyond_the_limit_is_too_large(tmp_path, cell):
    with pytest.raises(ShelfcastError, match=r"row 3: .* in 'qty' is too large"):
        read_numbers(tmp_path, ["1.5", cell, "2.5"])


def test_different_units_are_not_added(tmp_path):
    with pytest.raises(ShelfcastError, match="not a number"):
        read_numbers(tmp_path, ["1 kg", "500 g"])


def test_numbers_and_text_in_one_column_of_a_workbook(tmp_path):
    rows = [["date", "item", "qty"], *(["2024-01-05", "A", cell] for cell in (2.5, "1,5", "3,25", 1.234))]
    assert read_file(workbook(tmp_path, Sales=rows)).rows["quantity"].to_list() == [2.5, 1.5, 3.25, 1.234]
