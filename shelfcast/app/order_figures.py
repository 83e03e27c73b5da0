"""The proposed and the approved orders as they stand this moment, as frames.

A publication is read once. Only the items and orders that a decision has touched since are worked out anew.
"""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import polars as pl

from shelfcast.actions.deciding import Row, waiting_rows
from shelfcast.actions.order_book import OrderBook, Party
from shelfcast.app.listed_orders import listed_orders
from shelfcast.app.order_terms import OrderTerms, read_terms
from shelfcast.app.paging import search_text
from shelfcast.app.results import Results, per_publication, prepared
from shelfcast.app.visit import address
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.supply.orders.ledger import HAIR
from shelfcast.warehouse import journal
from shelfcast.warehouse.store import Store

PARTY = list(Party._fields)
LINE_KEYS = [*SERIES_KEYS, "source"]
VALUE = pl.col("quantity") * pl.col("unit_cost")
_LONGEST_PAUSE = timedelta(days=62)  # between counts of stock, in a home that is in use
_LINES = """
    WITH stocks AS (FROM stock_targets WHERE origin = $origin), moved AS (FROM transfers WHERE origin = $origin),
    lines AS (
        SELECT line, item, location, source, reason, if(source IS NULL, quantity, 0) AS quantity,
            if(source IS NULL OR quantity != proposed, proposed, 0) AS proposed, due
        FROM stocks ANTI JOIN moved ON (stocks.line, stocks.item, stocks.location, stocks.source)
            = (moved.line, moved.item, moved.location, moved.source)
        UNION ALL SELECT line, item, location, source, reason, quantity, proposed, arrives FROM moved
    )
    SELECT lines.*, if(lines.source IS NULL, supplier, NULL) AS supplier, pack, unit_cost, order_date, next_order_date,
        until, on_hand, on_order, position, late, demand, lost, safety_stock, cover_days,
        lines.source IS DISTINCT FROM stocks.source AS is_surplus
    FROM lines JOIN stocks ON lines.item = stocks.item AND lines.line = stocks.line
        AND lines.location IS NOT DISTINCT FROM stocks.location
    ORDER BY lower(lines.item), lines.location, lines.line, lines.source
"""
_SUPPLIERS = "SELECT supplier, order_date, reason FROM supplier_orders WHERE origin = $origin"
_APPROVED = pl.Schema(
    dict.fromkeys(("reference", *PARTY, *SERIES_KEYS, "status", "author"), pl.String())
    | dict.fromkeys(("quantity", "outstanding", "unshipped", "unit_cost", "value"), pl.Float64())
    | {"order_date": pl.Date(), "due": pl.Date(), "decided_at": pl.Datetime("us")}
)
_TEXT_KEYS = dict.fromkeys(LINE_KEYS, pl.String())


def order_address(row: Mapping[str, Any]) -> str:
    """Of the proposed order of a row's `supplier`, or of the transfers from its `source`."""
    party = Party.of(dict(row))
    if party.source:
        return address("/orders/transfers", source=party.source)
    return address("/orders", supplier=party.supplier, no_supplier=None if party.supplier else 1)


def placed_address(row: Mapping[str, Any]) -> str:
    """Of a row of `Orders.placed`."""
    key = "listed" if row["listed"] else "reference"
    return address("/orders/approved", **{key: row[key]})


def of_party(rows: pl.DataFrame, party: Party) -> pl.DataFrame:
    return rows.filter(pl.col(key).eq_missing(pl.lit(name, pl.String)) for key, name in party._asdict().items())


@dataclass(frozen=True)
class _Published:
    terms: OrderTerms
    lines: pl.DataFrame
    suppliers: pl.DataFrame
    approved: pl.DataFrame
    listed: pl.DataFrame


@prepared
def _published(results: Results) -> _Published:
    source = results.source
    terms, lines = read_terms(results, source.rows(_LINES))
    days = (pl.col("until") - terms.stock_day).dt.total_days()
    is_covered = pl.col("cover_days") > 0
    daily = pl.when(is_covered).then(pl.col("on_hand") / pl.col("cover_days")).otherwise(pl.col("demand") / days)
    lines = lines.with_columns(
        search_text("item", "line", "location"),
        id=pl.struct(LINE_KEYS).hash().cast(pl.String),
        daily=pl.when(daily > HAIR, daily.is_finite()).then(daily),
        is_changed=pl.lit(False),
    )
    approved = source.rows(f"SELECT {', '.join(_APPROVED)} FROM purchase_orders WHERE origin = $origin")
    approved = approved.cast(_APPROVED).with_columns(pl.when(pl.col("source").is_null()).then("supplier"))
    return _Published(terms, lines, source.rows(_SUPPLIERS), approved, listed_orders(terms.listed))


