"""Fills the page. Each part has a budget, so that the file stays under 10 MB whatever the catalogue."""

from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pipeline.sales.phrases import counted
from warehouse.export.destination import replacing
from warehouse.report import charts, scores, words
from warehouse.report.attention import needing_attention, with_flags
from warehouse.report.nodes import IS_ITEM, read_nodes
from warehouse.report.packing import as_json, packed_within, rounded
from warehouse.report.source import Source

TABLE_BYTES = 5_000_000
CHART_BYTES = 2_000_000
MOST_CHARTED_ITEMS = 2000
MOST_LINES = 250
BYTES_A_NUMBER = 6

_VERDICTS = "SELECT line, verdict, best_method, reason FROM strategy WHERE origin = $origin"
_TABLE_TEXT = ("line", "item", "location", "flags")
_TABLE_AMOUNTS = ("forecast", "mae", "bias", "reorder_point", "safety_stock")


def write_report(connection: DuckDBPyConnection, origin: date, path: Path) -> None:
    """Reads the current version of the origin's tables, and the forecast from the origin before it if there is one."""
    source = Source.at(connection, origin)
    nodes = with_flags(read_nodes(source), source.horizon)
    page = _template(source).render(_overview(source, nodes) | _catalogue(source, nodes))
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")


def _overview(source: Source, nodes: pl.DataFrame) -> dict[str, Any]:
    counts = dict(nodes["level"].value_counts().iter_rows())
    lowest = "item_location" if "item_location" in counts else "item"
    scored = scores.read_scores(source)
    return {
        "source": source,
        "counts": counts,
        "lowest": lowest,
        "total": nodes.filter(level="total").row(0, named=True),
        "comparison": words.comparison(source),
        "ratios": scores.ratios_by_level(scored),
        "families": scores.methods_by_family(scored, lowest),
        "reached": scores.read_reached(source, lowest),
        "attention": needing_attention(nodes, source.horizon),
        "notes": source.rows("SELECT note FROM notes")["note"].unique(maintain_order=True).to_list(),
    }


def _catalogue(source: Source, nodes: pl.DataFrame) -> dict[str, Any]:
    """Lines may take half of the charts' budget. Items follow by their place in size or in any flag."""
    history = charts.charted_periods(source)
    affordable = CHART_BYTES // (BYTES_A_NUMBER * (history + len(charts.CURVES) * source.horizon))
    lines = nodes.filter(level="line").head(min(MOST_LINES, affordable // 2))
    items = nodes.filter(IS_ITEM).sort("priority", "node")
    charted = pl.concat([nodes.filter(level="total"), lines, items.head(MOST_CHARTED_ITEMS)]).head(affordable)
    chart_json, chart_count = packed_within(CHART_BYTES, charts.forecast_charts(source, charted, nodes))
    table_json, listed = packed_within(TABLE_BYTES, _table(items, source.calendar.grain))
    lines = lines.head(chart_count - 1)
    shares, seasons = charts.line_shares(source, lines, nodes), charts.line_seasons(source, lines)
    periods = source.calendar.dates(source.horizon)[-history - source.horizon :].tolist()
    facts = {
        "grain": source.calendar.grain,
        "periods": list(map(str, periods)),
        "periodNames": [words.period_name(day, source.calendar.grain) for day in periods],
        "methods": words.METHODS,
        "lines": [{"shares": shares.get(line, []), "seasons": seasons.get(line, [])} for line in lines["line"]],
    }
    return {
        "lines": lines.join(source.rows(_VERDICTS), on="line", how="left", maintain_order="left").to_dicts(),
        "seasons": seasons,
        "history": history,
        "share_periods": charts.SHARE_PERIODS.get(source.calendar.grain, 1),
        "items": {"all": items.height, "listed": listed, "charted": min(listed, chart_count - 1 - lines.height)},
        "json": {"facts": as_json(facts), "charts": chart_json, "table": table_json},
    }


def _table(items: pl.DataFrame, grain: str) -> pl.DataFrame:
    change = (100 * pl.col("change")).round().cast(pl.Int64, strict=False)
    lead_time, level = (
        (each.round(2).cast(pl.String).str.strip_suffix(".0"))
        for each in (pl.col("lead_time"), 100 * pl.col("service_level"))
    )
    terms = pl.format(f"for a {{}}-{grain} lead time at {{}}% service", lead_time, level)
    return items.select("node", *_TABLE_TEXT, rounded(pl.col(_TABLE_AMOUNTS)), change=change, terms=terms)


def _template(source: Source) -> Any:
    environment = Environment(
        loader=PackageLoader("warehouse.report", "page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "amount": words.amount,
        "percent": words.percent,
        "change": words.change,
        "against_naive": words.against_naive,
        "counted": counted,
        "period": lambda day: words.period_name(day, source.calendar.grain),
    }
    library = files("chartkick").joinpath("django", "static", "chartkick", "Chart.bundle.js").read_text("utf-8")
    environment.globals |= {"chart_library": Markup(library), "FAMILIES": words.FAMILIES, "METHODS": words.METHODS}
    return environment.get_template("report.html")
