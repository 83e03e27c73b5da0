"""The numbers behind the charts, for the nodes that get one."""

from typing import Any

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from pipeline.arrays import Floats
from pipeline.grains import Grain
from pipeline.panel import SERIES_KEYS
from warehouse.report.nodes import IS_ITEM
from warehouse.report.packing import rounded
from warehouse.report.source import Source

CHARTED_PERIODS: dict[Grain, int] = {"day": 182, "week": 156, "month": 60, "quarter": 40, "year": 30}
CURVES = ("forecast", "lower_80", "upper_80", "lower_95", "upper_95")
SHARE_PERIODS: dict[Grain, int] = {"day": 7, "week": 4}  # a single day's or week's shares are mostly noise
NAMED_SHARES = 6
NAMED_WEIGHTS = 5

_ITS_OWN = " AND ".join(f"wanted.{key} IS NOT DISTINCT FROM found.{key}" for key in SERIES_KEYS)
_SALES = """
    SELECT node, period, sum(quantity) AS quantity FROM {table} AS found JOIN wanted ON {keys}
    WHERE period BETWEEN $first AND $origin GROUP BY ALL
"""
_FORECASTS = f"""
    SELECT node, step, {", ".join(CURVES)} FROM forecast AS found JOIN wanted ON {_ITS_OWN} WHERE origin = $origin
"""
_WEIGHTS = f"""
    SELECT node, method, weight FROM forecast_weights AS found JOIN wanted ON {_ITS_OWN}
    WHERE origin = $origin AND weight > 0
"""
_SEASONS = """
    SELECT line, cycle, list(seasonal_index ORDER BY season) AS indices FROM seasonal_indices
    WHERE origin = $origin AND level = 'line' AND method = 'shrunk' AND line IN (SELECT line FROM wanted)
    GROUP BY ALL ORDER BY ALL
"""


def charted_periods(source: Source) -> int:
    return min(source.calendar.length, CHARTED_PERIODS[source.calendar.grain])


def forecast_charts(source: Source, charted: pl.DataFrame, nodes: pl.DataFrame) -> pl.DataFrame:
    """For each charted node: its sales, the forecast's curves, and the heaviest methods with their weights."""
    wanted = charted.select("node", *SERIES_KEYS)
    curves = source.rows(_FORECASTS, wanted).sort("step").group_by("node").agg(rounded(pl.col(CURVES)))
    weights = source.rows(_WEIGHTS, wanted).sort(-pl.col("weight"), "method").group_by("node")
    heaviest = weights.agg(pl.col("method").head(NAMED_WEIGHTS), pl.col("weight").head(NAMED_WEIGHTS).round(3))
    charts = charted.select("node", sales=_as_lists(_sales(source, charted, nodes)))
    for more in (curves, heaviest):
        charts = charts.join(more, on="node", how="left", maintain_order="left")
    return charts


def line_shares(source: Source, lines: pl.DataFrame, nodes: pl.DataFrame) -> dict[str, list[dict[str, Any]]]:
    """For each line, its largest items' shares in per cent. Returns are left out, so that shares stay in range."""
    items = nodes.filter(pl.col("level") == "item").join(lines, on="line", how="semi", maintain_order="left")
    named = items.filter(pl.int_range(pl.len()).over("line") < NAMED_SHARES)
    own = np.maximum(np.nan_to_num(_sales(source, named, nodes)), 0)
    line = named["line"].replace_strict(lines["line"], range(lines.height)).to_numpy()
    together = np.zeros((lines.height, own.shape[1]))
    np.add.at(together, line, own)
    whole = np.fmax(together, _sales(source, lines, nodes))[line]
    own, whole = (_running_sums(each, SHARE_PERIODS.get(source.calendar.grain, 1)) for each in (own, whole))
    shares = np.divide(100 * own, whole, out=np.full_like(own, np.nan), where=whole > 0)
    return named.select("line", "item", shares=_as_lists(shares.round(1))).rows_by_key("line", named=True)


def line_seasons(source: Source, lines: pl.DataFrame) -> dict[str, list[dict[str, Any]]]:
    """For each line, the cycles that are not flat, in per cent above an average period."""
    lifts = pl.col("indices").list.eval((100 * (pl.element() - 1)).round())
    seasons = source.rows(_SEASONS, lines.select("line")).select("line", "cycle", lifts=lifts)
    return seasons.filter(pl.col("lifts").list.max() > 0).rows_by_key("line", named=True)


def _sales(source: Source, wanted: pl.DataFrame, nodes: pl.DataFrame) -> Floats:
    """Node by charted period; NaN before a history starts."""
    periods = source.calendar.dates()[-charted_periods(source) :]
    sales = np.full((wanted.height, len(periods)), np.nan)
    rows = wanted.select(*SERIES_KEYS, node=pl.int_range(pl.len()))
    totals = rows.filter(pl.col("line").is_null()).drop("line")
    lines = pl.concat(
        [
            rows.filter(~IS_ITEM).drop_nulls("line").select("line", "node"),
            totals.join(nodes.filter(pl.col("level") == "line").select("line"), how="cross").select("line", "node"),
        ]
    )
    same_line = "wanted.line = found.line"
    same_item = f"{same_line} AND wanted.item = found.item"
    for table, members, keys in (
        ("line_sales", lines, same_line),
        ("item_sales", rows.filter(IS_ITEM & pl.col("location").is_null()), same_item),
        ("item_sales", rows.drop_nulls("location"), _ITS_OWN),
    ):
        if members.height:
            sold = source.rows(_SALES.format(table=table, keys=keys), members, first=periods[0].item())
            sales[sold["node"], np.searchsorted(periods, sold["period"].to_numpy())] = sold["quantity"]
    return sales


def _running_sums(values: Floats, periods: int) -> Floats:
    padded = np.pad(values, ((0, 0), (periods - 1, 0)))
    return sliding_window_view(padded, periods, axis=1).sum(axis=2)


def _as_lists(values: Floats) -> pl.Series:
    flat = pl.DataFrame({"value": values.ravel()}).select(rounded(pl.col("value").fill_nan(None))).to_series()
    return flat.reshape(values.shape).arr.to_list()
