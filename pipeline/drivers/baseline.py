"""The sales without the lift and without gaps, as each origin estimates them. The study is repeated on these."""

import hashlib
from dataclasses import replace

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.digest import sales_digest, text_digest
from shelfcast.pipeline.core.execution import ArrayCache
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.drivers.estimate import Effects, estimate
from shelfcast.pipeline.drivers.levels import gap_filler, local_level, reach_of, trailing_level
from shelfcast.pipeline.drivers.lift import LiftModel
from shelfcast.pipeline.drivers.values import Drivers, Singles

_TRUSTED = 0.5  # of the baseline: a period expected to show less of it is partly filled in
_MOST_HIDDEN = 0.2  # of a sum, for its errors to count
_SALES, _HASH = "-sales", "-hash"


class Baseline(Backtest):
    """Effects are kept under a hash of the sales and drivers up to their origin, so a new period costs one estimate."""

    def __init__(self, backtest: Backtest, drivers: Drivers, cache: ArrayCache) -> None:
        vars(self).update(vars(backtest), _digests={})
        self._sold, self._drivers, self._cache = backtest.tree, drivers, cache
        self.tree = _without_gaps(backtest.tree, drivers)
        origins = range(len(self.cuts))
        self.keys = [text_digest(sales_digest(tree), known.digest()) for tree, known in map(self._known_at, origins)]
        lacking = [at for at, key in enumerate(self.keys) if cache.get(key) is None or cache.get(key + _SALES) is None]
        made = self.workers.map(_estimate_origin, map(self._known_at, lacking))
        for origin, estimated in zip(lacking, made, strict=True):
            self._keep(origin, *estimated)
        self._actuals = self._measure_actuals()

    def nodes_at(self, origin: int) -> Ints:
        return np.flatnonzero(self.tree.listed < self.cuts[origin])

    def series_at(self, origin: int) -> Ints:
        return np.flatnonzero(self.tree.listed[: self.tree.series_count] < self.cuts[origin])

    def effects(self, origin: int) -> Effects:
        """For `series_at`."""
        return Effects(*np.array(self._stored(origin, "")))

    def model(self, origin: int, drivers: Drivers) -> LiftModel:
        """For `series_at`, with drivers that reach further than the origin."""
        cut = int(self.cuts[origin])
        return LiftModel(
            self._sold.take(self.nodes_at(origin), cut), drivers.take(self.series_at(origin), cut + self.steps)
        )

    def sales_at(self, origin: int) -> Floats:
        """Series by period. Zero for series that the origin did not know."""
        series, sales = self.series_at(origin), np.zeros((self.tree.series_count, self.cuts[origin]))
        sales[series] = self._stored(origin, _SALES)[: len(series)]
        return sales

    def known(self, block: int, origin: int) -> Tree:
        at = np.searchsorted(self.nodes_at(origin), self.known_rows(block, origin))
        sales = self._stored(origin, _SALES)[at]
        return replace(super().known(block, origin), sales=sales.astype(np.float64))

    def digest(self, block: int, origin: int) -> str:
        """The effects are pooled, so a block's baseline follows all the sales and drivers up to the origin.

        Their hash stands for the code that estimated them, which the caches of later fits do not know.
        """
        return text_digest(super().digest(block, origin), self.keys[origin], self._stored(origin, _HASH).tobytes())

    def actuals(self, rows: Ints, steps: int | None = None) -> Floats:
        """The sales over the lift that each origin expected. NaN too where they say nothing of demand."""
        return self._actuals[:, rows, : steps or self.steps].astype(np.float64, order="C")

    def actuals_digest(self, origin: int) -> str:
        periods = self.cuts[:origin, None] + np.arange(self.learning_steps)
        past, step = np.nonzero((periods >= self.cuts[origin - 1]) & (periods < self.cuts[origin]))
        return hashlib.sha256(self._actuals[past, self.nodes_at(origin)[:, None], step].tobytes()).hexdigest()

    def _measure_actuals(self) -> Singles:
        count, length = self.tree.series_count, self.calendar.length
        actuals = np.full((len(self.cuts), len(self.tree), self.steps), np.nan, np.float32)
        exposure = self._drivers.exposure(np.arange(count), length)
        for origin, cut in enumerate(self.cuts[:-1].tolist()):
            last, series, nodes = min(cut + self.steps, length), self.series_at(origin), self.nodes_at(origin)
            lift = np.ones((count, last - cut))
            lift[series] = np.exp(
                self.model(origin, self._drivers).logarithm(self.effects(origin).coefficient, cut, last)
            )
            share, filled = exposure[:, cut:last] * lift, self.tree.sales[:count, cut:last]
            shows = share >= _TRUSTED / 2
            values = np.where(shows, ratio(self._sold.sales[:count, cut:last], share), filled)
            whole, hidden = (self.tree.add_up(each) for each in (values, np.where(shows, 0.0, np.abs(filled) + 1e-30)))
            actuals[origin, nodes, : last - cut] = np.where(hidden > _MOST_HIDDEN * np.abs(whole), np.nan, whole)[nodes]
        return actuals

    def _keep(self, origin: int, effects: Effects, sales: Singles) -> None:
        self._cache.put(self.keys[origin], np.array(effects))
        self._cache.put(self.keys[origin] + _SALES, sales)
        self._cache.put(self.keys[origin] + _HASH, np.frombuffer(hashlib.sha256(sales.tobytes()).digest(), np.uint8))

    def _stored(self, origin: int, part: str) -> Singles:
        """Another machine of a cluster has its own cache, and makes what that lacks."""
        if self._cache.get(self.keys[origin] + part) is None:
            self._keep(origin, *_estimate_origin(*self._known_at(origin)))
        return self._cache.required(self.keys[origin] + part)

    def _known_at(self, origin: int) -> tuple[Tree, Drivers]:
        cut = int(self.cuts[origin])
        return self._sold.take(self.nodes_at(origin), cut), self._drivers.take(self.series_at(origin), cut)


