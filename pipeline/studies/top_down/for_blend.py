"""The proportion methods that the settings put into the blend. They split the forecasts of the baseline."""

from typing import Annotated

from shelfcast.pipeline.backtest.backtest import Backtest
from shelfcast.pipeline.backtest.fits import Fits
from shelfcast.pipeline.core.execution import ArrayCache
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.stage import Intermediate, Only
from shelfcast.pipeline.models.fitting import ModelForecasts, names_proportions
from shelfcast.pipeline.studies.choice.choose import choose_models
from shelfcast.pipeline.studies.top_down.forecasts import MethodForecasts, fit_shares


def baseline_methods(
    baseline: Backtest,
    member_fits: Fits,
    settings: Annotated[Settings, Only("models", "methods", "lines.model", "lines.method", "combination.members")],
    cache: ArrayCache,
) -> ModelForecasts:
    if not names_proportions(settings):
        return ModelForecasts(member_fits)
    shares, chosen = fit_shares(baseline, settings, cache), choose_models(baseline, member_fits, settings)
    return MethodForecasts(baseline, member_fits, shares, chosen)


ASSET = Intermediate(
    "baseline_methods", "The blended models, and any proportion methods that are named.", baseline_methods, kept=False
)
