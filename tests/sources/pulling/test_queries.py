from datetime import date
from pathlib import Path

import pytest

from shelfcast.config import SourceSettings
from shelfcast.connections import retries
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.sources.pulling import postgresql as copying
from shelfcast.sources.pulling import queries
from tests.sources.pulling.erp import SALES, add_lines, lines

SINCE = date(2024, 3, 1)
MANY_ROWS = {
    "postgresql": "SELECT n, repeat('x', 800) AS pad FROM generate_series(1, 60000) AS n",
    "mariadb": "SELECT seq AS n, repeat('x', 800) AS pad FROM seq_1_to_60000",
}


def fetch(database, query, **settings):
    return queries.fetch_rows(SourceSettings(url=database.url, query=query, **settings), "sources.sales", SINCE, Path())


@pytest.fixture(autouse=True)
def small_batches_and_no_pauses(monkeypatch):
    monkeypatch.setattr(retries, "PAUSES", (0, 0))
    monkeypatch.setattr(queries, "BATCH_ROWS", 2)
    monkeypatch.setattr(copying, "BATCH_BYTES", 1)


def test_decimals_nulls_and_names_arrive_as_they_are(database):
    names = ["抹茶 🍵", 'a,"b"\nc', None, "007", "NULL", "\\N"]
    sold = [1, 2, None, None, 1.25, -1234.567]
    add_lines(database, [(date(2024, 2, 29), "Old", 1), *((SINCE, *row) for row in zip(names, sold, strict=True))])
    rows = fetch(database, SALES)
    assert (rows["item"].to_list(), rows["quantity"].to_list()) == (names, sold)
    assert {str(day) for day in rows["date"]} == {"2024-03-01"}


def test_only_since_is_a_parameter(database):
    add_lines(database, lines(SINCE, SINCE))
    query = "SELECT ' :since 5%' AS a, sku FROM sold /* :x's */ WHERE shipped>=:since AND sku LIKE 'T%'; -- :y"
    assert fetch(database, query).rows() == [(" :since 5%", "Tea")] * 2
    assert fetch(database, "SELECT sku FROM sold WHERE sku LIKE 'N%'").shape == (0, 1)


def test_a_lone_column_keeps_its_nulls(postgresql):
    assert fetch(postgresql, "VALUES (NULL), ('a'), (NULL)").rows() == [(None,), ("a",), (None,)]


def test_a_time_stamp_has_the_day_of_the_sessions_zone(postgresql):
    postgresql.execute(f"ALTER DATABASE {postgresql.engine.url.database} SET DateStyle = German")
    query = "SELECT '2024-03-01 23:30+00'::timestamptz AS at, :since::date AS day, 'infinity'::date AS never, true AS b"
    assert fetch(postgresql, query).rows() == [(SINCE, SINCE, "infinity", True)]
    postgresql.url += "?options=-c%20TimeZone=Asia/Tokyo"
    assert fetch(postgresql, query)["at"].to_list() == [date(2024, 3, 2)]


def test_a_time_stamp_has_the_day_of_the_sessions_zone_in_mariadb(mariadb):
    mariadb.url += "?init_command=SET time_zone='%2B09:00'"
    assert fetch(mariadb, "SELECT from_unixtime(1709335800) AS at").rows() == [(date(2024, 3, 2),)]


@pytest.mark.parametrize("query", ["DELETE FROM sold", "DROP TABLE sold", "DELETE FROM sold RETURNING sku"])
def test_a_query_cannot_write(database, query):
    add_lines(database, lines(SINCE, SINCE))
    with pytest.raises(ShelfcastError, match=r"sources\.sales"):
        fetch(database, query)
    assert database.execute("SELECT count(*) FROM sold") == [(10,)]


def test_a_function_cannot_write(postgresql):
    postgresql.execute("CREATE SEQUENCE numbers")
    with pytest.raises(ShelfcastError, match="read-only transaction"):
        fetch(postgresql, "SELECT nextval('numbers')")


def test_a_failure_after_the_first_rows_fails_the_pull(postgresql):
    with pytest.raises(ShelfcastError, match="division by zero"):
        fetch(postgresql, "SELECT 1 / (5000 - n) FROM generate_series(1, 5000) AS n")


def test_a_wrong_password_is_neither_repeated_nor_tried_again(served_database, monkeypatch):
    monkeypatch.setenv("ERP_PASSWORD", "wröng-秘密")
    with pytest.raises(ShelfcastError, match="Check the url and its password") as caught:
        fetch(served_database, "SELECT 1")
    assert "wröng" not in str(caught.value)


def test_a_slow_query_ends_at_the_time_limit(served_database):
    sleep = "pg_sleep" if served_database.url.startswith("postgresql") else "sleep"
    with pytest.raises(ShelfcastError, match="raise time_limit"):
        fetch(served_database, f"SELECT {sleep}(60)", time_limit=0.3)


def test_ctrl_c_in_a_pull_is_not_taken_for_a_lost_connection(postgresql, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(copying, "_typed", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fetch(postgresql, MANY_ROWS["postgresql"])


@pytest.mark.parametrize("comes_back", [True, False])
def test_a_server_that_is_killed_in_a_pull_gives_all_rows_or_none(served_database, monkeypatch, comes_back):
    server, batches = served_database.server, []
    module, name = (copying, "_typed") if server.scheme == "postgresql" else (queries, "_column")
    convert = getattr(module, name)

    def killing(*cells):
        if not batches:
            server.kill()
            if comes_back:
                server.start()
        batches.append(len(cells[0]))
        return convert(*cells)

    monkeypatch.setattr(queries, "BATCH_ROWS", 2_000)
    monkeypatch.setattr(copying, "BATCH_BYTES", 1 << 20)
    monkeypatch.setattr(module, name, killing)
    if comes_back:
        assert fetch(served_database, MANY_ROWS[server.scheme])["n"].to_list() == list(range(1, 60_001))
        assert sum(batches) > 2 * 60_000
    else:
        with pytest.raises(ShelfcastError, match="the connection failed in 3 attempts"):
            fetch(served_database, MANY_ROWS[server.scheme])
