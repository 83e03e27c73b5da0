"""Terms as arrays for kernels, and the lift that they give."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.drivers.terms import Term
from shelfcast.pipeline.drivers.values import Singles


class Design(NamedTuple):
    values: Singles
    """The rows of all the terms' grids."""
    row: Ints
    """Series by term."""
    lags: Ints


def design_of(terms: Sequence[Term]) -> Design:
    grids = list({id(term.grid): term.grid for term in terms}.values())
    starts = dict(zip(map(id, grids), np.cumsum([0, *(len(grid.values) for grid in grids)]), strict=False))
    return Design(
        np.concatenate([grid.values for grid in grids], dtype=np.float32),
        np.stack([term.grid.row + starts[id(term.grid)] for term in terms], axis=1),
        np.array([term.lags for term in terms], dtype=np.int64),
    )


@kernel
def load_term(design: Design, series: int, term: int, first: int, out: Floats) -> None:
    """One term of one series, from the period `first` on."""
    values, near, far = design.values[design.row[series, term]], design.lags[term, 0], design.lags[term, 1]
    out[:] = 0.0
    share = 1 / (far - near + 1)
    for lag in range(near, far + 1):
        skipped = max(lag - first, 0)
        source, target = values[first - lag + skipped :], out[skipped:]
        for period in range(len(target)):
            target[period] += share * source[period]


@kernel
def weighted_sum(design: Design, coefficients: Floats, first: int, last: int) -> Floats:
    """Series by period: the terms times their coefficients."""
    total, term_values = np.zeros((len(coefficients), last - first)), np.empty(last - first)
    for series in range(len(coefficients)):
        for term in range(coefficients.shape[1]):
            coefficient = coefficients[series, term]
            if coefficient != 0:
                load_term(design, series, term, first, term_values)
                for period in range(last - first):
                    total[series, period] += coefficient * term_values[period]
    return total
