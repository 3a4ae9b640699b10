"""Fetching the people whom a step will touch into the processor's cache, many at a time.

A population outgrows that cache, and waiting for each person's record in turn would take longer
than their event does. These functions change no result.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from tbmodels.core.arrays import Records
from tbmodels.core.compilation import inner
from tbmodels.core.engine.calendar import NOBODY, next_with
from tbmodels.core.engine.random import Key, below, next_candidate
from tbmodels.core.engine.world import World

# In slots. Below this, fetching ahead costs more than it saves.
FITS_IN_CACHE = 50_000
WINDOW = 4096
CANDIDATES_AHEAD = 12
# The arguments of llvm.prefetch: for reading, into the second-level cache, as data.
_READ, _SECOND_LEVEL, _DATA = 0, 2, 1


def prefetch(records: Records, index: int) -> None:
    """Only a hint to the processor, so uncompiled there is nothing to do."""


@type_callable(prefetch)  # type: ignore[untyped-decorator]
def _type_prefetch(context: Any) -> Any:
    return lambda records, index: types.none


@lower_builtin(prefetch, types.Array, types.Integer)  # type: ignore[untyped-decorator]
def _emit_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.int64)
    start = builder.bitcast(builder.gep(array.data, [index]), cgutils.voidptr_t)
    flags = [cgutils.int32_t(flag) for flag in (_READ, _SECOND_LEVEL, _DATA)]
    kind = ir.FunctionType(ir.VoidType(), [start.type, *(flag.type for flag in flags)])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    # A record can straddle two cache lines.
    for offset in (0, context.get_abi_sizeof(array.data.type.pointee) - 1):
        builder.call(function, [builder.gep(start, [cgutils.int32_t(offset)]), *flags])
    return context.get_dummy_value()


@inner
def next_due(world: World, after: int) -> int:
    """The next slot in this step's calendar. On entering a window, its people are fetched."""
    step, slots = world.state.step, world.state.slots
    found = slot = next_with(world.due, step, after, slots)
    if slots > FITS_IN_CACHE and found // WINDOW != after // WINDOW:
        end = min((found // WINDOW + 1) * WINDOW, slots)
        while slot != NOBODY:
            prefetch(world.people, slot)
            slot = next_with(world.due, step, slot, end)
    return found


@inner
def candidate(world: World, series: Key, number: int, height: float) -> tuple[int, float]:
    """`next_candidate` among a world's slots, while fetching one who will come a little later."""
    slots = max(world.state.slots, 1)
    if slots > FITS_IN_CACHE:
        later = below(slots, series, 0, number + CANDIDATES_AHEAD)
        prefetch(world.people, later)
        prefetch(world.marks, later)
    return next_candidate(series, number, height, slots)
