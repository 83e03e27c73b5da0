"""Every set of seasonal indices at the present origin, and the one that the rules choose."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
import polars as pl

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.core.contract import History
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.core.table import LEVEL, ORIGIN, SERIES, Column, Table, node_rows
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.seasons.pattern import pattern_of
from shelfcast.pipeline.seasons.rules import Seasons, seasons_by_rule


def seasonal_indices(
    backtest: Backtest, baseline: Backtest, settings: Annotated[Settings, Only("seasons", "combination.events")]
) -> Iterator[pl.DataFrame]:
    """The papers' indices are those of the sales. The shrunk ones serve the forecast, and have no lift in them."""
    tasks = (
        (
            backtest.known(block, -1),
            None if baseline.digest(block, -1) == backtest.digest(block, -1) else baseline.known(block, -1),
            backtest.steps,
            settings,
        )
        for block in range(len(backtest.blocks))
    )
    for block, frames in enumerate(backtest.workers.map(_of_block, tasks)):
        for frame in frames:
            # Every block holds the total.
            yield frame.filter(pl.col("level") != Level.TOTAL.label) if block else frame


def _of_block(tree: Tree, baseline: Tree | None, steps: int, settings: Settings) -> list[pl.DataFrame]:
    history = History.of(tree, steps, settings)
    shrunk = pattern_of(history if baseline is None else History.of(baseline, steps, settings)).indices
    return [
        frame.with_columns(cycle=pl.lit(seasons.cycle.name))
        for seasons in seasons_by_rule(history)
        for frame in _of_cycle(tree, seasons, shrunk[seasons.cycle.name])
    ]


def _of_cycle(tree: Tree, seasons: Seasons, shrunk: Floats) -> Iterator[pl.DataFrame]:
    own_noise = {each.model: each.noise for each in seasons.sets if each.method == "ISI"}
    nothing = pl.lit(None)
    for position, each in enumerate(seasons.sets):
        chosen, grouping = seasons.chosen == position, each.grouping
        shown = ~np.isnan(each.indices[:, 0]) & (chosen | (each.method != "none"))
        if grouping:
            shown &= grouping.member
        yield _rows(tree, shown, each.indices).with_columns(
            model=pl.lit(each.model),
            method=pl.lit(each.method),
            grouped_by=pl.lit(grouping.by) if grouping else nothing,
            seasonal_group=grouping.name.filter(shown) if grouping else nothing,
            chosen=chosen[shown],
            noise=own_noise[each.model][shown],
            threshold=each.noise[shown] if grouping else nothing,
            has_season=each.seasonal[shown],
            eligible=each.fits[shown],
        )
    yield _rows(tree, np.ones(len(tree), dtype=bool), shrunk).with_columns(
        model=pl.lit("mixed"),
        method=pl.lit("shrunk"),
        chosen=False,
        noise=own_noise["mixed"],
        **dict.fromkeys(("grouped_by", "seasonal_group", "threshold", "has_season", "eligible"), nothing),
    )


def _rows(tree: Tree, shown: Bools, indices: Floats) -> pl.DataFrame:
    return node_rows(tree, np.flatnonzero(shown), seasonal_index=indices[shown])


TABLES = (
    Table(
        name="seasonal_indices",
        description="Own, group and shrunk seasonal indices, and the set that Chen & Boylan's rules choose.",
        columns=ORIGIN
        | LEVEL
        | SERIES
        | {
            "model": Column(
                pl.String, "`mixed`: indices multiply and average one. `additive`: they add, and average zero"
            ),
            "cycle": Column(pl.String, "`year`, and for daily sales also `week`"),
            "grouped_by": Column(
                pl.String, "`line` (or the named group that replaces it) or `item`; null if not grouped"
            ),
            "seasonal_group": Column(pl.String, "The group's name"),
            "method": Column(pl.String, "`ISI`, `DGSI`, `WGSI`, `GSI`, `shrunk`, or `none` where no season is chosen"),
            "season": Column(pl.Int32, "The month, quarter, ISO week, or weekday with Monday as 1"),
            "seasonal_index": Column(pl.Float64, "The index"),
            "chosen": Column(pl.Boolean, "True for the one set that the rules give the series in this cycle"),
            "noise": Column(pl.Float64, "The variance about the series' own indices; if mixed, over its squared mean"),
            "threshold": Column(
                pl.Float64, "The group's noise. A series with more `noise` does better with these indices"
            ),
            "has_season": Column(pl.Boolean, "The indices differ from flat ones by more than noise"),
            "eligible": Column(pl.Boolean, "There is a season, and the series shares its shape"),
        },
        compute=seasonal_indices,
        compact=True,
        packed=("seasonal_index",),
        position="season",
    ),
)
