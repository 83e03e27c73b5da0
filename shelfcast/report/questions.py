"""The answers to a planner's four questions: the last forecast, what needs attention, the plan and the orders."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from shelfcast.pipeline.alerts.finding import KINDS
from shelfcast.pipeline.core.matching import described
from shelfcast.pipeline.core.phrases import counted
from shelfcast.pipeline.plan.conflicts import amount_in_words, span_in_words
from shelfcast.report import words
from shelfcast.report.catalogue import TOTAL, Catalogue
from shelfcast.report.record import Score, TrackRecord
from shelfcast.report.source import Source
from shelfcast.report.stock_story import has_stock_file

MOST_ADJUSTMENTS = 100
MOST_PURCHASES = 100  # suppliers, or approved orders
NAMED_LINES = 3
NAMED_ALERTS = 5
NO_SUPPLIER = "No supplier"

_ALERTS = """
    SELECT id, line, item, location, supplier, kind, units, value, message FROM alerts
    WHERE origin = $origin ORDER BY rank
"""
_PARTS = """
    SELECT DISTINCT id, line, item, location FROM alert_parts
    WHERE origin = $origin AND id IN (SELECT id FROM alerts WHERE origin = $origin AND parts > 1)
"""
_ORDERS = """
    SELECT line, item, location, supplier, order_date, arrives, position, target, quantity, value, reason,
        coalesce(quantity != proposed, false) AS is_set
    FROM orders WHERE origin = $origin ORDER BY value DESC NULLS LAST, quantity DESC, line, item, location
"""
_SUPPLIER_ORDERS = """
    SELECT coalesce(supplier, $none) AS supplier, order_date, lines, value, minimum_value, reason FROM supplier_orders
    WHERE origin = $origin ORDER BY order_date, value DESC NULLS LAST, supplier
"""
_APPROVED = """
    SELECT reference, coalesce(source || ' → ' || location, supplier, $none) AS supplier,
        source IS NOT NULL AS is_transfer, min(due) AS due, count(*) AS lines,
        sum(outstanding) AS units, sum(outstanding * unit_cost) AS value, count(*) - count(unit_cost) AS unpriced,
        string_agg(DISTINCT status, ', ' ORDER BY status) AS status, min(author) AS author
    FROM purchase_orders WHERE origin = $origin AND outstanding > 0 GROUP BY ALL ORDER BY due, reference, supplier
"""
_ADJUSTMENTS = "FROM adjustments WHERE origin = $origin ORDER BY adjustment DESC"
_HELPED = """
    SELECT count(*) AS cases, count(*) FILTER (abs(plan - actual) < abs(unadjusted - actual)) AS helped
    FROM adjustment_outcomes WHERE period <= $origin
"""
_PROPOSED = "SELECT quantity, value, order_date FROM orders WHERE origin = $origin"
_ORDER_FACTS = """
    SELECT EXISTS (FROM supplier_orders WHERE origin = $origin) AS has_reasons,
        EXISTS (FROM purchase_orders WHERE origin = $origin AND outstanding > 0 AND source IS NULL) AS has_approved,
        EXISTS (FROM stock_targets WHERE origin = $origin AND source IS NOT NULL) AS has_network
"""
_DOUBTS = {
    "stale_stock": "This rests on an old count of stock.",
    "stale_sales": "The sales are older than the stock.",
    "missing_stock": "Some items have no stock row, and so no order{or_transfer}.",
}
# Beside "nothing to order", these keep a reader from concluding that all is well.
_STOCK_FAULTS = {
    "stock_out": "Some stock is still expected to run out.",
    "excess_stock": "Some items have excess stock.",
    "dead_stock": "Some stock has no demand.",
}


@dataclass(frozen=True)
class OrderAnswer:
    """The answer to "What do I order?". It names no command."""

    headline: str
    """The orders' value or units, or a few words where there is no order."""
    sentence: str
    """It continues a headline that is a figure."""
    orders: int
    needs_stock_file: bool
    doubts: dict[str, str]
    """Sentences on the stock that qualify the answer, by the kind of alert that has the details."""


def order_answer(source: Source, proposed: pl.DataFrame | None = None) -> OrderAnswer:
    """The app gives the `quantity`, `value` and `order_date` of the proposals as its buyers have since left them."""
    days = {"first": pl.min("order_date"), "last": pl.max("order_date")}
    totals = (source.rows(_PROPOSED) if proposed is None else proposed).select(
        count=pl.len(), priced=pl.count("value"), units=pl.sum("quantity"), value=pl.sum("value"), **days
    )
    sums = totals.hstack(source.rows(_ORDER_FACTS)).row(0, named=True)
    kinds = source.rows("SELECT DISTINCT kind FROM alerts WHERE origin = $origin")["kind"].to_list()
    has_stock = has_stock_file(source)
    if sums["count"]:
        headline, sentence = words.amount(sums["value" if sums["priced"] else "units"]), _to_order(sums)
    elif has_stock:
        headline = "Nothing more" if sums["has_approved"] else "Nothing now"
        sentence = "No order is proposed for the items in the stock file."
        sentence += " Each supplier's reason says why." * sums["has_reasons"]
    elif "missing_stock" in kinds:
        headline = "Nothing"
        sentence = "No row of the stock file matches the sales. Name its items as the sales do, and load it again."
    else:
        headline = "That takes a stock file"
        sentence = "Give what is on hand of each item, and this says what to order, from whom, and what will run out."
    said = _DOUBTS if sums["count"] else _DOUBTS | _STOCK_FAULTS
    or_transfer = " or transfer" * sums["has_network"]
    doubts = {kind: text.format(or_transfer=or_transfer) for kind, text in said.items() if kind in kinds}
    return OrderAnswer(headline, sentence, sums["count"], not has_stock and "missing_stock" not in kinds, doubts)


