"""The loads that changed the plan: adjustments, drivers that lay ahead, launches and stops."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import polars as pl

from shelfcast.pipeline.plan.items import LIFE
from shelfcast.sources.kinds import kind_named
from shelfcast.warehouse.planner_loads import stored_kinds
from shelfcast.warehouse.store import Store

_OF_THE_PLAN = {
    "adjustments": "true",
    "drivers": """own."row" IS NOT NULL AND coalesce(own."end", own.start) >= known_from""",
    "items": "launch IS NOT NULL OR stop IS NOT NULL OR replaces IS NOT NULL",
}


class PlanLoad(NamedTuple):
    number: int
    kind: str
    file: str
    loaded_at: datetime
    author: str | None
    rows: pl.DataFrame
    """Those that change the plan."""
    has_more: bool
    """Whether it also brought past drivers, or items' terms."""


def plan_loads(store: Store) -> Iterator[PlanLoad]:
    """The withdrawn ones too."""
    sql = "SELECT load, kind, file, loaded_at, author, rows FROM stored.planner_loads"
    records = {(load, kind): rest for load, kind, *rest in store.rows(sql)}
    for kind in sorted(stored_kinds(store).keys() & _OF_THE_PLAN):
        rows = store.connection.sql(
            f"""SELECT own.* FROM stored.raw_{kind} AS own JOIN stored.planner_loads AS record USING (load)
            WHERE record.kind = '{kind}' AND ({_OF_THE_PLAN[kind]}) ORDER BY load, own.rowid"""
        ).pl()
        rows = pl.concat([kind_named(kind).schema.to_frame(), rows], how="diagonal_relaxed")  # older loads lack columns
        for own in rows.partition_by("load"):
            file, loaded_at, author, count = records[own["load"][0], kind]
            has_more = own.height < count or (kind == "items" and _has_terms(own))
            yield PlanLoad(own["load"][0], kind, file, loaded_at, author, own, has_more)


def _has_terms(items: pl.DataFrame) -> bool:
    given = {field for fields in items["given"].drop_nulls().unique() for field in fields.split(",")}
    return bool(given - LIFE.keys() or items["on_hand"].count() or items["member_of"].count())
