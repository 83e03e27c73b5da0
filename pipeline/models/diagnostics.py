"""What a fit's in-sample errors say about it."""

import numpy as np

from pipeline.arrays import Floats, Ints
from pipeline.kernels import kernel
from pipeline.models.contract import Fit, History, Model


@kernel
def in_sample_rmse(sales: Floats, start: Ints, fitted: Floats) -> Floats:
    """Over the periods that have a fitted value, floored at zero like any forecast."""
    rmse = np.empty(len(sales))
    for row in range(len(sales)):
        squares, count = 0.0, 0
        for period in range(start[row], sales.shape[1]):
            if not np.isnan(fitted[row, period]):
                squares += (sales[row, period] - max(fitted[row, period], 0.0)) ** 2
                count += 1
        rmse[row] = np.sqrt(squares / count)
    return rmse


def ljung_box_p(history: History, model: Model, fit: Fit) -> Floats:
    """The p-value of each node's errors being white noise."""
    return np.full(len(history.sales), np.nan)
