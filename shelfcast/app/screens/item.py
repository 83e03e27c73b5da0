"""Item: its history, the parts of its forecast, its projected stock, its terms, its orders, and who changed what."""

from typing import Any

import numpy as np
import polars as pl

from shelfcast.actions.deciding import Row
from shelfcast.app.alert_figures import item_alerts
from shelfcast.app.charts import plan_chart, projection_of, stock_chart
from shelfcast.app.item_history import item_history
from shelfcast.app.node_figures import NodeFigures, node_figures
from shelfcast.app.order_figures import orders_now, placed_address
from shelfcast.app.paging import paged
from shelfcast.app.results import Results, has_pending
from shelfcast.app.routes import page
from shelfcast.app.visit import NotFound, View, Visit
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.phrases import quoted, some_names
from shelfcast.report import stock_story, words
from shelfcast.report.layers import sums_of, tabled

SHOWN_EVENTS = 50
SHOWN_ORDERS = 30
SHOWN_PURCHASES = 3
LOCATIONS_A_PAGE = 15
_TERMS = """
    SELECT pack, unit_cost, unmet, order_date, due, next_order_date FROM stock_targets
    WHERE origin = $origin AND line = $line AND item = $item AND location IS NOT DISTINCT FROM $location
"""
_SERVICE = """
    SELECT avg(lead_time) AS lead_time, avg(review_period) AS review_period, avg(service_level) AS service_level
    FROM safety_stock WHERE origin = $origin AND line = $line AND item = $item AND coalesce(location = $location, true)
"""
_ROWS = (
    ("sales", "Sales"),
    ("last_year", "Last year"),
    ("previous", "Previous forecast"),
    ("baseline", "Baseline"),
    ("lift", "Promotions and prices"),
    ("lives", "Launches and stops"),
    ("adjusted", "Adjustments"),
    ("planned", "Plan"),
    ("plan_revenue", "Revenue"),
    ("plan_margin", "Margin"),
    ("arrives", "Arrives"),
    ("lost", "Short"),
    ("stock", "Closing stock"),
)
_SHOWN_IF_ZERO = ("sales", "planned", "stock")


def item(visit: Visit) -> View:
    results, name, location = visit.results, visit.text("item") or "", visit.text("location")
    nodes = _nodes_of(results, visit.text("line"), name)
    alerts = item_alerts(results, visit.text("line"), name, location)
    if nodes.is_empty():
        if alerts.is_empty():
            raise NotFound(f"The plan has no item {quoted(name)}. It may have a new name: try the search.")
        return View("item_unplanned.html", {"name": name, "alerts": alerts.to_dicts()})
    source, line = results.source, nodes["line"][0]
    stocks = stock_story.with_words(source, stock_story.read_stocks(source, (line, name)))
    locations = _locations(results, nodes, stocks)
    if location is not None and location not in locations["location"]:
        raise NotFound(f"{quoted(name)} is neither sold nor stocked at {quoted(location)}.")
    own = nodes.filter(pl.col("location").eq_missing(location))
    node = (own if own.height else nodes.filter(level="item")).row(0, named=True)
    figures, keys = node_figures(results, node["node"]), {"line": line, "item": name, "location": location}
    serving = stock_story.serving(stocks, location)
    story = serving.row(0, named=True) if serving.height == 1 else None
    bought = serving.filter(pl.col("source").is_null()).sort("quantity", descending=True, maintain_order=True)
    main_stock = story or next(iter(bought.head(1).to_dicts()), {})
    curves = figures.curves | (projection_of(source, keys) if story and story["location"] == location else {})
    return View(
        "item.html",
        {
            "keys": keys,
            "node": node,
            "is_warehouse": own.is_empty(),
            "figures": figures,
            "alerts": alerts.to_dicts(),
            "plan_chart": plan_chart(source, curves, marks=figures.marks),
            "steps": tabled(source),
            "rows": _by_period(figures, curves, len(tabled(source))),
            "story": story,
            "bought": bought.head(SHOWN_PURCHASES).to_dicts(),
            "stock_sums": serving.select(pl.col("on_hand", "on_order").sum()).row(0, named=True),
            "stocks": serving.height,
            "has_stock_file": stock_story.has_stock_file(source),
            "stock_chart": stock_chart(source, curves),
            "terms": _terms(results, keys, main_stock, figures),
            "locations": paged(visit, locations, locations.columns, None, LOCATIONS_A_PAGE),
            "location_names": sorted(locations["location"]),
            "has_pending": has_pending(results),
            "orders": _orders(results, keys),
            "placed_address": placed_address,
            "events": item_history(results, line, name, location)[:SHOWN_EVENTS],
            "methods": words.METHODS,
            "comparison": words.comparison(source),
        },
    )


