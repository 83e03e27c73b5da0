"""The sales without the lift and without gaps, as each origin estimates them. The study is repeated on these."""

import hashlib
from collections.abc import Callable
from dataclasses import astuple, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.digest import sales_digest, text_digest
from shelfcast.pipeline.core.execution import ArrayCache
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.drivers.estimate import Effects, estimate
from shelfcast.pipeline.drivers.guard import IN_BACKTEST, Ledger, Outcome, replayed
from shelfcast.pipeline.drivers.levels import gap_filler, local_level, reach_of, trailing_level
from shelfcast.pipeline.drivers.lift import LiftModel
from shelfcast.pipeline.drivers.separation import Selection
from shelfcast.pipeline.drivers.values import Drivers, Singles

_TRUSTED = 0.5  # of the baseline: a period expected to show less of it is partly filled in
_MOST_HIDDEN = 0.2  # of a sum, for its errors to count
_ESTIMATE = _EFFECTS, _SELECTION, _LEVELS, _LOSES = "-effects", "-selection", "-levels", "-loses"
_RESTATED = _SALES, _HASH = "-sales", "-hash"

Arrays = tuple[NDArray[Any], ...]


class Baseline(Backtest):
    """Effects are kept under a hash of the sales and drivers up to their origin, so a new period costs one estimate."""

    def __init__(self, backtest: Backtest, drivers: Drivers, cache: ArrayCache) -> None:
        vars(self).update(vars(backtest), _digests={})
        self._sold, self._drivers, self._cache = backtest.tree, drivers, cache
        self.tree = _without_gaps(backtest.tree, drivers)
        self._estimate_keys = [
            text_digest(sales_digest(tree), known.digest(), self.learning_steps)
            for tree, known in map(self._known_at, range(len(self.cuts)))
        ]
        self._make(_ESTIMATE)
        self.gave_way: list[Bools] = []
        """By origin, for `series_at`: True where the guard took the lifts away."""
        self._actuals = self._try_lifts()
        self.keys = [
            text_digest(key, off.tobytes()) for key, off in zip(self._estimate_keys, self.gave_way, strict=True)
        ]
        self._make(_RESTATED)

    def nodes_at(self, origin: int) -> Ints:
        return np.flatnonzero(self.tree.listed < self.cuts[origin])

    def series_at(self, origin: int) -> Ints:
        return np.flatnonzero(self.tree.listed[: self.tree.series_count] < self.cuts[origin])

    def effects(self, origin: int) -> Effects:
        """For `series_at`."""
        return Effects(*np.where(self.gave_way[origin][:, None], 0.0, self._stored(origin, _EFFECTS)))

    def selection(self, origin: int) -> Selection:
        return Selection(*np.array(self._stored(origin, _SELECTION), np.int64))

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

    def _try_lifts(self) -> Singles:
        """Origin by origin: the guard's verdict on the errors so far, then what came of the lifts. Gives `actuals`."""
        count, length = self.tree.series_count, self.calendar.length
        actuals = np.full((len(self.cuts), len(self.tree), self.steps), np.nan, np.float32)
        exposure, sizes = self._drivers.exposure(np.arange(count), length), self.calendar.sizes()
        line = np.unique(self.tree.line[:count], return_inverse=True)[1]
        ledger = Ledger(self.calendar, int(line.max()) + 1)
        for origin, cut in enumerate(self.cuts.tolist()):
            last, series, nodes = min(cut + self.steps, length), self.series_at(origin), self.nodes_at(origin)
            loses = ledger.clearly_worse(cut, IN_BACKTEST)[line[series]]
            self.gave_way.append(loses | (self._stored(origin, _LOSES) > 0))
            if cut == length or not len(series):
                continue
            model, lift = self.model(origin, self._drivers), np.ones((count, last - cut))
            estimated = Effects(*np.array(self._stored(origin, _EFFECTS)))
            lift[series] = np.exp(model.logarithm(estimated.coefficient, cut, last))
            sold, shown = self._sold.sales[:count, cut:last], exposure[:, cut:last]
            came = (np.maximum(sold, 0.0) * (shown > 0), shown * sizes[cut:last], lift)
            outcome = Outcome(*(each[series, : self.learning_steps] for each in came))
            ledger.add(cut, line[series], self._stored(origin, _LEVELS), outcome)
            if self.gave_way[origin].any():
                lift[series] = np.exp(model.logarithm(self.effects(origin).coefficient, cut, last))
            actuals[origin, nodes, : last - cut] = self._without_lift(shown * lift, cut, last)[nodes]
        return actuals

    def _without_lift(self, share: Floats, first: int, last: int) -> Floats:
        """Node by period: the sales over the `share` of the baseline that they were expected to show."""
        sold, filled = (tree.sales[: tree.series_count, first:last] for tree in (self._sold, self.tree))
        shows = share >= _TRUSTED / 2
        values = np.where(shows, ratio(sold, share), filled)
        whole, hidden = (self.tree.add_up(each) for each in (values, np.where(shows, 0.0, np.abs(filled) + 1e-30)))
        return np.where(hidden > _MOST_HIDDEN * np.abs(whole), np.nan, whole)

    def _make(self, parts: tuple[str, ...]) -> None:
        """`_ESTIMATE` or `_RESTATED`, on the workers, for the origins that lack it."""
        origins = range(len(self.cuts))
        lacking = [at for at in origins if any(self._cache.get(self._key(at, part)) is None for part in parts)]
        made = self.workers.map(_MAKER[parts], (self._arguments(origin, parts) for origin in lacking))
        for origin, arrays in zip(lacking, made, strict=True):
            self._keep(origin, parts, arrays)

    def _stored(self, origin: int, part: str) -> NDArray[Any]:
        """Another machine of a cluster has its own cache, and makes what that lacks."""
        if self._cache.get(self._key(origin, part)) is None:
            parts = _ESTIMATE if part in _ESTIMATE else _RESTATED
            self._keep(origin, parts, _MAKER[parts](*self._arguments(origin, parts)))
        return self._cache.required(self._key(origin, part))

    def _keep(self, origin: int, parts: tuple[str, ...], arrays: Arrays) -> None:
        for part, array in zip(parts, arrays, strict=True):
            self._cache.put(self._key(origin, part), array)

    def _key(self, origin: int, part: str) -> str:
        return (self._estimate_keys if part in _ESTIMATE else self.keys)[origin] + part

    def _arguments(self, origin: int, parts: tuple[str, ...]) -> tuple[Any, ...]:
        return *self._known_at(origin), self.learning_steps if parts == _ESTIMATE else self.effects(origin).coefficient

    def _known_at(self, origin: int) -> tuple[Tree, Drivers]:
        cut = int(self.cuts[origin])
        return self._sold.take(self.nodes_at(origin), cut), self._drivers.take(self.series_at(origin), cut)


