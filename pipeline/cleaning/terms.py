"""The words in which a series' situation is told, and how long things take in each grain."""

from enum import IntEnum
from typing import NamedTuple

from shelfcast.pipeline.core.calendar import Calendar

OFF_SEASON = 0.2  # a seasonal factor up to it: sales then say nothing of the level
SLOW_SHARE = 0.5  # of periods without a sale, beyond which a series is a slow seller
_REACH = {"day": 7, "week": 3}


class Course(IntEnum):
    STEADY = 0
    RAMP = 1
    PHASE_OUT = 2
    LUMPY = 3
    SEASON_ONLY = 4


SOLD_AT_TIMES = (Course.LUMPY, Course.SEASON_ONLY)


class Cause(IntEnum):
    """Why a period's sales were set aside."""

    KEPT = 0
    ONE_OFF = 1
    STOCK_OUT = 2
    CLOSED = 3
    EPISODE = 4


class Spans(NamedTuple):
    """In periods."""

    reach: int
    """On either side of a period, giving its usual level. What lasts longer is no one-off."""
    quarter: int
    year: int

    @classmethod
    def of(cls, calendar: Calendar) -> "Spans":
        year = calendar.facts.year_length
        return cls(_REACH.get(calendar.grain, 2), max(year // 4, 3), year)
