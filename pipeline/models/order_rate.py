"""The mean rate of a lumpy or one-season seller: its units over the time in which they sold, with the past fading.

Squared error cannot choose how fast it fades, since between two orders the lowest forecast always wins. Poisson's
quasi-likelihood can: it charges a forecast near zero dearly for the order that follows.
"""

import numpy as np

from shelfcast.pipeline.cleaning.terms import SOLD_AT_TIMES, Course
from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel, ratio, sum_by
from shelfcast.pipeline.core.contract import Fit, History, Reason, empty_fit

_CAUTION = 0.5  # orders are not quite independent
_PEERS = 10.0  # the most series of its line that count beside a series' own evidence
_FLOOR = 0.02  # of the mean rate: no forecast is judged as lower


def order_rate(history: History, season: Floats, course: Ints) -> Fit:
    fit, served = empty_fit(history), np.isin(course, SOLD_AT_TIMES)
    fit.reason[~served] = Reason.NOT_LUMPY
    rows = np.flatnonzero(served)
    lumpy = course[rows] == Course.LUMPY
    sales, start, season = history.sales[rows], history.start[rows], season[rows]
    # A series learns with the others of its line. A sum stands alone.
    family = np.where(lumpy & (rows < history.tree.series_count), history.tree.line[rows] + len(course), rows)
    families, family = np.unique(family, return_inverse=True)

    def pooled(values: Floats) -> Floats:
        return sum_by(values, family, len(families))[family]

    # A history begins with an order, so the wait before that one is added.
    wait = ratio(pooled(sales.shape[1] - start * 1.0), pooled((sales > 0).sum(axis=1) * 1.0), 0.0)
    waited, alphas = np.minimum(wait, start) * lumpy, _alphas(history)
    evidence, rates = np.zeros((2, len(rows), len(alphas)))
    _try_memories(sales, start, season, waited, alphas, evidence, rates)
    evidence = _CAUTION * (evidence + pooled(evidence) / np.maximum(pooled(np.ones((len(rows), 1))) / _PEERS, 1.0))
    # The end of a season says no more of the next one than its start does.
    evidence[np.ix_(~lumpy, alphas * history.calendar.facts.per_year > 1)] = -np.inf
    weight = np.exp(evidence - evidence.max(axis=1, keepdims=True))
    weight /= weight.sum(axis=1, keepdims=True)
    fit.constants[rows, 0] = np.exp((weight * np.log(alphas)).sum(axis=1))
    fit.forecast[rows] = (weight * rates).sum(axis=1, keepdims=True) * season[:, sales.shape[1] :]
    fit.fitted[rows] = _fitted(sales, start, season, waited, fit.constants[rows, 0])
    return fit


def _alphas(history: History) -> Floats:
    """From a memory of four periods to one of three years, or of 60 periods if that is longer."""
    return 1 / np.geomspace(4, max(3 * history.calendar.facts.per_year, 60), 8)


@kernel
def _try_memories(
    sales: Floats, start: Ints, season: Floats, waited: Floats, alphas: Floats, evidence: Floats, rates: Floats
) -> None:
    sold, exposure = np.empty(len(alphas)), np.empty(len(alphas))
    for row in range(len(sales)):
        units, squares, time = 0.0, 0.0, waited[row]
        for each in range(len(alphas)):
            sold[each], exposure[each] = 0.0, (1 - (1 - alphas[each]) ** waited[row]) / alphas[each]
        for period in range(start[row], sales.shape[1]):
            order, index = max(sales[row, period], 0.0), season[row, period]
            if order > 0 and units > 0:
                for each in range(len(alphas)):
                    evidence[row, each] += order * np.log(max(rates[row, each], _FLOOR * units / max(time, 1.0)))
            for each in range(len(alphas)):
                evidence[row, each] -= rates[row, each] * index
                sold[each] = (1 - alphas[each]) * sold[each] + sales[row, period]
                exposure[each] = (1 - alphas[each]) * exposure[each] + index
                rates[row, each] = max(sold[each], 0.0) / max(exposure[each], 0.2)
            units, squares, time = units + order, squares + order * order, time + index
        for each in range(len(alphas)):
            evidence[row, each] *= units / max(squares, 1e-300)  # so that it counts orders, not units


@kernel
def _fitted(sales: Floats, start: Ints, season: Floats, waited: Floats, alpha: Floats) -> Floats:
    fitted = np.full(sales.shape, np.nan)
    for row in range(len(sales)):
        memory = 1 - alpha[row]
        sold, exposure = 0.0, (1 - memory ** waited[row]) / alpha[row]
        for period in range(start[row], sales.shape[1]):
            if period > start[row]:
                fitted[row, period] = season[row, period] * max(sold, 0.0) / max(exposure, 0.2)
            sold, exposure = memory * sold + sales[row, period], memory * exposure + season[row, period]
    return fitted
