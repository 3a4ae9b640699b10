"""Eight numbers as one SIMD value, for compiled code.

In a compartmental model, strata or ages obey the same equations with their own rates. A `Lanes`
value holds one number for each of eight, and arithmetic acts on all at once. numba does not
vectorise such short loops by itself. Uncompiled, a `Lanes` value is a numpy array.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from tbmodels.core.arrays import Floats, Records

WIDTH = 8
CACHE_LINE_BYTES = 64
INDEX = ir.IntType(32)
Lanes: TypeAlias = Any


def load(row: Floats) -> Lanes:
    """The numbers in a row of eight."""
    return row.copy()


def store(row: Floats, value: Lanes) -> None:
    """Write eight numbers over a row."""
    row[:] = value


def add_to(row: Floats, value: Lanes) -> None:
    """Add eight numbers to a row, in place."""
    row += value


def every_lane(number: float) -> Lanes:
    """Eight copies of a number."""
    return np.full(WIDTH, number)


def at_least(value: Lanes, floor: Lanes) -> Lanes:
    """Each number, or the floor if that is higher."""
    return np.maximum(value, floor)


def at_most(value: Lanes, ceiling: Lanes) -> Lanes:
    """Each number, or the ceiling if that is lower."""
    return np.minimum(value, ceiling)


def shifted_up(value: Lanes) -> Lanes:
    """Each number moves to the next lane. The first lane gets 0, and the last number is lost."""
    return np.append(0.0, value[:-1])


def lane_sum(value: Lanes) -> float:
    """The total of the eight numbers, added in pairs."""
    return float(value.sum())


def aligned_zeros(count: int, dtype: np.dtype[np.void]) -> Records:
    """Records that start on a cache line, so that rows and records straddle as few as can be."""
    size = count * dtype.itemsize
    memory = np.zeros(size + CACHE_LINE_BYTES, np.uint8)
    skipped = -memory.ctypes.data % CACHE_LINE_BYTES
    return memory[skipped : skipped + size].view(dtype)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("EightLanes")
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes_type: Any) -> None:
        super().__init__(manager, lanes_type, _VECTOR)


def _as_compiled(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A row becomes a pointer to its numbers, and a number is copied to every lane."""
    if isinstance(kind, types.Array):
        row = context.make_array(kind)(context, builder, value)
        return builder.bitcast(row.data, _VECTOR.as_pointer())
    if kind == _LANES:
        return value
    return splat(builder, context.cast(builder, value, kind, types.float64), WIDTH)


def splat(builder: Any, number: Any, width: int) -> Any:
    """Write the instructions that copy a number to each lane of a vector."""
    vector = builder.insert_element(ir.VectorType(number.type, width)(None), number, INDEX(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(INDEX, width)(None))


def _matches(kind: Any, pattern: Any) -> bool:
    if pattern is types.Array:
        is_array = isinstance(kind, types.Array)
        return is_array and (kind.ndim, kind.layout, kind.dtype) == (1, "C", types.float64)
    return isinstance(kind, pattern)


def _define(
    function: Any, result: Any, patterns: tuple[Any, ...], emit: Callable[..., Any]
) -> None:
    """Teach numba `function` for arguments of these types; `emit` writes its instructions."""

    def result_for(*kinds: Any) -> Any:
        return result if all(map(_matches, kinds, patterns)) else None

    # numba reads the number of arguments from the typing function's signature.
    typers = {1: lambda a: result_for(a), 2: lambda a, b: result_for(a, b)}
    type_callable(function)(lambda context: typers[len(patterns)])

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args, arguments, strict=True)
        value = emit(builder, *(_as_compiled(context, builder, *pair) for pair in pairs))
        return context.get_dummy_value() if result == types.none else value

    lower_builtin(function, *patterns)(lower)


def _emit_load(builder: Any, row: Any) -> Any:
    return builder.load(row, align=8)


def _emit_store(builder: Any, row: Any, value: Any) -> None:
    builder.store(value, row, align=8)


def _emit_add_to(builder: Any, row: Any, value: Any) -> None:
    _emit_store(builder, row, builder.fadd(_emit_load(builder, row), value))


def _emit_at_least(builder: Any, value: Any, floor: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", value, floor), floor, value)


def _emit_at_most(builder: Any, value: Any, ceiling: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", value, ceiling), ceiling, value)


def _emit_shifted_up(builder: Any, value: Any) -> Any:
    order = ir.Constant(ir.VectorType(INDEX, WIDTH), [WIDTH, *range(WIDTH - 1)])
    return builder.shuffle_vector(value, _VECTOR(None), order)


def _emit_sum(builder: Any, value: Any) -> Any:
    terms = [builder.extract_element(value, INDEX(lane)) for lane in range(WIDTH)]
    while len(terms) > 1:
        terms = [builder.fadd(*pair) for pair in zip(terms[::2], terms[1::2], strict=True)]
    return terms[0]


_define(load, _LANES, (types.Array,), _emit_load)
_define(store, types.none, (types.Array, _LanesType), _emit_store)
_define(add_to, types.none, (types.Array, _LanesType), _emit_add_to)
_define(every_lane, _LANES, (types.Number,), lambda builder, value: value)
_define(at_least, _LANES, (_LanesType, types.Number), _emit_at_least)
_define(at_least, _LANES, (_LanesType, _LanesType), _emit_at_least)
_define(at_most, _LANES, (_LanesType, types.Number), _emit_at_most)
_define(at_most, _LANES, (_LanesType, _LanesType), _emit_at_most)
_define(shifted_up, _LANES, (_LanesType,), _emit_shifted_up)
_define(lane_sum, types.float64, (_LanesType,), _emit_sum)
for _operators, _emit in (
    ((operator.add, operator.iadd), ir.IRBuilder.fadd),
    ((operator.sub, operator.isub), ir.IRBuilder.fsub),
    ((operator.mul, operator.imul), ir.IRBuilder.fmul),
    ((operator.truediv,), ir.IRBuilder.fdiv),
):
    for _operator in _operators:
        _define(_operator, _LANES, (_LanesType, _LanesType), _emit)
        _define(_operator, _LANES, (_LanesType, types.Number), _emit)
        _define(_operator, _LANES, (types.Number, _LanesType), _emit)
