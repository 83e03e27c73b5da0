"""The list of customers' orders: what they are yet to get, and when. Each file is the whole list."""

from dataclasses import replace
from datetime import date

import polars as pl

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.matching import unmatched
from shelfcast.pipeline.core.phrases import counted, some_names, units
from shelfcast.pipeline.history.extras import PAST_EXTRA_SCHEMA
from shelfcast.pipeline.supply.orders.points import is_central, newest_day
from shelfcast.pipeline.supply.requirements.customer_orders import CUSTOMER_ORDER_SCHEMA
from shelfcast.reading.language import customer_order_fields as own
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.statuses import as_flag, sales_order_state
from shelfcast.reading.language.titles import Field
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.sources.kinds.counts import keyed_rows, warn_if_implausible
from shelfcast.sources.kinds.kind import KEYED, FileKind, Known, known_by, with_final_codes
from shelfcast.sources.kinds.order_lists import DONE, Side, as_whole_list, order_rows
from shelfcast.sources.kinds.past_extras import past_extras


def _with_titles(field: Field, titles: tuple[str, ...]) -> Field:
    return replace(field, titles=(*titles, *field.titles))


_SELLER = Side(
    outstanding=_with_titles(fields.OUTSTANDING, own.OUTSTANDING),
    ordered=_with_titles(fields.ORDERED, own.ORDERED),
    done=replace(_with_titles(fields.RECEIVED, own.SHIPPED), name="shipped"),
    due=_with_titles(fields.DUE, own.DUE),
    reference=_with_titles(fields.REFERENCE, own.REFERENCE),
    status=_with_titles(fields.STATUS, own.STATUS),
    party=own.CUSTOMER,
    state_of=sales_order_state,
)


def read(table: PlannerTable, known: Known) -> pl.DataFrame:
    """An extra order that is open no more is kept with the quantity 0, for what it says of the sales."""
    extra = _extra(table)

    def keyed(values: pl.DataFrame) -> pl.DataFrame:
        return keyed_rows(table, values.with_columns(customer=_customers(table), extra=extra), "quantity", known)

    rows, ended = order_rows(table, _SELLER, keyed)
    if rows.height and "due" not in {*table.taken.values(), *table.mapped}:
        raise table.lacks("the due date (which --map customer_orders.due=COLUMN can name)")
    if undated := rows["due"].null_count():
        table.note(f"With no due date, and taken to be needed at once: {counted(undated, 'row')}.")
    stock, today = known.source("stock"), known.first_day_ahead
    today = newest_day(stock, known.calendar) if stock is not None and known.calendar else today
    _describe(table, rows, known, today)
    ended = ended.filter("extra", pl.col("item").is_not_null()).with_columns(quantity=0.0)
    return as_whole_list(pl.concat([rows, ended])).rename({DONE: "shipped"}).with_columns(listed_on=today)


def seen(rows: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """The last list's open orders, and after them the rows of `past_extras`, which alone have a `first`.

    A list that is as new as the sales held at least until the day on which it was loaded.
    """
    day, loaded, today = pl.col("listed_on"), pl.col("loaded_at").dt.date(), calendar.date_of(calendar.length)
    rows = known_by(rows, calendar).with_columns(day.fill_null(pl.min_horizontal(loaded, today)))
    rows = rows.with_columns(pl.col("due").fill_null(day))
    listed = rows.filter(pl.col("load") == pl.max("load"), pl.col("quantity") > 0)
    listed = listed.with_columns(pl.when(day < today).then(day).otherwise(pl.max_horizontal(day, loaded)))
    listed = listed.select(CUSTOMER_ORDER_SCHEMA.names()).sort(pl.all())
    return pl.concat([listed, past_extras(rows, today)], how="diagonal")


def split(rows: pl.DataFrame, calendar: Calendar) -> dict[str, pl.DataFrame]:
    """So a new list refits nothing, unless it tells of what was sold."""
    return {
        "raw_customer_orders": rows.filter(pl.col("first").is_null()).select(CUSTOMER_ORDER_SCHEMA.names()),
        "past_extras": rows.drop_nulls("first").select(PAST_EXTRA_SCHEMA.names()),
    }


def _extra(table: PlannerTable) -> pl.Series:
    cells = table.text(column := table.take(own.EXTRA))
    flags = {cell: cell.lower() == "extra" or as_flag(cell) for cell in cells.drop_nulls().unique()}
    extra = cells.replace_strict(flags, default=None, return_dtype=pl.Boolean)
    table.reject(table.words(column).is_not_null() & extra.is_null(), "{} is neither a yes nor a no", column)
    return extra.fill_null(False)


def _customers(table: PlannerTable) -> pl.Series:
    """Some businesses forecast by customer. The column is then that of the locations too."""
    column = table.take(own.CUSTOMER)
    names = table.words(column)
    if column and "customer" not in table.mapped and names.is_in(table.names_of("location").implode()).any():
        del table.taken[column]
    return names


def _describe(table: PlannerTable, rows: pl.DataFrame, known: Known, today: date | None) -> None:
    extra = f", of which {units(total)} extra" if (total := rows.filter("extra")["quantity"].sum()) else ""
    table.account.how_read.append(
        f"Ordered by customers: {units(rows['quantity'].sum())} of {counted(rows['item'].n_unique(), 'item')}{extra}."
    )
    warn_if_implausible(table, rows.remove("extra"), "quantity", known)
    if today and (late := rows.filter(pl.col("due") < today)).height:
        unless = ", unless the sales show an extra one as sold" * late["extra"].any()
        table.note(f"Overdue, and taken to be needed at once{unless}: {_sum_of(late)}.")
    rows = with_final_codes(rows, known)
    if (series := known.given_instead(customer_orders=rows).series) is None:
        return
    is_lost = unmatched(rows, series, ("line", "item"))
    if (lost := rows.filter(is_lost)).height:
        table.warn(
            f"Neither the sales, the item file, the kits nor the stock know {_names(lost, 'item')}, so these do not "
            f"count: {_sum_of(lost)}. Mend the spelling, or add each new item to the stock file."
        )
    rows, places, stock = rows.filter(~is_lost), series["location"].drop_nulls(), known.source("stock")
    if places.is_empty() or (stock is not None and is_central(stock["location"], pl.concat([places, known.places]))):
        return
    split = "split among the item's locations as its plan is"
    if (elsewhere := rows.filter(~pl.col("location").is_in(places.unique().implode()))).height:
        table.warn(f"No location is named {_names(elsewhere, 'location')}, so these are {split}: {_sum_of(elsewhere)}.")
    if (nowhere := rows.filter(pl.col("location").is_null())).height:
        table.note(f"With no location, and {split}: {_sum_of(nowhere)}.")


def _sum_of(rows: pl.DataFrame) -> str:
    return f"{counted(rows.height, 'row')}, with {units(rows['quantity'].sum())}"


def _names(rows: pl.DataFrame, key: str) -> str:
    return some_names(rows[key].unique(maintain_order=True))


_SCHEMA = KEYED | dict(CUSTOMER_ORDER_SCHEMA) | dict.fromkeys(("customer", "reference"), pl.String())
KIND = FileKind(
    pl.Schema(_SCHEMA | {"shipped": pl.Float64()}), read, seen, split=split, is_snapshot=True, lasting="extra"
)
