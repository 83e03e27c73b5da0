import numpy as np
import polars as pl
import pytest

from shelfcast.pipeline.models.level import single_smoothing
from tests.builders import history_of, study_of, table_of

NAN = np.nan


def analysis(sales, lines=None, **stock):
    return table_of(study_of(sales, {"stock": stock}, lines=lines), "lead_time_variance")


def exact_pair():
    """A share of 0.1, sample deviations of 20 and 60, and no correlation."""
    swings = np.array([[1, -1, 1, -1] * 3, [1, 1, -1, -1] * 3]) * np.sqrt(11 / 12)
    return np.array([[100], [900]]) + np.array([[20], [60]]) * swings


def test_known_demand_gives_the_known_variances():
    row = analysis(exact_pair(), lead_time=4, smoothing_constant=0.3).row(0, named=True)
    expected = {"share": 0.1, "correlation": 0, "deviation_ratio": 1 / 3, "k_critical": 99**-0.5}
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-9)
    expected = {"top_down_frozen": 1712.9, "top_down_updated": 1559.2, "equation_28": 272.9, "equation_26": -937.0}
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=0.05)
    assert row["top_down_stock"] == pytest.approx(1.644854 * 1712.94**0.5, rel=1e-5)


@pytest.mark.parametrize(("forecasts", "winner"), [("frozen", "top_down"), ("updated", "bottom_up")])
def test_the_corrected_variances_choose_the_approach(forecasts, winner):
    assert analysis(exact_pair(), lead_time=4, smoothing_constant=0.3, forecasts=forecasts)["less_stock"][0] == winner


def test_a_random_lead_time_adds_its_own_variance_to_the_stock():
    uniform = dict.fromkeys(range(1, 6), 0.2)
    row = analysis(exact_pair(), lead_time=uniform, smoothing_constant=0.3).row(0, named=True)
    assert row["bottom_up_frozen"] == pytest.approx(400 * 4.9412, rel=1e-5)
    assert row["bottom_up_stock"] == pytest.approx(1.644854 * (400 * 4.9412 + 100**2 * 2) ** 0.5, rel=1e-5)


def test_the_constant_is_the_one_that_single_smoothing_fits():
    sales = 100 + np.random.default_rng(1).normal(0, 5, (3, 40)).cumsum(axis=1) * [[0.1], [0.5], [1]]
    fitted = single_smoothing(history_of(sales)).constants[:3, 0]
    assert analysis(sales)["smoothing_constant"].to_list() == fitted.tolist()


def test_a_late_launch_is_described_from_its_first_sale():
    sales = np.array([[NAN, NAN, 4, 9, 5, 6], [90, 80, 10, 30, 20, 12]])
    row = analysis(sales).row(0, named=True)
    assert row["share"] == pytest.approx(24 / 96)
    assert row["correlation"] == pytest.approx(np.corrcoef(sales[:, 2:])[0, 1])


@pytest.mark.parametrize(("forecasts", "constant"), [("frozen", "near 0"), ("updated", "near 1")])
def test_table_2_sends_a_items_bottom_up_and_c_items_top_down(forecasts, constant):
    swings = np.array([[1, -1] * 6]) * [[1], [1], [8], [0.01], [1]]
    rows = analysis(np.array([[50], [31], [9], [7], [3]]) + swings, forecasts=forecasts)
    assert rows["abc_class"].to_list() == ["A", "A", "B", "B", "C"]
    approaches = ["bottom_up", "bottom_up", "top_down", "bottom_up", "top_down"]
    assert rows["table_2_cell"].to_list() == [f"{each}_{forecasts}" for each in approaches]
    assert rows["table_2_advice"][4] == f"Forecast top-down, with a smoothing constant {constant}"


def test_equal_sellers_share_a_class_and_no_sales_is_class_c():
    assert analysis([[5] * 6] * 10 + [[0] * 6])["abc_class"].to_list() == ["A"] * 10 + ["C"]


def test_a_line_of_one_item_has_a_share_of_one_and_no_winner():
    row = analysis([[3, 9, 4, 7, 5]]).row(0, named=True)
    assert (row["share"], row["correlation"], row["k_critical"], row["less_stock"]) == (1, None, None, "equal")


def test_zeros_returns_and_single_periods_give_nothing_infinite():
    sales = [[0] * 6, [0] * 6, [2, -9, 1, -3, 0, 1], [1, 2, 1, 2, 1, 2], [NAN] * 5 + [4], [0.1] * 6, [1e9, 2e9] * 3]
    rows = analysis(sales, lines=list("aabbccc"))
    assert rows["share"].is_between(0, 1).all()
    assert not rows.select(pl.any_horizontal(pl.col(pl.Float64).is_infinite()).any()).item()
    assert rows["less_stock"].is_null().to_list() == [False] * 4 + [True, False, False]
    assert rows["correlation"][5] is None
