"""The manual's commands, examples and links."""

import re
import shlex
import subprocess
from datetime import date
from pathlib import Path

import polars as pl
import pytest
from typer.testing import CliRunner

from shelfcast.cli import app
from shelfcast.demo_sales import demo_sales
from tests.builders import history_of

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), flags=re.DOTALL)


def commands(page, program):
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    return [words[1:] for words in lines if words[0].endswith(program)]


def run(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SHELFCAST_HOME", raising=False)
    sales = demo_sales()
    sales.write_csv("sales.csv")
    sales.filter(date=date(2025, 12, 1)).with_columns(date=pl.date(2026, 1, 1)).write_csv("january.csv")
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize(
    ("page", "last_report"), [("README.md", "2025-12-01.html"), ("docs/first-run.md", "2026-01-01.html")]
)
def test_the_commands_run(folder, page, last_report):
    for arguments in commands(page, "shelfcast"):
        run(*arguments)
    assert (folder / "plan.xlsx").exists() and (folder / "shelfcast-data" / "reports" / last_report).exists()


def test_the_sample_file_loads(folder):
    (folder / "sample.csv").write_text(blocks("docs/first-run.md", "csv")[0])
    assert "total 591" in run("ingest", "sample.csv")


def test_the_readmes_make_commands_end_in_the_demo_and_the_tests():
    plans = [
        subprocess.check_output(["make", "--dry-run", "--no-print-directory", *target], cwd=ROOT, text=True)
        for target in commands("README.md", "make")
    ]
    assert [plan.splitlines()[-1].split()[0] for plan in plans] == [".venv/bin/shelfcast", ".venv/bin/pytest"]


def test_the_example_model_meets_the_contract():
    example = {}
    exec(blocks("docs/architecture.md", "python")[0], example)
    assert example["MODELS"][0].fit(history_of([9, 1, 2, 6])).forecast[0].tolist() == [3, 3, 3]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), flags=re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
