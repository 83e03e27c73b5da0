"""Tables read as arrays of keys by period, so that any sum of them is one product of matrices."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.report.source import Source

# An item may have moved to another line since an earlier forecast.
_PLACED = """
    SELECT coalesce(wanted.position, $others)::BIGINT AS position, found.* EXCLUDE (line, item, location)
    FROM ({}) AS found LEFT JOIN wanted
        ON wanted.item = found.item AND wanted.location IS NOT DISTINCT FROM found.location
        AND (wanted.is_in_one_line OR wanted.line = found.line)
"""
# `start` and `$first` count periods from 0, and SQL's lists count from 1.
_SALES = """
    SELECT line, item, location, greatest(start - $first, 0) AS place,
        quantity[greatest($first - start, 0) + 1 : $length - start] AS quantity
    FROM stored.item_sales WHERE version = $version AND start < $length
"""


def read_grids(source: Source, keys: pl.DataFrame, width: int, sql: str, **given: object) -> list[Floats]:
    """The query gives the keys, lists of values, and the `place` of their first. Each column of lists makes an array.

    It has a row for each of the keys, and a last one for all others. Values in one cell add up, and NaN is none.
    """
    wanted = keys.select(*SERIES_KEYS, is_in_one_line=pl.len().over("item", "location") == 1).with_row_index("position")
    found = source.rows(_PLACED.format(sql), wanted=wanted, others=keys.height, **given)
    firsts = found["position"].to_numpy() * width + found["place"].to_numpy()
    return [_grid(firsts, lists, (keys.height + 1, width)) for lists in found.drop("position", "place")]


def read_ahead(source: Source, keys: pl.DataFrame, table: str, columns: str, condition: str = "true") -> list[Floats]:
    """Of a table that stores each column's steps as a list."""
    sql = f"SELECT line, item, location, 0 AS place, {columns} FROM {source.stored(table)} WHERE {condition}"
    return read_grids(source, keys, source.horizon, sql)


def read_projection(source: Source, stocks: pl.DataFrame, condition: str = "true") -> dict[str, Floats]:
    """For each stock and step: what `arrives`, what is `lost`, and the closing `stock`."""
    columns = "_receipts, _later_orders, _lost, _closing_stock"
    receipts, later_orders, lost, stock = read_ahead(source, stocks, "stock_projection", columns, condition)
    return {"arrives": receipts + later_orders, "lost": lost, "stock": stock}


def read_sales(source: Source, series: pl.DataFrame, *spans: Sequence[int]) -> list[Floats]:
    """An array for each span of steps, from one pass. NaN before a series' first sale, and after the origin."""
    steps = [0, *(step for span in spans for step in span)]
    earliest, width, length = min(steps), max(steps) - min(steps) + 1, source.calendar.length
    given = {"version": source.sales_version, "first": length - 1 + earliest, "length": length}
    [sold] = read_grids(source, series, width, _SALES, **given)
    return [sold[:, np.array(span, dtype=np.int64) - earliest] for span in spans]


def _grid(firsts: Ints, lists: pl.Series, shape: tuple[int, int]) -> Floats:
    counts = lists.list.len().fill_null(0).to_numpy().astype(np.int64)
    cells = np.repeat(firsts - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
    values = lists.filter(counts > 0).explode().cast(pl.Float64).to_numpy()
    is_known, grid = ~np.isnan(values), np.full(shape[0] * shape[1], np.nan)
    grid[cells := cells[is_known]] = 0.0
    np.add.at(grid, cells, values[is_known])
    return grid.reshape(shape)


def add_up(members: csr_array, grids: Iterable[Floats]) -> Iterator[Floats]:
    """Each row of `members` weighs the rows of each grid. NaN where none of those has a value."""
    used = np.flatnonzero(np.bincount(members.indices))
    members = members[:, used]
    sizes = abs(members)
    for grid in grids:
        is_known = ~np.isnan(rows := grid[used])
        yield np.where(sizes @ is_known > 0, members @ np.where(is_known, rows, 0.0), np.nan)
