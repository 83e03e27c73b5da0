"""The two lists, of open and of dismissed alerts, with the alert that is opened and the dialog of a remedy."""

from typing import Any
from urllib.parse import urlencode

import numpy as np
import polars as pl

from shelfcast.actions.deciding import Row
from shelfcast.actions.dismissing import day_of_data
from shelfcast.app.alert_figures import MOST_NAMED, dismissed_alerts, open_alerts
from shelfcast.app.charts import plan_chart, projection_of, stock_chart
from shelfcast.app.paging import ROWS, Page, matching, paged
from shelfcast.app.results import Results
from shelfcast.app.screens.alerts import ordering, planning
from shelfcast.app.screens.alerts.acting import Case
from shelfcast.app.screens.alerts.remedies import REMEDIES, parts_of
from shelfcast.app.visit import View, Visit
from shelfcast.pipeline.alerts.finding import KINDS
from shelfcast.pipeline.core.errors import Conflict
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.report.layers import sums_of

_DIALOGS = ordering.DIALOGS | planning.DIALOGS
_OF_STOCK = ("stock_out", "short_source", "overdue_order", "negative_stock", "excess_stock", "dead_stock")


def open_list(visit: Visit) -> View:
    results, asked = visit.results, visit.text("id")
    alerts = open_alerts(results)
    found, kinds = _filtered(visit, alerts)
    place = found["id"].index_of(asked) if asked else None
    if place is not None and not visit.text("page"):
        visit.given["page"] = place // ROWS + 1
    page = paged(visit, found, size=ROWS)
    parts = parts_of(results, page.frame["id"])
    opened = page.frame.filter(pl.col("id").eq_missing(asked)).to_dicts()
    context = _common(visit, page, kinds, alerts, dismissed_alerts(results)) | {
        "rows": _with_remedies(visit, page, parts),
        "at_stake": found["value"].sum() if found["value"].count() else None,
        "opened": _details(results, opened[0], parts.filter(id=asked)) if opened else None,
        "has_left": bool(asked) and asked not in alerts["id"],
        "today": day_of_data(results.store()),
    }
    return View("alerts.html", context | _dialog(visit))


def dismissed_list(visit: Visit) -> View:
    dismissed = dismissed_alerts(visit.results)
    found, kinds = _filtered(visit, dismissed)
    page = paged(visit, found)
    context = _common(visit, page, kinds, open_alerts(visit.results), dismissed)
    rows = _with_parts(page, parts_of(visit.results, page.frame["id"]))
    return View("alerts_dismissed.html", context | {"rows": rows.to_dicts()})


def _filtered(visit: Visit, alerts: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, int]]:
    """Also counts each kind among those that match the search. The chosen kind stays on offer when none is left."""
    found, kind = matching(alerts, visit.text("q")), visit.text("kind")
    counts = dict(found["kind"].value_counts().iter_rows())
    kinds = {each: counts.get(each, 0) for each in KINDS if each in counts or each == kind}
    return found.filter(kind=kind) if kind else found, {"": found.height} | kinds


def _common(visit: Visit, page: Page, kinds: dict[str, int], alerts: pl.DataFrame, away: pl.DataFrame) -> Row:
    is_filtered = bool(visit.text("q") or visit.text("kind"))
    return {"page": page, "kinds": kinds, "is_filtered": is_filtered, "counts": (alerts.height, away.height)}


def _with_parts(page: Page, parts: pl.DataFrame) -> pl.DataFrame:
    """Adds the count of each alert's `series`, and which remedies suit any of them."""
    sums = parts.group_by("id").agg(pl.col("^suits_.*$").any(), series=pl.struct(SERIES_KEYS).n_unique())
    return page.frame.join(sums, on="id", how="left", maintain_order="left")


def _with_remedies(visit: Visit, page: Page, parts: pl.DataFrame) -> list[Row]:
    """Each remedy that the person may use, as its name, its label, its address, and whether it has a dialog."""
    rows = _with_parts(page, parts).to_dicts()
    for row in rows:
        keys = urlencode({key: row[key] for key in SERIES_KEYS if row[key] is not None})
        row["remedies"] = [
            (
                name,
                label,
                link.format(item=keys) if link else visit.link(do=name, on=row["id"], page=page.number),
                not link,
            )
            for name, (label, right, _, link) in REMEDIES.items()
            if row[f"suits_{name}"] and visit.person.may(right)
        ]
    return rows


def _details(results: Results, alert: Row, parts: pl.DataFrame) -> dict[str, Any]:
    """The chart is of the largest part: its projected stock, or its sales and plan."""
    source, largest = results.source, parts.filter(kind=alert["kind"]).row(0, named=True)
    details = {"id": alert["id"], "parts": parts.head(MOST_NAMED).to_dicts(), "more": parts.height - MOST_NAMED}
    if alert["kind"] in _OF_STOCK and (spec := stock_chart(source, projection_of(source, largest))):
        return details | {"chart": spec, "title": "Projected stock", "of": largest}
    keys = pl.DataFrame([largest], dict.fromkeys(SERIES_KEYS, pl.String))
    node = results.catalogue.placed(keys)["node"].item()
    if largest["item"] and results.catalogue.nodes["item"][node] is None:  # only the stock file has it
        return details | {"chart": None}
    curves = {name: each[0] for name, each in sums_of(results.layers.curves, np.array([node]), False).items()}
    spec = plan_chart(source, curves, past=max(2 * source.year, source.horizon))
    return details | {"chart": spec, "title": "Sales and plan", "of": largest}


def _dialog(visit: Visit) -> dict[str, Any]:
    if (name := visit.text("do")) not in _DIALOGS or name is None or not visit.person.may(REMEDIES[name].right):
        return {"remedy": None, "refusal": None}
    try:
        case = Case.of(visit, name)
    except Conflict as conflict:
        return {"remedy": None, "refusal": str(conflict)}
    remedy = {"name": name, "label": REMEDIES[name].label, "alert": case.alert, "count": case.parts.height}
    return {"remedy": remedy | _DIALOGS[name](visit, case), "refusal": None}
