"""The orders as they stand this moment: the latest results, with the decisions that those do not show yet."""

import json
import re
from collections.abc import Callable, Collection, Iterator
from copy import copy
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from itertools import count
from typing import Any, Literal, NamedTuple

from shelfcast.actions.deciding import Row
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.phrases import quoted
from shelfcast.pipeline.core.same_items import final_codes
from shelfcast.pipeline.supply.orders.ledger import HAIR, Ledger, OrderLine
from shelfcast.warehouse import versions
from shelfcast.warehouse.queries import published_origin
from shelfcast.warehouse.store import Store

IS_NOTABLE = "(reason NOT LIKE 'The order has%' OR reason LIKE '%Check it%')"
"""Of a row of `supplier_orders`: its reason tells of more than the order's size."""
_IS_LATER = "loaded_at > (SELECT made_at FROM stored.versions WHERE version = $1)"
_OF_PARTY = (
    "supplier IS NOT DISTINCT FROM if($2::VARCHAR IS NULL, $1::VARCHAR, supplier) AND source IS NOT DISTINCT FROM $2"
)
_DAYS = ("order_date", "due", "until", "received_on")
_TRANSFERS = """
    SELECT NULL AS supplier, moved.source, moved.line, moved.item, moved.location, moved.quantity, moved.proposed,
        moved.pack, moved.unit_cost, ship_date AS order_date, moved.arrives AS due, next_order_date AS until,
        NULL AS minimum_value
    FROM ({}) AS moved JOIN ({}) AS own
        ON (own.line, own.item, own.location) IS NOT DISTINCT FROM (moved.line, moved.item, moved.location)
    ORDER BY moved.item, moved.line
"""


class Party(NamedTuple):
    """Who sends an order: a supplier, or for transfers a location. With neither, it is the items without a supplier."""

    supplier: str | None = None
    source: str | None = None

    @classmethod
    def of(cls, row: Row) -> "Party":
        return cls(source=row["source"]) if row.get("source") else cls(row.get("supplier"))

    @property
    def name(self) -> str:
        return self.source or self.supplier or "No supplier"

    def sends(self, row: Row) -> bool:
        return self == Party.of(row)


