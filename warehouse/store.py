"""The connection to the warehouse. It is read-only until the first write, so an idle run changes no file."""

import hashlib
import os
import re
import tempfile
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse import schema
from shelfcast.warehouse.files import log_of, swapped_in
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.locking import holding

if TYPE_CHECKING:
    import polars as pl

_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "memory_limit": "1GB",  # beyond which DuckDB spills to disk
    "checkpoint_threshold": "1GB",  # a run checkpoints once, when it publishes
    "storage_compatibility_version": "v1.2.0",  # most BI tools embed DuckDB 1.x
}
_BUSY_SECONDS = 3  # another program may only be taking a quick look
_SALT = uuid.uuid4().hex


class Store:
    """The caller holds the home's lock. A warehouse that does not exist yet reads as an empty one."""

    def __init__(self, path: Path, connection: duckdb.DuckDBPyConnection | None = None) -> None:
        self.path, self._connection = path, connection
        self._writable = self._in_transaction = False

    @property
    def connection(self) -> duckdb.DuckDBPyConnection:
        if self._connection is None:
            if self.path.exists():
                self._connection = self._connect(self.path, read_only=True)
            else:
                self._connection = duckdb.connect(config=_SETTINGS)
                schema.create(self._connection)
        return self._connection

    @property
    def needs_migration(self) -> bool:
        """Its format is an older one, or it lacks tables or columns that were added since."""
        is_older = schema.format_of(self.connection, self.path) < schema.newest_format()
        return is_older or (self.path.exists() and not schema.is_declared(self.connection))

    @property
    def is_outdated(self) -> bool:
        """It cannot be read before it is migrated. A release that changes only the methods leaves it readable."""
        is_older = schema.format_of(self.connection, self.path) < schema.newest_format()
        return is_older or not schema.has_same_tables(self.connection)

    def rows(self, sql: str, *parameters: object) -> list[tuple[Any, ...]]:
        return self.connection.execute(sql, parameters).fetchall()

    def column(self, sql: str, *parameters: object) -> list[Any]:
        return [row[0] for row in self.rows(sql, *parameters)]

    def value(self, sql: str, *parameters: object) -> Any:
        """None if there is no row."""
        return next(iter(self.column(sql, *parameters)), None)

    def insert(self, table: str, *rows: Mapping[str, object]) -> None:
        """One or more, with the same columns."""
        names, places = ", ".join(map(schema.quoted, rows[0])), f"({', '.join('?' * len(rows[0]))})"
        sql = f"INSERT INTO stored.{schema.quoted(table)} ({names}) VALUES {', '.join([places] * len(rows))}"
        self.rows(sql, *(row[name] for row in rows for name in rows[0]))

    def append(self, table: str, frame: "pl.DataFrame", constants: Mapping[str, object]) -> None:
        """Columns are matched by name."""
        import pyarrow as pa

        # DuckDB holds on to what was registered until the transaction ends. A stream is empty by then.
        rows = frame.to_arrow()
        stream = pa.RecordBatchReader.from_batches(rows.schema, iter(rows.to_batches()))
        repeated = "".join(f", ? AS {schema.quoted(name)}" for name in constants)
        self.connection.register("incoming", stream)
        self.rows(
            f"INSERT INTO stored.{schema.quoted(table)} BY NAME SELECT *{repeated} FROM incoming", *constants.values()
        )
        self.connection.unregister("incoming")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """One inside another is part of it."""
        if self._in_transaction:
            yield
            return
        self.open_for_writing()
        self.connection.begin()
        self._in_transaction = True
        try:
            yield
            self.connection.commit()
        except BaseException:
            with suppress(duckdb.Error):  # a failed commit or a failed disk has rolled back already
                self.connection.rollback()
            raise
        finally:
            self._in_transaction = False

    def open_for_writing(self) -> None:
        if self._writable:
            return
        found = schema.format_of(self.connection, self.path)
        self.close()
        if not self.path.exists():
            with swapped_in(self.path) as draft, closing(self._connect(draft, read_only=False)) as connection:
                connection.begin()
                schema.create(connection)
                schema.declare(connection)
                connection.execute("COMMIT; CHECKPOINT")
        elif found == 1:  # its file is of a kind that DuckDB 1.x cannot open
            self._rewrite()
        self._connection, self._writable = self._connect(self.path, read_only=False), True
        with self.transaction():
            if found < schema.newest_format():
                from shelfcast.warehouse.sales import decide_old_loads

                schema.migrate(self.connection, found)
                decide_old_loads(self)
            schema.declare(self.connection)

    def settle(self) -> None:
        """Leave everything in the one file, and let go of it."""
        self.open_for_writing()
        self.rows("CHECKPOINT")
        self.close()

    def compact(self) -> None:
        """DuckDB never shrinks a file, so what is left is copied to a new one."""
        self.settle()
        self._rewrite()

    def copy_to(self, path: Path, rows_kept: Mapping[str, str] | None = None) -> None:
        """`rows_kept` limits the copy to some stored tables, each with a condition."""
        with closing(self._connect(path, read_only=False)) as connection:
            [(name,)] = connection.execute("SELECT current_database()").fetchall()
            source = str(self.path.absolute()).replace("'", "''")
            connection.execute(f"ATTACH '{source}' AS old (READ_ONLY)")
            connection.execute(f"COPY FROM DATABASE old TO {schema.quoted(name)}{' (SCHEMA)' if rows_kept else ''}")
            for table, condition in (rows_kept or {}).items():
                stored = f"stored.{schema.quoted(table)}"
                connection.execute(f"INSERT INTO {stored} FROM old.{stored} WHERE {condition}")
            connection.execute("DETACH old; CHECKPOINT")

    def _rewrite(self) -> None:
        with swapped_in(self.path) as draft:
            self.copy_to(draft)

    def erase(self) -> None:
        self.settle()
        self.path.unlink()
        log_of(self.path).unlink(missing_ok=True)

    def close(self) -> None:
        connection, self._connection, self._writable = self._connection, None, False
        if connection is not None:
            connection.close()

    def _connect(self, path: Path, read_only: bool) -> duckdb.DuckDBPyConnection:
        settings = _SETTINGS | ({"temp_directory": _spill_folder(path)} if read_only else {})
        deadline = time.monotonic() + _BUSY_SECONDS
        while True:
            try:
                return duckdb.connect(path.absolute(), read_only=read_only, config=settings)
            except duckdb.Error as error:
                if not _is_held(error) or time.monotonic() > deadline:
                    raise ShelfcastError(_why_unopened(path, error)) from error
            time.sleep(0.2)


