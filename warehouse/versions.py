"""Versions. Each table of a version is written once, in one transaction, and never changed.

A table whose key an earlier version holds is not written at all: the two share its rows.
A version shows under the plain names only once it is whole, so no reader ever meets tables made from different inputs.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from importlib import metadata
from typing import TYPE_CHECKING, Any, Literal

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse import calendars, schema
from shelfcast.warehouse.clock import now
from shelfcast.warehouse.store import Store

if TYPE_CHECKING:
    import polars as pl

WARNING = "Warning: "
"""The start of a version's note that is shown as a warning."""
_FIELDS = "kind, loads, sales_digest, settings, code_version, sales_version, horizon, sources"
_FLAGS_WITHOUT_EFFECT = ("input", "overlap", "scheduler")
_USABLE = "pruned_at IS NULL AND version NOT IN (SELECT version FROM stored.checks WHERE blocking AND NOT passed)"


@dataclass(frozen=True)
class Version:
    calendar: Calendar
    """A forecast's ends at its origin."""
    kind: Literal["sales", "forecast"]
    loads: list[int]
    sales_digest: str
    settings: str
    """JSON."""
    code_version: str
    sales_version: int | None = None
    horizon: int | None = None
    sources: str = "{}"
    """JSON: a digest of each of the planner's inputs."""
    number: int = 0
    """Zero until it is recorded."""

    @property
    def origin(self) -> date:
        return self.calendar.last

    @property
    def inputs(self) -> tuple[object, ...]:
        """All that its rows depend on. Sales are told apart by their loads too, for the sake of their notes."""
        return (
            self.kind,
            self.sales_digest,
            self.settings,
            self.code_version,
            self.sources,
            self.kind == "sales" and self.loads,
        )


def required(store: Store, number: int) -> Version:
    for version in _select(store, "version = ?", number):
        return version
    raise ShelfcastError(f"There is no version {number}. `shelfcast versions` lists them.")


def current_sales(store: Store) -> Version | None:
    return next(iter(_select(store, f"kind = 'sales' AND is_current AND {_USABLE}")), None)


def current_forecasts(store: Store) -> dict[date, Version]:
    """By origin, in order."""
    found = _select(store, "version IN (SELECT version FROM origins)") if store.path.exists() else []
    return {version.origin: version for version in found}


def current_forecast(store: Store, origin: date) -> Version | None:
    """It may be hidden for now, as long as the current sales are on another calendar."""
    found = _select(store, "kind = 'forecast' AND is_current AND last_period = ?", origin)
    sales = current_sales(store)
    return next((version for version in found if sales and version.calendar.grain == sales.calendar.grain), None)


def recorded(store: Store, wanted: Version, notes: Iterable[str] = ()) -> Version:
    """The version with these inputs, finished or not; a new one if there is none."""
    for known in _select(store, f"sales_digest = ? AND {_USABLE}", wanted.sales_digest):
        if known.inputs == wanted.inputs:
            return known
    number = store.value("SELECT coalesce(max(version), 0) + 1 FROM stored.versions")
    calendar = wanted.calendar
    row = {name: getattr(wanted, name) for name in _FIELDS.split(", ")} | calendars.calendar_fields(calendar)
    row |= {"last_period": calendar.last, "version": number, "release": metadata.version("shelfcast"), "made_at": now()}
    with store.transaction():
        store.insert("versions", row)
        for note in notes:
            store.insert("notes", {"version": number, "note": note})
    return replace(wanted, number=number)


def row_counts(store: Store, version: Version) -> dict[str, int]:
    """The tables that a version has so far."""
    return dict(store.rows("SELECT table_name, rows FROM stored.materializations WHERE version = ?", version.number))


def key_of(store: Store, version: Version, table: str) -> str | None:
    sql = "SELECT key FROM stored.materializations WHERE version = ? AND table_name = ?"
    return store.value(sql, version.number, table)


def rows_version(store: Store, version: Version, table: str) -> int:
    """The version that wrote the rows which this one shows."""
    sql = "SELECT rows_version FROM stored.materializations WHERE version = ? AND table_name = ?"
    return store.value(sql, version.number, table) or version.number


def rows_sql(store: Store, version: Version, table: str) -> str:
    number = rows_version(store, version, table)
    return f"SELECT * EXCLUDE (version) FROM unpacked.{schema.quoted(table)} WHERE version = {number}"


def held_keys(store: Store, version: Version) -> dict[str, tuple[int, int]]:
    """The keys of the tables that a forecast's origin has, each with the version that wrote it and its rows."""
    rows = store.rows(
        f"""SELECT key, coalesce(rows_version, version), rows FROM stored.materializations WHERE version IN (
            SELECT version FROM stored.versions WHERE kind = 'forecast' AND sales_digest = ? AND {_USABLE}
        )""",
        version.sales_digest,
    )
    return {key: (number, count) for key, number, count in rows}


