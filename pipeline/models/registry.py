"""Every base model, by name."""

from pipeline.models import appendix, members, naive
from pipeline.models.contract import Model

MODELS: dict[str, Model] = {model.name: model for source in (naive, appendix, members) for model in source.MODELS}
