"""Working on a proposed order: its totals while a buyer types, topping it up, saving it and approving it."""

import threading
from typing import Any
from weakref import WeakKeyDictionary

import polars as pl

from shelfcast.actions.order_editing import LOOK_AGAIN, ApproveAsSeen, Edit, SetQuantities, Stock, references_in
from shelfcast.actions.order_history import changed_since
from shelfcast.actions.topping_up import TopUp
from shelfcast.app.order_figures import Orders, orders_now
from shelfcast.app.paging import ROWS
from shelfcast.app.rendering import render
from shelfcast.app.screens.orders.order import IS_LISTED, Order
from shelfcast.app.screens.orders.reasons import line_reason
from shelfcast.app.screens.orders.seen import recalled
from shelfcast.app.visit import Done, View, Visit, address
from shelfcast.pipeline.core.errors import Conflict, ShelfcastError
from shelfcast.pipeline.core.phrases import counted, quoted, some

_MOST_RAISED = 10_000  # lines: more would not fit into the storage of a browser's tab
_top_ups = WeakKeyDictionary[Orders, TopUp]()
_preparing = threading.Lock()


def review(visit: Visit) -> dict[str, Any]:
    """The parts of the page that the edits change, and the `saved` quantity of each edited line that still exists."""
    order = Order.of(visit)
    added = order.edited.filter(~IS_LISTED)
    context = {"order": order, "added": order.with_source_stock(added.head(ROWS)), "more": added.height - ROWS}
    html = render(visit, View("order_review.html", context | {"line_reason": line_reason}))
    return {"html": html, "saved": dict(order.edited.select("id", "saved").iter_rows())}


def as_proposed(visit: Visit) -> dict[str, Any]:
    """The edits that undo all that buyers have saved."""
    lines = Order.of(visit).lines.filter(pl.col("saved") != pl.col("proposed"))
    return {"edits": _as_edits(lines, "proposed")}


def prepare_top_up(visit: Visit) -> dict[str, Any]:
    """Does the slow part while the buyer reads the dialog."""
    _top_up_for(visit, orders_now(visit.results))
    return {}


def top_up(visit: Visit) -> dict[str, Any]:
    """The edits that bring the order to its `minimum`, to whole loads (`load`), or to an `amount`."""
    order, aim = Order.of(visit), visit.text("aim")
    order.edits()
    sums, load = order.sums, (None, None)
    value = (sums["minimum_value"] or 0.0) - sums["approved"]
    if order.party.source or aim not in ("minimum", "load", "amount"):
        raise ShelfcastError("Choose what to top a supplier's order up to: the minimum, the load or an amount.")
    if aim == "load":
        load = sums["load_weight"], sums["load_volume"]
    elif aim == "amount" and (value := visit.number("amount") or 0.0) <= (sums["value"] or 0.0):
        raise ShelfcastError(f"Give an amount above the {sums['value'] or 0:,.2f} that the order is worth now.")
    is_fixed = pl.col("is_by_hand").fill_null(False) | (pl.col("quantity") < pl.col("proposed"))
    raised = _top_up_for(visit, order.orders).raised(order.lines.with_columns(is_fixed=is_fixed), value, *load)
    if raised.is_empty():
        raise ShelfcastError(
            "No further pack fits the load." if aim == "load" else "The order has the minimum already."
        )
    if raised.height > _MOST_RAISED:
        raise ShelfcastError(f"That would change {raised.height:,} lines. Top up by less, save, and top up again.")
    added = ((raised["topped_up"] - raised["quantity"]) * raised["unit_cost"]).sum()
    message = f"The top-up adds {added:,.2f} on {counted(raised.height, 'line')}. It is not saved yet."
    return {"edits": _as_edits(raised, "topped_up"), "message": message}


def save(visit: Visit) -> Done:
    order = Order.of(visit)
    decision = SetQuantities(party=order.party, edits=_edits(order), author=visit.person.name, key=visit.key)
    if not decision.edits:
        raise ShelfcastError("There is nothing to save. Change a quantity first.")
    rows = decision.store(visit.home)
    seen = recalled(token := visit.text("seen"), order.seen)
    return Done(
        f"Saved {counted(len(rows), 'changed line')} in the order from {quoted(order.party.name)}.",
        more={"seen": seen.with_own(order.edited).token() if seen else token},
    )


def approve(visit: Visit) -> Done:
    order = Order.of(visit)
    if not (seen := recalled(visit.text("seen"), order.seen)):
        raise Conflict(changed_since("This order", [], LOOK_AGAIN))
    rows = ApproveAsSeen(
        party=order.party,
        edits=_edits(order),
        seen=seen.terms(),
        references=seen.references,
        author=visit.person.name,
        key=visit.key,
    ).store(visit.home)
    references, lines = references_in(rows), sum(row["action"] == "approve" for row in rows)
    chosen = {"source": order.party.source} if len(references) > 1 else {"reference": references[0]}
    return Done(
        f"Approved {some(references, 2)}: {counted(lines, 'line')} from {quoted(order.party.name)}.",
        address("/orders/approved", **chosen),
    )


def _edits(order: Order) -> dict[Stock, Edit]:
    if gone := order.typed.height - order.edited.height:
        news = [f"{counted(gone, 'line')} that you changed can no longer be ordered here."]
        raise Conflict(changed_since("This order", news, LOOK_AGAIN))
    return order.edits()


def _as_edits(lines: pl.DataFrame, column: str) -> list[dict[str, Any]]:
    return lines.select("id", name="item", was=pl.coalesce("was", "saved"), quantity=column).to_dicts()


def _top_up_for(visit: Visit, orders: Orders) -> TopUp:
    """Kept for as long as no decision and no publication follows."""
    with _preparing:
        if orders not in _top_ups:
            _top_ups.clear()
            _top_ups[orders] = TopUp(visit.home)
        return _top_ups[orders]
