"""What a series sells when nothing happens, roughly: enough to measure a driver against, or to fill a gap."""

from itertools import pairwise

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio, sum_by
from shelfcast.pipeline.core.calendar import Calendar, weekday_of
from shelfcast.pipeline.core.grains import plain_grain
from shelfcast.pipeline.core.tree import Tree

_STRETCH = {"day": 56, "week": 13, "quarter": 8, "year": 8}  # periods; otherwise a year
_REACH = {"day": 14, "week": 6, "month": 6, "quarter": 3, "year": 2}  # periods, of the level that fills a gap
_SHARED_TURNS = 0.5  # what the line's season counts for beside a series' own years


def reach_of(calendar: Calendar) -> int:
    return _REACH[plain_grain(calendar.grain)]


def stretch_edges(calendar: Calendar) -> Ints:
    """Counted back from the origin. A short remainder joins the first stretch."""
    size = _STRETCH.get(calendar.grain, calendar.facts.year_length)
    return np.append(
        0, np.arange(calendar.length, size // 2, -size)[::-1] if calendar.length > size else calendar.length
    )


def stretch_levels(sales: Floats, exposure: Floats, edges: Ints) -> Floats:
    """Series by period: the sales of its stretch over the exposure."""
    sold, exposed = (np.add.reduceat(each, edges[:-1], axis=1) for each in (sales, exposure))
    return np.repeat(ratio(sold, exposed, 0.0), np.diff(edges), axis=1)


def seasons_of(calendar: Calendar, yearly: bool = False) -> Ints:
    """Each period's place in the year, under 53. Days have their weekday, or if `yearly` their week."""
    dates = calendar.dates()
    if calendar.grain == "day" and not yearly:
        return weekday_of(dates)
    if calendar.grain in ("day", "week"):
        return np.minimum((dates - dates.astype("datetime64[Y]")).astype(np.int64) // 7, 51)
    return np.arange(calendar.length) % calendar.facts.year_length


def by_season(values: Floats, season: Ints) -> Floats:
    """Series by season: the sums."""
    return sum_by(values.T, season, int(season.max()) + 1).T


def gap_filler(tree: Tree, sales: Floats, exposure: Floats) -> Floats:
    """For every series and period, the level around it times the season, from the periods that have exposure."""
    calendar, line = tree.calendar, np.unique(tree.line[: len(sales)], return_inverse=True)[1]
    cycles = [seasons_of(calendar)] + [seasons_of(calendar, yearly=True)] * (calendar.grain == "day")
    factors, has_years = np.ones_like(sales), calendar.length > calendar.facts.year_length
    for season in cycles if has_years else cycles[:-1]:
        is_weekly = season is cycles[0] and calendar.grain == "day"
        reach = _REACH["day"] if is_weekly else calendar.facts.year_length
        due = local_level(sales, exposure * factors, reach) * exposure * factors
        sold, expected = by_season(sales, season), by_season(due, season)
        shared = ratio(sum_by(sold, line, line.max() + 1), sum_by(expected, line, line.max() + 1), 1.0)[line]
        turn = _SHARED_TURNS * ratio(due.sum(axis=1), (due > 0).sum(axis=1) * 1.0, 0.0)[:, None]
        turn *= 7 if calendar.grain == "day" and not is_weekly else 1
        factors *= ratio(sold + turn * shared, expected + turn, 1.0)[:, season]
    return local_level(sales, exposure * factors, reach_of(calendar)) * factors


def trailing_level(sales: Floats, exposure: Floats, calendar: Calendar) -> Floats:
    """From each period and those before it alone."""
    reach = reach_of(calendar)
    return ratio(fading_sum(sales, reach), fading_sum(exposure, reach), 0.0)


def local_level(sales: Floats, exposure: Floats, reach: int) -> Floats:
    sold, exposed = (fading_sum(each, reach) + fading_sum(each[:, ::-1], reach)[:, ::-1] for each in (sales, exposure))
    return ratio(sold, exposed, 0.0)


def fading_sum(values: Floats, reach: int) -> Floats:
    sums = values.T.copy()
    for before, now in pairwise(sums):
        now += reach / (reach + 1) * before
    return sums.T
