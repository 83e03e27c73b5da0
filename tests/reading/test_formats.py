import bz2
import gzip
import lzma
import zipfile
from datetime import date, datetime
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest
import xlsxwriter
import xlwt

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.reading import read_file, read_frame, sales_files
from shelfcast.reading.files.grid import texts
from shelfcast.reading.options import ReadOptions
from shelfcast.reading.planner.opening import first_table
from tests.reading.small_files import read, sales, told, workbook, write

TEXT = "date,item,qty\n2024-01-05,Café,1\n2024-01-06,007,2.5\n"
CELLS = [["date", "item", "qty"], [date(2024, 1, 5), "Café", 1], [datetime(2024, 1, 6, 23, 59), "007", 2.5]]
SALES = {"2024-01-05 Café": 1, "2024-01-06 007": 2.5}


def read_bytes(folder, data, name="sales.csv", **options):
    (folder / name).write_bytes(data)
    return read_file(folder / name, ReadOptions(**options))


def zipped(folder, members):
    with zipfile.ZipFile(folder / "sales.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return folder / "sales.zip"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert sales(read_bytes(tmp_path, TEXT.encode(encoding))) == SALES


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", "Müsli,Crème brûlée,Smørrebrød,Piña,Pão,Größe 5½"),
        ("cp1250", "Masło świeże,Żółty ser,Mąka pszenna,Jabłka,Chleb żytni"),
        ("cp1250", "Čerstvé mléko,Kuřecí řízek,Pšeničná mouka,Hovězí maso,Těstoviny"),
        ("cp1251", "Молоко свежее,Хлеб белый,Сыр твёрдый,Масло сливочное"),
        ("cp932", "りんごジュース,緑茶のペットボトル,食パン,牛乳とたまご"),
    ],
)
def test_code_pages_are_found_and_reported(tmp_path, encoding, names):
    text = "date,item,qty\n" + "".join(f"2024-01-05,{name},1\n" for name in names.split(","))
    file = read_bytes(tmp_path, text.encode(encoding))
    assert file.rows["item"].to_list() == names.split(",")
    assert "--encoding" in told(file)


def test_a_named_code_page(tmp_path):
    assert sales(read_bytes(tmp_path, TEXT.encode("cp850"), encoding="cp850")) == SALES
    assert sales(read_bytes(tmp_path, TEXT.encode(), encoding="cp850")) == SALES
    with pytest.raises(ShelfcastError, match="not an encoding"):
        read_bytes(tmp_path, TEXT.encode("cp850"), encoding="klingon")


@pytest.mark.parametrize("separator", [";", "\t", "|", ", ", "~", "   "])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_separators_and_line_ends(tmp_path, separator, end):
    assert sales(read_bytes(tmp_path, TEXT.replace(",", separator).replace("\n", end).encode())) == SALES


def test_quotes(tmp_path):
    file = read(tmp_path, 'sep=,|date,item,qty|2024-01-05,5" disk,1|2024-01-05, "a, b",2|2024-01-05,"two\nrows",3')
    assert file.rows["item"].to_list() == ['5" disk', "a, b", "two\nrows"]


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_packed_files(tmp_path, packer):
    assert sales(read_bytes(tmp_path, packer.compress(TEXT.encode()), "misnamed.xls")) == SALES
    with pytest.raises(ShelfcastError, match="cut short"):
        read_bytes(tmp_path, packer.compress(TEXT.encode())[:-12])


def test_the_sales_in_an_archive_are_found_or_named(tmp_path):
    others = {"README.txt": "Hello", "__MACOSX/._a.csv": "x", "stores.csv": "store,city\n1,Oslo\n"}
    assert sales(read_file(zipped(tmp_path, {"a.csv": TEXT, **others}))) == SALES
    path = zipped(tmp_path, {"a.csv": TEXT.replace(",1", ",9"), "b.csv": TEXT})
    with pytest.raises(ShelfcastError, match=r"'a\.csv', 'b\.csv'.*--sheet"):
        read_file(path)
    assert sales(read_file(path, ReadOptions(sheet="b.csv"))) == SALES


def test_the_sheet_is_found_or_named(tmp_path):
    assert (
        sales(read_file(workbook(tmp_path, Empty=[], Notes=[["Printed", date(2024, 2, 1), 3]], Data=[[], *CELLS])))
        == SALES
    )
    path = workbook(tmp_path, Old=CELLS[:2], New=CELLS)
    with pytest.raises(ShelfcastError, match=r"'Old', 'New'.*--sheet"):
        read_file(path)
    assert sales(read_file(path, ReadOptions(sheet="new"))) == sales(read_file(path, ReadOptions(sheet="2"))) == SALES
    with pytest.raises(ShelfcastError, match="no sheet 'Nope'"):
        read_file(path, ReadOptions(sheet="Nope"))


@pytest.mark.parametrize("from_1904", [False, True])
def test_an_old_workbook(tmp_path, from_1904):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    sheet, as_date = book.add_sheet("Sales"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for row, cells in enumerate(CELLS):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, as_date if isinstance(cell, date) else xlwt.Style.default_style)
    book.save(tmp_path / "sales.xls")
    assert sales(read_file(tmp_path / "sales.xls")) == SALES


