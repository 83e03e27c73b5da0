"""The twelve regressions of sales on the members' forecasts (the combination study, section 3.3).

Each is a loss, a form and a span. Collinear members get the weights of least norm. Until there are more origins
with known errors than the largest form has coefficients, the weights are those of SA.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernels import kernel
from shelfcast.pipeline.compute.normal_equations import Solutions, minimum_norm
from shelfcast.pipeline.studies.combination.least_absolute import Problems, least_absolute
from shelfcast.pipeline.studies.combination.record import MemberRecord, Span, sum_by_period, sum_over
from shelfcast.pipeline.studies.combination.weights import Weights, for_every_step


class RegressionForm(Enum):
    PLAIN = auto()
    SUM_TO_ONE = auto()
    INTERCEPT = auto()


class _Squares(NamedTuple):
    """Node by origin, then the entries for one regression."""

    span: Span
    products: Floats
    size: Floats
    solutions: Solutions


def ols(record: MemberRecord, form: RegressionForm, recent: bool) -> Weights:
    """Least squares."""
    squares = record.shared(_least_squares, form, recent)
    return _weights(record, form, squares.span, squares.solutions.coefficients)


def l1(record: MemberRecord, form: RegressionForm, recent: bool, before: Ints | None = None) -> Weights:
    """Least absolute deviation. `before` is the `basis` at the origin before the record's first."""
    span, products, size, solutions = record.shared(_least_squares, form, recent)
    first, end = record.rows_of(span.first), record.rows_of(span.end)
    typical = np.sqrt(np.diagonal(products, axis1=2, axis2=3) / np.maximum(end - first, 1)[..., None])
    problems = Problems(record.shared(_columns, form), first, end, solutions.independent, np.ascontiguousarray(typical))
    coefficients, basis = least_absolute(problems, np.empty((len(first), 0), np.int64) if before is None else before)
    collinear = (end > first) & ~solutions.independent.all(axis=2)
    equations = products[collinear][:, :-1]
    equations[..., -1] = (equations[..., :-1] * coefficients[collinear][:, None, :]).sum(axis=2)
    coefficients[collinear] = minimum_norm(equations, size[collinear], form is RegressionForm.INTERCEPT).coefficients
    return _weights(record, form, span, coefficients)._replace(basis=basis)


def _least_squares(record: MemberRecord, form: RegressionForm, recent: bool) -> _Squares:
    span, size = record.shared(_span_and_size, recent)
    width = record.shared(_columns, form).shape[1]
    products = sum_over(span, record.shared(_products, form)).reshape(*size.shape, width, width)
    return _Squares(span, products, size, minimum_norm(products[..., :-1, :], size, form is RegressionForm.INTERCEPT))


def _span_and_size(record: MemberRecord, recent: bool) -> tuple[Span, Floats]:
    first, end = record.span(recent, fewest_origins=record.member_count + 2)
    span = Span(first * record.wanted, end * record.wanted)
    return span, sum_over(span, record.shared(_squared_forecasts))[..., 0]


def _squared_forecasts(record: MemberRecord) -> Floats:
    return sum_by_period(record, np.square(record.forecasts).sum(axis=1, keepdims=True))


def _columns(record: MemberRecord, form: RegressionForm) -> Floats:
    """Node by column by row: the regressors, then what they explain."""
    if form is RegressionForm.SUM_TO_ONE:
        regressors = _mix(_contrasts(record.member_count), record.forecasts)
        return np.concatenate([regressors, record.sold - record.forecasts.mean(axis=1, keepdims=True)], axis=1)
    ones = [np.ones_like(record.sold)] if form is RegressionForm.INTERCEPT else []
    return np.concatenate([*ones, record.forecasts, record.sold], axis=1)


def _contrasts(count: int) -> Floats:
    """Helmert's: orthonormal rows that each sum to zero. SA plus any mix of them sums to one."""
    size = np.arange(1, count)[:, None]
    return (np.tri(count - 1, count) - size * np.eye(count - 1, count, k=1)) / np.sqrt(size * (size + 1))


def _weights(record: MemberRecord, form: RegressionForm, span: Span, coefficients: Floats) -> Weights:
    count = record.member_count
    if form is RegressionForm.SUM_TO_ONE:
        shifts = _mix(_contrasts(count).T.copy(), coefficients.swapaxes(1, 2).copy())
        return for_every_step(1 / count + shifts.swapaxes(1, 2))
    weights = for_every_step(coefficients[..., -count:].copy())
    weights.members[span.end == span.first] = 1 / count
    return weights._replace(intercept=coefficients[..., 0].copy()) if form is RegressionForm.INTERCEPT else weights


def _products(record: MemberRecord, form: RegressionForm) -> Floats:
    columns = record.shared(_columns, form)
    nodes, width, _ = columns.shape
    products = np.empty((nodes, record.first_row.shape[1] - 1, width * width))
    _multiply_by_period(columns, record.first_row, products)
    return products


@kernel
def _multiply_by_period(columns: Floats, first_row: Ints, products: Floats) -> None:
    nodes, width, _ = columns.shape
    for node in range(nodes):
        for period in range(products.shape[1]):
            rows = range(np.uint64(first_row[node, period]), np.uint64(first_row[node, period + 1]))
            for one in range(width):
                for other in range(one + 1):
                    total = 0.0
                    for row in rows:
                        total += columns[node, one, row] * columns[node, other, row]
                    products[node, period, one * width + other] = products[node, period, other * width + one] = total


@kernel
def _mix(matrix: Floats, values: Floats) -> Floats:
    """`matrix @ values`, summed in a fixed order: a library's last digits may depend on the arrays' shapes."""
    nodes, count, rows = values.shape
    mixed = np.zeros((nodes, len(matrix), rows))
    for node in range(nodes):
        for out in range(len(matrix)):
            for member in range(count):
                factor = matrix[out, member]
                for row in range(rows):
                    mixed[node, out, row] += factor * values[node, member, row]
    return mixed
