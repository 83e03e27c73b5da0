"""The four models that the combination study combines."""

from pipeline.models.contract import Model

MODELS: tuple[Model, ...] = ()
