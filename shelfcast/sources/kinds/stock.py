"""The stock file: what is on hand, on order and owed to customers, on one day."""

import re

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.matching import NO_ROW, described, narrowest
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted, some_names
from shelfcast.pipeline.plan.items import is_unlaunched
from shelfcast.pipeline.supply.orders.points import HELD, STOCK_SCHEMA, newest_day
from shelfcast.reading.language.vocabulary import MISSING, is_number, squashed
from shelfcast.reading.planner_table import PlannerTable
from shelfcast.sources.kinds.counts import keyed_counts, titles
from shelfcast.sources.kinds.kind import KEYED, FileKind, Known, known_by

COUNT = {column: dtype for column, dtype in STOCK_SCHEMA.items() if column not in SERIES_KEYS}
_ON_HAND = titles("""
    qty on hand, quantity on hand, on hand qty, on hand quantity, units on hand, stock on hand, inventory on hand,
    total on hand, on hand inventory, soh, qoh, oh qty, physical inventory, physical stock, unrestricted,
    unrestricted stock, unrestricted use, labst, closing stock, ending inventory, ending quantity, current stock,
    stock qty, stock quantity, stock level, qty in stock, quantity in stock, units in stock, inventory qty,
    inventory quantity, stock, inventory, bestand, lagerbestand, frei verwendbar, stock physique, quantité en stock,
    existencias, giacenza, voorraad, estoque, lagersaldo
""")
_AVAILABLE = titles("""
    available, qty available, quantity available, available qty, available quantity, available stock, free stock,
    available physical, free to use, variant inventory qty, afn fulfillable quantity, verfügbar, disponible
""")
_QUANTITY = titles("quantity, qty, in stock, units, balance, menge, quantité, cantidad")
_ON_ORDER = titles("""
    qty on order, quantity on order, on order qty, on order quantity, units on order, on po, qty on po, quantity on po,
    on purchase order, qty on purch order, open po, open po qty, open orders, incoming, incoming qty, inbound,
    inbound qty, ordered in total, bestellt, bestellbestand, en commande, in bestelling
""")
_IN_TRANSIT = titles("in transit, qty in transit, quantity in transit, in transit qty, stock in transit")
_BACKORDERS = titles("""
    backorder, backordered, backorder qty, backorder quantity, qty backordered, quantity backordered, qty on backorder,
    on backorder, backlog, rückstand, reliquat
""")
_COMMITTED = titles("""
    committed, qty committed, quantity committed, committed qty, allocated, allocated qty, qty allocated, reserved,
    reserved qty, reserved quantity, qty reserved, physical reserved, on sales order, qty on sales order,
    quantity on so, outgoing, reserviert
""")
_STOCK_DATES = titles("stock date, as of, as of date, as at, snapshot date, report date, inventory date, stichtag")
_DATES = ("date", *_STOCK_DATES, "datum", "fecha")
_TERMS = re.compile("leadtime|servicelevel|supplier|vendor|unitcost|costprice|^cost$|^moq$|^minimum$|^pack")
_SERIES_NAMED = 3


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    on_hand, available = _count_columns(table)
    values = _values(table, on_hand or available or table.require("on_hand", *_QUANTITY), bool(available), _DATES)
    rows = keyed_counts(table, values, "on_hand", known)
    if rows.is_empty():
        raise ShelfcastError("It gives no stock for any item. Export it again, with 0 where there is none.")
    rows = _latest(table, rows)
    if rows["item"].is_null().all():
        if rows.select(SERIES_KEYS).is_duplicated().any():
            raise table.lacks("item, with a name in each row")
        table.note("It names no items, so each row's stock is taken to be that of every single item that it covers.")
    rows = _summed(table, rows)
    _note_effects(table, rows, known)
    return rows


def held_in_item_file(table: PlannerTable, keys: pl.DataFrame) -> pl.DataFrame:
    """The columns of `COUNT` for each row. There, `Stock` or `Available` may as well be a yes or a no."""
    on_hand, available = _count_columns(table)
    column = on_hand or available
    cells = table.text(column).drop_nulls().unique()
    if column is None or cells.is_empty() or not all(is_number(cell) or cell.lower() in MISSING for cell in cells):
        table.taken.pop(column or "", None)
        if table.take("on_order", *_ON_ORDER):
            table.note("What it has on order is not used without on_hand. Add that, or give it as --open-orders.")
        return pl.DataFrame(schema=COUNT).clear(table.height)
    table.note("Its stock counts as a stock file, until a later one is given with --stock.")
    rows = keys.hstack(_values(table, column, bool(available), _STOCK_DATES))
    is_counted = pl.col("item").is_not_null() & pl.col("on_hand").is_not_null().any().over(SERIES_KEYS)
    return rows.select(pl.when(is_counted).then(pl.sum(*HELD).over(SERIES_KEYS)), pl.max("date").over(SERIES_KEYS))


def with_item_files(
    stock: pl.DataFrame | None, items: pl.DataFrame | None, afresh: pl.DataFrame | None
) -> pl.DataFrame | None:
    """The stamped rows of all counts. The item file that is read afresh has no time, and so gives way to any load."""
    counts = [
        rows.filter(pl.col("on_hand").is_not_null()).select(*STOCK_SCHEMA, pl.col("load").fill_null(0), "known_from")
        for rows in (stock, items, afresh)
        if rows is not None and rows["on_hand"].is_not_null().any()
    ]
    is_outdone = len(counts) > 1 and afresh is not None and afresh["on_hand"].is_not_null().any()
    return pl.concat(counts[:-1] if is_outdone else counts) if counts else None


