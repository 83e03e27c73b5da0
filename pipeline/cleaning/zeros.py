"""Periods without a sale: a lumpy seller's are demand, a steady seller's are a stock-out or a stop."""

import numpy as np

from shelfcast.pipeline.cleaning.draft import Draft
from shelfcast.pipeline.cleaning.recurrence import recurring_share
from shelfcast.pipeline.cleaning.terms import OFF_SEASON, SLOW_SHARE, Course, Spans
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel

_FEWEST_READ = 60  # periods, to tell that share
_FEW_SALES = 3
_EXPECTED_ONLY_GAPS, _EXPECTED_GAPS = 0.5, 0.02  # runs of zeros as long that chance may give, without and with others
_RESUMED = 0.25  # of the level before a gap
_STOCK_OUT = {"day": 14, "week": 4, "month": 2, "quarter": 1}  # empty periods at the end that leave the forecast whole


def find_lumpy_sellers(draft: Draft) -> None:
    """Most periods in season have no sale."""
    counts = _count_periods(draft.sales, draft.start, draft.season, draft.spans)
    draft.course[(counts[:, 0] > SLOW_SHARE * counts[:, 1]) & ~draft.skipped] = Course.LUMPY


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


def fill_stock_outs(draft: Draft) -> None:
    """Fill each run of zeros that is far too long for the series' other zeros, if sales resumed after it.

    Such a run at the end is left as it is, and is the draft's `gap`.
    """
    draft.gap = _fill_each(draft.sales, draft.start, draft.season, draft.skipped, draft.spans)


def bridge_gaps(draft: Draft) -> None:
    """Sales that faded away have ended. Sales that broke off are likelier to come back, the shorter the gap."""
    gap, quarter, whole = draft.gap, draft.spans.quarter, _STOCK_OUT.get(draft.history.calendar.grain, 0)
    returns = np.clip((max(quarter, whole + 1) - gap) / max(quarter - whole, 1), 0.0, 1.0) ** 2
    bridged = gap * (returns > 0) * (draft.course != Course.PHASE_OUT)
    _bridge(draft.sales, draft.start, bridged, draft.season, 2 * draft.spans.reach, draft.usual)
    draft.changes.path[:, draft.sales.shape[1] :] *= returns[:, None] ** (gap[:, None] > 0)


@lean_kernel
def _bridge(sales: Floats, start: Ints, gap: Ints, season: Floats, reach: int, usual: Floats) -> None:
    periods = sales.shape[1]
    for row in range(len(sales)):
        end = periods - gap[row]
        level = mean_level(sales[row], season[row], max(end - reach, start[row]), end) if gap[row] else 0.0
        for period in range(end, periods):
            sales[row, period] = usual[row, period] = level * season[row, period]


@kernel
def _fill_each(sales: Floats, start: Ints, season: Floats, skipped: Bools, spans: Spans) -> Ints:
    periods, gap, empty = sales.shape[1], np.zeros(len(sales), dtype=np.int64), np.empty(sales.shape[1])
    for row in range(len(sales)):
        if not skipped[row]:
            gap[row] = _fill_gaps(
                sales[row, start[row] :], season[row, start[row] : periods], empty[start[row] :], spans
            )
    return gap


@lean_kernel
def _fill_gaps(series: Floats, index: Floats, empty: Floats, spans: Spans) -> int:
    count, age, zeros, first = len(series), 0, 0, 0
    for period in range(count):
        empty[period] = series[period] == 0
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
            if unlikely and not recurring_share(empty, first, min(end, first + spans.year - 1), spans.year) > 0:
                if end == count:
                    return end - first
                if missed <= max(3 * spans.reach, spans.year // 2):
                    _fill(series, index, first, end, 2 * spans.reach)
        first = end + 1
    return 0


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
