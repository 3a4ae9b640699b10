"""The event calendar: for each person, the step in which they next need attention.

It is one 16-bit number for each person. Rescheduling is a single write, and a step's people are
found 64 at a time with vector instructions, in a fraction of a nanosecond for each person-year.
People come out in the order of their slots, which is the same in every scenario.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numpy.typing import NDArray

from tbmodels.core.compilation import inner

# Arrays that are searched have a multiple of this length.
BLOCK = 64
NEVER = 32_767
NOBODY = -1

Steps = NDArray[np.int16]


def _first_in_block(values: Steps, start: int, wanted: int) -> int:
    """The offset of the first match among 64 values from `start`, or 64."""
    return int(np.append(values[start : start + BLOCK] == wanted, True).argmax())


@type_callable(_first_in_block)  # type: ignore[untyped-decorator]
def _type_first_in_block(context: Any) -> Any:
    return lambda values, start, wanted: types.int64


@lower_builtin(_first_in_block, types.Array, types.Integer, types.Integer)  # type: ignore[untyped-decorator]
def _emit_first_in_block(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    start = context.cast(builder, arguments[1], signature.args[1], types.int64)
    wanted = context.cast(builder, arguments[2], signature.args[2], types.int16)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(
            context, builder, builder.add(start, start.type(BLOCK - 1)), array.nitems
        )
    vector, index = ir.VectorType(ir.IntType(16), BLOCK), ir.IntType(32)
    block = builder.load(
        builder.bitcast(builder.gep(array.data, [start]), vector.as_pointer()), align=2
    )
    first_lane = builder.insert_element(cgutils.get_null_value(vector), wanted, index(0))
    every_lane = builder.shuffle_vector(
        first_lane, first_lane, ir.Constant(ir.VectorType(index, BLOCK), None)
    )
    matches = builder.bitcast(builder.icmp_signed("==", block, every_lane), ir.IntType(BLOCK))
    return builder.cttz(matches, cgutils.false_bit)


@inner
def next_with(values: Steps, wanted: int, after: int, slots: int) -> int:
    """The first slot beyond `after` that has a value, or NOBODY. `values` has a block to spare."""
    start = after + 1
    while start < slots:
        offset = _first_in_block(values, start, wanted)
        if offset < BLOCK:
            return start + offset if start + offset < slots else NOBODY
        start += BLOCK
    return NOBODY


@inner
def schedule(due: Steps, slot: int, time: float) -> None:
    """Call on a person in the step that contains `time`, which counts steps."""
    due[slot] = int(min(time, NEVER))
