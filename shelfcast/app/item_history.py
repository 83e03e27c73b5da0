"""Who changed what for one item: its plan, its orders and its terms."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import polars as pl

from shelfcast.actions.deciding import Row, waiting_rows
from shelfcast.actions.saved_changes import saved_changes
from shelfcast.app.results import Results
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import amount
from shelfcast.warehouse.planner_loads import stored_kinds

_ORDER_EVENTS = """
    SELECT own.* REPLACE (coalesce(decided_by, author) AS decided_by, coalesce(decided_at, loaded_at) AS decided_at)
    FROM raw_purchase_orders AS own JOIN planner_loads USING (load) WHERE item = $item AND withdrawn_at IS NULL
"""
_TERMS = """
    SELECT own.*, planner_loads.file AS loaded_file, author, loaded_at
    FROM raw_items AS own JOIN planner_loads USING (load)
    WHERE item = $item AND withdrawn_at IS NULL ORDER BY load, "row"
"""
_DECISIONS = {
    "set": "Set the quantity to order to {quantity}",
    "reset": "Went back to the proposed quantity",
    "approve": "Approved {quantity} on {reference}",
    "receive": "Received {quantity} on {reference}",
    "cancel": "Cancelled {quantity} on {reference}",
}
TERM_TITLES = {
    "supplier": "supplier",
    "source": "supplied from",
    "lead_time": "lead time",
    "review_period": "time between orders",
    "service_level": "service level",
    "pack": "pack",
    "minimum": "least order",
    "maximum": "most stock",
    "unit_cost": "unit cost",
    "price": "price",
    "shelf_life": "shelf life",
    "discontinued": "discontinued",
}


class Event(NamedTuple):
    made_at: datetime
    author: str | None
    what: str
    remark: str | None = None
    state: str | None = None


def item_history(results: Results, line: str | None, item: str, location: str | None) -> list[Event]:
    """Newest first. A row for all of the item's locations counts for each."""

    def concerns(row: Row) -> bool:
        keys = (("line", line), ("location", location))
        return row.get("item") == item and all(None in (name, row.get(key)) or row[key] == name for key, name in keys)

    kinds = stored_kinds(store := results.store())
    decisions = results.source.rows(_ORDER_EVENTS, item=item).to_dicts() if kinds.get("purchase_orders") else []
    decisions += waiting_rows(results.home, store, "purchase_orders")
    terms = results.source.rows(_TERMS, item=item).to_dicts() if kinds.get("items") else []
    events = [
        *_plan_changes(results, {"line": line, "item": item, "location": location}),
        *(_decision(row) for row in decisions if concerns(row) and row["action"] in _DECISIONS),
        *_changed_terms([row for row in terms if concerns(row)]),
    ]
    return sorted(events, key=lambda event: event.made_at, reverse=True)


def _plan_changes(results: Results, scope: Row) -> list[Event]:
    try:
        changes = saved_changes(results.home, scope)
    except ShelfcastError:  # a warehouse, or an item that only the stock file has, has no plan
        return []
    events = []
    is_own = pl.all_horizontal((pl.col(key) == pl.lit(name, pl.String)).fill_null(True) for key, name in scope.items())
    for change in changes:
        own = replace(change, parts={kind: rows.filter(is_own) for kind, rows in change.parts.items()})
        what = (own if own.count else change).what  # a launch that replaces the item has another's name
        events.append(Event(change.made_at, change.author, what, change.reason or change.source, change.state))
    return events


def _decision(row: Row) -> Event:
    made_at = datetime.fromisoformat(at) if isinstance(at := row["decided_at"], str) else at
    what = _DECISIONS[row["action"]].format(quantity=amount(row.get("quantity") or 0), reference=row.get("reference"))
    return Event(made_at, row["decided_by"], what + (f" for {row['location']}" if row.get("location") else ""))


def _changed_terms(rows: list[Row]) -> Iterator[Event]:
    """A file that repeats the terms as they were is no change."""
    held: dict[tuple[str | None, str], object] = {}
    for row in rows:
        given = [name for name in TERM_TITLES if name in (row["given"] or "").split(",")]
        changed = [name for name in given if held.get((row["location"], name)) != row[name]]
        held |= {(row["location"], name): row[name] for name in given}
        if changed:
            terms = ", ".join(f"{TERM_TITLES[name]} {_spelt(row[name])}" for name in changed)
            place = f" at {row['location']}" if row["location"] else ""
            yield Event(row["loaded_at"], row["author"], f"Set the terms{place}: {terms}", row["loaded_file"])


def _spelt(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return amount(value) if isinstance(value, float) else "none" if value is None else str(value)
