"""A study in which every asset has work to do: it has each of the planner's inputs, and settings that use them."""

import numpy as np
import polars as pl

from shelfcast.config import Config
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.sources.planner_frames import given_in_memory
from tests.builders import panel_of

SETTINGS = {"methods": ["A", "F"], "backtest": {"origins": 6}, "combination": {"members": ["ar2", "F"]}}


def planned_study():
    sales = np.random.default_rng(0).poisson([[50], [200], [0.5], [30]], (4, 40))
    panel = panel_of(sales, lines=list("aabb"), locations=["York"] * 4)
    first, second = panel.keys["item"][:2]
    files = {
        "groups": pl.DataFrame({"item": panel.keys["item"], "brand": list("xyxy")}),
        "drivers": pl.DataFrame({"date": panel.calendar.dates(3)[::3], "item": first, "promotion": 1, "price": 2}),
        "items": pl.DataFrame(
            {"item": ["new", "next"], "like": [first, None], "replaces": [None, second], "supplier": "Acme"}
        ),
        "suppliers": pl.DataFrame({"supplier": "Acme", "minimum_value": 100}),
        "purchase_orders": pl.DataFrame({"item": [first, second], "quantity": 5, "approve": ["yes", None]}),
        "stock": pl.DataFrame(
            {"item": [first, second] * 2, "location": ["York"] * 2 + ["Depot"] * 2, "on_hand": [10, 9000, 50, 0]}
        ),
        "locations": pl.DataFrame({"location": "York", "source": "Depot", "lead_time": "3d"}),
        "open_orders": pl.DataFrame({"item": first, "quantity": 20, "due": panel.calendar.date_of(41)}),
        "receipts": pl.DataFrame(
            {"item": first, "ordered": panel.calendar.date_of(36), "received": panel.calendar.last}
        ),
        "customer_orders": pl.DataFrame(
            {"item": second, "quantity": 900, "due": panel.calendar.dates(2)[-4:], "extra": True}
        ),
        "kits": pl.DataFrame({"kit": first, "item": "part", "quantity": 2}),
        "dismissals": pl.DataFrame({"id": ["A-AAAAAAAA"]}),
        "adjustments": pl.DataFrame({"line": "b", "period": panel.calendar.date_of(40), "percent": 10}),
    }
    sources = given_in_memory(Config(), panel, files)[0].sources(panel.calendar)
    return Evaluation(panel, Settings(**SETTINGS, groups=["brand"]), sources)
