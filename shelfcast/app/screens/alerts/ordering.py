"""A buyer's remedies: ordering, and receiving or cancelling what was approved."""

from collections.abc import Callable
from typing import Any

import polars as pl

from shelfcast.actions.deciding import Row
from shelfcast.actions.spot_orders import Chosen, EndLines, OrderStocks, Stock
from shelfcast.app.order_figures import orders_now
from shelfcast.app.screens.alerts.acting import Case, deal_with, fields_of, keyed, named, ticked
from shelfcast.app.screens.alerts.remedies import open_lines
from shelfcast.app.visit import Done, Visit
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import amount, some, units


def _stocks(visit: Visit, case: Case) -> list[Row]:
    """With what is proposed for each, from its source and from others' surplus together."""
    orders = orders_now(visit.results)
    lines = orders.lines.join(case.parts, SERIES_KEYS, "semi", nulls_equal=True).sort("is_surplus")
    terms = pl.first("supplier", "source", "pack", "on_hand", "on_order", "due")
    stocks = lines.group_by(SERIES_KEYS).agg(terms, seen=pl.sum("quantity"))
    stocks = case.parts.join(stocks, SERIES_KEYS, nulls_equal=True, maintain_order="left")
    return keyed(stocks.join(orders.terms.limits, "supplier", "left", maintain_order="left"))


def _lines(visit: Visit, case: Case) -> list[Row]:
    """The approved ones that are still to come, the earliest first."""
    lines = open_lines(visit.results).join(case.parts, SERIES_KEYS, "semi", nulls_equal=True)
    is_overdue = pl.col("due") < orders_now(visit.results).today
    lines = lines.with_columns(seen="outstanding", is_overdue=is_overdue.fill_null(False))
    return keyed(lines.sort("due", "reference", *SERIES_KEYS, nulls_last=True), "reference")


DIALOGS: dict[str, Callable[[Visit, Case], dict[str, Any]]] = {
    "order": lambda visit, case: {"rows": _stocks(visit, case)},
    **dict.fromkeys(("receive", "cancel"), lambda visit, case: {"rows": _lines(visit, case)}),
    **dict.fromkeys(("listed", "chase"), lambda visit, case: {"rows": keyed(case.parts)}),
}


def order(visit: Visit) -> Done:
    def act(case: Case) -> tuple[Done, list[Row]]:
        rows, approve = ticked(visit, _stocks(visit, case)), visit.text("approve") == "yes"
        chosen = {Stock(row["line"], row["item"], row["location"]): _chosen(visit, row) for row in rows}
        total = sum(each.quantity for each in chosen.values())
        made = OrderStocks(chosen=chosen, approve=approve, author=visit.person.name, key=visit.key).store(visit.home)
        if not approve:
            return Done(f"Set the order of {named(rows)} to {amount(total)}. It is yet to be approved."), rows
        return Done(f"Approved {units(total)} of {named(rows)} as {_references(made)}. Send it from Orders."), rows

    return deal_with(visit, "order", act)


def receive(visit: Visit) -> Done:
    return deal_with(visit, "receive", lambda case: _end(visit, case, receive=True))


def cancel(visit: Visit) -> Done:
    return deal_with(visit, "cancel", lambda case: _end(visit, case, receive=False))


def _end(visit: Visit, case: Case, *, receive: bool) -> tuple[Done, list[Row]]:
    """A stock that has part of an overdue order still to come is not dealt with."""
    lines = _lines(visit, case)
    rows = ticked(visit, lines)
    chosen = {(row["reference"], Stock(row["line"], row["item"], row["to"])): _chosen(visit, row) for row in rows}
    made = EndLines(chosen=chosen, receive=receive, author=visit.person.name, key=visit.key).store(visit.home)
    ended = {row["key"] for row in rows if not receive or _chosen(visit, row).quantity >= row["seen"]}
    late = {(row["item"], row["location"]) for row in lines if row["is_overdue"] and row["key"] not in ended}
    what = f"{units(sum(row['quantity'] for row in made))} of {named(rows)} on {_references(made)}"
    message = f"Received {what}." if receive else f"Cancelled {what}. Tell the sender."
    return Done(message), [row for row in rows if (row["item"], row["location"]) not in late]


def _chosen(visit: Visit, row: Row) -> Chosen:
    fields = fields_of(visit, row)
    seen, quantity = fields.number("seen"), fields.number("quantity")
    if seen is None or quantity is None:
        raise ShelfcastError(f"The quantity of {named([row])} is missing. Type one, or untick its row.")
    return Chosen(seen, quantity)


def _references(rows: list[Row]) -> str:
    return some(dict.fromkeys(row["reference"] for row in rows if row.get("reference")))
