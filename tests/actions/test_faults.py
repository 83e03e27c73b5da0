"""After each fault the last published results are intact, and the next run gives what an undisturbed one gives."""

import resource
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
import pytest

from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.locking import holding
from tests.homes import (
    MONTHS,
    NEXT,
    ORIGIN,
    fingerprint,
    finished,
    query,
    results,
    sales,
    saved,
    shelfcast,
    start,
    stored,
)

pytestmark = pytest.mark.slow

INTERRUPTED = [sys.executable, Path(__file__).with_name("interrupted.py")]
WAITING = "Waiting for it to finish"
HOLDER = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
while print(connection.execute("SELECT max(origin) FROM forecast").fetchone()[0], flush=True) or input():
    pass
"""


@pytest.fixture
def recovers(home, next_month, undisturbed):
    published, report = fingerprint(home / "published.duckdb"), fingerprint(home / "reports" / f"{ORIGIN}.html")

    def check():
        assert fingerprint(home / "published.duckdb") == published
        assert fingerprint(home / "reports" / f"{ORIGIN}.html") == report
        assert f"{ORIGIN}" in shelfcast(home, "status")
        assert f"The plan, from the sales up to {NEXT:%b %Y}" in shelfcast(home, "run", next_month)
        assert results(home, NEXT) == undisturbed
        assert query(home, "SELECT count(*) FROM raw_sales") == [(sales(last=NEXT).height,)]
        assert (home / "reports" / f"{NEXT}.html").exists()
        assert not list(home.glob(".*draft*"))

    return check


@contextmanager
def held_open(database, read_only):
    """Gives a function that asks the other program for the latest origin that it sees."""
    command = [sys.executable, "-c", HOLDER, database, str(read_only)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
        assert holder.stdout.readline()
        try:
            yield lambda: print("again", file=holder.stdin, flush=True) or holder.stdout.readline().strip()
        finally:
            holder.kill()


@pytest.mark.parametrize("moment", ["raw_sales", "forecast", "reporting", "publishing"])
def test_killed(home, next_month, recovers, moment):
    finished(start(home, moment, "SIGKILL", "run", next_month, program=INTERRUPTED), -signal.SIGKILL)
    recovers()
    with dg.DagsterInstance.from_config(str(home / "dagster")) as instance:
        assert all(run.is_finished for run in instance.get_runs())


@pytest.mark.parametrize("moment", ["raw_sales", "forecast"])
def test_ctrl_c(home, next_month, recovers, moment):
    assert "Stopped." in finished(start(home, moment, "SIGINT", "run", next_month, program=INTERRUPTED), 130)
    assert stored(home, "SELECT DISTINCT origin FROM forecast") == [(ORIGIN,)]
    recovers()


def test_a_killed_backfill_resumes(home, first_run):
    span = ["backfill", "--from", MONTHS[11], "--to", ORIGIN]
    finished(start(home, "first report", "SIGKILL", *span, program=INTERRUPTED), -signal.SIGKILL)
    assert "Origins made: 1. Up to date already: 2." in shelfcast(home, *span)
    assert query(home, "SELECT origin FROM origins") == [(month,) for month in MONTHS[11:14]]
    assert results(home, ORIGIN) == results(first_run[0], ORIGIN)


@pytest.mark.parametrize("share", [0.0001, 0.02, 1.0])
def test_a_write_fails_for_lack_of_space(home, next_month, recovers, share):
    """No file may grow past a share of the warehouse's size. Each share fails the run at another point."""
    room = int(share * (home / "warehouse.duckdb").stat().st_size)
    run = start(home, "run", next_month, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert "lack of space" in finished(run, 1)
    recovers()


def test_three_runs_at_once_queue_and_say_so(home, next_month, undisturbed):
    with holding(home / ".lock", Listener(), write=True):
        runs = [start(home, "run", next_month) for _ in range(3)]
        assert all(WAITING in run.stdout.readline() for run in runs)
        assert "what was last published" in finished(start(home, "sql", "SELECT count(*) FROM forecast"))
    assert sorted("Nothing new" in finished(run) for run in runs) == [False, True, True]
    assert results(home, NEXT) == undisturbed


@pytest.mark.parametrize("read_only", [True, False])
def test_holding_the_published_file_open_blocks_nothing(home, next_month, undisturbed, read_only):
    with held_open(home / "published.duckdb", read_only) as latest_seen:
        assert "Green" in shelfcast(home, "export", "forecast")
        assert WAITING not in shelfcast(home, "run", next_month)
        assert latest_seen() == str(ORIGIN)
        assert results(home, NEXT) == undisturbed


@pytest.mark.parametrize("read_only", [True, False])
def test_holding_the_warehouse_open_gets_a_clear_message(home, next_month, recovers, read_only):
    with held_open(home / "warehouse.duckdb", read_only):
        printed = shelfcast(home, "run", next_month, fails=True)
    assert "Another program has" in printed
    assert "published.duckdb" in printed
    recovers()


def test_the_inbox_keeps_a_good_file_while_the_warehouse_is_held(home):
    waiting = saved(sales(NEXT, NEXT), home / "inbox" / "next.csv")
    with held_open(home / "warehouse.duckdb", read_only=True):
        assert "Another program has" in shelfcast(home, "run", fails=True)
    assert waiting.exists()


def test_the_home_can_be_moved(home, first_run, tmp_path, next_month, undisturbed):
    moved = home.rename(tmp_path / "Prévisions d'été 50% #1")
    assert "Nothing new" in shelfcast(moved, "run")
    finished(start(moved, "run", next_month))
    assert results(moved, NEXT) == undisturbed
    with dg.DagsterInstance.from_config(str(moved / "dagster")) as instance:
        assert instance.get_materialized_partitions(dg.AssetKey("forecast")) == {str(ORIGIN), str(NEXT)}


def test_the_published_file_restores_a_lost_warehouse(home, next_month, undisturbed):
    (home / "warehouse.duckdb").write_bytes(b"damaged" * 9000)
    assert "copy published.duckdb over it" in shelfcast(home, "run", next_month, fails=True)
    (home / "warehouse.duckdb").unlink()
    assert "copy published.duckdb" in shelfcast(home, "run", next_month, fails=True)
    (home / "warehouse.duckdb").write_bytes((home / "published.duckdb").read_bytes())
    shelfcast(home, "run", next_month)
    assert results(home, NEXT) == undisturbed


ADJUSTMENT = ("adjust", "--item", "Green", "--period", NEXT, "--add")
TERMS = "SELECT DISTINCT lead_time, service_level FROM safety_stock"


@pytest.mark.parametrize("moment", ["reporting", "publishing"])
def test_an_adjustment_that_is_killed_keeps_the_runs_flags(home, moment):
    shelfcast(home, "run", "--lead-time", 3, "--service-level", 99)
    finished(start(home, moment, "SIGKILL", *ADJUSTMENT, 1, program=INTERRUPTED), -signal.SIGKILL)
    shelfcast(home, *ADJUSTMENT, 2)
    assert query(home, TERMS) == [(3, 0.99)]


def test_adjustments_that_queue_keep_the_runs_flags(home):
    shelfcast(home, "run", "--lead-time", 3, "--service-level", 99)
    shelfcast(home, *ADJUSTMENT, 1)
    for each in [start(home, *ADJUSTMENT, amount) for amount in (2, 3)]:
        finished(each)
    assert query(home, TERMS) == [(3, 0.99)] and query(home, "SELECT count(*) FROM adjustments") == [(3,)]


@pytest.mark.parametrize("moment", ["demand_plan", "publishing"])
@pytest.mark.parametrize("command", [("withdraw", 2), ("adjust", "--withdraw", 1)])
def test_a_withdrawal_that_is_killed_is_finished_by_giving_it_again(home, command, moment):
    shelfcast(home, *ADJUSTMENT, 1)
    shelfcast(home, *ADJUSTMENT, 20)
    finished(start(home, moment, "SIGKILL", *command, program=INTERRUPTED), -signal.SIGKILL)
    shelfcast(home, *command)
    assert query(home, "SELECT round(sum(change)) FROM plan_changes") == [(20,)]
    assert "already withdrawn" in shelfcast(home, *command, fails=True)


def test_a_pruning_that_is_killed_is_finished_by_giving_it_again(home):
    for amount in (1, 2):
        shelfcast(home, *ADJUSTMENT, amount)
    finished(start(home, "publishing", "SIGKILL", "prune", program=INTERRUPTED), -signal.SIGKILL)
    pruned = "SELECT count(pruned_at) FROM stored.versions"
    assert query(home, pruned) == [(0,)] != stored(home, pruned)
    assert "Finished pruning" in shelfcast(home, "prune")
    assert query(home, pruned) == stored(home, pruned) and "nothing to prune" in shelfcast(home, "prune")
