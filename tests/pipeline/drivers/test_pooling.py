"""How far an item's effect departs from its line's."""

import numpy as np
import polars as pl

from tests.builders import panel_of
from tests.pipeline.drivers.shop import MONDAY, cells, study

ITEMS, SHOPS, WEEKS = 12, 20, 80


def estimated_effects(true_effects):
    """Each item has its promotions, and its good and bad weeks, in all shops at once."""
    random = np.random.default_rng(0)
    promo = (random.random((ITEMS, WEEKS)) < 0.1) * 1.0
    means = 200 * np.exp(true_effects[:, None] * promo + random.normal(0, 0.3, promo.shape))
    items, shops = np.indices((ITEMS, SHOPS)).reshape(2, -1) + 10
    keys = {"items": [f"item {each}" for each in items], "locations": [f"shop {each}" for each in shops]}
    panel = panel_of(random.poisson(means.repeat(SHOPS, axis=0)), **keys, grain="week", first=MONDAY)
    drivers = cells(panel, promo=promo.repeat(SHOPS, axis=0)).unique(maintain_order=True)
    effects = study(panel, drivers, backtest={"origins": 1}).frame("driver_effects").filter(driver="promo")
    return effects.group_by("item").agg(pl.col("effect").log1p().mean()).sort("item")["effect"].to_numpy()


def test_luck_that_an_items_shops_share_is_not_its_own_effect():
    assert estimated_effects(np.full(ITEMS, 0.7)).std() < 0.11


def test_items_whose_effects_differ_keep_their_own():
    true = np.linspace(0.2, 1.8, ITEMS)
    assert np.abs(estimated_effects(true) - true).mean() < 0.2
