"""Decisions on orders: from the journal, or from a file such as the workbook of `export orders` with cells changed."""

from dataclasses import asdict

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.matching import described, unmatched
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import amount, counted, some, units
from shelfcast.pipeline.supply.orders.ledger import Ledger
from shelfcast.pipeline.supply.orders.points import is_central, newest_day
from shelfcast.pipeline.supply.orders.purchases import CHOICE, PURCHASE_SCHEMA
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.statuses import as_flag
from shelfcast.reading.language.titles import Field
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.kind import KEYED, FileKind, Known, known_by, with_final_codes

SCHEMA = pl.Schema(
    KEYED
    | dict.fromkeys(("action", "reference", "supplier", "listed_as", "decided_by", "decision"), pl.String())
    | {"position": pl.Int32(), "decided_at": pl.Datetime("us")}
    | dict.fromkeys(("quantity", "proposed", "pack", "unit_cost"), pl.Float64())
    | dict.fromkeys(("order_date", "due", "until", "received_on"), pl.Date())
)
"""A row is an event of the `Ledger`."""
_APPROVE = Field("approve", ("approved", "ok"))
_AS_EXPORTED = Field("as exported", holds="numbers")
_OPEN, _CLOSED = ["approved", "confirmed"], ["received", "cancelled"]


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    """A row with a yes under `approve`, or the status `approved`, is an order. Any other sets its stock's quantity."""
    quantity, exported = table.numbers(table.require("quantity"), least=0), table.numbers(table.take(_AS_EXPORTED))
    is_approved, is_closed = _verdicts(table)
    rows = pl.DataFrame(
        {
            "quantity": quantity,
            "proposed": table.numbers(table.take("proposed")).fill_null(exported),
            "reference": table.words(table.take("reference")),
            "supplier": table.words(table.take(fields.SUPPLIER)).replace("No supplier", None),
            "pack": table.numbers(table.take(fields.PACK)),
            "unit_cost": table.numbers(table.take("unit_cost")),
            "order_date": table.dates(table.take("order_date")),
            "due": table.dates(table.take(fields.DUE, amid=False)),
            "until": table.dates(table.take("next order date")),
            "action": pl.select(
                pl.when(is_approved & (quantity > 0)).then(pl.lit("approve")).otherwise(pl.lit("set"))
            ).to_series(),
        }
    )
    rows = _with_lines(table.keys().hstack(rows), known)
    if exported.count():
        table.leave(table.unused())
    table.reject(rows["item"].is_null() & quantity.is_not_null(), "it names no item")
    table.reject(is_approved & quantity.is_null(), "it is approved, and has no quantity")
    if known.series is not None:
        table.reject(
            pl.Series(unmatched(with_final_codes(rows, known), known.series)), "the plan has no such item or location"
        )
    is_news = (is_approved | quantity.ne_missing(exported)) & quantity.is_not_null() & ~is_closed
    if emptied := int((quantity.is_null() & exported.is_not_null()).sum()):
        table.warn(f"An empty quantity changes nothing, in {counted(emptied, 'row')}. For no order, type 0.")
    rows = rows.filter(is_news).with_columns(pl.col("order_date").fill_null(_today(known)))
    rows = _without_placed(table, rows, known)
    _warn_of_replaced(table, rows, known)
    approved, own = rows.filter(action="approve"), rows.filter(action="set")
    _warn_of_unknown_stocks(table, own, known)
    table.account.how_read.append(
        f"Approved: {counted(approved.height, 'line')}, {units(approved['quantity'].sum())}. "
        f"Set, and not yet approved: {counted(own.height, 'line')}."
    )
    return pl.concat([SCHEMA.to_frame(), rows], how="diagonal_relaxed")


def admit(rows: pl.DataFrame, known: Known) -> pl.DataFrame | None:
    """A file's orders get references of their load, where they have none."""
    if rows["decision"].count():
        return rows
    is_order = pl.col("action") == "approve"
    own = pl.format("PO-L{}-{}", "load", pl.when(is_order).then(pl.col("supplier").fill_null("")).rank("dense"))
    rows = rows.with_columns(reference=pl.when(is_order).then(pl.coalesce("reference", own)))
    return rows.with_columns(position=pl.int_range(1, pl.len() + 1).over("reference")) if rows.height else None


