"""The four models that the combination study combines."""

from shelfcast.pipeline.core.contract import Model
from shelfcast.pipeline.models.autoregression import ar2, ar2_events
from shelfcast.pipeline.models.dynamic_linear import dlm_level, dlm_trend

_AR_CONSTANTS = ("intercept", "lag_1", "lag_2")

MODELS = (
    Model("ar2", "A regression on the last two periods' sales", ar2, _AR_CONSTANTS),
    Model("ar2_events", "AR(2) with effects for events and the periods after them", ar2_events, _AR_CONSTANTS),
    Model("dlm_level", "A dynamic linear model with a level", dlm_level, ("discount",)),
    Model("dlm_trend", "A dynamic linear model with a level and a trend", dlm_trend, ("discount",)),
)
