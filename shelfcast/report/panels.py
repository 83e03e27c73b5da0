"""What a node's panel shows besides its row of the table: its curves, marks, methods and drivers."""

import numpy as np
import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.report.catalogue import GROUP_KEYS, Catalogue
from shelfcast.report.layers import Layers, sums_of
from shelfcast.report.packing import as_lists, precise, rounded
from shelfcast.report.source import Source

BOUNDS = ("lower_80", "upper_80", "lower_95", "upper_95")
NAMED = 5  # methods or effects
MARKS_A_PERIOD = 3
_NOTHING_IF_ZERO = ("lift", "lives", "adjusted", "lost")


def _of_wanted(table: str, keys: tuple[str, ...] | list[str], columns: str) -> str:
    same = " AND ".join(f'wanted."{key}" IS NOT DISTINCT FROM found."{key}"' for key in keys)
    return f"SELECT node, {columns} FROM {table} AS found JOIN wanted ON {same} WHERE origin = $origin"


_NODE = ("level", *SERIES_KEYS)
_WEIGHTS = _of_wanted("forecast_weights", _NODE, "method, weight") + " AND weight > 0"
_EFFECTS = _of_wanted("driver_effects", SERIES_KEYS, "driver, per, effect") + " AND used AND abs(effect) >= 0.005"
# A sum shows every change to its plan, and an item the marks that half of its locations have.
_MARKS = """
    WITH marks AS (
        SELECT line, item, location, period, mark || ':' || coalesce(driver, '') AS mark, false AS is_change
        FROM marked_periods WHERE origin = $origin
        UNION ALL
        SELECT DISTINCT line, item, location, period, cause || ':' || coalesce(left(reason, 80), ''), true
        FROM plan_changes WHERE origin = $origin AND cause = 'adjustment'
    )
    SELECT node, place, mark FROM marks JOIN periods USING (period) JOIN wanted
        ON wanted.line = marks.line AND wanted.item = marks.item AND wanted.location IS NOT DISTINCT FROM marks.location
    WHERE is_change OR is_item GROUP BY node, place, mark, is_change, size HAVING is_change OR 2 * count(*) >= size
"""


def read_panels(source: Source, catalogue: Catalogue, layers: Layers, rows: pl.DataFrame) -> pl.DataFrame:
    """For some rows of the listing, in their order."""
    wanted = rows.filter(~pl.col("at_cost")).select("node", *_NODE, *GROUP_KEYS, has_cost=pl.col("cost").is_not_null())
    in_units = _curves(layers, wanted["node"], at_cost=False, has_cost=wanted["has_cost"])
    for more in (_intervals(source, wanted), _methods(source, wanted), _marks(source, catalogue, wanted)):
        in_units = in_units.join(more, on="node", how="left")
    in_units = in_units.join(_effects(source, wanted.filter(level=catalogue.lowest)), on="node", how="left")
    curves = pl.concat([in_units, _curves(layers, rows.filter("at_cost")["node"], at_cost=True)], how="diagonal")
    panels = rows.select("node", "at_cost").join(curves, on=["node", "at_cost"], how="left", maintain_order="left")
    return panels.with_columns(at_cost=pl.when("at_cost").then(1))


def _curves(layers: Layers, nodes: pl.Series, at_cost: bool, has_cost: pl.Series | None = None) -> pl.DataFrame:
    """A curve that says nothing is null: the page takes the baseline and the forecast from the plan."""
    sums = sums_of(layers.curves, nodes.to_numpy().astype(np.int64), at_cost)
    for name in _NOTHING_IF_ZERO:
        sums[name][(np.abs(np.nan_to_num(sums[name])) < 1e-9).all(axis=1)] = np.nan
    for name, parts in {"baseline": ["lift"], "forecast": ["lives", "adjusted"]}.items():
        sums[name][np.isnan(np.hstack([sums[part] for part in parts])).all(axis=1)] = np.nan
    lists = {name: as_lists(each, has_cost) for name, each in sums.items()}
    return nodes.to_frame().with_columns(at_cost=at_cost, **lists)


def _intervals(source: Source, wanted: pl.DataFrame) -> pl.DataFrame:
    tables = {"forecast": _NODE, "group_forecast": GROUP_KEYS}
    columns = ", ".join(("has_cost", *BOUNDS))
    queries = (_of_wanted(source.stored(table), keys, columns) for table, keys in tables.items())
    bounds = source.rows(" UNION ALL ".join(queries), wanted=wanted)
    exact, short = (pl.col(BOUNDS).list.eval(each(pl.element().cast(pl.Float64))) for each in (precise, rounded))
    return bounds.select("node", pl.when("has_cost").then(exact).otherwise(short))


def _methods(source: Source, wanted: pl.DataFrame) -> pl.DataFrame:
    heaviest = source.rows(_WEIGHTS, wanted=wanted).sort(-pl.col("weight"), "method").group_by("node")
    return heaviest.agg(pl.col("method").head(NAMED), pl.col("weight").head(NAMED).round(3))


def _effects(source: Source, series: pl.DataFrame) -> pl.DataFrame:
    largest = source.rows(_EFFECTS, wanted=series).sort(-pl.col("effect").abs(), "driver").group_by("node")
    return largest.agg(pl.col("driver", "per").head(NAMED), (pl.col("effect") * 100).head(NAMED).round())


def _marks(source: Source, catalogue: Catalogue, wanted: pl.DataFrame) -> pl.DataFrame:
    members = (
        wanted.select("node", is_item=pl.col("item").is_not_null())
        .join(catalogue.pairs, on="node")
        .join(catalogue.series.select("position", *SERIES_KEYS), on="position")
        .with_columns(size=pl.len().over("node"))
    )
    periods = source.periods([*source.charted, *source.ahead])
    found = source.rows(_MARKS, wanted=members, periods=periods).sort("node", "place", "mark")
    first = found.filter(pl.int_range(pl.len()).over("node", "place") < MARKS_A_PERIOD)
    return first.group_by("node").agg(pl.col("place").alias("marked"), "mark")
