"""A preview gives what the action then does, and leaves the home as it is."""

import polars as pl
import pytest

from shelfcast.actions.action import perform
from shelfcast.actions.adjusting import Adjust
from shelfcast.actions.forecasting import Ingest, Run
from shelfcast.actions.keeping import Withdraw
from shelfcast.actions.previewing import preview
from shelfcast.pipeline.models import fitting
from shelfcast.warehouse.home import Home
from shelfcast.warehouse.listener import Listener
from shelfcast.warehouse.locking import holding
from tests.homes import NEXT, ORIGIN, correction, file_times, query, sales, saved, shelfcast

PLAN = "SELECT sum(plan) FROM demand_plan WHERE level = 'item'"


def previewed(home, action):
    before = file_times(home)
    differences = preview(Home(home), action, Listener()).differences
    assert file_times(home) == before
    return differences


def test_an_adjustment_is_previewed_from_the_cache_while_a_run_has_the_lock(home, monkeypatch, capsys):
    monkeypatch.setattr(fitting, "fit_origin", lambda *arguments: pytest.fail("It refitted."))
    action, [(was,)] = Adjust(row={"item": "Green", "period": str(NEXT), "add": 30}), query(home, PLAN)
    with holding(home / ".lock", Listener(), write=True):
        plan = previewed(home, action)["demand_plan"]
    assert plan.rows.select("item", "period", (pl.col("now") - pl.col("was")).round(6)).rows() == [("Green", NEXT, 30)]
    done = perform(Home(home), action, Listener()).differences["demand_plan"]
    assert (plan.was, plan.now) == pytest.approx((was, query(home, PLAN)[0][0])) == (done.was, done.now)
    assert capsys.readouterr() == ("", "")


def test_a_run_is_previewed_down_to_its_orders(home, tmp_path):
    stock = saved(pl.DataFrame({"item": ["Green", "Mug"], "on_hand": [0, 9000]}), tmp_path / "stock.csv")
    action = Run(planner_files={"stock": [stock]}, flags={"stock": {"service_level": 99}})
    found = previewed(home, action)
    perform(Home(home), action, Listener())
    assert found["orders"].rows.select("item", "now").rows() == query(home, "SELECT item, quantity FROM orders") != []
    assert found["safety_stock"].now == pytest.approx(query(home, "SELECT sum(safety_stock) FROM stock_targets")[0][0])
    assert found["demand_plan"].rows.is_empty() and found["item_sales"].rows.is_empty()


def test_a_load_and_its_withdrawal_are_previewed(home, tmp_path):
    path = saved(correction(ORIGIN, 500.0), tmp_path / "correction.csv")
    [sold] = sales(ORIGIN).filter(item="Green")["quantity"]
    found = previewed(home, Ingest(sales=[path]))
    assert found["item_sales"].rows.select("item", "period", "was", "now").rows() == [("Green", ORIGIN, sold, 500)]
    assert "Green" in found["demand_plan"].rows["item"]
    shelfcast(home, "ingest", path)
    assert previewed(home, Withdraw(loads=[2]))["item_sales"].rows.select("was", "now").rows() == [(500, sold)]


def test_a_dry_run_leaves_the_inbox_and_makes_no_home(empty_home, tmp_path):
    waiting = saved(sales(), empty_home / "inbox" / "sales.csv")
    before = file_times(empty_home)
    assert "The plan changes for 4 series" in shelfcast(empty_home, "run", "--dry-run")
    assert file_times(empty_home) == before
    assert "Nothing was stored" in shelfcast(tmp_path / "none", "ingest", waiting, "--dry-run")
    assert not (tmp_path / "none").exists()