class OrderBook:
    def __init__(self, store: Store, waiting: list[Row]) -> None:
        self._store, self._waiting = store, list(map(_with_dates, waiting))
        self._version = versions.current_forecasts(store)[published_origin(store)]
        if "transfers" not in versions.row_counts(store, self._version):
            raise ShelfcastError("These results were made by an earlier release. Bring them up to date: shelfcast run")

    def later_files(self) -> list[str]:
        """Those that were loaded since the proposals were made."""
        since = f"withdrawn_at IS NULL AND {_IS_LATER} AND (SELECT published_stamp IS NULL FROM stored.warehouse)"
        return self._store.column(
            f"""SELECT file FROM stored.loads WHERE {since} UNION SELECT file FROM stored.planner_loads
            WHERE {since} AND kind NOT IN ('purchase_orders', 'dismissals') ORDER BY 1""",
            self._version.number,
        )

    def unpublished_need(self) -> str:
        """A sentence, if a need that a cancellation leaves is not among the proposals yet."""
        is_waiting = any(event["action"] == "cancel" for event in self.unshown)
        return " What was cancelled is proposed again once that is published: shelfcast adjust --publish" * is_waiting

    def stocks(self, item: str | None) -> list[Row]:
        return self._stocks("item = ?", item)

    def items(self) -> list[str]:
        return self._store.column(f"SELECT DISTINCT item FROM ({self._rows_of('stock_targets')}) ORDER BY 1")

    def proposals(self, items: Collection[str] | None = None) -> list[Row]:
        """Purchases by supplier, then transfers by `source`. `proposed` is the rule's, and `quantity` the buyer's.

        A row `is_raised` if a buyer has asked for more since the results were made.
        """
        found = [row for row in self.candidates(items) if row["quantity"] > 0]
        return sorted(found, key=lambda row: (row["source"] or "", row["location"]) if row["source"] else ("", ""))

    def candidates(self, items: Collection[str] | None = None) -> list[Row]:
        """The proposals, and a row with no quantity for every other stock of the items."""
        moved = _TRANSFERS.format(self._rows_of("transfers"), self._rows_of("stock_targets"))
        if items is None:
            named = {event["item"] for event in self.unshown if event["action"] in ("set", "reset")}
            stocks, transfers = self._stocks(f"quantity > 0 OR {_is_among('item')}", _listed(named)), self._dicts(moved)
        else:
            stocks = self._stocks(_is_among("item"), _listed(items))
            transfers = self._dicts(f"FROM ({moved}) WHERE {_is_among('item')}", _listed(items))
        own = {stock_of(row): row for row in stocks}
        made = {stock: {row["source"]: _unsent(row) if row["source"] else row} for stock, row in own.items()}
        for row in transfers:
            made.setdefault(stock_of(row), {})[row["source"]] = row
        current = {stock: dict(rows) for stock, rows in made.items()}
        for event in self.unshown:
            stock, source = stock_of(event), event.get("source")
            if event["action"] == "approve":
                for rows in (each[stock] for each in (current, made) if source in each.get(stock, ())):
                    rows[source] = rows[source] | {"quantity": 0.0, "proposed": 0.0}
            elif event["action"] in ("set", "reset") and stock in own:
                current[stock] = _chosen(event, own[stock], made[stock])
        return [row for rows in current.values() for row in rows.values()]

    def items_from(self, party: Party) -> set[str]:
        """Those that it may have a proposal for."""
        targets, transfers = self._rows_of("stock_targets"), self._rows_of("transfers")
        sql = f"""SELECT item FROM ({targets}) WHERE quantity > 0 AND source IS NULL AND {_OF_PARTY}
            UNION SELECT item FROM ({transfers}) WHERE source = $2"""
        return {*self._store.column(sql, *party), *(event["item"] for event in self.unshown if party.sends(event))}

    def references_of(self, party: Party) -> set[str]:
        """Of all that was ever approved with it."""
        sql = f"SELECT DISTINCT reference FROM ({self._rows_of('purchase_orders')}) WHERE {_OF_PARTY}"
        since = (each["reference"] for each in self.unshown if each["action"] == "approve" and party.sends(each))
        return {*self._store.column(sql, *party), *since}

    def after(self, events: list[Row]) -> "OrderBook":
        """As it will stand once these are stored."""
        book = copy(self)
        book._waiting, book.unshown = [*self._waiting, *events], [*self.unshown, *events]
        return book

    def history(self, column: Literal["reference", "item"], names: Collection[str]) -> list[Row]:
        """All that has happened to those orders or items, oldest first."""
        wanted = set(names)
        stored = self._events(_is_among(column), _listed(wanted))
        return [*stored, *(each for each in self._waiting if each.get(column) in wanted)]

    def free_stock(self, item: str, location: str) -> float:
        """What is on hand there, less the approved transfers that have yet to leave."""
        sql = f"SELECT sum(greatest(on_hand, 0) - to_ship) FROM ({self._rows_of('stock_targets')})"
        since = (each for each in self.unshown if each["action"] == "approve" and each["item"] == item)
        approved = sum(each["quantity"] for each in since if each.get("source") == location)
        return (self._store.value(f"{sql} WHERE item = ? AND location = ?", item, location) or 0.0) - approved

    def reasons(self) -> dict[str, str]:
        """Why a supplier's order is not simply the sum of its items' needs, unless a decision has changed it since."""
        sql = f"SELECT supplier, reason FROM ({self._rows_of('supplier_orders')}) WHERE {IS_NOTABLE}"
        changed = {event.get("supplier") for event in self.unshown}
        return {name: reason for name, reason in self._store.rows(sql) if name and name not in changed}

    def open_lines(self) -> list[OrderLine]:
        shown = self._store.column(f"SELECT reference FROM ({self._rows_of('purchase_orders')}) WHERE outstanding > 0")
        references = {*shown, *filter(None, (event.get("reference") for event in self.unshown))}
        return [line for line in self.lines(*references) if line.outstanding > HAIR]

    def lines(self, *references: str) -> list[OrderLine]:
        ledger = Ledger.of(self.history("reference", references))
        return [replace(line, item=self._codes.get(line.item, line.item)) for line in ledger.lines.values()]

    def to_send(self, reference: str | None, is_wanted: Callable[[OrderLine], bool]) -> list[OrderLine]:
        """The lines of an order as it is sent. Without a reference, all open orders and unshipped transfers."""
        references = [self.found(reference)] if reference else {line.reference for line in self.open_lines()}
        lines = [line for line in self.lines(*references) if not line.is_cancelled and is_wanted(line)]
        # What has left must not be picked again.
        return [line for line in lines if reference or not line.source or min(line.unshipped, line.outstanding) > 0]

    def found(self, reference: str) -> str:
        """`12` and `po-12` stand for `PO-000012`. Orders and transfers never share a number."""
        short = re.fullmatch(r"(?i)(?:([PT]O)-?)?(\d{1,9})", reference.strip())
        full = [reference_of(int(short[2]), is_transfer) for is_transfer in (False, True)] if short else []
        for spelled in (reference, *(each for each in full if short and each.startswith((short[1] or "").upper()))):
            if self.lines(spelled):
                return spelled
        raise ShelfcastError(f"There is no order {quoted(reference)}. `shelfcast orders` lists those that are open.")

    def new_numbers(self) -> Iterator[int]:
        """For references. A withdrawn order keeps its own, since it may have been sent.

        One that a list of open orders has is passed over, or that row would be taken for the new order.
        """
        ours = _numbers([*self._references("raw_purchase_orders"), *(row.get("reference") for row in self._waiting)])
        listed = _numbers(self._references("raw_open_orders"))
        return (number for number in count(max(ours, default=0) + 1) if number not in listed)

    def _references(self, table: str) -> list[str | None]:
        return self._store.column(f"SELECT DISTINCT reference FROM stored.{table}") if self._has(table) else []

    def _has(self, table: str) -> bool:
        return bool(self._store.rows("FROM duckdb_tables() WHERE table_name = ?", table))

    @cached_property
    def _codes(self) -> dict[str, str]:
        """The new code of each item that `same_items` calls old."""
        sales = versions.current_sales(self._store)
        return final_codes(json.loads(sales.settings).get("same_items", {}) if sales else {})

    @cached_property
    def unshown(self) -> list[Row]:
        """The events since the results were made."""
        return [*self._events(_IS_LATER, self._version.number), *self._waiting]

    def _rows_of(self, table: str) -> str:
        return versions.rows_sql(self._store, self._version, table)

    def _stocks(self, condition: str, *parameters: object) -> list[Row]:
        targets, suppliers = self._rows_of("stock_targets"), self._rows_of("supplier_orders")
        if not self._store.rows(f"FROM ({targets}) LIMIT 1"):
            raise ShelfcastError("There are no orders without a stock file. Give one: shelfcast run --stock FILE")
        return self._dicts(
            f"""SELECT supplier, source, line, item, location, quantity, proposed, pack, unit_cost,
                order_date, due, next_order_date AS until, minimum_value
            FROM (SELECT * REPLACE (if(source IS NULL, supplier, NULL) AS supplier) FROM ({targets}))
            LEFT JOIN (SELECT supplier, minimum_value FROM ({suppliers})) USING (supplier)
            WHERE {condition} ORDER BY supplier NULLS LAST, item, location, line""",
            *parameters,
        )

    def _events(self, condition: str, *parameters: object) -> list[Row]:
        if not self._has("raw_purchase_orders"):
            return []
        return self._dicts(
            f"""SELECT own.* REPLACE (
                coalesce(decided_by, author) AS decided_by, coalesce(decided_at, loaded_at) AS decided_at
            ) FROM stored.raw_purchase_orders AS own JOIN stored.planner_loads USING (load)
            WHERE kind = 'purchase_orders' AND withdrawn_at IS NULL AND {condition} ORDER BY load, own.rowid""",
            *parameters,
        )

    def _dicts(self, sql: str, *parameters: object) -> list[Row]:
        found = self._store.connection.execute(sql, parameters)
        names = [column[0] for column in found.description]
        return [dict(zip(names, row, strict=True)) for row in found.fetchall()]


