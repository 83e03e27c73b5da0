"""The journal: people's decisions in a SQLite file that is only added to, so they are safe while a run has the lock.

The next run takes them into the warehouse, where the table `decisions` says what became of each.
"""

import getpass
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from typing import NamedTuple

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse import schema
from shelfcast.warehouse.clock import now
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.store import Store

_BUSY_SECONDS = 30
_TABLE = """CREATE TABLE IF NOT EXISTS decisions (
    id TEXT PRIMARY KEY, made_at TEXT NOT NULL, author TEXT, kind TEXT NOT NULL, content TEXT NOT NULL,
    warehouse TEXT NOT NULL
)"""


class Entry(NamedTuple):
    id: str
    made_at: datetime
    author: str | None
    kind: str
    content: str
    """JSON."""


@contextmanager
def held(home: Home) -> Iterator[sqlite3.Connection]:
    """No one else adds a decision meanwhile. What was added is on the disk when the block has ended well."""
    with _connected(home) as connection:
        connection.execute("BEGIN IMMEDIATE")
        yield connection
        connection.execute("COMMIT")


def append(
    store: Store, author: str | None, kind: str, content: str, journal: sqlite3.Connection, key: str | None = None
) -> Entry:
    """Adds a decision, unless one with this `key` as its id is there already. The store is only read."""
    if earlier := find(journal, key):
        return earlier
    decision = Entry(key or uuid.uuid4().hex, now(), author, kind, content)
    row = (decision.id, decision.made_at.isoformat(), author, kind, content, identity(store))
    journal.execute("INSERT INTO decisions VALUES (?, ?, ?, ?, ?, ?)", row)
    return decision


def find(journal: sqlite3.Connection, key: str | None) -> Entry | None:
    row = journal.execute("SELECT made_at, author, kind, content FROM decisions WHERE id = ?", [key]).fetchone()
    return Entry(key, datetime.fromisoformat(row[0]), *row[1:]) if key and row else None


def length(home: Home) -> int:
    """How many decisions were ever added."""
    if not home.journal.exists():
        return 0
    with _connected(home) as journal:
        return journal.execute("SELECT coalesce(max(rowid), 0) FROM decisions").fetchone()[0]


def waiting(home: Home, store: Store) -> list[Entry]:
    """Those that the warehouse lacks, oldest first. A warehouse that was restored from a backup lacks more."""
    if not home.journal.exists():
        return []
    with _connected(home) as journal:
        sql = "SELECT id FROM decisions WHERE warehouse = ? ORDER BY rowid"
        if not (ids := journal.execute(sql, [identity(store)]).fetchall()):
            return []  # so too for a warehouse that is yet to be made, which has no table of decisions
        taken = set(store.column("SELECT id FROM stored.decisions"))
        return [entry for (key,) in ids if key not in taken and (entry := find(journal, key))]


def entries_after(home: Home, warehouse: str, position: int) -> list[tuple[int, Entry]]:
    """Each with its position, which counts from 1. `warehouse` is an `identity`."""
    if not home.journal.exists():
        return []
    with _connected(home) as journal:
        sql = "SELECT rowid, id FROM decisions WHERE warehouse = ? AND rowid > ? ORDER BY rowid"
        found = journal.execute(sql, [warehouse, position]).fetchall()
        return [(at, entry) for at, key in found if (entry := find(journal, key))]


def settle(store: Store, decision: Entry, outcome: str, reason: str | None = None) -> None:
    with store.transaction():
        store.insert("decisions", decision._asdict() | {"outcome": outcome, "reason": reason})
        schema.mark_unpublished(store.connection)


def user_name() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return None


def identity(store: Store) -> str:
    """The time of the first load. Decisions on the demo, or on a warehouse that was deleted, reach no later one."""
    return str(store.value("SELECT min(loaded_at) FROM stored.loads"))


@contextmanager
def _connected(home: Home) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(home.journal, _BUSY_SECONDS, isolation_level=None)) as connection:
            connection.execute(_TABLE)
            yield connection
    except sqlite3.Error as error:
        raise ShelfcastError(
            f"{home.journal} cannot be used: {error}. Check its permissions. If it is damaged, move it away: "
            "only decisions that no run has published yet are lost."
        ) from error
