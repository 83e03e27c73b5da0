import shutil
import subprocess
from datetime import date, datetime

import duckdb
import openpyxl
import polars as pl
import pytest

import shelfcast
from shelfcast.config import Config
from shelfcast.demo_sales import demo_sales
from shelfcast.export import workbook
from shelfcast.export.plan import export_plan
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.sources.kinds.kind import Known, read_planner_file
from shelfcast.warehouse.versions import Version

ORIGIN = date(2025, 12, 1)
VERSION = Version(Calendar("month", date(2024, 1, 1), 24), "forecast", [1], "", "{}", "", number=2)
PERIODS = (datetime(2026, 1, 1), datetime(2026, 2, 1))
NAMES = {"Brush set": "=1+1", "Masking tape": "007", "Desk lamp": "<b>lamp</b>"}
SALES = demo_sales().filter(pl.col("item").is_in(list(NAMES))).with_columns(pl.col("item").replace(NAMES))


def connection_of(sales, **inputs):
    """With an earlier origin beside the one that is exported."""
    settings = {"horizon": 2, "backtest": {"origins": 3}}
    runs = [shelfcast.forecast(sales, as_of=day, settings=settings, **inputs) for day in (date(2025, 11, 1), ORIGIN)]
    connection = duckdb.connect()
    for name in {"forecast", "demand_plan", "adjustments", "safety_stock", "strategy", "alerts"} & set(runs[0]):
        connection.register(name, pl.concat(results[name] for results in runs))
    sold = sales if "location" in sales else sales.with_columns(location=pl.lit(None, pl.String))
    connection.register("item_sales", sold.rename({"date": "period"}))
    return connection, runs[-1]


def plan_of(connection, folder):
    export_plan(connection, VERSION, folder / "plan.xlsx")
    return openpyxl.load_workbook(folder / "plan.xlsx")


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.fixture(scope="module")
def made():
    return connection_of(SALES)


def test_items_run_down_and_periods_across(made, tmp_path):
    connection, results = made
    book = plan_of(connection, tmp_path)
    assert book.sheetnames[:3] == ["Plan", "Lines", "Verdicts"]
    rows = records(book["Plan"])
    assert [row["Item"] for row in rows] == ["<b>lamp</b>", "007", "=1+1"]
    for row in rows:
        expected = results["forecast"].filter(item=row["Item"]).sort("step")["forecast"]
        assert [row[period] for period in PERIODS] == pytest.approx(expected.to_list())
        sold = dict(SALES.filter(item=row["Item"]).select("date", "quantity").rows())
        assert (row["Sales 2025-12-01"], row["Year before 2026-02-01"]) == (sold[ORIGIN], sold[date(2025, 2, 1)])
        assert row["Status"] == "active"
        assert row["Horizon total"] == pytest.approx(expected.sum())
        assert row["Reorder point"] == pytest.approx(
            results["safety_stock"].filter(item=row["Item"])["reorder_point"][0]
        )
        assert row["Verdict"] == results["strategy"].filter(line=row["Line"])["verdict"][0]
    assert [row["Line"] for row in records(book["Lines"])] == ["Lighting", "Paint", "All lines"]


def test_headers_are_frozen_columns_fit_and_nothing_is_a_formula(made, tmp_path):
    book = plan_of(made[0], tmp_path)
    assert book["Plan"].freeze_panes == "C2"
    assert book["Plan"].column_dimensions["A"].width >= len("Lighting")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "d"}


def test_locations_have_rows_that_add_up_to_the_items(tmp_path):
    shops = pl.DataFrame({"location": ["North", "South"], "size": [1, 3]})
    sales = SALES.join(shops, how="cross").with_columns(pl.col("quantity") * pl.col("size")).drop("size")
    book = plan_of(connection_of(sales)[0], tmp_path)
    series, items = records(book["Plan"]), records(book["Items"])
    assert (len(series), book["Plan"].freeze_panes) == (6, "D2")
    for item in items:
        parts = [row[PERIODS[0]] for row in series if row["Item"] == item["Item"]]
        assert sum(parts) == pytest.approx(item[PERIODS[0]])


def test_a_long_plan_continues_on_another_sheet(made, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 3)
    book = plan_of(made[0], tmp_path)
    assert [row["Item"] for row in records(book["Plan"]) + records(book["Plan 2"])] == ["<b>lamp</b>", "007", "=1+1"]


def test_a_plan_needs_a_workbook(made, tmp_path):
    for path in (None, tmp_path / "plan.csv"):
        with pytest.raises(ShelfcastError, match=r"-o plan\.xlsx"):
            export_plan(made[0], VERSION, path)
    assert not list(tmp_path.iterdir())


