"""Every set of indices for one cycle, and the one that each node takes (Chen & Boylan 2007, inequalities 1 to 7)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Bools, Floats, Ints
from pipeline.kernels import ratio
from pipeline.models.contract import History
from pipeline.seasons.cells import Cells, cells_of
from pipeline.seasons.cycles import Cycle, cycles_of
from pipeline.seasons.evidence import additive_predicts_better, has_season, shares_shape
from pipeline.seasons.groups import Grouping, groupings_of
from pipeline.seasons.indices import NEUTRAL, Estimate, SeasonModel, isi, mean_of_group, wgsi

SLOW_SHARE = 0.3  # of periods without a sale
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
    slow: Bools

    def taken(self) -> tuple[Floats, Bools]:
        """Each node's chosen indices, and whether they add."""
        indices = np.empty_like(self.sets[0].indices)
        for position, each in enumerate(self.sets):
            np.copyto(indices, each.indices, where=(self.chosen == position)[:, None])
        return indices, np.array([each.model == "additive" for each in self.sets])[self.chosen]


def seasons_by_rule(history: History) -> tuple[Seasons, ...]:
    return tuple(_seasons(history, cycle) for cycle in cycles_of(history.calendar, history.steps))


def least_noise(sets: list[IndexSet]) -> Ints:
    """The papers' rule: of the sets that fit a node, the one with the least noise. -1 where none fits."""
    noise = np.array([np.where(each.fits, each.noise, np.inf) for each in sets])
    # A group of one ties with its member, up to rounding.
    least = (noise <= noise.min(axis=0) * (1 + 1e-9) + 1e-20).argmax(axis=0)
    return np.where(np.isfinite(noise.min(axis=0)), least, -1)


def _seasons(history: History, cycle: Cycle) -> Seasons:
    age = history.calendar.length - history.start
    young = age < 2 * cycle.length
    cells = cells_of(history.sales, history.start, cycle, MOST_TURNS).only(~young)
    slow = ratio(np.einsum("nts->n", cells.seen * (cells.sold == 0)), cells.count, 0.0) > SLOW_SHARE
    positive = cells.only(cells.mean > 0)
    own = {"mixed": isi(positive, "mixed"), "additive": isi(cells, "additive")}
    groupings = history.shared(_groupings)
    mixed = list(_sets("mixed", positive, own["mixed"], groupings, slow))
    additive = list(_sets("additive", cells, own["additive"], groupings, slow))
    by_mixed, by_additive = least_noise(mixed), least_noise(additive)
    if history.settings.seasons.model == "auto":
        not_positive = ~young & ~slow & ~(own["mixed"].indices > 0).all(axis=1)
        better = additive_predicts_better(cells, own["mixed"], own["additive"]) & (by_additive >= 0) & ~slow
        adds = not_positive | better
    else:
        adds = np.full(len(age), history.settings.seasons.model == "additive")
    nowhere = np.zeros(len(age), dtype=bool)
    flat = IndexSet("mixed", "none", None, np.ones_like(cells.repeats), own["mixed"].noise * np.nan, nowhere, ~nowhere)
    sets = (*mixed, *additive, flat)
    none = np.where(adds, by_additive, by_mixed) < 0
    chosen = np.where(none, len(sets) - 1, np.where(adds, len(mixed) + by_additive, by_mixed))
    return Seasons(cycle, sets, chosen, young, slow)


def _sets(
    model: SeasonModel, cells: Cells, own: Estimate, groupings: tuple[Grouping, ...], slow: Bools
) -> Iterator[IndexSet]:
    neutral = NEUTRAL[model]
    scale = np.ones(len(slow)) if model == "mixed" else np.abs(cells.mean)
    seasonal = has_season(own, neutral, scale)
    yield IndexSet(model, "ISI", None, own.indices, own.noise, seasonal, seasonal & ~slow)
    for grouping in groupings:
        group = grouping.group
        pooled = {"DGSI" if model == "mixed" else "GSI": mean_of_group(own, cells, group)}
        if model == "mixed":
            pooled["WGSI"] = wgsi(cells, group)
        for method, estimate in pooled.items():
            seasonal = has_season(estimate, neutral, np.bincount(group, scale) / np.bincount(group))[group]
            fits = seasonal & shares_shape(own, estimate, group, cells, neutral)
            yield IndexSet(model, method, grouping, estimate.indices[group], estimate.noise[group], seasonal, fits)


def _groupings(history: History) -> tuple[Grouping, ...]:
    return groupings_of(history.tree)
