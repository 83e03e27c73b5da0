"""The plan as demand from day to day: even within a period, and none before a launch or from a stop on."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import inlined_kernel, kernel, ratio
from shelfcast.pipeline.core.calendar import Calendar


class Schedule(NamedTuple):
    """A row for each stock. Times are those of the `Timeline`."""

    rates: Floats
    """By step: the demand in a whole period of selling. The last holds for all later times."""
    opens: Floats
    closes: Floats

    @classmethod
    def of(cls, plan: Floats, opens: Floats, closes: Floats, calendar: Calendar) -> "Schedule":
        """Past the plan's end, its last period repeats, or for days the mean of its last week."""
        steps, has_demand = np.arange(plan.shape[1]), plan > 0
        first = np.where(has_demand.any(axis=1), has_demand.argmax(axis=1), np.inf)
        opens = np.where(first + 1 <= opens, first, opens)  # an adjustment may put demand before the launch
        opens = np.minimum(opens, len(steps))
        on_sale = np.minimum(steps + 1, closes[:, None]) - np.maximum(steps, opens[:, None])
        rates = ratio(plan, on_sale, otherwise=0.0)
        tail = rates[:, -7 if calendar.grain == "day" else -1 :].mean(axis=1)
        return cls(np.column_stack([rates, tail]), opens, np.maximum(closes, opens))

    def take(self, rows: Ints | Bools | slice) -> "Schedule":
        return Schedule(*(each[rows] for each in self))

    @property
    def mean_rate(self) -> Floats:
        """Over the steps in which it sells."""
        rates = self.rates[:, :-1]
        return ratio(rates.sum(axis=1), 1.0 * (rates > 0).sum(axis=1), otherwise=0.0)

    def between(self, begin: Floats, end: Floats, rows: Ints | None = None) -> Floats:
        """Each has a time for every row, or for every one of `rows`."""
        rows = np.arange(len(self.opens)) if rows is None else rows
        return _each_planned(self, rows, np.array(begin, dtype=np.float64), np.array(end, dtype=np.float64))

    def on_sale(self, times: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Row by column: the nearest times at which it sells."""
        return times.clip(self.opens[rows, None], self.closes[rows, None])


@inlined_kernel
def planned(schedule: Schedule, row: int, begin: float, end: float) -> float:
    begin, end = max(begin, schedule.opens[row]), min(end, schedule.closes[row])
    if end <= begin:
        return 0.0
    tail = schedule.rates.shape[1] - 1
    total = schedule.rates[row, tail] * max(end - max(begin, tail), 0.0)
    for step in range(int(begin), min(int(end) + 1, tail)):
        total += schedule.rates[row, step] * (min(end, step + 1) - max(begin, step))
    return total


@kernel
def _each_planned(schedule: Schedule, rows: Ints, begin: Floats, end: Floats) -> Floats:
    totals = np.empty(len(rows))
    for at in range(len(rows)):
        totals[at] = planned(schedule, rows[at], begin[at], end[at])
    return totals
