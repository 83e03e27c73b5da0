"""Many small least-squares problems, each given by its sums of products.

Elimination always takes the largest diagonal left, so its pivots are those of a pivoted Cholesky factorisation and
reveal the rank. Sums of products square the condition number: columns that agree to six digits count as collinear.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats
from shelfcast.pipeline.compute.kernels import kernel

COLLINEAR = 1e-12


class Solutions(NamedTuple):
    coefficients: Floats
    independent: Bools
    """A largest set of columns that are not collinear."""


def minimum_norm(equations: Floats, size: Floats, intercept: bool) -> Solutions:
    """Solve each `[X'X | X'y]`, taking the shortest solution where there are many.

    `size` is the sum of squares against which a pivot counts as zero. An intercept is the first column, and is no
    part of the norm: the solution is then the same in any unit of sales.
    """
    shape = equations.shape[:-1]
    problems, width = size.size, shape[-1]
    solution, independent = np.zeros((problems, width)), np.zeros((problems, width), dtype=np.bool_)
    reduced = np.array(equations, order="C").reshape(problems, width, width + 1)
    _eliminate(reduced, COLLINEAR * size.ravel(), int(intercept), solution, independent)
    _shorten(reduced, int(intercept), solution, independent)
    return Solutions(solution.reshape(shape), independent.reshape(shape))


@kernel
def _eliminate(equations: Floats, floor: Floats, free: int, solution: Floats, independent: Bools) -> None:
    """Gauss-Jordan, in place. Collinear columns keep a coefficient of zero."""
    problems, width = solution.shape
    for problem in range(problems):
        for turn in range(width):
            pivot, largest = -1, 0.0 if turn < free else floor[problem]
            for column in range(free if turn < free else width):
                if not independent[problem, column] and equations[problem, column, column] > largest:
                    pivot, largest = column, equations[problem, column, column]
            if pivot < 0:
                break
            independent[problem, pivot] = True
            for column in range(width + 1):
                equations[problem, pivot, column] /= largest
            for row in range(width):
                if row != pivot:
                    factor = equations[problem, row, pivot]
                    for column in range(width + 1):
                        equations[problem, row, column] -= factor * equations[problem, pivot, column]
        for column in range(width):
            if independent[problem, column]:
                solution[problem, column] = equations[problem, column, width]


@kernel
def _shorten(reduced: Floats, free: int, solution: Floats, independent: Bools) -> None:
    """Each collinear column gives a direction that changes no fit. Take those directions out of the solution."""
    problems, width = solution.shape
    vectors = np.empty((width + 1, width))
    for problem in range(problems):
        found = 0
        for column in range(width):
            if not independent[problem, column]:
                for row in range(width):
                    vectors[found, row] = -reduced[problem, row, column] if independent[problem, row] else 0.0
                vectors[found, column] = 1.0
                _make_orthogonal(vectors, found, free)
                found += 1
        if found:
            for column in range(width):
                vectors[found, column] = solution[problem, column]
            _make_orthogonal(vectors, found, free)
            for column in range(width):
                solution[problem, column] = vectors[found, column]


@kernel
def _make_orthogonal(vectors: Floats, last: int, free: int) -> None:
    """Gram-Schmidt of one vector against those before it. The first `free` entries have no length."""
    for earlier in range(last):
        product, length = 0.0, 0.0
        for column in range(free, vectors.shape[1]):
            product += vectors[last, column] * vectors[earlier, column]
            length += vectors[earlier, column] ** 2
        if length > 0:
            for column in range(vectors.shape[1]):
                vectors[last, column] -= product / length * vectors[earlier, column]
