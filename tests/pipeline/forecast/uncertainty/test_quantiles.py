import numpy as np
import polars as pl
import pytest
from scipy import stats

import shelfcast
from shelfcast.pipeline.core.errors import ShelfcastError
from tests.builders import study_of, table_of
from tests.pipeline.supply.studies import awkward, noisy, quick_study

DECILES = np.arange(1, 10) / 10


def by_node(study):
    """Node by probability by step."""
    return (
        table_of(study, "forecast_quantiles")["quantity"].to_numpy().reshape(len(study["tree"]), -1, study["horizon"])
    )


def pinball(sold, quantiles):
    error = sold[:, None] - quantiles
    return np.maximum(DECILES[:, None] * error, (DECILES[:, None] - 1) * error).mean()


def test_every_node_and_step_has_the_nine_deciles():
    study = quick_study(noisy(4, 24))
    rows = table_of(study, "forecast_quantiles")
    assert rows.columns == ["origin", "period", "step", "level", "line", "item", "location", "probability", "quantity"]
    assert rows["probability"].unique().sort().to_list() == DECILES.tolist()
    keys = ["period", "step", "level", "line", "item"]
    assert rows.filter(probability=0.3).select(keys).equals(table_of(study, "forecast").select(keys))


def test_they_never_cross_and_agree_with_the_intervals():
    probabilities = [0.975, 0.1, 0.5, 0.0001, 0.025, 0.9, 0.9, 0.8, 0.9999]
    study = quick_study(list(awkward().values()), horizon=15, settings={"quantiles": probabilities})
    found, forecast = by_node(study), table_of(study, "forecast")
    assert (np.diff(found, axis=1, prepend=0) >= 0).all()
    for position, name in ((1, "lower_95"), (2, "lower_80"), (5, "upper_80"), (6, "upper_95")):
        quantile, end = found[:, position].ravel(), forecast[name].to_numpy()
        is_slow = forecast["forecast"].to_numpy() < 10
        assert (quantile == end)[~is_slow].all()
        assert np.abs(quantile - end)[is_slow].max() <= 0.5


def test_one_periods_reorder_point_is_that_quantile():
    study = quick_study(list(awkward().values()), service_level=90)
    assert table_of(study, "safety_stock")["reorder_point"].to_numpy() == pytest.approx(by_node(study)[:15, -1, 0])


def test_skewed_sales_have_their_median_well_below_the_mean():
    sales, levels = noisy(300, 51, shape=1.0), np.geomspace(10, 1000, 300)[:, None]
    found = by_node(quick_study(sales[:, :48]))[:300] / levels[:, None]
    assert found.mean(axis=(0, 2))[[0, 4, 8]] == pytest.approx(stats.expon.ppf([0.1, 0.5, 0.9]), abs=0.08, rel=0.08)
    assert pinball(sales[:, 48:] / levels, found) < 1.04 * pinball(
        sales[:, 48:] / levels, stats.expon.ppf(DECILES)[:, None]
    )


def test_slow_sellers_get_whole_numbers_nearly_as_good_as_the_true_ones():
    rates = np.geomspace(0.1, 5, 300)[:, None]
    sales = np.random.default_rng(0).poisson(rates, (300, 51))
    found = by_node(study_of(sales[:, :48], {"horizon": 3}))[:300]
    assert (found % 1 == 0).all()
    assert pinball(sales[:, 48:], found) < 1.06 * pinball(sales[:, 48:], stats.poisson.ppf(DECILES, rates)[:, :, None])


def test_sales_by_weight_are_not_rounded():
    assert (by_node(quick_study(noisy(3, 30) / 200))[:3] % 1 > 0).all()


@pytest.mark.parametrize("given", [[10, 50, 90], [0], [0.5, 1], []])
def test_what_is_no_probability_is_refused(given):
    with pytest.raises(ShelfcastError, match="quantiles cannot be"):
        shelfcast.forecast(pl.DataFrame(), settings={"quantiles": given})


def test_the_low_quantiles_of_peaky_sales_follow_a_higher_mean_less_than_the_high_ones():
    random = np.random.default_rng(0)
    sales = noisy(50, 150) * np.where(random.random((50, 150)) < 0.2, 8, 1)
    study = quick_study(sales, grain="week")
    usual, raised = (study["uncertainty"].over(factor * sales.mean(axis=1), np.ones(50)) for factor in (1.0, 1.4))
    low, high = (np.mean(raised.quantile(each) / usual.quantile(each)) for each in (0.2, 0.95))
    assert 1 < low < 1.3
    assert high > low
