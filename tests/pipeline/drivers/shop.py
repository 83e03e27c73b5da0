"""Generated weekly sales with known effects, and their drivers."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from shelfcast.config import Config
from shelfcast.pipeline.core.settings import Settings
from shelfcast.pipeline.evaluation import Evaluation
from shelfcast.sources.planner_frames import given_in_memory
from tests.builders import panel_of

QUICK = {"backtest": {"origins": 3}, "models": ["damped_trend", "slow_level_no_year"], "methods": ["F"], "horizon": 6}
MONDAY = date(2022, 1, 3)


def cells(panel, **drivers):
    """A row for every series and period of the arrays, which may run on past the sales."""
    count, periods = next(iter(drivers.values())).shape
    rows = panel.keys.select("line", "item")[np.repeat(np.arange(count), periods)]
    dates = np.tile(panel.calendar.dates_of(np.arange(periods)), count)
    values = {name: pl.Series(each.ravel()) for name, each in drivers.items()}
    return rows.with_columns(date=pl.Series(dates), **values)


def study(panel, *drivers, keeper=None, progress=lambda done, count: None, **settings):
    sources = given_in_memory(Config(), panel, {"drivers": list(drivers)})[0].sources(panel.calendar)
    return Evaluation(panel, Settings(**QUICK | settings), sources, keeper=keeper, progress=progress)


def ahead(study):
    """Series by step."""
    return study["recommended"].forecast[-1, : study["tree"].series_count, : study["horizon"]]


@dataclass
class Shop:
    """Three lines of four items. A promotion doubles sales, takes 20% from the next week and some from its line."""

    seed: int = 0
    periods: int = 104
    lift: float = 2.0
    dip: float = 0.8
    taken: float = 0.4
    elasticity: float = 0.0

    def __post_init__(self):
        random, shape = np.random.default_rng(self.seed), (12, self.periods + 13)
        self.level = random.uniform(100, 300, (12, 1))
        self.promo = (random.random(shape) < 0.12) * 1.0
        self.promo[0, : self.periods], self.promo[:, self.periods - 1 :] = 0, 0
        self.price = 4 * np.where(random.random(shape) < 0.15, random.choice([0.7, 0.8, 0.9], shape), 1.0)
        self.price[:, self.periods - 1 :] = 4
        self.sales = random.poisson(self.expected()[:, : self.periods]).astype(float)

    def expected(self):
        own = self.lift**self.promo * (self.price / 4) ** self.elasticity
        gain = (self.level * (own - 1)).reshape(3, 4, -1)
        share = (gain.sum(axis=1, keepdims=True) - gain) / self.level.reshape(3, 4, 1).sum(axis=1, keepdims=True)
        after = self.dip ** np.pad(self.promo, ((0, 0), (1, 0)))[:, :-1]
        return self.level * own * after * (1 + share.reshape(12, -1)) ** -self.taken

    @property
    def panel(self):
        return panel_of(self.sales, lines=[line for line in "abc" for _ in range(4)], grain="week", first=MONDAY)

    def study(self, **keywords):
        drivers = {"promo": self.promo} | ({"price": self.price} if self.elasticity else {})
        return study(self.panel, cells(self.panel, **drivers), **keywords)
