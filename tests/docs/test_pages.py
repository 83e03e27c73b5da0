"""The manual's commands, examples and links."""

import re
import shlex
import subprocess
from datetime import date
from pathlib import Path

import polars as pl
import pytest
from typer.main import get_command
from typer.testing import CliRunner

from shelfcast.cli import app
from shelfcast.demo_files import demo_files, write_files
from tests.builders import history_of
from tests.report.homes import visible_text

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), flags=re.DOTALL)


def commands(page, program):
    lines = [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]
    return [words[1:] for words in lines if words and words[0].endswith(program)]


def run(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SHELFCAST_HOME", raising=False)
    files = demo_files()
    january = files["sales"].filter(date=date(2025, 12, 1)).with_columns(date=pl.date(2026, 1, 1))
    write_files(files | {"january": january, "stock": files["stock"].drop("date")}, tmp_path)
    return tmp_path


@pytest.mark.slow
def test_the_guides_commands_run_in_order(folder):
    """The demo has a test of its own."""
    pages = ("docs/first-run.md", "docs/cycle.md", "README.md")
    printed = "".join(run(*words) for page in pages for words in commands(page, "shelfcast") if words != ["demo"])
    assert all(
        (folder / name).exists() for name in ("plan.xlsx", "orders.xlsx", "shelfcast-data/reports/2026-01-01.html")
    )
    assert "For Dec 2025 it was" in visible_text(folder / "shelfcast-data/reports/2025-12-01.html")
    assert "backfill: made afterwards" in visible_text(folder / "shelfcast-data/reports/2025-12-01.html")
    assert "For Jan 2026 it was" in printed and "Orders to place on 2026-02-01" in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_and_flag_that_is_named_exists(page):
    known = get_command(app).commands
    spans = re.findall(r"`(shelfcast [a-z][^`]*)`", page.read_text())
    for name, *words in [*commands(page, "shelfcast"), *(span.split()[1:] for span in spans)]:
        command = getattr(known[name], "commands", {}).get(words[0] if words else "", known[name])
        flags = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
        assert {word for word in words if re.fullmatch("--?[a-z-]+", word)} <= flags | {"--help"}, (name, words)


def test_the_sample_file_loads(folder):
    (folder / "sample.csv").write_text(blocks("docs/first-run.md", "csv")[0])
    assert "total 591" in run("ingest", "sample.csv")


def test_the_readmes_make_commands_end_in_the_demo_and_the_tests():
    plans = [
        subprocess.check_output(["make", "--dry-run", "--no-print-directory", target], cwd=ROOT, text=True)
        for target in re.findall(r"`make (\w+)`", (ROOT / "README.md").read_text())
    ]
    assert [plan.splitlines()[-1].split()[0] for plan in plans] == [".venv/bin/shelfcast", ".venv/bin/pytest"]


def test_the_example_model_meets_the_contract():
    example = {}
    exec(blocks("docs/architecture.md", "python")[-1], example)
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
