"""What every base model is given and what it gives back. A model fits many nodes of a tree at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from enum import IntEnum
from math import ceil
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.tree import Tree

Shared = TypeVar("Shared")
Rows = slice | Ints
Family = Literal["base", "seasonal", "benchmark"]
MOST_CONSTANTS = 5
PART_VALUES = 200_000  # nodes times periods


class Reason(IntEnum):
    """Why a model gave a series no forecast."""

    SERVED = 0
    TOO_SHORT = 1
    NOT_POSITIVE = 2
    NO_SEASON = 3
    NOT_FINITE = 4
    NOT_LUMPY = 5


REASONS = {
    Reason.TOO_SHORT: "the history is too short for this model",
    Reason.NOT_POSITIVE: "this model needs positive sales",
    Reason.NO_SEASON: "the sales have no season for this model to use",
    Reason.NOT_FINITE: "the fit did not give a finite forecast",
    Reason.NOT_LUMPY: "this model is for series with many periods without a sale",
}


@dataclass(frozen=True)
class History:
    """All that a model may see: nothing after the origin is in here."""

    tree: Tree
    """Of the whole block."""
    sales: Floats
    """Node by period. Only `sales[row, start[row]:]` is history."""
    start: Ints
    steps: int
    settings: Settings
    _part_of: "tuple[History, Rows] | None" = field(default=None, repr=False)
    _shared: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, tree: Tree, steps: int, settings: Settings) -> "History":
        """Uneven periods are brought to one length, lest a fifth week be taken for a season."""
        sales = tree.sales / tree.calendar.sizes() if tree.calendar.is_uneven else tree.sales
        return cls(tree, sales, tree.start, steps, settings)

    @property
    def calendar(self) -> Calendar:
        return self.tree.calendar

    @property
    def season_length(self) -> int:
        return self.calendar.facts.season_length

    @property
    def block(self) -> "History":
        """Every node of the tree, for work that needs a node's line, its seasonal group or the total."""
        return self._part_of[0] if self._part_of else self

    @property
    def rows(self) -> Rows:
        """Where these nodes are in `block`."""
        return self._part_of[1] if self._part_of else slice(None)

    def part(self, rows: Rows) -> "History":
        """Some nodes of a block."""
        return History(self.tree, self.sales[rows], self.start[rows], self.steps, self.settings, (self, rows))

    def parts(self) -> Iterator["History"]:
        """Runs of nodes, each small enough for the processor's cache."""
        size = ceil(len(self.sales) / ceil(self.sales.size / PART_VALUES))
        return (self.part(slice(first, first + size)) for first in range(0, len(self.sales), size))

    def with_sales(self, sales: Floats, start: Ints | None = None) -> "History":
        """The same nodes with adjusted sales, such as deseasonalised ones. The `block` of a part keeps its own."""
        return replace(self, sales=sales, start=self.start if start is None else start)

    def shared(self, work: Callable[["History"], Shared]) -> Shared:
        """Do once what several models need."""
        if work not in self._shared:
            self._shared[work] = work(self)
        return self._shared[work]


class Fit(NamedTuple):
    """A tuple of arrays, so that a kernel can fill it in. NaN means none."""

    forecast: Floats
    """Node by step. The backtest floors it at zero."""
    fitted: Floats
    """Node by period: the in-sample forecasts, one step ahead for a recurrence."""
    constants: Floats
    """Node by `MOST_CONSTANTS`, in the order of `Model.constants`."""
    reason: Ints

    def times(self, factors: Floats) -> "Fit":
        """Put back, in place, what the model did not see: a factor for each node in every period and step."""
        _multiply(self.fitted, self.forecast, factors)
        return self


@lean_kernel
def _multiply(fitted: Floats, forecast: Floats, factors: Floats) -> None:
    periods = fitted.shape[1]
    for row in range(len(factors)):
        for period in range(periods):
            fitted[row, period] *= factors[row, period]
        for step in range(forecast.shape[1]):
            forecast[row, step] *= factors[row, periods + step]


def empty_fit(history: History) -> Fit:
    nodes, periods = history.sales.shape
    return Fit(
        np.full((nodes, history.steps), np.nan),
        np.full((nodes, periods), np.nan),
        np.full((nodes, MOST_CONSTANTS), np.nan),
        np.zeros(nodes, dtype=np.int64),
    )


def unserved(history: History, reason: Reason) -> Fit:
    fit = empty_fit(history)
    fit.reason[:] = reason
    return fit


@dataclass(frozen=True)
class Model:
    """A node's fit may depend on its own line, its seasonal group and the total, never on other rows of the tree.

    `fit` may be given a part of a block, and finds those nodes in `History.block`.
    """

    name: str
    description: str
    fit: Callable[[History], Fit]
    constants: tuple[str, ...] = ()
    family: Family = "base"
