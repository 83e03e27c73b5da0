"""Decisions on orders: from the journal, or from a file such as the workbook of `export orders` with cells changed."""

from dataclasses import asdict

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.matching import described, unmatched
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import amount, counted, quoted, some, units
from shelfcast.pipeline.supply.orders.ledger import Ledger
from shelfcast.pipeline.supply.orders.points import is_central
from shelfcast.pipeline.supply.orders.purchases import CHOICE, PURCHASE_SCHEMA
from shelfcast.reading.language import location_fields
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.statuses import as_flag
from shelfcast.reading.language.titles import Field
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.kind import KEYED, FileKind, Known, known_by, with_final_codes
from shelfcast.sources.kinds.order_sheets import require_unchanged_sheets
from shelfcast.sources.kinds.order_terms import today, with_sources, with_terms

SCHEMA = pl.Schema(
    KEYED
    | dict.fromkeys(("action", "reference", "supplier", "source", "listed_as", "decided_by", "decision"), pl.String())
    | {"position": pl.Int32(), "decided_at": pl.Datetime("us"), "leaves_proposals": pl.Boolean()}
    | dict.fromkeys(("quantity", "proposed", "pack", "unit_cost"), pl.Float64())
    | dict.fromkeys(("order_date", "due", "until", "received_on"), pl.Date())
)
"""A row is an event of the `Ledger`."""
_APPROVE = Field("approve", ("approved", "ok"))
_AS_EXPORTED = Field("as exported", holds="numbers")
_UNIT_COST = next(field for field in fields.ITEM_FIELDS if field.name == "unit_cost")
_OPEN, _CLOSED = ["approved", "confirmed"], ["received", "cancelled"]


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    """A row with a yes under `approve`, or the status `approved`, is an order. Any other sets its stock's quantity."""
    exported, proposed = (table.numbers(table.take(field)) for field in (_AS_EXPORTED, "proposed"))
    quantity = table.numbers(table.take(fields.ORDERED) or table.require("quantity"), least=0)
    is_approved, is_closed = _verdicts(table)
    source = table.take(location_fields.SOURCE_OF_LOCATION, amid=False) if len(known.places) else None
    ship_date = table.dates(table.take("ship_date", amid=False) if source else None)
    rows = pl.DataFrame(
        {
            "quantity": quantity,
            "proposed": proposed.fill_null(exported),
            "reference": table.words(table.take(fields.REFERENCE)),
            "supplier": table.words(table.take(fields.SUPPLIER)).replace("No supplier", None),
            "source": table.words(source),
            "pack": table.numbers(table.take(fields.PACK), least=0).replace(0, None),
            "unit_cost": table.numbers(table.take(_UNIT_COST), least=0),
            "order_date": table.dates(table.take("order_date")).fill_null(ship_date),
            "due": _due(table, has_transfers=source is not None),
            "until": table.dates(table.take("next order date")),
            "action": pl.select(
                pl.when(is_approved & (quantity > 0)).then(pl.lit("approve")).otherwise(pl.lit("set"))
            ).to_series(),
        }
    )
    rows = _with_lines(table.keys().hstack(rows), known)
    rows = rows.with_columns(pl.when(~pl.col("location").is_in(_warehouses(known).implode())).then("location"))
    if exported.count():
        table.leave(table.unused())
        require_unchanged_sheets(table, rows.with_columns(exported=exported), known)
    table.reject(rows["item"].is_null() & quantity.is_not_null(), "it names no item")
    table.reject(is_approved & quantity.is_null(), "it is approved, and has no quantity")
    if known.series is not None:
        table.reject(pl.Series(unmatched(known.as_sold(rows), known.series)), "the plan has no such item or location")
    is_news = (is_approved | quantity.ne_missing(exported)) & quantity.is_not_null() & ~is_closed
    if emptied := int((quantity.is_null() & exported.is_not_null()).sum()):
        table.warn(f"An empty quantity changes nothing, in {counted(emptied, 'row')}. For no order, type 0.")
    rows = with_sources(rows, known)
    table.reject(~rows["source"].is_in(known.places.implode()), "its source is no location of the locations file")
    rows = with_terms(rows, known).with_columns(leaves_proposals=~is_closed & ~is_approved & (quantity > 0))
    rows = rows.with_columns(pl.col("leaves_proposals").any().over(SERIES_KEYS))
    _reject_unclear(table, rows.with_columns(pl.when(is_news).then("action")), known)
    _warn_of_ended(table, rows.filter(is_closed), known)
    rows = _without_placed(table, rows.filter(is_news), known)
    if (past := rows.filter(pl.col("until") <= today(known))).height:
        table.warn(f"The order day has passed for {_stocks(past)}. If this file is an old one, withdraw its load.")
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
    is_transfer = pl.col("source").is_not_null()
    party = pl.when(is_transfer).then(pl.concat_str(pl.lit("\uffff"), "source", "location", separator="\0"))
    number = pl.when(is_order).then(pl.coalesce(party, "supplier", pl.lit(""))).rank("dense")
    own = pl.format("{}-L{}-{}", pl.when(is_transfer).then(pl.lit("TO")).otherwise(pl.lit("PO")), "load", number)
    rows = rows.with_columns(reference=pl.when(is_order).then(pl.coalesce("reference", own)))
    return rows.with_columns(position=pl.int_range(1, pl.len() + 1).over("reference")) if rows.height else None


