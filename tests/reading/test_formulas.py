import zipfile

import openpyxl
import pytest
import xlsxwriter

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading import read_file
from shelfcast.reading.files.grid import UNCALCULATED
from shelfcast.reading.files.workbooks import sheets_of
from tests.reading.small_files import sales, workbook


def by_openpyxl(folder, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(folder / "sales.xlsx")
    return folder / "sales.xlsx"


@pytest.fixture(params=["openpyxl", "XlsxWriter"])
def written(request, tmp_path):
    return lambda *rows: by_openpyxl(tmp_path, rows) if request.param == "openpyxl" else workbook(tmp_path, Sales=rows)


def cells(path):
    [read] = sheets_of(path).values()
    return read().cells.rows()


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in content for content in members.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(old, new))
    return path


def test_formulas_without_results_are_marked_wherever_they_lie(written):
    path = written([None, "=1+1"], [None, None, "a", 0], [None, None, None, None, "=D2"])
    assert cells(path) == [(UNCALCULATED, None, None, None), (None, "a", "0", None), (None, None, None, UNCALCULATED)]


def test_true_results_stay(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "given.xlsx") as book:
        sheet = book.add_worksheet()
        for row, result in enumerate([0, 5]):
            sheet.write_formula(row, 0, f"=E{row + 1}-F{row + 1}", None, result)
        sheet.write_array_formula("B1:B2", "{=E1:E2*2}")
    assert cells(tmp_path / "given.xlsx") == [("0", UNCALCULATED), ("5", UNCALCULATED)]
    saved = rewritten(workbook(tmp_path, Sales=[["a", "=1-1", '=""']]), b' fullCalcOnLoad="1"', b"")
    saved = rewritten(saved, b'><f>""</f><v>0</v>', b' t="str"><f>""</f><v></v>')
    assert [cell or None for cell in cells(saved)[0]] == ["a", "0", None]


@pytest.mark.parametrize(
    "row",
    [
        ["2024-01-06", "A", "=1+1", 9, "paid"],
        ["=A2+1", "A", 2, 9, "paid"],
        ["2024-01-06", "=B2", 2, 9, "paid"],
        ["2024-01-06", "A", 2, 9, "=E2"],
    ],
)
def test_they_are_refused_in_a_column_of_sales_that_is_used(written, row):
    with pytest.raises(ShelfcastError, match=r"(?i)calculated"):
        read_file(written(["date", "item", "qty", "amount", "status"], ["2024-01-05", "A", 1, 9, "paid"], row))


@pytest.mark.parametrize(
    "rows",
    [
        [["date", "item", "qty", "amount"], ["2024-01-05", "A", "=1+1", 9]],
        [["date", "item", "qty"], ["=TODAY()", "A", 1]],
        [["date", "Tea", "Rice", "Salt"], ["2024-01-05", 1, 2, "=1+1"], ["2024-01-06", 1, 2, "=1+1"]],
        [["item", "2024-01", "2024-02", "2024-03", "=EDATE(D1,1)"], ["A", 1, 2, 3, 4]],
    ],
)
def test_a_whole_column_of_them_is_not_passed_over(written, rows):
    with pytest.raises(ShelfcastError, match=r"(?i)calculated"):
        read_file(written(*rows))


def test_they_do_no_harm_in_totals_and_unused_columns(written):
    long = written(["date", "item", "qty", "amount"], ["2024-01-05", "A", 2, "=C2*3"], [None, None, "=SUM(C2)"])
    assert sales(read_file(long)) == {"2024-01-05 A": 2}
    rows = [["item", "2024-01", "2024-02", "Total"], ["A", 1, 2, "=B2+C2"], ["Total", "=B2", "=C2", "=D2"]]
    assert sales(read_file(written(*rows))) == {"2024-01-01 A": 1, "2024-02-01 A": 2}
