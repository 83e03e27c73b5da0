import numpy as np
import pytest

from shelfcast.pipeline.studies.combination.combine import combine
from shelfcast.pipeline.studies.combination.schemes import SCHEMES
from tests.pipeline.studies.combination.twins import (
    known_rows,
    least_absolute,
    random_case,
    regression_terms,
    twin_forecast,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ALL = list(SCHEMES)
L1 = [name for name in ALL if name.startswith("L1")]
REGRESSIONS = [name for name in ALL if name.startswith(("OLS", "L1"))]


def weights_of(scheme, members, actuals, cuts):
    return combine(members, actuals, cuts, [scheme]).weights[0][0, 0]


def assert_matches_twin(scheme, members, actuals, cuts):
    expected = [twin_forecast(scheme, members, actuals, cuts, origin) for origin in range(len(cuts))]
    np.testing.assert_allclose(combine(members, actuals, cuts, [scheme]).forecast[:, 0, 0], expected, rtol=1e-6)


def test_the_schemes_have_the_papers_names():
    forms = ["", "/1", "/I", "/H", "/1H", "/IH"]
    others = ["SA", "SM", "SR", "Rank", "RQua", "RHist", "R0.5", "cmse", "cmad"]
    assert others + [loss + form for loss in ("OLS", "L1") for form in forms] == ALL


@pytest.mark.parametrize("shape", [{}, {"members": 3, "steps": 1}, {"steps": 5, "spacing": 3, "origins": 10}])
@pytest.mark.parametrize("scheme", ALL)
def test_each_scheme_matches_its_twin_at_every_origin(scheme, shape):
    assert_matches_twin(scheme, *random_case(1, **shape))


@pytest.mark.parametrize("scheme", ALL)
def test_a_member_with_no_forecast_leaves_the_others_reweighted(scheme):
    members, actuals, cuts = random_case(2, origins=18)
    members[:4, :, 0] = members[[9, 17], :, 2] = np.nan
    assert_matches_twin(scheme, members, actuals, cuts)
    assert np.isnan(weights_of(scheme, members, actuals, cuts)[:4]).tolist() == [False, False, True, False]


@pytest.mark.parametrize("scheme", ["SM", "SR", "Rank", "RQua", "RHist", "R0.5"])
def test_ties_share_their_place(scheme):
    members, actuals, cuts = random_case(3)
    assert_matches_twin(scheme, (members / 30).round(), (actuals / 30).round(), cuts)


def hard_case(kind, seed):
    members, actuals, cuts = random_case(seed, steps=1 + seed % 3, origins=20)
    if kind == "tied":
        members, actuals = (members / 30).round(), (actuals / 30).round()
    elif kind == "mostly zero":
        members, actuals = members / 300, (actuals / 250).round()
    elif kind == "identical":
        members[:, :, 1] = members[:, :, 0]
    elif kind == "collinear":
        members[:, :, 2], members[:, :, 3] = (members[:, :, 0] + members[:, :, 1]) / 2, 80
    elif kind == "parting":
        members[:12, :, 1], members[6:, :, 3] = members[:12, :, 0], members[6:, :, 2]
    elif kind == "spike":
        members[3] *= 1000
    return members, actuals, cuts


@pytest.mark.parametrize("kind", ["plain", "tied", "mostly zero", "identical", "collinear", "parting", "spike"])
@pytest.mark.parametrize("scheme", L1)
def test_the_least_absolute_deviation_is_that_of_linprog(scheme, kind):
    recent, sum_to_one, intercept = regression_terms(scheme)
    for seed in range(12):
        members, actuals, cuts = hard_case(kind, seed)
        origin = 8 + seed
        forecasts, sold, _ = known_rows(members, actuals, cuts, origin, recent)
        design = np.column_stack([forecasts, np.ones(len(sold))]) if intercept else forecasts
        ours = weights_of(scheme, members[: origin + 1], actuals[: origin + 1], cuts[: origin + 1])[: design.shape[1]]
        least = np.abs(sold - design @ least_absolute(design, sold, sum_to_one)).sum()
        assert np.abs(sold - design @ ours).sum() == pytest.approx(least, rel=1e-7, abs=1e-8)
        assert not sum_to_one or ours.sum() == pytest.approx(1)


@pytest.mark.parametrize("scheme", ["OLS", "OLS/1", "OLS/H", "OLS/1H"])
def test_collinear_members_get_the_shortest_weights(scheme):
    assert_matches_twin(scheme, *hard_case("parting", 1))


@pytest.mark.parametrize("scheme", ALL)
def test_identical_members_have_equal_weights(scheme):
    weights = weights_of(scheme, *hard_case("identical", 1))
    assert weights[0] == pytest.approx(weights[1])


@pytest.mark.parametrize("scheme", ["cmse", "cmad", *REGRESSIONS])
def test_members_with_no_error_share_all_the_weight(scheme):
    members, actuals, cuts = random_case(4)
    members[:, :, 1] = members[:, :, 3] = np.nan_to_num(actuals, nan=90)
    np.testing.assert_allclose(
        np.nan_to_num(weights_of(scheme, members, actuals, cuts)), [0, 0.5, 0, 0.5, 0], atol=1e-8
    )


@pytest.mark.parametrize("scheme", ALL)
def test_weights_sum_to_one_just_where_the_scheme_says_so(scheme):
    assert np.isclose(weights_of(scheme, *random_case(4))[:4].sum(), 1) == SCHEMES[scheme].sums_to_one


@pytest.mark.parametrize("level", [0, 0.1, 7e9])
def test_a_flat_series_forecasts_itself(level):
    members, actuals, cuts = random_case(5)
    forecast, weights = combine(0 * members + level, 0 * actuals + level, cuts, ALL)
    np.testing.assert_allclose(forecast, level)
    assert all(np.isfinite(each[..., :4]).all() for each in weights)


@pytest.mark.parametrize("scheme", ALL[3:])
def test_too_little_history_gives_the_simple_average(scheme):
    np.testing.assert_allclose(np.nan_to_num(weights_of(scheme, *random_case(6, origins=3))), [0.25] * 4 + [0])


@pytest.mark.parametrize("scheme", ALL)
def test_a_single_member_can_be_combined(scheme):
    assert_matches_twin(scheme, *random_case(7, members=1, origins=6))


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_the_unit_of_sales_does_not_matter(unit):
    members, actuals, cuts = hard_case("collinear", 2)
    scaled = combine(members * unit, actuals * unit, cuts, ALL).forecast / unit
    np.testing.assert_allclose(scaled, combine(members, actuals, cuts, ALL).forecast, rtol=1e-6)


def test_a_series_does_not_depend_on_its_neighbours():
    members, actuals, cuts = random_case(8, nodes=5)
    members[:6, 1] = members[-1, 2, 0] = members[:3, 3, 1] = np.nan
    together = combine(members, actuals, cuts, ALL)
    for node in range(5):
        alone = combine(members[:, [node]], actuals[:, [node]], cuts, ALL)
        np.testing.assert_array_equal(alone.forecast[:, 0], together.forecast[:, node])
        for one, all_of_them in zip(alone.weights, together.weights, strict=True):
            np.testing.assert_array_equal(one[0], all_of_them[node])


@pytest.mark.parametrize("steps", [1, 2])
def test_no_weight_changes_when_sales_after_the_origin_do(steps):
    """Two steps ahead, the origin before has made a forecast whose error is not yet known."""
    members, actuals, cuts = random_case(9, steps=steps, origins=20, nodes=3)
    origin = 14

    def with_sales_tripled_from(period):
        sold = np.where((cuts[:, None] + np.arange(steps) >= period)[:, None], 3 * actuals, actuals)
        until = combine(members[: origin + 1], sold[: origin + 1], cuts[: origin + 1], ALL)
        np.testing.assert_array_equal(combine(members, sold, cuts, ALL).forecast[: origin + 1], until.forecast)
        return np.hstack(until.weights)

    unchanged = with_sales_tripled_from(np.inf)
    np.testing.assert_array_equal(with_sales_tripled_from(cuts[origin]), unchanged)
    assert not np.allclose(with_sales_tripled_from(cuts[origin] - 1), unchanged, equal_nan=True)
