"""The drivers' effects at one origin: a Poisson regression for each series, pooled over the catalogue."""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import ratio, sum_by
from shelfcast.pipeline.core.calendar import Calendar
from shelfcast.pipeline.core.grains import plain_grain
from shelfcast.pipeline.drivers.cannibalisation import RIVALS
from shelfcast.pipeline.drivers.cross_validation import earned
from shelfcast.pipeline.drivers.evidence import FOLDS, Stretches, products, regressed_out
from shelfcast.pipeline.drivers.levels import by_season, seasons_of, stretch_edges, stretch_levels
from shelfcast.pipeline.drivers.lift import LiftModel
from shelfcast.pipeline.drivers.pooling import EffectEvidence, assumed_variances, measured_variances, pool
from shelfcast.pipeline.drivers.separation import Fate, Selection, separated
from shelfcast.pipeline.drivers.terms import Role

_FEWEST_ROUNDS, _MOST_ROUNDS = 4, 16
_LONGEST_STEP = 1.5  # of a coefficient, in one round
_SETTLED = 0.03  # the last step, as a share of the effects
_NEGLIGIBLE = 0.05  # a step, in squared standard errors of a series
_HALF_LIFE = {"day": 1.5, "week": 1.5}  # years, of a stretch's weight
_LONG_HALF_LIFE = 4.0
_HALF_LIVES_READ = 2.5
_FINITE = 20.0  # the logarithm of a lift
_RIVAL_SPREAD = 0.3
_LEAST_RIVAL, _MOST_RIVAL = -1.5, 0.5  # at -1, the others lose all that a promotion gains
_LARGEST_RESIDUAL = 5.0  # standard deviations
_LEAST_NOISE = 0.01  # of the level
_ASSUMED_PERIODS = 3.0  # what the catalogue's noise counts for beside a series' own
_LEAST_SEASONALITY, _MOST_SEASONALITY = 0.1, 100.0


class Effects(NamedTuple):
    """Series by term, and then by rival."""

    coefficient: Floats
    variance: Floats
    own_share: Floats


def estimate(model: LiftModel) -> tuple[Effects, Selection]:
    """A fit that does not settle, or is not to be believed, is made again without the terms at fault."""
    tree, series, selection = model.tree, model.tree.series_count, Selection.of_all(model.width)
    if not model.terms:
        return Effects(*np.zeros((3, series, model.width))), selection
    regression = _Regression(model)
    while True:
        fit = _iterate(model, regression, selection)
        is_rival, moving = np.arange(model.width) >= len(model.terms), fit.moving
        if (implausible := is_rival & ((fit.average < _LEAST_RIVAL) | (fit.average > _MOST_RIVAL))).any():
            selection = fit.selection.without(implausible, Fate.IMPLAUSIBLE)
        elif moving.any():
            # The rivals' terms are made of the other coefficients, so they can keep any of those from settling.
            rivals = is_rival & (fit.average != 0)
            selection = fit.selection.without(rivals if rivals.any() else moving == moving.max(), Fate.UNSETTLED)
        else:
            break
    pooled, kept = earned(tree, fit.by_fold, fit.variances, _claims(model))
    sharing = fit.selection.sharing
    return Effects(
        (kept * pooled.mean[:series]) @ sharing,
        pooled.variance[:series] @ sharing**2,
        ((kept > 0) * pooled.own_share[:series]) @ sharing**2,
    ), fit.selection


class _Fit(NamedTuple):
    selection: Selection
    by_fold: EffectEvidence
    variances: Floats
    average: Floats
    """By term: the mean of the series' coefficients."""
    moving: Floats
    """By term: the size of its last step. All zero if the fit has settled."""


