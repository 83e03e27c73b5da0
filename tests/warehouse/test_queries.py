import polars as pl
import pytest

from shelfcast.cli.terminal import Terminal
from tests.homes import ORIGIN, file_times, query, shelfcast


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM stored.forecast",
        "CREATE TABLE mine AS SELECT 1",
        "DROP VIEW forecast",
        "COPY forecast TO 'out.csv'",
        "EXPLAIN ANALYZE COPY forecast TO 'out.csv'",
        "SELECT 1; COPY forecast TO 'out.csv'",
        "COPY forecast TO 'out.csv'; SELECT 1",
        "EXPORT DATABASE 'out'",
        "ATTACH 'out.duckdb'",
        "SET enable_external_access = true",
        "FROM read_text('home/shelfcast.toml')",
        "FROM enable_logging(storage = 'file', storage_path = 'out.csv')",
        "FROM enable_profiling(format = 'json', save_location = 'out.json')",
        "COPY (PIVOT strategy ON line USING count(*)) TO 'out.csv'",
        "",
    ],
)
def test_sql_changes_nothing_and_writes_no_file(home, tmp_path, monkeypatch, statement):
    monkeypatch.chdir(tmp_path)
    before = file_times(tmp_path)
    assert "Error" in shelfcast(home, "sql", statement, fails=True)
    assert file_times(tmp_path) == before


@pytest.mark.parametrize(
    ("statement", "printed"),
    [
        ("SELECT item FROM forecast WHERE line = 'Cups' AND step = 1 ORDER BY 1 LIMIT 2;", "item\n007\nMug\n"),
        ("PIVOT strategy ON line USING count(*) GROUP BY origin", f"origin,Cups,Tea\n{ORIGIN},1,1\n"),
        ("SHOW TABLES", "\nsafety_stock\n"),
        ("DESCRIBE forecast", "\nperiod,DATE"),
    ],
)
def test_sql_answers_as_csv(first_run, statement, printed):
    assert printed in shelfcast(first_run[0], "sql", statement)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sql", "SELEC 1"], "syntax error"),
        (["sql", "SELECT item::INTEGER FROM forecast"], "Conversion Error"),
        (["export", "forcast"], "Did you mean forecast?"),
        (["export", "forecast", "--as-of", "2022-06-15"], "shelfcast run --as-of 2022-06-01"),
        (["export", "forecast", "--version", "9"], "no version 9"),
        (["export", "loads", "--as-of", "2022-06-15"], "has no origins"),
        (["export", "plan"], ".xlsx"),
        (["report", "-o", "report.pdf"], ".html"),
    ],
)
def test_a_bad_request_gets_a_message(first_run, arguments, message):
    assert message in shelfcast(first_run[0], *arguments, fails=True)


def test_reading_makes_no_home(tmp_path):
    assert "shelfcast run FILE" in shelfcast(tmp_path / "typo", "export", "forecast", fails=True)
    assert "No sales are loaded" in shelfcast(tmp_path / "typo", "status")
    assert not (tmp_path / "typo").exists()


def test_exports_and_the_report_are_written_where_asked(first_run, tmp_path):
    home = first_run[0]
    (tmp_path / "forecast.parquet").write_text("an older file")
    shelfcast(home, "export", "forecast", "-o", tmp_path / "forecast.parquet")
    assert pl.read_parquet(tmp_path / "forecast.parquet").rows() == query(home, "FROM forecast")
    shelfcast(home, "export", "plan", "-o", tmp_path / "plan.xlsx")
    assert sorted(pl.read_excel(tmp_path / "plan.xlsx")["Item"]) == ["007", "Black", "Green", "Mug"]
    assert shelfcast(home, "report").strip() == str(home / "reports" / f"{ORIGIN}.html")
    shelfcast(home, "report", "-o", tmp_path / "page.html")
    assert "Cups" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_names_are_printed_as_text(capsys):
    Terminal().table(["[/x]"], [["[red]:smile:\x1b[2J"]])
    Terminal().warn("[/bold]\x07")
    printed = capsys.readouterr().out
    assert r"[red]:smile:\x1b[2J" in printed
    assert r"[/bold]\x07" in printed
