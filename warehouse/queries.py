"""Users' own queries, and the query behind an export."""

import difflib
import re
from datetime import date
from typing import Any

from duckdb import DuckDBPyConnection, StatementType

from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.warehouse import schema, versions
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.studies import latest_study


def confined(store: Store, query: str) -> DuckDBPyConnection:
    """The connection, unable from now on to reach any other file. The warehouse itself is open read-only."""
    connection = store.connection
    kinds = [statement.type for statement in connection.extract_statements(query)]
    # DuckDB runs a PIVOT as several statements.
    is_pivot = kinds == [StatementType.MULTI] and re.match(r"(?i)[\s(]*(PIVOT|SELECT|FROM|WITH)\b", query)
    if kinds != [StatementType.SELECT] and not is_pivot:
        raise ShelfcastError(
            "`shelfcast sql` is read-only: it runs one query, such as SELECT, DESCRIBE or SHOW TABLES. "
            "To write a file, use `shelfcast export`."
        )
    connection.execute("SET enable_external_access = false; SET lock_configuration = true")
    return connection


def table_names(store: Store) -> list[str]:
    return store.column("SELECT view_name FROM duckdb_views() WHERE schema_name = 'main' AND NOT internal ORDER BY 1")


def published_origin(store: Store, day: date | None = None) -> date:
    """The origin whose period holds a day, among those with a forecast; the latest for None."""
    forecasts = versions.current_forecasts(store)
    if not forecasts:
        raise ShelfcastError("There is no forecast yet. Make one with `shelfcast run`.")
    latest = forecasts[max(forecasts)]
    origin = latest.origin if day is None else latest.calendar.date_of(latest.calendar.index_of(day))
    if origin not in forecasts:
        raise ShelfcastError(
            f"There is no forecast from {origin}. `shelfcast status` lists the origins; "
            f"make this one with `shelfcast run --as-of {origin}`."
        )
    return origin


def as_published(store: Store, as_of: date | None) -> tuple[date | None, dict[str, Any]]:
    """The origin and the flags of the plan that a planner has seen. Sales that came since then make a new origin."""
    forecasts, sales = versions.current_forecasts(store), versions.current_sales(store)
    if not forecasts or not sales:
        return as_of, {}
    seen = forecasts[published_origin(store, as_of)]
    if as_of is None and seen.origin != sales.origin and seen.sales_version != sales.number:
        return None, {}
    return seen.origin, versions.flags_of(store, seen)


def export_sql(store: Store, table: str, as_of: date | None, version: int | None, every_origin: bool) -> str:
    """A result table gives one origin unless all are asked for. The other tables are given whole."""
    require_table(store, table)
    if version is not None:
        return _version_sql(store, table, version)
    source = f"FROM {schema.quoted(table)}"
    has_origin = "origin" in store.connection.sql(source).columns
    is_result = has_origin and table in schema.versioned_tables(store.connection)
    if as_of and table in schema.SALES_TABLES:
        return f"{source} WHERE period <= DATE '{as_of}'"
    if as_of and not has_origin:
        raise ShelfcastError(f"{table} has no origins, so --as-of does not apply to it. Leave that out.")
    # Where no origin has the table, the latest says why.
    if as_of or (is_result and not (every_origin and store.rows(f"{source} LIMIT 1"))):
        origin = published_origin(store, as_of)
        if is_result:
            return _version_sql(store, table, versions.current_forecasts(store)[origin].number)
        return f"{source} WHERE origin = DATE '{origin}'"
    return source


def _version_sql(store: Store, table: str, number: int) -> str:
    version = versions.required(store, number)
    if table in ("raw_sales", "rejected_rows", "loads"):
        source = "loads" if table == "loads" else f"stored.{table}"
        shown = 'SELECT * EXCLUDE ("time") ' if table == "raw_sales" else ""
        return f"{shown}FROM {source} WHERE load IN ({', '.join(map(str, version.loads))})"
    if table not in schema.versioned_tables(store.connection):
        raise ShelfcastError(f"{table} has no versions. Leave out --version.")
    if table in schema.SALES_TABLES and version.sales_version:
        return f"{_version_sql(store, table, version.sales_version)} AND period <= DATE '{version.origin}'"
    if table not in versions.row_counts(store, version):
        raise ShelfcastError(_why_missing(store, version, table))
    return versions.rows_sql(store, version, table)


def _why_missing(store: Store, version: versions.Version, table: str) -> str:
    from shelfcast.pipeline.studies import STUDIES

    if table not in STUDIES or version != versions.current_forecasts(store).get(version.origin):
        return f"Version {version.number} holds no {table}. `shelfcast versions {version.number}` lists its tables."
    study = latest_study(store.connection, table, version.origin)
    latest = f" The latest is from {study.origin}: export it with --version {study.version}." if study.origin else ""
    return (
        f"The forecast from {version.origin} has no {table}, which is one of the studies. A run without --plan-only "
        f"makes them: `shelfcast run --with-studies --as-of {version.origin}`.{latest}"
    )


def require_table(store: Store, table: str) -> None:
    names = table_names(store)
    if table not in names:
        close = "".join(f" Did you mean {name}?" for name in difflib.get_close_matches(table.lower(), names, n=1))
        raise ShelfcastError(f"There is no table {table!r}.{close} The tables are: plan, {', '.join(names)}.")
