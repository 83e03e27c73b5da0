"""The measures, from sums of errors. MSS to MLL are those of the combination study, section 4."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.settings import CostSettings
from shelfcast.pipeline.forecast.accuracy import relative_error
from shelfcast.pipeline.studies.combination.sums import Sum


class Pair(NamedTuple):
    """A measure of a method and of its rival, over the same origins and steps."""

    own: Floats
    rival: Floats

    @property
    def relative(self) -> Floats:
        return relative_error(*self)


class Scores(NamedTuple):
    """By column name. The arrays run node by method, and are NaN where the method has no known error."""

    measures: dict[str, Floats]
    pairs: dict[str, Pair]


def scores_of(sums: Floats, costs: CostSettings) -> Scores:
    totals = np.moveaxis(sums, -1, 0).copy()
    mean = totals / np.where(totals[Sum.COUNT] > 0, totals[Sum.COUNT], np.nan)
    own = _linear_losses(mean[Sum.UNDER : Sum.TIMES_OVER + 1], costs)
    sa = _linear_losses(mean[Sum.SA_UNDER : Sum.SA_TIMES_OVER + 1], costs)
    measures = {
        "rmse": np.sqrt(mean[Sum.SQUARED]),
        "mae": own["mad"],
        "bias": own["mou"] - own["mss"],
        "mase": ratio(totals[Sum.SCALED_ABSOLUTE], totals[Sum.SCALED_COUNT]),
        "rmsse": np.sqrt(ratio(totals[Sum.SCALED_SQUARED], totals[Sum.SCALED_COUNT])),
    }
    seasonal = totals[[Sum.BESIDE_SEASONAL_NAIVE, Sum.SEASONAL_NAIVE_ABSOLUTE]]
    best = totals[[Sum.BESIDE_BEST_MEMBER, Sum.BEST_MEMBER_ABSOLUTE]]
    pairs = {f"{name}_vs_sa": Pair(own[name], sa[name]) for name in own} | {
        "mae_vs_naive": Pair(own["mad"], mean[Sum.NAIVE_ABSOLUTE]),
        "rmse_vs_naive": Pair(measures["rmse"], np.sqrt(mean[Sum.NAIVE_SQUARED])),
        "mae_vs_seasonal_naive": Pair(*ratio(seasonal, totals[Sum.SEASONAL_NAIVE_COUNT])),
        "mad_vs_best_member": Pair(*ratio(best, totals[Sum.BEST_MEMBER_COUNT])),
    }
    return Scores(measures | own, pairs)


def _linear_losses(means: Floats, costs: CostSettings) -> dict[str, Floats]:
    mss, mou, mso, mos = means
    lin_lin = costs.over * mou + costs.under * mss
    return {"mad": mss + mou, "mss": mss, "mou": mou, "mso": mso, "mos": mos, "mll": lin_lin}
