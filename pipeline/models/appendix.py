"""The models of Gross & Sohl's appendix 1."""

from pipeline.models.contract import Model
from pipeline.models.level import mean, single_smoothing

MODELS = (
    Model("mean", "The mean of all past sales", mean),
    Model("single_smoothing", "A level that follows recent sales", single_smoothing, ("alpha",)),
)
