"""When today's order arrives, and when those of the later reviews do. Times are those of the `Timeline`."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.supply.orders.timeline import Timeline
from shelfcast.pipeline.supply.terms import Terms

_MOST_REVIEWS = 31  # in a period of the projection


class OrderCycles(NamedTuple):
    """A row for each stock. Today's order serves from its arrival to the end, when the next review's order arrives."""

    start: Floats
    arrivals: Floats
    """By outcome of the lead time, as are `ends` and `chances`."""
    ends: Floats
    chances: Floats

    @classmethod
    def of(cls, timeline: Timeline, start: Floats, terms: Terms) -> "OrderCycles":
        reviews = (start, timeline.after(start, terms.review_period))
        arrivals, ends = (timeline.after(each[:, None], terms.lead_times) for each in reviews)
        return cls(start, arrivals, ends, terms.probabilities)

    def take(self, rows: Ints | Bools | slice) -> "OrderCycles":
        return OrderCycles(*(each[rows] for each in self))

    @property
    def arrival(self) -> Floats:
        return (self.arrivals * self.chances).sum(axis=1)

    @property
    def end(self) -> Floats:
        return (self.ends * self.chances).sum(axis=1)


class LaterArrivals(NamedTuple):
    """Stocks with the same date and terms share a row of `times`."""

    row: Ints
    times: Floats
    """The mean arrival of each later review's order, until two lie past the horizon."""
    placed: Floats
    """When each is placed."""

    @classmethod
    def of(cls, timeline: Timeline, start: Floats, terms: Terms, horizon: int) -> "LaterArrivals":
        review = np.maximum(terms.review_period, 1 / _MOST_REVIEWS)
        first, row = distinct_rows(start, review, terms.lead_times, terms.probabilities)
        counts = np.ceil(1.1 * horizon / review[first, None]).astype(np.int64) + 2  # months differ in length
        repeats = np.minimum(np.arange(1, counts.max() + 1), counts)
        reviews = timeline.after(start[first, None], review[first, None], repeats)
        arrivals = timeline.after(reviews[:, :, None], terms.lead_times[first, None])
        return cls(row, (arrivals * terms.probabilities[first, None]).sum(axis=2), reviews)


def distinct_rows(*columns: Floats | Ints) -> tuple[Ints, Ints]:
    """The first of each set of equal rows, and each row's place among those."""
    rows = np.ascontiguousarray(np.column_stack(columns))
    return np.unique(rows.view(f"V{rows.strides[0]}").ravel(), return_index=True, return_inverse=True)[1:]
