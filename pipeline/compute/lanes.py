"""A number type for kernels that holds `LANES` floats and does arithmetic on all of them at once.

A recurrence waits on its own last step, so it can try many constants side by side for little more than the price
of one. Loops over small arrays spend that gain on bounds, aliasing and memory; an LLVM vector stays in registers,
on any processor. Each function's Python body says what its compiled form does. `+`, `-`, `*` and `/` work between
lanes and floats. Where the processor can, a product that is added to something is rounded with that sum, in one step.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from shelfcast.pipeline.compute.arrays import Floats

LANES = 16
Lanes = Floats


def every_lane(value: float) -> Lanes:
    return np.full(LANES, value)


def first_lane(lanes: Lanes) -> float:
    return float(lanes[0])


def one_lane(lanes: Lanes, lane: int) -> float:
    return float(lanes[lane])


def lesser(one: Lanes, other: Lanes | float) -> Lanes:
    return np.where(one < other, one, other)


def greater(one: Lanes, other: Lanes | float) -> Lanes:
    return np.where(one > other, one, other)


def where_less(one: Lanes, other: Lanes | float, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    """NaN is not less."""
    return np.where(one < other, then, otherwise)


def lanes_total(lanes: Lanes) -> float:
    """Half is added to half, in the same order on every processor."""
    while len(lanes) > 1:
        lanes = lanes[: len(lanes) // 2] + lanes[len(lanes) // 2 :]
    return float(lanes[0])


def padded(count: int) -> int:
    """Room for so many floats in whole lanes."""
    return -(-count // LANES) * LANES


def load(array: Floats, offset: int) -> Lanes:
    """From a C-contiguous array, as if flat. Bounds are not checked."""
    return array.ravel()[offset : offset + LANES].copy()


def store(array: Floats, offset: int, lanes: Lanes) -> None:
    array.ravel()[offset : offset + LANES] = lanes


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
register_model(_LanesType)(lambda manager, numba_type: models.PrimitiveModel(manager, numba_type, _VECTOR))


def _define(function: Callable[..., Any], result: Any, kinds: tuple[Any, ...], emit: Callable[..., Any]) -> None:
    """Teach numba that a function of such arguments compiles to `emit(builder, *arguments)`."""

    class Template(AbstractTemplate):
        def generic(self, given: tuple[Any, ...], keywords: Any) -> Any:
            fits = len(given) == len(kinds) and all(map(isinstance, given, kinds))
            return result(*given) if fits and all(getattr(each, "layout", "C") == "C" for each in given) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def plain(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            return value

        emitted = emit(builder, *map(plain, signature.args, values))
        return context.get_dummy_value() if result is types.none else emitted

    infer_global(function)(Template)
    lower_builtin(function, *kinds)(lower)


def _widen(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    single = builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(single, single, ir.VectorType(_INDEX, LANES)(None))


def _address(builder: Any, data: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


def _where_less(builder: Any, *values: Any) -> Any:
    one, other, then, otherwise = (_widen(builder, each) for each in values)
    return builder.select(builder.fcmp_ordered("<", one, other), then, otherwise)


def _total(builder: Any, lanes: Any) -> Any:
    while half := lanes.type.count // 2:
        masks = (ir.VectorType(_INDEX, half)(list(range(first, first + half))) for first in (0, half))
        lanes = builder.fadd(*(builder.shuffle_vector(lanes, lanes, mask) for mask in masks))
    return builder.extract_element(lanes, _INDEX(0))


def _arithmetic(instruction: str) -> Callable[..., Any]:
    def emit(builder: Any, left: Any, right: Any) -> Any:
        return getattr(builder, instruction)(_widen(builder, left), _widen(builder, right), flags=["contract"])

    return emit


for _function, _emit in (
    (operator.add, _arithmetic("fadd")),
    (operator.sub, _arithmetic("fsub")),
    (operator.mul, _arithmetic("fmul")),
    (operator.truediv, _arithmetic("fdiv")),
    (lesser, lambda builder, one, other: _where_less(builder, one, other, one, other)),
    (greater, lambda builder, one, other: _where_less(builder, other, one, one, other)),
):
    for _kinds in ((_LanesType, _LanesType), (_LanesType, types.Float), (types.Float, _LanesType)):
        _define(_function, _LANES, _kinds, _emit)

_define(every_lane, _LANES, (types.Float,), _widen)
_define(first_lane, types.float64, (_LanesType,), lambda builder, lanes: builder.extract_element(lanes, _INDEX(0)))
_define(one_lane, types.float64, (_LanesType, types.Integer), lambda builder, *given: builder.extract_element(*given))
_define(
    load,
    _LANES,
    (types.Array, types.Integer),
    lambda builder, data, offset: builder.load(_address(builder, data, offset), align=8),
)
_define(
    store,
    types.none,
    (types.Array, types.Integer, _LanesType),
    lambda builder, data, offset, lanes: builder.store(lanes, _address(builder, data, offset), align=8),
)
_define(where_less, _LANES, (_LanesType, *[types.Type] * 3), _where_less)
_define(lanes_total, types.float64, (_LanesType,), _total)
