"""Top-down within the history, as in Gross & Sohl's table 2: the line model's fitted values times each share."""

from typing import Annotated

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.contract import History
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Only
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.models.diagnostics import in_sample_rmse
from shelfcast.pipeline.models.registry import MODELS
from shelfcast.pipeline.studies.choice.choose import Choice
from shelfcast.pipeline.studies.top_down.lines import over_blocks
from shelfcast.pipeline.studies.top_down.proportions import past_shares
from shelfcast.pipeline.studies.top_down.share_history import share_history


def fit_lines(
    backtest: Backtest, chosen_models: Choice, settings: Annotated[Settings, Only("seasons", "combination.events")]
) -> Floats:
    """Line by period: its chosen model's fitted values, floored at zero; NaN where there is none.

    The backtest keeps no fitted values, so the lines are fitted once more.
    """
    choice, lines = chosen_models, backtest.tree.rows_at(Level.LINE)
    history = History.of(backtest.tree.take(np.append(lines, len(backtest.tree) - 1)), backtest.steps, settings)
    chosen: Ints = choice.model[-1, lines]
    fitted = np.empty((len(lines), backtest.calendar.length))
    for model in np.unique(chosen):
        takers = np.flatnonzero(chosen == model)
        fitted[takers] = MODELS[choice.models[model]].fit(history).fitted[takers]
    return np.maximum(fitted * backtest.calendar.sizes(), 0.0)


def prorated_in_sample_rmse(backtest: Backtest, fitted: Floats, methods: tuple[str, ...]) -> Floats:
    """Series by method: the paper's RMSEP, over the periods since each series' launch."""
    rmse = np.empty((backtest.tree.series_count, len(methods)))
    for series, values in over_blocks(backtest, _prorated_rmse, lambda lines: (fitted[lines], methods)):
        rmse[series] = values
    return rmse


def _prorated_rmse(tree: Tree, line_fitted: Floats, methods: tuple[str, ...]) -> Floats:
    history = share_history(tree)
    sales, whole = tree.sales[: tree.series_count], line_fitted[history.line]
    return np.column_stack(
        [in_sample_rmse(sales, history.start, each * whole) for each in past_shares(history, methods)]
    )
