"""Decisions on a few stocks at once, as an alert calls for them. Each holds as a whole or not at all."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from shelfcast.actions.deciding import Decide, Row
from shelfcast.actions.order_book import OrderBook, stock_of
from shelfcast.actions.order_history import line_name
from shelfcast.actions.ordering import Cancel, Receive, approval_events, quantity_event, require_quantity, short_source
from shelfcast.pipeline.core.errors import Conflict, ShelfcastError
from shelfcast.pipeline.core.phrases import amount, quoted, some, some_names
from shelfcast.pipeline.supply.orders.ledger import HAIR
from shelfcast.warehouse.store import Store


class Stock(NamedTuple):
    line: str | None
    item: str
    location: str | None


class Chosen(NamedTuple):
    seen: float
    """What was proposed, or still to come, when the person looked."""
    quantity: float


@dataclass(frozen=True, kw_only=True)
class OrderStocks(Decide):
    """Sets the quantities, and perhaps approves them. A supplier's lines then get one reference."""

    kind = "purchase_orders"
    chosen: Mapping[Stock, Chosen]
    approve: bool

    def rows(self, store: Store, waiting: list[Row]) -> list[Row]:
        book, items, events = OrderBook(store, waiting), {stock.item for stock in self.chosen}, list[Row]()
        candidates = book.candidates(items)
        for stock, (seen, quantity) in self.chosen.items():
            require_quantity(quantity)
            own = [row for row in candidates if stock_of(row) == stock]  # that of its own sender comes first
            proposed = sum(row["quantity"] for row in own)
            _require_as_seen(book, stock, seen, proposed, "to be ordered")
            if not own:
                raise Conflict(f"{line_name(stock._asdict())} has no stock row any more, so nothing was changed.")
            events += [quantity_event(own[0], quantity)] * (abs(quantity - proposed) > HAIR)
        if self.approve:
            return events + self._approval(book, book.after(events).proposals(items))
        if not events:
            raise ShelfcastError("That is what is to be ordered already. Type another quantity, or approve it.")
        return events

    def _approval(self, book: OrderBook, proposals: list[Row]) -> list[Row]:
        if not (lines := [row for row in proposals if stock_of(row) in self.chosen]):
            raise ShelfcastError("There is nothing to approve. Type a quantity above 0.")
        if short := short_source(book, lines, proposals):
            raise ShelfcastError(
                f"{quoted(short['source'])} has {amount(max(short['free'], 0))} to send, and its transfers of "
                f"{quoted(short['item'])} would come to {amount(short['asked'])}, so nothing was approved. Ask for "
                "less, or save the quantity, so that the rest is shared anew."
            )
        return approval_events(book, lines, proposals)

    def name(self, rows: list[Row]) -> str:
        return f"the order of {some_names(dict.fromkeys(row['item'] for row in rows))}"


@dataclass(frozen=True, kw_only=True)
class EndLines(Decide):
    """Receives or cancels lines of approved orders, each by its reference. A cancellation is of all that is to come."""

    kind = "purchase_orders"
    chosen: Mapping[tuple[str, Stock], Chosen]
    receive: bool

    def rows(self, store: Store, waiting: list[Row]) -> list[Row]:
        book, rows = OrderBook(store, waiting), list[Row]()
        for (reference, stock), (seen, quantity) in self.chosen.items():
            left = sum(line.outstanding for line in book.lines(reference) if stock_of(vars(line)) == stock)
            _require_as_seen(book, stock, seen, left, f"to come on {reference}")
            keys: Row = stock._asdict() | {"reference": reference}
            rows += (Receive(**keys, quantity=quantity) if self.receive else Cancel(**keys)).rows(store, waiting)
        return rows

    def name(self, rows: list[Row]) -> str:
        references = some(dict.fromkeys(row["reference"] for row in rows))
        return f"a receipt of {references}" if self.receive else f"the cancellation of {references}"


def _require_as_seen(book: OrderBook, stock: Stock, seen: float, present: float, what: str) -> None:
    if abs(present - seen) > HAIR:
        events = [event for event in book.history("item", [stock.item]) if stock_of(event) == stock]
        who = f" The last change to it was by {quoted(events[-1]['decided_by'])}." if events else ""
        raise Conflict(
            f"{amount(present)} of {line_name(stock._asdict())} are now {what}, and not the {amount(seen)} "
            f"that you saw.{who} Nothing was changed. Go back, and look again."
        )
