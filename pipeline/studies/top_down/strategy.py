"""For each line, whether one forecast split among its series will do."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.table import labels, node_rows
from shelfcast.pipeline.core.tree import Level
from shelfcast.pipeline.studies.choice.choose import Choice
from shelfcast.pipeline.studies.top_down.differentials import Backtested, scored_origins, seasonal_origins
from shelfcast.pipeline.studies.top_down.forecasts import ProportionSettings
from shelfcast.pipeline.studies.top_down.line_errors import LineErrors, line_errors_out_of_sample
from shelfcast.pipeline.studies.top_down.lines import line_of_series, usable_methods
from shelfcast.pipeline.studies.top_down.reason import LineFindings, judge
from shelfcast.pipeline.studies.top_down.stability import DRIFTING, Stability
from shelfcast.pipeline.studies.top_down.verdict import weigh_evidence


def strategy(
    backtest: Backtest,
    chosen_models: Choice,
    backtest_scores: Backtested,
    stability: Stability,
    horizon: int,
    settings: ProportionSettings,
) -> Iterator[pl.DataFrame]:
    lines, scores = backtest.tree.rows_at(Level.LINE), backtest_scores
    usable = usable_methods(backtest.tree, settings)
    evidence, forced = weigh_evidence(scores, usable), usable.forced
    method = np.where(forced >= 0, forced, evidence.best)
    taken = np.arange(len(lines)), method
    findings = pl.DataFrame(
        {
            "series": np.bincount(line_of_series(backtest.tree)),
            "has_sales": (backtest.tree.sales[lines, backtest.cuts[0] - 1 :] > 0).any(axis=1),
            "method": labels(usable.methods, method),
            "forced": forced >= 0,
            "knew_seasons": bool(seasonal_origins(backtest)[scored_origins(backtest)].all()),
            **evidence._asdict(),
            "relative_differential": scores.relative[taken],
            **_guide(line_errors_out_of_sample(backtest, chosen_models, horizon), stability, scores),
        }
    )
    verdicts, reasons = zip(
        *(judge(LineFindings(*row)) for row in findings.select(LineFindings._fields).rows()), strict=True
    )
    is_known = pl.col("composite_differential").is_not_nan() | findings["forced"]
    yield node_rows(
        backtest.tree,
        lines,
        verdict=pl.Series([verdict.value for verdict in verdicts]),
        composite_differential=scores.composite[taken],
        relative_differential=findings["relative_differential"],
        reason=pl.Series(reasons),
    ).with_columns(best_method=pl.when(is_known).then(findings["method"]))


def _guide(errors: LineErrors, stability: Stability, scores: Backtested) -> dict[str, Floats]:
    """The three levels: the line's forecast, its shares and its series' own forecasts. Big series count most."""
    by_series = np.column_stack([stability.kind == DRIFTING, stability.variation, scores.own_rmse, scores.mean_sales])
    drifting, variation, own_rmse, sales = scores.weighted(by_series).T
    return {
        "within_20_percent": errors.within_20_percent,
        "bias": errors.bias,
        "drifting": drifting,
        "variation": variation,
        "own_error": ratio(own_rmse, sales),
    }
