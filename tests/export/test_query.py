import csv
import io
import sys
from datetime import datetime

import duckdb
import openpyxl
import polars as pl
import pytest

from shelfcast.export import query, workbook
from shelfcast.export.query import export_query
from shelfcast.pipeline.core.errors import ShelfcastError

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "\tA1", "{=A1}", "-2+3"]
NAMES = ["007", "NA", 'a "b", c', "-5", "Café", "mailto:someone", "<r><t>x</t></r>", "two\nlines"]
NAMES_SQL = "SELECT unnest(?) AS \"=name\", -1.5::DOUBLE AS quantity, DATE '2024-02-01' AS period"


def export(sql, parameters=None, path=None):
    connection = duckdb.connect()
    if parameters:
        connection.execute(f"CREATE TABLE given AS {sql}", parameters)
    export_query(connection, "FROM given" if parameters else sql, path)
    return path


def csv_rows(path):
    return list(csv.reader(io.StringIO(path.read_bytes().decode(), newline="")))


def test_csv_keeps_names_and_negative_numbers(tmp_path):
    rows = csv_rows(export(NAMES_SQL, [NAMES], tmp_path / "out.csv"))
    assert rows == [["'=name", "quantity", "period"], *([name, "-1.5", "2024-02-01"] for name in NAMES)]


def test_csv_has_no_live_formula(tmp_path):
    rows = csv_rows(export(NAMES_SQL, [FORMULAS], tmp_path / "out.csv"))
    assert [row[0] for row in rows[1:]] == [name if name == "{=A1}" else f"'{name}" for name in FORMULAS]


def test_standard_output_equals_the_file(tmp_path, capsysbinary):
    export(NAMES_SQL, [FORMULAS + NAMES])
    assert capsysbinary.readouterr().out == export(NAMES_SQL, [FORMULAS + NAMES], tmp_path / "out.csv").read_bytes()


def test_a_terminal_gets_control_codes_spelled_out(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    export('SELECT ? AS "a\x07"', ["\x1b[31mred\x9b"])
    assert capsys.readouterr().out == "a\\x07\n\\x1b[31mred\\x9b\n"


def test_parquet_keeps_everything_exactly(tmp_path):
    frame = pl.read_parquet(export(NAMES_SQL, [FORMULAS + NAMES], tmp_path / "OUT.Parquet"))
    assert frame["=name"].to_list() == FORMULAS + NAMES
    assert frame.dtypes == [pl.String, pl.Float64, pl.Date]


def test_a_workbook_has_text_numbers_and_dates(tmp_path):
    sheet = openpyxl.load_workbook(export(NAMES_SQL, [FORMULAS + NAMES], tmp_path / "out.xlsx")).active
    assert list(sheet.values)[1:] == [(name, -1.5, datetime(2024, 2, 1)) for name in FORMULAS + NAMES]
    assert {(cell.data_type, cell.hyperlink) for cell in sheet["A"]} == {("s", None)}
    assert sheet.freeze_panes == "A2"


def test_what_excel_would_round_becomes_text(tmp_path):
    sql = "SELECT 12345678901234567, 'inf'::DOUBLE, DATE '1850-01-01', NULL, true, sum(2)"
    sheet = openpyxl.load_workbook(export(sql, path=tmp_path / "out.xlsx")).active
    assert list(sheet.values)[1] == ("12345678901234567", "inf", "1850-01-01", None, True, 2)


@pytest.mark.parametrize(("count", "sheets"), [(0, 1), (4, 1), (5, 2), (9, 3)])
def test_a_long_table_continues_on_more_sheets(tmp_path, monkeypatch, count, sheets):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 5)
    monkeypatch.setattr(query, "BATCH_ROWS", 3)
    book = openpyxl.load_workbook(export("FROM range(?) t(n)", [count], tmp_path / "out.xlsx"))
    assert [sheet["A1"].value for sheet in book] == ["n"] * sheets
    assert [row[0] for sheet in book for row in list(sheet.values)[1:]] == list(range(count))


def test_any_query_can_be_written_as_csv(tmp_path):
    sql = "SELECT [1, 2] AS a, '=x'::ENUM('=x') AS a, NULL::VARCHAR AS b, TIME '10:30' AS c"
    assert csv_rows(export(sql, path=tmp_path / "out.csv")) == [
        ["a", "a_1", "b", "c"],
        ["[1, 2]", "'=x", "", "10:30:00"],
    ]
    assert csv_rows(export(f"{sql} WHERE false", path=tmp_path / "out.csv")) == [["a", "a_1", "b", "c"]]


def test_a_failed_export_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "out.xlsx"
    path.write_text("old")
    monkeypatch.setattr(workbook, "SHEET_COLUMNS", 1)
    with pytest.raises(ShelfcastError, match="a sheet holds 1"):
        export("SELECT 1, 2", path=path)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("out.xlsx", "old")]


def test_a_bad_destination_is_named(tmp_path):
    with pytest.raises(ShelfcastError, match=r"End it in \.csv, \.parquet, \.xlsx"):
        export("SELECT 1", path=tmp_path / "out.txt")
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(ShelfcastError, match=r"Could not write .*folder\.csv"):
        export("SELECT 1", path=tmp_path / "folder.csv")


def test_the_connection_can_be_used_after_a_failure(tmp_path, monkeypatch):
    connection = duckdb.connect()
    monkeypatch.setattr(workbook, "SHEET_COLUMNS", 1)
    with pytest.raises(ShelfcastError, match="a sheet holds"):
        export_query(connection, "SELECT n, n FROM range(900000) t(n)", tmp_path / "a.xlsx")
    with pytest.raises(ShelfcastError, match="gives no rows"):
        export_query(connection, "-- only a comment", None)
