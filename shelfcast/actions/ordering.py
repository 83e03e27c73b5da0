"""A buyer's decisions: changing a proposal, approving it, and cancelling or receiving what was approved."""

import difflib
import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from shelfcast.actions.deciding import Decide, Row
from shelfcast.actions.order_book import OrderBook, reference_of, stock_of
from shelfcast.actions.order_history import changed_since, deeds_of
from shelfcast.pipeline.core.errors import Conflict, ShelfcastError
from shelfcast.pipeline.core.phrases import amount, counted, quoted, some, some_names
from shelfcast.pipeline.supply.orders.ledger import HAIR, OrderLine
from shelfcast.warehouse.store import Store

_COPIED = ("supplier", "source", "line", "item", "location", "pack", "unit_cost", "order_date", "due", "until")
_LEEWAY = timedelta(days=62)  # an order may be sent before its day


@dataclass(frozen=True, kw_only=True)
class _OnOrders(Decide):
    kind = "purchase_orders"
    item: str | None = None
    location: str | None = None
    line: str | None = None

    def names(self, row: Row) -> bool:
        return all(
            wanted in (None, row[key])
            for key, wanted in (("item", self.item), ("location", self.location), ("line", self.line))
        )

    @property
    def named(self) -> str:
        return ", ".join(
            f"{key} {quoted(name)}" for key in ("line", "item", "location") if (name := getattr(self, key))
        )


@dataclass(frozen=True, kw_only=True)
class SetQuantity(_OnOrders):
    quantity: float | None
    """None gives the stock back to the rule."""

    def rows(self, store: Store, waiting: list[Row]) -> list[Row]:
        require_quantity(self.quantity)
        book = OrderBook(store, waiting)
        stocks = [row for row in book.stocks(self.item) if self.names(row)]
        if not stocks:
            raise ShelfcastError(f"No stock is known for {self.named}. {self._remedy(book)}")
        if len(stocks) > 1:
            key = "location" if len({row["location"] for row in stocks}) > 1 else "line"
            raise ShelfcastError(
                f"{quoted(self.item)} has several stocks. Name one with --{key}: "
                f"{some_names(row[key] for row in stocks)}."
            )
        return [quantity_event(stocks[0], self.quantity)]

    def name(self, rows: list[Row]) -> str:
        return f"the quantity of {quoted(self.item)}"

    def _remedy(self, book: OrderBook) -> str:
        if (own := book.stocks(self.item)) and self.location:
            places = some_names(filter(None, (row["location"] for row in own)))
            return f"Its stock is at {places}." if places else "Its stock is central: leave --location out."
        items = {name.casefold(): name for name in book.items() if name != self.item}
        if close := difflib.get_close_matches(str(self.item).casefold(), items, 1):
            return f"Did you mean {items[close[0]]!r}?"
        return "Check the spelling, and that the stock file has a row for it."


@dataclass(frozen=True, kw_only=True)
class Approve(_OnOrders):
    """Each supplier's lines get one reference, as do those from one location to another. By default, it is all."""

    suppliers: Sequence[str] = ()
    sources: Sequence[str] = ()

    def rows(self, store: Store, waiting: list[Row]) -> list[Row]:
        book = OrderBook(store, waiting)
        proposals = book.proposals()
        wanted = {
            (key, name.strip().casefold()): name
            for key, names in (("supplier", self.suppliers), ("source", self.sources))
            for name in names
        }
        lines = [row for row in proposals if self.names(row) and (not wanted or party_of(row) in wanted)]
        found = set(map(party_of, lines))
        if (lacking := {party: name for party, name in wanted.items() if party not in found}) or not lines:
            raise self._nothing_to_approve(book, proposals, lacking)
        if short := short_source(book, lines, proposals):
            raise ShelfcastError(
                f"{quoted(short['source'])} has too little of {quoted(short['item'])} for the quantity that was set "
                "and its other transfers, so nothing was approved. Share its stock anew: shelfcast adjust --publish"
            )
        return approval_events(book, lines, proposals)

    def name(self, rows: list[Row]) -> str:
        return f"the approval of {some(dict.fromkeys(row['reference'] for row in rows))}"

    def _nothing_to_approve(
        self, book: OrderBook, proposals: list[Row], lacking: dict[tuple[str, str], str]
    ) -> ShelfcastError:
        placed = [
            line
            for line in book.open_lines()
            if self.names(vars(line)) and (not lacking or party_of(vars(line)) in lacking)
        ]
        suppliers, sources = (
            some_names(dict.fromkeys(filter(None, (row[key] for row in proposals)))) for key in ("supplier", "source")
        )
        hint = f" There are proposals for {suppliers}." * bool(suppliers)
        hint += f" There are transfers, which --source takes, from {sources}." * bool(sources)
        hint = f" Already approved: {some(dict.fromkeys(line.reference for line in placed))}." if placed else hint
        what = some_names(lacking.values()) or self.named
        hint += book.unpublished_need()
        return ShelfcastError(f"Nothing is proposed{f' for {what}' if what else ''}, so nothing was approved.{hint}")


def party_of(row: Row) -> tuple[str, str]:
    """Who sends a line, in a form by which names are compared."""
    key = "source" if row["source"] else "supplier"
    return key, (row[key] or "").casefold()


def require_quantity(quantity: float | None) -> None:
    if quantity is not None and not (math.isfinite(quantity) and 0 <= quantity < 1e15):
        raise ShelfcastError(f"A quantity cannot be {quantity:g}. Give 0 for no order, or more.")


