"""Shelfcast as an ordering policy that a simulation can ask many times for each forecast."""

from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.core.panel import SERIES_KEYS
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.core.tree import Tree
from shelfcast.pipeline.evaluation import Evaluation, Keeper
from shelfcast.pipeline.forecast.uncertainty.model import Uncertainty
from shelfcast.pipeline.plan.build import Plan
from shelfcast.pipeline.supply.orders.locating import stock_points
from shelfcast.pipeline.supply.orders.replenishment import replenish
from shelfcast.pipeline.supply.terms import series_terms


class Review(NamedTuple):
    """What a run knows at one origin, before it is given the stock."""

    tree: Tree
    plan: Plan
    uncertainty: Uncertainty

    def order(self, settings, on_hand, due):
        """The quantities of `orders`, by series. `due[:, k]` arrives `k` periods from now."""
        keys, calendar = self.plan.keys.select(SERIES_KEYS), self.tree.calendar
        stock = keys.with_columns(on_hand=on_hand, on_order=0.0, backorders=0.0, date=pl.lit(None, pl.Date))
        series, periods = due.nonzero()
        days = pl.Series(calendar.dates_of(calendar.length + periods))
        listed = keys[series].with_columns(quantity=due[series, periods], due=days, reference=pl.lit(None, pl.String))
        points, terms = (
            stock_points(self.tree, self.plan, stock, listed, None),
            series_terms(settings, calendar.grain, keys),
        )
        made = replenish(self.tree, self.plan, points, terms, self.uncertainty, horizon=1)
        return np.array(made.figures["quantity"])


def reviews_of(panel, cuts, given=None, **settings):
    """Each is a run of its own on the sales before its cut. `given` holds the planner's files."""
    keeper, reviews = Keeper(), []
    for known in map(panel.until, cuts):
        run = Evaluation(known, Settings(**settings), given and given.sources(known.calendar), keeper=keeper)
        reviews.append(Review(*(run[name] for name in Review._fields)))
    return reviews
