"""What the report and the app say about an item's stock: its figures, what to do, and why.

With a stock file, every figure is the one that the order was worked out from, in `stock_targets`. The textbook
reorder point of `safety_stock` would contradict the order, so it is given only without a stock file.
"""

from typing import Any

import polars as pl

from shelfcast.pipeline.core.spelling import counted, number, where
from shelfcast.report.packing import rounded
from shelfcast.report.source import Source

NO_STOCK_ROW = "The stock file has no row for this, so it gets no order or transfer of its own."

_STOCKS = """
    SELECT line, item, location, on_hand, on_order, position, safety_stock, target, quantity, cover_days, supplier,
        source, order_date, arrives, reason, if(source IS NULL, quantity * unit_cost, NULL) AS value,
        NULL::DOUBLE AS reorder_point
    FROM stock_targets WHERE origin = $origin
"""
_REORDER_POINTS = """
    SELECT line, item, location, safety_stock, reorder_point, lead_time + review_period AS cover, service_level
    FROM safety_stock WHERE origin = $origin
"""
_OF_ITEM = " AND line = $line AND item = $item"
_DAY = "%-d %b %Y"


def has_stock_file(source: Source) -> bool:
    """Whether the origin has a stock file with at least one row that matches the sales."""
    return bool(source.rows("SELECT EXISTS (FROM stock_targets WHERE origin = $origin)").item())


def read_stocks(source: Source, item: tuple[str, str] | None = None) -> pl.DataFrame:
    """A row for each stock, or without a stock file for each series. `item` is a line and an item, to read only those.

    The columns are the same either way. Without a stock file, only `reorder_point` and `safety_stock` have figures.
    `quantity` is the order, or for a stock with a `source` what it gets by transfer.
    """
    condition, keys = (_OF_ITEM, {"line": item[0], "item": item[1]}) if item else ("", {})
    stocks, points = _STOCKS + condition, _REORDER_POINTS + condition
    unused = " AND false"  # keeps the other query's columns
    stocks, points = (stocks, points + unused) if has_stock_file(source) else (stocks + unused, points)
    return source.rows(f"({stocks}) UNION ALL BY NAME ({points})", **keys)


def with_words(source: Source, stocks: pl.DataFrame) -> pl.DataFrame:
    """Adds `advice`, a sentence on what to do, and gives a reorder point its `reason`."""
    quantity, arrives = number("quantity"), pl.col("arrives").dt.strftime(_DAY)
    supplier = pl.format(" from {}", "supplier").fill_null("")
    value = pl.format(", for {} at cost", number(rounded(pl.col("value")))).fill_null("")
    day = pl.col("order_date").dt.strftime(_DAY)
    advice = (
        pl.when(pl.col("reorder_point").is_not_null())
        .then(
            pl.format(
                "Reorder when the stock on hand and on order falls to {}.", number(rounded(pl.col("reorder_point")))
            )
        )
        .when(pl.col("quantity") <= 0)
        .then(pl.lit("No order") + where(pl.col("source").is_not_null(), pl.lit(" or transfer")) + ".")
        .when(pl.col("source").is_null())
        .then(pl.format("Order {}{} on {}{}. It arrives about {}.", quantity, supplier, day, value, arrives))
        .otherwise(pl.format("It gets {} by transfer.", quantity))
    )
    textbook = pl.format(
        "That covers the demand over a wait of {}, with {} of safety stock for {}% service. "
        "With a stock file, you get the quantity to order.",
        counted((pl.col("cover") * source.calendar.facts.days).round(), "day"),
        number(rounded(pl.col("safety_stock"))),
        number((100 * pl.col("service_level")).round(1)),
    )
    return stocks.with_columns(advice=advice, reason=pl.coalesce("reason", textbook)).drop("cover", "service_level")


def serving(stocks: pl.DataFrame, location: str | None) -> pl.DataFrame:
    """Of one item's stocks, the one that serves a location; all of them for None."""
    if location is None:
        return stocks
    own = stocks.filter(pl.col("location") == location)
    return own if own.height else stocks.filter(pl.col("location").is_null())


def stories_of(source: Source, line: str, item: str, location: str | None = None) -> list[dict[str, Any]]:
    """An item's stocks with their words, the largest order first. For a location, the one stock that serves it.

    A stock whose `location` is None serves every location that has none of its own. An empty list means `NO_STOCK_ROW`.
    """
    stocks = serving(read_stocks(source, (line, item)), location)
    return with_words(source, stocks).sort("quantity", "location", descending=[True, False]).to_dicts()
