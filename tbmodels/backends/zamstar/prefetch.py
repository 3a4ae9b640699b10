"""A hint to the processor to start loading a record, which changes no result.

Events fall on people at random, and a population does not fit in the nearer caches. Keyed random
numbers tell who comes next, so the wait for one person can overlap the work on another.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from tbmodels.core.arrays import Records

# How many events ahead to look.
AHEAD = 6
CACHE_LINE = 64


def prefetch(records: Records, index: int) -> None:
    """Does nothing uncompiled. An index out of range is harmless."""


@type_callable(prefetch)  # type: ignore[untyped-decorator]
def _type_prefetch(context: Any) -> Any:
    return lambda records, index: types.none


@lower_builtin(prefetch, types.Array, types.Integer)  # type: ignore[untyped-decorator]
def _emit_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, word = signature.args[0], ir.IntType(32)
    array = context.make_array(kind)(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.int64)
    start = builder.bitcast(builder.gep(array.data, [index]), cgutils.voidptr_t)
    shape = ir.FunctionType(ir.VoidType(), [start.type, word, word, word])
    hint = builder.module.declare_intrinsic("llvm.prefetch", [start.type], shape)
    size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    for offset in (*range(0, size - 1, CACHE_LINE), size - 1):
        # For reading, into every level of the cache, as data.
        builder.call(hint, [builder.gep(start, [word(offset)]), word(0), word(3), word(1)])
    return context.get_dummy_value()
