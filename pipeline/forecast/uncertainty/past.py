"""What uncertainty is learnt from: the demand that came, and the forecasts that each origin had made for it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.drivers.baseline import Baseline
from shelfcast.pipeline.drivers.expected_lifts import Lifts
from shelfcast.pipeline.drivers.values import LEAST_SHOWN, Drivers
from shelfcast.pipeline.forecast.blend.recommend import Recommended
from shelfcast.pipeline.forecast.blend.standing import Status
from shelfcast.pipeline.models.situations import Situations

AddUp = Callable[[Floats], Floats]
"""Takes an array from series to sums, on its first axis."""
Numbers = NDArray[np.floating[Any]]


class Restated(NamedTuple):
    """Origin by node: how a node sells once one-offs, stock-outs and changes of level are taken out."""

    level: Floats
    """NaN where there was nothing to take out."""
    noise: Floats
    since: Ints
    """The first period at the present level."""


class Lifted(NamedTuple):
    """Origin by node by step: what drivers did to the forecast."""

    factor: Numbers
    doubt: Numbers
    """The standard deviation of its logarithm."""


@dataclass(frozen=True)
class Past:
    """Any series and sums will do as its nodes. The series come first."""

    calendar: Calendar
    cuts: Ints
    learning_steps: int
    series_count: int
    sales: Floats
    """Node by period. NaN where they say nothing of demand."""
    baseline: Floats
    """The same, without the lift of any driver."""
    forecast: Floats
    """Origin by node by step."""
    stopped: Bools
    """Origin by node."""
    first_fraction: Ints
    """The first period in which a node sold part of a unit; the calendar's length if it never did."""
    restated: Restated | None = None
    lifted: Lifted | None = None
    stand_ins: Floats | None = None
    """Series by period: a guess at the sales that are NaN."""

    def demand(self, first: int, span: int) -> Floats:
        """Origin by node, over `span` steps after the `first`. NaN if any is unknown. Returns ask for none."""
        demand = np.full(self.stopped.shape, np.nan)
        starts = self.cuts[self.cuts + first + span <= self.calendar.length] + first
        periods = np.ascontiguousarray(self.sales[:, self.cuts[0] :].T)
        for origin, start in enumerate(starts - self.cuts[0]):
            periods[start : start + span].sum(axis=0, out=demand[origin])
        return np.maximum(demand, 0.0)

    def summed(self, add_up: AddUp) -> "Past":
        """Of some sums of the series."""
        count = self.series_count
        forecast, stopped = (
            _by_origin(self.forecast[:, :count], add_up),
            _by_origin(1.0 - self.stopped[:, :count], add_up) == 0,
        )
        sales, baseline = (_known_sums(each[:count], self.stand_ins, add_up) for each in (self.sales, self.baseline))
        lifted = self.lifted and _lifted_sums(
            self.forecast[:, :count], Lifted(*(each[:, :count] for each in self.lifted)), add_up
        )
        return Past(
            self.calendar,
            self.cuts,
            self.learning_steps,
            0,
            sales,
            baseline,
            forecast,
            stopped,
            first_where(sales % 1 > 0),
            None,
            lifted,
        )


def past_of(
    tree: Tree,
    baseline: Backtest,
    past_drivers: Drivers,
    lifts: Lifts,
    recommended: Recommended,
    situations: Situations,
) -> Past:
    count, forecast, stopped = tree.series_count, recommended.forecast, recommended.status >= Status.STOPPED
    window = (tree.calendar, baseline.cuts, baseline.learning_steps, count)
    past = Past(
        *window, tree.sales, tree.sales, forecast, stopped, first_where(tree.sales % 1 > 0), restated_by(situations)
    )
    if not past_drivers or not isinstance(baseline, Baseline):
        return past
    # A closed period keeps its sales, which were forecast as such: a lead time that holds a Sunday still counts.
    opened, shown = (grid.of() if grid else np.float32(1) for grid in (past_drivers.open, past_drivers.shown))
    sales = np.where((shown < LEAST_SHOWN) & (opened > 0), np.nan, tree.sales[:count] / np.maximum(shown, LEAST_SHOWN))
    plain, stand_ins = baseline.sales_at(len(baseline.cuts) - 1), baseline.tree.sales[:count] * opened
    teaches = past_drivers.teaches(np.arange(count), tree.calendar.length)
    return replace(
        past,
        sales=_known_sums(sales, stand_ins, tree.add_up),
        baseline=_known_sums(np.where(teaches, plain, np.nan), plain, tree.add_up),
        lifted=_lifted_sums(forecast[:, :count], Lifted(lifts.factor, lifts.doubt), tree.add_up)
        if past_drivers.tracks
        else None,
        stand_ins=stand_ins,
    )


def first_where(holds: Bools) -> Ints:
    return np.where(holds.any(axis=1), holds.argmax(axis=1), holds.shape[1])


def restated_by(situations: Situations) -> Restated:
    level = np.where(situations.misleading, situations.level, np.nan)
    return Restated(level, situations.noise, situations.settled)


def _by_origin(values: Numbers, add_up: AddUp) -> Floats:
    return np.array([add_up(np.nan_to_num(each)) for each in values])


def _known_sums(sales: Floats, stand_ins: Floats | None, add_up: AddUp) -> Floats:
    """A sum is unknown where most of it is, and otherwise made up with the stand-ins."""
    if stand_ins is None:
        return add_up(sales)
    unknown = np.isnan(sales)
    sums = add_up(np.where(unknown, stand_ins, sales))
    made_up, known = add_up(unknown * np.abs(stand_ins)), add_up(1.0 - unknown)
    return np.where((made_up > np.abs(sums) / 2) | (known == 0), np.nan, sums)


def _lifted_sums(forecast: Floats, lifted: Lifted, add_up: AddUp) -> Lifted:
    """Series learn their effects together, so their doubts are taken to add up."""
    sums, plain, doubt = (
        _by_origin(each, add_up) for each in (forecast, forecast / lifted.factor, forecast * lifted.doubt)
    )
    return Lifted(
        ratio(sums, plain, otherwise=1.0).astype(np.float32), ratio(doubt, sums, otherwise=0.0).astype(np.float32)
    )
