"""The list of open orders: what suppliers are yet to deliver, and when. Each file is the whole list."""

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted, units
from shelfcast.pipeline.supply.orders.on_order import OPEN_ORDER_SCHEMA
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.statuses import order_state
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.counts import keyed_counts, warn_if_implausible
from shelfcast.sources.kinds.kind import KEYED, FileKind, Known, known_by
from shelfcast.sources.kinds.order_lists import Side, as_whole_list, order_rows

_BUYER = Side(
    outstanding=fields.OUTSTANDING,
    ordered=fields.ORDERED,
    done=fields.RECEIVED,
    due=fields.DUE,
    reference=fields.REFERENCE,
    status=fields.STATUS,
    party=fields.SUPPLIER,
    state_of=order_state,
)


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    rows, _ = order_rows(table, _BUYER, lambda values: keyed_counts(table, values, "quantity", known))
    if undated := rows["due"].null_count():
        table.note(f"With no due date, and taken to arrive in time: {counted(undated, 'row')}.")
    warn_if_implausible(table, rows, "quantity", known)
    table.account.how_read.append(
        f"On order: {units(rows['quantity'].sum())} of {counted(rows['item'].n_unique(), 'item')}."
    )
    return as_whole_list(rows)


def seen(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    rows = known_by(rows, calendar).filter(pl.col("load") == pl.max("load"), pl.col("quantity") > 0)
    return rows.select(list(OPEN_ORDER_SCHEMA)).sort(*SERIES_KEYS, "due", "quantity", "reference")


KIND = FileKind(pl.Schema(KEYED | dict(OPEN_ORDER_SCHEMA)), read, seen, is_snapshot=True)
