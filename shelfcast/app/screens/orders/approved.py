"""Approved orders and transfers: their list, each one's lines and history, downloads, receipts and cancellations."""

import re
import tempfile
import unicodedata
from pathlib import Path
from typing import Any

import polars as pl
from starlette.responses import Response

from shelfcast.actions.deciding import Row
from shelfcast.actions.order_history import deeds_of
from shelfcast.actions.ordering import Cancel, Receive
from shelfcast.app.order_figures import VALUE, Orders, orders_now
from shelfcast.app.paging import matching, paged, search_text
from shelfcast.app.screens.orders.proposals import frame_of
from shelfcast.app.visit import Done, NotFound, View, Visit
from shelfcast.export.purchase_orders import export_purchase_orders
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.phrases import counted, quoted, units
from shelfcast.pipeline.supply.orders.ledger import HAIR, Ledger

_ORDER_SORTS = ("reference", "name", "order_date", "due", "lines", "outstanding", "value")
_LINE_SORTS = ("item", "location", "due", "quantity", "outstanding", "value")
_LINES = pl.Schema(
    dict.fromkeys((*SERIES_KEYS, "status"), pl.String())
    | dict.fromkeys(("quantity", "outstanding", "cancelled", "unit_cost"), pl.Float64())
    | {"position": pl.Int32(), "due": pl.Date()}
)
_MEDIA_TYPES = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "csv": "text/csv",
    "html": "text/html",
}


def approved(visit: Visit) -> View:
    orders = orders_now(visit.results)
    if reference := visit.text("reference"):
        return _one(visit, orders, reference)
    if listed := visit.text("listed"):
        return _listed(visit, orders, listed)
    rows = orders.placed.with_columns(name=pl.coalesce("source", "supplier", pl.lit("No supplier")))
    for key in ("supplier", "source"):
        rows = rows.filter(pl.col(key) == name) if (name := visit.text(key)) else rows
    is_past = visit.text("show") == "past"
    found = matching(rows, visit.text("q"))
    context = {
        "page": paged(visit, found.filter(pl.col("is_open") != is_past), _ORDER_SORTS, "-order_date" * is_past),
        "is_past": is_past,
        "open_count": found["is_open"].sum(),
        "past_count": (~found["is_open"]).sum(),
        "overdue": rows["is_overdue"].sum(),
        "pick_lists": rows.filter("is_unshipped").group_by("source").len().sort("source").rows(),
    }
    return View("orders_approved.html", frame_of(orders, "approved") | context)


def _listed(visit: Visit, orders: Orders, listed: str) -> View:
    if (found := orders.placed.filter(listed=listed)).is_empty():
        raise NotFound("That order is no longer in your list of open orders. Choose one from the approved orders.")
    lines = matching(orders.terms.listed.filter(listed=listed), visit.text("q"))
    context = {"order": found.row(0, named=True), "page": paged(visit, lines, _LINE_SORTS)}
    return View("order_listed.html", frame_of(orders, "approved") | context)


def _one(visit: Visit, orders: Orders, reference: str) -> View:
    if (found := orders.approved.filter(reference=reference)).is_empty():
        raise NotFound(f"There is no order {quoted(reference)}. Choose one from the approved orders.")
    history = orders.book().history("reference", [reference])
    ledger = Ledger.of(history).lines.values()
    lines = pl.DataFrame({name: [getattr(line, name) for line in ledger] for name in _LINES}, _LINES).with_columns(
        search_text("item", "line", "location"),
        received=(pl.col("quantity") - pl.col("cancelled") - pl.col("outstanding")).round(9).clip(0),
        value=(VALUE - pl.col("cancelled") * pl.col("unit_cost")).clip(0),
        is_open=pl.col("outstanding") > HAIR,
    )
    context = {
        "order": found.row(0, named=True),
        "page": paged(visit, matching(lines, visit.text("q")), _LINE_SORTS),
        "open_lines": lines["is_open"].sum(),
        "can_send": (lines["status"] != "cancelled").any(),
        "seen": len(history),
        "deeds": deeds_of(history)[::-1],
    }
    return View("order_approved.html", frame_of(orders, "approved") | context)


def download(visit: Visit) -> Response:
    """An order as it is sent, or with `source` that location's pick list. The page to print opens in the browser."""
    reference, source, suffix = visit.text("reference"), visit.text("source"), visit.text("format") or "xlsx"
    if suffix not in _MEDIA_TYPES or not (reference or source):
        raise NotFound("There is no such download. Choose one on the page of an approved order.")
    lines = orders_now(visit.results).book().to_send(reference, lambda line: source in (None, line.source))
    if not lines:
        raise NotFound("There is nothing to send: it was cancelled, or has left already.")
    title = f"{lines[0].reference} {lines[0].supplier or lines[0].source or ''}" if reference else f"Pick list {source}"
    unaccented = "".join(each for each in unicodedata.normalize("NFKD", title) if not unicodedata.combining(each))
    name = f"{'-'.join(re.findall(r'[A-Za-z0-9]+', unaccented))[:80] or 'order'}.{suffix}"
    with tempfile.TemporaryDirectory(prefix="shelfcast-order-") as folder:
        export_purchase_orders(lines, path := Path(folder, name))
        disposition = f'{"inline" if suffix == "html" else "attachment"}; filename="{name}"'
        return Response(
            path.read_bytes(), headers={"content-disposition": disposition}, media_type=_MEDIA_TYPES[suffix]
        )


def receive(visit: Visit) -> Done:
    if "quantity" in visit.given and visit.number("quantity") is None:
        raise ShelfcastError("Give the quantity that came.")
    decision = Receive(**_chosen(visit), quantity=visit.number("quantity"), day=visit.day("day"))
    return _done("Received", decision.store(visit.home))


def cancel(visit: Visit) -> Done:
    return _done("Cancelled", Cancel(**_chosen(visit)).store(visit.home))


def _chosen(visit: Visit) -> dict[str, Any]:
    """`positions` is `all`, or a list with commas."""
    reference, positions, seen = (visit.text(name) or "" for name in ("reference", "positions", "seen"))
    if not (reference and re.fullmatch(r"all|\d{1,9}(?:,\d{1,9})*", positions) and re.fullmatch(r"\d{1,9}", seen)):
        raise ShelfcastError("The request does not say which lines are meant. Reload the page, and try again.")
    return {
        "reference": reference,
        "positions": () if positions == "all" else list(map(int, positions.split(","))),
        "seen": int(seen),
        "author": visit.person.name,
        "key": visit.key,
    }


def _done(verb: str, rows: list[Row]) -> Done:
    total = units(sum(row["quantity"] for row in rows))
    return Done(f"{verb} {total} of {rows[0]['reference']}, in {counted(len(rows), 'line')}.")
