from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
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
