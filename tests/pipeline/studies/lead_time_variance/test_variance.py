import numpy as np
import pytest

from benchmarks.lead_time_sensitivity import CASES, UNIT, over_uniform, simulated_errors
from shelfcast.pipeline.studies.lead_time_variance import variance
from shelfcast.pipeline.studies.lead_time_variance.variance import DemandMoments


@pytest.mark.parametrize("case", [*CASES, (0.3, 5, 20, 0.8, 0.5, 2.4), (0.3, 5, 20, 0.2, 1.0, 0.3)])
def test_closed_forms_agree_with_simulation(case):
    for name, errors in simulated_errors(*case, runs=60_000).items():
        assert getattr(variance, name)(DemandMoments.of_parts(*case[:4]), *case[4:]) == pytest.approx(
            errors.var(), rel=0.02
        )


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (CASES[0], (1712.9, 272.9, 1559.2, -937.0)),
        (CASES[1], (1811.8, 511.8, 1303.5, -730.0)),
        (CASES[2], (1148.1, 1373.1, 390.7, 615.7)),
    ],
)
def test_top_down_figures_corrected_and_as_printed(case, expected):
    formulas = (variance.top_down_frozen, variance.equation_28, variance.top_down_updated, variance.equation_26)
    assert [each(DemandMoments.of_parts(*case[:4]), *case[4:]) for each in formulas] == pytest.approx(
        expected, abs=0.05
    )


@pytest.mark.parametrize(
    ("formula", "longest", "expected"),
    [
        (variance.bottom_up_frozen, 5, (4.9412, 8.9231)),
        (variance.bottom_up_updated, 5, (2.3991, 2.0099)),
        (variance.bottom_up_updated, 10, (3.0324, 2.1036)),
    ],
)
def test_figures_for_a_uniform_lead_time(formula, longest, expected):
    assert [over_uniform(formula, UNIT, alpha, longest) for alpha in (0.3, 0.7)] == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize("alpha", [0.01, 0.3, 1.0])
@pytest.mark.parametrize("w", [1, 2, 7, 40])
def test_updated_moments_equal_the_papers_sums(alpha, w):
    equation_11 = alpha / (2 - alpha) * (w + 2 * sum((w - k) * (1 - alpha) ** k for k in range(1, w)))
    equation_15 = (alpha * w - 1 + (1 - alpha) ** w) / alpha
    assert variance.updated_forecast_moments(alpha, w) == pytest.approx((equation_11, equation_15), abs=1e-10)


def test_a_constant_of_zero_leaves_only_the_noise():
    assert variance.bottom_up_updated(UNIT, 0.0, 3.5) == variance.bottom_up_frozen(UNIT, 0.0, 3.5) == 3.5


def test_updated_variance_rises_with_the_constant_only_at_a_lead_time_of_one():
    alpha = np.linspace(0.05, 1, 20)
    assert (np.diff(variance.bottom_up_updated(UNIT, alpha, 1)) > 0).all()
    assert variance.bottom_up_updated(UNIT, alpha, 2) == pytest.approx(2)
    assert (np.diff(variance.bottom_up_updated(UNIT, alpha, 3)) < 0).all()


def test_k_critical_gives_the_papers_examples_at_a_share_of_a_half():
    assert variance.k_critical(0.5, np.array([-0.5, 0, 0.5])) == pytest.approx([0.43426, 0.57735, 0.76759], abs=5e-6)


def test_k_critical_decides_every_frozen_case():
    share, item, rest, alpha = np.random.default_rng(0).uniform(0.01, 0.99, (4, 500))
    correlation = np.linspace(-1, 1, 500)
    demand = DemandMoments.of_parts(share, item, rest, correlation)
    top_down_wins = variance.top_down_frozen(demand, alpha, 3) < variance.bottom_up_frozen(demand, alpha, 3)
    assert (top_down_wins == (item / rest > variance.k_critical(share, correlation))).all()


def test_k_critical_can_mislead_when_forecasts_are_updated():
    demand = DemandMoments.of_parts(0.1, 20, 60, 0.0)
    assert variance.k_critical(0.1, 0.0) < 20 / 60
    assert variance.bottom_up_updated(demand, 0.3, 4) == pytest.approx(1192, abs=0.5)
    assert variance.top_down_updated(demand, 0.3, 4) > 1500
