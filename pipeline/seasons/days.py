"""Facts about days, and the local level against which their effects are measured."""

import numpy as np
from dateutil.easter import easter

from shelfcast.pipeline.compute.arrays import Dates, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, ratio


def days_from_easter(days: Dates) -> Ints:
    years, year = np.unique(days.astype("datetime64[Y]").astype(np.int64) + 1970, return_inverse=True)
    return (days - np.array([easter(int(each)) for each in years], dtype="datetime64[D]")[year]).astype(np.int64)


def month_and_day(days: Dates) -> tuple[Ints, Ints]:
    months = days.astype("datetime64[M]")
    return months.astype(np.int64) % 12 + 1, (days - months).astype(np.int64) + 1


def locally_expected(sales: Floats, season: Floats, reach: int) -> Floats:
    """The season, at the level of the periods within reach on either side."""
    return season * ratio(_moving_sum(sales, reach), _moving_sum(season, reach), 0.0)


@kernel
def _moving_sum(values: Floats, reach: int) -> Floats:
    """Summed afresh in each period: a running sum would leave rounding where the sales are zero."""
    rows, periods = values.shape
    sums = np.zeros((rows, periods))
    for row in range(rows):
        for period in range(periods):
            for near in range(max(period - reach, 0), min(period + reach + 1, periods)):
                sums[row, period] += values[row, near]
    return sums
