"""What a new item will sell, judged by the launches before it.

Launches are measured against the typical series among their peers: the geometric mean of their rates, since a line's
mean is that of its best sellers. Peers are the line's series at the location, or else the line's, or else all.
"""

from dataclasses import dataclass

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio, sum_by
from shelfcast.pipeline.plan.lives import Lives

LINE_DOUBT = 2.0  # launches of its own at which a line's curve counts as much as the catalogue's
AGE_DOUBT = 0.5  # launches' worth of belief that an age sells as the one before, and the first as a typical series
YEARS_RECALLED = 5


@dataclass(frozen=True)
class Peers:
    """Of every series of the plan, at the present origin."""

    typical: Floats
    """The rate of a typical peer."""
    shape: Floats
    """Series by step: the peers' forecast over their rate in the last year."""


class Rates:
    """Mean sales over the year before any period, counted from each series' first sale."""

    def __init__(self, lives: Lives, sales: Floats) -> None:
        self.year, self.first_sale = lives.calendar.facts.year_length, lives.calendar.length - lives.age
        self._sums = np.pad(sales, ((0, 0), (1, 0))).cumsum(axis=1)

    def before(self, period: int | Ints) -> Floats:
        rows, since = np.arange(len(self._sums)), np.maximum(period - self.year, self.first_sale).clip(0, period)
        return ratio(self._sums[rows, period] - self._sums[rows, since], (period - since) * 1.0, otherwise=0.0)


def peers_of(lives: Lives, rates: Floats, forecast: Floats) -> Peers:
    typical, shape = np.zeros(len(rates)), np.ones_like(forecast)
    rates = np.where(forecast.any(axis=1), rates, 0.0)
    for group in (np.zeros(len(rates), dtype=np.int64), lives.codes("line"), lives.codes("line", "location")):
        level, total = _typical(rates, group)
        has_peers = total[group] > 0
        typical[has_peers] = level[group[has_peers]]
        shape[has_peers] = sum_by(forecast, group, len(total))[group[has_peers]] / total[group[has_peers], None]
    return Peers(typical, shape)


def as_elsewhere(lives: Lives, rates: Floats, forecast: Floats, rows: Ints) -> Floats:
    """For some series: the mean forecast of their item's other locations, times the size of their own. NaN with none.

    A location's size is what it sells over what the mean location sells of the same items; one for a new location.
    """
    item, place = lives.codes("line", "item"), lives.codes("location")
    sells = forecast.any(axis=1) & (rates > 0)
    sells[rows] = False
    count = np.bincount(item, sells)
    usual = (np.bincount(item, rates * sells) / np.maximum(count, 1))[item]
    is_shared = sells & (count[item] > 1)
    own, others = (np.bincount(place, each * is_shared).astype(np.float64) for each in (rates, usual))
    size = ratio(own, others, otherwise=1.0)
    sizes = np.bincount(item, size[place] * sells)[item[rows], None]
    ahead = sum_by(forecast * sells[:, None], item, len(count))[item[rows]]
    return size[place[rows], None] * ahead / np.where(sizes > 0, sizes, np.nan)


def launch_curves(lives: Lives, sales: Floats, rates: Rates, rows: Ints, ages: Ints) -> Floats:
    """For some series at some ages, from 0: their sales as a multiple of the typical peer's."""
    line, last_band = lives.codes("line"), _band(np.array(rates.year - 1))
    sold, expected, cases = np.zeros((3, line.max() + 1, last_band + 1))
    group, length = lives.codes("line", "location"), lives.calendar.length
    totals = sum_by(sales, group, group.max() + 1)
    # What first sold soon after the sales begin was there before them.
    earliest = max(rates.year // 4, 1, length - YEARS_RECALLED * rates.year)
    for period in np.unique(rates.first_sale[(rates.first_sale >= earliest) & (lives.age > 0)]):
        level, total = _typical(rates.before(period), group)
        new = np.flatnonzero((rates.first_sale == period) & (total[group] > 0))
        own = sales[new, period : period + rates.year]
        others = totals[group[new], period : period + rates.year] - own
        usual = (level[group[new]] / total[group[new]])[:, None] * np.maximum(others, 0.0)
        opens, closes = lives.calendar.dates_of(period + np.arange(2)).astype(np.float64)
        on_sale = (closes - lives.launch[new]) / (closes - opens)
        usual[:, 0] *= np.where((on_sale > 0) & (on_sale < 1), on_sale, 1.0)
        band = _band(np.arange(own.shape[1]))
        for sums, values in ((sold, own), (expected, usual), (cases, (usual > 0) / np.bincount(band)[band])):
            np.add.at(sums, (line[new, None], band), np.where(usual > 0, values, 0.0))
    catalogue, before = np.zeros(last_band + 1), 1.0
    for at in range(last_band + 1):
        pooled = sold[:, at].sum(), expected[:, at].sum(), cases[:, at].sum()
        catalogue[at] = before = float(_shrunk(*pooled, np.array(before), AGE_DOUBT))
    curves = _shrunk(sold, expected, cases, catalogue, LINE_DOUBT)
    return curves[line[rows, None], np.minimum(_band(np.maximum(ages, 0)), last_band)]


def _shrunk(sold: Floats, expected: Floats, cases: Floats, prior: Floats, doubt: float) -> Floats:
    return (cases * sold / np.where(expected > 0, expected, 1.0) + doubt * prior) / (cases + doubt)


def _band(ages: Ints) -> Ints:
    """Ages are pooled in bands that widen, two for each doubling."""
    return np.floor(2 * np.log2(ages + 1.0)).astype(np.int64)


def _typical(rates: Floats, group: Ints) -> tuple[Floats, Floats]:
    """By group: the geometric mean of the rates above zero, and their sum."""
    sells = rates > 0
    logs = np.bincount(group, np.log(np.where(sells, rates, 1.0)))
    return np.exp(logs / np.maximum(np.bincount(group, sells), 1)), np.bincount(group, rates) * 1.0
