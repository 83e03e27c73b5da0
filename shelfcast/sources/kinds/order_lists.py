"""What the lists of purchases and of customers' orders share: what is left of each order, and when it is due."""

import shlex
from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from shelfcast.pipeline.core.phrases import counted, quoted, some, some_names, units
from shelfcast.reading.asking import column_answer
from shelfcast.reading.language import planner_fields as fields
from shelfcast.reading.language.statuses import OrderState, as_flag, is_called_off
from shelfcast.reading.language.titles import Field, fit, may_be_units
from shelfcast.reading.language.vocabulary import names_a_code
from shelfcast.reading.planner.cells import is_figure
from shelfcast.reading.planner.measures import Measures
from shelfcast.reading.planner.table import PlannerTable
from shelfcast.reading.tables.own_exports import is_own_export
from shelfcast.sources.kinds.counts import PART, unnamed_quantity

DONE = "done"
"""The units of an order that have been delivered; null where the file does not say."""
_ODOO_STATES = {"sent": "not placed", "done": "billed"}  # a request that was sent, and an order that is locked


class Side(NamedTuple):
    """The words in which the buyer's list and the seller's differ."""

    outstanding: Field
    ordered: Field
    done: Field
    """Its name also says what has become of a finished order."""
    due: Field
    reference: Field
    status: Field
    party: Field
    state_of: Callable[[str], OrderState | None]