def baseline(backtest: Backtest, past_drivers: Drivers, steps: int, cache: ArrayCache) -> Backtest:
    backtest = backtest.with_steps(steps)
    return Baseline(backtest, past_drivers, cache) if past_drivers else backtest


def _estimate_origin(tree: Tree, drivers: Drivers, steps: int) -> Arrays:
    if not len(tree):
        return np.zeros((3, 0, 0)), np.zeros((3, 0)), np.zeros((2, 0, 0)), np.zeros(0)
    model = LiftModel(tree, drivers)
    effects, selection = estimate(model)
    levels, loses = replayed(model, effects.coefficient, steps)
    return np.array(effects), np.array(astuple(selection)), levels, loses.astype(np.uint8)


def _restate_origin(tree: Tree, drivers: Drivers, coefficients: Floats) -> Arrays:
    """Every node's baseline sales, and their hash."""
    shape = (0, tree.calendar.length)
    sales = (_baseline_sales(tree, drivers, coefficients) if len(tree) else np.zeros(shape)).astype(np.float32)
    return sales, np.frombuffer(hashlib.sha256(sales.tobytes()).digest(), np.uint8)


_MAKER: dict[tuple[str, ...], Callable[..., Arrays]] = {_ESTIMATE: _estimate_origin, _RESTATED: _restate_origin}


def _baseline_sales(tree: Tree, drivers: Drivers, coefficients: Floats) -> Floats:
    model, series, length = LiftModel(tree, drivers), np.arange(tree.series_count), tree.calendar.length
    (shown, exposure), lift = model.shown, np.exp(model.logarithm(coefficients, 0, length))
    share, weight = drivers.exposure(series, length) * lift, np.sqrt(lift)
    # A quiet period among promoted ones says less about the level than they do, and a closed one says nothing.
    around = local_level(exposure * weight, exposure, 2 * reach_of(tree.calendar))
    trust = np.minimum(np.minimum(share / _TRUSTED, ratio(weight, around, 1.0)), 1.0)
    sales = trust * ratio(tree.sales[series], share, 0.0)
    if (trust < 1).any():
        usual = gap_filler(tree, shown / weight, exposure * weight) * tree.calendar.sizes()
        sales += (1 - trust) * usual * np.maximum.accumulate(shown > 0, axis=1)
    return tree.add_up(sales)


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
