"""A reading of every node at one origin: its sales as they would have been at today's level, and why they differ."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.cleaning.changes import restate_changes
from shelfcast.pipeline.cleaning.draft import Changes, Draft
from shelfcast.pipeline.cleaning.episodes import level_episodes
from shelfcast.pipeline.cleaning.one_offs import flatten_huge_orders, flatten_opening_orders, flatten_spikes_and_dips
from shelfcast.pipeline.cleaning.one_season import find_one_season_sellers
from shelfcast.pipeline.cleaning.terms import Cause
from shelfcast.pipeline.cleaning.weekdays import restate_weekdays
from shelfcast.pipeline.cleaning.zeros import bridge_gaps, fill_stock_outs, find_lumpy_sellers
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel
from shelfcast.pipeline.core.contract import History


class Rule(NamedTuple):
    apply: Callable[[Draft], None]
    sets_aside: Cause | None = None
    """The cause that is noted for the periods that it changes."""
    for_years: bool = False
    """It reads yearly sales too."""


def rules() -> list[Rule]:
    """In order. Each sees the sales as the ones before it left them."""
    return [
        Rule(restate_weekdays),
        Rule(find_one_season_sellers),
        Rule(find_lumpy_sellers, for_years=True),
        Rule(fill_stock_outs, Cause.STOCK_OUT),
        Rule(flatten_huge_orders, Cause.ONE_OFF),
        Rule(flatten_opening_orders, Cause.ONE_OFF),
        Rule(flatten_spikes_and_dips, Cause.ONE_OFF),
        Rule(level_episodes, Cause.EPISODE),
        Rule(restate_changes, for_years=True),
        Rule(bridge_gaps),
    ]


@dataclass(frozen=True)
class Reading:
    sold: History
    """As loaded, but as if the weekdays that are open now always had been."""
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
    may_recur: Bools
    """It sold for a part of one year, and that time of year has not passed again."""


def read(history: History, season: Floats) -> Reading:
    """`season` is what is known of it so far."""
    draft, cause = Draft(history, season), np.zeros(history.sales.shape, dtype=np.int8)
    for rule in rules():
        if rule.for_years or draft.spans.year > 1:
            rule.apply(draft)
            if rule.sets_aside:
                _note(draft.sales, draft.usual, cause, rule.sets_aside.value)
    cause[(draft.history.sales == 0) & (draft.usual != 0)] = Cause.STOCK_OUT
    restated = history.with_sales(draft.sales, draft.changes.start)
    # A copy, as the history keeps this reading. A cycle would hold the arrays of every fit until a garbage collection.
    sold = draft.history.with_sales(draft.history.sales)
    return Reading(sold, restated, draft.usual, cause, draft.changes, draft.course, draft.gap, draft.may_recur)


@lean_kernel
def _note(sales: Floats, before: Floats, cause: Ints, why: int) -> None:
    for row in range(len(sales)):
        for period in range(sales.shape[1]):
            if sales[row, period] != before[row, period]:
                before[row, period], cause[row, period] = sales[row, period], why