def order_rows(
    table: PlannerTable, side: Side, keyed: Callable[[pl.DataFrame], pl.DataFrame]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The orders that are still open, and the others, with `quantity, due, reference` and `DONE`.

    `keyed` adds the keys to those columns, and leaves out totals.
    """
    (quantity, done), due = _outstanding(table, side), _due(table, side)
    reference, statuses = table.words(table.take(side.reference)), _status_columns(table, side)
    part = reference.fill_null(due.cast(pl.String))
    values = pl.DataFrame({"quantity": quantity, DONE: done, "due": due, "reference": reference, PART: part})
    every = keyed(values.with_columns(table.text(column).alias(str(at)) for at, column in enumerate(statuses)))
    _warn_of_unread_parts(table, side, quantity)
    if empty := every.filter(pl.col("quantity") <= 0).height:
        table.note(f"Left out as {side.done.name} or cancelled, or with nothing to come: {counted(empty, 'row')}.")
    rows = every.filter(pl.col("quantity") > 0)
    table.account.reject(rows.filter(pl.col("item").is_null())["row"], "it names no item")
    rows = _still_open(table, side, rows, statuses)
    return rows, _with_done(every.join(rows, on="row", how="anti", maintain_order="left"), len(statuses))


def _with_done(ended: pl.DataFrame, statuses: int) -> pl.DataFrame:
    """Without a column for it, an order that a status ends was delivered whole, unless it was called off."""
    cells = [pl.col(str(at)) for at in range(statuses)]
    words = [each for at in range(statuses) for each in ended[str(at)].drop_nulls().unique() if is_called_off(each)]
    whole = pl.when(pl.any_horizontal(False, *(each.is_in(words) for each in cells))).then(0.0)
    return ended.with_columns(pl.col(DONE).fill_null(whole.when(pl.col("quantity") > 0).then("quantity")))


def as_whole_list(rows: pl.DataFrame) -> pl.DataFrame:
    """An empty list is news too: it ends the orders of the list before."""
    return rows if rows.height else rows.clear(1).with_columns(quantity=0.0)


def _outstanding(table: PlannerTable, side: Side) -> tuple[pl.Series, pl.Series]:
    """As the file states it, or else what was ordered less what was delivered or cancelled. Also gives `DONE`."""
    measures = Measures(table)
    # Under our own titles, `due` is a date even where it is written as a number.
    is_overruled = table.mapped.get("quantity") or (table.is_own_form and "outstanding" not in table.table.titles)
    stated = None if is_overruled and "outstanding" not in table.mapped else measures.take(side.outstanding)
    if stated in table.table.filled or (stated and not table.suited(side.ordered)):
        return measures.units(stated), table.numbers(None)
    ordered = measures.take(side.ordered)
    if ordered is None or fit(side.outstanding, ordered):
        column = ordered or measures.take(fields.STILL_OWED) or unnamed_quantity(table, "quantity")
        return measures.units(column), table.numbers(None)
    columns = {field: table.take(field) for field in (side.done, fields.CANCELLED) if _counts(table, field)}
    gone = {field: measures.units(column).fill_null(0) for field, column in columns.items()}
    return measures.units(ordered) - sum(gone.values()), gone.get(side.done, table.numbers(None))


def _warn_of_unread_parts(table: PlannerTable, side: Side, quantity: pl.Series) -> None:
    """A column that is often all or nothing of the quantity may hold what was received, or what is left."""
    if {"outstanding", side.done.name} & {*table.taken.values(), *table.mapped} or is_own_export(table.table):
        return
    for column in (each for each in table.unused() if may_be_units(each) and table.holds_figures(each)):
        part = PlannerTable(table.table, table.account.options).numbers(column).fill_null(0)
        is_part = (part <= quantity).all() and (part < quantity).any() and (part > 0).any()
        is_part = is_part and ((part == 0) | (part == quantity)).any()
        if is_part and not fields.is_field(column) and not names_a_code(column):
            table.warn(
                f"{quoted(column)} is not used. If it holds what was {side.done.name}, give "
                f"{column_answer(f'{table.kind}.{side.done.name}', column).flag}; "
                f"if what is still to come, {column_answer(f'{table.kind}.outstanding', column).flag}."
            )


def _counts(table: PlannerTable, field: Field) -> bool:
    """`Received` may as well hold a yes or a date."""
    best = list(table.suited(field))[:1]
    counts = (any(map(is_figure, table.table.samples[each])) and not _is_flag(table, each) for each in best)
    return field.name in table.mapped or any(counts)


def _due(table: PlannerTable, side: Side) -> pl.Series:
    """A row's firmest date."""
    due = table.dates(None)
    for column in table.take_all(side.due) if "due" in table.mapped else _due_columns(table, side):
        if due.has_nulls() or not table.height:
            due = due.fill_null(table.days_covered(table.use(column, "due"))[1])
    return due


def _due_columns(table: PlannerTable, side: Side) -> list[str]:
    """A column called `Date` is mostly the day of the order, so it is the last resort."""
    if suited := table.suited(side.due):
        named = [column for column in suited if not suited[column].is_amid and column in table.table.filled]
        return named or list(suited)[:1]
    is_documents = table.columns_for(side.reference) and table.columns_for(side.party)
    if not is_documents and (column := table.take(fields.ANY_DATE)):
        table.note(f"{quoted(column)} is taken as the due date. If it is the order's, give --map {table.kind}.due=")
        return [column]
    if dated := [each for each in table.unused() if table.table.holds_dates(each, named=False)]:
        flag = column_answer(f"{table.kind}.due", dated[-1]).flag
        table.warn(f"No column is known to hold the due date. If {some_names(dated)} does, name it, as with {flag}.")
    return []


def _status_columns(table: PlannerTable, side: Side) -> list[str]:
    """By their titles, or under a vague one such as `Type` by what they hold. A quantity of one is no yes."""
    columns, samples = table.take_all(side.status), table.table.samples
    for column in table.columns_for(fields.FINISHED):
        if "closed" in table.mapped or not any(map(is_figure, samples[column])) or _is_flag(table, column):
            columns.append(str(table.use(column, "closed")))
    for column in (each for each in table.unused() if fit(side.done, each)):
        if not any(map(is_figure, samples[column])) and all(as_flag(cell) is not None for cell in samples[column]):
            columns.append(str(table.use(column, "closed")))
    for column in table.suited(fields.SOME_SORT) if "status" not in table.mapped else ():
        if all(map(side.state_of, set(samples[column]))):
            columns.append(str(table.use(column, "status")))
    return [column for column in columns if column in table.table.filled]


def _is_flag(table: PlannerTable, column: str) -> bool:
    return fit(fields.FINISHED, column) is not None and set(table.table.samples[column]) <= {"0", "1"}


def _still_open(table: PlannerTable, side: Side, rows: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    """A status that the user keeps always counts. So does an unknown one, so that nothing is ordered twice."""
    rules = [rule.partition("=") for rule in table.account.options.keep]
    reasons = {"finished": f"{side.done.name} or cancelled", "not placed": "no order, or not yet placed"}
    unknown = {}
    for at, column in enumerate(columns):
        if any(table.find(title) == column for title, _, _ in rules):
            continue
        states = {
            each: _state(table, side, column, each) for each in rows[str(at)].drop_nulls().unique(maintain_order=True)
        }
        for state, what in reasons.items():
            is_out = pl.col(str(at)).is_in([each for each in states if states[each] == state]).fill_null(False)
            if (out := rows.filter(is_out)).height:
                table.note(f"Left out as {what}, by {quoted(column)}: {_by_status(out, str(at))}.")
                rows = rows.filter(~is_out)
        unknown[at] = [each for each in states if states[each] is None]
    for at, column in enumerate(columns):
        if table.taken[column] == "status" and (named := rows.drop_nulls(str(at))).height:
            table.account.how_read.append(f"Counted as open, by {quoted(column)}: {_by_status(named, str(at))}.")
        if (doubtful := rows.filter(pl.col(str(at)).is_in(unknown.get(at, [])))).height:
            rule = shlex.quote(f"{table.kind}.{column}={doubtful[str(at)][0]}")
            table.warn(
                f"In {quoted(column)}, these are not known, and count as on order: {_by_status(doubtful, str(at))}. "
                f"If they will not come, leave them out, as with --drop {rule}."
            )
    return rows


def _state(table: PlannerTable, side: Side, column: str, status: str) -> str | None:
    if table.taken[column] == "closed":
        flag = as_flag(status)
        return "finished" if flag or (flag is None and side.state_of(status) == "finished") else "open"
    is_odoo = column == "state" and status in _ODOO_STATES
    if (state := _ODOO_STATES[status] if is_odoo else side.state_of(status)) == "billed":  # the quantities know better
        return "open" if {"outstanding", side.done.name} & set(table.taken.values()) else "finished"
    return state


def _by_status(rows: pl.DataFrame, column: str) -> str:
    sums = rows.group_by(column, maintain_order=True).agg(pl.sum("quantity"))
    return some((f"{quoted(status)} ({units(quantity)})" for status, quantity in sums.iter_rows()), 8)
