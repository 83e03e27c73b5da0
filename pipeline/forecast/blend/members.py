"""The methods that the recommended forecast blends, and the weight that each has before any evidence."""

from dataclasses import dataclass

import numpy as np

from shelfcast.pipeline.backtest.blocks import Slab
from shelfcast.pipeline.compute.arrays import Floats
from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.forecast.learner.learning import LEARNER, Learnt
from shelfcast.pipeline.forecast.learner.shaping import take_shape
from shelfcast.pipeline.models.blended import PRIOR, default_models
from shelfcast.pipeline.models.fitting import ModelForecasts
from shelfcast.pipeline.models.registry import FALLBACK, MODELS

_SHAPING = ("damped_trend", "theta_recent", "reverting_recent", "drift_recent")  # they spread the learner's sums
_MODEL_PRIOR, _SHARE_PRIOR = 0.5, 0.2  # of a model or proportion method that the settings name and `PRIOR` does not


@dataclass(frozen=True)
class Members:
    names: tuple[str, ...]
    prior: Floats
    """Sums to one."""


def members_of(methods: ModelForecasts, learnt: Learnt, grain: Grain, settings: Settings) -> Members:
    """Where the settings name models, those are the ones blended. Proportion methods join only if they are named."""
    models = methods.models.allowed if settings.models else default_models(grain)
    names = (*models, *[LEARNER] * bool(learnt), *(methods.proportions if settings.methods else ()))
    prior = np.array([PRIOR.get(name, _MODEL_PRIOR if name in MODELS else _SHARE_PRIOR) for name in names])
    return Members(names, prior / prior.sum())


def family_of(name: str) -> str:
    return MODELS[name].family if name in MODELS else "catalogue" if name == LEARNER else "top_down"


def member_forecasts(methods: ModelForecasts, learnt: Learnt, slab: Slab, members: Members, first: int = 0) -> Floats:
    """Origin, from the `first` on, by node by member by step. NaN is no forecast."""
    forecasts = methods.of(slab, [FALLBACK if name == LEARNER else name for name in members.names], first=first)
    if learnt:
        leading = np.array([name in _SHAPING for name in members.names]) * 1.0
        take_shape(forecasts, members.names.index(LEARNER), leading, learnt.of(slab, first))
    return forecasts
