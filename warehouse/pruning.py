"""Removing old versions' rows. Their records stay, and so do the loads and what the track record scores."""

from datetime import date

from shelfcast.warehouse import schema
from shelfcast.warehouse.clock import now
from shelfcast.warehouse.numbering import forget_unused_nodes
from shelfcast.warehouse.store import Store

PAPERS_TABLES = (
    *("seasonal_indices", "base_forecasts", "proportions", "top_down_forecasts"),
    *("combination_weights", "combined_forecasts", "accuracy", "item_differentials"),
)
"""Those with a row for each series and method, which are most of an origin's size."""


def prunable(store: Store, made_before: date | None, origins_before: date | None) -> list[int]:
    """Versions that were replaced or never finished, and all those of early origins but the latest origin's.

    Sales stay while a kept forecast was made from them.
    """
    sql = """
        WITH live AS (
            SELECT version, sales_version,
                (is_current OR made_at >= $1) AND (kind = 'sales' OR last_period >= $2)
                    OR version = coalesce((SELECT arg_max(version, origin) FROM origins), 0) AS kept
            FROM stored.versions WHERE pruned_at IS NULL
        )
        SELECT version FROM live
        WHERE NOT kept AND version NOT IN (SELECT sales_version FROM live WHERE kept AND sales_version IS NOT NULL)
        ORDER BY version
    """
    return store.column(sql, made_before or date.max, origins_before or date.min)


def prune(store: Store, numbers: list[int]) -> None:
    first_published = set(store.column("FROM history.first_published"))
    last_planned = set(store.column("FROM history.last_planned"))
    scored = {"forecast": first_published, "demand_plan": last_planned, "plan_changes": last_planned}
    with store.transaction():
        for table in schema.versioned_tables(store.connection):
            doomed = [number for number in numbers if number not in scored.get(table, ())]
            _remove(store, table, doomed)
        forget_unused_nodes(store)
        store.rows("UPDATE stored.versions SET pruned_at = ?, is_current = false WHERE version IN ?", now(), numbers)
        schema.show_current(store.connection)


def keep_latest_origins(store: Store, count: int) -> None:
    """Earlier origins lose the papers' tables, and the copies of the sales that only they were made from."""
    kept = f"""
        SELECT * FROM stored.versions WHERE kind = 'forecast' AND pruned_at IS NULL
        AND last_period >= (SELECT min(origin) FROM (FROM origins ORDER BY origin DESC LIMIT {count}))
    """
    old = store.rows(f"""
        SELECT table_name, list(version) FROM stored.materializations JOIN stored.versions USING (version)
        WHERE table_name IN {PAPERS_TABLES + schema.SALES_TABLES} AND EXISTS ({kept})
            AND version NOT IN (SELECT unnest([version, sales_version]) FROM ({kept}))
            AND version NOT IN (SELECT version FROM sales_calendar)
        GROUP BY 1
    """)
    if old:
        with store.transaction():
            for table, numbers in old:
                _remove(store, table, numbers)
            forget_unused_nodes(store)
            schema.show_current(store.connection)


def keep_latest_replaced(store: Store, count: int) -> None:
    sql = "SELECT version FROM versions WHERE kind = 'forecast' AND state = 'earlier' ORDER BY version DESC OFFSET ?"
    replaced = set(store.column(sql, count)) & set(prunable(store, None, None))
    if replaced:
        prune(store, sorted(replaced))


def _remove(store: Store, table: str, numbers: list[int]) -> None:
    """Rows stay while another version shows them."""
    among = f"version IN ({', '.join(map(str, numbers)) or 'NULL'})"
    store.rows(f"DELETE FROM stored.materializations WHERE table_name = ? AND {among}", table)
    shown = "SELECT coalesce(rows_version, version) FROM stored.materializations WHERE table_name = ?"
    store.rows(f"DELETE FROM stored.{schema.quoted(table)} WHERE version NOT IN ({shown})", table)
