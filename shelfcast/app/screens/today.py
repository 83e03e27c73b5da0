"""Today: the report's four answers, each one click from its detail."""

from typing import Any

import polars as pl
from starlette.responses import FileResponse, Response

from shelfcast.app.alert_figures import open_alerts
from shelfcast.app.charts import plan_chart
from shelfcast.app.node_figures import NodeFigures, node_figures
from shelfcast.app.order_figures import VALUE, order_address, orders_now, placed_address
from shelfcast.app.results import Results, has_pending, prepared
from shelfcast.app.routes import page
from shelfcast.app.screens.accuracy import track_record
from shelfcast.app.visit import View, Visit
from shelfcast.config import read_config
from shelfcast.report import questions, remarks, words, write_report
from shelfcast.report.catalogue import TOTAL

CHARTED_YEARS = 2
NAMED_SUPPLIERS = 5


@prepared
def _total(results: Results) -> NodeFigures:
    return node_figures(results, TOTAL)


def today(visit: Visit) -> View:
    results, source = visit.results, visit.results.source
    alerts, total = open_alerts(results), _total(results)
    context: dict[str, Any] = {
        "counts": dict(results.catalogue.nodes["level"].value_counts().iter_rows()),
        "newer_sales": remarks.newer_sales(source),
        "warnings": remarks.read_warnings(source, read_config(visit.home).checks.fresh_days),
        "has_pending": has_pending(results),
        "record": track_record(results),
        "alerts": {"first": questions.first_alerts(alerts), "count": alerts.height},
        "total": total.totals,
        "comparison": words.comparison(source),
        "spec": plan_chart(source, total.curves, max(CHARTED_YEARS * source.year, source.horizon)),
        "unpriced": max(results.money.left_out.values()),
    }
    return View("today.html", context | _orders(results))


def _orders(results: Results) -> dict[str, Any]:
    orders, is_bought = orders_now(results), pl.col("source").is_null()
    lines = orders.lines.filter(is_bought, pl.col("quantity") > 0).select("quantity", "order_date", value=VALUE)
    suppliers = orders.proposed.filter(is_bought, pl.col("lines") > 0)
    suppliers = suppliers.sort("value", "units", descending=True, nulls_last=True, maintain_order=True)
    coming = orders.placed.filter("is_open")
    return {
        "answer": questions.order_answer(results.source, lines),
        "suppliers": suppliers.head(NAMED_SUPPLIERS).to_dicts(),
        "more_suppliers": max(0, suppliers.height - NAMED_SUPPLIERS),
        "to_move": orders.proposed.remove(is_bought)["units"].sum(),
        "to_come": coming.height,
        "coming": coming.head(NAMED_SUPPLIERS).to_dicts(),
        "overdue": coming["is_overdue"].sum(),
        "next_order_day": orders.proposed.filter(is_bought)["next_order_date"].min(),
        "placed_address": placed_address,
        "order_address": order_address,
    }


def report(visit: Visit) -> Response:
    """A run writes it. A home that was restored from its warehouse alone has none yet."""
    origin = visit.results.source.calendar.last
    if not (path := visit.home.report(origin)).exists():
        write_report(visit.results.store().connection, origin, path, read_config(visit.home).checks.fresh_days)
    return FileResponse(path, filename=f"shelfcast-report-{origin}.html")


ROUTES = [page("/", today), page("/report", report)]
