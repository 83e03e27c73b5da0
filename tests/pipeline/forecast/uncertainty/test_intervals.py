import numpy as np
import pytest

from shelfcast.pipeline.forecast.uncertainty.intervals import INTERVAL_COLUMNS
from tests.builders import table_of
from tests.pipeline.supply.studies import awkward, blended, bounds_of, noisy, published, quick_study


@pytest.mark.parametrize("shape", [25.0, 0.7])
def test_intervals_cover_later_sales_as_named_and_the_backtest_agrees(shape):
    study, later = blended(shape)
    bounds, reported = bounds_of(study), table_of(study, "service_levels").filter(level="item")
    for percentage, slack in ((80, 0.03), (95, 0.02)):
        inside = (bounds[f"lower_{percentage}"][: len(later)] <= later) & (
            later <= bounds[f"upper_{percentage}"][: len(later)]
        )
        reached = reported.filter(measure=f"interval_{percentage}")["reached"].item()
        assert inside.mean() == pytest.approx(percentage / 100, abs=slack)
        assert reached == pytest.approx(percentage / 100, abs=slack + 0.01)


@pytest.mark.parametrize(
    ("sales", "horizon"),
    [
        (list(awkward().values()), 12),
        (list(awkward().values()), 1),
        ([[3, 5]], 4),
        ([[0, 0, 0, 0, 2, 0, 0]], 30),
        ([[0] * 9], 2),
    ],
)
def test_bounds_are_in_order_around_the_forecast_and_never_negative(sales, horizon):
    study = quick_study(sales, horizon=horizon)
    bounds, forecast = bounds_of(study), published(study)[:, :horizon]
    ordered = np.array(
        [0 * forecast, bounds["lower_95"], bounds["lower_80"], forecast, bounds["upper_80"], bounds["upper_95"]]
    )
    assert np.isfinite(ordered).all()
    assert (np.diff(ordered, axis=0) >= 0).all()


def test_a_random_walk_widens_with_the_step_even_past_the_window():
    sales = 1000 + np.random.default_rng(0).normal(0, 10, (100, 30)).cumsum(axis=1)
    bounds = bounds_of(quick_study(sales, horizon=30))
    widths = (bounds["upper_95"] - bounds["lower_95"])[:100].mean(axis=0)
    assert (np.diff(widths[[0, 3, 9, 19, 29]]) > 0).all()


def test_a_total_is_surer_than_the_sum_of_its_items_bounds():
    bounds = bounds_of(quick_study(noisy(100, 36)))
    widths = (bounds["upper_95"] - bounds["lower_95"])[:, 0]
    assert 0 < widths[-1] < widths[:100].sum() / 3


def test_constant_sales_have_no_width_and_are_always_covered():
    study = quick_study([[0.1] * 24])
    assert np.array(list(bounds_of(study).values())) == pytest.approx(0.1)
    assert (table_of(study, "service_levels")["reached"] == 1).all()


def test_the_forecast_table_has_intervals_at_every_level():
    rows = table_of(quick_study(noisy(4, 24)), "forecast")
    assert set(rows["level"]) == {"item", "line", "total"}
    assert rows.select(*INTERVAL_COLUMNS).null_count().row(0) == (0, 0, 0, 0)
    assert (rows["lower_80"] < rows["upper_80"]).all()
