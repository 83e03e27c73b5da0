"""The level of a ramp or a phase-out that is still going on, and where it is heading."""

import numpy as np

from shelfcast.pipeline.cleaning.terms import OFF_SEASON
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import lean_kernel

_SHORTEST_REACH = 4.0  # periods
_LASTS = (0.4, 1.0)  # how long a rise and a fall go on, as a share of how long they have
_STILL_MOVING = 0.25  # of the mean pace so far
_FALL, _STANDARD_ERRORS = 2.0, 3.5  # a factor, and its evidence


@lean_kernel
def still_falls(series: Floats, index: Floats, first: int, reach: int) -> bool:
    """A fall by shares soon looks level beside the old sales, so it is judged on logarithms, from `first` on."""
    count = times = squares = logs = products = log_squares = 0.0
    for period in range(first, len(series)):
        if series[period] > 0 and index[period] > OFF_SEASON:
            time, log = period - first, np.log(series[period] / index[period])
            count, times, squares = count + 1, times + time, squares + time * time
            logs, products, log_squares = logs + log, products + log * time, log_squares + log * log
    if count < reach + 2:
        return False
    spread = squares - times * times / count
    slope = (products - times * logs / count) / spread
    noise = max(log_squares - logs * logs / count - slope * slope * spread, 0.0) / (count - 2)
    return -slope * (len(series) - 1 - first) > np.log(_FALL) and slope**2 * spread > _STANDARD_ERRORS**2 * noise


@lean_kernel
def follow_move(series: Floats, index: Floats, left: int, arrived: int, level: Floats) -> bool:
    """Overwrite `level` after the period `left`, through the steps ahead. False if the move has petered out.

    A rise goes on by units and a fall by shares, so that neither runs away, and both fade.
    """
    count = len(series)
    reach, root, slope = max((count - left) * 0.5, _SHORTEST_REACH), 0.0, 0.0
    rising, old = level[arrived] > level[left], level[left]
    for period in range(left + 1, count):
        root, slope, noise = _local_line(series, index, left, period, reach)
        level[period] = max(root, 0.0) ** 2 + noise
    now, lasted = level[count - 1], count - 1 - left
    so_far = (1 - old / now) / lasted if rising else np.log(max(now / old, 1e-3)) / lasted
    # The last slope is noisy, so the pace may slacken but not quicken.
    share = min(max(2 * slope * max(root, 0.0) / now / so_far, 0.0), 1.0) if now > 0 and so_far != 0 else 0.0
    fade, gone = 1 - 1 / max(_LASTS[0 if rising else 1] * lasted, 2.0), 0.0
    for period in range(count, len(level)):
        gone = fade * (gone + share * so_far)
        level[period] = now * (1 + gone if rising else np.exp(gone)) if now > 0 else 0.0
    return share > _STILL_MOVING


@lean_kernel
def _local_line(series: Floats, index: Floats, first: int, centre: int, reach: float) -> tuple[float, float, float]:
    """The root level at a period, its slope and the variance about it, from the periods nearby."""
    weights, times, squares, roots, products, sales = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for period in range(max(first, centre - int(reach)), min(centre + int(reach) + 1, len(series))):
        time = period - centre
        near, sold = 1 - abs(time) / (reach + 1), max(series[period], 0.0) if index[period] > 0 else 0.0
        weight, root = near * index[period], near * np.sqrt(sold * index[period])
        weights, times, squares = weights + weight, times + weight * time, squares + weight * time * time
        roots, products, sales = roots + root, products + root * time, sales + near * sold
    spread, weights = weights * squares - times * times, max(weights, 1e-9)
    slope = (weights * products - times * roots) / spread if spread > 1e-9 else 0.0
    root = (roots - slope * times) / weights
    return root, slope, max(sales - root * roots - slope * products, 0.0) / weights
