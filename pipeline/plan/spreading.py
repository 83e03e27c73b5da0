"""Spreading changes of sums over their cells, from the narrowest sums to the widest.

A cell that is set, or stopped, keeps its value. Sets that cross, as a line's and a location's do, may leave the wider
no cell to move: they are then fitted together by iterative proportional fitting.
"""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints

TOLERANCE = 1e-7  # relative; a spreadsheet's cells are read to nine places
MOST_ROUNDS = 2000
_STALLED = 0.9999  # of the last round's miss
_SEED = 1e-3  # what an empty cell starts from, so that it can be scaled


@dataclass(frozen=True)
class CellSums:
    """Sums that do not overlap, and the cells of each."""

    of_cell: Ints
    cells: Ints
    adjustment: Ints
    """By sum: the last that changed it."""
    wanted: Floats
    """By sum; NaN unless it is set."""

    def add(self, values: Floats | Bools) -> Floats:
        return np.bincount(self.of_cell, values, len(self.wanted)).astype(np.float64, copy=False)

    def misses(self, plan: Floats) -> Floats:
        return np.nan_to_num(np.abs(self.add(plan[self.cells]) - self.wanted) / np.maximum(self.wanted, 1.0))


@dataclass
class Spread:
    plan: Floats
    """Flat, by cell."""
    changes: list[pl.DataFrame] = field(default_factory=list)
    """`adjustment, cell, change`, in the order in which they were made."""
    stopped: set[int] = field(default_factory=set)
    """Adjustments that found only stopped cells."""
    conflicts: dict[int, list[int]] = field(default_factory=dict)
    """Adjustments that do not hold, with the sets that stand in their way."""

    def move(self, cells: Ints, values: Floats, adjustments: Ints) -> None:
        moved = pl.DataFrame({"adjustment": adjustments, "cell": cells, "change": values - self.plan[cells]})
        self.changes.append(moved.filter(pl.col("change") != 0))
        self.plan[cells] = values


def spread(base: Floats, stopped: Bools, on_sale: Bools, operations: pl.DataFrame, members: pl.DataFrame) -> Spread:
    """The first three are series by step. Equal shares go to cells that are `on_sale`, if there are any."""
    result, start = Spread(base.flatten()), base.flatten()
    set_by, layers, reached = np.zeros(base.size, dtype=np.int64), [], set[int]()
    for layer in operations.sort("rank", "length", maintain_order=True).partition_by("rank", "length"):
        layer, sums = _sums(layer, members, stopped)
        reached.update(layer["adjustment"].unique())
        is_set = np.isin(sums.of_cell, layer.filter("is_set")["sum"].to_numpy())
        free = set_by[sums.cells] == 0
        start[sums.cells[free & is_set]] = result.plan[sums.cells[free & is_set]]
        for turn in layer.sort("turn", maintain_order=True).partition_by("turn"):
            for at in _apply(result, turn, sums, free, (base.ravel(), on_sale.ravel() * 1.0)):
                result.conflicts[int(sums.adjustment[at])] = np.unique(set_by[sums.cells[sums.of_cell == at]]).tolist()
        set_by[sums.cells[free & is_set]] = sums.adjustment[sums.of_cell[free & is_set]]
        layers.append(CellSums(sums.of_cell[is_set], sums.cells[is_set], sums.adjustment, sums.wanted))
    result.stopped = set(operations["adjustment"].unique()) - reached
    failed = [(sums, at) for sums in layers for at in np.flatnonzero(sums.misses(result.plan) > TOLERANCE)]
    if failed and not _fit_together(result, layers, start, base.shape[1], set_by):
        for sums, at in failed:
            own = int(sums.adjustment[at])
            result.conflicts[own] = sorted(set(set_by[sums.cells[sums.of_cell == at]].tolist()) - {own})
    return result


def _sums(layer: pl.DataFrame, members: pl.DataFrame, stopped: Bools) -> tuple[pl.DataFrame, CellSums]:
    """The operations that have a cell which is not stopped, each with the position of its sum."""
    targets = layer.select("scope", "first").unique(maintain_order=True).with_columns(sum=pl.int_range(pl.len()))
    pairs, length = targets.join(members, on="scope").sort("sum", "series"), layer["length"][0]
    firsts = pairs["series"].to_numpy() * stopped.shape[1] + pairs["first"].to_numpy()
    cells, of_cell = (firsts[:, None] + np.arange(length)).ravel(), pairs["sum"].to_numpy().repeat(length)
    lives = ~stopped.ravel()[cells]
    sums = CellSums(
        of_cell[lives], cells[lives], np.zeros(targets.height, dtype=np.int64), np.full(targets.height, np.nan)
    )
    living = targets.filter(sums.add(np.ones(len(sums.cells))) > 0)
    return layer.join(living, on=["scope", "first"], maintain_order="left"), sums


def _apply(result: Spread, turn: pl.DataFrame, sums: CellSums, free: Bools, weights: tuple[Floats, Floats]) -> Ints:
    """At most one operation for each sum. Gives the sums that are added to, but have no cell to take it."""
    at, times, plus, is_set = (turn[name].to_numpy() for name in ("sum", "times", "plus", "is_set"))
    values = result.plan[sums.cells]
    movable, held = sums.add(values * free)[at], sums.add(values * ~free)[at]
    sums.wanted[at] = np.where(is_set, plus, np.maximum(times * sums.wanted[at] + plus, 0.0))
    sums.adjustment[at] = turn["adjustment"].to_numpy()
    goal = np.full(len(sums.wanted), np.nan)
    goal[at] = np.where(np.isnan(sums.wanted[at]), times * movable + plus, sums.wanted[at] - held).clip(0)
    weight = values * free
    for fallback in (*(each[sums.cells] for each in weights), np.ones(len(sums.cells))):
        weight = np.where(sums.add(weight)[sums.of_cell] > 0, weight, fallback * free)
    moves = free & ~np.isnan(goal[sums.of_cell])
    of_cell = sums.of_cell[moves]
    result.move(
        sums.cells[moves], goal[of_cell] * (weight[moves] / sums.add(weight)[of_cell]), sums.adjustment[of_cell]
    )
    return at[(sums.add(free)[at] == 0) & (plus != 0) & np.isnan(sums.wanted[at])]


def _fit_together(result: Spread, layers: list[CellSums], start: Floats, steps: int, set_by: Ints) -> bool:
    """Starts again, in the steps in which a set failed, from the cells as they were before any was set."""
    failing = [sums.cells[sums.misses(result.plan)[sums.of_cell] > TOLERANCE] % steps for sums in layers]
    again = (set_by > 0) & np.isin(np.arange(len(start)) % steps, np.concatenate(failing))
    plan, miss = np.where(again, np.maximum(start, _SEED), result.plan), np.inf
    for _ in range(MOST_ROUNDS):
        for sums in reversed(layers):  # the narrowest last, so that what was typed for one cell stands exactly
            values = plan[sums.cells]
            share = values / np.maximum(sums.add(values), 1e-300)[sums.of_cell]
            plan[sums.cells] = sums.wanted[sums.of_cell] * share
        misses = [sums.misses(plan) for sums in layers]
        if max(each.max() for each in misses) <= TOLERANCE / 1000:
            break
        before, miss = miss, sum(each.sum() for each in misses)
        if miss > _STALLED * before:
            break
    if holds := all((sums.misses(plan) <= TOLERANCE).all() for sums in layers):
        cells = np.flatnonzero(set_by)
        result.move(cells, plan[cells], set_by[cells])
    return holds
