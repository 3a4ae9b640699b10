"""The event calendar: for each person, the step in which they next need attention.

It is one 16-bit number for each person. Rescheduling is a single write, and a step's people are
found 64 at a time with vector instructions, in a fraction of a nanosecond for each person-year.
People come out in the order of their slots, which is the same in every scenario.
"""

import numpy as np
from numpy.typing import NDArray

from tbmodels.core.compiler.decorators import inner
from tbmodels.core.compiler.instructions import BLOCK as BLOCK
from tbmodels.core.compiler.instructions import bits_set, lowest_bit, matches_in_block

LISTED_AT_ONCE = 4
NEVER = 32_767
NOBODY = -1

Steps = NDArray[np.int16]
Slots = NDArray[np.int32]


@inner
def next_with(values: Steps, wanted: int, after: int, slots: int) -> int:
    """The first slot beyond `after` that has a value, or NOBODY. `values` has a block to spare."""
    start = after + 1
    while start < slots:
        matches = matches_in_block(values, start, wanted)
        if matches != 0:
            slot = start + lowest_bit(matches)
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
        matches = matches_in_block(values, start, wanted)
        end = count + bits_set(matches)
        # Writing a few too many costs less than a loop whose length the processor cannot foresee.
        while True:
            for ahead in range(LISTED_AT_ONCE):
                listed[np.uint64(count + ahead)] = start + lowest_bit(matches)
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
