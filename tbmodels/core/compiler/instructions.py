"""Instructions of the processor that numba lacks, for the engine of individuals.

Uncompiled, each function does the same in plain Python.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable
from numpy.typing import NDArray

from tbmodels.core.arrays import Records
from tbmodels.core.compiler.lanes import CACHE_LINE_BYTES, INDEX, splat

BLOCK = 64
# The arguments of llvm.prefetch: for reading, into the nearest cache, as data.
_READ, _NEAREST, _DATA = 0, 3, 1


def matches_in_block(values: NDArray[np.int16], start: int, wanted: int) -> int:
    """A bit for each of 64 values from `start`, which is set if it matches."""
    return sum(1 << int(at) for at in np.flatnonzero(values[start : start + BLOCK] == wanted))


def bits_set(bits: int) -> int:
    """How many of the bits are ones."""
    return bits.bit_count()


def lowest_bit(bits: int) -> int:
    """The position of the lowest one, or 64 if there is none."""
    return (bits & -bits).bit_length() - 1 if bits else BLOCK


def prefetch(records: Records, index: int) -> None:
    """Only a hint to the processor, so uncompiled there is nothing to do."""


def _emit_matches_in_block(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    start = context.cast(builder, arguments[1], signature.args[1], types.int64)
    wanted = context.cast(builder, arguments[2], signature.args[2], types.int16)
    if context.enable_boundscheck:
        from numba.core.cgutils import do_boundscheck

        do_boundscheck(context, builder, builder.add(start, start.type(BLOCK - 1)), array.nitems)
    vector = ir.VectorType(ir.IntType(16), BLOCK)
    first = builder.bitcast(builder.gep(array.data, [start]), vector.as_pointer())
    block = builder.load(first, align=2)
    matches = builder.icmp_signed("==", block, splat(builder, wanted, BLOCK))
    return builder.bitcast(matches, ir.IntType(BLOCK))


def _emit_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.int64)
    start = builder.bitcast(builder.gep(array.data, [index]), ir.IntType(8).as_pointer())
    flags = [INDEX(flag) for flag in (_READ, _NEAREST, _DATA)]
    kind = ir.FunctionType(ir.VoidType(), [start.type, *(flag.type for flag in flags)])
    function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
    size = context.get_abi_sizeof(array.data.type.pointee)
    can_straddle_two_lines = CACHE_LINE_BYTES % size != 0
    for offset in (0, size - 1) if can_straddle_two_lines else (0,):
        builder.call(function, [builder.gep(start, [INDEX(offset)]), *flags])
    return context.get_dummy_value()


type_callable(matches_in_block)(lambda context: lambda values, start, wanted: types.int64)
type_callable(bits_set)(lambda context: lambda bits: types.int64)
type_callable(lowest_bit)(lambda context: lambda bits: types.int64)
type_callable(prefetch)(lambda context: lambda records, index: types.none)
lower_builtin(matches_in_block, types.Array, types.Integer, types.Integer)(_emit_matches_in_block)
lower_builtin(bits_set, types.int64)(lambda context, builder, _, bits: builder.ctpop(*bits))
lower_builtin(lowest_bit, types.int64)(
    lambda context, builder, _, bits: builder.cttz(*bits, ir.IntType(1)(0))
)
lower_builtin(prefetch, types.Array, types.Integer)(_emit_prefetch)
