"""Individual and group seasonal indices, and the noise of each (Chen & Boylan 2007, sections 3 and 4).

The papers' double sums over pairs of series are variances of a sum, so no series-by-series matrix is needed.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel, ratio, sum_by
from shelfcast.pipeline.seasons.cells import Cells, over_seasons, over_turns, sum_of_squares

SeasonModel = Literal["mixed", "additive"]
NEUTRAL: dict[SeasonModel, float] = {"mixed": 1.0, "additive": 0.0}


@dataclass(frozen=True)
class Estimate:
    """One row for each node or group. NaN where there is nothing to estimate from."""

    indices: Floats
    errors: Floats
    """Row by turn by season, in the units of the indices."""
    repeats: Floats

    @cached_property
    def squares(self) -> Floats:
        return sum_of_squares(self.errors)

    @cached_property
    def freedom(self) -> Floats:
        return over_seasons(np.maximum(self.repeats - 1, 0))

    @cached_property
    def noise(self) -> Floats:
        """The errors' variance. The rules take the method with the least."""
        return np.where(np.isnan(self.indices[:, 0]), np.nan, ratio(self.squares, self.freedom))


def isi(cells: Cells, model: SeasonModel) -> Estimate:
    """ISI: a series' mean in each season, over (mixed) or less (additive) its overall mean."""
    if model == "mixed":
        raw = ratio(over_turns(cells.sold), over_turns(cells.trend))
        errors = cells.sold - cells.trend * np.nan_to_num(raw)[:, None]
        errors *= ratio(np.ones(1), cells.mean, 0.0)[:, None, None]
    else:
        errors = cells.sold - cells.trend
        raw = ratio(over_turns(errors), cells.repeats)
        errors -= cells.seen * np.nan_to_num(raw)[:, None]
    return Estimate(normalised(raw, model), errors, cells.repeats)


def mean_of_group(own: Estimate, cells: Cells, group: Ints) -> Estimate:
    """DGSI (mixed) and GSI (additive): the mean of the members' ISIs."""
    groups = int(group.max()) + 1
    member = ~np.isnan(own.indices[:, :1])
    indices = ratio(sum_by(np.nan_to_num(own.indices), group, groups), sum_by(member * 1.0, group, groups))
    present = sum_by(cells.seen, group, groups)
    errors = sum_by(own.errors, group, groups) / np.maximum(present, 1)
    return Estimate(indices, errors, over_turns(np.minimum(present, 1)))


def group_total(cells: Cells, group: Ints) -> Cells:
    """Each member is detrended alone, so that a launch is no step in the total."""
    groups = int(group.max()) + 1
    sold, trend, present = (sum_by(each, group, groups) for each in (cells.sold, cells.trend, cells.seen))
    return Cells(sold, trend, np.minimum(present, 1))


def wgsi(cells: Cells, group: Ints) -> Estimate:
    """WGSI: the mixed indices of the group's total."""
    return isi(group_total(cells, group), "mixed")


def normalised(raw: Floats, model: SeasonModel) -> Floats:
    """Indices that average one, or zero. A season never seen, such as week 53, takes its neighbours' mean."""
    indices = np.empty_like(raw)
    _normalise(raw, NEUTRAL[model], indices)
    return indices


@lean_kernel
def _normalise(raw: Floats, neutral: float, indices: Floats) -> None:
    seasons = raw.shape[1]
    for row in range(len(raw)):
        total, seen = 0.0, False
        for season in range(seasons):
            index = raw[row, season]
            seen |= not np.isnan(index)
            if np.isnan(index):
                between = (raw[row, season - 1] + raw[row, season + 1 - seasons]) / 2
                index = neutral if np.isnan(between) else between
            indices[row, season], total = index, total + index
        centre = total / seasons if seen and (total > 0 or not neutral) else np.nan
        for season in range(seasons):
            indices[row, season] = indices[row, season] / centre if neutral else indices[row, season] - centre
