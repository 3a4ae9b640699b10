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
from tbmodels.core.engine.calendar import list_with
from tbmodels.core.engine.random import Key, next_candidate
from tbmodels.core.engine.world import CANDIDATES_AT_ONCE, FETCHED_AHEAD, World

# The arguments of llvm.prefetch: for reading, into the nearest cache, as data.
_READ, _NEAREST, _DATA = 0, 3, 1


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
    flags = [cgutils.int32_t(flag) for flag in (_READ, _NEAREST, _DATA)]
    kind = ir.FunctionType(ir.VoidType(), [start.type, *(flag.type for flag in flags)])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    # A record can straddle two cache lines.
    for offset in (0, context.get_abi_sizeof(array.data.type.pointee) - 1):
        builder.call(function, [builder.gep(start, [cgutils.int32_t(offset)]), *flags])
    return context.get_dummy_value()


@inner
def list_due(world: World) -> int:
    """List this step's people, for `listed_slot`. Returns their number."""
    return _listed(world, list_with(world.due, world.state.step, world.state.slots, world.listed))


@inner
def list_marked(world: World, mark: int) -> int:
    return _listed(world, list_with(world.marks, mark, world.state.slots, world.listed))


@inner
def _listed(world: World, count: int) -> int:
    for ahead in range(FETCHED_AHEAD):
        world.listed[count + ahead] = 0  # so that looking ahead always finds a slot
        prefetch(world.people, world.listed[ahead])
    return count


@inner
def listed_slot(world: World, position: int) -> int:
    """One of those listed, while fetching one who will come a little later."""
    prefetch(world.people, world.listed[position + FETCHED_AHEAD])
    return int(world.listed[position])


@inner
def fetch_house_ahead(world: World, position: int) -> None:
    """That of a listed person whose own record has had time to arrive."""
    prefetch(world.houses, world.people[world.listed[position + FETCHED_AHEAD // 2]].house)


@inner
def candidate(world: World, series: Key, number: int, height: float) -> tuple[int, float]:
    """`next_candidate` among a world's slots, for numbers that count up from 0.

    They are drawn many at a time, which the processor does in vector instructions.
    """
    state, place = world.state, number & (CANDIDATES_AT_ONCE - 1)
    if place == 0:
        slots = max(state.slots, 1)
        for ahead in range(CANDIDATES_AT_ONCE + FETCHED_AHEAD):
            state.candidate_slots[ahead] = next_candidate(series, number + ahead, 0.0, slots)[0]
        for ahead in range(CANDIDATES_AT_ONCE):
            state.candidate_gaps[ahead] = next_candidate(series, number + ahead, 0.0, slots)[1]
    return state.candidate_slots[place], height + state.candidate_gaps[place]


@inner
def fetch_candidate_ahead(world: World, number: int) -> None:
    later = world.state.candidate_slots[(number & (CANDIDATES_AT_ONCE - 1)) + FETCHED_AHEAD]
    prefetch(world.people, later)
    prefetch(world.marks, later)
