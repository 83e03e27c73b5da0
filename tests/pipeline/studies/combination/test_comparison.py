import numpy as np
import pytest

from benchmarks.combinations import comparison
from shelfcast.pipeline.core.errors import ShelfcastError
from tests.builders import panel_of


def test_the_comparison_has_a_row_for_each_member_and_scheme():
    sales = np.random.default_rng(0).poisson(30, (3, 30)) + 20 * np.arange(30)
    heading, _, _, *rows = comparison(panel_of(sales), step=2)
    cells = {row.split("`")[1]: row.split(" | ")[1:] for row in rows}
    assert heading.startswith("3 series, 19 origins, 2 months ahead")
    assert len(cells) == 25
    assert cells["SA"][2:8] == ["1.000"] * 6
    assert cells["dlm_level"][:2] == ["0%", "0%"]  # it trails a trend


def test_a_step_beyond_the_history_is_refused():
    with pytest.raises(ShelfcastError, match="too short"):
        list(comparison(panel_of([1, 2, 3]), step=2))
