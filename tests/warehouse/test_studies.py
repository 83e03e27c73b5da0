"""Every reader, on forecasts that lack the studies."""

import shutil

import openpyxl
import pytest

from shelfcast.actions.action import Outcome
from shelfcast.cli.summary import show_results
from shelfcast.cli.terminal import Terminal
from shelfcast.pipeline.studies import STUDIES
from shelfcast.sources.session import writing_session
from shelfcast.warehouse import schema
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.store import writing
from tests.homes import NEXT, ORIGIN, sales, saved, shelfcast, stored
from tests.report.homes import visible_text

FIRST, SECOND, REVISED = 2, 4, 5


@pytest.fixture(scope="module")
def studied(first_run, tmp_path_factory):
    """One version of ORIGIN, and two of NEXT."""
    folder = tmp_path_factory.mktemp("studied")
    home = shutil.copytree(first_run[0], folder / "home")
    shelfcast(home, "run", saved(sales(NEXT, NEXT), folder / "next.csv"))
    shelfcast(home, "adjust", "--item", "Mug", "--period", "2023-04", "--add", "5", "--reason", "fair")
    return home


def without(studied, folder, versions, tables=STUDIES):
    home = shutil.copytree(studied, folder / "home")
    with writing(Home(home), Listener()) as store, store.transaction():
        store.rows("DELETE FROM stored.materializations WHERE version IN ? AND table_name IN ?", versions, tables)
        schema.show_current(store.connection)
    return home


def shown(home, capsys, origin=NEXT):
    """The text of the report, the workbook, `explain` and a run's summary."""
    shelfcast(home, "report", "-o", home / "page.html", "--as-of", origin)
    shelfcast(home, "export", "plan", "-o", home / "plan.xlsx", "--as-of", origin)
    with writing_session(Home(home), Listener()) as session:
        show_results(Terminal(), session, Outcome([origin]))
    return {
        "report": visible_text(home / "page.html"),
        "workbook": str(list(openpyxl.load_workbook(home / "plan.xlsx")["Verdicts"].values)),
        "summary": capsys.readouterr().out.replace(str(home), ""),
        "explain": shelfcast(home, "explain", "Mug", "--as-of", origin),
    }


@pytest.mark.parametrize(
    ("versions", "tables"), [([REVISED], STUDIES), ([SECOND, REVISED], ["forecast_accuracy"])], ids=["studies", "own"]
)
def test_another_source_of_the_origins_own_figures_changes_nothing(studied, tmp_path, capsys, versions, tables):
    texts = shown(without(studied, tmp_path, versions, tables), capsys)
    assert texts == shown(studied, capsys)
    assert not any("studies" in text for text in texts.values())


def test_an_earlier_origins_studies_are_shown_with_their_date(studied, tmp_path, capsys):
    home = without(studied, tmp_path, [SECOND, REVISED])
    texts, earlier = shown(home, capsys), shown(home, capsys, ORIGIN)
    for reader, day in {"report": "Feb 2023", "summary": "Feb 2023", "workbook": ORIGIN, "explain": ORIGIN}.items():
        assert f"are from the latest studies, on the sales up to {day}." in texts[reader]
    for (reason,) in stored(home, "SELECT reason FROM strategy"):
        assert reason in texts["workbook"]
    assert texts["report"].split("Its best method")[1][:500] == earlier["report"].split("Its best method")[1][:500]
    assert next(line for line in earlier["explain"].splitlines() if "whole backtest" in line) in texts["explain"]
    refusal = " ".join(shelfcast(home, "export", "strategy", fails=True).split())
    assert f"run --with-studies --as-of {NEXT}" in refusal and f"--version {FIRST}" in refusal


def test_later_studies_are_not_shown_and_the_backtest_still_is(studied, tmp_path, capsys):
    texts, whole = shown(without(studied, tmp_path, [FIRST]), capsys, ORIGIN), shown(studied, capsys, ORIGIN)
    assert all("The studies have not been run" in text and "--with-studies" in text for text in texts.values())
    assert "No season was found" not in texts["report"] and "Its best method" not in texts["report"]
    for reader, title in {"report": "This forecast, replayed", "summary": "Backtest: these methods"}.items():
        assert texts[reader].split(title)[1][:150] == whole[reader].split(title)[1][:150]


def test_every_origin_of_a_study_that_never_ran_is_refused(studied, tmp_path):
    home = without(studied, tmp_path, [FIRST, SECOND, REVISED])
    assert "--with-studies" in shelfcast(home, "export", "accuracy", "--all-origins", fails=True)
