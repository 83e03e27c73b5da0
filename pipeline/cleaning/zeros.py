"""Periods without a sale: a lumpy seller's are demand, a steady seller's are a stock-out or a stop."""

import numpy as np

from shelfcast.pipeline.cleaning.terms import OFF_SEASON, Spans
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel, ratio, sum_by
from shelfcast.pipeline.core.contract import History

_LUMPY_SHARE = 0.35  # of periods without a sale
_FEWEST_READ = 60  # periods, to tell that share
_YOUNG, _PERIODS_ASSUMED = 12, 3.0
_FEW_SALES = 3
_EXPECTED_ONLY_GAPS, _EXPECTED_GAPS = 0.5, 0.02  # runs of zeros as long that chance may give, without and with others
_RESUMED = 0.25  # of the level before a gap


def sells_in_lumps(history: History, season: Floats, spans: Spans) -> Bools:
    """Many periods in season have no sale. Until a series shows its own way, it is taken to sell as its line's do."""
    counts, tree = _count_periods(history.sales, history.start, season, spans), history.tree
    series = tree.series_count
    of_line = sum_by(counts[:series], tree.line[:series], len(tree))[tree.line[:series]]
    counts[:series] += _PERIODS_ASSUMED * ratio(of_line, of_line[:, 1:], 0.0) * (counts[:series, 1:] < _YOUNG)
    return counts[:, 0] > _LUMPY_SHARE * counts[:, 1]


@kernel
def _count_periods(sales: Floats, start: Ints, season: Floats, spans: Spans) -> Floats:
    """The empty ones, and all. The longest empty run is left out: it may be a stock-out or a stop."""
    periods, counts = sales.shape[1], np.zeros((len(sales), 2))
    for row in range(len(sales)):
        selling, empty, run, longest = 0, 0, 0, 0
        for period in range(max(start[row], periods - max(spans.year, _FEWEST_READ)), periods):
            if sales[row, period] > 0:
                selling, run = selling + 1, 0
            elif season[row, period] > OFF_SEASON:
                empty, run = empty + 1, run + 1
                longest = max(longest, run)
        empty -= longest if selling > _FEW_SALES else 0
        counts[row, 0], counts[row, 1] = empty, empty + selling
    return counts


@kernel
def fill_stock_outs(sales: Floats, start: Ints, season: Floats, skipped: Bools, spans: Spans) -> Ints:
    """Fill each run of zeros that is far too long for the series' other zeros, if sales resumed after it.

    Such a run at the end is left as it is, and its length is returned.
    """
    periods, gap = sales.shape[1], np.zeros(len(sales), dtype=np.int64)
    for row in range(len(sales)):
        if not skipped[row]:
            gap[row] = _fill_gaps(sales[row, start[row] :], season[row, start[row] : periods], spans)
    return gap


@lean_kernel
def _fill_gaps(series: Floats, index: Floats, spans: Spans) -> int:
    count, age, zeros, first = len(series), 0, 0, 0
    for period in range(count):
        age += index[period] > OFF_SEASON
        zeros += series[period] == 0 and index[period] > OFF_SEASON
    while first < count:
        end, missed = first, 0
        while end < count and series[end] == 0:
            missed += index[end] > OFF_SEASON
            end += 1
        if missed > 0 and age - missed > 2 * spans.reach:
            chance = (zeros - missed + 0.25) / (age - missed + 0.5)
            unlikely = age * chance**missed < (_EXPECTED_ONLY_GAPS if zeros == missed else _EXPECTED_GAPS)
            if unlikely and not _yearly_gap(series, (first + end - 1) // 2, spans.year):
                if end == count:
                    return end - first
                if missed <= max(3 * spans.reach, spans.year // 2):
                    _fill(series, index, first, end, 2 * spans.reach)
        first = end + 1
    return 0


@lean_kernel
def _yearly_gap(series: Floats, period: int, year: int) -> bool:
    before, after = period - year, period + year
    return (before >= 0 and series[before] == 0) or (after < len(series) and series[after] == 0)


@lean_kernel
def _fill(series: Floats, index: Floats, first: int, end: int, reach: int) -> None:
    lowest, highest = max(first - reach, 0), min(end + reach, len(series))
    before, after = mean_level(series, index, lowest, first), mean_level(series, index, end, highest)
    if after >= _RESUMED * before > 0:
        level = (before * (first - lowest) + after * (highest - end)) / (first - lowest + highest - end)
        for period in range(first, end):
            series[period] = index[period] * level


@lean_kernel
def mean_level(series: Floats, index: Floats, first: int, end: int) -> float:
    """Sales over their season in some periods; zero where none is in season."""
    sold, exposure = 0.0, 0.0
    for period in range(first, end):
        sold += series[period]
        exposure += index[period]
    return sold / exposure if exposure > 0 else 0.0
