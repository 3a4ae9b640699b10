"""Giving the rows of a tape as few places as they need, so that they stay in the processor's cache.

Most rows hold a result for a small part of each step. Others can have their place for the rest.
"""

from dataclasses import replace

import numpy as np

from tbmodels.core.arrays import Flags, Integers
from tbmodels.core.compartments import kernel
from tbmodels.core.compartments.recording import Recording
from tbmodels.core.compiler.decorators import lean_kernel

NO_PLACE = -1


def packed(recording: Recording) -> Recording:
    """It gives the same results."""
    instructions, size = recording.instructions.copy(), len(recording.memory)
    is_skip = instructions["operation"] == kernel.SKIP_UNLESS
    lengths = np.where(
        is_skip, 0, instructions["end"].astype(int) - instructions["first"].astype(int)
    )
    operations, starts = (
        np.repeat(instructions["operation"], lengths),
        np.append(0, lengths.cumsum()),
    )
    fields = recording.entries.view(np.uint32).reshape(len(operations), -1).astype(np.int64)
    is_row = np.ones(fields.shape, bool)
    is_row[:, 1], is_row[:, 3] = operations <= kernel.LIVE, operations < kernel.SUM
    at, field = np.nonzero(is_row)
    rows = fields[is_row]
    first, last, first_read = (
        np.full(size, len(operations)),
        np.full(size, -1),
        np.full(size, len(operations)),
    )
    is_read = (field > 0) | np.isin(
        operations, [kernel.MOVE, kernel.EXCHANGE, kernel.KEEP, kernel.COUNT]
    )[at]
    first[rows[::-1]], last[rows] = at[::-1], at
    first_read[rows[is_read][::-1]] = at[is_read][::-1]

    # A row that is written where the kernel may skip, and read after that, must last between steps.
    part_ends = np.zeros(len(operations) + 1, int)
    parts = [*zip(recording.sections, recording.sections[1:], strict=False)]
    for start, end in (
        *parts,
        *zip(np.flatnonzero(is_skip), instructions["end"][is_skip], strict=True),
    ):
        part_ends[starts[start] : starts[end]] = starts[end]
    is_brief = (first < first_read) & (last < part_ends[first])
    flags = instructions["first"][is_skip]
    is_brief[flags], last[flags] = False, len(operations)

    is_lasting = ~is_brief & (last >= 0)
    places = np.where(is_lasting, is_lasting.cumsum() - 1, NO_PLACE)
    _share_places(at, rows, last, is_brief, places, np.empty(size, np.int64), is_lasting.sum())
    memory = np.zeros((places.max() + 1, recording.memory.shape[1]))
    memory[places[is_lasting]] = recording.memory[is_lasting]
    fields[is_row], instructions["first"][is_skip] = places[rows], places[flags]
    entries = fields.astype(np.uint32).view(kernel.ENTRY)[:, 0]
    return replace(recording, instructions=instructions, entries=entries, memory=memory)


@lean_kernel
def _share_places(
    entries: Integers, rows: Integers, last: Integers, is_brief: Flags, places: Integers,
    free: Integers, size: int,
) -> None:  # fmt: skip
    """For each mention of a row, in order. A new row takes the place that was freed last."""
    free_count = 0
    for mention in range(len(rows)):
        row = rows[mention]
        if places[row] == NO_PLACE and free_count:
            free_count -= 1
            places[row] = free[free_count]
        elif places[row] == NO_PLACE:
            places[row], size = size, size + 1
        if is_brief[row] and last[row] == entries[mention]:
            free[free_count], is_brief[row] = places[row], False
            free_count += 1
