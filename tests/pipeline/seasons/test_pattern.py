from datetime import date

import numpy as np
import pytest

from shelfcast.pipeline.seasons.pattern import pattern_of
from tests.builders import history_of

MONDAY = date(2020, 1, 6)


@pytest.mark.filterwarnings("error")
def test_weekly_sales_that_end_in_returns_keep_a_season():
    sales = np.random.default_rng(0).poisson(30.0, (4, 80)).astype(float)
    sales[0, 50:72], sales[0, 72:] = np.resize([1, -3], 22), 0
    pattern = pattern_of(history_of(sales, grain="week", first=MONDAY))
    assert pattern.reading.changes.path[0, 79] == 0
    assert np.isfinite(pattern.ordinary.sales).all()
    assert pattern.steady[1:4] == pytest.approx(1, abs=0.3)