def quantity_event(stock: Row, quantity: float | None) -> Row:
    """None gives the stock back to the rule."""
    action = "reset" if quantity is None else "set"
    return {name: stock[name] for name in (*_COPIED, "proposed")} | {"action": action, "quantity": quantity}


def approval_events(book: OrderBook, lines: list[Row], proposals: list[Row]) -> list[Row]:
    """`lines` are among the `proposals`, which hold at least all that is proposed for their items."""
    left = Counter(map(stock_of, proposals)) - Counter(map(stock_of, lines))
    orders = [(row["supplier"], row["source"], row["source"] and row["location"]) for row in lines]
    numbers = dict(zip(dict.fromkeys(orders), book.new_numbers(), strict=False))
    return [
        {name: row[name] for name in (*_COPIED, "proposed", "quantity", "minimum_value")}
        | {"action": "approve", "reference": reference_of(numbers[order], bool(row["source"]))}
        | {"position": position, "leaves_proposals": stock_of(row) in left}
        for position, (row, order) in enumerate(zip(lines, orders, strict=True), 1)
    ]


def short_source(book: OrderBook, lines: list[Row], proposals: list[Row]) -> Row | None:
    """The `item`, `source`, and the units `asked` and `free`, where a transfer was raised beyond the source's stock.

    A run has shared out what each source has. A quantity that was raised since must fit beside the others.
    """
    asked = Counter[tuple[str, str]]()
    for row in proposals:
        asked[row["item"], row["source"]] += row["quantity"]
    for item, source in {(row["item"], row["source"]) for row in lines if row["source"] and row.get("is_raised")}:
        if asked[item, source] > (free := book.free_stock(item, source)) + HAIR:
            return {"item": item, "source": source, "asked": asked[item, source], "free": free}
    return None


@dataclass(frozen=True, kw_only=True)
class _OnApproved(_OnOrders):
    reference: str
    positions: Collection[int] = ()
    """Of the lines that are meant. By default, all."""
    seen: int | None = None
    """The length of the order's `history` as the person saw it. If more has happened since, that is a `Conflict`."""

    def open_lines(self, store: Store, waiting: list[Row]) -> list[OrderLine]:
        book = OrderBook(store, waiting)
        lines = book.lines(reference := book.found(self.reference))
        if self.seen is not None and len(history := book.history("reference", [reference])) != self.seen:
            news = [f"{deed.who}: {deed.what}." for deed in deeds_of(history[self.seen :])]
            raise Conflict(changed_since(reference, news, "Check what is still to come, and try again."))
        if self.positions:
            wanted = set(self.positions)
            if len(lines := [line for line in lines if line.position in wanted]) < len(wanted):
                raise ShelfcastError(f"{reference} has no such line. Choose among those that it lists.")
        if not (named := [line for line in lines if self.names(vars(line))]):
            raise ShelfcastError(
                f"{lines[0].reference} has no line for {self.named}. Its items are "
                f"{some_names(dict.fromkeys(line.item for line in lines))}."
            )
        if not (still_open := [line for line in named if line.outstanding > HAIR]):
            states = " or ".join(sorted({line.status for line in named}))
            raise ShelfcastError(
                f"{lines[0].reference} is already {states}{f', for {self.named}' if self.named else ''}."
            )
        return still_open

    @staticmethod
    def event(line: OrderLine, action: str, quantity: float) -> Row:
        names = ("reference", "position", "line", "item", "location")
        return {name: getattr(line, name) for name in names} | {"action": action, "quantity": quantity}


@dataclass(frozen=True, kw_only=True)
class Cancel(_OnApproved):
    """What is still to come of an order, or of some of its lines."""

    def rows(self, store: Store, waiting: list[Row]) -> list[Row]:
        return [self.event(line, "cancel", line.outstanding) for line in self.open_lines(store, waiting)]

    def name(self, rows: list[Row]) -> str:
        return f"the cancellation of {rows[0]['reference']}"


@dataclass(frozen=True, kw_only=True)
class Receive(_OnApproved):
    quantity: float | None = None
    """Of one line. None for all that is still to come."""
    day: date | None = None
    """Counts of stock from that day on hold the goods, and earlier ones do not, whenever they are loaded."""

    def rows(self, store: Store, waiting: list[Row]) -> list[Row]:
        lines = self.open_lines(store, waiting)
        if self.quantity is not None and len(lines) > 1:
            raise ShelfcastError(
                f"--quantity is for one line, and {lines[0].reference} has {counted(len(lines), 'such line')} open. "
                "Name one with --item, and --location if need be."
            )
        if self.quantity is not None and not 0 < self.quantity <= lines[0].outstanding + HAIR:
            raise ShelfcastError(
                f"{amount(lines[0].outstanding)} of {quoted(lines[0].item)} are still to come, so {self.quantity:g} "
                "cannot be received. Give more than 0, and no more than that: the next count of stock will show any "
                "extra."
            )
        self._require_possible_day(lines[0])
        return [
            self.event(line, "receive", self.quantity or line.outstanding) | {"received_on": self.day} for line in lines
        ]

    def name(self, rows: list[Row]) -> str:
        return f"a receipt of {rows[0]['reference']}"

    def _require_possible_day(self, line: OrderLine) -> None:
        """With a mistyped year, the goods would count never, or twice."""
        if self.day is None or line.order_date is None:
            return
        latest = max(date.today(), line.due or line.order_date) + _LEEWAY
        if not line.order_date - _LEEWAY <= self.day <= latest:
            raise ShelfcastError(
                f"{line.reference} was ordered for {line.order_date}, so it cannot have come on {self.day}. "
                "Correct --date, or leave it out."
            )
