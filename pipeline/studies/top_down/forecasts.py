"""Top-down forecasts: a node's share of its line, times the forecast of the line's chosen model."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.backtest.fits import Fits, Selection
from shelfcast.pipeline.backtest.layout import by_node
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel
from shelfcast.pipeline.core.execution import ArrayCache
from shelfcast.pipeline.core.names import require_known
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.models.fitting import ModelForecasts
from shelfcast.pipeline.studies.choice.choose import Choice
from shelfcast.pipeline.studies.top_down.proportions import METHODS, shares

ProportionSettings = Annotated[Settings, Only("methods", "lines.method", "combination.members")]


def proportions_for(settings: Settings) -> Selection:
    forced = [line.method for line in settings.lines.values() if line.method]
    require_known(settings.methods or (), METHODS, "methods")
    require_known(forced, METHODS, "a line's method")
    allowed = tuple(name for name in METHODS if name in (settings.methods or METHODS))
    wanted = {*allowed, *forced, *settings.combination.members}
    return Selection(tuple(name for name in METHODS if name in wanted), allowed)


def fit_shares(backtest: Backtest, settings: ProportionSettings, cache: ArrayCache) -> Fits:
    return Fits(backtest, proportions_for(settings), _shares_at_origin, (), cache)


def _shares_at_origin(tree: Tree, steps: int, names: tuple[str, ...], is_present: bool) -> Floats:
    return np.ascontiguousarray(shares(tree, steps, names).swapaxes(0, 1))


class MethodForecasts(ModelForecasts):
    """Every base model's and proportion method's forecasts from every origin, read a slab at a time."""

    def __init__(self, backtest: Backtest, model_fits: Fits, shares: Fits, chosen_models: Choice) -> None:
        self.models, self.shares, self.proportions = model_fits, shares, shares.allowed
        lines = backtest.tree.rows_at(Level.LINE)
        of_lines = chosen_models.forecast[:, lines]
        self._whole_of = backtest.tree.line - lines[0]
        """Each node's place in `_wholes`, which has the lines and then the total, as the tree does."""
        self._wholes = np.concatenate([of_lines, np.nansum(of_lines, axis=1, keepdims=True)], axis=1).copy()

    def of(self, slab: Slab, names: Sequence[str], steps: int | None = None, first: int = 0) -> Floats:
        """Origin by node by method by step, for any mix of the two kinds. NaN is no forecast."""
        assert set(names) <= {*self.models.names, *self.shares.names}, names
        values = self.models.forecasts(slab, names, steps, first)
        is_share = np.array([name in METHODS for name in names], dtype=bool)
        if is_share.any():
            self.shares.fill(slab, names, values)
            _prorate(by_node(values), is_share, self._wholes[first:], self._whole_of[slab.rows])
        return values

    def of_lines(self, rows: Ints) -> Floats:
        """Origin by node by step: what each node takes its share of. The total's is the sum of the lines'."""
        return self._wholes[:, self._whole_of[rows]]


@lean_kernel
def _prorate(values: Floats, is_share: Bools, wholes: Floats, line: Ints) -> None:
    for node in range(len(values)):
        for origin in range(values.shape[1]):
            for step in range(values.shape[2]):
                whole, own = wholes[origin, line[node], step], values[node, origin, step]
                for method in range(len(own)):
                    own[method] *= whole if is_share[method] else 1.0
