"""The drivers' effects at one origin: a Poisson regression for each series, pooled over the catalogue."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.drivers.cannibalisation import RIVALS
from shelfcast.pipeline.drivers.cross_validation import earned
from shelfcast.pipeline.drivers.evidence import FOLDS, Stretches, products
from shelfcast.pipeline.drivers.levels import by_season, seasons_of, stretch_edges, stretch_levels
from shelfcast.pipeline.drivers.lift import LiftModel, bounded
from shelfcast.pipeline.drivers.pooling import EffectEvidence, assumed_variances, measured_variances, pool
from shelfcast.pipeline.drivers.terms import Role

_ROUNDS = 4
_HALF_LIFE = {"day": 1.5, "week": 1.5}  # years, of a stretch's weight
_LONG_HALF_LIFE = 4.0
_HALF_LIVES_READ = 2.5
_RIVAL_SPREAD = 0.3
_LARGEST_RESIDUAL = 5.0  # standard deviations
_LEAST_NOISE = 0.01  # of the level
_ASSUMED_PERIODS = 3.0  # what the catalogue's noise counts for beside a series' own
_LEAST_SEASONALITY, _MOST_SEASONALITY = 0.1, 100.0


class Effects(NamedTuple):
    """Series by term, and then by rival."""

    coefficient: Floats
    variance: Floats
    own_share: Floats


def estimate(model: LiftModel) -> Effects:
    tree, series = model.tree, model.tree.series_count
    if not model.terms:
        return Effects(*np.zeros((3, series, model.width)))
    spread = np.array([*(term.spread for term in model.terms), *[_RIVAL_SPREAD] * len(RIVALS)])
    regression = _Regression(model)
    coefficients: Floats = np.zeros((series, model.width))
    variances = assumed_variances(spread, spread / 2)
    for turn in range(_ROUNDS):
        by_fold = regression.evidence(coefficients, is_first=turn == 0)
        pooled = pool(tree, by_fold.without(), variances)
        variances = measured_variances(tree, pooled, spread)
        coefficients = pooled.mean[:series]
    pooled, kept = earned(tree, by_fold, variances, _claims(model))
    return Effects(kept * pooled.mean[:series], pooled.variance[:series], (kept > 0) * pooled.own_share[:series])


def _claims(model: LiftModel) -> Ints:
    """Terms that stand or fall together have the same number: a driver's own, its dip, and each rival."""
    names = [(term.driver, term.role is Role.AFTER) for term in model.terms] + [(each, None) for each in RIVALS]
    distinct = list(dict.fromkeys(names))
    return np.array([distinct.index(name) for name in names])


class _Regression:
    def __init__(self, model: LiftModel) -> None:
        self._model, self._calendar = model, model.tree.calendar
        self._stretches = stretches = _stretches(self._calendar)
        self._sales, self._exposure = (np.ascontiguousarray(each[:, stretches.first :]) for each in model.shown)
        self._weekdays = np.ones_like(self._sales)

    def evidence(self, coefficients: Floats, is_first: bool) -> EffectEvidence:
        """About these coefficients. The first step is taken on the logarithm, since Newton's would overshoot."""
        model, stretches, sales = self._model, self._stretches, self._sales
        pressure = model.pressure(coefficients, stretches.first, self._calendar.length)
        own = model.own(coefficients, stretches.first, self._calendar.length)
        expected = self._expected(np.exp(bounded(own + model.taken(coefficients, pressure))))
        residual = ratio(sales, expected, 1.0) - 1
        if is_first:
            residual = 2 * np.log1p(residual / 2)
        else:
            scale = ratio((residual**2 * expected).sum(axis=1), (expected > 0).sum(axis=1) * 1.0, 0.0)
            residual = np.minimum(residual, _LARGEST_RESIDUAL * np.sqrt(ratio(scale[:, None], expected, 0.0)))
        seasonality = self._seasonality(residual, expected)
        sums = products(model.design, pressure, stretches, expected, residual, seasonality)
        sums *= ratio(np.ones(len(sales)), self._dispersion(sums[..., -1, -1].sum(axis=0), expected), 0.0)[
            :, None, None
        ]
        precision = sums[..., :-1, :-1]
        return EffectEvidence(precision, sums[..., -1, :-1] + np.einsum("fsij,sj->fsi", precision, coefficients))

    def _expected(self, lift: Floats) -> Floats:
        exposure, edges, season = self._exposure * lift, self._stretches.edges, self._stretches.season
        if self._calendar.grain == "day":
            due = exposure * stretch_levels(self._sales, exposure * self._weekdays, edges)
            self._weekdays = ratio(by_season(self._sales, season), by_season(due, season), 1.0).take(season, axis=1)
            exposure *= self._weekdays
        return exposure * stretch_levels(self._sales, exposure, edges)

    def _seasonality(self, residual: Floats, expected: Floats) -> Floats:
        """By an analysis of variance. Days have their weekdays in `expected`, and too short stretches for a year."""
        if self._calendar.grain in ("day", "year"):
            return np.zeros(len(expected))
        season, seen = self._stretches.season, (expected > 0) * 1.0
        weight = by_season(expected, season)
        between = ratio(by_season(residual * expected, season) ** 2, weight, 0.0).sum(axis=1)
        within = np.maximum((residual**2 * expected).sum(axis=1) - between, between / _MOST_SEASONALITY)
        periods, seasons = seen.sum(axis=1), (weight > 0).sum(axis=1)
        excess = ratio(between * (periods - seasons), within * seasons, 1.0) - 1
        return np.clip(ratio(excess * seasons, periods, 0.0), _LEAST_SEASONALITY, _MOST_SEASONALITY)

    def _dispersion(self, squares: Floats, expected: Floats) -> Floats:
        """Each series' variance over its mean."""
        seen = np.add.reduceat(expected > 0, self._stretches.edges[:-1], axis=1, dtype=np.int64)
        freedom = (np.maximum(seen - 2, 0) * self._stretches.weight).sum(axis=1)
        level = ratio(expected.sum(axis=1), seen.sum(axis=1) * 1.0, 0.0)
        relative = ratio(squares, freedom * level)
        usual = np.median(relative[freedom > 0]) if (freedom > 0).any() else 1.0
        dispersion = (squares + _ASSUMED_PERIODS * usual * level) / (freedom + _ASSUMED_PERIODS)
        return np.maximum(dispersion, _LEAST_NOISE**2 * level)


def _stretches(calendar: Calendar) -> Stretches:
    edges = stretch_edges(calendar)
    half_life = _HALF_LIFE.get(calendar.grain, _LONG_HALF_LIFE) * calendar.facts.per_year
    edges = edges[max(np.searchsorted(edges, calendar.length - _HALF_LIVES_READ * half_life, side="right") - 1, 0) :]
    weight = 0.5 ** ((calendar.length - edges[1:]) / half_life)
    fold = np.arange(len(weight))[::-1] % FOLDS
    return Stretches(int(edges[0]), edges - edges[0], weight, fold, seasons_of(calendar)[edges[0] :])
