"""Each series' lead time and service level."""

from pipeline.grains import GRAINS, Grain
from pipeline.settings import Settings


def periods_to_cover(settings: Settings, grain: Grain) -> int:
    """The most whole periods that any series' stock must cover."""
    return GRAINS[grain].lead_time
