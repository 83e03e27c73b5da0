"""The lines, counted from zero: which series they hold, and which proportion methods they may use."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Bools, Ints
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.studies.top_down.forecasts import proportions_for

Result = TypeVar("Result")


def line_of_series(tree: Tree) -> Ints:
    return tree.line[: tree.series_count] - tree.rows_at(Level.LINE)[0]


class Usable(NamedTuple):
    """Which of the fitted proportion methods each line may use."""

    methods: tuple[str, ...]
    forced: Ints
    """For each line, the position of the method that its settings force, or -1."""
    by_line: Bools
    """Line by method: those that the settings allow, and the one forced on the line."""


def usable_methods(tree: Tree, settings: Settings) -> Usable:
    methods, allowed = proportions_for(settings)
    positions = {name: methods.index(line.method) for name, line in settings.lines.items() if line.method}
    names = tree.keys["line"].gather(tree.rows_at(Level.LINE))
    forced = names.replace_strict(positions, default=-1, return_dtype=pl.Int64).to_numpy()
    return Usable(methods, forced, (forced[:, None] == np.arange(len(methods))) | np.isin(methods, allowed))


def over_blocks(
    backtest: Backtest, work: Callable[..., Result], inputs: Callable[[Ints], tuple[Any, ...]]
) -> Iterator[tuple[Ints, Result]]:
    """For work that needs whole lines: each block's rows of series, and `work(its tree, *inputs(its lines))`."""
    tree, first_line = backtest.tree, backtest.tree.rows_at(Level.LINE)[0]
    tasks = ((tree.take(rows), *inputs(rows[tree.level[rows] == Level.LINE] - first_line)) for rows in backtest.blocks)
    series = (rows[rows < tree.series_count] for rows in backtest.blocks)
    return zip(series, backtest.workers.map(work, tasks), strict=True)
