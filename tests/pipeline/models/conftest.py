import numpy as np
import pytest

from shelfcast.pipeline.compute.lanes import LANES
from shelfcast.pipeline.models import level, trend_smoothing, winters


@pytest.fixture
def fix_constants(monkeypatch):
    """Makes the smoothing models try the given constants alone."""

    def fix(*constants):
        plan = np.sqrt(constants)[None, :, None].repeat(LANES, axis=2)
        monkeypatch.setattr(level, "ONE_CONSTANT", plan)
        monkeypatch.setattr(trend_smoothing, "ONE_CONSTANT", plan)
        monkeypatch.setattr(trend_smoothing, "TWO_CONSTANTS", plan)
        monkeypatch.setattr(winters, "THREE_CONSTANTS", plan)

    return fix
