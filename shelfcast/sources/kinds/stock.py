"""The stock file: what is on hand, on order and owed to customers, on one day."""

import polars as pl

from shelfcast.pipeline.compute.arrays import Bools
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.matching import NO_ROW, described, narrowest
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import amount, counted, some_names
from shelfcast.pipeline.plan.items import is_unlaunched
from shelfcast.pipeline.supply.network.placing import served_from
from shelfcast.pipeline.supply.network.routes import routes_of
from shelfcast.pipeline.supply.orders.points import HELD, STOCK_SCHEMA, newest_day
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.titles import fit
from shelfcast.reading.planner.location_columns import with_locations_in_rows
from shelfcast.reading.planner.measures import Measures
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.counts import PART, is_pooled, keyed_counts, warn_if_implausible
from shelfcast.sources.kinds.kind import KEYED, FileKind, Known, known_by, with_final_codes
from shelfcast.sources.kinds.stock_columns import count_column, held, without_unusable_rows
from shelfcast.sources.kinds.stock_lots import latest, summed, without_repeated_totals

COUNT = {column: dtype for column, dtype in STOCK_SCHEMA.items() if column not in SERIES_KEYS}
_SERIES_NAMED = 3


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    with_locations_in_rows(table)
    measures = Measures(table)
    values = held(table, measures, str(count_column(table, measures, is_stock_file=True)))
    day = table.take("date") if "date" in table.mapped else table.take(fields.STOCK_DATE) or table.take(fields.ANY_DATE)
    lots = [table.text(column) for column in table.take_all(fields.LOT)]
    values = values.with_columns(
        pl.concat_str(table.text(None), *lots, separator=" ", ignore_nulls=True).replace("", None).alias(PART),
        date=table.days_covered(table.use(day, "date"))[1] if day else pl.lit(known.counted_on, pl.Date),
        status=table.text(table.take(fields.CONDITION)),
        position=pl.int_range(pl.len()),
    )
    rows = keyed_counts(table, values, "on_hand", known)
    table.raise_for_bad_rows()
    if rows.is_empty():
        raise ShelfcastError("It gives no stock for any item. Export it again, with 0 where there is none.")
    rows = latest(table, rows)
    if rows["item"].is_null().all():
        if rows.select(SERIES_KEYS).is_duplicated().any():
            raise table.lacks("item, with a name in each row")
        table.note("It names no items, so each row's stock is taken to be that of every single item that it covers.")
    rows = summed(table, without_unusable_rows(table, without_repeated_totals(table, rows)))
    _note_effects(table, rows, known)
    return rows


def held_in_item_file(table: PlannerTable, keys: pl.DataFrame) -> pl.DataFrame:
    """The columns of `COUNT` for each row. There, `Stock` or `Available` may as well be a yes or a no."""
    taken, measures = dict(table.taken), Measures(table)
    column = count_column(table, measures, is_stock_file=False)
    if column is None or not PlannerTable(table.table, table.account.options).is_all_figures(column):
        table.taken = taken
        if table.take(fields.ON_ORDER, amid=False):
            table.note("What it has on order is not used without on_hand. Add that, or give it as --open-orders.")
        return pl.DataFrame(schema=COUNT).clear(table.height)
    table.note("Its stock counts as a stock file, until a later one is given with --stock.")
    rows = keys.hstack(held(table, measures, column)).with_columns(
        date=table.days_covered(table.take(fields.STOCK_DATE))[1]
    )
    is_counted = pl.col("item").is_not_null() & pl.col("on_hand").is_not_null().any().over(SERIES_KEYS)
    _tell_total(table, rows.filter(is_counted))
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


def _tell_total(table: PlannerTable, rows: pl.DataFrame) -> None:
    on_hand, on_order, owed = (amount(float(rows[each].sum())) for each in HELD)
    table.account.how_read.append(
        f"Units: {on_hand} on hand, {on_order} on order and {owed} owed to customers, of "
        f"{counted(rows['item'].n_unique(), 'item')}."
    )


def _note_effects(table: PlannerTable, rows: pl.DataFrame, known: Known) -> None:
    _tell_total(table, rows)
    warn_if_implausible(table, rows, "on_hand", known)
    if (negative := rows.filter(pl.col("on_hand") < 0)).height:
        table.note(f"Negative stock is taken as none: {_named(negative)}.")
    of_items = (fields.LEAD_TIME, fields.SERVICE_LEVEL, fields.DISCONTINUED, *fields.ITEM_FIELDS)
    if terms := [
        each for each in table.unused() if any(fit(field, each) for field in of_items if field.name != "price")
    ]:
        table.note(f"To use {some_names(terms)}, give the file as --items too.")
    if known.series is None or known.panel is None:
        return
    if rows["date"].is_null().all():
        table.note(
            f"It has no date, so lead times run from {known.first_day_ahead}. If that is wrong, add a column date."
        )
    rows = with_final_codes(rows, known)
    if known.series["location"].is_null().all():
        rows = rows.with_columns(location=pl.lit(None, pl.String))
    elif rows["location"].is_null().all():
        table.note("It has no locations, so each item's stock serves all of its locations, and gets one order.")
    elif is_pooled(known, rows["location"]):
        table.warn(
            f"The sales have no location {some_names(rows['location'].drop_nulls().unique(maintain_order=True))}, so "
            "each item's stock "
            "there serves all of its locations, and gets one order. If those are shops, spell them as the sales do. "
            "If one is a warehouse that ships to them, name it with --locations."
        )
        rows = rows.with_columns(location=pl.lit(None, pl.String))
    lacking, day = known.series.filter(narrowest(rows, known.series) == NO_ROW), newest_day(rows, known.panel.calendar)
    if (kits := known.source("kits")) is not None:
        is_kit = pl.col("item").is_in(kits["kit"].implode())
        lacking = lacking.remove(is_kit)
        if (coming := rows.filter(is_kit, pl.col("on_order") > 0)).height:
            table.note(f"A kit is made from its parts, so what it has on order does not count: {_named(coming)}.")
    if known.source("customer_orders") is not None and "on_hand" not in table.taken.values():
        table.warn(
            "What is available is net of what is committed, so customers' orders that are committed count twice. "
            "Export the stock on hand too."
        )
    lacking = lacking.filter(~is_unlaunched(known.panel, lacking, known.items, day, known.locations))
    if (is_served := _has_stock_above(lacking, rows, known)).any():
        table.note(
            f"No stock row for {counted(int(is_served.sum()), 'series')}: {_named(lacking.filter(is_served))}. "
            "Their source's stock serves them, with no transfers, unless another stock file has them."
        )
    if (lacking := lacking.filter(~is_served)).height:
        table.note(
            f"No stock row for {counted(lacking.height, 'series')}: {_named(lacking)}. Unknown stock is not zero, so "
            "they get no order, unless another stock file has them."
        )


def _has_stock_above(series: pl.DataFrame, stock: pl.DataFrame, known: Known) -> Bools:
    """At any of the locations through which each is supplied."""
    routes = routes_of(series, known.locations, known.items)
    return served_from(routes.source, narrowest(stock, routes.keys))[: series.height] != NO_ROW


def _named(rows: pl.DataFrame) -> str:
    shown = "; ".join(map(described, rows.head(_SERIES_NAMED).iter_rows(named=True)))
    return shown + (f" and {rows.height - _SERIES_NAMED:,} more" if rows.height > _SERIES_NAMED else "")


KIND = FileKind(pl.Schema(KEYED | dict(STOCK_SCHEMA)), read, seen, is_snapshot=True)
