"""The models that the recommended forecast blends by default, and the weight that each has before any evidence."""

from shelfcast.pipeline.core.grains import Grain
from shelfcast.pipeline.models.registry import MODELS

# Models that share their season and skip one-offs come first. The others are here because their errors differ.
PRIOR = {
    "learner": 4.0,
    "damped_trend": 1.0,
    "damped_trend_recent": 1.0,
    "theta": 1.0,
    "theta_recent": 1.0,
    "reverting": 1.0,
    "reverting_recent": 1.0,
    "drift_recent": 1.0,
    "parent_share": 0.7,
    "quick_level_recent": 0.5,
    "year_on_year": 0.5,
    "last_year": 0.5,
    "winters_multiplicative_adjusted": 0.5,
    "reverting_no_year": 0.4,
    "slow_level_no_year": 0.2,
    "ar2_events": 0.3,
    "naive": 0.2,
    "order_rate": 1.0,
    "season_shrunk": 0.3,
}
_FOR_DAYS = ("season_shrunk",)  # it knows no special days, which the others may have learnt from a year or two


def default_models(grain: Grain) -> tuple[str, ...]:
    return tuple(name for name in PRIOR if name in MODELS and (grain == "day" or name not in _FOR_DAYS))
