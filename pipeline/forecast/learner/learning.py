"""The learner's forecasts from every origin. Each comes from the last forest that was grown by then."""

from functools import partial
from typing import Annotated, NamedTuple

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.backtest.fits import Fits, Selection
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.digest import text_digest
from shelfcast.pipeline.core.execution import ArrayCache
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.forecast.learner.features import Cases, Features, stretches_of
from shelfcast.pipeline.forecast.learner.training import train
from shelfcast.pipeline.forecast.learner.trees import has_trees, predict

LEARNER = "learner"
FEWEST_SERIES = 30


class Forests(NamedTuple):
    """In rising order of their cuts."""

    cuts: tuple[int, ...]
    keys: tuple[str, ...]
    trees: tuple[Floats, ...]

    def last_by(self, cut: int) -> int:
        return int(np.searchsorted(self.cuts, cut, side="right")) - 1


class Learnt:
    """False where the catalogue is tiny, or the settings name the models to blend.

    The window's first origin decides what is tiny, so that no later launch changes an earlier blend.
    """

    def __init__(self, baseline: Backtest, settings: Annotated[Settings, Only("models")], cache: ArrayCache) -> None:
        tree, self._fits = baseline.tree, None
        if (tree.first_sale[: tree.series_count] < baseline.cuts[0]).sum() < FEWEST_SERIES or settings.models:
            return
        self._total_row, self._steps, forests = len(tree) - 1, baseline.learning_steps, _forests(baseline, cache)
        work, used = partial(_forecast_block, forests), [forests.keys[forests.last_by(cut)] for cut in baseline.cuts]
        self._fits = Fits(baseline, Selection((LEARNER,), (LEARNER,)), work, (self._steps,), cache, by_origin=used)
        lines = [Slab(block, rows[tree.level[rows] == Level.LINE]) for block, rows in enumerate(baseline.blocks)]
        of_lines = np.concatenate([made for _, made in baseline.over_slabs(self.of, lines)], axis=1)
        of_lines = of_lines[:, np.argsort(np.concatenate([slab.rows for slab in lines]))]
        self._total = np.where(np.isnan(of_lines).all(axis=1), np.nan, np.nancumsum(of_lines, axis=1)[:, -1])

    def __bool__(self) -> bool:
        return self._fits is not None

    def digest(self, origin: int) -> str:
        return self._fits.digest(origin) if self._fits else ""

    def of(self, slab: Slab, first: int = 0) -> Floats:
        """Origin, from the `first` on, by node by step that is learnt from. NaN is no forecast."""
        assert self._fits is not None
        forecasts = self._fits.forecasts(slab, [LEARNER], self._steps, first)[:, :, 0]
        forecasts = forecasts.astype(np.float32).astype(np.float64, order="C")
        if len(slab.rows) and slab.rows[-1] == self._total_row:
            forecasts[:, -1] = self._total[first:]
        return forecasts


def training_origins(backtest: Backtest) -> Ints:
    """One for each third of the window. Its first origin moves by just that much, so the same cuts come up again."""
    facts = backtest.calendar.facts
    stretch = (backtest.cuts - backtest.cuts[0]) // (facts.origins // 3 * facts.spacing)
    return np.unique(stretch, return_index=True)[1]


def _forests(backtest: Backtest, cache: ArrayCache) -> Forests:
    origins, blocks = training_origins(backtest).tolist(), range(len(backtest.blocks))
    keys = [text_digest(backtest.learning_steps, [backtest.digest(block, at) for block in blocks]) for at in origins]
    lacking = [(at, key) for at, key in zip(origins, keys, strict=True) if cache.get(key) is None]
    grown = backtest.workers.by_block(lambda at: train(backtest, at), [(0, at) for at, _ in lacking])
    for (_, key), forest in zip(lacking, grown, strict=True):
        cache.put(key, forest)
    trees = tuple(np.array(cache.required(key)) for key in keys)
    return Forests(tuple(backtest.cuts[origins].tolist()), tuple(keys), trees)


def _forecast_block(
    forests: Forests, tree: Tree, steps: int, names: tuple[str, ...], is_present: bool, learning_steps: int
) -> Floats:
    """Only the steps that are learnt from. Sums take their series' forecasts, so a block has its share of the total."""
    forest, made = forests.trees[forests.last_by(tree.calendar.length)], np.full((1, len(tree), steps), np.nan)
    if has_trees(forest):
        features, (near, far) = Features(tree, learning_steps), stretches_of(learning_steps)
        cases = Cases(np.arange(tree.series_count)[:, None], np.array([[tree.calendar.length]]), near[None], far[None])
        levels = predict(forest, features.of(cases)).reshape(-1, len(near)) * features.scale(cases.node, cases.cut)
        forecast = np.repeat(np.nan_to_num(levels), far - near, axis=1) * features.season_ahead[: tree.series_count]
        made[0, :, :learning_steps] = tree.add_up(forecast)
    return made
