"""The models' forecasts of every node from every origin of the window, for the blend and for the studies."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Annotated

import numpy as np

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.backtest.fits import Fits, Selection
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.core.contract import MOST_CONSTANTS, Fit, History, Reason
from shelfcast.pipeline.core.execution import ArrayCache, Progress
from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.names import require_known
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Intermediate, Only
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.drivers.baseline import Baseline
from shelfcast.pipeline.models.blended import default_models
from shelfcast.pipeline.models.diagnostics import in_sample_rmse, ljung_box_p
from shelfcast.pipeline.models.registry import FALLBACK, MODELS
from shelfcast.pipeline.seasons.findings import packed_findings

LARGEST_FORECAST = 1e30  # an explosive fit must not overflow single precision in the cache


class Detail(IntEnum):
    """Columns that follow the steps. Past origins keep the first alone."""

    IN_SAMPLE_RMSE = 0
    REASON = 1
    LJUNG_BOX_P = 2
    CONSTANTS = 3


DETAILS = Detail.CONSTANTS + MOST_CONSTANTS


SEEN_BY_MODELS = Only("seasons", "combination.events")
_OF_THE_BLEND = ("models", "methods", "lines.model", "lines.method", *SEEN_BY_MODELS.paths)


class ModelForecasts:
    """What the blend may read. Where the settings name proportion methods, the top-down study adds those."""

    proportions: tuple[str, ...] = ()

    def __init__(self, fits: Fits) -> None:
        self.models = fits

    def of(self, slab: Slab, names: Sequence[str], steps: int | None = None, first: int = 0) -> Floats:
        """Origin, from the `first` on, by node by method by step. NaN is no forecast."""
        return self.models.forecasts(slab, names, steps, first)


def names_proportions(settings: Settings) -> bool:
    return bool(settings.methods) or any(line.method for line in settings.lines.values())


def models_for(settings: Settings, usual: Sequence[str] = tuple(MODELS), also: Sequence[str] = ()) -> Selection:
    """`usual` holds unless the settings name models."""
    forced = [line.model for line in settings.lines.values() if line.model]
    require_known(settings.models or (), MODELS, "models")
    require_known(forced, MODELS, "a line's model")
    allowed = tuple(name for name in MODELS if name in (settings.models or usual))
    benchmarks = [name for name, model in MODELS.items() if model.family == "benchmark"]
    wanted = {*allowed, *forced, *also, *benchmarks, FALLBACK}
    return Selection(tuple(name for name in MODELS if name in wanted), allowed)


def member_fits(
    baseline: Backtest,
    settings: Annotated[Settings, Only(*_OF_THE_BLEND)],
    cache: ArrayCache,
    member_cache: ArrayCache,
    progress: Progress,
) -> Fits:
    """Fits of a baseline have a cache of their own, so that a run of the plan alone evicts none of the studies'."""
    members, cache = (
        _members_for(settings, baseline.calendar.grain),
        cache if isinstance(baseline, Baseline) else member_cache,
    )
    return Fits(baseline, members, fit_origin, (SEEN_BY_MODELS.of(settings),), cache, progress, noted=True)


def model_fits(
    backtest: Backtest,
    steps: int,
    settings: Annotated[Settings, Only(*_OF_THE_BLEND, "combination.members")],
    cache: ArrayCache,
    member_cache: ArrayCache,
    progress: Progress,
) -> Fits:
    """The blend's models go to `member_cache`. Without drivers its sales are the same, so it finds them there."""
    models, arguments = models_for(settings, also=settings.combination.members), (SEEN_BY_MODELS.of(settings),)
    shared = (_members_for(settings, backtest.calendar.grain).fitted, steps, member_cache)
    return Fits(backtest, models, fit_origin, arguments, cache, progress, noted=True, shared=shared)


def _members_for(settings: Settings, grain: Grain) -> Selection:
    """A proportion method splits the forecast of its line's best model, so it needs them all."""
    return models_for(settings, tuple(MODELS) if names_proportions(settings) else default_models(grain))


def fit_origin(
    tree: Tree, steps: int, names: tuple[str, ...], detailed: bool, settings: Settings
) -> tuple[Floats, Floats]:
    """Model by node by (steps, then details). NaN is no forecast. Then what the reading of the sales found."""
    history = History.of(tree, steps, settings)
    result = np.empty((len(names), len(tree), steps + (DETAILS if detailed else 1)))
    sizes = tree.calendar.sizes(steps)[-steps:]
    for part in history.parts():
        for name, columns in zip(names, result[:, part.rows], strict=True):
            fit, details = MODELS[name].fit(part), columns[:, steps:]
            details[:, Detail.IN_SAMPLE_RMSE] = in_sample_rmse(part.sales, part.start, fit.fitted)
            if detailed:
                details[:, Detail.LJUNG_BOX_P] = ljung_box_p(part, MODELS[name], fit)
                details[:, Detail.CONSTANTS :] = fit.constants
            reason = _serve(fit, sizes, columns)
            if detailed:
                details[:, Detail.REASON] = reason
    return result, packed_findings(history)


@kernel
def _serve(fit: Fit, sizes: Floats, columns: Floats) -> Ints:
    """Put the forecasts in the first columns, or NaN in all of them. Gives each node's `Reason`."""
    reason = fit.reason.copy()
    for row in range(len(reason)):
        finite = True
        for step in range(len(sizes)):
            finite &= abs(fit.forecast[row, step]) < LARGEST_FORECAST
            columns[row, step] = max(fit.forecast[row, step] * sizes[step], 0.0)
        if reason[row] == Reason.SERVED and not finite:
            reason[row] = Reason.NOT_FINITE
        for column in range(0 if reason[row] == Reason.SERVED else columns.shape[1]):
            columns[row, column] = np.nan
    return reason


ASSETS = (
    Intermediate("model_fits", "Every model's forecasts of the sales, from every origin.", model_fits, kept=False),
    Intermediate("member_fits", "The blended models' forecasts of the baseline.", member_fits, kept=False),
)
