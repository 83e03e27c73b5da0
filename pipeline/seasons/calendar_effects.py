"""What the calendar does to weeks, months and quarters beyond their season: working days, Easter and pay days.

Each effect is a Bayesian regression down the tree, averaged over its possible sizes by the evidence.
So sales that show no such effect get none, and a noisy item takes that of its line.
"""

from collections.abc import Iterator

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import ratio, sum_by
from shelfcast.pipeline.core.calendar import Calendar, weekday_of
from shelfcast.pipeline.core.contract import History
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.seasons.cycles import Cycle
from shelfcast.pipeline.seasons.days import days_from_easter, locally_expected, month_and_day

# What counts as a small effect: of one more working day in a month, and of a whole week of the others.
_WORKING_DAY, _EASTER, _CHRISTMAS, _PAY_DAYS = 0.01, 0.08, 0.1, 0.02
_SIZES = np.array([0.0, 1.0, 3.0, 9.0])  # none, small, large and huge
_CHANCES_IN_TOTAL = np.array([0.5, 0.35, 0.13, 0.02])
_CHANCES_OF_DIFFERING = np.array([0.8, 0.14, 0.05, 0.01])  # from the node above
_CAUTION = 0.7  # neighbouring errors are not independent, so the evidence is not taken at its word
_YEARS_READ = 10
_REACH = 2  # periods on either side that give the local level
_LARGEST_LOG = 1.0


def calendar_effects(history: History, cycle: Cycle, season: Floats) -> Floats:
    """A factor for each node in every period and step, given the season that is already known."""
    tree, calendar = history.tree, history.calendar
    first = max(0, calendar.length - round(_YEARS_READ * calendar.facts.per_year))
    read = np.arange(first, calendar.length) >= history.start[:, None]
    sales = history.sales[:, first:] * read
    relative = ratio(sales, locally_expected(sales, season[:, first : calendar.length] * read, _REACH))
    seen = ~np.isnan(relative) * 1.0
    left = np.log(np.clip(np.nan_to_num(relative, nan=1.0), np.exp(-_LARGEST_LOG), np.exp(_LARGEST_LOG)))
    effects = np.zeros(season.shape)
    for regressors in _regressors(calendar, cycle, history.steps):
        past = np.ascontiguousarray(regressors[:, first : calendar.length])
        # The local level holds part of each effect, so the regressors lose the same part.
        past -= locally_expected(past, np.ones_like(past), _REACH)
        _, axes = np.linalg.eigh(past @ past.T)
        past, coefficients = axes.T @ past, np.zeros((len(tree), len(axes)))
        for level in range(Level.TOTAL, tree.level[0] - 1, -1):
            rows = tree.rows_at(Level(level))
            prior = coefficients[tree.parent[rows]]
            errors = left[rows] - seen[rows] * np.einsum("nk,kp->np", prior, past)
            coefficients[rows] = prior + _departure(errors, seen[rows], past, level == Level.TOTAL)
        left -= seen * np.einsum("nk,kp->np", coefficients, past)
        effects += np.einsum("nk,kp->np", coefficients, axes.T @ regressors)
    return np.exp(np.clip(effects, -_LARGEST_LOG, _LARGEST_LOG))


def _departure(errors: Floats, seen: Floats, regressors: Floats, is_total: bool) -> Floats:
    """The posterior mean of each row's coefficients, for regressors that are orthogonal."""
    count = seen.sum(axis=1, keepdims=True)
    # Noise measured on few values may be well above what they show.
    noise = (np.einsum("np,np->n", errors, errors)[:, None] + 1e-12) * (count + 6) / np.maximum(count, 1) ** 2
    moment = np.einsum("np,kp->nk", errors, regressors) / noise
    precision = np.einsum("np,kp->nk", seen, regressors**2) / noise
    variance = _SIZES[:, None, None] ** 2 / (1 if is_total else 2)
    mean = moment * variance / (1 + variance * precision)
    evidence = _CAUTION * 0.5 * (moment * mean - np.log1p(variance * precision)).sum(axis=2, keepdims=True)
    chances = _CHANCES_IN_TOTAL if is_total else _CHANCES_OF_DIFFERING
    weight = chances[:, None, None] * np.exp(evidence - evidence.max(axis=0))
    return (weight * mean).sum(axis=0) / weight.sum(axis=0)


def _regressors(calendar: Calendar, cycle: Cycle, steps: int) -> Iterator[Floats]:
    """For each effect, kind of day by period: how many the period holds, less what is usual in its season.

    They are scaled so that a coefficient of one is a small effect.
    """
    edges = calendar.dates(steps + 1)
    days = np.arange(edges[0], edges[-1])
    from_easter, (month, day), weekday = days_from_easter(days), month_and_day(days), weekday_of(days)
    easter = np.array([(from_easter >= first) & (from_easter < first + 7) for first in (-16, -9, -2)]) / 7
    easter[0] /= 2  # the shopping builds up
    christmas = np.array([(month == 12) & (day >= first) & (day < first + 7) for first in (18, 25)]) / 7
    if calendar.grain == "week":
        pay_days = np.array([(day >= first) & (day < first + 8) for first in (1, 9, 24)]) / 7
        kinds = [_EASTER * easter, _CHRISTMAS * christmas, _PAY_DAYS * pay_days]
    elif calendar.is_uneven:
        # Whole weeks hold every weekday alike, but Easter and Christmas still move between periods.
        months = 12 / calendar.facts.year_length
        kinds = [_EASTER / months * easter, _CHRISTMAS / months * christmas]
    else:
        # The first kind is a leap day, which is a thirtieth of its month.
        working_days = np.array([3 * (weekday >= 0), weekday < 5, *(weekday == each for each in range(7))])
        kinds = [
            size / calendar.facts.months * each for size, each in ((_WORKING_DAY, working_days), (_EASTER, easter))
        ]
    periods = calendar.length
    repeats = np.bincount(cycle.season[:periods], minlength=cycle.seasons)[:, None].astype(np.float64)
    for kind in kinds:
        counts = np.add.reduceat(kind.T, (edges[:-1] - edges[0]).astype(np.int64))
        usual = ratio(sum_by(counts[:periods], cycle.season[:periods], cycle.seasons), repeats)
        yield np.nan_to_num(counts - usual[cycle.season]).T
