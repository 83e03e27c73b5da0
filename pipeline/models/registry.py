"""Every base model, by name."""

from shelfcast.pipeline.core.contract import Model
from shelfcast.pipeline.models import appendix, group_seasons, modern, naive, study_members

_SOURCES = (naive, appendix, study_members, group_seasons, modern)
MODELS: dict[str, Model] = {model.name: model for source in _SOURCES for model in source.MODELS}

FALLBACK = "mean"  # always fitted, and serves every series
