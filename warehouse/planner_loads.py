"""Loads of planners' files. They share their numbers with the sales' loads, and their rows are never changed."""

from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from shelfcast.warehouse import schema
from shelfcast.warehouse.store import Store

if TYPE_CHECKING:
    import polars as pl

RECENT_DAYS = 35


class PlannerLoad(NamedTuple):
    number: int
    kind: str
    file: str
    digest: str
    known_from: date | None
    rows: int


def active_planner_loads(store: Store) -> list[PlannerLoad]:
    rows = store.rows("""
        SELECT load, kind, file, content_digest, known_from, rows
        FROM stored.planner_loads WHERE withdrawn_at IS NULL ORDER BY load
    """)
    return [PlannerLoad(*row) for row in rows]


def stored_kinds(store: Store) -> dict[str, bool]:
    """Those that were ever loaded, and whether a load of them still counts."""
    return dict(store.rows("SELECT kind, bool_or(withdrawn_at IS NULL) FROM stored.planner_loads GROUP BY kind"))


def write_load(store: Store, record: Mapping[str, object], rows: "pl.DataFrame") -> None:
    """Within the caller's transaction. A kind's table and view are made by its first load."""
    table = f"raw_{record['kind']}"
    _declare(store, table, rows)
    store.insert("planner_loads", record)
    if rows.height:
        store.append(table, rows, {"load": record["load"]})
    schema.mark_unpublished(store.connection)


def read_rows(
    store: Store, kind: str, withdrawn_too: bool, recent_by: date | None = None, lasting: str | None = None
) -> "pl.DataFrame":
    """In the order in which they were written, each with the facts of its load.

    `recent_by` keeps the last weeks of the loads that were known before that day, so that years of counts are not read.
    Of the older loads, it keeps the rows that the column `lasting` marks, and one row to show that each was made.
    """
    known = "kind = $1 AND ($2 OR withdrawn_at IS NULL) AND coalesce(known_from < $3::DATE, true)"
    recent = store.column(
        f"""SELECT load FROM stored.planner_loads WHERE {known}
        QUALIFY $3 IS NULL OR loaded_at >= max(loaded_at) OVER () - INTERVAL {RECENT_DAYS} DAY""",
        *(kind, withdrawn_too, recent_by),
    )
    table, wanted = f"stored.{schema.quoted(f'raw_{kind}')}", f"load IN ({', '.join(map(str, recent)) or 'NULL'})"
    if lasting:
        wanted += f" OR {schema.quoted(lasting)} OR own.rowid IN (SELECT min(rowid) FROM {table} GROUP BY load)"
    return store.connection.sql(
        f"""SELECT own.*, loaded_at, author, known_from, withdrawn_at
        FROM {table} AS own JOIN stored.planner_loads AS record USING (load)
        WHERE record.{known} AND ({wanted}) ORDER BY load, own.rowid""",
        params=[kind, withdrawn_too, recent_by],
    ).pl()


def _declare(store: Store, table: str, rows: "pl.DataFrame") -> None:
    name, empty = schema.quoted(table), store.connection.from_arrow(rows.clear().to_arrow())
    store.rows(f"CREATE TABLE IF NOT EXISTS stored.{name} (load INTEGER)")
    held = store.connection.sql(f"FROM stored.{name}").columns
    for column, dtype in zip(empty.columns, empty.types, strict=True):
        if column not in held:
            store.rows(f"ALTER TABLE stored.{name} ADD COLUMN {schema.quoted(column)} {dtype}")
    store.rows(f"""
        CREATE OR REPLACE VIEW {name} AS SELECT * FROM stored.{name}
        WHERE load IN (SELECT load FROM stored.planner_loads WHERE withdrawn_at IS NULL)
    """)
