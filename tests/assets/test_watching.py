import re

import dagster as dg
import pytest

from shelfcast import definitions
from tests.homes import NEXT, ORIGIN, correction, query, saved, shelfcast


@pytest.fixture
def tick(home, instance):
    defs, cursors = definitions(home), [None]

    def evaluated():
        context = dg.build_sensor_context(instance=instance, definitions=defs, cursor=cursors[-1])
        result = defs.resolve_sensor_def("home_changes").evaluate_tick(context)
        cursors.append(result.cursor)
        return result

    return evaluated


def stale(result):
    [check] = result.asset_events
    rows = check.metadata["origins"].records if "origins" in check.metadata else []
    assert check.passed == (not rows)
    return {row.data["origin"]: row.data["why"] for row in rows}


def test_one_check_names_the_stale_origins_and_why_as_status_does(home, tick, next_month, tmp_path):
    shelfcast(home, "run", next_month, "--plan-only")
    assert stale(tick()) == {}
    assert tick().skip_message == "Nothing has changed."
    shelfcast(home, "ingest", saved(correction(NEXT, 90), tmp_path / "correction.csv"))
    found = stale(tick())
    assert list(found) == re.findall(r"(\S+) +\d+ +stale", shelfcast(home, "status")) == [str(NEXT)]
    assert "correction.csv" in found[str(NEXT)]
    (home / "shelfcast.toml").write_text("horizon = 5")
    assert "horizon from 3 to 5" in stale(tick())[str(ORIGIN)]
    (home / "shelfcast.toml").write_text("horizn = 5")
    assert "horizn is not a setting" in tick().asset_events[0].description


def test_a_waiting_decision_starts_a_run_that_keeps_the_plans_flags(home, instance, tick):
    shelfcast(home, "run", "--lead-time", 3)
    assert not tick().run_requests
    shelfcast(home, "adjust", "--item", "Green", "--period", NEXT, "--add", 7, "--later")
    assert len(tick().run_requests) == 1
    assert definitions(home).resolve_job_def("publish_decisions").execute_in_process(instance=instance).success
    assert query(home, "SELECT round(change), lead_time FROM plan_changes JOIN safety_stock USING (item)") == [(7, 3)]
    assert not tick().run_requests
