"""The record of loads. A load's rows are never changed: a later load replaces them, or the load is withdrawn."""

import json
from typing import NamedTuple

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse import schema
from shelfcast.warehouse.clock import now
from shelfcast.warehouse.store import Store

_TABLES = ("stored.loads", "stored.planner_loads")
_ALL = " UNION ALL ".join(f"SELECT load, withdrawn_at FROM {table}" for table in _TABLES)


class Fingerprint(NamedTuple):
    """Digests of a file's bytes and of how they were read."""

    source: str
    options: str


class KnownLoad(NamedTuple):
    number: int
    content_digest: str
    fingerprint: Fingerprint
    file: str
    overlap: str
    replaces: str | None
    values_changed: int


def active_loads(store: Store) -> list[KnownLoad]:
    rows = store.rows("""
        SELECT load, content_digest, source_digest, options_digest, file, overlap, replaces, values_changed
        FROM stored.loads WHERE withdrawn_at IS NULL ORDER BY load
    """)
    return [KnownLoad(number, content, Fingerprint(*rest[:2]), *rest[2:]) for number, content, *rest in rows]


def habits(store: Store) -> dict[str, str]:
    """What the loads in force have shown, such as their order of dates. The latest counts."""
    rows = store.rows(
        "SELECT grain, learnt FROM stored.loads WHERE withdrawn_at IS NULL AND NOT generated ORDER BY load"
    )
    shown = [{"grain": grain, **json.loads(learnt)} for grain, learnt in rows]
    return {name: value for each in shown for name, value in each.items() if value}


def next_number(store: Store) -> int:
    """Loads of sales and of planners' files are numbered together."""
    return store.value(f"SELECT coalesce(max(load), 0) + 1 FROM ({_ALL})")


def holds_generated(store: Store) -> bool:
    return bool(store.value("SELECT bool_or(generated) FROM stored.loads"))


def holds_real(store: Store) -> bool:
    return bool(store.value("SELECT bool_or(NOT generated) FROM stored.loads"))


def require_active(store: Store, numbers: list[int]) -> None:
    withdrawn = dict(store.rows(_ALL))
    for number in numbers:
        if number not in withdrawn:
            raise ShelfcastError(f"There is no load {number}. `shelfcast status` lists the loads.")
        if withdrawn[number]:
            raise ShelfcastError(f"Load {number} was already withdrawn, on {withdrawn[number]:%Y-%m-%d}.")


def mark_withdrawn(store: Store, numbers: list[int]) -> None:
    for table in _TABLES if numbers else ():
        store.rows(f"UPDATE {table} SET withdrawn_at = ? WHERE load IN ?", now(), numbers)


def withdrawn_loads(store: Store) -> set[int]:
    return {number for number, withdrawn_at in dict(store.rows(_ALL)).items() if withdrawn_at}


def withdraw(store: Store, numbers: list[int]) -> None:
    require_active(store, numbers)
    with store.transaction():
        mark_withdrawn(store, numbers)
        if not active_loads(store):
            store.rows("UPDATE stored.versions SET is_current = false WHERE kind = 'sales'")
        schema.show_current(store.connection)
