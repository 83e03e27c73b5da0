"""From coefficients to the lift of every series and period, as one origin sees it."""

from functools import cached_property

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.drivers.cannibalisation import RIVALS, rivals_of
from shelfcast.pipeline.drivers.design import design_of, weighted_sum
from shelfcast.pipeline.drivers.levels import stretch_edges, stretch_levels
from shelfcast.pipeline.drivers.terms import terms_of
from shelfcast.pipeline.drivers.values import Drivers

LARGEST_LIFT = 4.0  # on the logarithm, either way


class LiftModel:
    """The tree ends at the origin, and the drivers may go on. Coefficients are series by term, then by rival."""

    def __init__(self, tree: Tree, drivers: Drivers) -> None:
        self.tree, self._drivers = tree, drivers
        self.terms = terms_of(drivers, tree.calendar)
        self.width = len(self.terms) + len(RIVALS)
        if self.terms:
            self.design, self.rivals = design_of(self.terms), rivals_of(tree, self.terms)

    @cached_property
    def shown(self) -> tuple[Floats, Floats]:
        """The sales that teach, and the share of each period's demand that they show: zero before the first."""
        series = np.arange(self.tree.series_count)
        exposure = self._drivers.exposure(series, self.tree.calendar.length).astype(np.float64)
        sales = np.where(exposure > 0, np.maximum(self.tree.sales[series], 0.0), 0.0)
        return sales, exposure * self.tree.calendar.sizes() * np.maximum.accumulate(sales > 0, axis=1)

    @cached_property
    def _size(self) -> Floats:
        sales, exposure = self.shown
        return stretch_levels(sales, exposure, stretch_edges(self.tree.calendar)) * np.maximum.accumulate(sales > 0, 1)

    def own(self, coefficients: Floats, first: int, last: int, only: Bools | None = None) -> Floats:
        """The logarithm of the lift from a series' own drivers, or `only` from some terms."""
        if not self.terms:
            return np.zeros((len(coefficients), last - first))
        chosen = coefficients[:, : len(self.terms)] * (1.0 if only is None else only)
        return weighted_sum(self.design, chosen, first, last)

    def pressure(self, coefficients: Floats, first: int, last: int) -> Floats:
        """Rival by series by period. Ahead, series keep the size that they had last."""
        if not self.terms or not self.rivals.competes.any():
            return np.zeros((len(RIVALS), len(coefficients), last - first))
        size = self._size[:, np.minimum(np.arange(first, last), self.tree.calendar.length - 1)]
        return self.rivals.pressure(size, bounded(self.own(coefficients, first, last, self.rivals.competes)))

    def taken(self, coefficients: Floats, pressure: Floats) -> Floats:
        """The logarithm of the lift from the rivals' drivers."""
        return (coefficients[:, len(self.terms) :].T[:, :, None] * pressure).sum(axis=0)

    def logarithm(self, coefficients: Floats, first: int, last: int) -> Floats:
        total = self.own(coefficients, first, last)
        if coefficients[:, len(self.terms) :].any():
            total += self.taken(coefficients, self.pressure(coefficients, first, last))
        return bounded(total)


def bounded(logarithm: Floats) -> Floats:
    return np.clip(logarithm, -LARGEST_LIFT, LARGEST_LIFT)
