"""The fill rate as the measure of service, and service levels by ABC class."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import gamma

import shelfcast
from benchmarks.replay import Setup, replay_up_to
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.pipeline.forecast.uncertainty.demand import KNOTS, Demand
from shelfcast.pipeline.plan.items import ITEM_SCHEMA
from shelfcast.pipeline.supply.safety_stock.promise import ServiceCycle, stock_for
from tests.builders import panel_of
from tests.pipeline.supply.orders.known_demand import terms_of
from tests.pipeline.supply.studies import noisy, quick_study, stock_of

CHEAP = {"models": ["single_smoothing"], "methods": ["A"]}
VOLUMES = [[700.0] * 24, [120.0] * 24, [100.0] * 24, [50.0] * 24, [30.0] * 24]


class KnownGamma:
    """In the place of what is learnt: the true distribution, of a mean of one a period."""

    shapes = np.repeat([0.2, 2.0, 50.0], 100)

    def over(self, expected, spans, chances, *_):
        values = gamma.ppf(KNOTS, (self.shapes[:, None] * spans)[:, :, None]) / self.shapes[:, None, None]
        return Demand(values, chances, expected[:, 0], np.zeros(len(spans), dtype=bool))


@pytest.mark.parametrize("lead_time", [1, 4])
@pytest.mark.parametrize("asked", [0.8, 0.95, 0.99])
def test_a_fill_rate_serves_that_share_of_the_units_when_sales_are_lost(asked, lead_time):
    shapes, ones, held = KnownGamma.shapes[:, None], np.ones((300, 1)), {}
    sales, setup = np.random.default_rng(0).gamma(shapes, 1 / shapes, (300, 2000)), Setup(lead_time, 1, 2000, 0)
    cycle = ServiceCycle(KnownGamma(), ones, lead_time * ones, (lead_time + 1) * ones, ones)
    for measure, groups in (("fill_rate", np.split(np.arange(300), 3)), ("overall_fill_rate", [np.arange(300)])):
        terms = terms_of(300, {lead_time: 1}, level=asked, measure=measure)
        targets = np.tile(stock_for(cycle, terms), (2000, 1))
        for rows in groups:
            assert 1 - replay_up_to(sales[rows], targets[:, rows], setup)[0] == pytest.approx(1 - asked, rel=0.2)
        held[measure] = replay_up_to(sales, targets, setup)[1]
    assert held["overall_fill_rate"] < held["fill_rate"]


def test_the_backtest_judges_a_fill_rate_by_units():
    study = quick_study(noisy(120, 40, shape=4.0), measure="fill_rate", service_level=90, lead_time=1, review_period=1)
    assert study.frame("service_levels")["reached"][0] == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize("review", [None, 1])
def test_a_steady_seller_needs_less_for_a_fill_rate_than_for_no_stock_out(review):
    points = [
        stock_of(noisy(5, 40), measure=measure, service_level=99, lead_time=2, review_period=review)
        for measure in ("fill_rate", "no_stock_out")
    ]
    assert (points[0]["reorder_point"] < points[1]["reorder_point"]).all()
    assert (points[0]["safety_stock"] > 0).all()


def classes(sales, costs=None, **settings):
    panel = panel_of(sales, lines=list("aaaab"))
    items = pl.concat([ITEM_SCHEMA.to_frame(), pl.DataFrame({"item": panel.keys["item"]})], how="diagonal")
    sources = costs and {"raw_items": items.with_columns(unit_cost=pl.Series(costs, dtype=pl.Float64))}
    return Evaluation(panel, Settings(**CHEAP, **settings), sources)


def test_classes_go_by_cost_where_most_items_have_one():
    def named(costs):
        return "".join(classes(VOLUMES, costs).frame("abc_classes")["abc_class"])

    assert named(None) == named([None, None, None, None, 1000]) == "AABBC"
    assert named([1, 1, 1, None, 1000]) == "CCCCA"


def test_a_young_series_is_classed_by_a_whole_year():
    sales = [*VOLUMES[:4], [np.nan] * 22 + [400.0] * 2]
    rows = classes(sales).frame("abc_classes")
    assert rows.row(-1, named=True)["units"] == pytest.approx(4800, rel=0.05)
    assert rows["abc_class"][-1] == "A"


def test_a_class_level_stands_between_the_catalogue_and_the_line():
    stock = {"service_level": 90, "service_levels": {"A": 99, "C": "70%"}}
    levels = classes(VOLUMES, stock=stock).frame("safety_stock")["service_level"]
    assert levels.to_list() == [0.99, 0.99, 0.9, 0.9, 0.7]
    by_line = classes(VOLUMES, stock=stock, lines={"b": {"service_level": 85}}).frame("safety_stock")
    assert by_line["service_level"].to_list() == [0.99, 0.99, 0.9, 0.9, 0.85]


def test_an_unknown_class_is_refused():
    sales = pl.DataFrame({"date": ["2024-01-01"], "item": "a", "quantity": 1})
    with pytest.raises(shelfcast.ShelfcastError, match="'A', 'B' or 'C'"):
        shelfcast.forecast(sales, settings={"stock": {"service_levels": {"D": 90}}})