class Orders:
    """Threads may share it. Each frame is made when it is first asked for."""

    def __init__(self, results: Results) -> None:
        # Not the results themselves, which keep this: a cycle would hold an old publication open.
        self._store, self._published = results.store(), _published(results)
        self._waiting = waiting_rows(results.home, self._store, "purchase_orders")
        book = self.book()
        self._events, self.has_unpublished_need = book.unshown, bool(book.unpublished_need())
        self.terms = self._published.terms
        self.has_stock = not self._published.lines.is_empty()

    def book(self) -> OrderBook:
        """For one thread."""
        return OrderBook(Store(self._store.path, self._store.connection.cursor()), self._waiting)

    @property
    def today(self) -> date:
        """For telling what is overdue. Where the stock is of long ago, as in the demo, it is the stock's day."""
        stock_day = self.terms.stock_day
        return date.today() if stock_day <= date.today() <= stock_day + _LONGEST_PAUSE else stock_day

    @cached_property
    def lines(self) -> pl.DataFrame:
        """A row for each stock, and one for each transfer of another location's surplus (`is_surplus`).

        `quantity` is what would be approved now, and may be 0. A row has a `source` if it is a transfer, and otherwise
        perhaps a `supplier`. Its `reason` is that of the publication, which knows nothing of it if it `is_changed`.
        """
        lines = self._published.lines
        if not (self.has_stock and self._events):
            return lines
        items = {event["item"] for event in self._events}
        now = _frame(self.book().candidates(items), _TEXT_KEYS | dict.fromkeys(("quantity", "proposed"), pl.Float64()))
        moves = _frame(self._events, _TEXT_KEYS | {"action": pl.String(), "quantity": pl.Float64()})
        units = {each: pl.col("quantity").filter(action=each).sum() for each in ("approve", "cancel", "receive")}
        moves = moves.group_by(SERIES_KEYS).agg(ordered=units["approve"] - units["cancel"], came=units["receive"])
        lines = lines.join(now, LINE_KEYS, "left", suffix="_now", nulls_equal=True, maintain_order="left")
        lines = lines.join(moves, SERIES_KEYS, "left", nulls_equal=True, maintain_order="left")
        is_touched, (ordered, came) = (
            pl.col("item").is_in(items),
            (pl.col(each).fill_null(0) for each in moves.columns[-2:]),
        )
        return lines.with_columns(
            *(
                pl.when(is_touched).then(pl.col(f"{each}_now").fill_null(0)).otherwise(each).alias(each)
                for each in ("quantity", "proposed")
            ),
            on_hand=pl.col("on_hand") + came,
            on_order=(pl.col("on_order") + ordered - came).clip(0),
            position=pl.col("position") + ordered,
            is_changed=pl.col("ordered").is_not_null(),
        ).select(self._published.lines.columns)

    @cached_property
    def proposed(self) -> pl.DataFrame:
        """A row for each `supplier` and each `source` that has stocks, with the columns of `sums_of`.

        `lines` is 0 if nothing is to be ordered from it. `reason` is null once a decision has changed its order.
        """
        sums = self.lines.group_by(PARTY).agg(*sums_of(), is_changed=pl.any("is_changed"))
        told = self._published.suppliers.select("supplier", "reason", source=pl.lit(None, pl.String))
        sums = sums.join(told, PARTY, "left", nulls_equal=True).join(self.terms.limits, "supplier", "left")
        return sums.with_columns(pl.when(~pl.col("is_changed")).then("reason")).sort(
            "order_date", *PARTY, nulls_last=True
        )

    @cached_property
    def approved_lines(self) -> pl.DataFrame:
        """The lines of every approved order and transfer, open or not, with the columns of `purchase_orders`."""
        shown = self._published.approved
        if not (references := {event["reference"] for event in self._events if event.get("reference")}):
            return shown
        lines = [
            vars(line) | {"status": line.status, "author": line.decided_by, "value": line.quantity - line.cancelled}
            for line in self.book().lines(*references)
        ]
        now = _frame(lines, _APPROVED).with_columns(
            pl.when(pl.col("source").is_null()).then("supplier"), value=pl.col("value").clip(0) * pl.col("unit_cost")
        )
        return pl.concat([shown.filter(~pl.col("reference").is_in(references)), now])

    @cached_property
    def _approved(self) -> pl.DataFrame:
        is_open, status = pl.col("outstanding") > HAIR, pl.col("status")
        return (
            self.approved_lines.group_by("reference")
            .agg(
                pl.first(*PARTY, "author", "decided_at"),
                pl.min("order_date"),
                pl.sum("quantity", "outstanding"),
                location=pl.when(pl.col("location").n_unique() == 1).then(pl.first("location")),
                due=pl.when(is_open.any()).then(pl.col("due").filter(is_open).min()).otherwise(pl.min("due")),
                lines=pl.len(),
                value=pl.when(pl.col("value").count() > 0).then(pl.sum("value")),
                is_open=is_open.any(),
                is_unshipped=(is_open & (pl.col("unshipped") > 0)).any(),
                status=pl.when((status == "cancelled").all() & (pl.col("value").sum() == 0))
                .then(pl.lit("cancelled"))
                .when(~is_open.any())
                .then(pl.lit("received"))
                .when((status == "confirmed").any())
                .then(pl.lit("confirmed"))
                .otherwise(pl.lit("approved")),
                search=pl.concat_str("item", "location", separator="\n", ignore_nulls=True).str.join("\n"),
            )
            .with_columns(search_text("reference", *PARTY, "search"))
        )

    @property
    def approved(self) -> pl.DataFrame:
        """A row for each `reference`. The `is_open` come first, by `due`, so the `is_overdue` lead."""
        return self._by_urgency(self._approved)

    @property
    def placed(self) -> pl.DataFrame:
        """The approved orders, and those that only the user's list has. Only these have the id `listed`."""
        return self._by_urgency(pl.concat([self._approved, self._published.listed], how="diagonal_relaxed"))

    def _by_urgency(self, orders: pl.DataFrame) -> pl.DataFrame:
        rows = orders.with_columns(is_overdue=(pl.col("is_open") & (pl.col("due") < self.today)).fill_null(False))
        return rows.sort(~pl.col("is_open"), "due", "reference", *PARTY, nulls_last=True)

    @cached_property
    def spent(self) -> dict[str | None, float]:
        """By supplier, the value that is approved for today's orders. It counts towards its minimum and the budget."""
        recent = self.approved_lines.filter(pl.col("source").is_null(), pl.col("order_date") >= self.terms.stock_day)
        return dict(recent.group_by("supplier").agg(pl.sum("value")).iter_rows())


