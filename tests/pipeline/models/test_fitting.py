import gc
import weakref

import numpy as np
import pytest

from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.tree import build_tree
from shelfcast.pipeline.models.fitting import fit_origin
from shelfcast.pipeline.models.registry import MODELS
from tests.builders import panel_of


@pytest.mark.parametrize(("grain", "periods"), [("month", 40), ("day", 800)])
def test_a_fit_frees_its_arrays_without_a_garbage_collection(grain, periods):
    """A command hardly ever collects, so a reference cycle would keep every origin's arrays in memory."""

    def fitted_tree():
        tree = build_tree(panel_of(np.random.default_rng(0).poisson(20, (3, periods)), grain=grain))
        fit_origin(tree, 3, tuple(MODELS), True, Settings())
        return weakref.ref(tree)

    fitted_tree()  # compiling leaves cycles of its own
    gc.disable()
    try:
        assert fitted_tree()() is None
    finally:
        gc.enable()
