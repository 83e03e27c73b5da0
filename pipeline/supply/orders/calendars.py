"""Suppliers' calendars: the next day on which each takes an order, and the next on which it is open.

Days are counted from the day after the origin.
"""

from dataclasses import dataclass
from datetime import date
from functools import cache

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Dates, Ints
from shelfcast.pipeline.core.settings.order_days import LAST, LONGEST_GAP, parse_closures, parse_order_days

_THURSDAY = 3  # the weekday of numpy's day 0


@dataclass(frozen=True)
class Calendars:
    """Calendar by day."""

    next_order_day: Ints
    next_open_day: Ints

    @classmethod
    def of(cls, calendars: pl.DataFrame, first_day: np.datetime64, days: int) -> "Calendars":
        """`calendars` has `order_days` and `closed`. They are worked out for that many days, and what closures add."""
        closures = [_closures(text, first_day) for text in calendars["closed"]]
        days += max(sum(stop - start + LONGEST_GAP for start, stop in each) for each in closures)
        dates, is_open = first_day + np.arange(days), np.ones((calendars.height, days), dtype=np.bool_)
        for row, spans in enumerate(closures):
            for start, stop in spans:
                is_open[row, start:stop] = False
        order_days = cache(lambda text: _order_days(text, dates))
        return cls(_next(is_open & np.array([order_days(text) for text in calendars["order_days"]])), _next(is_open))

    def order_day(self, calendar: Ints, day: Ints) -> Ints:
        """That day, or the first after it on which an order is taken."""
        return _looked_up(self.next_order_day, calendar, day)

    def open_day(self, calendar: Ints, day: Ints) -> Ints:
        return _looked_up(self.next_open_day, calendar, day)


def _closures(text: str | None, first_day: np.datetime64) -> list[tuple[int, int]]:
    """Of those that have not ended: the first day, and the day after the last."""
    today = date.fromisoformat(str(first_day))
    spans = parse_closures(text) if text else ()
    return [(max((first - today).days, 0), (last - today).days + 1) for first, last in spans if last >= today]


def _order_days(text: str | None, dates: Dates) -> Bools:
    """A day that a month lacks is its last."""
    months = dates.astype("datetime64[M]")
    day = (dates - months.astype("datetime64[D]")).astype(np.int64) + 1
    to_end = ((months + 1).astype("datetime64[D]") - dates).astype(np.int64) - 1
    weekday, found = (dates.astype(np.int64) + _THURSDAY) % 7, np.full(len(dates), text is None)
    for each in parse_order_days(text) if text else ():
        if each.weekday is None:
            found |= day == np.minimum(each.place or 1, day + to_end)
        elif each.place is None:
            found |= weekday == each.weekday
        else:
            found |= (weekday == each.weekday) & (to_end < 7 if each.place == LAST else (day + 6) // 7 == each.place)
    return found


def _next(is_so: Bools) -> Ints:
    days = np.where(is_so, np.arange(is_so.shape[1]), is_so.shape[1])
    return np.minimum.accumulate(days[:, ::-1], axis=1)[:, ::-1]


def _looked_up(table: Ints, calendar: Ints, day: Ints) -> Ints:
    return np.maximum(table[calendar, np.minimum(day, table.shape[1] - 1)], day)
