from functools import cache

import numpy as np
import polars as pl
import pytest

from shelfcast.pipeline.studies.combination.combine import combine
from shelfcast.pipeline.studies.combination.schemes import SCHEMES
from tests.builders import study_of, table_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
QUICK = {
    "horizon": 3,
    "models": ["single_smoothing", "winters_additive"],
    "methods": ["F"],
    "costs": {"over": 0.3, "under": 0.5},
}
MEMBERS = ["ar2", "ar2_events", "dlm_level", "dlm_trend"]
LINEAR = ["mad", "mss", "mou", "mso", "mos", "mll"]


@cache
def shop():
    """Two old series, a slow seller, and two launches; with every method's forecasts by name."""
    sales = np.random.default_rng(0).poisson([[50], [200], [0.5], [30], [9]], (5, 40)).astype(float)
    sales[3, :14] = sales[4, :27] = np.nan
    study = study_of(sales, QUICK | {"stock": {"lead_time": 5}}, lines=list("aabbb"))
    (slab,) = study["backtest"].slabs
    members = study["method_forecasts"].of(slab, MEMBERS)
    parts = [
        study["method_forecasts"].of(slab, [*study["model_fits"].names, *study["shares"].names])[..., :3],
        combine(members, study["backtest"].actuals(slab.rows), study["backtest"].cuts, list(SCHEMES)).forecast[..., :3],
        study["recommended"].forecast[:, :, None, :3],
    ]
    names = [*study["model_fits"].names, *study["shares"].names, *SCHEMES, "recommended"]
    return study, dict(zip(names, np.moveaxis(np.concatenate(parts, axis=2), 2, 0), strict=True))


def errors_of(node, method, beside=()):
    """Cuts and errors, at the origins that the methods beside it served as well."""
    study, forecasts = shop()
    sales = study["tree"].sales[node]
    rows = [
        (cut, forecasts[method][origin, node, step] - sales[cut + step])
        for origin, cut in enumerate(study["backtest"].cuts)
        for step in range(min(3, len(sales) - cut))
        if not any(np.isnan(forecasts[each][origin, node, step]) for each in (method, *beside))
    ]
    return np.array(rows).reshape(-1, 2).T


def measure(name, errors):
    errors = np.where(np.abs(errors) < 1e-9, 0, errors)
    over, under = np.maximum(errors, 0), np.maximum(-errors, 0)
    losses = {"mae": over + under, "mad": over + under, "mss": under, "mou": over, "mso": under > 0, "mos": over > 0}
    losses |= {"bias": errors, "mll": 0.3 * over + 0.5 * under}
    return np.sqrt(np.mean(errors**2)) if name == "rmse" else losses[name].mean()


def scaled(node, method, power):
    tree = shop()[0]["tree"]
    lag = 12 if 40 - tree.first_sale[node] >= 24 else 1
    terms = []
    for cut, error in errors_of(node, method).T:
        seen = tree.sales[node, tree.first_sale[node] : int(cut)]
        changes = np.abs(seen[lag:] - seen[:-lag]) ** power
        if changes.any():
            terms.append(abs(error) ** power / changes.mean())
    return np.mean(terms) ** (1 / power)


def pair(node, method, name, rival):
    if rival == "best_member":
        rival = min(MEMBERS, key=lambda member: measure("mad", errors_of(node, member, MEMBERS)[1]))
    own, other = errors_of(node, method, [rival])[1], errors_of(node, rival, [method])[1]
    return (measure(name, own), measure(name, other)) if len(own) else (np.nan, np.nan)


METHODS = ["recommended", "seasonal_naive", "winters_additive", "ar2", "F", "SA", "cmse", "L1/IH"]
PAIRS = {f"{name}_vs_sa": (name, "SA") for name in LINEAR}
PAIRS |= {"mae_vs_naive": ("mae", "naive"), "mad_vs_best_member": ("mad", "best_member")}


@pytest.mark.parametrize("method", METHODS)
def test_each_measure_matches_its_twin(method):
    rows = table_of(shop()[0], "accuracy").filter(method=method)
    # A regression's past weights are kept in single precision, and multiply sales in the hundreds.
    bounds = {"rel": 1e-6, "abs": 1e-4} if method == "L1/IH" else {"rel": 1e-6}
    assert rows["level"].to_list() == ["item"] * 5 + ["line"] * 2 + ["total"]
    for node, row in enumerate(rows.iter_rows(named=True)):
        errors = errors_of(node, method)[1]
        assert row["errors"] == len(errors)
        if len(errors):
            expected = {name: measure(name, errors) for name in ("rmse", "mae", "bias", *LINEAR)}
            expected |= {"mase": scaled(node, method, 1), "rmsse": scaled(node, method, 2)}
            for column, terms in PAIRS.items():
                own, rival = pair(node, method, *terms)
                expected[column] = own / rival if rival > 0 else 1 if own == 0 else None
            assert {name: row[name] for name in expected} == pytest.approx(expected, **bounds)


