"""What the calendar does to sales beyond their season: working days, Easter, holidays and pay days.

No list of holidays is needed: a day counts as special where the sales show it year after year.
Single items are too noisy to show that, so they take the effects of their line, shrunk towards the total's.
"""

import numpy as np
from dateutil.easter import easter

from pipeline.arrays import Dates, Floats, Ints
from pipeline.calendar import Calendar
from pipeline.kernels import ratio, sum_by
from pipeline.models.contract import History
from pipeline.seasons.cycles import cycles_of, weekday_of
from pipeline.tree import Level

P = dict(wd=0.01, ea=0.05, peak=6.0, pay=0.03, xm=0.1)
_YEARS = 10
_FAR_FROM_EASTER = 0


def calendar_effects(history: History, season: Floats) -> Floats:
    """A factor for each node in every period and step, given the season that is already known."""
    tree = history.tree
    first_line = int(tree.rows_at(Level.LINE)[0])
    periods = history.calendar.length
    recent = np.arange(periods) >= periods - _YEARS * history.calendar.facts.per_year
    alive = recent & (np.arange(periods) >= history.start[first_line:, None])
    sales, known = history.sales[first_line:] * alive, season[first_line:, :periods] * alive
    if history.calendar.grain == "day":
        expected = known * ratio(_moving_sum(sales, 10), _moving_sum(known, 10), 0.0)
        effects = _special_days(history.calendar.dates(history.steps), sales, expected)
    else:
        expected = known * ratio(_moving_sum(sales, 2), _moving_sum(known, 2), 0.0)
        effects = _regression(_regressors(history.calendar, history.steps), ratio(sales, expected) - 1)
    return effects[tree.line - first_line]


def _moving_sum(values: Floats, reach: int) -> Floats:
    return np.lib.stride_tricks.sliding_window_view(np.pad(values, ((0, 0), (reach, reach))), 2 * reach + 1, 1).sum(2)


def _days_from_easter(days: Dates) -> Ints:
    years, year = np.unique(days.astype("datetime64[Y]").astype(np.int64) + 1970, return_inverse=True)
    return (days - np.array([easter(int(each)) for each in years], dtype="datetime64[D]")[year]).astype(np.int64)


def _month_and_day(days: Dates) -> tuple[Ints, Ints]:
    months = days.astype("datetime64[M]")
    return months.astype(np.int64) % 12 + 1, (days - months).astype(np.int64) + 1


def _regressors(calendar: Calendar, steps: int) -> Floats:
    """Period by kind of day: how many the period holds, less what is usual in its season, times the likely effect."""
    edges = calendar.dates(steps + 1)
    days = np.arange(edges[0], edges[-1])
    from_easter, (month, day) = _days_from_easter(days), _month_and_day(days)
    kinds = [P["ea"] / 7 * ((from_easter >= first) & (from_easter < first + 7)) for first in (-9, -2)]
    if calendar.grain == "week":
        kinds = [2 * kind for kind in kinds]
        kinds += [P["xm"] / 7 * ((month == 12) & (day >= first) & (day < first + 7)) for first in (18, 25)]
        kinds += [P["pay"] / 7 * ((day >= first) & (day < first + 8)) for first in (1, 9, 24)]
    else:
        kinds += [P["wd"] * (weekday_of(days) == weekday) for weekday in range(7)]
        kinds += [P["wd"] * (weekday_of(days) < 5)]
    counts = np.add.reduceat(np.array(kinds).T, (edges[:-1] - edges[0]).astype(np.int64)) / max(
        calendar.facts.months, 1
    )
    cycle, periods = cycles_of(calendar, steps)[0], calendar.length
    repeats = np.bincount(cycle.season[:periods], minlength=cycle.seasons)[:, None] * 1.0
    usual = ratio(sum_by(counts[:periods], cycle.season[:periods], cycle.seasons), repeats)
    return np.nan_to_num(counts - usual[cycle.season])


def _regression(regressors: Floats, irregular: Floats) -> Floats:
    """Ridge regression of each row's relative error. The last row is the total, and the prior of the others."""
    seen = ~np.isnan(irregular) * 1.0
    irregular = np.clip(np.nan_to_num(irregular), -0.5, 0.5)
    past = regressors[: irregular.shape[1]]
    # The local level that the errors were taken from holds part of each effect.
    past = past - (_moving_sum(past.T, 2) / _moving_sum(np.ones((1, len(past))), 2)).T
    noise = ((irregular**2).sum(axis=1) + 1e-4) / np.maximum(seen.sum(axis=1), 1)
    gram = (seen @ (past[:, :, None] * past[:, None, :]).reshape(len(past), -1)).reshape(len(seen), past.shape[1], -1)
    penalised = gram + noise[:, None, None] * np.eye(past.shape[1])
    moments = irregular @ past
    total = np.linalg.solve(penalised[-1], moments[-1])
    coefficients = total + np.linalg.solve(penalised, (moments - gram @ total)[..., None])[..., 0]
    coefficients[-1] = total
    return np.maximum(1 + coefficients @ regressors.T, 0.5)


def _special_days(days: Dates, sales: Floats, expected: Floats) -> Floats:
    """Each way of naming a day explains what the ones before it left."""
    from_easter, (month, day) = _days_from_easter(days), _month_and_day(days)
    weekday = weekday_of(days)
    last_of_month = (days + 7).astype("datetime64[M]") != days.astype("datetime64[M]")
    names = (
        month * 32 + day,
        np.where((from_easter >= -7) & (from_easter <= 60), from_easter + 8, _FAR_FROM_EASTER),
        (month * 7 + weekday) * 5 + (day - 1) // 7,
        np.where(last_of_month, month * 7 + weekday, 0),
        day,
    )
    effects = np.ones((len(sales), len(days)))
    periods = sales.shape[1]
    for name in names:
        sold, due = sales.T, (expected * effects[:, :periods]).T
        effects *= _effect_by_name(name[:periods], int(name.max()) + 1, sold, due, name is day)[name].T
    return effects


def _effect_by_name(name: Ints, names: int, sold: Floats, due: Floats, dense: bool) -> Floats:
    """Name by row, from day by row. An effect is kept as far as it stands out from noise and its years agree."""
    relative = ratio(sold, due)
    seen = ~np.isnan(relative) * 1.0
    relative = np.nan_to_num(relative, nan=1.0)
    weight, count = sum_by(np.maximum(due, 0), name, names), sum_by(seen, name, names)
    mean = ratio(sum_by(relative * due, name, names), weight, 1.0)
    noise = (1.25 * ratio((np.abs(relative - 1) * due).sum(axis=0), due.sum(axis=0), 1.0)) ** 2 + 1e-12
    scatter = ratio(
        sum_by((relative - mean[name]) ** 2 * due, name, names) * count, weight * (count - 1), P.get("once", 4) * noise
    )
    variance = ratio(np.maximum(noise, scatter), count, np.inf)

    def kept(departure: Floats) -> Floats:
        signal = np.maximum(departure**2 - P["peak"] * variance, 0.0)
        if dense:
            signal = np.maximum(signal, (departure[1:] ** 2 - variance[1:]).mean(axis=0))
        return departure * signal / (signal + variance)

    total = 1 + kept(mean - 1)[:, -1:]
    effects = total + kept(mean - total)
    effects[:, -1:] = total
    effects[0] = 1.0
    return np.maximum(effects, 0.0)
