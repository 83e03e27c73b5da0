"""Customers' orders and kits in a home, from one month to the next."""

import shutil
from contextlib import closing

import numpy as np
import polars as pl
import pytest

from shelfcast.warehouse.checks import Subject
from shelfcast.warehouse.checks import requirements as checks
from shelfcast.warehouse.store import Store
from shelfcast.warehouse.versions import current_forecasts
from tests.cli.test_orders import run
from tests.pipeline.supply.orders.shop import sales_of

HEADER = "item,quantity,due,extra\n"


@pytest.fixture(scope="module")
def december(tmp_path_factory):
    folder = tmp_path_factory.mktemp("firm")
    (home := folder / "home").mkdir()
    (home / "shelfcast.toml").write_text('models = ["single_smoothing"]\nmethods = ["A"]\n[backtest]\norigins = 4\n')
    sales_of({"set": 100}).write_csv(folder / "sales.csv")
    (folder / "kits.csv").write_text("kit,item,quantity\nset,cup,2\n")
    (folder / "orders.csv").write_text(f"{HEADER}set,40,2022-01-20,yes\n")
    files = ("--kits", folder / "kits.csv", "--customer-orders", folder / "orders.csv")
    run(home, "run", folder / "sales.csv", *files, "--plan-only")
    return home


def test_explain_shows_what_kits_need(december):
    assert "2022-01-01 0 0 280 280 2022-02-01 0 0 200 200" in " ".join(run(december, "explain", "cup").split())


def test_an_order_of_a_list_long_gone_is_still_left_out_of_learning(december, tmp_path):
    home = shutil.copytree(december, tmp_path / "home")
    with closing(Store(home / "warehouse.duckdb")) as store, store.transaction():
        store.rows("UPDATE stored.planner_loads SET loaded_at = loaded_at - INTERVAL 90 DAY")
    (home / "inbox" / "customer_orders").mkdir(parents=True, exist_ok=True)
    (home / "inbox" / "customer_orders" / "february.csv").write_text(HEADER)
    sales_of({"set": np.append(np.full(24, 100), 140)}, periods=25).tail(1).write_csv(home / "inbox" / "january.csv")
    assert "left out of learning: 40 units of 'set'" in " ".join(run(home, "run", "--plan-only").split())
    shown = run(home, "sql", "SELECT total FROM requirements WHERE origin = '2022-01-01' AND step = 1 ORDER BY item")
    assert pl.read_csv(shown.encode())["total"].to_list() == pytest.approx([200, 100])


def test_the_check_finds_a_wrong_total(december, tmp_path):
    home = shutil.copytree(december, tmp_path / "home")
    with closing(Store(home / "warehouse.duckdb")) as store, store.transaction():
        [version], [check] = current_forecasts(store).values(), checks.CHECKS
        subject = Subject(store, version, None, None)
        assert check.find_fault(subject) is None
        store.rows("UPDATE stored.requirements SET _total = _plan")
        assert "do not add up" in check.find_fault(subject)
