"""Days on which a node sells nothing, year after year: by their date, or by their place in the week of Christmas.

One empty day says little of a small seller. So a run of such days is judged as a whole, by the chance of all its zeros.
"""

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Dates, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, lean_kernel
from shelfcast.pipeline.core.calendar import weekday_of
from shelfcast.pipeline.core.contract import History
from shelfcast.pipeline.core.tree import Level

_NAMES = 366  # days from 1 March, so that no leap day moves one
_CHRISTMAS, _BOXING_DAY, _NEW_YEAR = 299, 300, 306
_WORKING_DAYS = 5
_DAYS_READ = 4 * 365
CLOSED_WEEKDAY = 0.02  # of the mean day's sales
_LONGEST = 21  # days: a longer run is an off-season
_AROUND = 28  # days on either side, which show how often an open day is empty
_CHANCE = 1e-6  # since every date of every node is tried
_CHANCE_AT_FEASTS = 0.1  # since many shops close then


def closed_days(history: History) -> Bools:
    """Node by period and step. A node is closed when its line or the total is, and is judged on the other days."""
    tree, days, periods = history.tree, history.calendar.dates(history.steps), history.calendar.length
    told = _telling_days(history.sales, np.maximum(history.start, periods - _DAYS_READ))
    closed, first_line = np.zeros((len(tree), len(days)), dtype=bool), int(tree.rows_at(Level.LINE)[0])
    total, lines, rest = slice(-1, None), slice(first_line, -1), slice(first_line)
    for rows, parents in ((total, total), (lines, total), (rest, tree.line[rest])):
        above = closed[parents]
        closed[rows] = above | _closed(history.sales[rows], told[rows] & ~above[:, :periods], days, rows is total)
    closed[:, :periods] &= history.sales == 0
    return closed


def _closed(sales: Floats, told: Bools, days: Dates, is_total: bool) -> Bools:
    """Where the whole week closes, its dates differ from year to year. What explains more of the empty days holds."""
    date, week, periods = _day_of_year(days), _day_of_christmas_weeks(days), sales.shape[1]
    closed, by_week = _closed_names(sales, told, date, is_total)[:, date], _closed_names(sales, told, week, is_total)
    rows = np.flatnonzero(by_week[:, _CHRISTMAS : _CHRISTMAS + _WORKING_DAYS].all(axis=1))
    near = (np.abs(date - _CHRISTMAS) <= _LONGEST) & (date != _NEW_YEAR)
    moving = by_week[rows][:, week] | (closed[rows] & ~near)
    more = (moving[:, :periods] & told[rows]).sum(axis=1) >= (closed[rows, :periods] & told[rows]).sum(axis=1)
    closed[rows[more]] = moving[more]
    return closed


@kernel
def _telling_days(sales: Floats, first: Ints) -> Bools:
    """A weekday that never sells tells nothing."""
    told = np.zeros(sales.shape, dtype=np.bool_)
    for row in range(len(sales)):
        least = CLOSED_WEEKDAY * sales[row, first[row] :].sum() / 7
        for day in range(first[row], first[row] + 7):
            told[row, day::7] = sales[row, day::7].sum() > least
    return told


def _day_of_year(days: Dates) -> Ints:
    year = (days.astype("datetime64[M]") - 2).astype("datetime64[Y]")
    return (days - (year.astype("datetime64[M]") + 2)).astype(np.int64)


def _day_of_christmas_weeks(days: Dates) -> Ints:
    """The Monday of the week that holds Christmas Day takes that day's name. Days far from it have none."""
    from_christmas = _day_of_year(days) - _CHRISTMAS
    from_monday = from_christmas + weekday_of(days - from_christmas)
    return np.where(np.abs(from_monday) <= _AROUND, _CHRISTMAS + from_monday, _NAMES)


@kernel
def _closed_names(sales: Floats, told: Bools, name: Ints, is_total: bool) -> Bools:
    """Node by name. Only the days that are `told` count."""
    closed, (seen, selling) = np.zeros((len(sales), _NAMES + 1), dtype=np.bool_), np.empty((2, _NAMES + 1))
    for row in range(len(sales)):
        seen[:], selling[:] = 0.0, 0.0
        for day in range(sales.shape[1]):
            seen[name[day]] += told[row, day]
            selling[name[day]] += told[row, day] and sales[row, day] != 0
        begin = 0
        for end in range(_NAMES + 1):
            if end == _NAMES or selling[end] > 0:
                if end > begin:
                    _judge_run(seen, selling, begin, end, is_total, closed[row])
                begin = end + 1
    return closed


@lean_kernel
def _judge_run(seen: Floats, selling: Floats, begin: int, end: int, is_total: bool, closed: Bools) -> None:
    """A run needs two years. For the whole shop at Christmas or New Year one will do, and a weekend may have hid it."""
    feasts = (_CHRISTMAS, _BOXING_DAY, _NEW_YEAR)
    while begin < end and seen[begin] == 0 and begin not in feasts:
        begin += 1
    while begin < end and seen[end - 1] == 0 and end - 1 not in feasts:
        end -= 1
    empty, years, around, sold = 0.0, 0.0, 0.0, 0.0
    for name in range(max(begin - _AROUND, 0), min(end + _AROUND, _NAMES)):
        if begin <= name < end:
            empty, years = empty + seen[name], max(years, seen[name])
        else:
            around, sold = around + seen[name], sold + selling[name]
    chance = (1 - sold / (around + 1)) ** empty
    at_feast = is_total and (begin <= _CHRISTMAS < end or begin <= _NEW_YEAR < end)
    if end - begin <= _LONGEST and (chance < _CHANCE_AT_FEASTS if at_feast else years > 1 and chance < _CHANCE):
        for name in range(begin, end):
            closed[name] = True
