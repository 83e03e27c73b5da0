"""All that the report's panel shows of one item or sum, unrounded."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from shelfcast.app.results import Results
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.report.grids import add_up
from shelfcast.report.layers import sums_of
from shelfcast.report.listing import with_figures
from shelfcast.report.panels import BOUNDS, read_panels

_MARKS = {"one_off": "One-off, set aside", "left_out": "Out of stock or ignored", "adjustment": "Adjusted"}


@dataclass(frozen=True)
class NodeFigures:
    curves: dict[str, Floats]
    """By period, as in `Layers.curves` and `Money.grids`, with the intervals."""
    totals: dict[str, Any]
    """Over the horizon, as in the report's listing. None is unknown."""
    unit_cost: float | None
    marks: dict[int, str]
    """What happened in a period, by its step."""
    methods: list[tuple[str, float]]
    effects: list[tuple[str, str, float]]
    """Each driver, what has the effect, and the effect as a share."""


def node_figures(results: Results, node: int) -> NodeFigures:
    source, catalogue, layers, money = results.source, results.catalogue, results.layers, results.money
    row = catalogue.nodes.slice(node, 1).join(layers.costs.filter(node=node), on="node", how="left")
    row = with_figures(row, layers, at_cost=False)
    panel = read_panels(source, catalogue, layers, row).row(0, named=True)
    in_money = dict(zip(money.grids, add_up(money.members[[node]], money.grids.values()), strict=True))
    curves = {name: each[0] for name, each in (sums_of(layers.curves, np.array([node]), False) | in_money).items()}
    totals = {name: None if np.isnan(curves[name]).all() else float(np.nansum(curves[name])) for name in in_money}
    marks: dict[int, str] = {}
    for place, mark in zip(panel["marked"] or (), panel["mark"] or (), strict=True):
        step = source.charted.start + place
        marks[step] = "; ".join(filter(None, (marks.get(step), _in_words(mark))))
    return NodeFigures(
        curves | {name: pl.Series(panel[name], dtype=pl.Float64).to_numpy() for name in BOUNDS if panel[name]},
        row.row(0, named=True) | totals,
        row["cost"].item(),
        marks,
        list(zip(panel["method"] or (), panel["weight"] or (), strict=True)),
        [
            (*each[:2], each[2] / 100)
            for each in zip(*(panel[n] or () for n in ("driver", "per", "effect")), strict=True)
        ],
    )


def _in_words(mark: str) -> str:
    kind, _, detail = mark.partition(":")
    return ": ".join(filter(None, (_MARKS.get(kind), detail)))
