"""The manual's examples run, and print what it says."""

import subprocess
from datetime import date

import polars as pl
import pytest
from typer.testing import CliRunner

from shelfcast.cli import app
from shelfcast.demo_files import demo_files, write_files
from tests.builders import history_of
from tests.docs.pages import ROOT, blocks, shell_lines
from tests.homes import query
from tests.report.homes import visible_text

TESTED_ELSEWHERE = ("compile", "demo", "ui", "app")
"""These take long, or serve until they are stopped."""


def run(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def follow(page):
    """Runs a page's commands, apart from those that install. Gives what they printed, on one line."""
    printed = []
    for program, *arguments in shell_lines(page):
        if program in ("cp", "mkdir"):
            subprocess.run([program, *arguments], check=True)
        elif program.endswith("shelfcast") and arguments[0] not in TESTED_ELSEWHERE:
            printed += run(*arguments).split()
    return " ".join(printed)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The files that the pages name. The backtest is short, to save time."""
    monkeypatch.chdir(tmp_path)
    files = demo_files()
    january = files["sales"].filter(date=date(2025, 12, 1)).with_columns(date=pl.date(2026, 1, 1))
    corrections = files["sales"].filter(date=date(2025, 11, 1), item="Desk lamp").with_columns(pl.col("quantity") + 10)
    files |= {"january": january, "corrections": corrections, "stock": files["stock"].drop("date")}
    write_files(files, tmp_path)
    (tmp_path / "shelfcast-data").mkdir()
    (tmp_path / "shelfcast-data/shelfcast.toml").write_text("[backtest]\norigins = 3\n")
    return tmp_path


@pytest.mark.slow
def test_a_first_run_and_a_cycle_end_in_orders(folder):
    printed = follow("docs/install.md")
    assert blocks("docs/install.md", "text")[0].strip() in printed
    assert "For Jan 2026 it was" in printed and "Orders to place on 2026-02-01" in printed
    assert "Desk lamp" in visible_text(folder / "to-send.html")

    assert "2026-02-01" in follow("docs/tables.md")
    assert "reorder_point" in follow("docs/commands.md")
    assert (folder / "forecast.xlsx").exists()
    follow("README.md")


@pytest.mark.slow
def test_a_backfill_a_correction_and_a_restore_do_what_the_operator_is_told(folder):
    printed = follow("docs/operations.md")
    assert printed.count(blocks("docs/operations.md", "text")[0].strip()) == 2
    assert "backfill: made afterwards" in visible_text(folder / "shelfcast-data/reports/2025-12-01.html")

    # Without the withdrawn correction, the restored home makes December's first forecast again.
    total = "SELECT forecast FROM forecast WHERE level = 'total' AND origin = '2025-12-01' ORDER BY step"
    first = pl.read_csv(folder / "old.csv").filter(level="total").sort("step")["forecast"]
    assert [value for (value,) in query(folder / "restored", total)] == pytest.approx(first.to_list())
    assert query(folder / "restored", "SELECT count(*) FROM origins") == [(3,)]


def test_the_sample_file_loads(folder):
    (folder / "sample.csv").write_text(blocks("docs/install.md", "csv")[0])
    assert "total 591" in run("ingest", "sample.csv")


def test_the_readmes_make_commands_end_in_the_app_and_the_tests():
    plans = [
        subprocess.check_output(["make", "--dry-run", "--no-print-directory", target], cwd=ROOT, text=True)
        for program, target, *_ in shell_lines("README.md")
        if program == "make"
    ]
    assert [plan.splitlines()[-1].split()[:2] for plan in plans] == [
        [".venv/bin/shelfcast", "app"],
        [".venv/bin/pytest", "--numprocesses"],
    ]


def test_the_example_model_meets_the_contract():
    example = {}
    exec(blocks("docs/architecture.md", "python")[-1], example)
    assert example["MODELS"][0].fit(history_of([9, 1, 2, 6])).forecast[0].tolist() == [3, 3, 3]
