"""Decisions are safe at once, count once, and share a publication."""

import shutil
from concurrent.futures import ThreadPoolExecutor

from shelfcast.actions.adjusting import Adjust
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.locking import holding
from tests.homes import NEXT, query, sales, saved, shelfcast, stored

CHANGED = "SELECT round(sum(change)) FROM plan_changes"


def later(home, *flags, fails=False):
    return shelfcast(home, "adjust", "--period", NEXT, *flags, "--later", fails=fails)


def test_those_made_while_a_run_has_the_lock_share_the_next_publication(home):
    def decide(units):
        Adjust(row={"item": "Green", "period": str(NEXT), "add": units}).prepared(Home(home), Listener())

    with holding(home / ".lock", Listener(), write=True), ThreadPoolExecutor(3) as people:
        list(people.map(decide, (1, 2, 4)))
        assert "not yet published" in later(home, "--item", "Mug", "--add", 8, "--author", "Ana")
        assert "Did you mean 'Mug'" in later(home, "--item", "Mugg", "--add", 16, fails=True)
    assert "Waiting in the journal: 4 changes" in shelfcast(home, "status")
    shelfcast(home, "run")
    assert query(home, CHANGED) == [(15,)]
    assert query(home, "SELECT count(*) FROM versions WHERE kind = 'forecast'") == [(2,)]
    assert query(home, "SELECT outcome, count(*), count(*) FILTER (author = 'Ana') FROM decisions GROUP BY 1") == [
        ("loaded", 4, 1)
    ]
    assert "Nothing new" in shelfcast(home, "run")
    assert "No change is waiting" in shelfcast(home, "adjust", "--publish")


def test_one_that_is_given_twice_counts_once_and_one_that_conflicts_is_refused_aloud(home):
    for flags in (("--item", "Green", "--set", 90), ("--item", "Green", "--set", 90), ("--item", "Black", "--set", 9)):
        later(home, *flags)
    later(home, "--line", "Tea", "--set", 5, "--author", "Ben")
    assert "by Ben" in shelfcast(home, "adjust", "--publish", fails=True)
    outcomes = [outcome for (outcome,) in query(home, "SELECT outcome FROM decisions ORDER BY made_at")]
    assert outcomes == ["loaded", "nothing new", "loaded", "refused"]
    assert query(home, "SELECT plan FROM demand_plan WHERE level = 'line' AND line = 'Tea' AND step = 1") == [(99,)]


def test_a_restored_warehouse_gets_those_that_it_lacks_and_a_new_one_gets_none(home, tmp_path):
    backup = shutil.copy(home / "published.duckdb", tmp_path)
    shelfcast(home, "adjust", "--item", "Green", "--period", NEXT, "--add", 5)
    shutil.copy(backup, home / "warehouse.duckdb")
    shelfcast(home, "run")
    assert query(home, CHANGED) == [(5,)]
    for name in ("warehouse", "published"):
        (home / f"{name}.duckdb").unlink()
    shelfcast(home, "ingest", saved(sales(), tmp_path / "sales.csv"))
    assert "journal" not in shelfcast(home, "status")
    assert stored(home, "FROM decisions") == []