def reference_of(number: int, is_transfer: bool) -> str:
    return f"{'TO' if is_transfer else 'PO'}-{number:06d}"


def _chosen(event: Row, stock: Row, made: dict[str | None, Row]) -> dict[str | None, Row]:
    """A stock's proposals by source, after a `set` or a `reset`. A buyer's quantity ends what others would give."""
    if event["action"] == "reset" and stock["quantity"] == stock["proposed"]:
        return dict(made)
    row = made[stock["source"]]
    quantity = row["proposed"] if event["action"] == "reset" else event["quantity"]
    return {stock["source"]: row | {"quantity": quantity, "is_raised": quantity > row["quantity"]}}


def _unsent(stock: Row) -> Row:
    """What a stock's own source sends, unless `transfers` has a row for that. Other locations may give it the rest."""
    return stock | {"quantity": 0.0, "proposed": stock["proposed"] * (stock["quantity"] != stock["proposed"])}


def _is_among(column: str) -> str:
    return f"""{column} IN (SELECT unnest(from_json(?, '["VARCHAR"]')))"""


def _listed(names: Collection[str]) -> str:
    """For `_is_among`. DuckDB takes a long list far more slowly than one text."""
    return json.dumps(list(names))


def _numbers(references: list[str | None]) -> set[int]:
    return {int(found[1]) for each in references if (found := re.fullmatch(r"(?i)[PT]O\W*(\d{6,9})", each or ""))}


def stock_of(row: Row) -> tuple[object, ...]:
    return row.get("line"), row.get("item"), row.get("location")


def _with_dates(row: Row) -> Row:
    days: dict[str, Any] = {name: date.fromisoformat(row[name]) for name in _DAYS if row.get(name)}
    return row | days | {"decided_at": datetime.fromisoformat(row["decided_at"])}
