from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, nullcontext

import duckdb
import pytest

from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.locking import holding
from shelfcast.warehouse.snapshot import Snapshot
from shelfcast.warehouse.store import reading
from tests.homes import NEXT, ORIGIN, shelfcast

LATEST = "SELECT max(origin) FROM forecast"


def test_a_snapshot_keeps_its_publication_and_holds_up_no_run(home, next_month):
    old = Snapshot(Home(home))
    shelfcast(home, "run", next_month)
    new = Snapshot(Home(home))
    assert (old.store().value(LATEST), new.store().value(LATEST)) == (ORIGIN, NEXT)
    assert old.stamp != new.stamp and not new.is_outdated
    assert sorted(path.name for path in home.glob("*.duckdb")) == ["published.duckdb", "warehouse.duckdb"]


def test_threads_read_a_home_side_by_side(home):
    def read():
        with reading(Home(home), Listener()) as store:
            return store.value(LATEST)

    with ExitStack() as stack:
        stack.enter_context(reading(Home(home), Listener())).value(LATEST)
        assert stack.enter_context(ThreadPoolExecutor()).submit(read).result() == ORIGIN


class Impatient(Listener):
    def aside(self, text):
        assert "Waiting" not in text


@pytest.mark.parametrize(
    ("change", "is_outdated"),
    [
        ("UPDATE stored.warehouse SET declared_by = 'other' || declared_by", False),
        ("UPDATE stored.warehouse SET declared_by = declared_by || 'other'", True),
        ("UPDATE stored.warehouse SET declared_by = 'other' || declared_by; ALTER TABLE stored.orders DROP pack", True),
    ],
    ids=["methods", "views", "columns"],
)
def test_only_a_release_with_other_tables_makes_readers_wait_for_its_first_run(home, change, is_outdated):
    with duckdb.connect(home / "published.duckdb") as connection:
        connection.execute(change)
    assert Snapshot(Home(home)).is_outdated == is_outdated
    waiting = pytest.raises(AssertionError, match="Waiting") if is_outdated else nullcontext()
    with holding(home / ".lock", Listener(), write=True), waiting, reading(Home(home), Impatient()) as store:
        assert store.value(LATEST) == ORIGIN
