"""Prices, and the plan in money. The plan is 10 green, 30 black and 60 mugs a month, from January 2027."""

import polars as pl
import pytest

from shelfcast.config import Config
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.tree import build_tree
from shelfcast.pipeline.drivers.align import drivers
from shelfcast.pipeline.plan.build import plan
from shelfcast.pipeline.plan.item_plan import item_plan
from shelfcast.pipeline.plan.prices import selling_prices
from shelfcast.pipeline.plan.value import FIGURES, plan_value
from shelfcast.pipeline.stages import TABLES
from shelfcast.sources.planner_frames import given_in_memory
from tests.pipeline.plan.shop import MONTHS, RATES, frame, panel_of

STEPS = 4


def valued(histories=RATES, **files):
    panel, settings, table = panel_of(histories), Settings(), TABLES["plan_value"]
    given = given_in_memory(Config(), panel, {kind: frame(rows) for kind, rows in files.items()})[0].sources(MONTHS)
    items, groups, past, ahead = map(given.get, ("raw_items", "raw_groups", "raw_drivers", "planned_drivers"))
    lives = item_plan(panel, panel.sales[:, -STEPS:], items, groups, None, None, settings)
    prices = selling_prices(lives, drivers(panel, past, ahead, groups, STEPS, settings), past, ahead, items, STEPS)
    pieces = plan_value(plan(lives, given.get("raw_adjustments")), prices, items)
    return table.unpack(map(table.typed, pieces), build_tree(panel))


def prices_of(rows, item):
    return rows.filter(item=item, level="item").select(pl.col("revenue") / pl.col("units")).to_series().to_list()


def spans(*rows):
    return [{"item": "green", "start": start, "end": end} | prices for start, end, prices in rows]


def test_without_a_price_there_are_no_rows():
    assert valued().is_empty() and valued(items=[{"item": "mug", "unit_cost": 2, "price": 0}]).is_empty()


def test_sums_say_what_they_leave_out_and_margin_needs_both():
    items = [{"item": "green", "price": 5, "unit_cost": 3}, {"item": "black", "price": 2, "unit_cost": 0}]
    adjustments = [{"item": "green", "period": "2027-01", "add": 0.5}]
    rows = valued(items=[*items, {"item": "mug", "unit_cost": 1}], adjustments=adjustments).filter(step=1)
    found = {item or line: figures for line, item, *figures in rows.select("line", "item", *FIGURES).rows()}
    assert found == {
        "green": [10.5, 52.5, 31.5, 21, 0, 0],
        "black": [30, 60, None, None, 0, 30],
        "white": [0, None, None, None, 0, 0],
        "mug": [60, None, 60, None, 60, 0],
        "Tea": [40.5, 112.5, 31.5, 21, 0, 30],
        "Cups": [60, None, 60, None, 60, 0],
        None: [100.5, 112.5, 91.5, 21, 60, 30],
    }


@pytest.mark.parametrize(
    ("given", "listed", "expected"),
    [
        (
            spans(("2026-03-01", "2026-03-31", {"price": 7}), ("2027-02-01", "2027-02-28", {"price": 8})),
            10,
            [10, 8, 10, 10],
        ),
        (spans(("2027-02-01", "2027-02-07", {"price": 6})), 10, [10, 9, 10, 10]),
        (spans(("2027-02-01", "2027-02-07", {"price": 6})), None, [None, 6, None, None]),
        (spans(("2027-03-01", "2027-03-31", {"regular_price": 12})), 10, [10, 10, 12, 12]),
        (
            spans(
                ("2025-01-01", "2025-06-30", {"regular_price": 9}),
                ("2025-07-01", "2025-12-31", {"regular_price": 11}),
                ("2027-04-01", "2027-04-30", {"price": 8}),
            ),
            10,
            [11, 11, 11, 8],
        ),
        (
            spans(("2025-01-01", "2026-11-30", {"price": 9.99}), ("2026-12-01", "2026-12-31", {"price": 5})),
            None,
            [9.99] * 4,
        ),
    ],
    ids=["promotion", "part of a period", "no other price", "later change", "last regular price", "past prices alone"],
)
def test_which_price_wins(given, listed, expected):
    rows = valued(drivers=given, items=[{"item": "green", "price": listed}, {"item": "mug", "price": 1}])
    assert prices_of(rows, "green") == pytest.approx(expected, abs=1e-11)
    assert prices_of(rows, "mug") == [1] * STEPS


def test_a_launch_and_a_location_take_their_prices_from_the_drivers():
    histories = {("Tea", "green", "York"): 10, ("Tea", "green", "Hull"): 30}
    given = [
        {"line": "Tea", "start": "2027-01-01", "price": 2},
        {"location": "York", "start": "2027-01-01", "price": 4},
    ]
    rows = valued(histories, drivers=given, items=[{"item": "mint", "like": "green"}])
    assert prices_of(rows, "green") == prices_of(rows, "mint") == [2.5] * STEPS
    assert rows.filter(level="total")["revenue"].to_list() == [200] * STEPS
