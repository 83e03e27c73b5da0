"""One pass of every scheme over every origin of the window, kept for the tables that need it.

The forecasts from past origins are too many to keep, so they are scored in the same pass.
"""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest, SlabArrays
from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.execution import ArrayCache
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.studies.combination.combine import combine
from shelfcast.pipeline.studies.combination.rivals import member_names, rivals_of
from shelfcast.pipeline.studies.combination.schemes import schemes_for
from shelfcast.pipeline.studies.combination.sums import Sum, error_sums
from shelfcast.pipeline.studies.top_down.forecasts import MethodForecasts


class SchemeResults(NamedTuple):
    sums: Floats
    """Node by scheme by `Sum`."""
    forecast: Floats
    """Node by scheme by step, from the present origin."""
    weights: Floats
    """Node by set of weights by member, the intercept last. A scheme has one set, or one for each step."""


class SchemeForecasts:
    def __init__(
        self,
        backtest: Backtest,
        method_forecasts: MethodForecasts,
        horizon: int,
        settings: Annotated[Settings, Only("combination.members", "combination.schemes")],
        cache: ArrayCache,
        shelf: ArrayCache,
    ) -> None:
        self.schemes = schemes = schemes_for(settings)
        self.members, self.horizon = member_names(settings), horizon

        def flat_outcome(slab: Slab) -> Floats:
            """One row a node, since the shelf keeps single arrays."""
            rivals = rivals_of(backtest, method_forecasts, slab, settings, horizon, backtest.learning_steps)
            learnt_from = backtest.actuals(slab.rows, backtest.learning_steps)
            forecast, weights = combine(rivals.members, learnt_from, backtest.cuts, schemes, horizon, cache)
            parts = error_sums(rivals, forecast), forecast[-1], *weights
            return np.hstack([part.reshape(len(part), -1) for part in parts])

        self._rows = SlabArrays(backtest, shelf, flat_outcome)

    def __iter__(self) -> Iterator[tuple[Slab, SchemeResults]]:
        widths = len(Sum), self.horizon, len(self.members) + 1
        for slab, rows in self._rows:
            parts = zip(np.hsplit(rows, len(self.schemes) * np.cumsum(widths[:2])), widths, strict=True)
            yield slab, SchemeResults(*(part.reshape(len(rows), -1, last_axis) for part, last_axis in parts))