def _to_order(sums: dict[str, Any]) -> str:
    units = f"at cost, for {words.amount(sums['units'])} units" if sums["priced"] else "units"
    first, last = words.day_name(sums["first"]), words.day_name(sums["last"])
    sentence = f"{units}, to order " + (f"on {first}." if first == last else f"between {first} and {last}.")
    if 0 < sums["priced"] < sums["count"]:
        sentence += f" The value leaves out {counted(sums['count'] - sums['priced'], 'order')} with no unit cost."
    return sentence


def read_alerts(source: Source, catalogue: Catalogue) -> pl.DataFrame:
    """One that is about several series lists their nodes as `parts`."""
    parts = catalogue.placed(source.rows(_PARTS)).filter(pl.col("node") != TOTAL)
    parts = parts.group_by("id").agg(parts=pl.col("node").unique().sort())
    return catalogue.placed(source.rows(_ALERTS)).join(parts, on="id", how="left", maintain_order="left")


def read_orders(source: Source, catalogue: Catalogue) -> pl.DataFrame:
    return catalogue.placed(source.rows(_ORDERS)).with_columns(pl.col("supplier").fill_null(NO_SUPPLIER))


def track_record(
    source: Source, catalogue: Catalogue, record: TrackRecord, lines: pl.DataFrame
) -> dict[str, Any] | None:
    if not record.judged:
        return None
    total, *sums = record.sums(catalogue.members[[TOTAL, *lines["node"]]])
    by_line: list[dict[str, Any]] = [
        line
        | {"misses": [Score.of(each).miss for each in own], "last": Score.of(own[-1]), "whole": Score.of(own.sum(0))}
        for line, own in zip(lines.select("node", "line").to_dicts(), sums, strict=True)
    ]
    furthest = sorted(by_line, key=lambda line: -abs(line["last"].forecast - line["last"].sold))[:NAMED_LINES]

    return {
        "periods": list(zip(record.judged, map(Score.of, total), strict=True))[::-1],
        "whole": Score.of(total.sum(0)),
        "lines": by_line,
        "furthest": furthest if len(by_line) > 1 else [],
        "is_backtest": record.is_backtest,
        "has_plan": record.has_plan,
        "season": record.season,
        "adjustments": source.rows(_HELPED).row(0, named=True) if record.has_plan else {"cases": 0},
    }


def first_alerts(alerts: pl.DataFrame) -> list[dict[str, Any]]:
    """As in the terminal, each kind's largest comes before any kind's second."""
    ranked = alerts.with_row_index("rank")
    return ranked.sort(pl.col("rank").rank().over("kind"), "rank").head(NAMED_ALERTS).sort("rank").to_dicts()


def alerts_by_kind(alerts: pl.DataFrame) -> dict[str, int]:
    counts = dict(alerts["kind"].value_counts().iter_rows())
    return {kind: counts[kind] for kind in KINDS if kind in counts}


def orders_by_supplier(orders: pl.DataFrame) -> list[dict[str, Any]]:
    """The largest first, each with its first and last order day."""
    days = {"first_day": pl.min("order_date"), "last_day": pl.max("order_date")}
    value = pl.when(pl.col("value").count() > 0).then(pl.sum("value"))
    sums = orders.group_by("supplier").agg(pl.len().alias("orders"), pl.sum("quantity"), value, **days)
    return sums.sort(["value", "quantity", "supplier"], descending=[True, True, False], nulls_last=True).to_dicts()


def purchases(source: Source) -> dict[str, dict[str, Any]]:
    """Each supplier's proposed order, and what is still to come of each approved order or transfer, by date."""
    approved = source.rows(_APPROVED, none=NO_SUPPLIER)
    rows = {
        "proposed": source.rows(_SUPPLIER_ORDERS, none=NO_SUPPLIER),
        "approved": approved.filter(~pl.col("is_transfer")),
        "on_their_way": approved.filter("is_transfer"),
    }
    return {name: {"count": each.height, "shown": each.head(MOST_PURCHASES).to_dicts()} for name, each in rows.items()}


def standing_adjustments(source: Source) -> dict[str, Any]:
    """The newest that hold, in words."""
    holding = source.rows(_ADJUSTMENTS).filter("holds")
    shown = [
        row | {"scope": described(row), "span": span_in_words(row), "amount": amount_in_words(row)}
        for row in holding.head(MOST_ADJUSTMENTS).to_dicts()
    ]
    return {"count": holding.height, "shown": shown}