def _nodes_of(results: Results, line: str | None, name: str) -> pl.DataFrame:
    """The item's own node, and one for each location that sells it."""
    nodes = results.catalogue.nodes.filter(item=name)
    if (own := nodes.filter(pl.col("line").eq_missing(line))).height:
        return own
    if nodes["line"].n_unique() > 1:
        lines = some_names(nodes["line"].unique(maintain_order=True))
        raise NotFound(f"The lines {lines} each have an item {quoted(name)}. Choose one from the search.")
    return nodes


def _locations(results: Results, nodes: pl.DataFrame, stocks: pl.DataFrame) -> pl.DataFrame:
    """Those that sell the item or hold it."""
    selling = nodes.drop_nulls("location")
    plans = sums_of(results.layers.totals, selling["node"].to_numpy().astype(np.int64), at_cost=False)["plan"]
    selling = selling.select("location", plan=pl.Series(plans[:, 0], nan_to_null=True))
    holding = stocks.drop_nulls("location").select(
        "location", "source", "on_hand", "on_order", "cover_days", "quantity"
    )
    locations = selling.join(holding, on="location", how="full", coalesce=True)
    return locations.sort("plan", "location", descending=[True, False])  # a warehouse has no plan, and comes first


def _by_period(figures: NodeFigures, curves: dict[str, Floats], count: int) -> list[dict[str, Any]]:
    """A row that says nothing is left out, and so is a baseline that is the plan."""
    has_parts = any(figures.totals[part] for part in ("lift", "lives", "adjusted"))
    rows = []
    for name, title in _ROWS:
        if name not in curves or (name == "baseline" and not has_parts):
            continue
        known = [None if np.isnan(value) else value for value in curves[name][-count:].tolist()]
        ahead = [None] * (count - len(figures.curves["forecast"]))
        values = [*known[-len(ahead) :], *[None] * (count - len(ahead))] if name == "sales" else known
        if any(value or (value == 0 and name in _SHOWN_IF_ZERO) for value in values):
            rows.append({"name": name, "title": title, "cells": [None] * (count - len(values)) + values})
    return rows


def _terms(results: Results, keys: Row, stock: Row, figures: NodeFigures) -> Row:
    """Of the location's stock, or for an item with several of the one that orders most."""
    source = results.source
    service, days = source.rows(_SERVICE, **keys).row(0, named=True), source.calendar.facts.days
    terms = {name: service[name] and service[name] * days for name in ("lead_time", "review_period")}
    revenue, plan = figures.totals.get("plan_revenue"), figures.totals["plan"]
    terms |= {"service_level": service["service_level"], "price": revenue / plan if revenue and plan else None}
    of_stock = source.rows(_TERMS, **keys | {"location": stock.get("location")}).to_dicts()
    return {"unit_cost": figures.unit_cost} | terms | stock | next(iter(of_stock), {})


def _orders(results: Results, keys: Row) -> list[Row]:
    """Those that were approved here, and those that only the latest list of open orders has. Open ones come first."""
    orders = orders_now(results)
    both = (lines.filter(item=keys["item"]) for lines in (orders.approved_lines, orders.terms.listed))
    own = pl.concat(both, how="diagonal_relaxed")
    for key in ("line", "location"):
        own = own.filter((pl.col(key) == pl.lit(keys[key], pl.String)).fill_null(True))
    is_open = pl.col("outstanding") > 0
    return own.sort(~is_open, pl.when(is_open).then("due"), -pl.col("due").cast(int)).head(SHOWN_ORDERS).to_dicts()


ROUTES = [page("/item", item)]