def seen(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    events = known_by(rows, calendar).with_columns(
        decided_by=pl.coalesce("decided_by", "author"), decided_at=pl.coalesce("decided_at", "loaded_at")
    )
    ledger = Ledger.of(events.iter_rows(named=True))
    lines = [vars(line) | {"status": line.status} for line in ledger.lines.values()]
    choices = [
        dict(zip(SERIES_KEYS, stock, strict=True)) | asdict(choice) | {"status": CHOICE}
        for stock, choice in ledger.choices.items()
    ]
    return pl.DataFrame([*lines, *choices], schema=PURCHASE_SCHEMA)


def _due(table: PlannerTable, has_transfers: bool) -> pl.Series:
    """Rows of `orders` and of `transfers` may stand in one file, and the first have both dates."""
    arrives = table.dates(table.take("arrives", amid=False) if has_transfers else None)
    return table.dates(table.take(fields.DUE, amid=False)).fill_null(arrives)


def _reject_unclear(table: PlannerTable, rows: pl.DataFrame, known: Known) -> None:
    """Of the rows with an `action`."""
    is_set, is_order = pl.col("action") == "set", pl.col("action") == "approve"
    stock, is_held_centrally = known.source("stock"), not _warehouses(known).is_empty()
    located = pl.Series(dtype=pl.String)
    if stock is not None and not is_held_centrally:
        located = stock.filter(~pl.col("location").has_nulls().over("item"))["item"]
    faults = {
        "its stock has another quantity in this file": is_set
        & (pl.col("quantity").n_unique().over(*SERIES_KEYS, "action") > 1),
        "it names no location, and the item's stock is by location": is_set
        & pl.col("location").is_null()
        & pl.col("item").is_in(located.implode()),
        "it names a location, and the stock is central": is_set & pl.col("location").is_not_null() & is_held_centrally,
        "it is due before its order date": is_order & (pl.col("due") < pl.col("order_date")),
        "its reference is also another supplier's": is_order
        & pl.col("reference").is_not_null()
        & (pl.col("supplier").drop_nulls().n_unique().over("reference") > 1),
        "its reference is also another source's": is_order
        & pl.col("reference").is_not_null()
        & (pl.col("source").n_unique().over("reference") > 1),
        "a transfer needs a location other than its source": is_order
        & pl.col("source").is_not_null()
        & (pl.col("location") == pl.col("source")).fill_null(True),
        "a transfer from a location that is not its own source cannot be set, only approved": is_set
        & pl.col("source").is_not_null()
        & pl.col("source").ne_missing(pl.col("own_source")),
    }
    for reason, is_bad in faults.items():
        table.reject(with_final_codes(rows, known).select(is_bad).to_series(), reason)


def _warehouses(known: Known) -> pl.Series:
    """The stock file's locations, null among them, if its stock is central. Orders for that have no location."""
    stock = known.source("stock")
    if (
        stock is None
        or known.series is None
        or not is_central(stock["location"], pl.concat([known.series["location"], known.places]))
    ):
        return pl.Series(dtype=pl.String)
    return stock["location"].unique()


def _warn_of_ended(table: PlannerTable, ended: pl.DataFrame, known: Known) -> None:
    if (earlier := known.source("purchase_orders")) is not None:
        same = ["reference", "item", "location"]
        still_open = earlier.filter(pl.col("outstanding") > 0).join(ended, same, "semi", nulls_equal=True)
        if still_open.height:
            table.warn(
                f"A file ends no order, so {some(still_open['reference'].unique(maintain_order=True))} is still open. "
                "Use `shelfcast orders receive` or `shelfcast orders cancel`."
            )


def _stocks(rows: pl.DataFrame) -> str:
    named = rows.select("item", "location").rows()
    return some((quoted(item) + (f" at {quoted(place)}" if place else "") for item, place in named), 3)


def _without_placed(table: PlannerTable, rows: pl.DataFrame, known: Known) -> pl.DataFrame:
    """A row is known by its reference; without one, by its stock, source and order date."""
    if (earlier := known.source("purchase_orders")) is None:
        return rows
    placed, same = earlier.filter(pl.col("status") != CHOICE), ["item", "location", "source", "order_date"]
    standing = placed.filter(pl.col("status") != "cancelled").select(same).unique().with_columns(is_placed=True)
    marked = with_final_codes(rows, known).join(standing, same, "left", nulls_equal=True, maintain_order="left")
    is_known = pl.coalesce(pl.col("reference").is_in(placed["reference"].implode()), "is_placed", False)
    if (is_left := marked.select(is_known).to_series()).any():
        table.warn(f"Already approved, and left out: {_stocks(rows.filter(is_left))}.")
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
    held = stock.with_columns(pl.when(_warehouses(known).is_empty()).then("location"))
    if (lost := with_final_codes(rows, known).join(held, on=["item", "location"], how="anti", nulls_equal=True)).height:
        table.warn(f"The stock file has no row for {_stocks(lost)}, so that quantity waits for one.")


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


KIND = FileKind(SCHEMA, read, seen, admit)
