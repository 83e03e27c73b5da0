"""The pages of what is proposed: the suppliers or the sources, and one's order."""

from typing import Any

import polars as pl
from starlette.responses import RedirectResponse, Response

from shelfcast.app.order_figures import Orders, of_party, order_address, orders_now, placed_address
from shelfcast.app.paging import ROWS, matching, paged, search_text
from shelfcast.app.screens.orders.order import IS_LISTED, Order, budget_left, with_limits
from shelfcast.app.screens.orders.reasons import doubts, line_reason, order_reason
from shelfcast.app.visit import NotFound, View, Visit, address
from shelfcast.pipeline.core.phrases import quoted

_PARTY_SORTS = ("name", "order_date", "lines", "locations", "units", "value")
_LINE_SORTS = ("item", "location", "on_hand", "on_order", "cover", "proposed", "quantity", "unit_cost", "value")


def purchases(visit: Visit) -> View | Response:
    orders = orders_now(visit.results)
    if orders.has_stock and (item := visit.text("item")):
        return RedirectResponse(_line_address(visit, orders, item), 303)
    if orders.has_stock and (visit.text("supplier") or visit.text("no_supplier")):
        return _order(visit, Order.of(visit))
    return _parties(visit, orders, is_transfer=False)


def transfers(visit: Visit) -> View:
    orders = orders_now(visit.results)
    if orders.has_stock and visit.text("source"):
        return _order(visit, Order.of(visit))
    return _parties(visit, orders, is_transfer=True)


def frame_of(orders: Orders, tab: str) -> dict[str, Any]:
    """What every page of the screen is given."""
    due = orders.proposed.filter(pl.col("lines") > 0)
    sources = due["source"].count()
    counts = {"purchases": due.height - sources, "transfers": sources, "approved": orders.placed["is_open"].sum()}
    helpers = {"order_address": order_address, "placed_address": placed_address, "line_reason": line_reason}
    return {"orders": orders, "tab": tab, "counts": counts} | helpers


def _parties(visit: Visit, orders: Orders, is_transfer: bool) -> View:
    rows = orders.proposed.filter(pl.col("source").is_not_null() == is_transfer).with_columns(
        name=pl.coalesce("source", "supplier", pl.lit("No supplier"))
    )
    rows = rows.with_columns(search_text("name")).sort(pl.col("lines") == 0, maintain_order=True)
    page = paged(visit, matching(rows, visit.text("q")), _PARTY_SORTS)
    shown = [
        with_limits(row, orders.spent.get(row["supplier"], 0.0) * (not is_transfer)) | {"why": order_reason(row)}
        for row in page.rows
    ]
    context = {
        "page": page,
        "rows": shown,
        "total": rows.select(pl.sum("lines", "units", "value", "unpriced"), parties=pl.len()).row(0, named=True),
        "budget_left": None if is_transfer or orders.terms.budget is None else budget_left(orders),
        "doubts": doubts(visit, orders),
    }
    return View("orders.html", frame_of(orders, "transfers" if is_transfer else "purchases") | context)


def _order(visit: Visit, order: Order) -> View:
    found = matching(order.lines, visit.text("q"))
    shows_others = visit.text("show") == "others"
    page = paged(visit, _in_view(found, order, shows_others), _LINE_SORTS)
    summary = of_party(order.orders.proposed, order.party).to_dicts()
    listed = int(found.select(IS_LISTED.sum()).item())
    context = {
        "order": order,
        "page": page,
        "rows": order.with_source_stock(page.frame),
        "shows_others": shows_others,
        "listed": listed,
        "others": found.height - listed,
        "why": order_reason(summary[0]) if summary else None,
        "open_orders": of_party(order.orders.placed, order.party).filter("is_open"),
        "doubts": doubts(visit, order.orders),
    }
    return View("order.html", frame_of(order.orders, "transfers" if order.party.source else "purchases") | context)


def _in_view(lines: pl.DataFrame, order: Order, shows_others: bool) -> pl.DataFrame:
    """In an order that no edit changes, so that a row stays where it is."""
    lines = lines.filter(~IS_LISTED if shows_others else IS_LISTED)
    return lines.sort("location", maintain_order=True) if order.party.source else lines


def _line_address(visit: Visit, orders: Orders, item: str) -> str:
    """The page with an item's line. A location that has no stock of its own leads to the item's purchase."""
    rows = orders.lines.filter(item=item, is_surplus=False)
    rows = rows.filter(line=line) if (line := visit.text("line")) else rows
    if rows.is_empty():
        raise NotFound(f"The stock file has no row for {quoted(item)}, so it cannot be ordered. Load one under Data.")
    is_here = pl.col("location").eq_missing(visit.text("location"))
    row = rows.sort(~is_here, pl.col("source").is_not_null(), -pl.col("quantity")).row(0, named=True)
    order, is_other = Order.without_edits(orders, row), not (row["quantity"] > 0 or row["proposed"] > 0)
    place = _in_view(order.lines, order, is_other)["id"].index_of(row["id"]) or 0
    view = address("", show="others" if is_other else None, page=place // ROWS + 1, at=row["id"])
    return f"{order_address(row)}&{view[1:]}"
