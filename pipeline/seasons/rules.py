"""Every set of indices for one cycle, and the one that each node takes (Chen & Boylan 2007, inequalities 1 to 7)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.core.contract import History
from shelfcast.pipeline.seasons.cells import Cells, cells_of
from shelfcast.pipeline.seasons.cycles import Cycle, cycles_of
from shelfcast.pipeline.seasons.evidence import (
    additive_predicts_better,
    has_season,
    opposes,
    sells_slowly,
    shares_shape,
)
from shelfcast.pipeline.seasons.groups import Grouping, groupings_of
from shelfcast.pipeline.seasons.indices import NEUTRAL, Estimate, SeasonModel, isi, mean_of_group, wgsi

FEWEST_TURNS = 1.5  # with less, too few seasons repeat to tell a season from a trend or from noise
MOST_TURNS = 104  # binds only for weekdays, whose pattern two years measure well


@dataclass(frozen=True)
class IndexSet:
    """A row for each node."""

    model: SeasonModel
    method: str
    grouping: Grouping | None
    indices: Floats
    noise: Floats
    seasonal: Bools
    """The indices differ from flat ones by more than noise."""
    fits: Bools
    """The rules may give the node this set."""

    @property
    def key(self) -> tuple[str, str, str]:
        return self.model, self.method, self.grouping.by if self.grouping else ""


@dataclass(frozen=True)
class Seasons:
    cycle: Cycle
    sets: tuple[IndexSet, ...]
    """The last is flat: no season."""
    chosen: Ints
    """Each node's position in `sets`."""
    young: Bools

    @cached_property
    def taken(self) -> tuple[Floats, Bools]:
        """Each node's chosen indices, and whether they add."""
        indices = np.empty_like(self.sets[0].indices)
        for position, each in enumerate(self.sets):
            np.copyto(indices, each.indices, where=(self.chosen == position)[:, None])
        return indices, np.array([each.model == "additive" for each in self.sets])[self.chosen]


def seasons_by_rule(history: History) -> tuple[Seasons, ...]:
    return tuple(_seasons(history, cycle) for cycle in cycles_of(history.calendar, history.steps))


def least_noise(noise: Floats) -> Ints:
    """The papers' rule, on an array of method by node. The first method wins a tie; -1 where all are infinite."""
    least = noise.min(axis=0)
    return np.where(np.isfinite(least), (noise <= least * (1 + 1e-9) + 1e-20).argmax(axis=0), -1)


def _seasons(history: History, cycle: Cycle) -> Seasons:
    groupings = history.shared(_groupings)
    turns = (history.calendar.length - history.start) / cycle.length
    young = turns < 2
    cells = cells_of(history.sales, history.start, cycle, MOST_TURNS).only(_contributors(turns, groupings[0].group))
    slow = sells_slowly(cells)
    positive = cells.only(cells.mean > 0)
    own = {"mixed": isi(positive, "mixed"), "additive": isi(cells, "additive")}
    mixed = _sets("mixed", positive, own["mixed"], groupings, young, slow)
    additive = _sets("additive", cells, own["additive"], groupings, young, slow)
    by_mixed, by_additive = _choice(mixed), _choice(additive)
    if history.settings.seasons.model == "auto":
        not_positive = ~(own["mixed"].indices >= 0).all(axis=1)
        better = additive_predicts_better(cells, own["mixed"], own["additive"]) & (by_additive >= 0)
        adds = (not_positive | better) & ~young & ~slow
    else:
        adds = np.full(len(young), history.settings.seasons.model == "additive")
    nowhere = np.zeros(len(young), dtype=bool)
    flat = IndexSet("mixed", "none", None, np.ones_like(cells.repeats), np.full(len(young), np.nan), nowhere, ~nowhere)
    sets = (*mixed, *additive, flat)
    none = np.where(adds, by_additive, by_mixed) < 0
    chosen = np.where(none, len(sets) - 1, np.where(adds, len(mixed) + by_additive, by_mixed))
    return Seasons(cycle, sets, chosen, young)


def _contributors(turns: Floats, group: Ints) -> Bools:
    """The nodes that a group's indices come from. Young ones stand in only where the group has no others."""
    has_mature = np.bincount(group, turns >= 2)[group] > 0
    return turns >= np.where(has_mature, 2, FEWEST_TURNS)


def _choice(sets: list[IndexSet]) -> Ints:
    return least_noise(np.array([np.where(each.fits, each.noise, np.inf) for each in sets]))


def _sets(
    model: SeasonModel, cells: Cells, own: Estimate, groupings: tuple[Grouping, ...], young: Bools, slow: Bools
) -> list[IndexSet]:
    """ISI first, then each grouping's."""
    neutral = NEUTRAL[model]
    scale = np.ones(len(young)) if model == "mixed" else np.abs(cells.mean)
    grouped = [each for grouping in groupings for each in _group_sets(model, cells, own, grouping, scale)]
    line = grouped[0]
    seasonal = ~young & (has_season(own, neutral, scale) | line.seasonal & opposes(own, line.indices, neutral, scale))
    indices, noise = np.where(young[:, None], np.nan, own.indices), np.where(young, np.nan, own.noise)
    return [IndexSet(model, "ISI", None, indices, noise, seasonal, seasonal & ~slow), *grouped]


def _group_sets(
    model: SeasonModel, cells: Cells, own: Estimate, grouping: Grouping, scale: Floats
) -> Iterator[IndexSet]:
    neutral, group = NEUTRAL[model], grouping.group
    pooled = {"DGSI" if model == "mixed" else "GSI": mean_of_group(own, cells, group)}
    if model == "mixed":
        pooled["WGSI"] = wgsi(cells, group)
    # A group of one would hand a slow or young series its own indices under another name.
    counted = cells.count > 0
    has_others = np.bincount(group, counted)[group] > counted
    for method, estimate in pooled.items():
        seasonal = has_season(estimate, neutral, np.bincount(group, scale) / np.bincount(group))[group]
        fits = seasonal & has_others & shares_shape(own, estimate, group, cells, neutral)
        yield IndexSet(model, method, grouping, estimate.indices[group], estimate.noise[group], seasonal, fits)


def _groupings(history: History) -> tuple[Grouping, ...]:
    return groupings_of(history.tree)
