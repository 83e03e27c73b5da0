"""A reading of every node at one origin: its sales as they would have been at today's level, and why they differ."""

from dataclasses import dataclass

import numpy as np

from shelfcast.pipeline.cleaning.changes import Changes, level_changes
from shelfcast.pipeline.cleaning.episodes import level_episodes
from shelfcast.pipeline.cleaning.one_offs import flatten_one_offs
from shelfcast.pipeline.cleaning.promotions import spread_promotions
from shelfcast.pipeline.cleaning.terms import Cause, Course, Spans
from shelfcast.pipeline.cleaning.zeros import fill_stock_outs, mean_level, sells_in_lumps
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel
from shelfcast.pipeline.core.contract import History

_STOCK_OUT = {"day": 14, "week": 4, "month": 2, "quarter": 1}  # empty periods at the end that leave the forecast whole


@dataclass(frozen=True)
class Reading:
    restated: History
    """Without what was set aside, and at the level of the last sales."""
    usual: Floats
    """Node by period: without what was set aside, at the level of the time."""
    cause: Ints
    """Node by period: a `Cause`."""
    changes: Changes
    course: Ints
    gap: Ints
    """Empty periods at the end that are too many for chance."""


def read(history: History, season: Floats, season_only: Bools) -> Reading:
    """`season` is what is known of it so far. Each step sees the sales as the ones before it left them."""
    sales, start, spans = history.sales.copy(), history.start, Spans.of(history.calendar)
    periods, cause = history.calendar.length, np.zeros(sales.shape, dtype=np.int8)
    lumpy = sells_in_lumps(history, season, spans)
    course = np.select([season_only, lumpy], [Course.SEASON_ONLY, Course.LUMPY], Course.STEADY)
    skipped, gap, before = season_only | lumpy, np.zeros_like(start), sales.copy()

    def note(why: Cause) -> None:
        _note(sales, before, cause, why.value)

    if spans.year > 1:  # a whole year is no one-off
        gap = fill_stock_outs(sales, start, season, skipped, spans)
        note(Cause.STOCK_OUT)
        flatten_one_offs(sales, start, periods - gap, season, course, spans)
        note(Cause.ONE_OFF)
        level_episodes(sales, start, periods - gap, season, skipped, spans)
        note(Cause.EPISODE)
    changes = level_changes(sales, start, periods - gap, season, skipped, spans)
    course[changes.moving] = np.where(changes.factor > 1, Course.RAMP, Course.PHASE_OUT)[changes.moving]
    # Sales that faded away have ended. Sales that broke off are likelier to come back, the shorter the gap.
    whole = _STOCK_OUT.get(history.calendar.grain, 0)
    returns = np.clip((max(spans.quarter, whole + 1) - gap) / max(spans.quarter - whole, 1), 0.0, 1.0) ** 2
    _bridge_gaps(sales, start, gap * (returns > 0) * (course != Course.PHASE_OUT), season, 2 * spans.reach, before)
    cause[(history.sales == 0) & (before != 0)] = Cause.STOCK_OUT
    changes.path[:, periods:] *= returns[:, None] ** (gap[:, None] > 0)
    if spans.year > 1:
        spread_promotions(sales, changes.start, season, skipped, spans)
    return Reading(history.with_sales(sales, changes.start), before, cause, changes, course, gap)


@lean_kernel
def _note(sales: Floats, before: Floats, cause: Ints, why: int) -> None:
    for row in range(len(sales)):
        for period in range(sales.shape[1]):
            if sales[row, period] != before[row, period]:
                before[row, period], cause[row, period] = sales[row, period], why


@lean_kernel
def _bridge_gaps(sales: Floats, start: Ints, gap: Ints, season: Floats, reach: int, usual: Floats) -> None:
    periods = sales.shape[1]
    for row in range(len(sales)):
        end = periods - gap[row]
        level = mean_level(sales[row], season[row], max(end - reach, start[row]), end) if gap[row] else 0.0
        for period in range(end, periods):
            sales[row, period] = usual[row, period] = level * season[row, period]