def seen(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """At each location, a later count replaces the whole of any earlier one with which it has an item in common.

    So an item that drops out of the daily export keeps no old row, and files for separate lines stand side by side.
    """
    rows = known_by(rows, calendar).with_columns(pl.col("date").fill_null(pl.col("known_from")))
    rows = rows.with_columns(day=pl.max("date").over("load").fill_null(calendar.date_of(calendar.length)))
    rows = rows.with_columns(turn=pl.col("day").cast(pl.Int64) * 2**31 + pl.col("load"))
    is_replaced = pl.col("turn") < pl.max("turn").over("item", "location")
    # Stock that was held centrally and is now counted by location, or the reverse, is the same stock.
    is_moved = pl.col("location").is_null() != pl.col("location").is_null().get(pl.col("turn").arg_max()).over("item")
    is_moved &= pl.col("turn") < pl.max("turn").over("item")
    rows = rows.with_columns(is_old=is_replaced | is_moved)
    return rows.filter(~pl.col("is_old").any().over("load", "location")).select(list(STOCK_SCHEMA)).sort(SERIES_KEYS)


def _count_columns(table: PlannerTable) -> tuple[str | None, str | None]:
    on_hand = table.take("on_hand", *_ON_HAND)
    return on_hand, None if on_hand else table.take("on_hand", *_AVAILABLE)


def _values(table: PlannerTable, column: str, is_available: bool, dates: tuple[str, ...]) -> pl.DataFrame:
    """What is available is net of what customers are owed, and falls below zero when they wait."""
    counts = table.numbers(column)
    on_order = table.take("on_order", *_ON_ORDER) or table.take("on_order", *_IN_TRANSIT)
    # Where both are given, what is committed is the part that is on the shelf, and backorders are the rest.
    owed = [] if is_available else [table.take(*each) for each in (("backorders", *_BACKORDERS), _COMMITTED)]
    backorders = sum((table.numbers(each).fill_null(0).abs() for each in owed), start=table.numbers(None).fill_null(0))
    return pl.DataFrame(
        {
            "on_hand": counts.clip(0) if is_available else counts,
            "on_order": table.numbers(on_order).clip(0),
            "backorders": (-counts).clip(0) if is_available else backorders,
            "date": table.days_covered(table.take(*dates))[1],
        }
    )


def _latest(table: PlannerTable, rows: pl.DataFrame) -> pl.DataFrame:
    """A date that is given once, or only for some rows, holds for the others too."""
    rows = rows.with_columns(pl.col("date").fill_null(pl.max("date")))
    latest = rows.filter(pl.col("date").eq_missing(pl.max("date").over(SERIES_KEYS)))
    if earlier := rows.height - latest.height:
        table.note(f"Each item's latest count is used. Left out: {counted(earlier, 'earlier row')}.")
    return latest


def _summed(table: PlannerTable, rows: pl.DataFrame) -> pl.DataFrame:
    summed = rows.group_by(SERIES_KEYS, maintain_order=True).agg(pl.first("row", "date"), pl.sum(*HELD))
    if repeats := rows.height - summed.height:
        table.note(f"Added to another row of the same item, as a further lot or bin: {counted(repeats, 'row')}.")
    return summed


def _note_effects(table: PlannerTable, rows: pl.DataFrame, known: Known) -> None:
    if (negative := rows.filter(pl.col("on_hand") < 0)).height:
        table.note(f"Negative stock is taken as none: {_named(negative)}.")
    if terms := [column for column in table.unused() if _TERMS.search(squashed(column))]:
        table.note(f"To use {some_names(terms)}, give the file as --items too.")
    if known.series is None or known.panel is None:
        return
    if rows["date"].is_null().all():
        table.note(
            f"It has no date, so lead times run from {known.first_day_ahead}. If that is wrong, add a column date."
        )
    if known.series["location"].is_null().all():
        if (count := rows["location"].n_unique()) > 1:
            table.note(f"The sales have no locations, so the stock of its {count:,} locations is added up.")
        rows = rows.with_columns(location=pl.lit(None, pl.String))
    elif rows["location"].is_null().all():
        table.note("It has no locations, so each item's stock serves all of its locations, and gets one order.")
    lacking, day = known.series.filter(narrowest(rows, known.series) == NO_ROW), newest_day(rows, known.panel.calendar)
    if (lacking := lacking.filter(~is_unlaunched(known.panel, lacking, known.source("items"), day))).height:
        table.note(
            f"No stock row for {counted(lacking.height, 'series')}: {_named(lacking)}. Unknown stock is not zero, so "
            "they get no order, unless another stock file has them."
        )


def _named(rows: pl.DataFrame) -> str:
    shown = "; ".join(map(described, rows.head(_SERIES_NAMED).iter_rows(named=True)))
    return shown + (f" and {rows.height - _SERIES_NAMED:,} more" if rows.height > _SERIES_NAMED else "")


KIND = FileKind(pl.Schema(KEYED | dict(STOCK_SCHEMA)), read, seen, is_snapshot=True)