def test_adjusted_cells_are_marked_and_new_items_have_rows(tmp_path):
    more = pl.DataFrame({"item": "007", "period": "2026-02", "add": 5, "reason": "=fair"})
    new = pl.DataFrame({"item": "Roller", "like": "007", "launch": "2026-02-01"})
    book = plan_of(connection_of(SALES, adjustments=more, items=new)[0], tmp_path)
    rows, titles = records(book["Plan"]), next(book["Plan"].values)
    marked = [cell for row in book["Plan"].iter_rows(min_row=2) for cell in row if cell.fill.fill_type]
    assert [(rows[cell.row - 2]["Item"], titles[cell.column - 1]) for cell in marked] == [
        ("007", PERIODS[1]),
        ("Roller", PERIODS[1]),
    ]
    assert rows[1]["Horizon total"] == pytest.approx(rows[1]["Forecast total"] + 5)
    assert [(row["Add"], row["Reason"]) for row in records(book["Adjustments"])] == [(5, "=fair")]


def changes_in(book, folder):
    """As `line, item, month of the start, month of the end, set, reason`, with the notes."""
    book.save(folder / "edited.xlsx")
    return read_back(folder / "edited.xlsx")


def read_back(path):
    file = read_planner_file("adjustments", path, Known(Config()))
    rows = file.rows.select("line", "item", pl.col("start", "end").dt.month(), "set", "reason").rows()
    return rows, " ".join(file.notes)


def cell_of(sheet, name, title):
    row = next(row for row in sheet.iter_rows() if name in (row[0].value, row[1].value))
    return row[next(sheet.values).index(title)]


def test_an_unchanged_workbook_changes_nothing(made, tmp_path):
    book = plan_of(made[0], tmp_path)
    assert read_back(tmp_path / "plan.xlsx") == changes_in(book, tmp_path) == ([], "")


def test_changed_cells_are_found_whatever_was_done_around_them(made, tmp_path):
    book = plan_of(made[0], tmp_path)
    plan, lines = book["Plan"], book["Lines"]
    cell_of(plan, "007", PERIODS[1]).value, cell_of(plan, "007", "Reason").value = 0, "lost tender"
    cell_of(lines, "All lines", PERIODS[0]).value, cell_of(lines, "Paint", "Horizon total").value = 1234.5, "900"
    plan.move_range("A3:AZ3", rows=4)  # as sorting would
    plan.delete_rows(2)
    plan.row_dimensions[6].hidden = True
    plan.insert_cols(3)
    plan["C1"], plan["C6"], plan["L9"] = "My check", "ask Paint", 99999
    plan.insert_rows(1, 2)
    plan["A1"] = "Draft for the meeting"
    book.move_sheet("Verdicts", -2)
    rows, notes = changes_in(book, tmp_path)
    assert rows == [
        ("Paint", "007", 2, 2, 0, "lost tender"),
        ("Paint", None, 1, 2, 900, None),
        (None, None, 1, 1, 1234.5, None),
    ]
    assert "'My check'" in notes


@pytest.mark.parametrize(
    ("value", "message"), [("lots", "'Plan'.*\\n  row 3.*not a number"), (-1, "below 0"), ("=1+1", "no results yet")]
)
def test_a_cell_that_is_no_quantity_is_refused(made, tmp_path, value, message):
    book = plan_of(made[0], tmp_path)
    cell_of(book["Plan"], "007", PERIODS[0]).value = value
    with pytest.raises(ShelfcastError, match=message):
        changes_in(book, tmp_path)


def test_an_emptied_cell_is_not_a_zero_and_the_hidden_sheet_is_needed(made, tmp_path):
    book = plan_of(made[0], tmp_path)
    cell_of(book["Plan"], "007", PERIODS[0]).value = None
    rows, notes = changes_in(book, tmp_path)
    assert rows == [] and "type 0" in notes
    del book["As exported"]
    with pytest.raises(ShelfcastError, match="without the hidden sheet"):
        changes_in(book, tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_formulas_count_once_libreoffice_has_saved_them(made, tmp_path, suffix):
    book = plan_of(made[0], tmp_path)
    first, second = (cell_of(book["Plan"], "007", period) for period in PERIODS)
    second.value = f"={first.coordinate}*2"
    book.save(tmp_path / "plan.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", suffix, "--outdir", "saved", "plan.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    doubled = ("Paint", "007", 2, 2, pytest.approx(2 * first.value), None)
    assert read_back(tmp_path / "saved" / f"plan.{suffix}") == ([doubled], "")