def baseline(backtest: Backtest, past_drivers: Drivers, steps: int, cache: ArrayCache) -> Backtest:
    backtest = backtest.with_steps(steps)
    return Baseline(backtest, past_drivers, cache) if past_drivers else backtest


def _estimate_origin(tree: Tree, drivers: Drivers) -> tuple[Effects, Singles]:
    """The effects, and every node's baseline sales."""
    if not len(tree):
        return Effects(*np.zeros((3, 0, 0))), np.zeros((0, tree.calendar.length), np.float32)
    model, series, length = LiftModel(tree, drivers), np.arange(tree.series_count), tree.calendar.length
    effects, (shown, exposure) = estimate(model), model.shown
    lift = np.exp(model.logarithm(effects.coefficient, 0, length))
    share, weight = drivers.exposure(series, length) * lift, np.sqrt(lift)
    # A quiet period among promoted ones says less about the level than they do, and a closed one says nothing.
    around = local_level(exposure * weight, exposure, 2 * reach_of(tree.calendar))
    trust = np.minimum(np.minimum(share / _TRUSTED, ratio(weight, around, 1.0)), 1.0)
    sales = trust * ratio(tree.sales[series], share, 0.0)
    if (trust < 1).any():
        usual = gap_filler(tree, shown / weight, exposure * weight) * tree.calendar.sizes()
        sales += (1 - trust) * usual * np.maximum.accumulate(shown > 0, axis=1)
    return effects, tree.add_up(sales).astype(np.float32)


def _without_gaps(tree: Tree, drivers: Drivers) -> Tree:
    """Gaps are filled from earlier periods alone, so every origin may read it: a stock-out is then no stop."""
    if drivers.open is None and drivers.shown is None:
        return tree
    exposure = drivers.exposure(np.arange(tree.series_count), tree.calendar.length).astype(np.float64)
    shown = np.where(exposure > 0, tree.sales[: tree.series_count], 0.0)
    has_begun, sizes = np.maximum.accumulate(shown != 0, axis=1), tree.calendar.sizes()
    level = trailing_level(np.maximum(shown, 0.0), exposure * has_begun * sizes, tree.calendar) * sizes
    begun = tree.add_up(has_begun * 1.0) > 0
    sales = tree.add_up(np.where(exposure > 0, ratio(shown, exposure), level))
    return replace(tree, sales=sales, first_sale=tree.calendar.length - begun.sum(axis=1))
