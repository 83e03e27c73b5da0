"""Goods received: when each was ordered, and when it came. Files add up, and a repeated receipt counts once."""

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import amount, counted, some_names
from shelfcast.pipeline.supply.lead_times.evidence import DAYS_TAKEN, RECEIPT_SCHEMA, supplier_key, with_suppliers
from shelfcast.reading.language import receipt_fields as fields
from shelfcast.reading.language.planner_fields import SUPPLIER
from shelfcast.reading.language.titles import Field
from shelfcast.reading.planner.cells import some_rows
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.kind import KEYED, FileKind, Known, known_by, note_unmatched

_RECEIPT = ("supplier", *SERIES_KEYS, "ordered", "received")
_ODD_FACTOR, _ODD_DAYS = 5, 60  # a time that is over both, against its supplier's median, may be a slip


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    dates = {field.name: _date_column(table, field) for field in (fields.ORDERED, fields.PROMISED, fields.RECEIVED)}
    for name in ("ordered", "received"):
        if dates[name] is None:
            raise table.lacks(f"the date {name} (which --map receipts.{name}=COLUMN can name)")
    values = pl.DataFrame({name: table.dates(column) for name, column in dates.items()}).with_columns(
        supplier=table.words(table.take(SUPPLIER)), quantity=table.numbers(table.take(fields.QUANTITY))
    )
    rows = table.keys().hstack(values)
    if not {"supplier", "item"} & set(table.taken.values()):
        raise table.lacks("supplier, or for item")
    for is_out, what in (
        (pl.col("received").is_null(), "not yet received"),
        (pl.col("quantity") <= 0, "returns, or receipts of nothing"),
    ):
        if (out := rows.filter(is_out)).height:
            table.note(f"Left out as {what}: {some_rows(out['row'])}.")
            rows = rows.remove(is_out)
    for is_bad, reason in (
        (pl.col("ordered").is_null(), "it has no date on which it was ordered"),
        (DAYS_TAKEN < 0, "it was received before it was ordered"),
        (pl.col("promised") < pl.col("ordered"), "it was promised for a day before it was ordered"),
        (pl.col("supplier").is_null() & pl.col("item").is_null(), "it names neither a supplier nor an item"),
    ):
        table.account.reject(rows.filter(is_bad)["row"], reason)
    if (whole := rows.filter(DAYS_TAKEN >= 0)).height:
        _describe(table, whole, known)
    return rows


def seen(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """Of a receipt that several loads have, the last speaks."""
    rows = known_by(rows, calendar).filter(pl.col("received") <= calendar.date_of(calendar.length))
    rows = rows.filter(pl.col("load") == pl.max("load").over(supplier_key(), *_RECEIPT[2:]))
    quantity = pl.when(pl.col("quantity").is_not_null().any()).then(pl.sum("quantity"))
    merged = rows.group_by(_RECEIPT).agg(pl.max("promised"), quantity)
    return merged.select(list(RECEIPT_SCHEMA)).sort(_RECEIPT)


def _date_column(table: PlannerTable, field: Field) -> str | None:
    """`Ordered` and `Received` may as well hold quantities, beside the dates."""
    suited = [] if field.name in table.mapped else list(table.suited(field))
    dated = [column for column in suited if table.table.holds_dates(column, named=False)]
    return table.use(dated[0], field.name) if dated and dated[0] != suited[0] else table.take(field)


def _describe(table: PlannerTable, rows: pl.DataFrame, known: Known) -> None:
    usual = DAYS_TAKEN.median()
    table.account.how_read.append(
        f"{counted(rows.height, 'receipt')} from {rows['received'].min()!s} to {rows['received'].max()!s}. "
        f"The median lead time is {amount(rows.select(usual).item())} days."
    )
    limit = pl.max_horizontal(_ODD_FACTOR * usual, usual + _ODD_DAYS).over("supplier")
    if (odd := rows.filter(limit < DAYS_TAKEN)).height:
        table.warn(
            f"Far slower than the supplier's other receipts, at up to {odd.select(DAYS_TAKEN.max()).item():,} days: "
            f"{some_rows(odd['row'])}. They count, and add safety stock. If a date is wrong, withdraw this load, and "
            "load the mended file."
        )
    if known.first_day_ahead and (later := rows.filter(pl.col("received") > known.first_day_ahead)).height:
        table.note(f"Received after the sales end, and counted once those reach them: {some_rows(later['row'])}.")
    anywhere = dict.fromkeys(("line", "location"), pl.lit(None, pl.String))
    note_unmatched(table, rows.drop_nulls("item").with_columns(**anywhere), known)
    if known.series is not None:
        _warn_of_other_suppliers(table, rows, with_suppliers(known.series, known.source("items"), rows))


def _warn_of_other_suppliers(table: PlannerTable, rows: pl.DataFrame, supplied: pl.DataFrame) -> None:
    """An item that has no supplier takes that of its receipts. One that has another learns nothing from them."""
    others = rows.filter(~supplier_key().is_in(supplied["supplied_by"].drop_nulls().implode()))["supplier"]
    if len(others):
        table.warn(
            f"No item is bought from {some_names(others.unique(maintain_order=True))}, so those receipts teach "
            "nothing. Spell each supplier as the item file does."
        )


KIND = FileKind(pl.Schema(KEYED | dict(RECEIPT_SCHEMA)), read, seen)
