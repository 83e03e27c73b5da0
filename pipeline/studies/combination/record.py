"""The members' track record: their past forecasts beside the sales, and how much of that each origin knew.

A row is one forecast origin and step. Rows are ordered by the period that they forecast, so that those known at an
origin are a run from the start, and those of the last ten periods a run as well. Steps are pooled. A row counts only
if every member gave a forecast for it, and a period only if it has such a row.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.compute.lanes import padded

RECENT_PERIODS = 10
Shared = TypeVar("Shared")


class Span(NamedTuple):
    """Node by origin: a run of a record's periods, without its end. It is empty where there is too little history."""

    first: Ints
    end: Ints


@dataclass(frozen=True)
class MemberRecord:
    members: Floats
    """Origin by node by member by step: the forecasts to combine."""
    wanted: Bools
    """Node by origin: where weights are needed. Elsewhere a scheme may return anything."""
    forecasts: Floats
    """Node by member by row, padded with zeros."""
    sold: Floats
    """Node by one by row."""
    first_row: Ints
    """Node by period: where its rows begin. One more entry ends the last."""
    known: Ints
    """Node by origin: how many of the periods had passed."""
    tried: Ints
    """Node by origin: how many earlier origins have a row in those periods."""
    _shared: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def member_count(self) -> int:
        return self.members.shape[2]

    def span(self, recent: bool, fewest_origins: int) -> Span:
        """History is counted in origins, since the many steps from one say little about how members differ."""
        end = np.where(self.tried >= fewest_origins, self.known, 0)
        return Span(np.maximum(end - RECENT_PERIODS, 0) if recent else np.zeros_like(end), end)

    def since(self, origin: int) -> "MemberRecord":
        """The same track record, for weights at the later origins alone."""
        known, tried = (each[:, origin:].copy() for each in (self.known, self.tried))
        wanted = self.wanted[:, origin:].copy()
        return replace(self, members=self.members[origin:], wanted=wanted, known=known, tried=tried)

    def rows_of(self, periods: Ints) -> Ints:
        return np.take_along_axis(self.first_row, periods, axis=1)

    def shared(self, work: Callable[..., Shared], *arguments: object) -> Shared:
        """Do once what several schemes need."""
        if (work, arguments) not in self._shared:
            self._shared[work, arguments] = work(self, *arguments)
        return self._shared[work, arguments]


def record_of(members: Floats, actuals: Floats, cuts: Ints, wanted: Bools) -> MemberRecord:
    """`actuals` run origin by node by step, and may have fewer steps than the members."""
    steps = actuals.shape[2]
    target = (cuts[:, None] + np.arange(steps)).ravel()
    order = np.argsort(target, kind="stable")[: (target < cuts[-1]).sum()]
    nodes, count = members.shape[1:3]
    record = MemberRecord(
        members=members,
        wanted=wanted,
        forecasts=np.zeros((nodes, count, padded(len(order)))),
        sold=np.zeros((nodes, 1, padded(len(order)))),
        first_row=np.zeros((nodes, len(np.unique(target[order])) + 1), dtype=np.int64),
        known=np.zeros((nodes, len(cuts)), dtype=np.int64),
        tried=np.zeros((nodes, len(cuts)), dtype=np.int64),
    )
    origin, step = np.divmod(order, steps)
    out = (record.forecasts, record.sold, record.first_row, record.known, record.tried)
    _gather(members, actuals, cuts, origin, step, out)
    return record


@kernel
def _gather(
    members: Floats,
    actuals: Floats,
    cuts: Ints,
    origins: Ints,
    steps: Ints,
    out: tuple[Floats, Floats, Ints, Ints, Ints],
) -> None:
    forecasts, sold, first_row, known, tried = out
    for node in range(len(sold)):
        rows, periods, last_target, last_origin = 0, 0, -1, -1
        for candidate in range(len(origins)):
            origin, step = origins[candidate], steps[candidate]
            total = actuals[origin, node, step]
            for member in range(members.shape[2]):
                total += members[origin, node, member, step]
            if np.isnan(total):
                continue
            for member in range(members.shape[2]):
                forecasts[node, member, rows] = members[origin, node, member, step]
            sold[node, 0, rows] = actuals[origin, node, step]
            rows += 1
            if cuts[origin] + step > last_target:
                periods, last_target = periods + 1, cuts[origin] + step
                for later in range(origin + 1, len(cuts)):
                    known[node, later] += last_target < cuts[later]
            if origin > last_origin:
                last_origin = origin
                for later in range(origin + 1, len(cuts)):
                    tried[node, later] += last_target < cuts[later]
            first_row[node, periods] = rows


def sum_by_period(record: MemberRecord, values: Floats) -> Floats:
    """From node by column by row to node by period by column."""
    sums = np.zeros((len(values), record.first_row.shape[1] - 1, values.shape[1]))
    _sum_by_period(values, record.first_row, sums)
    return sums


def sum_over(span: Span, by_period: Floats) -> Floats:
    """From node by period by column to node by origin by column."""
    sums = np.zeros((*span.first.shape, by_period.shape[2]))
    _sum_over(by_period, span.first, span.end, sums)
    return sums


@kernel
def _sum_by_period(values: Floats, first_row: Ints, sums: Floats) -> None:
    for node in range(len(sums)):
        for period in range(sums.shape[1]):
            for column in range(sums.shape[2]):
                total = 0.0
                for row in range(first_row[node, period], first_row[node, period + 1]):
                    total += values[node, column, row]
                sums[node, period, column] = total


@kernel
def _sum_over(by_period: Floats, first: Ints, end: Ints, sums: Floats) -> None:
    """A span that only grew goes on from the last sum. Nothing is subtracted, so an old spike leaves no residue."""
    for node in range(len(sums)):
        for origin in range(sums.shape[1]):
            begin = first[node, origin]
            if origin > 0 and begin == first[node, origin - 1] and end[node, origin] >= end[node, origin - 1]:
                begin = end[node, origin - 1]
                for column in range(sums.shape[2]):
                    sums[node, origin, column] = sums[node, origin - 1, column]
            for period in range(begin, end[node, origin]):
                for column in range(sums.shape[2]):
                    sums[node, origin, column] += by_period[node, period, column]
