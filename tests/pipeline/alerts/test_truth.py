"""What an alert says must hold for the sales and the stock that a reader can look up."""

import re
from datetime import date

import numpy as np
import polars as pl
import pytest

import shelfcast
from shelfcast.pipeline.alerts.of_forecast import far_from_history
from shelfcast.pipeline.core.tree import build_tree
from shelfcast.pipeline.drivers.values import DriverForm, DriverGrid, Drivers, Track
from tests.builders import panel_of
from tests.pipeline.supply.orders.shop import only, sales_of

QUICK = {"backtest": {"origins": 6}}


def test_a_change_of_level_is_told_in_the_sales_own_figures():
    random = np.random.default_rng(3)
    paths = {f"item {at}": np.interp(range(36), [29 + at % 3, 32 + at % 4], [1, (0.25, 3)[at % 2]]) for at in range(16)}
    levels = {item: random.poisson(60 * path) for item, path in paths.items()}
    shifts = shelfcast.forecast(sales_of(levels, periods=36), settings=QUICK)["alerts"].filter(kind="level_shift")
    assert shifts.height >= 8
    for item, message in shifts.select("item", "message").rows():
        since, day, before, months = re.match(
            r"It has sold about (\d+) a month since (\S+), against (\d+) in the (\d+)", message
        ).groups()
        first = (date.fromisoformat(day).year - 2020) * 12 + date.fromisoformat(day).month - 1
        assert int(since) == pytest.approx(levels[item][first:].mean(), abs=0.5)
        assert int(before) == pytest.approx(levels[item][first - int(months) : first].mean(), abs=0.5)


def test_an_item_that_still_sells_has_not_sold_in_one_season_only():
    season = [200, 420, 450, 180]
    levels = {"trickle": [0] * 27 + season + [9, 6, 8, 5, 7], "stray": [0] * 27 + season + [0, 0, 0, 4, 0]}
    levels |= {"over": [0] * 27 + season + [0] * 5, "steady": 100}
    found = shelfcast.forecast(sales_of(levels, periods=36), settings=QUICK)["alerts"].filter(
        kind="seasonal_or_stopped"
    )
    said = {item: message.split(",")[0].split(".")[0] for item, message in found.select("item", "message").rows()}
    assert said == {"over": "It has sold in one season only", "stray": "Nearly all its sales came in one season"}


def test_a_silence_is_read_beside_the_stock():
    levels = {item: [100] * 34 + [0, 0] for item in ("empty", "full", "unknown", "ended")} | {"steady": 100}
    stock = pl.DataFrame({"item": ["empty", "full", "ended"], "on_hand": [0, 70, 0]})
    items = pl.DataFrame({"item": ["ended"], "discontinued": ["yes"]})
    results = shelfcast.forecast(sales_of(levels, periods=36), stock=stock, items=items, settings=QUICK)
    said = {item: only(results, "alerts", item=item, kind="likely_stock_out")["message"] for item in list(levels)[:3]}
    assert "None is on hand" in said["empty"] and "`stop`" not in said["empty"]
    assert "has 70 on hand" in said["full"] and "If it was out of stock" in said["unknown"]
    assert results["alerts"].filter(item="ended").is_empty()


def far(ahead, history=None, promotion=None, open_share=None):
    """Of two lines that sell 1,000 and now and then 1,500, the first has this forecast."""
    usual = np.resize([1000, 1000, 1000, 1500], 36)
    tree = build_tree(panel_of([usual if history is None else history, usual], lines=["a", "b"]))
    forecast = tree.add_up(np.array([ahead, [1000] * len(ahead)], dtype=float))

    def grid(past, planned):
        return DriverGrid.sharing(np.tile(np.r_[past, planned], (2, 1)))

    tracks = (Track("deal", DriverForm.NUMBER, grid(0.2 * (usual > 1000), promotion)),) if promotion else ()
    return far_from_history(tree, forecast, Drivers(tracks, open_share and grid(np.ones(36), open_share)))


def test_a_forecast_far_outside_the_sales_gets_an_alert_for_its_line_and_the_total():
    found = far([1000, 6000, 1000], promotion=[0, 0.2, 0])
    assert found.select("line", "item", "units").rows() == [("a", None, 4500), (None, None, 4000)]
    assert "about 6,000 in the month of 2023-02-01, but no month has sold more than 1,500" in found["message"][0]
    assert "no month has sold less than 1,000" in far([1000, 100, 1000])["message"][0]


def test_what_a_trend_or_a_plan_explains_gets_none():
    assert far([1000, 2000, 700]).is_empty()
    assert far([1000, 6000, 1000], promotion=[0, 0.6, 0]).is_empty()
    assert far([1000, 0, 1000], open_share=[1, 0, 1]).is_empty()
    assert far([4000, 5000, 6000], history=3000 * 1.08 ** np.arange(-35, 1)).is_empty()
