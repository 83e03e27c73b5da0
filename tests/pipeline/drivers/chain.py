"""Generated daily sales of a chain whose shops all run the same promotion, with their true means."""

from dataclasses import dataclass

import numpy as np

from tests.builders import panel_of
from tests.pipeline.drivers.shop import MONDAY, cells, study

HORIZON = 28


@dataclass
class Chain:
    """Each shop is an item. The promotion runs on the weekdays of about every other week, but not in shut shops."""

    seed: int = 0
    shops: int = 100
    periods: int = 700
    shut: range = range(400, 580)
    """The days on which two of the shops sell nothing."""
    has_open: bool = True
    has_rows_while_shut: bool = True

    def __post_init__(self):
        random, day = np.random.default_rng(self.seed), np.arange(self.periods + HORIZON)
        self.open = np.tile(day % 7 < 6, (self.shops, 1)) * 1.0
        self.open[np.ix_([3, 11], self.shut)] = 0
        weeks = np.cumsum(random.choice([2, 3], len(day), p=[0.8, 0.2]))
        self.promo = np.isin(day // 7, weeks) * (day % 7 < 5) * self.open
        level, lift = random.lognormal(6.5, 0.4, (self.shops, 1)), random.normal(0.35, 0.1, (self.shops, 1))
        weekday = np.array([1.15, 1, 0.95, 0.95, 1.05, 0.9, 1])[day % 7]
        self.expected = level * weekday * np.exp(lift * self.promo) * self.open
        noise = random.lognormal(0, 0.07, len(day)) * random.lognormal(0, 0.08, self.open.shape)
        self.sales = random.poisson(self.expected * noise)[:, : self.periods].astype(float)

    def study(self, **keywords):
        sales = self.sales if self.has_rows_while_shut else np.where(self.sales > 0, self.sales, np.nan)
        lines = sorted("abcd"[shop % 4] for shop in range(self.shops))
        panel = panel_of(sales, lines=lines, grain="day", first=MONDAY)
        rows = cells(panel, promo=self.promo, **({"open": self.open} if self.has_open else {}))
        rows = rows if self.has_rows_while_shut or self.has_open else rows.filter(self.open.ravel() > 0)
        return study(panel, rows, **{"horizon": HORIZON} | keywords)
