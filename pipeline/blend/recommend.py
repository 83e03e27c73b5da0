"""The forecast that is published, at every origin of the window."""

from dataclasses import dataclass

import numpy as np

from pipeline.arrays import Floats
from pipeline.backtest.study import Study


@dataclass(frozen=True)
class Recommended:
    forecast: Floats
    """Origin by node by step, for `study.steps`. Each origin uses only what it knew; NaN for nodes it did not know."""


def recommend(study: Study) -> Recommended:
    tree = study.tree
    own = np.empty((len(tree), len(study.cuts), study.steps))
    for slab in study.slabs:
        own[slab.rows] = study.fits.forecasts(slab, ["single_smoothing"])[:, :, 0].swapaxes(0, 1)
    forecast = tree.add_up(np.nan_to_num(own[: tree.series_count]))
    forecast[tree.listed[:, None] >= study.cuts] = np.nan
    return Recommended(np.ascontiguousarray(forecast.swapaxes(0, 1)))
