"""Accuracy: the track record, whether adjustments helped, and each line's verdict on top-down forecasting."""

from typing import Any

import numpy as np
import polars as pl

from shelfcast.app.charts import chart, curve
from shelfcast.app.paging import matching, paged, search_text
from shelfcast.app.results import Results, per_publication, prepared
from shelfcast.app.routes import page
from shelfcast.app.visit import View, Visit
from shelfcast.report import lines, questions, scores, words
from shelfcast.report.layers import sums_of

HEAT_PERIODS = 6
_ADJUSTMENTS = """
    SELECT adjustment, any_value(reason) AS reason, min(period) AS first, max(period) AS last,
        string_agg(DISTINCT line, ', ' ORDER BY line) AS lines, sum(unadjusted) AS unadjusted, sum(plan) AS plan,
        sum(actual) AS actual, sum(abs(unadjusted - actual)) - sum(abs(plan - actual)) AS gain
    FROM adjustment_outcomes WHERE period <= $origin GROUP BY adjustment
"""
_AUTHORS = "SELECT adjustment, author FROM adjustments WHERE origin = $origin"
_HELPED = "SELECT cases, helped, gain FROM adjustment_accuracy WHERE grouping = 'all'"


@prepared
def line_plans(results: Results) -> pl.DataFrame:
    """The largest first."""
    nodes = results.catalogue.nodes.filter(level="line").select("node", "line", search_text("line"))
    plans = sums_of(results.layers.totals, nodes["node"].to_numpy().astype(np.int64), at_cost=False)["plan"]
    return nodes.with_columns(plan=pl.Series(plans[:, 0], nan_to_null=True)).sort(-pl.col("plan"), "node")


@prepared
def track_record(results: Results) -> dict[str, Any] | None:
    return questions.track_record(results.source, results.catalogue, results.record, line_plans(results))


@per_publication
def _adjustments(results: Results) -> pl.DataFrame:
    return results.source.rows(_ADJUSTMENTS).join(results.source.rows(_AUTHORS), on="adjustment", how="left")


def record(visit: Visit) -> View:
    results, source = visit.results, visit.results.source
    context: dict[str, Any] = {"record": (found := track_record(results))}
    if found:
        by_line = pl.DataFrame(
            [(each["misses"][-HEAT_PERIODS:], *each["whole"], each["whole"].miss) for each in found["lines"]],
            schema={"misses": pl.List(pl.Float64)} | dict.fromkeys((*found["whole"]._fields, "miss"), pl.Float64),
            orient="row",
        ).hstack(line_plans(results).select("line", "search"))
        sortable = ("line", "sold", "miss", "forecast_error", "plan_error", "naive_error")
        judged, totals = zip(*found["periods"][::-1], strict=True)
        drawn = [("Sold", "plain-bar", "sold"), ("Forecast", "forecast" if found["has_plan"] else "plan", "forecast")]
        drawn += [("Plan", "plan", "plan")] * found["has_plan"]
        curves = (
            curve(label, style, np.array([getattr(each, name) for each in totals])) for label, style, name in drawn
        )
        context |= {
            "lines": paged(visit, matching(by_line, visit.text("q")), sortable, "-sold"),
            "recent": judged[-HEAT_PERIODS:],
            "spec": chart(source, (each.step for each in judged), curves),
            "reached": scores.read_reached(source, results.catalogue.lowest),
        }
    return View("accuracy.html", context)


def adjustments(visit: Visit) -> View:
    sortable = ("last", "author", "unadjusted", "plan", "actual", "gain")
    return View(
        "accuracy_adjustments.html",
        {
            "page": paged(visit, _adjustments(visit.results), sortable, "-last"),
            "whole": next(iter(visit.results.source.rows(_HELPED).to_dicts()), None),
        },
    )


def verdicts(visit: Visit) -> View:
    source = visit.results.source
    found = lines.with_verdicts(source, line_plans(visit.results))
    counts = dict(found["verdict"].drop_nulls().value_counts().sort("verdict").iter_rows())
    if verdict := visit.text("verdict"):
        found = found.filter(verdict=verdict)
    return View(
        "accuracy_verdicts.html",
        {
            "page": paged(visit, matching(found, visit.text("q")), ("line", "plan", "verdict"), "-plan"),
            "counts": counts,
            "study": source.study("strategy"),
            "methods": words.METHODS,
        },
    )


ROUTES = [page("/accuracy", record), page("/accuracy/adjustments", adjustments), page("/accuracy/verdicts", verdicts)]
