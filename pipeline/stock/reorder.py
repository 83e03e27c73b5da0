"""Reorder points: the quantile of demand over the lead time and review period, at each origin of the window.

Errors are learned for whole numbers of periods. A span between two of them mixes both, and a lead time with several
outcomes mixes those, so the reorder point is the quantile of a mixture. Orders are taken to be frozen once placed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Bools, Floats, Ints
from pipeline.backtest.study import Study
from pipeline.blend.recommend import recommend
from pipeline.kernels import sum_by
from pipeline.stock.errors import learn_errors, longest_measured, size
from pipeline.stock.habits import habits
from pipeline.stock.pools import CELLS, POOLS, mixture_quantiles
from pipeline.stock.reached import Tally, at_most
from pipeline.stock.terms import Terms, series_terms

SPAN_POWER = 0.75  # halfway between independent errors and one lasting error
WITHIN_PERIOD_POWER = 0.5  # the sales do not show it, so the cautious case is taken: independent errors


class Parts(NamedTuple):
    """The parts of every series' mixture, ordered by series."""

    series: Ints
    weight: Floats
    span: Floats
    measured: Ints
    """The whole number of periods whose errors stand for the span."""


@dataclass(frozen=True)
class Stock:
    """By series, at the present origin."""

    terms: Terms
    lead_time_demand: Floats
    reorder_point: Floats
    own_errors: Ints
    """How many of the series' own errors were known, over its longest span."""
    tally: Tally


def stock(study: Study) -> Stock:
    terms = series_terms(study.settings, study.calendar.grain, study.tree.keys[: study.tree.series_count])
    return stock_for(study, terms)


def stock_for(study: Study, terms: Terms) -> Stock:
    longest = longest_measured(study.cuts)
    parts = _parts(terms.spans, terms.probabilities, longest)
    # Sales are only known for whole periods, so the backtest sizes and judges the nearest whole span.
    whole_parts = _parts(np.maximum(np.floor(terms.spans + 0.5), terms.spans > 0), terms.probabilities, longest)
    sizer = _Sizer(study, terms.service_level, np.union1d(parts.measured, whole_parts.measured))
    demand, reorder_point = sizer.size(len(study.cuts) - 1, parts)
    return Stock(terms, demand, reorder_point, _own_errors(study, parts), _backtest(study, sizer, whole_parts))


class _Sizer:
    """Holds what was learned for each whole span, compactly: an item file may name dozens of them."""

    def __init__(self, study: Study, service_level: Floats, spans: Ints) -> None:
        count, origins = study.tree.series_count, len(study.cuts)
        self._forecast = study.shared(recommend).forecast[:, :count]
        self._habits = study.shared(habits).first(count)
        self._service_level, self._spans = service_level, spans
        self._dispersion = np.empty((origins, len(spans), count), dtype=np.float32)
        self._pool = np.empty((origins, len(spans), count), dtype=np.int8)
        self._cumulative = np.empty((origins, len(spans), POOLS, CELLS + 1))
        for position, span in enumerate(spans):
            rate = self._forecast[:, :, :span].mean(axis=2)
            errors = (np.array([_demand(study, cut, span) for cut in study.cuts]) - span * rate) / _growth(span)
            model = learn_errors(rate, errors, errors**2, self._habits, study.cuts, span)
            self._dispersion[:, position], self._pool[:, position] = model.dispersion, model.pool
            self._cumulative[:, position] = model.cumulative

    def size(self, origin: int, parts: Parts) -> tuple[Floats, Floats]:
        """Each series' expected demand over its span, and its reorder point, which is never below that."""
        series, position = parts.series, np.searchsorted(self._spans, parts.measured)
        centre = sum_over(self._forecast[origin], series, parts.span)
        rate = centre / np.where(parts.span > 0, parts.span, 1.0)
        sizes = size(rate, self._habits.level[origin, series], self._habits.selling[origin, series])
        scale = self._dispersion[origin, position, series] * sizes * _growth(parts.span)
        pool = position * POOLS + self._pool[origin, position, series]
        first = np.append(0, np.bincount(series).cumsum())
        cumulative = self._cumulative[origin].reshape(-1, CELLS + 1)
        points = mixture_quantiles(first, parts.weight, centre, scale, pool, cumulative, self._service_level)
        expected = sum_by(parts.weight * centre, series, len(points))
        return expected, np.maximum(points, expected)


def sum_over(values: Floats, rows: Ints, span: Floats) -> Floats:
    """The first `span` columns of each of those rows, with its share of a column that is only begun."""
    whole, part = span.astype(np.int64), span % 1
    columns = max(1, int(np.ceil(span.max())))
    sums = np.zeros((len(values), columns + 1))
    np.cumsum(values[:, :columns], axis=1, out=sums[:, 1:])
    return sums[rows, whole] + part * values[rows, np.minimum(whole, columns - 1)]


def _growth(span: Floats) -> Floats:
    """How the error is assumed to grow with the span. Where errors over the span are known, they correct it."""
    return span ** np.where(span < 1, WITHIN_PERIOD_POWER, SPAN_POWER)


def _parts(spans: Floats, probabilities: Floats, longest: int) -> Parts:
    below, beyond = np.divmod(np.clip(spans, 1, longest), 1)
    weight = probabilities[:, :, None] * np.stack([1 - beyond, beyond], axis=2)
    series, outcome, above = np.nonzero(weight)
    return Parts(
        series, weight[series, outcome, above], spans[series, outcome], below[series, outcome].astype(np.int64) + above
    )


def _demand(study: Study, cut: int, span: int) -> Floats:
    """By series; NaN where the span passes the present origin. Net returns ask for no stock."""
    sales = study.tree.sales[: study.tree.series_count, cut : cut + span]
    return np.maximum(sales.sum(axis=1), 0.0) if sales.shape[1] == span else np.full(len(sales), np.nan)


def _own_errors(study: Study, parts: Parts) -> Ints:
    longest = np.zeros(study.tree.series_count, dtype=np.int64)
    np.maximum.at(longest, parts.series, parts.measured)
    complete = study.cuts[:, None] + longest <= study.calendar.length
    return (complete & (study.tree.first_sale[: len(longest)] < study.cuts[:, None])).sum(axis=0)


def _backtest(study: Study, sizer: _Sizer, parts: Parts) -> Tally:
    """A series is judged where errors were known for all its lead times, and the longest of them has ended."""
    count, cuts = study.tree.series_count, study.cuts
    tally, waits = Tally.empty(len(cuts), count), np.bincount(parts.series, parts.span) > 0
    for origin, cut in enumerate(cuts[:-1]):
        ready = (cuts[0] + parts.measured <= cut) & (cut + parts.span <= study.calendar.length)
        judged: Bools = study.shared(habits).selling[origin, :count] & (np.bincount(parts.series, ~ready) == 0) & waits
        if judged.any():
            _, reorder_point = sizer.size(origin, parts)
            demand = sum_over(study.tree.sales[:count, cut:], parts.series, np.minimum(parts.span, cuts[-1] - cut))
            covered = sum_by(parts.weight * at_most(demand, reorder_point[parts.series]), parts.series, count)
            tally.add(np.array([origin]), judged[None], covered[None])
    return tally
