"""A block is fitted in parts, which must not show in any fit."""

import numpy as np
import pytest

from shelfcast.pipeline.core import contract
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.tree import build_tree
from shelfcast.pipeline.models.fitting import fit_origin
from shelfcast.pipeline.models.registry import MODELS
from tests.builders import panel_of

SERIES = 12


@pytest.mark.parametrize(("grain", "periods"), [("month", 50), ("day", 800)])
@pytest.mark.parametrize("nodes", [1, 5])
def test_the_size_of_a_part_changes_no_bit(monkeypatch, grain, periods, nodes):
    random, rows = np.random.default_rng(0), np.arange(SERIES)
    season = np.resize(random.uniform(0.5, 1.5, 12 if grain == "month" else 7), periods)
    sales = random.poisson(random.choice([0.3, 5, 80], (SERIES, 1)) * season)
    sales = np.where(np.arange(periods) >= (rows % 3 * periods // 3)[:, None], sales, np.nan)
    keys = {"lines": rows // 6, "items": rows // 2, "locations": rows % 2}
    tree = build_tree(panel_of(sales, grain=grain, **{name: list(map(str, each)) for name, each in keys.items()}))
    whole, _ = fit_origin(tree, 4, tuple(MODELS), True, Settings())
    monkeypatch.setattr(contract, "PART_VALUES", nodes * periods)
    np.testing.assert_array_equal(fit_origin(tree, 4, tuple(MODELS), True, Settings())[0], whole)
