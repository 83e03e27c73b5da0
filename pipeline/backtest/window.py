"""The origins of a backtest. An origin is given by its cut: the number of periods that it may see."""

import numpy as np

from shelfcast.pipeline.compute.arrays import Ints
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.errors import ShelfcastError
from shelfcast.pipeline.core.settings import BacktestSettings

SHORTEST_HISTORY = 2
_FEWEST_SPACINGS = 16  # in a history: a shorter one has its origins closer together


def require_history(calendar: Calendar) -> None:
    if calendar.length < SHORTEST_HISTORY:
        raise ShelfcastError(
            f"One {calendar.grain} of sales ({calendar.first}) is too short to forecast from. "
            f"At least {SHORTEST_HISTORY} complete {calendar.grain}s are needed: load more, or pick a later origin."
        )


def window_cuts(calendar: Calendar, settings: BacktestSettings) -> Ints:
    """Past cuts in rising order, then the present one.

    Past cuts are multiples of the spacing, so that tomorrow's run finds today's fits.
    Fits on under a third of the history say little about the present one, and are left out.

    Unless their number is set, the first is held still for a third of the window, and then jumps. Meanwhile each run
    repeats yesterday's work on the earlier origins to the bit. The calendar alone says when it jumps.
    """
    spacing = settings.spacing or max(1, min(calendar.facts.spacing, calendar.length // _FEWEST_SPACINGS))
    cuts = np.arange(SHORTEST_HISTORY, calendar.length)
    cuts = cuts[cuts % spacing == 0]
    if settings.origins:
        return np.append(cuts[cuts >= calendar.length // 3][-settings.origins :], calendar.length)
    hold = calendar.facts.origins // 3 * spacing
    midway = calendar.length - calendar.length % hold + hold // 2
    return np.append(cuts[cuts >= max(midway // 3, midway - calendar.facts.origins * spacing)], calendar.length)
