"""Tables read as arrays of keys by period, so that any sum of them is one product of matrices."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.report.source import Source

# An item may have moved to another line since an earlier forecast.
_SAME_SERIES = """
    wanted.item = found.item AND wanted.location IS NOT DISTINCT FROM found.location
    AND (wanted.is_in_one_line OR wanted.line = found.line)
"""
_PLACED = f"""
    SELECT coalesce(wanted.position, $others)::BIGINT * $width + periods.place AS cell,
        found.* EXCLUDE (line, item, location, period)
    FROM ({{}}) AS found JOIN periods USING (period) LEFT JOIN wanted ON {_SAME_SERIES}
"""
# From the stored lists, since the view would unnest and date the whole history. SQL counts from 1.
_SALES = f"""
    SELECT coalesce(wanted.position, $others)::BIGINT AS position, greatest(start, $first) - $first AS skipped,
        quantity[greatest($first - start, 0) + 1 : $length - start] AS quantity
    FROM stored.item_sales AS found LEFT JOIN wanted ON {_SAME_SERIES}
    WHERE version = $version AND start < $length
"""


def read_grids(source: Source, keys: pl.DataFrame, steps: Sequence[int], sql: str, **given: object) -> list[Floats]:
    """An array for each column that the query gives besides the keys and `period`, with NaN where it has no value.

    There is a row for each of the keys, and a last one for all others.
    """
    sizes = {"others": keys.height, "width": len(steps)}
    found = source.rows(_PLACED.format(sql), wanted=_wanted(keys), periods=source.periods(steps), **sizes, **given)
    known = (found.select("cell", value=pl.col(name).cast(pl.Float64)).drop_nulls() for name in found.columns[1:])
    return [_grid(each["cell"].to_numpy(), each["value"].to_numpy(), keys.height + 1, len(steps)) for each in known]


def read_sales(source: Source, series: pl.DataFrame, *spans: Sequence[int]) -> list[Floats]:
    """An array for each span of steps, from one pass. NaN before a series' first sale, and after the origin."""
    steps = [0, *(step for span in spans for step in span)]
    earliest, width, length = min(steps), max(steps) - min(steps) + 1, source.calendar.length
    sizes = {"others": series.height, "first": length - 1 + earliest, "length": length}
    found = source.rows(_SALES, wanted=_wanted(series), version=source.sales_version, **sizes)
    counts = found["quantity"].list.len().to_numpy().astype(np.int64)
    firsts = found["position"].to_numpy() * width + found["skipped"].to_numpy()
    cells = np.repeat(firsts - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
    sold = _grid(cells, found["quantity"].to_arrow().flatten().to_numpy(), series.height + 1, width)
    return [sold[:, np.array(span, dtype=np.int64) - earliest] for span in spans]


def _wanted(keys: pl.DataFrame) -> pl.DataFrame:
    return keys.select(*SERIES_KEYS, is_in_one_line=pl.len().over("item", "location") == 1).with_row_index("position")


def _grid(cells: Ints, values: Floats, rows: int, columns: int) -> Floats:
    """Values in the same cell add up."""
    grid = np.full(rows * columns, np.nan)
    grid[cells] = 0.0
    np.add.at(grid, cells, values)
    return grid.reshape(rows, columns)


def add_up(members: csr_array, grids: Iterable[Floats]) -> Iterator[Floats]:
    """Each row of `members` weighs the rows of each grid. NaN where none of those has a value."""
    used = np.flatnonzero(np.bincount(members.indices))
    members = members[:, used]
    sizes = abs(members)
    for grid in grids:
        is_known = ~np.isnan(rows := grid[used])
        yield np.where(sizes @ is_known > 0, members @ np.where(is_known, rows, 0.0), np.nan)
