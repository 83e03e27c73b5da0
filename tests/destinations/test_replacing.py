"""A table's rows are replaced whole or not at all, in each make of database."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from threading import Barrier

import pyarrow as pa
import pytest
import sqlalchemy as sa

from shelfcast.connections import retries
from shelfcast.connections.databases import in_transaction
from shelfcast.destinations.replacing import replace_rows
from shelfcast.pipeline.core.errors import ShelfcastError

WHERE = "destinations.orders"
OLD = pa.table({"item": ["Mug", "Cup"], "quantity": [1.0, 2.0]})
NEW = pa.table({"item": ["Pot", "Pan", "Lid"], "quantity": [3.0, 4.0, 5.0]})


def write(database, rows, name="orders", midway=lambda: None):
    """`midway` is called when the first row has been sent."""

    def batches():
        for number, batch in enumerate(rows.to_batches(1)):
            if number == 1:
                midway()
            yield batch

    def work(connection):
        return replace_rows(connection, name, pa.RecordBatchReader.from_batches(rows.schema, batches()), WHERE)

    return in_transaction(database.url, WHERE, work, base=Path())


def held(database, name="orders", schema=None):
    with database.engine.connect() as connection:
        table = sa.Table(name, sa.MetaData(), schema=schema, autoload_with=connection)
        for column in table.columns:
            if isinstance(column.type, sa.Float):
                column.type.asdecimal = False
        return [dict(row) for row in connection.execute(table.select()).mappings()]


def tables(database):
    return sa.inspect(database.engine).get_table_names()


@pytest.fixture(autouse=True)
def one_quick_retry(monkeypatch):
    monkeypatch.setattr(retries, "PAUSES", (0,))


def test_values_keep_their_types_and_a_rerun_doubles_nothing(database):
    rows = pa.table(
        {
            "item": ["Thé 緑茶 🍵", "007", "a'); DROP TABLE orders; -- \\N\t%s :x\n", "", "x" * 70_000, None],
            "value": [1234567.891, 0.1 + 0.2, -1e-9, 0.0, 1e15, None],
            "price": pa.array([Decimal("19.99"), Decimal("-0.01"), *[None] * 4], pa.decimal128(12, 2)),
            "rank": pa.array([1, 2, 3, 4, 5, None], pa.int32()),
            "rows": [2**40, *[None] * 5],
            "order": [True, False, *[None] * 4],
            "due": [date(2024, 2, 29), *[None] * 5],
            "decided_at": [datetime(2024, 3, 31, 2, 30, 0, 123456), *[None] * 5],
        }
    )
    assert write(database, rows) == write(database, rows) == 6
    assert held(database) == rows.to_pylist()
    assert tables(database) == ["orders"]
    assert write(database, rows.slice(0, 0)) == 0
    assert held(database) == []


def test_lists_become_text_and_numbers_that_are_not_finite_null(database):
    write(database, pa.table({"loads": [[1, 2], [], None], "cover": [float("inf"), float("nan"), 2.5]}))
    assert [tuple(row.values()) for row in held(database)] == [("[1, 2]", None), ("[]", None), (None, 2.5)]


@pytest.mark.parametrize("name", ["Bestellübersicht 注文", "select", "a\"b`c'; DROP TABLE kept; --", "100% :of %s"])
def test_names_are_quoted(database, name):
    database.execute("CREATE TABLE kept (a INTEGER)")
    write(database, OLD.select(["item"]), name)
    write(database, NEW, name)
    assert held(database, name) == NEW.to_pylist()
    assert set(tables(database)) == {name, "kept"}


def test_a_name_that_is_too_long_is_refused_before_anything_is_written(served_database):
    is_postgresql = served_database.server.scheme == "postgresql"
    longest = "ü" * 31 + "a" if is_postgresql else "a" * 64
    with pytest.raises(ShelfcastError, match="Shorten it"):
        write(served_database, OLD, longest + "b")
    assert tables(served_database) == []
    assert (write(served_database, OLD, longest), write(served_database, NEW, longest)) == (2, 3)


def test_a_dot_names_a_schema(postgresql):
    postgresql.execute('CREATE SCHEMA "Planning"')
    write(postgresql, OLD, "Planning.orders")
    write(postgresql, NEW, "Planning.orders")
    assert held(postgresql, schema="Planning") == NEW.to_pylist()
    assert tables(postgresql) == []


def test_a_url_without_a_database_is_told_unless_the_table_names_one(mariadb):
    mariadb.url, _, schema = mariadb.url.rpartition("/")
    with pytest.raises(ShelfcastError, match="names no database"):
        write(mariadb, OLD)
    write(mariadb, OLD, f"{schema}.orders")
    write(mariadb, NEW, f"{schema}.orders")
    assert held(mariadb) == NEW.to_pylist()


@pytest.mark.parametrize("kind", ["TABLE", "VIEW"])
def test_what_another_made_is_never_replaced_even_in_the_place_of_its_own(database, kind):
    write(database, OLD)
    database.execute("DROP TABLE orders")
    database.execute(f"CREATE {kind} orders AS SELECT 'Theirs' AS item, 9 AS quantity")
    with pytest.raises(ShelfcastError, match="orders exists, and Shelfcast did not create it"):
        write(database, NEW)
    assert database.execute("SELECT * FROM orders") == [("Theirs", 9)]


def test_its_table_under_another_name_is_not_its_own_and_the_missing_one_is_made_again(database):
    write(database, OLD)
    database.execute("ALTER TABLE orders RENAME TO archive")
    with pytest.raises(ShelfcastError, match="did not create"):
        write(database, NEW, "archive")
    write(database, NEW)
    assert (held(database, "archive"), held(database)) == (OLD.to_pylist(), NEW.to_pylist())


def test_new_columns_are_added_and_what_others_added_stays(database):
    write(database, OLD.select(["item"]))
    database.execute("ALTER TABLE orders ADD seen INTEGER DEFAULT 0")
    database.execute("CREATE VIEW items AS SELECT item FROM orders")
    write(database, NEW)
    assert held(database) == [row | {"seen": 0} for row in NEW.to_pylist()]
    assert database.execute("SELECT count(*) FROM items") == [(3,)]


def test_a_reader_sees_no_table_or_the_old_rows_until_the_end(database):
    seen = []
    write(database, OLD, midway=lambda: seen.append("orders" in tables(database)))
    write(database, NEW, midway=lambda: seen.append(held(database)))
    assert seen == [False, OLD.to_pylist()]


def test_a_write_that_stops_leaves_the_old_rows_though_it_added_a_column(database):
    def stop():
        raise KeyboardInterrupt

    write(database, OLD.select(["item"]))
    with pytest.raises(KeyboardInterrupt):
        write(database, NEW, midway=stop)
    assert database.execute("SELECT item FROM orders") == [("Mug",), ("Cup",)]


def test_two_writers_at_once_double_nothing(database):
    write(database, OLD)
    together = Barrier(2)

    def writer(_):
        together.wait()
        return write(database, pa.concat_tables([NEW] * 20))

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(writer, range(2))) == [60, 60]
    assert len(held(database)) == 60


@pytest.mark.parametrize("is_first", [True, False])
def test_a_server_that_is_killed_midway_keeps_what_it_had(served_database, password, is_first):
    database, server = served_database, served_database.server
    if not is_first:
        write(database, OLD)
    with pytest.raises(ShelfcastError, match=r"destinations\.orders: the connection failed in 2 attempts") as caught:
        write(database, NEW, midway=server.kill)
    assert password not in str(caught.value)
    server.start()
    assert "orders" not in tables(database) if is_first else held(database) == OLD.to_pylist()
    write(database, NEW)
    assert (tables(database), held(database)) == (["orders"], NEW.to_pylist())


def test_a_server_that_comes_back_gets_the_write_at_the_next_try(served_database):
    restarts = []

    def restart_once():
        if not restarts:
            restarts.append(served_database.server.kill())
            served_database.server.start()

    write(served_database, OLD)
    assert write(served_database, NEW, midway=restart_once) == 3
    assert restarts and held(served_database) == NEW.to_pylist()
