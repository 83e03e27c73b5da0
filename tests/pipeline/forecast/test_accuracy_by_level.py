from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from polars.testing import assert_frame_equal

from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.fiscal import fiscal_calendar
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation
from tests.builders import panel_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
QUICK = Settings(horizon=14, models=["single_smoothing"], backtest={"origins": 16})


def awkward(periods):
    """A seller by weight, one with returns, a late starter, a launch, and one that never changes."""
    sales = np.random.default_rng(0).poisson([[50], [3], [20], [30], [0]], (5, periods)) * 1.0
    sales[0] /= 7
    sales[1] -= 2
    sales[2, : periods - 16], sales[3, : periods - 5], sales[4] = 0, np.nan, 0.1
    return panel_of(sales, lines=list("aabbb"), items=list("aabcd"), locations=list("nsnnn"))


FISCAL = Calendar("period", date(2024, 1, 1), 30, fiscal_calendar("4-4-5", "2024-01-01"))
PANELS = {
    "months": awkward(30),
    "under a season": awkward(9),
    "uneven periods": replace(awkward(30), calendar=FISCAL),
    "flat": panel_of(np.full((2, 20), 0.1)),
    "too short": panel_of([[1, 2]]),
}


@pytest.mark.parametrize("case", PANELS)
def test_it_equals_the_studies_summary_of_the_recommended_forecast(case):
    study = Evaluation(PANELS[case], QUICK)
    own = study.frame("forecast_accuracy")
    expected = study.frame("accuracy_summary").filter(method="recommended").select(own.columns)
    assert_frame_equal(own, expected, rel_tol=1e-12, abs_tol=1e-12)
