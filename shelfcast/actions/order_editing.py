"""Changing many quantities of one proposed order, and approving it, on condition that it is as the buyer saw it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from shelfcast.actions.deciding import Decide, Row
from shelfcast.actions.order_book import OrderBook, Party, stock_of
from shelfcast.actions.order_history import changed_since, line_name
from shelfcast.actions.ordering import approval_events, quantity_event, require_quantity, short_source
from shelfcast.pipeline.core.errors import Conflict, ShelfcastError
from shelfcast.pipeline.core.phrases import SHOWN, amount, counted, quoted, some
from shelfcast.warehouse.store import Store

Stock = tuple[object, ...]
"""Its line, item and location."""
LOOK_AGAIN = "What you typed is kept. Check the order, and try again."


class Edit(NamedTuple):
    quantity: float
    was: float
    """The quantity that the buyer typed over."""


class Terms(NamedTuple):
    """What approving a line commits to."""

    quantity: float = 0.0
    unit_cost: float | None = None
    order_date: date | None = None
    due: date | None = None

    @classmethod
    def of(cls, row: Row | None) -> "Terms":
        return cls(*(row[name] for name in cls._fields)) if row else cls()


@dataclass(frozen=True, kw_only=True)
class SetQuantities(Decide):
    """Stores all of the edits or none. A quantity that equals the proposal gives its stock back to the rule."""

    kind = "purchase_orders"
    party: Party
    edits: Mapping[Stock, Edit]

    def rows(self, store: Store, waiting: list[Row]) -> list[Row]:
        book = OrderBook(store, waiting)
        stocks = self._edited_stocks(book)
        self._refuse_if_changed(book, self._overtaken(stocks))
        return self._events(stocks)

    def name(self, rows: list[Row]) -> str:
        return f"{counted(len(rows), 'line')} of the order from {quoted(self.party.name)}"

    def _edited_stocks(self, book: OrderBook) -> dict[Stock, Row]:
        """A quantity is set for a stock's own supplier or source, whose row comes first."""
        own: dict[Stock, Row] = {}
        for row in book.candidates({str(stock[1]) for stock in self.edits}):
            own.setdefault(stock_of(row), row)
        return {stock: row for stock, row in own.items() if stock in self.edits and self.party.sends(row)}

    def _overtaken(self, stocks: dict[Stock, Row]) -> dict[Stock, tuple[Terms, Terms | None]]:
        """The edited lines that no longer have the quantity which was typed over, as they were and as they are."""
        found: dict[Stock, tuple[Terms, Terms | None]] = {}
        for stock, edit in self.edits.items():
            require_quantity(edit.quantity)
            if stock not in stocks:
                found[stock] = Terms(edit.was), None
            elif not _is_same(stocks[stock]["quantity"], edit.was):
                found[stock] = Terms(edit.was), Terms(stocks[stock]["quantity"])
        return found

    def _events(self, stocks: dict[Stock, Row]) -> list[Row]:
        return [
            quantity_event(row, None if _is_same(quantity, row["proposed"]) else quantity)
            for stock, row in stocks.items()
            if not _is_same(quantity := self.edits[stock].quantity, row["quantity"])
        ]

    def _refuse_if_changed(self, book: OrderBook, changes: dict[Stock, tuple[Terms, Terms | None]]) -> None:
        if changes:
            shown = list(changes)[:SHOWN]
            history = book.history("item", {str(stock[1]) for stock in shown})
            last = {stock_of(event): event for event in history if event["action"] in ("set", "reset", "approve")}
            news = [_in_words(stock, *changes[stock], last.get(stock)) for stock in shown]
            raise Conflict(changed_since("This order", news, LOOK_AGAIN, len(changes)))


