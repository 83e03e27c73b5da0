import numpy as np
import polars as pl
import pytest
from scipy import stats

from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.supply.safety_stock.reorder import size_stock
from shelfcast.pipeline.supply.terms import series_terms
from tests.builders import table_of
from tests.pipeline.supply.orders.shop import only, planned
from tests.pipeline.supply.studies import awkward, blended, noisy, published, quick_study, stock_of


def service(rows, demand):
    return (demand <= rows["reorder_point"].to_numpy()).mean()


@pytest.mark.parametrize(("asked", "slack"), [(0.8, 0.02), (0.9, 0.02), (0.95, 0.02), (0.99, 0.01)])
@pytest.mark.parametrize("shape", [25.0, 0.7])
def test_the_level_asked_is_reached_on_later_sales_and_the_backtest_agrees(asked, slack, shape):
    study, later = blended(shape)
    terms = series_terms(Settings(stock={"lead_time": 3, "service_level": asked}), "month", study["plan"].keys)
    sized = size_stock(study["past"], study["uncertainty"], terms, study["plan"])
    # The true chance, since 400 draws would miss it by a point or two.
    true = stats.gamma.cdf(sized.reorder_point, 3 * shape, scale=np.geomspace(10, 1000, len(later)) / shape).mean()
    assert true == pytest.approx(asked, abs=slack)
    # The backtest includes its first origins, which had few errors and were cautious.
    assert sized.tally.covered.sum() / sized.tally.promised.sum() == pytest.approx(asked, abs=1.5 * slack)


def test_errors_that_persist_get_more_stock_than_errors_that_cancel():
    shocks = np.random.default_rng(0).normal(0, 10, (1000, 54))
    sales = 1000 + np.vstack([shocks[:500], shocks[500:].cumsum(axis=1)])
    rows, demand = stock_of(sales[:, :48], lead_time=6), sales[:, 48:].sum(axis=1)
    assert rows["safety_stock"][500:].mean() > 2 * rows["safety_stock"][:500].mean()
    assert service(rows[500:], demand[500:]) > 0.91
    assert service(rows[:500], demand[:500]) > 0.91


def test_a_random_lead_time_is_covered_as_often_as_asked():
    sales = noisy(1000, 42)
    rows = stock_of(sales[:, :36], lead_time="1:0.6,2:0.3,6:0.1")
    reached = [service(rows, sales[:, 36 : 36 + periods].sum(axis=1)) for periods in (1, 2, 6)]
    assert np.dot(reached, [0.6, 0.3, 0.1]) == pytest.approx(0.95, abs=0.01)


def test_constant_sales_need_stock_only_for_a_late_delivery():
    row = stock_of([[10] * 24], lead_time="1:0.5,2:0.47,4:0.03").row(0, named=True)
    assert (row["lead_time_demand"], row["reorder_point"]) == pytest.approx((15.6, 20), abs=1e-3)
    assert row["service_level_reached"] == pytest.approx(0.97)


def test_ten_days_are_covered_from_monthly_sales():
    days = np.random.default_rng(0).poisson(20, (1000, 37, 30))
    rows = stock_of(days[:, :36].sum(axis=2), lead_time=1 / 3)
    assert service(rows, days[:, 36, :10].sum(axis=1)) == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(("lead_time", "periods"), [(2, [1, 1]), ("10d", [10 / 30.4375]), (7.5, [1] * 7 + [0.5])])
def test_lead_time_demand_is_the_published_forecast_even_past_the_horizon(lead_time, periods):
    study = quick_study(noisy(3, 30), lead_time=lead_time)
    rows = table_of(study, "safety_stock")
    assert rows["lead_time_demand"].to_numpy() == pytest.approx(published(study)[:3, : len(periods)] @ periods)
    assert rows["reorder_point"].to_numpy() == pytest.approx(
        (rows["lead_time_demand"] + rows["safety_stock"]).to_numpy()
    )


def test_stock_grows_with_the_lead_time_even_past_the_history():
    lead_times = (0, 0.2, 1, 1.5, 2, 6, 15, 40)
    held = [stock_of(noisy(50, 30), lead_time=each)["safety_stock"].sum() for each in lead_times]
    assert held[0] == 0
    assert (np.diff(held) > 0).all()


def test_stock_grows_with_the_service_level_and_is_never_negative():
    held = np.array([stock_of(noisy(20, 30), service_level=each)["safety_stock"] for each in (20, 80, 95, 99, 99.99)])
    assert (held[0] == 0).all()
    assert (np.diff(held, axis=0) > 0).all()


