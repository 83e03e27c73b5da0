"""Each series' forecast as far as any stock must last. Beyond the fitted steps it is a level times the season.

So a very long lead time costs one estimate of the season, and not longer fits of every model at every origin.
"""

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.contract import History
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.forecast.blend.recommend import Recommended
from shelfcast.pipeline.forecast.blend.standing import Status
from shelfcast.pipeline.seasons.shrunk import seasonal_factors


def extended_forecast(backtest: Backtest, recommended: Recommended, covered_steps: int) -> Floats:
    """Node by step, from the present origin."""
    tree, fitted = backtest.tree, recommended.forecast[-1]
    if covered_steps <= fitted.shape[1]:
        return fitted
    extended = np.empty((len(fitted), covered_steps))
    tasks = ((tree.take(rows), fitted[rows], covered_steps) for rows in backtest.blocks)
    for rows, of_block in zip(backtest.blocks, backtest.workers.map(_extend, tasks), strict=True):
        extended[rows] = of_block
    extended[recommended.status[-1] >= Status.STOPPED] = 0.0
    return extended


def _extend(tree: Tree, fitted: Floats, steps: int) -> Floats:
    """The level is that of the year that ends with the fitted steps, since a few weeks may all be out of season."""
    calendar, end = tree.calendar, tree.calendar.length + fitted.shape[1]
    season = seasonal_factors(History.of(tree, steps, Settings())) * calendar.sizes(steps)
    year = np.arange(max(end - calendar.facts.year_length, 0), end)
    demand = np.hstack([tree.sales, fitted])[:, year].clip(0).sum(axis=1)
    level = ratio(demand, (season[:, year] * (year >= tree.start[:, None])).sum(axis=1), otherwise=0.0)
    return np.hstack([fitted, level[:, None] * season[:, end:]])
