"""From one driver's rows, each for some keys and days, to its value for every series and period."""

from functools import cached_property

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.matching import GROUP, GROUP_SEPARATOR, GROUPS, NO_ROW, matches
from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.drivers.values import DriverGrid

DRIVER_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(SERIES_KEYS, pl.String()),
        "start": pl.Date(),
        "end": pl.Date(),
        "lapses": pl.Boolean(),  # the end was given, so a price does not outlast it
        "driver": pl.String(),
        "value": pl.Float64(),  # 1 for a label; null for an empty cell, which leaves the value to other rows
        "label": pl.String(),
    }
)
"""Of the sources `raw_drivers` and `planned_drivers`, in the order of entry. Both days are included."""
LOAD = "load"
"""A further column of theirs: the number of the row's load. Rows without one come before all others."""


class Canvas:
    """Arrays run by class, then by piece. Series that the rows cannot tell apart are one class.

    Periods are cut into pieces wherever a row starts or ends. The last load wins a piece; within a load, the
    narrowest row; and of equals the last.
    """

    def __init__(self, rows: pl.DataFrame, series: pl.DataFrame, period_edges: Ints) -> None:
        """`period_edges` are the periods' first days and the day after the last, as numpy counts days."""
        self._rows = rows
        keys = [key for key in SERIES_KEYS if rows[key].null_count() < rows.height]
        told = series.select(pl.col(key) if key in keys else pl.col(key).first().alias(key) for key in SERIES_KEYS)
        told = told if keys else told.select(pl.all().repeat_by(series.height).explode())
        kinds = told
        if GROUP in rows and rows[GROUP].count() and GROUPS in series:
            told, kinds = (
                told.with_columns(series[GROUPS]),
                told.with_columns(series[GROUPS].list.join(GROUP_SEPARATOR)),
            )
        self.class_of = kinds.select(pl.struct(pl.all()).rank("dense").cast(pl.Int64) - 1).to_series().to_numpy()
        self._classes = told[np.unique(self.class_of, return_index=True)[1]]
        first, after = (
            (rows[name].to_physical().to_numpy().astype(np.int64) + more).clip(period_edges[0], period_edges[-1])
            for name, more in (("start", 0), ("end", 1))
        )
        edges = np.unique(np.concatenate([period_edges, np.unique(first), np.unique(after)]))
        self._first, self._after = np.searchsorted(edges, first), np.searchsorted(edges, after)
        self.period_starts = np.searchsorted(edges, period_edges)
        """The first piece of each period, and the number of pieces."""
        self._days, self._period_days = np.diff(edges), np.diff(period_edges)

    def winners(self, chosen: pl.Expr) -> Ints:
        """Of the chosen rows. `NO_ROW` where there is none."""
        row, pair, cell = self._cells(chosen)
        return self._last(row, pair, cell).reshape(-1, len(self._days))

    def rivals(self, chosen: pl.Expr) -> tuple[Ints, Ints]:
        """For each class and piece of each chosen row: that row, and the one that wins there."""
        row, pair, cell = self._cells(chosen)
        return row[pair], self._last(row, pair, cell)[cell]

    def values(self, winners: Ints, column: pl.Expr) -> Floats:
        """NaN where there is no row."""
        return np.append(self._rows.select(column.cast(pl.Float64)).to_series().to_numpy(), np.nan)[winners]

    def mean(self, values: Floats) -> Floats:
        """Class by period, weighted by days."""
        if len(self._days) == len(self._period_days):
            return values
        return np.add.reduceat(values * self._days, self.period_starts[:-1], axis=1) / self._period_days

    def grid(self, by_period: Floats) -> DriverGrid:
        return DriverGrid(by_period.astype(np.float32), self.class_of).tidied()

    def _cells(self, chosen: pl.Expr) -> tuple[Ints, Ints, Ints]:
        """The row of each pair; then, for each piece that a pair covers, the pair and the place in a flat array."""
        row, series = self._pairs
        kept = self._rows.select(chosen.fill_null(False)).to_series().to_numpy()[row]
        row, series, pieces = row[kept], series[kept], len(self._days)
        lengths = self._after[row] - self._first[row]
        pair = np.repeat(np.arange(len(row)), lengths)
        cell = (series * pieces + self._first[row] - np.cumsum(lengths) + lengths)[pair] + np.arange(len(pair))
        return row, pair, cell

    def _last(self, row: Ints, pair: Ints, cell: Ints) -> Ints:
        last = np.full(self._classes.height * len(self._days), NO_ROW)
        np.maximum.at(last, cell, pair)
        return np.append(row, NO_ROW)[last]

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints]:
        """Each row with each class that it names. The one that wins comes last."""
        row, series = matches(self._rows, self._classes)
        if LOAD not in self._rows or self._rows[LOAD].n_unique() == 1:
            return row, series
        order = np.argsort(self._rows[LOAD].fill_null(0).to_numpy()[row], kind="stable")
        return row[order], series[order]


def held(values: Floats) -> Floats:
    """Each NaN takes the last value before it, if there is one."""
    at = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(values.shape[1])), axis=1)
    return np.take_along_axis(values, at, axis=1)
