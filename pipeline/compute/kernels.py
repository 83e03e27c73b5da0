"""How kernels are compiled, and the few that every stage needs.

Kernels release the GIL and run on plain threads, so nothing forks and numba's thread pool is never started.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from shelfcast.pipeline.compute.arrays import Floats, Ints
from shelfcast.pipeline.compute.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use and keep the result on disk. Division by zero gives inf or NaN, as in numpy."""
    return _kept(function, _compiled(function))


def lean_kernel(function: Function) -> Function:
    """One that makes no array and gives none back. It counts no references, which costs more than a short loop."""
    return _kept(function, _compiled(function, _nrt=False))


def summing_kernel(function: Function) -> Function:
    """A lean one that may add in any order, so that its sums run in vector registers. Their length fixes the order.

    It must call no other kernel, which would inherit that freedom if it were compiled for this call first.
    """
    return _kept(function, _compiled(function, _nrt=False, fastmath={"reassoc"}))


def inlined_kernel(function: Function) -> Function:
    """A lean one for a small step of an inner loop, where a call would cost more than the work."""
    return cast(Function, _compiled(function, _nrt=False, forceinline=True))


def _compiled(function: Function, **options: Any) -> Any:
    return numba.njit(nogil=True, error_model="numpy", **options)(function)


def _kept(function: Function, compiled: Any) -> Function:
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        compiled._cache = KernelCache(function, compiled.targetoptions)
    return cast(Function, compiled)


@kernel
def _add_rows(values: Floats, group: Ints, sums: Floats) -> None:
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            sums[group[row], column] += values[row, column]


def sum_by(values: Floats, group: Ints, groups: int) -> Floats:
    """Sum the first axis by group, in row order, so that rows of zeros never change a sum's last bit."""
    width = int(np.prod(values.shape[1:]))
    sums = np.zeros((groups, width))
    rows = np.ascontiguousarray(values, dtype=np.float64).reshape(len(values), width)
    _add_rows(rows, np.ascontiguousarray(group, dtype=np.int64), sums)
    return sums.reshape(groups, *values.shape[1:])


def ratio(numerator: Floats | float, denominator: Floats, otherwise: float = np.nan) -> Floats:
    """Divide where the denominator is positive."""
    result = np.full(np.broadcast_shapes(np.shape(numerator), np.shape(denominator)), otherwise)
    return np.divide(numerator, denominator, out=result, where=denominator > 0)
