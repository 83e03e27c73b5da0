"""What the schemes combine, and what methods are measured by and against."""

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.backtest.scales import scales_at
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.models.registry import FALLBACK
from shelfcast.pipeline.studies.combination.schemes import members_for
from shelfcast.pipeline.studies.combination.sums import Rivals
from shelfcast.pipeline.studies.top_down.forecasts import MethodForecasts

_BENCHMARKS = ("naive", "seasonal_naive")


def member_names(settings: Settings) -> tuple[str, ...]:
    """The chosen members, and the fallback for the series that none of them can serve."""
    members = members_for(settings)
    return members if FALLBACK in members else (*members, FALLBACK)


def rivals_of(
    backtest: Backtest, methods: MethodForecasts, slab: Slab, settings: Settings, horizon: int, steps: int = 0
) -> Rivals:
    """The members come with `steps`, if those are more than the horizon's."""
    tree, rows = backtest.tree, slab.rows
    forecasts = methods.of(slab, (*_BENCHMARKS, *member_names(settings)), max(horizon, steps))
    benchmarks, members = np.split(forecasts, [len(_BENCHMARKS)], axis=2)
    if FALLBACK not in settings.combination.members:
        members[~np.isnan(members[:, :, :-1, 0]).all(axis=2), -1] = np.nan
    return Rivals(
        actuals=backtest.actuals(rows, horizon),
        members=members,
        benchmarks=benchmarks[..., :horizon],
        scales=scales_at(tree.sales[rows], tree.first_sale[rows], backtest.cuts, backtest.calendar.facts.season_length),
    )
