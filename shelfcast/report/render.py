"""Fills the page. Each part has a budget, so that the file stays under 10 MB whatever the catalogue."""

import re
from concurrent.futures import Executor, ThreadPoolExecutor
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection
from markupsafe import Markup, escape

from shelfcast.export.destination import replacing
from shelfcast.pipeline.alerts.finding import KINDS
from shelfcast.report import lines, network, questions, remarks, scores, stock_story, words
from shelfcast.report.catalogue import TOTAL, Catalogue
from shelfcast.report.layers import Layers, tabled
from shelfcast.report.listing import read_listing, table_rows
from shelfcast.report.money import Money, beside_units
from shelfcast.report.packing import as_json, packed_within, precise, rounded
from shelfcast.report.panels import read_panels
from shelfcast.report.record import TrackRecord
from shelfcast.report.source import Source
from shelfcast.report.template import page_template

DATA_BYTES = 8_200_000  # the chart library, the lines' text and the rest of the page take up to 1.7 MB more
ALERT_BYTES = 500_000
ORDER_BYTES = 800_000
TRANSFER_BYTES = 600_000
NETWORK_BYTES = 1_000_000
SHARE_BYTES = 700_000
LEAST_PANEL_BYTES = 2_400_000  # for their words on stock, and their charts
MOST_PANELS = 2500
MOST_STORIES = 15_000  # more would not fit
MOST_LINES = 250
BYTES_A_NUMBER = 5


def write_report(
    connection: DuckDBPyConnection, origin: date, path: Path, fresh_days: int | None = None
) -> TrackRecord:
    """Reads the current version of the origin's tables, and what was published from the origins before it."""
    source = Source.at(connection, origin)
    with ThreadPoolExecutor(1) as aside:  # DuckDB and polars release the GIL
        template = aside.submit(page_template)
        warnings = aside.submit(remarks.read_warnings, source, fresh_days)
        newer_sales = aside.submit(remarks.newer_sales, source)
        notes = aside.submit(remarks.read_notes, source)
        catalogue = Catalogue.read(source)
        record = TrackRecord.read(source, catalogue)
        contents = _contents(source, catalogue, record, aside)
    said = {"warnings": warnings.result(), "newer_sales": newer_sales.result(), "notes": notes.result()}
    page = template.result().render(contents | said)
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")
    return record


def is_behind_the_sales(connection: DuckDBPyConnection, origin: date, path: Path) -> bool:
    """Whether a written report's notice on newer sales, or its lack of one, no longer holds."""
    written = re.search(r'id="newer-sales">([^<]*)', path.read_text("utf-8", errors="replace"))
    return (written[1] if written else "") != escape(remarks.newer_sales(Source.at(connection, origin)) or "")