@contextmanager
def writing(home: Home, listener: Listener) -> Iterator[Store]:
    """Waits its turn."""
    home.create()
    with holding(home.lock, listener, write=True), closing(Store(home.warehouse)) as store:
        _refuse_if_lost(home)
        if store.needs_migration:
            store.open_for_writing()
        yield store


@contextmanager
def reading(home: Home, listener: Listener) -> Iterator[Store]:
    """The warehouse; or, while a run has it, what was last published. One from an earlier release is migrated first."""
    require_warehouse(home)
    for wait in (False, True):
        with (
            holding(home.lock, listener, write=False, wait=wait) as held,
            closing(Store(home.warehouse if held else home.published)) as store,
        ):
            if not held and _is_readable(store):
                listener.aside("A run is using the warehouse, so this shows what was last published.")
                yield store
                return
            if held and not store.needs_migration:
                yield store
                return
    with writing(home, listener) as store:
        store.settle()
        yield store


def require_warehouse(home: Home) -> None:
    _refuse_if_lost(home)
    if not home.warehouse.exists():
        raise ShelfcastError(
            f"There is no warehouse in {home.base}. Start one with `shelfcast run FILE`, or give another --home."
        )


def _spill_folder(path: Path) -> str:
    """Each reading process has its own. Its threads share it, as DuckDB opens a file with one configuration only."""
    name = hashlib.sha256(os.fsencode(f"{_SALT} {os.getpid()} {path.resolve()}")).hexdigest()[:32]
    return str(Path(tempfile.gettempdir()) / f"shelfcast-{name}")


def _refuse_if_lost(home: Home) -> None:
    """Starting afresh would replace the only copy that is left."""
    if not home.warehouse.exists() and home.published.exists():
        raise ShelfcastError(
            f"{home.warehouse} is missing. To restore it, copy published.duckdb to that name. "
            "To start afresh, delete published.duckdb too."
        )


def _is_readable(published: Store) -> bool:
    """Another program may have locked it."""
    try:
        return published.path.exists() and not published.is_outdated
    except ShelfcastError:
        return False


def _is_held(error: duckdb.Error) -> bool:
    return bool(
        re.search("Could not set lock|used by another process|already open|different configuration", str(error))
    )


def _why_unopened(path: Path, error: duckdb.Error) -> str:
    if _is_held(error):
        holder = re.search(r"held in (.*?\(PID \d+\))", str(error))
        return (
            f"Another program has {path} open{f': {holder[1]}' if holder else ''}. Close it there and try again. "
            "Point other programs at published.duckdb, which never holds up a run."
        )
    return (
        f"{path} cannot be opened: {str(error).splitlines()[0]}\n"
        "If it is damaged, restore it from a backup, or copy published.duckdb over it."
    )
