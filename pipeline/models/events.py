"""Dummies for the periods that hold an event, and for the periods after them.

Each yearly day has its own pair. All single dates share one pair, so that a moving feast or a promotion that lies
ahead takes the effect of those before it.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.calendar import Calendar


def event_dummies(events: Sequence[date | str], calendar: Calendar, steps: int) -> Floats:
    """Period by dummy, through the history and `steps` beyond it. Events in the same periods count once."""
    periods = calendar.length + steps
    years = range(calendar.date_of(-1).year, calendar.date_of(periods).year + 1)
    kinds = [_every_year(event, years) for event in events if isinstance(event, str)]
    kinds.append([event for event in events if isinstance(event, date)])
    held = [np.array([calendar.index_of(day) for day in days]) for days in kinds]
    dummies = np.array([np.isin(np.arange(periods), each + after) for each in held for after in (0, 1)])
    distinct = {dummy.tobytes(): dummy for dummy in dummies if dummy.any() and not dummy.all()}
    return np.array(list(distinct.values()), dtype=np.float64).reshape(-1, periods).T.copy()


def _every_year(month_and_day: str, years: range) -> list[date]:
    month, day = map(int, month_and_day.split("-"))
    days = []
    for year in years:
        with suppress(ValueError):  # 29 February
            days.append(date(year, month, day))
    return days