def _contents(source: Source, catalogue: Catalogue, record: TrackRecord, aside: Executor) -> dict[str, Any]:
    readers = (questions.read_alerts, questions.read_orders, network.read_transfers)
    lists = aside.map(lambda read: read(source, catalogue), readers)
    families = aside.submit(scores.methods_by_family, source, catalogue.lowest)
    backtest = aside.submit(scores.read_backtest, source)
    reached = aside.submit(scores.read_reached, source, catalogue.lowest)
    adjustments = aside.submit(questions.standing_adjustments, source)
    purchases = aside.submit(questions.purchases, source)
    answer = aside.submit(questions.order_answer, source)
    stocks = aside.submit(stock_story.read_stocks, source)
    layers, money = Layers.read(source, catalogue, record), Money.read(source, catalogue)
    alerts, orders, transfers = lists
    listing = read_listing(source, catalogue, layers, alerts, orders, transfers)
    in_units, totals = listing.filter(~pl.col("at_cost")), listing.filter(node=TOTAL).to_dicts()
    groupings = catalogue.nodes["grouping"].drop_nulls().unique(maintain_order=True).to_list()
    shown_lines, drawings = _lines(source, in_units, layers)
    track_record = aside.submit(questions.track_record, source, catalogue, record, shown_lines)
    json = {"facts": as_json(_facts(source, record, groupings, stocks.result().height)), "lines": as_json(drawings)}
    json["alerts"], alerts_listed = packed_within(ALERT_BYTES, _alert_rows(alerts))
    json["orders"], orders_listed = packed_within(ORDER_BYTES, _order_rows(orders))
    json["transfers"], transfers_listed = packed_within(TRANSFER_BYTES, network.transfer_rows(transfers))
    json["network"], _ = packed_within(NETWORK_BYTES, network.read_stocks(source, catalogue, listing))
    table = beside_units(table_rows(listing, catalogue, groupings), money.totals(in_units["node"]))
    json["table"], listed = packed_within(_room(json) - LEAST_PANEL_BYTES, table)
    stories = _story_rows(source, catalogue.placed(stocks.result()), listing.head(listed))
    json["stories"], _ = packed_within(_room(json) // 2, stories)
    affordable = _room(json) // (BYTES_A_NUMBER * (len(source.charted) + (6 + len(money.grids)) * source.horizon))
    panels = read_panels(source, catalogue, layers, listing.head(max(1, min(listed, affordable, MOST_PANELS))))
    json["charts"], charted = packed_within(_room(json), beside_units(panels, money.curves(panels["node"])))
    return {
        "source": source,
        "counts": dict(catalogue.nodes["level"].value_counts().iter_rows()),
        "lowest": catalogue.lowest,
        "groupings": groupings,
        "record": track_record.result(),
        "alerts": {
            "first": questions.first_alerts(alerts),
            "kinds": questions.alerts_by_kind(alerts),
            "count": alerts.height,
            "listed": alerts_listed,
        },
        "total": totals[0],
        "worth": totals[-1]["plan"] if totals[0]["is_mixed"] else totals[0]["plan"] * (totals[0]["cost"] or 0),
        "unpriced": layers.unpriced,
        "money": money.whole(),
        "money_lacks": money.left_out,
        "comparison": words.comparison(source),
        "adjustments": adjustments.result(),
        "orders": {
            "suppliers": questions.orders_by_supplier(orders),
            "answer": answer.result(),
            "count": orders.height,
            "priced": orders["value"].count(),
            "listed": orders_listed,
        },
        "transfers": {
            "sources": network.transfers_by_source(transfers),
            "count": transfers.height,
            "listed": transfers_listed,
        },
        "purchases": purchases.result(),
        "lines": shown_lines.to_dicts(),
        "drawings": drawings,
        "share_periods": lines.SHARE_PERIODS.get(source.calendar.grain, 1),
        "families": families.result(),
        "backtest": backtest.result(),
        "reached": reached.result(),
        "rows": {"all": in_units.height, "listed": _nodes_in(listing, listed), "charted": _nodes_in(listing, charted)},
        "json": json,
    }


def _room(json: dict[str, Markup]) -> int:
    return DATA_BYTES - sum(len(text.encode()) for text in json.values())


def _nodes_in(listing: pl.DataFrame, first: int) -> int:
    return listing["node"].head(first).n_unique()


def _lines(source: Source, nodes: pl.DataFrame, layers: Layers) -> tuple[pl.DataFrame, list[dict[str, Any]]]:
    """The largest, and the numbers behind their charts."""
    affordable = SHARE_BYTES // (BYTES_A_NUMBER * lines.NAMED_SHARES * len(source.charted))
    largest = nodes.filter(level="line").sort(-pl.col("plan").round_sig_figs(9), "node")
    shown = lines.with_verdicts(source, largest.head(min(MOST_LINES, affordable)))
    periods = lines.SHARE_PERIODS.get(source.calendar.grain, 1)
    shares = lines.line_shares(shown, nodes.filter(level="item"), layers, periods)
    seasons = lines.line_seasons(source, shown)
    return shown, [{"shares": shares.get(line, []), "seasons": seasons.get(line, [])} for line in shown["line"]]


def _alert_rows(alerts: pl.DataFrame) -> pl.DataFrame:
    """An item that only the stock file has is no node, and nor is a supplier. So their alerts bring their names."""
    unplanned = pl.when((pl.col("node") == TOTAL) & (pl.col("kind") == "dead_stock"))
    return alerts.select(
        *("node", "own_location", "id", "parts", "kind", "message", rounded(pl.col("units", "value"))),
        own_name=unplanned.then("item").when(pl.col("item").is_null()).then("supplier"),
    )


def _order_rows(orders: pl.DataFrame) -> pl.DataFrame:
    amounts, days = precise(pl.col("position", "target", "quantity", "value")), pl.col("order_date", "arrives")
    return orders.select("node", "own_location", "supplier", "is_set", amounts, days.cast(pl.String))


def _story_rows(source: Source, stocks: pl.DataFrame, listing: pl.DataFrame) -> pl.DataFrame:
    """Each stock's advice and reason, in the listing's order."""
    turns = listing.filter(~pl.col("at_cost")).select("node").with_row_index("turn")
    first = stocks.join(turns, on="node").sort("turn", "own_location").head(MOST_STORIES)
    return stock_story.with_words(source, first).select("node", "own_location", "advice", "reason")


def _facts(source: Source, record: TrackRecord, groupings: list[str], stocks: int) -> dict[str, Any]:
    calendar, periods = source.calendar, source.periods([*source.charted, *source.ahead])["period"]
    return {
        "grain": calendar.grain,
        "isLabelled": calendar.label(calendar.last) is not None and calendar.grain != "week",
        "isBacktest": record.is_backtest,
        "periods": list(map(str, periods)),
        "periodNames": [words.period_name(day, calendar) for day in periods],
        "horizon": source.horizon,
        "tabled": len(tabled(source)),
        "groupings": groupings,
        "methods": words.METHODS,
        "kinds": KINDS,
        "stocks": stocks,
        "noStockRow": stock_story.NO_STOCK_ROW if stock_story.has_stock_file(source) else None,
    }
