"""A home's sales follow from its stored decisions, whatever the rules have become."""

import tarfile

import pytest

from shelfcast.pipeline.history.deciding.loads import Decider
from shelfcast.pipeline.history.deciding.step import Step
from shelfcast.warehouse import schema
from tests.homes import saved, shelfcast, stored
from tests.warehouse.format_fixture import FOLDER
from tests.warehouse.later_loads import DAY, till

SOLD = "SELECT line, item, location, period, quantity FROM item_sales WHERE period < '2024-03-19' ORDER BY ALL"


def unpacked(folder, number):
    with tarfile.open(FOLDER / f"later-loads-{number}.tar.xz") as archive:
        archive.extractall(folder / "home", filter="data")
    return folder / "home"


def load_another_day(home):
    shelfcast(home, "ingest", saved(till(1).filter(DAY == 19, item="Rake"), home.parent / "next.csv"))


@pytest.mark.parametrize("number", range(3, schema.newest_format() + 1))
def test_a_home_of_many_loads_keeps_its_sales_and_notes(tmp_path, monkeypatch, number):
    """Loads from before format 4 are decided by the present rules, so a change of rule must leave these as they are."""
    home, notes = unpacked(tmp_path, number), "FROM notes WHERE load <= 14"
    before = stored(home, SOLD), stored(home, notes)
    assert shelfcast(home, "sql", "SELECT count(*) AS n FROM stored.load_decisions") == "n\n14\n"
    monkeypatch.setattr(Step, "decide", lambda *_: None)  # a rule by which every load adds
    load_another_day(home)
    assert stored(home, "SELECT max(period)::VARCHAR FROM item_sales") == [("2024-03-19",)]
    assert (stored(home, SOLD), stored(home, notes)) == before


def test_no_rule_runs_at_a_withdrawal_or_for_another_grain(tmp_path, monkeypatch):
    home = unpacked(tmp_path, schema.newest_format())
    before = stored(home, SOLD)
    load_another_day(home)
    monkeypatch.delattr(Decider, "__init__")
    shelfcast(home, "withdraw", 3)  # later loads repeat all its sales, and use its name for the hose
    assert stored(home, SOLD) == before
    shelfcast(home, "ingest", tmp_path / "next.csv", "--grain", "week")
    whole_weeks = sum(quantity for *_, day, quantity in before if 4 <= day.day <= 17)
    assert stored(home, "SELECT sum(quantity) FROM item_sales") == [(whole_weeks,)]