def _iterate(model: LiftModel, regression: "_Regression", selection: Selection) -> _Fit:
    """Newton's method. A step is limited in size, and cut by half whenever it turns back without having shrunk."""
    tree, series = model.tree, model.tree.series_count
    spread = np.array([*(term.spread for term in model.terms), *[_RIVAL_SPREAD] * len(RIVALS)])
    coefficients, last_step = np.zeros((2, series, model.width))
    variances, pace = assumed_variances(spread, spread / 2), 1.0
    for turn in range(_MOST_ROUNDS):
        by_fold = regression.evidence(coefficients, is_first=turn == 0)
        precision = by_fold.precision.sum(axis=0)
        selection, information = separated(selection, model.terms, precision), np.einsum("sii->si", precision)
        by_fold = selection.restricted(by_fold)
        pooled = pool(tree, by_fold.without(), variances)
        variances = measured_variances(tree, pooled, spread)
        step = pooled.mean[:series] @ selection.sharing - coefficients
        moving = (information * step**2).sum(axis=0)
        is_settled = moving.sum() <= _SETTLED**2 * (information * coefficients**2).sum() + _NEGLIGIBLE * series
        if is_settled and turn + 1 >= _FEWEST_ROUNDS:
            return _Fit(selection, by_fold, variances, pooled.mean[:series].mean(axis=0), np.zeros(model.width))
        if (information * step * last_step).sum() < -(information * last_step**2).sum() / 2:
            pace /= 2
        longest = np.abs(step).max(axis=1, keepdims=True)
        last_step = pace * step * (_LONGEST_STEP / np.maximum(longest, _LONGEST_STEP))
        coefficients = coefficients + last_step
    return _Fit(selection, by_fold, variances, pooled.mean[:series].mean(axis=0), moving)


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
        self._waves = _yearly_waves(self._calendar)[:, stretches.first :]

    def evidence(self, coefficients: Floats, is_first: bool) -> EffectEvidence:
        """About these coefficients. The first step is taken on the logarithm, since Newton's would overshoot."""
        model, stretches, sales = self._model, self._stretches, self._sales
        pressure = model.pressure(coefficients, stretches.first, self._calendar.length)
        own = model.own(coefficients, stretches.first, self._calendar.length)
        # Held at the published bound, a lift would never reach its sales, and its coefficient would drift for ever.
        expected = self._expected(np.exp(np.clip(own + model.taken(coefficients, pressure), -_FINITE, _FINITE)))
        residual = ratio(sales, expected, 1.0) - 1
        if is_first:
            residual = 2 * np.log1p(residual / 2)
        else:
            scale = ratio((residual**2 * expected).sum(axis=1), (expected > 0).sum(axis=1) * 1.0, 0.0)
            residual = np.minimum(residual, _LARGEST_RESIDUAL * np.sqrt(ratio(scale[:, None], expected, 0.0)))
        seasonality = self._seasonality(residual, expected)
        waves = np.broadcast_to(self._waves[:, None], (len(self._waves), *sales.shape))
        columns = np.concatenate([pressure, waves]) if len(waves) else pressure
        sums = products(model.design, columns, stretches, expected, residual, seasonality)
        for _ in waves:
            sums = regressed_out(sums, model.width)
        design_effect = self._design_effect(residual, expected)
        noise = self._dispersion(sums[..., -1, -1].sum(axis=0), expected)
        sums *= ratio(np.ones(len(sales)), noise, 0.0)[:, None, None]
        precision = sums[..., :-1, :-1]
        moment = sums[..., -1, :-1] + np.einsum("fsij,sj->fsi", precision, coefficients)
        return EffectEvidence(precision, moment, design_effect)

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

    def _design_effect(self, residual: Floats, expected: Floats) -> Floats:
        """Kish's, by series: how many locations of its item are worth one independent series."""
        tree = self._model.tree
        if not tree.has_locations:
            return np.ones(len(residual))
        pearson = (residual - stretch_levels(residual * expected, expected, self._stretches.edges)) * np.sqrt(expected)
        errors = ratio(pearson, np.sqrt((pearson**2).sum(axis=1, keepdims=True)), 0.0)
        items, item = np.unique(tree.parent[: len(errors)], return_inverse=True)
        together, apart = sum_by(errors, item, len(items)) ** 2, sum_by(errors**2, item, len(items))
        return np.maximum(ratio(together.sum(axis=1), apart.sum(axis=1), 1.0), 1.0)[item]

    def _dispersion(self, squares: Floats, expected: Floats) -> Floats:
        """Each series' variance over its mean."""
        seen = np.add.reduceat(expected > 0, self._stretches.edges[:-1], axis=1, dtype=np.int64)
        freedom = (np.maximum(seen - 2 - len(self._waves), 0) * self._stretches.weight).sum(axis=1)
        level = ratio(expected.sum(axis=1), seen.sum(axis=1) * 1.0, 0.0)
        relative = ratio(squares, freedom * level)
        usual = np.median(relative[freedom > 0]) if (freedom > 0).any() else 1.0
        dispersion = (squares + _ASSUMED_PERIODS * usual * level) / (freedom + _ASSUMED_PERIODS)
        return np.maximum(dispersion, _LEAST_NOISE**2 * level)


def _yearly_waves(calendar: Calendar) -> Floats:
    """Wave by period. For months, whose stretches are too long for a slope to follow the season."""
    angle = 2 * np.pi * np.arange(calendar.length) / calendar.facts.year_length
    has_waves = calendar.length >= calendar.facts.year_length and plain_grain(calendar.grain) == "month"
    return np.array([np.sin(angle), np.cos(angle)]) if has_waves else np.empty((0, calendar.length))


def _stretches(calendar: Calendar) -> Stretches:
    edges = stretch_edges(calendar)
    half_life = _HALF_LIFE.get(calendar.grain, _LONG_HALF_LIFE) * calendar.facts.per_year
    edges = edges[max(np.searchsorted(edges, calendar.length - _HALF_LIVES_READ * half_life, side="right") - 1, 0) :]
    weight = 0.5 ** ((calendar.length - edges[1:]) / half_life)
    fold = np.arange(len(weight))[::-1] % FOLDS
    return Stretches(int(edges[0]), edges - edges[0], weight, fold, seasons_of(calendar)[edges[0] :])
