"""The rows of the top-down tables. A line and its series have rows for the methods that the line may use."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.core.table import labels, node_rows, numbered_rows, words
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.studies.choice.choose import Choice
from shelfcast.pipeline.studies.top_down.differentials import Backtested, Differentials
from shelfcast.pipeline.studies.top_down.forecasts import MethodForecasts, ProportionSettings
from shelfcast.pipeline.studies.top_down.line_errors import RANGES, line_errors_in_sample, line_errors_out_of_sample
from shelfcast.pipeline.studies.top_down.lines import Usable, over_blocks, usable_methods
from shelfcast.pipeline.studies.top_down.proportions import future_shares
from shelfcast.pipeline.studies.top_down.share_history import share_history
from shelfcast.pipeline.studies.top_down.stability import KINDS, Stability
from shelfcast.pipeline.studies.top_down.verdict import standard_errors

_PIECE = 2000  # nodes


def proportions(backtest: Backtest, horizon: int, settings: ProportionSettings) -> Iterator[pl.DataFrame]:
    usable = usable_methods(backtest.tree, settings)
    for series, (raw, rescaled) in over_blocks(backtest, _raw_and_rescaled, lambda lines: (horizon, usable.methods)):
        yield from _by_method(backtest.tree, usable, series, proportion=rescaled, raw_proportion=raw)


def top_down_forecasts(
    backtest: Backtest, method_forecasts: MethodForecasts, horizon: int, settings: ProportionSettings
) -> Iterator[pl.DataFrame]:
    usable = usable_methods(backtest.tree, settings)

    def prorated(slab: Slab) -> Floats:
        share = method_forecasts.shares.present(slab, usable.methods)[0][:, :, :horizon]
        return share * method_forecasts.of_lines(slab.rows)[-1, :, None, :horizon]

    for slab, forecast in backtest.over_slabs(prorated):
        series = slab.rows[slab.rows < backtest.tree.series_count]
        yield from _by_method(backtest.tree, usable, series, forecast=forecast[: len(series)])


def item_differentials(
    tree: Tree, fit_scores: Differentials, backtest_scores: Backtested, settings: ProportionSettings
) -> Iterator[pl.DataFrame]:
    return _by_method(
        tree,
        usable_methods(tree, settings),
        np.arange(tree.series_count),
        rmse=backtest_scores.prorated_rmse,
        differential=backtest_scores.of_series,
        in_sample_rmse=fit_scores.prorated_rmse,
        in_sample_differential=fit_scores.of_series,
    )


def composite_differentials(
    tree: Tree, fit_scores: Differentials, backtest_scores: Backtested, settings: ProportionSettings
) -> Iterator[pl.DataFrame]:
    pieces = _by_method(
        tree,
        usable_methods(tree, settings),
        tree.rows_at(Level.LINE),
        composite_differential=backtest_scores.composite,
        standard_error=standard_errors(backtest_scores),
        relative_differential=backtest_scores.relative,
        in_sample_composite_differential=fit_scores.composite,
        in_sample_relative_differential=fit_scores.relative,
    )
    return (piece.with_columns(line=tree.keys["line"].gather(piece["node"])) for piece in pieces)


def line_error_bins(
    backtest: Backtest, chosen_models: Choice, line_fits: Floats, horizon: int
) -> Iterator[pl.DataFrame]:
    lines = backtest.tree.rows_at(Level.LINE)
    line, position = np.divmod(np.arange(len(lines) * len(RANGES)), len(RANGES))
    samples = {
        "in sample": line_errors_in_sample(backtest.tree, line_fits),
        "out of sample": line_errors_out_of_sample(backtest, chosen_models, horizon),
    }
    for sample, errors in samples.items():
        yield node_rows(
            backtest.tree,
            lines[line],
            bin=position + 1,
            error_range=labels(RANGES, position),
            forecasts=errors.counts.ravel(),
            frequency=errors.frequency.ravel(),
        ).with_columns(sample=pl.lit(sample))


def share_stability(tree: Tree, stability: Stability) -> Iterator[pl.DataFrame]:
    yield node_rows(
        tree,
        np.arange(tree.series_count),
        mean_share=stability.mean_share,
        variation=stability.variation,
        drift=stability.drift,
        within_10_percent=stability.close,
        stability=pl.Series([*KINDS, None]).gather(stability.kind),
    )


def _raw_and_rescaled(tree: Tree, steps: int, methods: tuple[str, ...]) -> Floats:
    """Raw, then rescaled; each series by method by step."""
    values = np.empty((2, tree.series_count, len(methods), steps))
    for position, pair in enumerate(future_shares(share_history(tree), steps, methods)):
        values[:, :, position] = pair
    return values


def _by_method(tree: Tree, methods: Usable, rows: Ints, **columns: Floats) -> Iterator[pl.DataFrame]:
    """From arrays that run node by method."""
    usable = methods.by_line[tree.line[rows] - tree.rows_at(Level.LINE)[0]]
    for first in range(0, len(rows), _PIECE):
        node, method = np.nonzero(usable[first : first + _PIECE])
        values = {name: column[first + node, method] for name, column in columns.items()}
        yield numbered_rows(rows[first + node], method=words(methods.methods, method), **values)