def test_a_review_period_is_covered_like_a_longer_lead_time():
    reviewed, longer = stock_of(noisy(5, 30), lead_time=2, review_period=1), stock_of(noisy(5, 30), lead_time=3)
    assert reviewed["reorder_point"].equals(longer["reorder_point"])


def test_one_lines_terms_leave_the_others_stock_alone():
    sales, lines = noisy(6, 30), list("aaabbb")
    own = stock_of(sales, lines=lines, settings={"lines": {"b": {"lead_time": 3, "service_level": 99}}})
    assert own[:3].equals(stock_of(sales, lines=lines)[:3])
    assert own[3:].equals(stock_of(sales, lines=lines, lead_time=3, service_level=99)[3:])


def test_the_unit_of_sales_does_not_matter():
    units, thousands = stock_of(noisy(20, 30)), stock_of(noisy(20, 30) / 1024)
    assert units["safety_stock"].to_numpy() == pytest.approx(1024 * thousands["safety_stock"].to_numpy(), rel=1e-2)


def test_awkward_series_get_sensible_stock():
    series = awkward()
    rows = stock_of(list(series.values()), lead_time=2, lines=[f"line {row:02d}" for row in range(len(series))])
    held, own_errors = (dict(zip(series, rows[name], strict=True)) for name in ("safety_stock", "own_errors"))
    assert all(0 <= each < np.inf for each in held.values())
    assert held["constant"] == pytest.approx(0, abs=0.5)
    assert held["never sold"] == 0
    assert held["stopped"] == held["just stopped"] == 0
    assert 20 < held["new"] < 250
    assert 20 < held["relaunched"] < 1000
    assert 0.5 < held["slow"] < 5
    assert (own_errors["new"], own_errors["ordinary 0"]) == (0, 23)


def test_new_items_are_covered_without_errors_of_their_own():
    sales = noisy(1000, 37, shape=4.0)
    launch = np.resize(np.arange(12, 36), 1000)
    sales[np.arange(37) < launch[:, None]] = np.nan
    new = launch >= 33
    assert service(stock_of(sales[:, :36]).filter(new), sales[new, 36]) == pytest.approx(0.95, abs=0.04)


@pytest.mark.parametrize("periods", [2, 3, 5])
def test_a_short_history_of_one_item_still_gets_stock(periods):
    study = quick_study(noisy(1, periods), lead_time=4)
    assert 0 < table_of(study, "safety_stock")["safety_stock"].item() < 100
    assert table_of(study, "service_levels").filter(measure="service_level")["reached"].item() is None


def test_the_backtest_reports_what_was_asked_and_reached():
    levels = table_of(quick_study(noisy(300, 36), lead_time=2, service_level=90), "service_levels")
    row = levels.filter(measure="service_level").row(0, named=True)
    assert (row["level"], row["asked"], row["origins"], row["cases"]) == ("item", 0.9, 22, 22 * 300)
    assert row["reached"] == pytest.approx(0.9, abs=0.02)
    assert levels.filter(pl.col("measure") == "interval_80")["level"].to_list() == ["item", "line", "total"]


def test_the_backtest_judges_the_stock_that_a_run_at_that_origin_would_have_set():
    """Both windows start at the same origin, so the shorter run saw exactly what the backtest may use."""
    sales = noisy(200, 31, shape=2.0)
    earlier, later = (quick_study(sales[:, :periods], service_level=70) for periods in (30, 31))
    assert earlier["past"].cuts[0] == later["past"].cuts[0]
    last_origin = later["reorder_points"].tally.covered - earlier["reorder_points"].tally.covered
    assert (last_origin == (sales[:, 30] <= earlier["reorder_points"].reorder_point)).all()


def test_a_lead_time_of_most_of_the_window_is_still_judged():
    row = table_of(
        quick_study(noisy(50, 40), lead_time=18, settings={"backtest": {"origins": 24}}), "service_levels"
    ).row(0, named=True)
    assert (row["origins"], row["cases"]) == (6, 300)


def test_the_backtest_admits_a_surge_that_nothing_foretold():
    sales = noisy(100, 30)
    sales[:, -1] *= 10
    tally = quick_study(sales, service_level=99.9)["reorder_points"].tally
    assert (tally.covered <= tally.cases - 1).all()


def test_a_launch_far_ahead_has_the_stock_of_one_at_hand():
    items = {"item": ["soon", "late"], "like": ["tea"] * 2, "launch": ["2022-01-01", "2022-06-01"]}
    results = planned({"tea": np.random.default_rng(0).poisson(100, 24)}, items=items)
    soon, late = (only(results, "safety_stock", item=name) for name in items["item"])
    assert soon["safety_stock"] > 10
    assert late["reorder_point"] == pytest.approx(soon["reorder_point"], rel=0.05)