def test_an_open_document_workbook(tmp_path):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    rows = "".join(f"<table:table-row>{''.join(map(cell, row.split(',')))}</table:table-row>" for row in TEXT.split())
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<office:spreadsheet><table:table table:name="Sales">{rows}</table:table></office:spreadsheet>',
    }
    assert sales(read_file(zipped(tmp_path, members))) == SALES


def test_a_failed_formula_is_a_bad_row(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "sales.xlsx") as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([["date", "item", "qty"], ["2024-01-05", "A", 1], ["2024-01-06", "A"]], 2):
            sheet.write_row(row, 1, cells)
        sheet.write_formula(4, 3, "=1/0", None, "#DIV/0!")
    with pytest.raises(ShelfcastError, match="row 5: '#ERROR!'"):
        read_file(tmp_path / "sales.xlsx")


def test_parquet_and_frames_match_text(tmp_path):
    stamps = pl.Series([datetime(2024, 1, 5, 0, 30), datetime(2024, 1, 6, 23, 30)]).dt.replace_time_zone("Asia/Tokyo")
    frame = pl.DataFrame(
        {"ds": stamps, "unique_id": ["Café", "007"], "y": [Decimal(1), Decimal("2.5")], "tags": [[1], [2]]}
    )
    frame.write_parquet(tmp_path / "sales [1].parquet")
    as_pandas = frame.to_pandas()
    files = [
        read_file(tmp_path / "sales [1].parquet"),
        *map(read_frame, (frame, frame.lazy()[::-1], as_pandas, as_pandas.set_index(["ds", "unique_id"]))),
    ]
    assert all(sales(file) == SALES for file in files)
    assert {file.digest for file in files} == {read_bytes(tmp_path, TEXT.encode()).digest}


def test_wide_pandas_frames():
    wide = pd.DataFrame({7: [1.0, None], "B": [3, 4]}, index=pd.period_range("2024-01", periods=2, freq="M"))
    expected = {"2024-01-01 7": 1, "2024-01-01 B": 3, "2024-02-01 B": 4}
    assert sales(read_frame(wide)) == sales(read_frame(wide.T)) == expected
    wide.columns = pd.MultiIndex.from_tuples([("Tea", "A"), ("Tea", "B")])
    assert sales(read_frame(wide))["2024-02-01 Tea/B"] == 4


def test_the_digest_is_the_same_in_every_release_and_follows_every_value(tmp_path):
    texts = [TEXT, TEXT.replace("007", "7"), TEXT.replace("06", "07"), TEXT.replace("2.5", "2.6")]
    digests = [read_bytes(tmp_path, text.encode()).digest for text in texts]
    assert digests[0] == "9ad5789da8989f308052188fdd349f0c"
    assert len(set(digests)) == 4


def test_folders_stand_for_their_tables(tmp_path):
    (tmp_path / "2024").mkdir()
    wanted = [write(tmp_path, TEXT, name) for name in ("2024/a.CSV", "b.tsv")]
    for name in (".hidden.csv", "~$open.xlsx", "notes.md", "README.txt"):
        write(tmp_path, TEXT, name)
    assert sales_files([tmp_path, wanted[1]]) == wanted
    with pytest.raises(ShelfcastError, match="does not exist"):
        sales_files([tmp_path / "nope"])


def test_a_plain_table(tmp_path):
    table = first_table(write(tmp_path, "Terms|item;lead time;level| 007 ;2 weeks;||NA;;95%", encoding="utf-16"), None)
    assert {cells.name: texts(cells).to_list() for cells in table.cells} == {
        "item": ["007", "NA"],
        "lead time": ["2 weeks", None],
        "level": [None, "95%"],
    }


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"<html><table></table></html>", "HTML"),
        (b'[{"date": "2024-01-05"}]', "JSON"),
        (bytes(range(256)) * 4, "not a table"),
        (b"PAR1 and no more", "Parquet file is damaged"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", "damaged or has a password"),
        (TEXT.encode() + b"2024-01-07,Caf\xe9,1\n", "line 4"),
        (b"a," * 60_000 + b"\n", "limit of 50,000"),
    ],
    ids=["html", "json", "binary", "parquet", "zip", "xls", "mixed encodings", "columns"],
)
def test_what_is_no_table_is_refused(tmp_path, data, message):
    with pytest.raises(ShelfcastError, match=message):
        read_bytes(tmp_path, data)


def test_a_file_that_unpacks_without_end_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("shelfcast.reading.files.limits.ALWAYS_UNPACKED", 10_000)
    for path in (zipped(tmp_path, {"a.csv": b"0" * 10**7}), tmp_path / "a.gz"):
        (tmp_path / "a.gz").write_bytes(gzip.compress(b"0" * 10**7))
        with pytest.raises(ShelfcastError, match="500 times its size"):
            read_file(path)


def test_a_sheet_with_one_far_cell_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with pytest.raises(ShelfcastError, match="XFD1048576"):
        read_file(tmp_path / "far.xlsx")
