"""A weekday that has lately been closed, or opened. Its history is restated as if it always had been."""

import numpy as np

from shelfcast.pipeline.cleaning.draft import Draft
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel

_FEWEST_WEEKS = 3  # two may be Christmas and New Year
_COMPARED_WEEKS = 8
_CHANCE = 0.001
_WEEKS_READ = 104


def restate_weekdays(draft: Draft) -> None:
    """A slow seller cannot show a closed day, so it follows its line. Later rules take the result for what was sold."""
    if draft.history.calendar.grain != "day":
        return
    sales = draft.sales
    since, closed = np.zeros((len(sales), 7), dtype=np.int64), np.zeros((len(sales), 7), dtype=bool)
    _find(sales, draft.start, since, closed)
    if since.any():
        source = np.where(since > 0, np.arange(len(sales))[:, None], draft.history.tree.line[:, None])
        _restate(sales, draft.start, since[source, np.arange(7)], closed[source, np.arange(7)])
        draft.history, draft.usual = draft.history.with_sales(sales.copy()), sales.copy()


@lean_kernel
def _find(sales: Floats, start: Ints, since: Ints, closed: Bools) -> None:
    """For each of the last seven days, the first day of its weekday's run of empty or of selling days."""
    periods = sales.shape[1]
    for row in range(len(sales)):
        series, earliest = sales[row], max(start[row], periods - 7 * _WEEKS_READ)
        for weekday in range(7 if periods - earliest > 7 * _COMPARED_WEEKS else 0):
            first = last = periods - 7 + weekday
            empty = series[last] == 0
            while first - 7 >= earliest and (series[first - 7] == 0) == empty:
                first -= 7
            weeks, before = (last - first) // 7 + 1, first - 7 * _COMPARED_WEEKS
            if weeks < _FEWEST_WEEKS or before < start[row]:
                continue
            # The weekday changed and the others did not, so it is no stock-out, stop or season.
            same = _empty_share(series, before, first, 7)
            others = max(_empty_share(series, before, first, 1), _empty_share(series, first, periods, 1))
            chance = max(others - 1 / 7, 0.02) * 7 / 6
            if abs(same - empty) > 0.8 and chance ** min(weeks, _COMPARED_WEEKS) < _CHANCE and chance < 0.5:
                since[row, weekday], closed[row, weekday] = first, empty


@lean_kernel
def _empty_share(series: Floats, first: int, end: int, stride: int) -> float:
    empty, count = 0, 0
    for day in range(first, end, stride):
        empty, count = empty + (series[day] == 0), count + 1
    return empty / count


@lean_kernel
def _restate(sales: Floats, start: Ints, since: Ints, closed: Bools) -> None:
    periods = sales.shape[1]
    for row in range(len(sales)):
        series = sales[row]
        for weekday in range(7):
            first, on_it, on_others = since[row, weekday], 0.0, 0.0
            for day in range(first, periods if first and not closed[row, weekday] else 0, 7):
                on_it, on_others = on_it + series[day], on_others + _week_before(series, day)
            for day in range(first - 7, start[row] - 1, -7):
                series[day] = _week_before(series, day) * on_it / on_others if on_others > 0 else 0.0


@lean_kernel
def _week_before(series: Floats, day: int) -> float:
    """The six other weekdays."""
    total = 0.0
    for other in range(max(day - 6, 0), day):
        total += series[other]
    return total
