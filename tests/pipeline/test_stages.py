"""The graph is true: an asset needs all of its upstream, and its key moves only with what it can read."""

import inspect
from datetime import date

import numpy as np
import pytest

from shelfcast.pipeline.backtest.window import window_cuts
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.grains import GRAINS
from shelfcast.pipeline.core.settings import BacktestSettings, Settings
from shelfcast.pipeline.core.stage import TOOLS, Only
from shelfcast.pipeline.stages import ASSETS, DERIVED, INTERMEDIATES, SALES, SOURCES, STAGES, TABLES, upstream
from shelfcast.running.keys import keys_for
from tests.pipeline.planned import planned_study


class ReadError(Exception):
    pass


class Tripwire:
    def _trip(self, *arguments, **keywords):
        raise ReadError

    __getattr__ = __getitem__ = __iter__ = __len__ = __bool__ = __array__ = __array_ufunc__ = __index__ = _trip


@pytest.fixture(scope="module")
def study():
    return planned_study()


@pytest.mark.parametrize(("name", "read"), [(name, read) for name, asset in ASSETS.items() for read in upstream(asset)])
def test_an_asset_reads_all_of_its_upstream(study, name, read):
    wire = Tripwire()
    try:
        made = ASSETS[name].compute(**study.arguments(ASSETS[name]) | {read: wire})
        made = list(made) if name in TABLES else made
    except ReadError:
        return
    # A handle reads its upstream when it is read itself.
    assert name in INTERMEDIATES and not INTERMEDIATES[name].kept
    assert made is wire or any(each is wire for each in vars(made).values())


def test_an_asset_can_reach_nothing_but_what_comes_before_it():
    reachable = {SALES, "settings", *SOURCES, *DERIVED, *TOOLS}
    for asset in (asset for stage in STAGES for asset in stage.assets):
        assert set(asset.parameters) <= reachable, asset.name
        assert inspect.isclass(asset.compute) or asset.compute.__closure__ is None, asset.name
        reachable |= {asset.name} - TABLES.keys()
    assert sum(len(stage.assets) for stage in STAGES) == len(ASSETS)
    unread = set(INTERMEDIATES) - {name for asset in ASSETS.values() for name in upstream(asset)}
    assert unread == {"estimate_notes"}  # a version's notes read it


def test_a_setting_that_is_not_declared_cannot_be_read():
    settings = Only("costs.over", "lines.model").of(Settings(lines={"a": {"model": "holt"}, "b": {"lead_time": 2}}))
    assert (settings.costs.over, list(settings.lines), settings.lines["a"].model) == (0.1, ["a"], "holt")
    for section, name in ((settings, "horizon"), (settings.costs, "under"), (settings.lines["a"], "lead_time")):
        with pytest.raises(AttributeError):
            getattr(section, name)


def moved_by(**settings):
    before, after = (keys_for("sales", {}, each, "month") for each in (Settings(), Settings(**settings)))
    return {name for name in ASSETS if before[name] != after[name]}


@pytest.mark.parametrize("terms", [{"stock": {"service_level": 99}}, {"lines": {"a": {"lead_time": 3}}}])
def test_stock_terms_move_no_forecast(terms):
    moved = moved_by(**terms)
    assert {"safety_stock", "service_levels", "lead_time_variance"} <= moved
    assert moved.isdisjoint({"model_fits", "recommended", "forecast", "accuracy", "strategy"})


def test_a_setting_moves_all_that_follows_from_it():
    assert "model_fits" not in moved_by(horizon=6) | moved_by(reconciliation="bottom_up")
    assert {"recommended", "forecast", "safety_stock", "accuracy"} <= moved_by(reconciliation="bottom_up")
    assert {"model_fits", "forecast"} <= moved_by(stock={"lead_time": 20})


@pytest.mark.parametrize("grain", GRAINS)
def test_the_first_origin_is_held_for_a_third_of_the_window(grain):
    facts, day = GRAINS[grain], date(2020, 1, 1)
    hold = facts.origins // 3 * facts.spacing
    windows = [window_cuts(Calendar(grain, day, length), BacktestSettings()) for length in range(20 * hold, 22 * hold)]
    assert np.unique([cuts[0] for cuts in windows], return_counts=True)[1].tolist() == [hold, hold]
    assert np.mean([len(cuts) - 1 for cuts in windows]) == pytest.approx(facts.origins, abs=1)
    assert len(window_cuts(Calendar(grain, day, 20 * hold + 1), BacktestSettings(origins=5))) == 6
