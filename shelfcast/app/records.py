"""The app's own SQLite file: accounts, sign-ins, and the log of who changed what."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from typing import Any, NamedTuple

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse.clock import now
from shelfcast.warehouse.home import Home

_BUSY_SECONDS = 30
_TABLES = """
    CREATE TABLE IF NOT EXISTS users (
        key TEXT PRIMARY KEY, name TEXT NOT NULL, role TEXT NOT NULL, password TEXT NOT NULL
    );
    CREATE TABLE IF NOT EXISTS sign_ins (token TEXT PRIMARY KEY, user TEXT NOT NULL, ends REAL NOT NULL);
    CREATE TABLE IF NOT EXISTS attempts (user TEXT NOT NULL, address TEXT NOT NULL, made REAL NOT NULL);
    CREATE TABLE IF NOT EXISTS activity (
        key TEXT PRIMARY KEY, made_at TEXT NOT NULL, author TEXT, reply TEXT NOT NULL
    );
"""


class Activity(NamedTuple):
    made_at: datetime
    author: str | None
    message: str


@contextmanager
def records(home: Home) -> Iterator[sqlite3.Connection]:
    """One transaction. Only the file's owner may read it, since it holds the hashes of passwords."""
    try:
        if not home.app_records.exists():
            home.create()
            home.app_records.touch(0o600)
        with closing(sqlite3.connect(home.app_records, _BUSY_SECONDS)) as connection:
            connection.executescript(_TABLES)
            with connection:
                yield connection
    except sqlite3.Error as error:
        raise ShelfcastError(
            f"{home.app_records} cannot be used: {error}. Check its permissions. If it is damaged, restore it from a "
            "backup, or move it away and add the accounts again."
        ) from error


def log_change(home: Home, key: str, author: str | None, reply: dict[str, Any]) -> None:
    with records(home) as connection:
        connection.execute("INSERT INTO activity VALUES (?, ?, ?, ?)", (key, str(now()), author, json.dumps(reply)))


def earlier_reply(home: Home, key: str) -> dict[str, Any] | None:
    """What the app answered when it made the change with this key."""
    with records(home) as connection:
        row = connection.execute("SELECT reply FROM activity WHERE key = ?", [key]).fetchone()
    return json.loads(row[0]) if row else None


def activity_count(home: Home) -> int:
    with records(home) as connection:
        return connection.execute("SELECT count(*) FROM activity").fetchone()[0]


def activity(home: Home, count: int, skipped: int = 0) -> list[Activity]:
    """The changes that were made in the app, newest first."""
    sql = "SELECT made_at, author, reply FROM activity ORDER BY rowid DESC LIMIT ? OFFSET ?"
    with records(home) as connection:
        rows = connection.execute(sql, (count, skipped)).fetchall()
    return [Activity(datetime.fromisoformat(at), author, json.loads(reply)["message"]) for at, author, reply in rows]
