"""Holidays and pay days in daily sales.

No list of holidays is needed: a day counts as special where the sales show it year after year.
Single items are too noisy to show that, so they take the effects of their line, shrunk towards the total's.
"""

import numpy as np

from shelfcast.pipeline.compute.arrays import Dates, Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio, sum_by
from shelfcast.pipeline.core.calendar import weekday_of
from shelfcast.pipeline.core.contract import History
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.seasons.closed_days import CLOSED_WEEKDAY
from shelfcast.pipeline.seasons.cycles import Cycle
from shelfcast.pipeline.seasons.days import days_from_easter, locally_expected, month_and_day

_DAYS_READ = 3653
_REACH = 10  # days on either side that give the local level
_ORDINARY = 0  # the name of a day that has none
_PEAK = 10.0  # variances by which a day must stand out, among the hundreds that are tried
_EXPLAINED = 0.4  # a day whose effect is further from one has its name, and says nothing of its other names
_BUSY = 0.65  # of the open days nearby, with a sale
_SEEN_ONCE = 4.0  # the variance of a day that no other year confirms, in units of the noise


def special_days(history: History, week: Cycle, weekdays: Floats, is_open: Floats) -> Floats:
    """A factor for each node in every period and step, given the indices of its weekdays, and 0 for its closed days."""
    tree, periods = history.tree, history.calendar.length
    first_line = int(tree.rows_at(Level.LINE)[0])
    read = np.arange(periods) >= np.maximum(history.start[first_line:, None], periods - _DAYS_READ)
    sales = history.sales[first_line:] * read
    season = week.multiply(np.ones(sales.shape), weekdays[first_line:]) * is_open[first_line:, :periods]
    open_days = season > CLOSED_WEEKDAY
    expected = locally_expected(sales, season * read * open_days, _REACH)
    # Among days that mostly sell nothing, any sale would stand out.
    expected *= locally_expected((sales > 0) * 1.0, open_days * 1.0, _REACH) > _BUSY
    effects = np.ones((len(sales), periods + history.steps))
    # Each way of naming a day explains what the ones before it left.
    for name, all_differ in _names(history.calendar.dates(history.steps)):
        due = expected * effects[:, :periods] * (np.abs(effects[:, :periods] - 1) < _EXPLAINED)
        effects *= _effect_by_name(name[:periods], int(name.max()) + 1, sales.T, due.T, all_differ)[name].T
    return effects[tree.line - first_line] * is_open


def _names(days: Dates) -> tuple[tuple[Ints, bool], ...]:
    """By date, by Easter, as a month's nth weekday, as its last such weekday, and by the day of the month.

    Only among the days of the month may each differ a little, rather than a few a lot.
    """
    from_easter, (month, day) = days_from_easter(days), month_and_day(days)
    weekday_in_month = month * 7 + weekday_of(days)
    in_last_week = (days + 7).astype("datetime64[M]") != days.astype("datetime64[M]")
    return (
        (month * 32 + day, False),
        (np.where((from_easter >= -7) & (from_easter <= 60), from_easter + 8, _ORDINARY), False),
        (weekday_in_month * 5 + (day - 1) // 7, False),
        (np.where(in_last_week, weekday_in_month, _ORDINARY), False),
        (day, True),
    )


def _effect_by_name(name: Ints, names: int, sold: Floats, due: Floats, all_differ: bool) -> Floats:
    """Name by row, from day by row. An effect is kept as far as it stands out from noise and its years agree."""
    relative = ratio(sold, due, 1.0)
    due = np.maximum(due, 0.0)
    weight, count = sum_by(due, name, names), sum_by(np.where(due > 0, 1.0, 0.0), name, names)
    mean = ratio(sum_by(relative * due, name, names), weight, 1.0)
    # From the mean absolute error, which the special days themselves inflate little.
    noise = np.pi / 2 * ratio((np.abs(relative - 1) * due).sum(axis=0), due.sum(axis=0), 1.0) ** 2 + 1e-12
    scatter = ratio(sum_by((relative - mean[name]) ** 2 * due, name, names) * count, weight * (count - 1))
    variance = ratio(np.where(count > 1, np.maximum(noise, scatter), _SEEN_ONCE * noise), count, np.inf)

    def kept(departure: Floats) -> Floats:
        signal = np.maximum(departure**2 - _PEAK * variance, 0.0)
        if all_differ:
            signal = np.maximum(signal, (departure[1:] ** 2 - variance[1:]).mean(axis=0))
        return departure * signal / (signal + variance)

    total = 1 + kept(mean - 1)[:, -1:]
    effects = total + kept(mean - total)
    effects[:, -1:], effects[_ORDINARY] = total, 1.0
    return np.maximum(effects, 0.0)
