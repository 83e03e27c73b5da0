"""Exact least-absolute-deviation regressions over a moving run of rows, by the simplex method.

An optimum fits as many rows exactly as there are coefficients: the basis. A pivot frees the basis row that lowers
the loss fastest, and moves along that edge, past as many rows as pay, to the row that replaces it.

Each origin starts from the basis of the origin before, and takes nothing else from it, so a later run can resume there.
A row that has left the run stays in the basis at no cost until a pivot frees it. Where rows are lacking, stand-ins hold
the coefficients at zero.

Ties, such as many zero sales, could make pivots cycle. The search therefore sees each target nudged by a fixed,
irregular amount in its tenth digit. The coefficients come from the final basis and the true targets.
"""

from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Bools, Floats, Ints
from shelfcast.pipeline.compute.kernels import lean_kernel
from shelfcast.pipeline.compute.lanes import LANES, every_lane, lanes_total, load, store, where_less

STAND_IN = -1
_NUDGE = 1e-10
_FLAT = 1e-9
_PIVOTS_PER_COLUMN = 200  # a guard against rounding; a start from stand-ins takes under five

Run = tuple[int, int]


class Problems(NamedTuple):
    """After the columns, node by origin."""

    columns: Floats
    """Node by column by row, in whole lanes. The target is the last column."""
    first: Ints
    end: Ints
    """Of the run of rows."""
    independent: Bools
    """By coefficient. The others stay zero."""
    typical: Floats
    """By column: the size of its values in the run."""


class _Simplex(NamedTuple):
    edges: Floats
    """The basis' inverse. Edge `j` raises the fit of basis row `j` by one, and keeps that of the others."""
    pull: Floats
    """The sum of `side * regressors` over the rows: minus the gradient of their loss."""
    side: Floats
    """The sign of each row's residual; zero for the basis, and outside the run."""
    residual: Floats
    rate: Floats
    """How fast each row's fit rises along the chosen edge."""
    urgency: Floats
    """One over the distance along that edge at which a row changes side; not positive if it never does."""
    nudges: Floats
    numbers: Floats
    """Of the rows."""
    leaders: Floats
    """The highest urgency in each lane, and its row."""


def least_absolute(problems: Problems, before: Ints) -> tuple[Floats, Ints]:
    """The coefficients and the basis, each node by origin by coefficient. `before` is the basis to start from."""
    width, rows = problems.columns.shape[1] - 1, problems.columns.shape[2]
    nudges, numbers = np.random.default_rng(0).uniform(-_NUDGE, _NUDGE, size=(rows,)), np.arange(rows, dtype=float)
    side, residual, rate, urgency = np.zeros((4, rows))
    edges, pull, leaders = np.zeros((width, width)), np.zeros(width), np.zeros((2, LANES))
    coefficients, bases = np.zeros(problems.independent.shape), np.full(problems.independent.shape, STAND_IN)
    simplex = _Simplex(edges, pull, side, residual, rate, urgency, nudges, numbers, leaders)
    _solve_all(simplex, problems, before, bases, coefficients)
    return coefficients, bases


@lean_kernel
def _solve_all(simplex: _Simplex, problems: Problems, before: Ints, bases: Ints, out: Floats) -> None:
    nodes, origins, width = out.shape
    for node in range(nodes):
        for origin in range(origins):
            data, typical = problems.columns[node], problems.typical[node, origin]
            if typical[width] == 0:
                continue
            run = (problems.first[node, origin], problems.end[node, origin])
            usable, basis, coefficients = problems.independent[node, origin], bases[node, origin], out[node, origin]
            _start(simplex, data, bases[node, origin - 1] if origin else before[node], usable, typical, basis)
            _fit_basis(simplex, data, basis, typical[width], coefficients)
            _take_sides(simplex, data, basis, run, typical[width], coefficients)
            for _ in range(_PIVOTS_PER_COLUMN * width):
                leaving, direction, descent = _steepest_edge(simplex, basis, usable, run[0])
                if descent <= _FLAT:
                    break
                _follow_edge(simplex, data, run, leaving, direction)
                entering = _move(simplex, data, run, descent)
                if entering < 0:
                    break
                if basis[leaving] >= run[0]:
                    _set_side(simplex, data, basis[leaving], -direction)
                _exchange(simplex, data, basis, leaving, entering)
            _fit_basis(simplex, data, basis, 0.0, coefficients)


@lean_kernel
def _start(simplex: _Simplex, data: Floats, rows: Ints, usable: Bools, typical: Floats, basis: Ints) -> None:
    """Each of the rows replaces the stand-in that it moves most, unless the rows before it already fix its fit."""
    for place in range(len(basis)):
        for column in range(len(basis)):
            simplex.edges[place, column] = 1 / typical[place] if column == place and typical[place] > 0 else 0.0
    for row in rows:
        best, largest = -1, _FLAT
        for place in range(len(basis) if row != STAND_IN else 0):
            if basis[place] == STAND_IN and usable[place] and abs(_rise(simplex, data, place, row)) > largest:
                best, largest = place, abs(_rise(simplex, data, place, row))
        if best >= 0:
            _exchange(simplex, data, basis, best, row)


