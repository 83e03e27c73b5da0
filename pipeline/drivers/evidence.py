"""What each series' sales say about its coefficients: the sums of one Newton step of a Poisson regression.

The history is cut into stretches, each with a level and a slope of its own, so a driver is measured only against the
periods around it. Stretches are dealt into folds, which lets some of them test what the others found.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, ratio
from shelfcast.pipeline.drivers.design import Design, load_term

FOLDS = 4


class Stretches(NamedTuple):
    first: int
    """The first period that is read. The other arrays begin there."""
    edges: Ints
    weight: Floats
    fold: Ints
    season: Ints
    """Each period's place in the year, or a day's in the week."""


@kernel
def products(
    design: Design, rivals: Floats, stretches: Stretches, weight: Floats, residual: Floats, seasonality: Floats
) -> Floats:
    """Fold by series by column by column: weighted products of the terms, the `rivals`' terms and the residual.

    `seasonality` is the variance of each series' season over that of its noise.
    """
    own, edges = design.row.shape[1], stretches.edges
    last = own + len(rivals)
    sums = np.zeros((FOLDS, len(weight), last + 1, last + 1))
    columns, varies = np.empty((last + 1, weight.shape[1])), np.empty((last + 1, len(edges) - 1), np.bool_)
    for series in range(len(weight)):
        weights, roots = weight[series], np.sqrt(weight[series])
        for term in range(last + 1):
            column = columns[term]
            if term < own:
                load_term(design, series, term, stretches.first, column)
            else:
                source = rivals[term - own, series] if term < last else residual[series]
                for period in range(len(column)):
                    column[period] = source[period]
            seasonal = False
            for each in range(len(edges) - 1):
                start, end = edges[each], edges[each + 1]
                varies[term, each] = _detrend(column[start:end], weights[start:end])
                seasonal |= varies[term, each] and seasonality[series] > 0
            if seasonal:
                _discount_season(column, weights, stretches.season, seasonality[series])
                varies[term] = True
            for period in range(len(column)):
                column[period] *= roots[period]
        for each in range(len(edges) - 1):
            start, end, total = edges[each], edges[each + 1], sums[stretches.fold[each], series]
            for one in range(last + 1):
                for other in range(one, last + 1 if varies[one, each] else 0):
                    if varies[other, each]:
                        left, right, product = columns[one, start:end], columns[other, start:end], 0.0
                        for period in range(end - start):
                            product += left[period] * right[period]
                        total[one, other] = total[other, one] = total[one, other] + stretches.weight[each] * product
    return sums


def regressed_out(sums: Floats, column: int) -> Floats:
    """The `products` of what the other columns leave, once each fold of each series has fitted this one."""
    with_it = sums[..., column]
    slopes = ratio(with_it, with_it[..., column, None], 0.0)
    return np.delete(np.delete(sums - slopes[..., None] * with_it[..., None, :], column, axis=-1), column, axis=-2)


@kernel
def _detrend(values: Floats, weights: Floats) -> bool:
    """Take out the level and the slope. False if nothing is left."""
    total, middle, level, flat = 0.0, 0.0, 0.0, True
    for period in range(len(values)):
        flat &= values[period] == values[0]
    if not flat:
        for period in range(len(values)):
            total, middle = total + weights[period], middle + weights[period] * period
            level += weights[period] * values[period]
    if total <= 0:
        values[:] = 0.0
        return False
    middle, level, slope, spread = middle / total, level / total, 0.0, 1e-9 * total
    for period in range(len(values)):
        spread += weights[period] * (period - middle) ** 2
        slope += weights[period] * (period - middle) * values[period]
    for period in range(len(values)):
        values[period] -= level + slope / spread * (period - middle)
    return True


@kernel
def _discount_season(values: Floats, weights: Floats, season: Ints, seasonality: float) -> None:
    """Generalised least squares for a random season: what recurs each year counts for less than what does not."""
    sums, totals, years = np.zeros(53), np.zeros(53), np.zeros(53)
    for period in range(len(season)):
        sums[season[period]] += weights[period] * values[period]
        totals[season[period]] += weights[period]
        years[season[period]] += weights[period] > 0
    for each in range(len(sums)):
        if years[each]:
            sums[each] *= (1 - 1 / np.sqrt(1 + (years[each] - 1) * seasonality)) / totals[each]
    for period in range(len(season)):
        values[period] -= sums[season[period]]