def sums_of() -> list[pl.Expr]:
    """Of some of `Orders.lines`. `value` leaves out the `unpriced` lines, and is null if all are."""
    is_ordered = pl.col("quantity") > 0
    unpriced = (is_ordered & pl.col("unit_cost").is_null()).sum()
    return [
        is_ordered.sum().alias("lines"),
        pl.sum("quantity").alias("units"),
        pl.when(unpriced < is_ordered.sum().clip(1)).then(VALUE.sum()).alias("value"),
        unpriced.alias("unpriced"),
        pl.col("location").filter(is_ordered).drop_nulls().n_unique().alias("locations"),
        (is_ordered & (pl.col("lost") >= 1)).sum().alias("running_out"),
        *(pl.coalesce(pl.col(day).filter(is_ordered).min(), pl.min(day)) for day in ("order_date", "due")),
        pl.min("next_order_date"),
        *((pl.col("quantity") * pl.col(size)).sum().alias(size) for size in ("weight", "volume")),
    ]


def _frame(rows: list[Row], schema: Mapping[str, pl.DataType]) -> pl.DataFrame:
    return pl.DataFrame({name: [row.get(name) for row in rows] for name in schema}, dict(schema), strict=False)


@per_publication
def _kept(_: Results) -> tuple[threading.Lock, dict[int, Orders]]:
    return threading.Lock(), {}


def orders_now(results: Results) -> Orders:
    """With every decision so far, published or not. Without a stock file, `lines` and `proposed` are empty."""
    lock, kept = _kept(results)
    with lock:
        if (decisions := journal.length(results.home)) not in kept:
            kept.clear()
            kept[decisions] = Orders(results)
        return kept[decisions]


@prepared
def _first_sums(results: Results) -> pl.DataFrame:
    """So that the first person to open Orders or Today after a run does not wait for them."""
    return orders_now(results).proposed