@lean_kernel
def _fit_basis(simplex: _Simplex, data: Floats, basis: Ints, nudge: float, coefficients: Floats) -> None:
    """Correct the coefficients until they fit the basis rows. The second round removes the inverse's rounding."""
    width = np.uint64(len(basis))
    for _ in range(2):
        for place in range(width):
            if basis[place] != STAND_IN:
                row = np.uint64(basis[place])
                miss = data[width, row] + nudge * simplex.nudges[row]
                for column in range(width):
                    miss -= data[column, row] * coefficients[column]
                for column in range(width):
                    coefficients[column] += miss * simplex.edges[place, column]


@lean_kernel
def _take_sides(simplex: _Simplex, data: Floats, basis: Ints, run: Run, nudge: float, coefficients: Floats) -> None:
    width = len(basis)
    for first in range(run[0] // LANES * LANES, run[1], LANES):
        residual, row = load(data[width], first) + nudge * load(simplex.nudges, first), load(simplex.numbers, first)
        for column in range(width):
            residual = residual - coefficients[column] * load(data[column], first)
        side = where_less(row, float(run[1]), where_less(residual, 0.0, -1.0, 1.0), 0.0)
        store(simplex.side, first, where_less(row, float(run[0]), 0.0, side))
        store(simplex.residual, first, residual)
    for place in range(width):
        if basis[place] != STAND_IN:
            simplex.side[basis[place]] = 0.0
    for column in range(width):
        pull = every_lane(0.0)
        for first in range(run[0] // LANES * LANES, run[1], LANES):
            pull = pull + load(simplex.side, first) * load(data[column], first)
        simplex.pull[column] = lanes_total(pull)


@lean_kernel
def _steepest_edge(simplex: _Simplex, basis: Ints, usable: Bools, first: int) -> tuple[int, float, float]:
    """Which basis row to free, which way, and how fast the loss then falls. Rows outside the run go first."""
    leaving, direction, descent = 0, 0.0, 0.0
    for place in range(len(basis)):
        gain = 0.0
        for column in range(len(basis)):
            gain += simplex.pull[column] * simplex.edges[place, column]
        if basis[place] < first:
            if usable[place] and abs(gain) > _FLAT:
                return place, np.sign(gain), abs(gain)
        elif abs(gain) - 1 > descent:
            leaving, direction, descent = place, np.sign(gain), abs(gain) - 1
    return leaving, direction, descent


@lean_kernel
def _follow_edge(simplex: _Simplex, data: Floats, run: Run, leaving: int, direction: float) -> None:
    for first in range(run[0] // LANES * LANES, run[1], LANES):
        rate, residual = every_lane(0.0), load(simplex.residual, first)
        for column in range(len(simplex.edges)):
            rate = rate + direction * simplex.edges[leaving, column] * load(data[column], first)
        distance = where_less(residual, 0.0, 0.0 - residual, residual) + 1e-200
        store(simplex.rate, first, rate)
        store(simplex.urgency, first, load(simplex.side, first) * rate / distance)


@lean_kernel
def _move(simplex: _Simplex, data: Floats, run: Run, descent: float) -> int:
    """Cross the nearest rows up to the one at which the loss stops falling, a weighted median. Gives that, or -1."""
    needed, last, distance = (descent - _FLAT / 2) / 2, -1, 0.0
    while needed > 0:
        row = _most_urgent(simplex, run)
        if row < 0:
            break
        needed, last, distance = needed - abs(simplex.rate[row]), row, 1 / simplex.urgency[row]
        simplex.urgency[row] = 0.0
        _set_side(simplex, data, row, -simplex.side[row])
    if last >= 0:
        _set_side(simplex, data, last, 0.0)
        for first in range(run[0] // LANES * LANES, run[1], LANES):
            store(simplex.residual, first, load(simplex.residual, first) - distance * load(simplex.rate, first))
    return last


@lean_kernel
def _most_urgent(simplex: _Simplex, run: Run) -> int:
    highest, rows = every_lane(0.0), every_lane(-1.0)
    for first in range(run[0] // LANES * LANES, run[1], LANES):
        urgency = load(simplex.urgency, first)
        rows = where_less(highest, urgency, load(simplex.numbers, first), rows)
        highest = where_less(highest, urgency, urgency, highest)
    store(simplex.leaders, 0, highest)
    store(simplex.leaders, LANES, rows)
    most, row = 0.0, -1.0
    for lane in range(LANES):
        own, number = simplex.leaders[0, lane], simplex.leaders[1, lane]
        most, row = max(most, own), number if own > most else row
    return int(row)


@lean_kernel
def _set_side(simplex: _Simplex, data: Floats, row: int, side: float) -> None:
    change, simplex.side[row] = side - simplex.side[row], side
    for column in range(len(simplex.pull)):
        simplex.pull[column] += change * data[column, row]


@lean_kernel
def _rise(simplex: _Simplex, data: Floats, place: int, row: int) -> float:
    """Of a row's fit along an edge."""
    rise = 0.0
    for column in range(len(simplex.edges)):
        rise += data[column, row] * simplex.edges[place, column]
    return rise


@lean_kernel
def _exchange(simplex: _Simplex, data: Floats, basis: Ints, leaving: int, entering: int) -> None:
    edges, width, scale = simplex.edges, len(basis), 1 / _rise(simplex, data, leaving, entering)
    basis[leaving] = entering
    for column in range(width):
        edges[leaving, column] *= scale
    for place in range(width):
        if place != leaving:
            rise = _rise(simplex, data, place, entering)
            for column in range(width):
                edges[place, column] -= rise * edges[leaving, column]