@dataclass(frozen=True, kw_only=True)
class ApproveAsSeen(SetQuantities):
    """The edits and the approval of the whole order, as one decision."""

    seen: Mapping[Stock, Terms]
    """The order's lines before the edits."""
    references: Collection[str]
    """The party's approved orders at that time. A further one may hold what this would order again."""

    def rows(self, store: Store, waiting: list[Row]) -> list[Row]:
        book = OrderBook(store, waiting)
        self._refuse_if_approved(book)
        items, stocks = book.items_from(self.party), self._edited_stocks(book)
        proposals = book.proposals(items)
        self._refuse_if_changed(book, self._changes(proposals, stocks) | self._overtaken(stocks))
        if events := self._events(stocks):
            edited = {event["item"] for event in events}
            proposals = [row for row in proposals if row["item"] not in edited] + book.after(events).proposals(edited)
        lines = [row for row in proposals if self.party.sends(row)]
        lines.sort(key=lambda row: (row["source"] and row["location"], row["item"], row["location"] or ""))
        if not lines:
            raise ShelfcastError("The order has no lines, so nothing was approved. Type a quantity first.")
        if short := short_source(book, lines, proposals):
            raise ShelfcastError(
                f"{quoted(short['source'])} has {amount(max(short['free'], 0))} of {quoted(short['item'])} to send, "
                f"and the transfers come to {amount(short['asked'])}, so nothing was approved. Lower one of them, "
                "or save the quantities first, so that the rest is shared anew."
            )
        return [*events, *approval_events(book, lines, proposals)]

    def name(self, rows: list[Row]) -> str:
        return f"the approval of {some(references_in(rows))}"

    def _changes(self, proposals: list[Row], stocks: dict[Stock, Row]) -> dict[Stock, tuple[Terms, Terms | None]]:
        """But for those to an edited line's quantity, which `_overtaken` judges."""
        rows = {stock_of(row): row for row in proposals if self.party.sends(row)} | stocks
        found: dict[Stock, tuple[Terms, Terms | None]] = {}
        for stock in {**self.seen, **rows}:
            was, now = self.seen.get(stock, Terms()), Terms.of(rows.get(stock))
            if stock in self.edits:
                now = now._replace(quantity=was.quantity) if stock in self.seen else was
            if not _is_same(was.quantity, now.quantity) or was[1:] != now[1:]:
                found[stock] = was, now
        return found

    def _refuse_if_approved(self, book: OrderBook) -> None:
        if references := book.references_of(self.party) - set(self.references):
            authors = {
                each["reference"]: each["decided_by"] for each in reversed(book.history("reference", references))
            }
            news = [f"{authors[each] or 'Someone'} approved {each}." for each in sorted(references)]
            raise Conflict(changed_since("This order", news, LOOK_AGAIN))


def references_in(rows: list[Row]) -> list[str]:
    return list(dict.fromkeys(row["reference"] for row in rows if row["action"] == "approve"))


def _is_same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-12, abs_tol=1e-9)


def _in_words(stock: Stock, was: Terms, now: Terms | None, last: Row | None) -> str:
    """`last` is the latest decision on the stock, which may or may not be the cause."""
    name = line_name({"item": stock[1], "location": stock[2]})
    if now is None:
        return f"{name} can no longer be ordered here."
    if _is_same(was.quantity, now.quantity):
        costs = [("unknown" if each.unit_cost is None else amount(each.unit_cost)) for each in (now, was)]
        if was.unit_cost != now.unit_cost:
            return f"The unit cost of {name} is now {costs[0]}, and was {costs[1]}."
        return f"{name} is now to be ordered on {now.order_date}, for {now.due}. It was due on {was.due}."
    cause = "the proposals were worked out anew"
    if last:
        who = last["decided_by"] or "someone"
        outcome = {"set": last["quantity"], "reset": last["proposed"], "approve": 0.0}[last["action"]]
        is_other_day = last["action"] == "approve" and was.order_date not in (None, last["order_date"])
        if outcome is not None and _is_same(outcome, now.quantity) and not is_other_day:
            cause = f"{who} approved {last['reference']}" if last["action"] == "approve" else f"{who} changed it"
    return f"{name} is now {amount(now.quantity)}, and was {amount(was.quantity)}: {cause}."
