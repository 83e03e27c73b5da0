"""Out-of-sample errors over the backtest window and the steps of the horizon, for each series and for each level."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
import polars as pl

from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Intermediate, Only
from shelfcast.pipeline.core.table import LEVEL, ORIGIN, SERIES, Column, Table, labels, numbered_rows, words
from shelfcast.pipeline.core.tree import Level, Tree
from shelfcast.pipeline.studies.accuracy.measures import scores_of
from shelfcast.pipeline.studies.accuracy.scoring import MethodErrors
from shelfcast.pipeline.studies.accuracy.summary import summarise
from shelfcast.pipeline.studies.combination.sums import Sum

METHOD = {
    "family": Column(pl.String, "`recommended`, `benchmark`, `base`, `seasonal`, `top_down` or `combination`"),
    "method": Column(pl.String, "The model, proportion method or scheme; `recommended` is the published forecast"),
}
MEASURES = {
    "rmse": "Root mean squared error",
    "mae": "Mean absolute error",
    "bias": "Mean of the forecast less the sales",
    "mase": "MAE in units of the seasonal naive forecast's in-sample MAE; null where that is zero",
    "rmsse": "RMSE in units of the seasonal naive forecast's in-sample RMSE; null where that is zero",
    "mad": "Mean absolute deviation, `mss + mou`: the same as `mae`",
    "mss": "Mean suppressed sales: units sold above the forecast",
    "mou": "Mean overstocked units: units forecast but not sold",
    "mso": "Share of periods with sales above the forecast (stock-outs)",
    "mos": "Share of periods with sales below the forecast (overstocks)",
    "mll": "Mean lin-lin loss: `costs.over * mou + costs.under * mss`",
}
RELATIVE = {
    **{f"{name}_vs_sa": f"`{name}` divided by that of `SA`" for name in ("mad", "mss", "mou", "mso", "mos", "mll")},
    "mae_vs_naive": "`mae` divided by that of the naive forecast",
    "mad_vs_best_member": "`mad` divided by that of the series' best member",
}
SUMMARY_RELATIVE = RELATIVE | {
    "rmse_vs_naive": "`rmse` divided by that of the naive forecast",
    "mae_vs_seasonal_naive": "`mae` divided by that of the seasonal naive forecast",
}
SHARES = {
    "beats_sa": "Share of the series on which `mad` is below that of `SA`",
    "beats_naive": "Share of the series on which `mad` is below that of the naive forecast",
    "beats_best_member": "Share on which `mad` is below the best member's; for a member, on which it is the best",
}

_COUNTS = {
    "errors": Sum.COUNT,
    "times_under": Sum.TIMES_UNDER,
    "times_over": Sum.TIMES_OVER,
    "sa_times_under": Sum.SA_TIMES_UNDER,
    "sa_times_over": Sum.SA_TIMES_OVER,
}
_RIVALS = {"sa_mss": "mss_vs_sa", "sa_mou": "mou_vs_sa", "naive_mae": "mae_vs_naive"}
"""These are the same for most of a series' methods, so they take next to no room, unlike the ratios."""


def _losses(of: str) -> dict[str, str]:
    shares = {name: f"CAST({of}times_{side} AS DOUBLE) / nullif(errors, 0)" for name, side in _SIDES.items()}
    lin_lin = f"(cost_over * {of}mou + cost_under * {of}mss)"
    return {"mad": f"({of}mss + {of}mou)", "mss": f"{of}mss", "mou": f"{of}mou", **shares, "mll": lin_lin}


def _relative(own: str, rival: str) -> str:
    """The twin of `Pair.relative`."""
    return f"CASE WHEN {own} = 0 AND {rival} = 0 THEN 1.0 ELSE ({own}) / nullif({rival}, 0) END"


_SIDES = {"mso": "under", "mos": "over"}
_OWN, _SA = _losses(""), _losses("sa_")
_DERIVED = {
    **{name: _OWN[name] for name in ("mad", "mso", "mos", "mll")},
    **{f"{name}_vs_sa": _relative(_OWN[name], _SA[name]) for name in _OWN},
    "mae": _OWN["mad"],
    "mae_vs_naive": _relative(_OWN["mad"], "naive_mae"),
}


def accuracy(method_errors: MethodErrors, settings: Annotated[Settings, Only("costs")]) -> Iterator[pl.DataFrame]:
    methods, costs = method_errors.methods, settings.costs
    for rows, sums in method_errors:
        measures, pairs = scores_of(sums, costs)
        columns = {
            **{name: measures[name] for name in ("rmse", "bias", "mase", "rmsse", "mss", "mou")},
            **{name: sums[..., place] for name, place in _COUNTS.items()},
            **{name: pairs[pair].rival for name, pair in _RIVALS.items()},
            "mad_vs_best_member": pairs["mad_vs_best_member"].relative,
        }
        node, method = np.indices(sums.shape[:2]).reshape(2, -1)
        values = {name: column.ravel() for name, column in columns.items()}
        piece = numbered_rows(rows[node], **values, **{each.name: words(each.to_list(), method) for each in methods})
        yield piece.with_columns(cost_over=costs.over, cost_under=costs.under)


def accuracy_summary(
    tree: Tree, method_errors: MethodErrors, settings: Annotated[Settings, Only("costs", "combination.members")]
) -> Iterator[pl.DataFrame]:
    methods = method_errors.methods
    slabs = ((tree.level[rows], scores_of(sums, settings.costs)) for rows, sums in method_errors)
    columns = summarise(slabs, methods["method"].is_in(settings.combination.members).to_numpy())
    levels = np.unique(tree.level)[::-1]
    level, method = np.repeat(levels, len(methods)), np.tile(np.arange(len(methods)), len(levels))
    yield methods[method].with_columns(
        *(pl.Series(name, column[level, method]) for name, column in columns.items()),
        level=labels(tuple(each.label for each in Level), level),
    )


def _numbers(descriptions: dict[str, str], sentence: str = "{}") -> dict[str, Column]:
    return {name: Column(pl.Float64, sentence.format(text)) for name, text in descriptions.items()}


ASSETS = (
    Intermediate("method_errors", "The sums of every method's errors in the backtest.", MethodErrors, kept=False),
    Table(
        name="accuracy",
        description="Every method's out-of-sample errors for each series, over the backtest and the horizon's steps.",
        columns=ORIGIN
        | LEVEL
        | SERIES
        | METHOD
        | {"errors": Column(pl.Int32, "Forecasts scored: fewer where the method could not serve every past origin")}
        | _numbers(MEASURES)
        | _numbers(RELATIVE, "{}, over the same origins"),
        compute=accuracy,
        derived=_DERIVED,
        basis={name: pl.Int32 for name in _COUNTS if name != "errors"}
        | dict.fromkeys((*_RIVALS, "cost_over", "cost_under"), pl.Float64),
        compact=True,
        numbered=True,
    ),
    Table(
        name="accuracy_summary",
        description="Every method's mean errors at each level, and how it compares with the simple forecasts.",
        columns=ORIGIN
        | LEVEL
        | METHOD
        | {"series": Column(pl.Int32, "Series of this level for which the method could be scored")}
        | _numbers({name: name for name in MEASURES}, "The mean of those series' `{}`")
        | _numbers(SUMMARY_RELATIVE, "Mean {}, over the same series and origins")
        | _numbers(SHARES),
        compute=accuracy_summary,
    ),
)