@pytest.mark.parametrize("method", METHODS)
def test_the_summary_compares_on_the_same_series_and_origins(method):
    study = shop()[0]
    row = table_of(study, "accuracy_summary").filter(level="item", method=method).row(0, named=True)
    series = table_of(study, "accuracy").filter(pl.col("errors") > 0, level="item", method=method)
    expected = {"series": series.height} | series.select("rmse", "bias", "mase", "mll").mean().row(0, named=True)
    more = {"rmse_vs_naive": ("rmse", "naive"), "mae_vs_seasonal_naive": ("mae", "seasonal_naive")}
    shares = {"mad_vs_sa": "beats_sa", "mae_vs_naive": "beats_naive", "mad_vs_best_member": "beats_best_member"}
    for column, terms in (PAIRS | more).items():
        pairs = np.array([pair(node, method, *terms) for node in range(5)])
        own, rival = pairs[~np.isnan(pairs[:, 0])].T
        expected[column] = own.sum() / rival.sum()
        if column in shares:
            is_member = method in MEMBERS and "member" in column
            expected[shares[column]] = np.mean(own <= rival if is_member else own < rival)
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-6)


def test_a_method_with_no_forecast_does_not_score_zero():
    row = table_of(shop()[0], "accuracy").filter(item="item 00004", method="winters_additive")
    assert row["errors"].item() == 0
    assert set(row.select(pl.col(pl.Float64)).row(0)) == {None}


def test_every_family_is_scored_at_every_level():
    sales = np.random.default_rng(1).poisson(20, (4, 12))
    study = study_of(sales, grain="quarter", items=list("aabb"), locations=list("xyxy"))
    summary = table_of(study, "accuracy_summary")
    assert summary["level"].unique(maintain_order=True).to_list() == ["total", "line", "item", "item_location"]
    assert set(summary["method"]) == {*study["model_fits"].names, *study["shares"].names, *SCHEMES, "recommended"}
    assert set(summary["family"]) >= {"recommended", "benchmark", "base", "top_down", "combination"}
    assert not summary.select("level", "method").is_duplicated().any()
    assert summary.filter(method="SA").select("series", "mad_vs_sa", "beats_sa").rows() == [
        (count, 1, 0) for count in (1, 1, 2, 4)
    ]


def test_flat_and_repeating_histories_have_no_scaled_error_and_stay_out_of_the_means():
    noisy = np.random.default_rng(2).poisson(20, 36)
    study = study_of([[0.1] * 36, [0] * 36, np.tile(np.arange(1, 13), 3), noisy], QUICK)
    rows = table_of(study, "accuracy").filter(level="item", method="naive")
    summary = table_of(study, "accuracy_summary").filter(level="item", method="naive")
    for name in ("mase", "rmsse"):
        assert rows[name].to_list() == [None, None, None, summary[name].item()]
    assert summary["mase"].item() > 0


@pytest.mark.parametrize("level", [0, 0.1, 123_456_789])
def test_an_exact_forecast_is_neither_over_nor_under(level):
    rows = table_of(study_of([level] * 20, QUICK), "accuracy").filter(pl.col("method").is_in(["naive", *SCHEMES]))
    assert rows.select("mae", "mso", "mos", "mad_vs_sa").unique().rows() == [(0, 0, 0, 1)]


def test_the_measures_of_a_worked_example():
    """The naive forecast from the last two origins: 10 for 14, then 14 for 8."""
    study = study_of([8, 10, 14, 8], {"horizon": 1})
    row = table_of(study, "accuracy").filter(level="item", method="naive").row(0, named=True)
    expected = {
        "mad": 5,
        "mss": 2,
        "mou": 3,
        "mso": 0.5,
        "mos": 0.5,
        "mll": 0.7,
        "bias": 1,
        "mase": (4 / 2 + 6 / 3) / 2,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_a_history_with_no_past_origin_has_no_scores():
    summary = table_of(study_of([3, 4], QUICK), "accuracy_summary")
    assert set(summary["series"]) == {0}
    assert summary.select(pl.col(pl.Float64)).unpivot()["value"].is_null().all()
