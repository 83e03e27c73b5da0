"""What a unit costs when it is left over, and when it is short: by the item's own figures, or else by `[costs]`."""

from typing import NamedTuple

import numpy as np
import polars as pl

from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.core.grains import GRAINS, Grain
from shelfcast.pipeline.core.settings import CostSettings
from shelfcast.pipeline.plan.items import COSTS, fact_of

_LEVELS = (1e-6, 1 - 1e-6)  # a certain outcome has no quantile


class UnitCosts(NamedTuple):
    """By series."""

    holding: Floats
    """For one period."""
    shortage: Floats
    is_yearly: Bools
    """The holding cost comes from a year's, so a longer cycle bears more of it."""

    def critical_ratio(self, review_period: Floats) -> Floats:
        """The newsvendor's service level."""
        left_over = self.holding * np.where(self.is_yearly & (review_period > 0), review_period, 1.0)
        return (self.shortage / (self.shortage + left_over)).clip(*_LEVELS)


def unit_costs(general: CostSettings, grain: Grain, keys: pl.DataFrame, items: pl.DataFrame | None) -> UnitCosts:
    """A unit cost alone sets nothing: it is money, and `[costs] under` may be no more than a ratio to `over`."""
    price, yearly, shortage, unit_cost = (fact_of(items, keys, column).to_numpy() for column in (*COSTS, "unit_cost"))
    shortage = np.where(np.isnan(shortage), np.maximum(price - unit_cost, 0.0), shortage)
    yearly = np.where(np.isnan(yearly) & ~np.isnan(shortage), general.holding_rate * unit_cost, yearly)
    holding = np.nan_to_num(yearly / GRAINS[grain].per_year, nan=general.over)
    return UnitCosts(holding, np.nan_to_num(shortage, nan=general.under), ~np.isnan(yearly))
