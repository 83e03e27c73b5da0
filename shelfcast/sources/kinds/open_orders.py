"""The list of open orders: what suppliers are yet to deliver, and when. Each file is the whole list."""

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted
from shelfcast.pipeline.supply.orders.points import OPEN_ORDER_SCHEMA
from shelfcast.reading.planner_table import PlannerTable
from shelfcast.sources.kinds.counts import keyed_counts, titles
from shelfcast.sources.kinds.kind import KEYED, FileKind, Known, known_by

_OUTSTANDING = titles("""
    open qty, open quantity, qty open, outstanding, outstanding qty, outstanding quantity, qty outstanding,
    quantity outstanding, remaining, remaining qty, remaining quantity, qty remaining, quantity remaining, qty due,
    quantity due, balance qty, qty to receive, still to be delivered, deliver remainder, offene menge, restmenge
""")
_ORDERED = titles("""
    qty, order qty, order quantity, ordered, ordered qty, ordered quantity, qty ordered, quantity ordered, po qty,
    po quantity, scheduled quantity, on order, incoming, units, menge, bestellmenge, quantité, cantidad, aantal
""")
_RECEIVED = titles("""
    qty received, quantity received, received qty, received quantity, delivered, qty delivered, quantity delivered,
    delivered qty, delivered quantity, gelieferte menge
""")
_DUE = titles("""
    confirmed delivery date, confirmed date, promised date, promise date, promised receipt date, due date, date due,
    eta, expected, expected date, expected on, expected arrival, expected arrival date, expected delivery,
    expected delivery date, expected receipt date, estimated arrival, delivery date, delivery, arrives, arrival,
    arrival date, receipt date, receive by, scheduled date, required date, need by date, liefertermin, lieferdatum,
    eindt, date de livraison, fecha de entrega, leverdatum, date
""")
_REFERENCE = titles("""
    po, po number, po no, purchase order, purchase order number, order, order number, order no, order id,
    order reference, document number, document no, purchasing document, ebeln, bestellnummer
""")
_CLOSED = "(?i)^(cancell?ed|closed|void(ed)?|deleted|rejected|(fully )?received|completed?|done|storniert|erledigt)$"


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    values = pl.DataFrame(
        {
            "quantity": _outstanding(table),
            "due": table.days_covered(table.take("due", *_DUE))[1],
            "reference": table.text(table.take("reference", *_REFERENCE)),
            "status": table.text(table.take("status", "po status", "order status", "line status", "state")),
        }
    )
    rows = keyed_counts(table, values, "quantity", known)
    table.reject(table.table.rows.is_in(rows.filter(pl.col("item").is_null())["row"].implode()), "it names no item")
    is_open = (pl.col("quantity") > 0) & ~pl.col("status").str.contains(_CLOSED).fill_null(False)
    if closed := rows.filter(~is_open).height:
        table.note(f"Left out as received or cancelled, or with nothing to come: {counted(closed, 'row')}.")
    rows = rows.filter(is_open)
    if undated := rows["due"].null_count():
        table.note(f"With no due date, and taken to arrive in time: {counted(undated, 'row')}.")
    # An empty list is news too: it ends the orders of the list before.
    return rows if rows.height else rows.clear(1).with_columns(quantity=0.0)


def seen(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    rows = known_by(rows, calendar).filter(pl.col("load") == pl.max("load"), pl.col("quantity") > 0)
    return rows.select(list(OPEN_ORDER_SCHEMA)).sort(*SERIES_KEYS, "due", "quantity", "reference")


def _outstanding(table: PlannerTable) -> pl.Series:
    if column := table.take("outstanding", *_OUTSTANDING):
        return table.numbers(column)
    ordered = table.numbers(table.require("quantity", *_ORDERED))
    return ordered - table.numbers(table.take("received", *_RECEIVED)).fill_null(0)


KIND = FileKind(pl.Schema(KEYED | dict(OPEN_ORDER_SCHEMA)), read, seen, is_snapshot=True)
