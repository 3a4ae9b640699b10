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

from tbmodels.core.compiler.decorators import inner

BLOCK = 64
LISTED_AT_ONCE = 4
NEVER = 32_767
NOBODY = -1

Steps = NDArray[np.int16]
Slots = NDArray[np.int32]


def _matches_in_block(values: Steps, start: int, wanted: int) -> int:
    """A bit for each of 64 values from `start`, which is set if it matches."""
    return sum(1 << int(at) for at in np.flatnonzero(values[start : start + BLOCK] == wanted))


def _bits_set(bits: int) -> int:
    return bits.bit_count()


def _lowest_bit(bits: int) -> int:
    return (bits & -bits).bit_length() - 1 if bits else BLOCK


type_callable(_matches_in_block)(lambda context: lambda values, start, wanted: types.int64)
type_callable(_bits_set)(lambda context: lambda bits: types.int64)
type_callable(_lowest_bit)(lambda context: lambda bits: types.int64)
lower_builtin(_bits_set, types.int64)(lambda context, builder, _, bits: builder.ctpop(*bits))
lower_builtin(_lowest_bit, types.int64)(
    lambda context, builder, _, bits: builder.cttz(*bits, cgutils.false_bit)
)


@lower_builtin(_matches_in_block, types.Array, types.Integer, types.Integer)  # type: ignore[untyped-decorator]
def _emit_matches_in_block(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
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
    return builder.bitcast(builder.icmp_signed("==", block, every_lane), ir.IntType(BLOCK))


@inner
def next_with(values: Steps, wanted: int, after: int, slots: int) -> int:
    """The first slot beyond `after` that has a value, or NOBODY. `values` has a block to spare."""
    start = after + 1
    while start < slots:
        matches = _matches_in_block(values, start, wanted)
        if matches != 0:
            slot = start + _lowest_bit(matches)
            return slot if slot < slots else NOBODY
        start += BLOCK
    return NOBODY


@inner
def list_with(values: Steps, wanted: int, slots: int, listed: Slots) -> int:
    """Write all the slots that have a value, and count them. Both arrays have a block to spare.

    Faster than `next_with`, for a pass in which nobody changes another's value.
    """
    count = 0
    for start in range(0, slots, BLOCK):
        matches = _matches_in_block(values, start, wanted)
        end = count + _bits_set(matches)
        # Writing a few too many costs less than a loop whose length the processor cannot foresee.
        while True:
            for ahead in range(LISTED_AT_ONCE):
                listed[np.uint64(count + ahead)] = start + _lowest_bit(matches)
                matches &= matches - 1
            count += LISTED_AT_ONCE
            if count >= end:
                break
        count = end
    while count > 0 and listed[count - 1] >= slots:
        count -= 1
    return count


@inner
def schedule(due: Steps, slot: int, time: float) -> None:
    """Call on a person in the step that contains `time`, which counts steps."""
    due[slot] = int(min(time, NEVER))
