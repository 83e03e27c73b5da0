"""The replay benchmark plays fair."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

import shelfcast
from benchmarks import replay as bench
from benchmarks.reviews import reviews_of
from shelfcast.pipeline.core.settings import Settings
from tests.builders import panel_of
from tests.pipeline.supply.orders.shop import sales_of
from tests.pipeline.supply.studies import noisy

SETUP = bench.Setup(lead_time=2, review=1, reviews=8, average=12)
CHEAP = {"models": ["single_smoothing"], "methods": ["A"]}


def test_steady_demand_is_served_as_far_as_the_target_goes():
    demand = np.full((1, 33), 10.0)
    assert bench.replay_up_to(demand, np.full((33, 1), 35.0), SETUP) == pytest.approx((1.0, 0.5, 1.0))
    assert bench.replay_up_to(demand, np.full((33, 1), 24.0), SETUP) == pytest.approx((0.8, 0.0, 2 / 3))


def test_no_policy_sees_later_sales():
    panel = panel_of(noisy(12, 54).round())
    changed = replace(panel, sales=panel.sales * np.where(np.arange(54) < 50, 1, 7))

    def targets(each):
        rivals = [
            bench.textbook_targets(rival, each, [50, 51], SETUP)[8]
            for rival in (bench.moving_average, bench.exponential_smoothing)
        ]
        reviews = reviews_of(each, [50, 51], **CHEAP)
        return np.array([[review.order(Settings(), np.zeros(12), np.zeros((12, 1))) for review in reviews], *rivals])

    before, after = targets(panel), targets(changed)
    assert (before[:, 0] == after[:, 0]).all() and (before[:, 1] != after[:, 1]).all()


def test_its_quantities_are_those_of_the_orders():
    panel, stock = panel_of(noisy(12, 54).round()), {"lead_time": 2}
    keys, [review] = panel.keys.select("item"), reviews_of(panel, [54], **CHEAP)
    sales = sales_of(dict(zip(keys["item"], panel.sales, strict=True)), periods=54)
    listed = keys.with_columns(quantity=4, due=panel.calendar.date_of(55))
    made = shelfcast.forecast(
        sales, stock=keys.with_columns(on_hand=9), open_orders=listed, settings=CHEAP | {"stock": stock}
    )
    ours = review.order(Settings(stock=stock), np.full(12, 9.0), np.tile([0.0, 4.0], (12, 1)))
    assert made["orders"]["quantity"].to_list() == ours.tolist()

    curves = bench.curves_of(panel, SETUP, reviews_of(panel, bench.reviewed(panel, SETUP)[1], **CHEAP))
    picture = ElementTree.fromstring(bench.plot({"made up": curves}, 0.95))
    assert len(picture.findall(".//{*}g/{*}svg/{*}polyline")) == len(curves) == 4
