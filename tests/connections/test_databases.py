import sys

import pytest
import sqlalchemy as sa

from shelfcast.connections import retries
from shelfcast.connections.databases import in_transaction
from shelfcast.connections.retries import LostConnectionError, retried
from shelfcast.pipeline.core.errors import ShelfcastError


def execute(folder, *statements, url="sqlite:///erp.db", **options):
    def work(connection):
        results = [connection.execute(sa.text(statement)) for statement in statements]
        return results[-1].all() if results[-1].returns_rows else None

    return in_transaction(url, "sources.sales", work, base=folder, **options)


def test_work_is_committed_whole_or_not_at_all(tmp_path):
    execute(tmp_path, "CREATE TABLE t (a)", "INSERT INTO t VALUES (1)")
    with pytest.raises(ShelfcastError, match="no such table: other"):
        execute(tmp_path, "DROP TABLE t", "SELECT * FROM other")
    with pytest.raises(ShelfcastError, match="readonly"):
        execute(tmp_path, "DELETE FROM t", read_only=True)
    assert execute(tmp_path, "SELECT a FROM t", read_only=True) == [(1,)]


def test_reading_makes_no_file(tmp_path):
    with pytest.raises(ShelfcastError, match=r"erp\.db does not exist"):
        execute(tmp_path, "SELECT 1", read_only=True)
    assert not list(tmp_path.iterdir())


def test_an_endless_query_ends_at_the_time_limit(tmp_path):
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT max(i) FROM n"
    with pytest.raises(ShelfcastError, match=r"did not finish within 0\.2 seconds"):
        execute(tmp_path, endless, time_limit=0.2)


@pytest.mark.parametrize(
    ("scheme", "module", "extra"),
    [("postgresql", "psycopg", "postgresql"), ("mysql", "pymysql", "mysql"), ("mariadb", "pymysql", "mysql")],
)
def test_a_missing_driver_names_its_extra(tmp_path, monkeypatch, scheme, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ShelfcastError, match=rf"\[{extra}\]"):
        execute(tmp_path, "SELECT 1", url=f"{scheme}://u@127.0.0.1/erp")


@pytest.mark.parametrize("url", ["u:hunter22@db", "nosuch://u:hunter22@db/erp", "nosuch://u:hunter22@db:port/erp"])
def test_a_bad_url_is_not_repeated(tmp_path, url):
    with pytest.raises(ShelfcastError, match=r"sources\.sales\.url") as caught:
        execute(tmp_path, "SELECT 1", url=url)
    assert "hunter22" not in str(caught.value)
    assert caught.value.__context__ is None


@pytest.mark.parametrize("rest", ["", "/er22", ":1/er22", "?er22"])
def test_the_rest_of_a_password_with_an_at_is_not_taken_for_the_host(tmp_path, rest):
    with pytest.raises(ShelfcastError, match="write %40 for @") as caught:
        execute(tmp_path, "SELECT 1", url=f"nosuch://u:hunt@127.0.0.1{rest}@127.0.0.1/erp")
    assert "er22" not in str(caught.value)


def test_a_user_and_an_option_may_hold_an_at(tmp_path):
    with pytest.raises(ShelfcastError, match="nosuch is no kind of database"):
        execute(tmp_path, "SELECT 1", url="nosuch://me@firm:hunter22@127.0.0.1/erp?role=me@firm")


def test_a_lost_connection_is_tried_a_few_times(monkeypatch):
    monkeypatch.setattr(retries, "PAUSES", (0, 0))
    tries = []

    def attempt(seconds):
        tries.append(seconds)
        if len(tries) != 5:
            raise LostConnectionError("gone")
        return "rows"

    with pytest.raises(ShelfcastError, match=r"failed in 3 attempts \(gone\)"):
        retried(attempt, "sources.sales")
    assert retried(attempt, "sources.sales") == "rows"
