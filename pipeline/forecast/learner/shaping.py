"""The learner says how much will sell over a stretch. The leading models say when, since they know the calendar."""

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import kernel

_REACH = 0.2  # of the steps that are learnt from
_LARGEST = 10.0  # times the leading models' forecast


@kernel
def take_shape(forecasts: Floats, place: int, leading: Floats, learnt: Floats) -> None:
    """Fill a member of `forecasts`, which is origin by node by member by step. `leading` weighs the other members.

    It is their mean, times the ratio of `learnt` to that mean around each step. Later steps keep the last ratio.
    """
    steps, known = forecasts.shape[3], learnt.shape[2]
    fade, ahead = np.exp(-1 / (_REACH * known)), np.zeros((known + 1, 2))
    for node in range(forecasts.shape[1]):
        for origin in range(len(forecasts)):
            made, own, weights = forecasts[origin, node, place], learnt[origin, node], 0.0
            made[:] = 0.0
            for member in range(len(leading)):
                if leading[member] > 0 and not np.isnan(forecasts[origin, node, member, 0]):
                    weights += leading[member]
                    for step in range(steps):
                        made[step] += leading[member] * forecasts[origin, node, member, step]
            if weights == 0 or np.isnan(own[0]):
                made[:] = np.nan
                continue
            for step in range(known - 1, -1, -1):
                ahead[step, 0] = fade * (ahead[step + 1, 0] + own[step])
                ahead[step, 1] = fade * (ahead[step + 1, 1] + made[step])
            wanted, shown, factor = 0.0, 0.0, 0.0
            for step in range(steps):
                if step < known:
                    wanted, shown = fade * wanted + own[step], fade * shown + made[step]
                    around = shown + ahead[step + 1, 1]
                    factor = (wanted + ahead[step + 1, 0]) / around if around > 0 else 1 / weights
                made[step] *= min(factor, _LARGEST / weights)
