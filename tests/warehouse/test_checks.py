from dataclasses import replace
from datetime import date, timedelta
from functools import wraps

import dagster as dg
import numpy as np
import polars as pl
import pytest

from shelfcast.pipeline.alerts import tables as alert_tables
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.history.plausibility import lower_usual
from shelfcast.pipeline.stages import TABLES
from shelfcast.running.builder import building
from shelfcast.warehouse.checks import CHECKS
from shelfcast.warehouse.checks.plausibility import lateness
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.versions import current_forecast
from tests.homes import MONTHS, NEXT, ORIGIN, fingerprint, query, results, sales, saved, shelfcast, stored


def word(text):
    return f"(SELECT number FROM stored.words WHERE word = '{text}')"


DAMAGE = [
    ("item_totals_match_loads", "SET quantity = quantity[2:] WHERE item = 'Mug'"),
    ("item_totals_match_loads", "SET line = 'Tea' WHERE item = 'Mug'"),
    ("line_totals_match_loads", "SET quantity = list_append(quantity, 0.01)"),
    ("shares_sum_to_one", f"SET _proportion = [0.9, 0.9, 0.9] WHERE _node = 0 AND _method = {word('A')}"),
    ("weights_sum_to_one", f"SET _weight = _weight * 1.01 WHERE _node = 0 AND _scheme = {word('cmse')}"),
    ("forecasts_are_finite", "SET forecast = [1, 'nan'::DOUBLE, 1] WHERE item = 'Mug'"),
    ("forecasts_are_finite", "SET forecast = [1, -1, 1] WHERE item = 'Mug'"),
    ("forecasts_are_finite", "SET forecast = [1, NULL, 1] WHERE item = 'Mug'"),
    ("forecasts_add_up", "SET forecast = [1, 1, 1] WHERE item = 'Mug'"),
    ("forecasts_add_up", "SET forecast = [1, 1, 1] WHERE level = 'total'"),
    ("quantiles_never_cross", "SET _quantity = [1e6, 0, 1e6] WHERE item = 'Mug' AND millionths = 900000"),
    ("keeps_up_with_naive", "SET mae_vs_naive = 1.2"),
]


@pytest.mark.parametrize(("name", "damage"), DAMAGE)
def test_a_check_passes_sound_rows_and_finds_damaged_ones(home, name, damage):
    check = next(check for check in CHECKS if check.name == name)
    with building(Home(home), Listener()) as builder:
        session = builder.session
        subject = session.subject((builder.at(ORIGIN) if check.table in TABLES else builder.sales()).version)
        assert check.find_fault(subject) is None
        with session.store.transaction():
            session.store.rows(f"UPDATE stored.{check.table} {damage}")
        assert check.find_fault(subject)


@pytest.mark.parametrize(("origins", "is_found"), [(10, True), (3, False)])
def test_a_bias_is_judged_over_the_window_that_the_settings_ask_for(home, origins, is_found):
    check = next(check for check in CHECKS if check.name == "total_is_unbiased")
    with building(Home(home), Listener(), {"backtest": {"origins": origins}}) as builder:
        session = builder.session
        subject = session.subject(current_forecast(session.store, ORIGIN))
        assert check.find_fault(subject) is None
        with session.store.transaction():
            session.store.rows("UPDATE stored.forecast_accuracy SET bias = -1e4, rmse = 1e4 WHERE level = 'total'")
        assert bool(check.find_fault(subject)) == is_found  # three misses may be chance


def test_a_failed_integrity_check_stops_publication(home, next_month, undisturbed, monkeypatch):
    sound, before = TABLES["forecast"], fingerprint(home / "published.duckdb")

    @wraps(sound.compute)
    def without_mugs(**inputs):
        return (piece.filter(pl.col("item").ne_missing("Mug")) for piece in sound.compute(**inputs))

    with monkeypatch.context() as patch:
        patch.setitem(TABLES, "forecast", replace(sound, compute=without_mugs))
        assert "forecasts_add_up failed" in shelfcast(home, "run", next_month, fails=True)
    assert fingerprint(home / "published.duckdb") == before
    assert stored(home, "SELECT DISTINCT origin FROM forecast") == [(ORIGIN,)]
    assert "failed the check forecasts_add_up" in shelfcast(home, "status")
    with dg.DagsterInstance.from_config(str(home / "dagster")) as instance:
        key = dg.AssetCheckKey(dg.AssetKey("forecast"), "forecasts_add_up")
        assert not instance.get_latest_asset_check_evaluation_record(key).evaluation.passed
    shelfcast(home, "run")
    assert results(home, NEXT) == undisturbed


def test_a_low_last_period_warns_and_is_published(home, tmp_path):
    thin = saved(sales(NEXT, NEXT).with_columns(pl.col("quantity") // 10), tmp_path / "thin.csv")
    assert f"Warning: The month of {NEXT} sold" in shelfcast(home, "run", thin)
    assert query(home, "SELECT passed FROM checks WHERE name = 'latest_period_is_usual'") == [(False,)]
    assert query(home, "SELECT max(origin) FROM forecast") == [(NEXT,)]


def test_a_closed_sunday_is_not_unusual():
    weeks = np.tile([100, 100, 100, 100, 100, 100, 0], 4)
    assert lower_usual(weeks[:-1], Calendar("day", date(2024, 1, 1), 28)) == 0
    assert lower_usual(weeks[:-2], Calendar("day", date(2024, 1, 1), 27)) == 100


def test_sales_are_late_a_week_after_the_next_period_has_ended(home):
    with building(Home(home), Listener()) as builder:
        session = builder.session
        subject = session.subject(builder.sales().version)
        assert lateness(subject, MONTHS[15] + timedelta(days=5)) is None
        assert "ended 40 days ago" in lateness(subject, MONTHS[15] + timedelta(days=9))


def test_a_forecast_far_outside_the_sales_warns_and_leads_the_alerts(home, next_month, monkeypatch):
    judge = alert_tables.far_from_history
    monkeypatch.setattr(alert_tables, "far_from_history", lambda tree, ahead, drivers: judge(tree, 5 * ahead, drivers))
    assert "Warning: The forecast for all lines is about" in shelfcast(home, "run", next_month)
    assert stored(home, "SELECT kind, line FROM alerts WHERE rank = 1") == [("far_from_history", None)]
