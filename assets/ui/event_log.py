"""Dagster's SQLite event log, in the same files and format, for a process that runs jobs itself.

The stock class makes a new engine for each statement, loads every migration script for each run, and asks the same
questions hundreds of times, which takes longer than a small catalogue's forecast. This overrides private methods, and
is why Dagster's version is capped. Its answers can be remembered because the process holds the home's lock.
"""

import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, TypeVar

import dagster as dg
from dagster._core.storage.event_log.sqlite.sqlite_event_log import INDEX_SHARD_NAME, SqliteEventLogStorage
from sqlalchemy import URL, Connection, Engine, create_engine, event

Answer = TypeVar("Answer")


class QuickEventLog(SqliteEventLogStorage):
    """The log must exist already. A shard is one run's database, or the index over all runs."""

    def __init__(self, folder: Path) -> None:
        self._engines: dict[str, Engine] = {}
        self._answers: dict[object, dict[object, Any]] = {}
        self._records: dict[dg.AssetKey, Any] = {}
        super().__init__(str(folder))

    def store_event(self, event: dg.EventLogEntry) -> None:
        if event.dagster_event_type == dg.DagsterEventType.HANDLED_OUTPUT:  # it repeats the materialisation
            return
        if event.dagster_event and event.dagster_event.asset_key:
            self._records.pop(event.dagster_event.asset_key, None)
        super().store_event(event)

    def wipe_asset(self, asset_key: dg.AssetKey) -> None:
        self._records.pop(asset_key, None)
        super().wipe_asset(asset_key)

    def delete_dynamic_partition(self, partitions_def_name: str, partition_key: str) -> None:
        self._answers.pop(partitions_def_name, None)
        super().delete_dynamic_partition(partitions_def_name, partition_key)

    def add_dynamic_partitions(self, partitions_def_name: str, partition_keys: Sequence[str]) -> None:
        self._answers.pop(partitions_def_name, None)
        super().add_dynamic_partitions(partitions_def_name, partition_keys)

    def has_dynamic_partition(self, partitions_def_name: str, partition_key: str) -> bool:
        return self._asked(partitions_def_name, super().has_dynamic_partition, partitions_def_name, partition_key)

    def has_table(self, table_name: str) -> bool:
        return self._asked(None, super().has_table, table_name)

    def has_secondary_index(self, name: str) -> bool:
        return self._asked(None, super().has_secondary_index, name)

    def _has_asset_key_col_on_connection(self, conn: Connection, column_name: str) -> bool:
        known = self._answers.setdefault(None, {})
        if column_name not in known:
            known[column_name] = super()._has_asset_key_col_on_connection(conn, column_name)
        return known[column_name]

    def get_asset_records(self, asset_keys: Sequence[dg.AssetKey] | None = None) -> Sequence[Any]:
        if asset_keys is None:
            return super().get_asset_records()
        if unknown := [key for key in asset_keys if key not in self._records]:
            found = {each.asset_entry.asset_key: each for each in super().get_asset_records(unknown)}
            self._records |= dict.fromkeys(unknown) | found
        return [record for key in asset_keys if (record := self._records[key])]

    def get_latest_tags_by_partition(
        self,
        asset_key: dg.AssetKey,
        event_type: dg.DagsterEventType,
        tag_keys: Sequence[str],
        asset_partitions: Sequence[str] | None = None,
        before_cursor: int | None = None,
        after_cursor: int | None = None,
    ) -> Mapping[str, Mapping[str, str]]:
        """A run asks for those of its own origin, which are nearly always in the asset's record."""
        if event_type == dg.DagsterEventType.ASSET_MATERIALIZATION and before_cursor is after_cursor is None:
            for record in self.get_asset_records([asset_key]):
                last = record.asset_entry.last_materialization
                if last and (made := last.asset_materialization) and asset_partitions == [made.partition]:
                    tags = {key: value for key, value in (made.tags or {}).items() if key in tag_keys}
                    return {made.partition: tags} if tags else {}
        question = (asset_key, event_type, tag_keys, asset_partitions, before_cursor, after_cursor)
        return super().get_latest_tags_by_partition(*question)

    def _asked(self, subject: object, ask: Callable[..., Answer], *question: object) -> Answer:
        """The answer is kept until its subject changes."""
        known, key = self._answers.setdefault(subject, {}), (ask.__name__, repr(question))
        if key not in known:
            known[key] = ask(*question)
        return known[key]

    def dispose(self) -> None:
        super().dispose()
        while self._engines:
            self._engines.popitem()[1].dispose()

    @contextmanager
    def _connect(self, shard: str) -> Iterator[Connection]:
        with self._db_lock, self._engine(shard).begin() as connection:
            yield connection

    def _engine(self, shard: str) -> Engine:
        if shard not in self._engines:
            for earlier_run in self._engines.keys() - {INDEX_SHARD_NAME}:
                self._engines.pop(earlier_run).dispose()
            path = Path(self.path_for_shard(shard))
            if not path.exists():
                self._create_like_index(path)
            engine = self._engines[shard] = create_engine(
                URL.create("sqlite", database=str(path)), connect_args={"timeout": 30}
            )
            # With a write-ahead log, a power cut can then lose the last events but cannot damage the file.
            event.listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous = NORMAL"))
        return self._engines[shard]

    def _create_like_index(self, path: Path) -> None:
        with closing(sqlite3.connect(self.path_for_shard(INDEX_SHARD_NAME), timeout=30)) as index:
            statements = index.execute("SELECT sql FROM sqlite_master WHERE name NOT LIKE 'sqlite%'").fetchall()
            revision = index.execute("SELECT version_num FROM alembic_version").fetchone()
        draft = path.with_name("new-run.draft")
        draft.unlink(missing_ok=True)
        with closing(sqlite3.connect(draft, isolation_level=None)) as shard:
            for sql in ("PRAGMA journal_mode = OFF", "BEGIN", *(sql for (sql,) in statements)):
                shard.execute(sql)
            shard.execute("INSERT INTO alembic_version VALUES (?)", revision)
            shard.execute("COMMIT")
            shard.execute("PRAGMA journal_mode = WAL")
        if not path.exists():  # the UI makes one too, if it looks at the run first
            draft.replace(path)
