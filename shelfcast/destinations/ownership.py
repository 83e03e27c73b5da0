"""Telling the tables that Shelfcast created from all others.

The mark is on the table itself, so one that someone drops and makes anew has lost it. It holds the table's name,
so a copy under another name does not count. It is a comment, or a constraint's name where there are no comments.
"""

import hashlib
from contextlib import suppress

import sqlalchemy as sa

from shelfcast.destinations.columns import MYSQL
from shelfcast.pipeline.core.errors import ShelfcastError

_POSTGRESQL_BYTES, _MYSQL_CHARACTERS = 63, 64  # the longest name of a table


def mark_of(name: str) -> str:
    return f"shelfcast_{hashlib.sha256(name.casefold().encode()).hexdigest()[:12]}"


def add_mark(table: sa.Table, name: str, dialect: sa.Dialect) -> None:
    """Before the table is created. `name` is the one that it will have in the end."""
    if dialect.supports_comments:
        table.comment = f"Shelfcast created this table and replaces its rows. Keep this mark: {mark_of(name)}"
    else:
        table.append_constraint(sa.CheckConstraint("1 = 1", name=mark_of(name)))


def is_there(connection: sa.Connection, table: sa.Table, name: str, where: str) -> bool:
    """Raises if a table or view is there that Shelfcast did not create for `name`."""
    inspector, marks = sa.inspect(connection), list[str | None]()
    if connection.dialect.name in MYSQL and not (table.schema or inspector.default_schema_name):
        raise ShelfcastError(f"{where}.url names no database. Add it after the host, as in mysql://user@host/erp.")
    if connection.dialect.name == "postgresql" and len(table.name.encode()) > _POSTGRESQL_BYTES:
        raise ShelfcastError(
            f"{where}.table: PostgreSQL would cut {table.name} off after {_POSTGRESQL_BYTES} bytes. Shorten it."
        )
    if connection.dialect.name in MYSQL and len(name) > _MYSQL_CHARACTERS:
        raise ShelfcastError(f"{where}.table: {name} has more than {_MYSQL_CHARACTERS} characters. Shorten it.")
    if not inspector.has_table(table.name, table.schema):
        return False
    with suppress(sa.exc.NoSuchTableError, sa.exc.UnreflectableTableError):
        if connection.dialect.supports_comments:
            marks = [inspector.get_table_comment(table.name, table.schema)["text"]]
        else:
            marks = [each["name"] for each in inspector.get_check_constraints(table.name, table.schema)]
    if not any(mark_of(name) in (mark or "") for mark in marks):
        raise ShelfcastError(
            f"{where}: the table {table.fullname} exists, and Shelfcast did not create it, so it is left as it is. "
            f"Under [{where}], name a table that does not exist yet."
        )
    return True
