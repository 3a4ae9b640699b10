"""Dropping the entries of a tape that cannot change what it counts or keeps.

Programmes are recorded for every state and cell, though many reach only some of them. So some rows
are 0 in every step, and others are worked out and never read.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tbmodels.core.arrays import Flags, Floats, Integers, Records
from tbmodels.core.compartments import kernel
from tbmodels.core.compartments.kernel import (
    DIVIDE,
    EXCESS,
    EXCHANGE,
    EXIT,
    GROW_OLDER,
    HIGHER,
    LAST,
    LIVE,
    LOWER,
    MOVE,
    SHARE,
    SUBTRACT_PRODUCT,
    SUM,
    TERM,
)
from tbmodels.core.compartments.recording import Recording, size_of
from tbmodels.core.compiler.decorators import inner, lean_kernel


def pruned(recording: Recording, tables: Mapping[Any, Floats]) -> Recording:
    """It gives the same results, as long as it is run with these among its tables."""
    instructions, entries = recording.instructions.copy(), recording.entries
    is_skip = instructions["operation"] == kernel.SKIP_UNLESS
    runs = instructions[~is_skip]
    operations = np.repeat(runs["operation"], (runs["end"] - runs["first"]).astype(int)).astype(int)

    table_is_filled = np.ones(size_of(recording.tables), bool)
    for name in tables.keys() & recording.tables.keys():
        table_is_filled[recording.tables[name]] = tables[name].any(axis=(0, -1))
    is_filled: Flags = np.count_nonzero(recording.memory, axis=1) > 0
    is_filled[entries["result"][np.isin(operations, [kernel.READ_GIVEN, kernel.READ_SERIES])]] = 1
    reads = entries.compress(operations == kernel.READ_TABLE)
    is_filled[reads["result"]] = table_is_filled[reads["first"]]

    is_needed = np.zeros(len(is_filled), bool)
    outputs = entries.compress(operations >= kernel.KEEP)
    for rows in (outputs["result"], outputs["second"], instructions["first"][is_skip]):
        is_needed[rows] = True

    is_kept = operations > LIVE
    _find_filled_rows(operations, entries, is_filled)
    _find_needed_entries(operations, entries, is_filled, is_needed, is_kept)
    kept_before = np.append(0, is_kept.cumsum())
    for field in ("first", "end"):
        instructions[field][~is_skip] = kept_before[runs[field]]
    return replace(recording, instructions=instructions, entries=entries.compress(is_kept))


@inner
def _has_term(operation: int, entry: Any, is_filled: Flags) -> bool:
    """Whether what it works out from its first two rows can be other than 0."""
    first, second = bool(is_filled[entry.first]), bool(is_filled[entry.second])
    if operation in (LOWER, HIGHER, EXCESS):
        return first or second
    is_compartment = operation == LIVE and entry.third != TERM
    return first and (second or is_compartment or operation in (SUM, SHARE, DIVIDE, GROW_OLDER))


@lean_kernel
def _find_filled_rows(operations: Integers, entries: Records, is_filled: Flags) -> None:
    """Those that can be other than 0 in some step."""
    has_changed = True
    while has_changed:
        has_changed = False
        for at in range(len(entries)):
            operation, entry = operations[at], entries[at]
            if operation > LIVE or (operation == LIVE and entry.third == EXIT):
                continue
            adds_to_filled = operation <= SUBTRACT_PRODUCT and is_filled[entry.third]
            if adds_to_filled or _has_term(operation, entry, is_filled):
                has_changed |= not is_filled[entry.result]
                is_filled[entry.result] = True
            is_compartment = operation == LIVE and entry.third == LAST
            if (is_compartment or operation == EXCHANGE) and is_filled[entry.result]:
                has_changed |= not is_filled[entry.first]
                is_filled[entry.first] = True


@lean_kernel
def _find_needed_entries(
    operations: Integers, entries: Records, is_filled: Flags, is_needed: Flags, is_kept: Flags
) -> None:
    has_changed = True
    while has_changed:
        has_changed = False
        for at in range(len(entries) - 1, -1, -1):
            operation, entry = operations[at], entries[at]
            if is_kept[at] or not is_filled[entry.result]:
                continue
            is_in_place = operation <= SUBTRACT_PRODUCT and entry.third == entry.result
            only_adds = (
                is_in_place or operation == MOVE or (operation >= SUM and entry.third == TERM)
            )
            if only_adds and not _has_term(operation, entry, is_filled):
                continue
            is_compartment = operation == LIVE and entry.third == LAST
            changes_first = operation in (MOVE, EXCHANGE) or is_compartment
            if is_needed[entry.result] or (changes_first and is_needed[entry.first]):
                has_changed = is_kept[at] = is_needed[entry.first] = is_needed[entry.second] = True
                if operation < kernel.MULTIPLY:
                    is_needed[entry.third] = True
                if is_compartment or operation == EXCHANGE:
                    is_needed[entry.result] = True
