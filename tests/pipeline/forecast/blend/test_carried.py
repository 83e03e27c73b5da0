"""A new period blends two origins, and gives to the bit what an empty cache gives."""

import numpy as np
import pytest

from shelfcast.config import Config
from shelfcast.pipeline.backtest import blocks
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation, Keeper
from shelfcast.pipeline.forecast.blend import recommend
from shelfcast.pipeline.forecast.learner import learning
from shelfcast.pipeline.models import fitting
from shelfcast.running.keeper import DiskKeeper
from shelfcast.running.keys import keys_for
from shelfcast.sources.planner_frames import given_in_memory
from shelfcast.warehouse import cache
from tests.builders import panel_of
from tests.pipeline.drivers.shop import MONDAY, cells

SETTINGS = Settings(models=["theta", "holt", "winters_additive"], lines={"b": {"model": "holt"}})


def catalogue(periods, series=9, **keys):
    """The first series is launched three periods before the end."""
    sales = np.random.default_rng(0).gamma(4, 10, (series, periods))
    sales[0, :-3] = np.nan
    return panel_of(sales, lines=["abc"[3 * row // series] for row in range(series)], **keys)


def sources_of(panel, display):
    return given_in_memory(Config(), panel, {"drivers": [cells(panel, display=display)]})[0].sources(panel.calendar)


def record(monkeypatch, module, name, of):
    calls, work = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(of(*given)) or work(*given))
    return calls


def assert_same_blend(warm, cold):
    for name, value in vars(cold["tree_blend"]).items():
        np.testing.assert_array_equal(getattr(warm["tree_blend"], name), value)


@pytest.mark.parametrize(
    ("grain", "periods", "driven"), [("month", 61, False), ("day", 410, False), ("week", 93, True)]
)
def test_a_new_period_resumes_the_ledgers(monkeypatch, grain, periods, driven):
    monkeypatch.setattr(blocks, "SLAB_STEPS", 1500)
    whole, keeper = (
        catalogue(periods, grain=grain, first=MONDAY.replace(day=1) if grain == "month" else MONDAY),
        Keeper(),
    )
    display = (np.random.default_rng(1).random((9, periods)) < 0.2) * 1.0
    blended = record(monkeypatch, recommend, "blend", lambda trial, pools: (len(trial.cuts), len(pools.cost)))
    for night, length in enumerate([periods - 4, periods - 3, periods - 2, periods - 1, periods]):
        known = whole.until(length)
        sources = sources_of(known, display[-len(known.sales) :, :length]) if driven else {}
        warm, cold = (Evaluation(known, SETTINGS, sources, keeper=each) for each in (keeper, Keeper()))
        blended.clear()
        warm["tree_blend"]
        if night:
            assert all(read < len(warm["backtest"].cuts) - 4 and made <= 2 for read, made in blended)
        assert_same_blend(warm, cold)
    ledgers = [each for each in keeper._caches["tree_blend"]._arrays.values() if each.shape[1] == 3 * 3 + 3]
    assert sum(map(len, ledgers)) <= len(warm["tree"])


def test_without_its_ledgers_a_slab_begins_again():
    whole, keeper = catalogue(59), Keeper()
    Evaluation(whole.until(58), SETTINGS, keeper=keeper)["tree_blend"]
    held = keeper._caches["tree_blend"]
    [ledgers] = [key for key, each in held._arrays.items() if each.shape[1] == 3 * 3 + 3]
    held.discard(ledgers)
    assert_same_blend(Evaluation(whole, SETTINGS, keeper=keeper), Evaluation(whole, SETTINGS))


def test_a_new_forest_leaves_the_learners_earlier_forecasts(monkeypatch):
    whole, keeper = catalogue(60, series=33), Keeper()
    before = Evaluation(whole.until(59), Settings(), keeper=keeper)
    before["learnt"]
    cuts = record(monkeypatch, learning, "_forecast_block", lambda forests, tree, *rest: tree.calendar.length)
    after = Evaluation(whole, Settings(), keeper=keeper)
    after["learnt"]
    assert len(learning.training_origins(after["backtest"])) > len(learning.training_origins(before["backtest"]))
    assert cuts == [60]


@pytest.mark.parametrize("driven", [False, True])
def test_a_run_of_the_plan_alone_evicts_no_fit_of_the_studies(monkeypatch, tmp_path, driven):
    monkeypatch.setattr(cache, "SPARE_BYTES", 0)
    whole, settings = (
        catalogue(40),
        SETTINGS.model_copy(update={"backtest": Settings(backtest={"origins": 4}).backtest}),
    )
    cuts = record(monkeypatch, fitting, "fit_origin", lambda tree, *rest: tree.calendar.length)
    for length, assets in ((38, ["model_fits", "member_fits"]), (39, ["member_fits"]), (40, ["model_fits"])):
        known, disk = whole.until(length), cache.DiskCache(tmp_path)
        sources = sources_of(known, np.eye(9, length)) if driven else {}
        study = Evaluation(
            known, settings, sources, keeper=DiskKeeper(disk, keys_for(str(length), {}, settings, "month"))
        )
        cuts.clear()
        for name in assets:
            study[name]
        disk.evict()
    assert sorted(cuts) == [39, 40]
