"""Spikes that keep coming, at no fixed time of year. They are demand, but say nothing of when the next one comes."""

import numpy as np

from shelfcast.pipeline.cleaning.medians import Medians, running_median
from shelfcast.pipeline.cleaning.one_offs import RECURS
from shelfcast.pipeline.cleaning.terms import OFF_SEASON, Spans
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import inlined_kernel, lean_kernel

_FEWEST = 3
_STANDS_OUT = 4.0  # mean shortfalls of the periods below the usual level
_KEPT = 0.7  # of that limit
_YEARS, _SHORTEST_MEMORY = 1.5, 24  # over which their share is measured; the second is in periods


def spread_promotions(sales: Floats, start: Ints, season: Floats, skipped: Bools, spans: Spans) -> None:
    """Cut them off, and raise every period by their share of the sales, so that the mean stays."""
    _spread(sales, start, season, skipped, spans, Medians.of(sales.shape[1], spans.reach))


@lean_kernel
def _spread(sales: Floats, start: Ints, season: Floats, skipped: Bools, spans: Spans, medians: Medians) -> None:
    periods, memory = sales.shape[1], 1 - 1 / max(_YEARS * spans.year, _SHORTEST_MEMORY)
    for row in range(len(sales)):
        series, index = sales[row, start[row] :], season[row, start[row] : periods]
        count, usual, excess = len(series), medians.usual, medians.excess
        if skipped[row] or count < 2 * (2 * spans.reach + 1):
            continue
        running_median(series, index, medians)
        below, lower = 0.0, 0
        for period in range(count):
            below, lower = below - min(excess[period], 0.0), lower + (excess[period] < 0)
        # Promotions only add, so the periods below the usual level show the noise.
        limit, spikes = _STANDS_OUT * below / max(lower, 1), 0
        for period in range(count):
            spikes += _is_promotion(excess[:count], index, period, limit, spans.year)
        if spikes < _FEWEST or lower < _FEWEST:
            continue
        cut, left = 0.0, 0.0
        for period in range(count):
            sold = series[period]
            if _is_promotion(excess[:count], index, period, limit, spans.year):
                series[period] = (np.sqrt(max(usual[period], 0.0)) + _KEPT * limit) ** 2
            cut, left = memory * cut + sold - series[period], memory * left + series[period]
        for period in range(count if left > 0 else 0):
            series[period] *= 1 + cut / left


@inlined_kernel
def _is_promotion(excess: Floats, index: Floats, period: int, limit: float, year: int) -> bool:
    """A spike that most other years had at the same time is a season."""
    if excess[period] <= limit or index[period] <= OFF_SEASON:
        return False
    slack, years, alike = 1 if year > 12 else 0, 0, 0
    for centre in range(period % year, len(excess), year):
        if centre != period:
            largest = 0.0
            for other in range(max(centre - slack, 0), min(centre + slack + 1, len(excess))):
                largest = max(largest, excess[other])
            years, alike = years + 1, alike + (largest > RECURS * excess[period])
    return 2 * alike <= years