def seen(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    events = known_by(rows, calendar).with_columns(
        decided_by=pl.coalesce("decided_by", "author"), decided_at=pl.coalesce("decided_at", "loaded_at")
    )
    ledger = Ledger.of(events.select(SCHEMA.names()).iter_rows(named=True))
    lines = [vars(line) | {"status": line.status} for line in ledger.lines.values()]
    choices = [
        dict(zip(SERIES_KEYS, stock, strict=True)) | asdict(choice) | {"status": CHOICE}
        for stock, choice in ledger.choices.items()
    ]
    return pl.DataFrame([*lines, *choices], schema=PURCHASE_SCHEMA)


def _without_placed(table: PlannerTable, rows: pl.DataFrame, known: Known) -> pl.DataFrame:
    """A row is known by its reference; without one, by its stock and order date."""
    if (earlier := known.source("purchase_orders")) is None:
        return rows
    placed, same = earlier.filter(pl.col("status") != CHOICE), ["item", "location", "order_date"]
    standing = placed.filter(pl.col("status") != "cancelled").select(same).unique().with_columns(is_placed=True)
    marked = with_final_codes(rows, known).join(standing, same, "left", nulls_equal=True, maintain_order="left")
    is_known = pl.coalesce(pl.col("reference").is_in(placed["reference"].implode()), "is_placed", False)
    if (is_left := marked.select(is_known).to_series()).any():
        table.warn(f"Already approved, and left out: {some(map(described, rows.filter(is_left).to_dicts()), 3)}.")
    return rows.filter(~is_left)


def _warn_of_replaced(table: PlannerTable, rows: pl.DataFrame, known: Known) -> None:
    """A colleague may have set a quantity since the workbook was written."""
    if (earlier := known.source("purchase_orders")) is not None:
        own = earlier.filter(pl.col("status") == CHOICE, pl.col("reference").is_null())
        both = own.join(with_final_codes(rows, known), SERIES_KEYS, nulls_equal=True, suffix="_new")
        if replaced := both.filter(pl.col("quantity") != pl.col("quantity_new")).to_dicts():
            told = (
                f"the {amount(row['quantity'])} that {row['decided_by'] or 'a buyer'} set for {described(row)}"
                for row in replaced
            )
            table.warn(f"It replaces {some(told, 3)}.")


def _with_lines(rows: pl.DataFrame, known: Known) -> pl.DataFrame:
    """A stock is named by all its keys, and a file need not have the line."""
    if known.series is None:
        return rows
    lines = known.series.select("item", "line").unique().filter(pl.col("item").is_unique())
    own = with_final_codes(rows, known)["item"].replace_strict(
        lines["item"], lines["line"], default=None, return_dtype=pl.String
    )
    return rows.with_columns(pl.col("line").fill_null(own))


def _warn_of_unknown_stocks(table: PlannerTable, rows: pl.DataFrame, known: Known) -> None:
    if (stock := known.source("stock")) is None or known.series is None or stock["item"].has_nulls():
        return
    held = stock.with_columns(pl.when(not is_central(stock["location"], known.series["location"])).then("location"))
    if (lost := with_final_codes(rows, known).join(held, on=["item", "location"], how="anti", nulls_equal=True)).height:
        table.warn(
            f"The stock file has no row for {some(map(described, lost.to_dicts()), 3)}, so that quantity waits for one."
        )


def _verdicts(table: PlannerTable) -> tuple[pl.Series, pl.Series]:
    """Whether each row is approved, and whether it is an order that has ended."""
    column, status = table.take(_APPROVE), table.take("status")
    marks, states = table.text(column), table.text(status).str.to_lowercase()
    flags = marks.replace_strict(
        {each: as_flag(each) for each in marks.drop_nulls().unique()}, default=None, return_dtype=pl.Boolean
    )
    table.reject(marks.is_not_null() & flags.is_null(), "{} is neither yes nor no", column)
    table.reject(~states.is_in([*_OPEN, *_CLOSED]), f"{{}} is none of {', '.join([*_OPEN, *_CLOSED])}", status)
    if (is_closed := states.is_in(_CLOSED).fill_null(False)).any():
        table.note(f"Left out as received or cancelled: {counted(int(is_closed.sum()), 'row')}.")
    return flags.fill_null(False) | states.is_in(_OPEN).fill_null(False), is_closed


def _today(known: Known) -> pl.Expr:
    stock = known.source("stock")
    return pl.lit(
        known.first_day_ahead if stock is None or known.calendar is None else newest_day(stock, known.calendar), pl.Date
    )


KIND = FileKind(SCHEMA, read, seen, admit)