def share_tables(store: Store, version: Version, keys: Mapping[str, str], run_id: str | None) -> dict[str, int]:
    """Point a forecast at the rows of each table whose key an earlier version holds. Gives their numbers of rows."""
    own, held = row_counts(store, version), held_keys(store, version)
    if shared := {table: (key, *held[key]) for table, key in keys.items() if table not in own and key in held}:
        with store.transaction():
            _record_tables(store, version, shared, run_id)
    return {table: rows for table, (_, _, rows) in shared.items()}


def write_table(
    store: Store, version: Version, table: str, key: str, pieces: Iterable["pl.DataFrame"], run_id: str | None
) -> int:
    """Gives the number of rows as users see them."""
    rows = 0
    with store.transaction():
        for batch in pieces:
            store.append(table, batch, _constants(version, batch))
            lists = [column for column in batch if column.dtype.is_nested()]
            rows += int(lists[0].list.len().cast(int).sum()) if lists else batch.height
        _record_tables(store, version, {table: (key, None, rows)}, run_id)
    return rows


def _record_tables(
    store: Store, version: Version, tables: Mapping[str, tuple[str, int | None, int]], run_id: str | None
) -> None:
    """Each with its key, the version that wrote its rows if another did, and their number."""
    made = {"version": version.number, "run_id": run_id, "made_at": now()}
    names = ("table_name", "key", "rows_version", "rows")
    records = (made | dict(zip(names, (table, *facts), strict=True)) for table, facts in tables.items())
    store.insert("materializations", *records)
    if _is_current(store, version):  # it lacked the studies, or retention had dropped them
        store.rows("UPDATE stored.versions SET is_reported = false WHERE version = ?", version.number)
        schema.show_current(store.connection)


def flags_of(store: Store, version: Version) -> dict[str, Any]:
    """Those that a plan was last made with. Without them, adjusting it would fall back on the saved settings."""
    return json.loads(store.value("SELECT flags FROM stored.versions WHERE version = ?", version.number))


def make_current(store: Store, version: Version, flags: Mapping[str, Any]) -> None:
    """With its flags, in one transaction."""
    kept = {name: value for name, value in flags.items() if name not in _FLAGS_WITHOUT_EFFECT}
    with store.transaction():
        if version.kind == "forecast":
            store.rows("UPDATE stored.versions SET flags = ? WHERE version = ?", json.dumps(kept), version.number)
        if _is_current(store, version):
            return
        store.rows(
            """UPDATE stored.versions SET is_current = (version = $1), is_reported = false,
                published_at = CASE version WHEN $1 THEN coalesce(published_at, $2) ELSE published_at END
            WHERE kind = $3 AND (kind = 'sales' OR (grain = $4 AND last_period = $5))""",
            *(version.number, now(), version.kind, version.calendar.grain, version.origin),
        )
        schema.show_current(store.connection)


def is_reported(store: Store, version: Version) -> bool:
    return store.value("SELECT is_reported FROM stored.versions WHERE version = ?", version.number)


def mark_reported(store: Store, version: Version) -> None:
    with store.transaction():
        store.rows("UPDATE stored.versions SET is_reported = true WHERE version = ?", version.number)


def _is_current(store: Store, version: Version) -> bool:
    return store.value("SELECT is_current FROM stored.versions WHERE version = ?", version.number)


def _constants(version: Version, batch: "pl.DataFrame") -> dict[str, object]:
    calendar = version.calendar
    if version.kind == "sales":
        return {"version": version.number, "grain": calendars.stored_grain(calendar, 0, calendar.length)}
    constants: dict[str, object] = {"version": version.number, "origin": version.origin}
    if lists := [column for column in batch if column.dtype.is_nested()]:  # only steps need their periods worked out
        lengths = (column.list.len().fill_null(0).to_numpy().max(initial=0) for column in lists)
        steps = int(max(lengths)) if calendar.is_uneven else 0
        constants["_grain"] = calendars.stored_grain(calendar, calendar.length - 1, steps)
    return constants


def _select(store: Store, condition: str, *parameters: object) -> list[Version]:
    sql = f"SELECT {calendars.FIELDS}, {_FIELDS}, version FROM stored.versions WHERE {condition}"
    rows = store.rows(f"{sql} ORDER BY last_period, version", *parameters)
    return [Version(calendars.stored_calendar(*row[:5]), *row[5:]) for row in rows]
