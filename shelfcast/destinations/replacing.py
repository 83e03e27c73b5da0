"""Replacing a table's rows so that a reader sees all the old ones or all the new ones.

The rows are deleted and inserted. TRUNCATE commits at once in MySQL, and shows an empty table to PostgreSQL's readers
of a snapshot. Dropping the table would lose the rights, indexes and views that others have put on it.
"""

from collections.abc import Iterable
from typing import Any

import polars as pl
import pyarrow as pa
import sqlalchemy as sa

from shelfcast.destinations.columns import MYSQL, columns_of, storable_frames
from shelfcast.destinations.ownership import add_mark, is_there, mark_of

# Whatever the server's defaults are: with transactions, every character, and "a" apart from "A".
_MYSQL_OPTIONS = {"engine": "InnoDB", "charset": "utf8mb4", "collate": "utf8mb4_bin"}


def table_named(name: str, columns: Iterable[sa.Column[Any]] = ()) -> sa.Table:
    """A dot parts a schema from the table."""
    schema, _, table = name.rpartition(".")
    options: dict[str, Any] = {f"{make}_{key}": value for make in MYSQL for key, value in _MYSQL_OPTIONS.items()}
    return sa.Table(table, sa.MetaData(), *columns, schema=schema or None, quote=True, quote_schema=True, **options)


def replace_rows(connection: sa.Connection, name: str, rows: pa.RecordBatchReader, where: str) -> int:
    """Gives the number of rows. The caller commits."""
    table = table_named(name, columns_of(rows.schema))
    if is_there(connection, table, table.name, where):
        if connection.dialect.name == "postgresql":  # a second writer would not see these rows, and add its own
            connection.exec_driver_sql(f"LOCK TABLE {_quoted(connection, table)} IN SHARE ROW EXCLUSIVE MODE")
        _add_new_columns(connection, table)
        connection.execute(table.delete())
        return _insert(connection, table, storable_frames(rows))
    if connection.dialect.name not in MYSQL:
        return _create(connection, table, table.name, rows)
    # There CREATE commits at once, and readers would meet an empty table. So it gets its name when it is full.
    draft = table_named(f"{table.schema or ''}.{mark_of(table.name)}_draft", columns_of(rows.schema))
    if is_there(connection, draft, table.name, where):
        draft.drop(connection)
    count = _create(connection, draft, table.name, rows)
    connection.exec_driver_sql(f"RENAME TABLE {_quoted(connection, draft)} TO {_quoted(connection, table)}")
    return count


def _create(connection: sa.Connection, table: sa.Table, final_name: str, rows: pa.RecordBatchReader) -> int:
    add_mark(table, final_name, connection.dialect)
    table.create(connection)
    return _insert(connection, table, storable_frames(rows))


def _add_new_columns(connection: sa.Connection, table: sa.Table) -> None:
    """Before any row changes, since MySQL commits here. Columns that only the table has are left alone."""
    held = {column["name"].casefold() for column in sa.inspect(connection).get_columns(table.name, table.schema)}
    for column in table.columns:
        if column.name.casefold() not in held:
            definition = sa.schema.CreateColumn(column).compile(connection)
            connection.exec_driver_sql(f"ALTER TABLE {_quoted(connection, table)} ADD {definition}")


def _insert(connection: sa.Connection, table: sa.Table, frames: Iterable[pl.DataFrame]) -> int:
    count = 0
    for frame in frames:
        if connection.dialect.driver == "psycopg":
            _copy(connection.connection.driver_connection, table, frame)
        else:
            connection.execute(table.insert(), frame.to_dicts())
        count += frame.height
    return count


def _copy(driver: Any, table: sa.Table, frame: pl.DataFrame) -> None:
    """Many times faster than PostgreSQL's INSERT."""
    from psycopg.sql import SQL, Identifier

    name = Identifier(*filter(None, (table.schema, table.name)))
    statement = SQL("COPY {} ({}) FROM STDIN").format(name, SQL(", ").join(map(Identifier, frame.columns)))
    with driver.cursor() as cursor, cursor.copy(statement) as copy:
        for row in frame.iter_rows():
            copy.write_row(row)


def _quoted(connection: sa.Connection, table: sa.Table) -> str:
    return connection.dialect.identifier_preparer.format_table(table)
