"""Purchase orders, from all that happened to them. Plain Python, so that a decision need not wait for polars to load.

An event is a row with an `action`. People `set` or `reset` a quantity, and `approve`, `cancel` or `receive` a line.
A later file shows a line as `listed` in the open orders, as `in_count` among the stock's units on order, or as
`delivered`; and what was received by hand as `counted`. A line with a `source` is a transfer, and a later count of that
location shows it as `shipped`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import date, datetime
from typing import Any

Event = Mapping[str, Any]
Stock = tuple[str | None, str, str | None]
"""Its line, item and location."""
HAIR = 1e-9
RESIDUE = 0.1  # of an approved quantity: a gap no larger is not proposed again for the same day


@dataclass
class OrderLine:
    reference: str
    position: int
    supplier: str | None
    line: str | None
    item: str
    location: str | None
    proposed: float | None
    quantity: float
    pack: float | None
    unit_cost: float | None
    order_date: date | None
    due: date | None
    until: date | None
    """The next order day."""
    decided_by: str | None
    decided_at: datetime | None
    source: str | None = None
    """The location that ships a transfer."""
    outstanding: float = 0.0
    unshipped: float = 0.0
    """The part of a transfer that the latest count of its source still has."""
    is_cancelled: bool = False
    cancelled: float = 0.0
    by_hand: float = 0.0
    """All that people have marked as received."""
    uncounted: float = 0.0
    """The part of that which no count of stock has yet."""
    received_on: date | None = None
    listed: float | None = None
    """What the latest list or count has for it. None if none ever had it."""
    listed_as: str | None = None
    is_in_count: bool = False

    @property
    def status(self) -> str:
        if self.is_cancelled or self.outstanding <= HAIR:
            return "cancelled" if self.is_cancelled else "received"
        return "approved" if self.listed is None else "confirmed"

    def note(self, event: Event) -> None:
        action, quantity = event["action"], event.get("quantity") or 0.0
        if action == "cancel":
            self.cancelled, self.unshipped = (
                self.cancelled + self.outstanding,
                max(self.unshipped - self.outstanding, 0.0),
            )
            self.is_cancelled, self.outstanding = True, 0.0
        elif action == "shipped":
            self.unshipped = 0.0
        elif action == "receive":
            units = min(quantity, self.outstanding)
            self.outstanding, self.by_hand, self.uncounted = (
                self.outstanding - units,
                self.by_hand + units,
                self.uncounted + units,
            )
            self.received_on = event.get("received_on")
        elif action == "counted":
            self.uncounted = 0.0
        elif action == "delivered":
            self.outstanding = 0.0
        elif action in ("listed", "in_count"):
            self.listed, self.listed_as, self.is_in_count = quantity, event.get("listed_as"), action == "in_count"
            self.due = event.get("due") or self.due
            # A list that lags behind brings back neither what was cancelled nor what was received.
            most = 0.0 if self.is_cancelled else self.quantity - self.by_hand if self.by_hand else quantity
            self.outstanding = max(min(quantity, most), 0.0)


@dataclass(frozen=True)
class Choice:
    """A person's quantity for a stock. One above zero holds until it is approved; a zero until the next order day."""

    quantity: float
    order_date: date | None
    until: date | None
    decided_by: str | None
    decided_at: datetime | None
    reference: str | None = None
    """Of the approval that it follows from."""
    most: float | None = None
    """The largest gap for which a zero holds."""


@dataclass
class Ledger:
    lines: dict[tuple[str, int], OrderLine]
    choices: dict[Stock, Choice]

    @classmethod
    def of(cls, events: Iterable[Event]) -> "Ledger":
        """In their order. One for a line whose approval was withdrawn does nothing."""
        ledger = cls({}, {})
        for event in events:
            ledger._note(event)
        return ledger

    def _note(self, event: Event) -> None:
        action, stock = event["action"], (event.get("line"), event.get("item", ""), event.get("location"))
        if action == "set":
            self.choices[stock] = Choice(*(event.get(name) for name in _CHOSEN))  # type: ignore[arg-type]
        elif action == "reset":
            self.choices.pop(stock, None)
        elif action == "approve":
            line = OrderLine(*(event.get(name) for name in _APPROVED), outstanding=event["quantity"])  # type: ignore[arg-type, misc]
            self.lines[line.reference, line.position], line.unshipped = line, line.quantity if line.source else 0.0
            # What a buyer took off a proposal is not asked for again, but what is proposed from elsewhere still is.
            residue = 0.0 if event.get("leaves_proposals") else RESIDUE * line.quantity
            most = None if line.quantity < (line.proposed or 0.0) - HAIR else residue
            until = line.until if most is None else None
            self.choices[stock] = Choice(
                0.0, line.order_date, until, line.decided_by, line.decided_at, line.reference, most
            )
        elif known := self.lines.get((event["reference"], event["position"])):
            known.note(event)
            stock = (known.line, known.item, known.location)
            if action == "cancel" and stock in self.choices and self.choices[stock].reference == known.reference:
                del self.choices[stock]


_CHOSEN = ("quantity", "order_date", "until", "decided_by", "decided_at")
_APPROVED = [each.name for each in fields(OrderLine)][: [each.name for each in fields(OrderLine)].index("outstanding")]
