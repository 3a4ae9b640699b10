"""The one kernel of every declared model. It replays a tape of arithmetic on rows of eight ages.

It knows nothing of TB, so no change to a model's structure or programmes compiles anything.
"""

import numpy as np

from tbmodels.core.arrays import Floats, Integers, Records, fields
from tbmodels.core.compiler.decorators import inner, lean_kernel
from tbmodels.core.compiler.lanes import (
    WIDTH,
    Lanes,
    add_to,
    at_least,
    at_most,
    every_lane,
    lane_sum,
    load,
    shifted_up,
    store,
)

ROW = np.dtype([("ages", np.float64, (WIDTH,))])
# An instruction carries out one operation on each of a run of entries, in order.
INSTRUCTION = np.dtype(fields(np.uint64, "operation", "first", "end"))
# The numbers of rows. What each stands for is told by the method of `Rows` that records it.
ENTRY = np.dtype(fields(np.uint32, "result", "first", "second", "third"))

ADD_PRODUCT, SUBTRACT_PRODUCT, DIVIDE, SHARE, LOWER, HIGHER, TOTAL, GROW_OLDER = range(8)
EXCESS, EXCHANGE, MULTIPLY, MOVE, SUM, SUM_PRODUCTS, LIVE = range(8, 15)
# These pass rows between the memory and the kernel's other arrays.
READ_GIVEN, READ_TABLE, READ_SERIES, KEEP, COUNT = range(15, 20)
# Its `first` is a row. If that is 0, the tape goes on from the instruction `end`.
SKIP_UNLESS = 20
# Several entries make one result of SUM, SUM_PRODUCTS and LIVE. Their `third` is then one of these.
TERM, LAST, EXIT = range(3)

# In place of a divisor of 0.
TINY = 1e-300


@inner
def _calculate(operation: int, entries: Records, start: int, end: int, memory: Records) -> None:
    """The commonest operations have loops of their own, which is quicker."""
    if operation == ADD_PRODUCT:
        for at in range(start, end):
            entry = entries[at]
            product = load(memory[entry.first].ages) * load(memory[entry.second].ages)
            store(memory[entry.result].ages, load(memory[entry.third].ages) + product)
    elif operation == MULTIPLY:
        for at in range(start, end):
            entry = entries[at]
            product = load(memory[entry.first].ages) * load(memory[entry.second].ages)
            store(memory[entry.result].ages, product)
    elif operation == MOVE:
        for at in range(start, end):
            entry = entries[at]
            source, target = memory[entry.first].ages, memory[entry.result].ages
            moved = load(source) * load(memory[entry.second].ages)
            store(source, load(source) - moved)
            add_to(target, moved)
    elif operation == GROW_OLDER:
        for at in range(start, end):
            entry = entries[at]
            people = load(memory[entry.first].ages)
            older = people * load(memory[entry.second].ages)
            left = (people - older + shifted_up(older)) * load(memory[entry.third].ages)
            store(memory[entry.result].ages, left)
    elif operation == EXCHANGE:
        for at in range(start, end):
            entry = entries[at]
            source, target = memory[entry.first].ages, memory[entry.result].ages
            moved = load(source) * load(memory[entry.second].ages)
            moved -= load(target) * load(memory[entry.third].ages)
            store(source, load(source) - moved)
            add_to(target, moved)
    elif operation >= SUM:
        total = every_lane(0.0)
        for at in range(start, end):
            entry = entries[at]
            term = load(memory[entry.first].ages)
            total += term if operation == SUM else term * load(memory[entry.second].ages)
            if entry.third == LAST:
                store(memory[entry.result].ages, total)
                total = every_lane(0.0)
    else:
        for at in range(start, end):
            entry = entries[at]
            first, second = load(memory[entry.first].ages), load(memory[entry.second].ages)
            result = _result_of(operation, first, second, load(memory[entry.third].ages))
            store(memory[entry.result].ages, result)


@inner
def _result_of(operation: int, first: Lanes, second: Lanes, third: Lanes) -> Lanes:
    if operation == EXCESS:
        return at_least(first - second, 0.0)
    if operation == SHARE:
        return at_most(at_least(first, 0.0) / at_least(second, TINY), 1.0)
    if operation == SUBTRACT_PRODUCT:
        return third - first * second
    if operation == TOTAL:
        return every_lane(lane_sum(first * second))
    if operation == DIVIDE:
        return first / at_least(second, TINY)
    return at_most(first, second) if operation == LOWER else at_least(first, second)


@inner
def _live(entries: Records, start: int, end: int, memory: Records, step_years: float) -> None:
    """Each compartment has entries for its exits, for its arrivals, and last for its people.

    That last entry has one more exit.
    This is the exact solution for even arrivals, with exp(-x) replaced by 1 / (1 + x + x² / 2).
    It is of second order, loses nobody, and leaves nobody negative however high the rates.
    """
    exits = arrivals = every_lane(0.0)
    for at in range(start, end):
        entry = entries[at]
        first = memory[entry.first].ages
        if entry.third == EXIT:
            exits += load(first)
        elif entry.third == TERM:
            arrivals += load(first) * load(memory[entry.second].ages)
        else:
            people, exits = load(first), (exits + load(memory[entry.second].ages)) * step_years
            divided = 1 / ((exits + 2) * exits + 2)
            of_people, of_arrivals = (exits + 2) * divided, (exits + 1) * (divided * step_years)
            store(first, people * (divided * 2) + arrivals * of_people)
            store(
                memory[entry.result].ages,
                people * (of_people * step_years) + arrivals * of_arrivals,
            )
            exits = arrivals = every_lane(0.0)


@lean_kernel
def replay(
    instructions: Records, sections: Integers, entries: Records, memory: Records, given: Records,
    tables: Records, series: Floats, periods: Integers, counts: Records, step_years: float,
) -> None:  # fmt: skip
    """For each draw: the tape's first section, its second in each step, and then its third.

    The shapes are `given` (draws, rows), `tables` (steps, rows), `series` (numbers, draws, steps),
    `periods` (steps,) and `counts` (draws, periods, rows).
    """
    for draw in range(len(given)):
        for step in range(-1, len(periods) + 1):
            section = (step >= 0) + (step == len(periods))
            position, last = sections[section], sections[section + 1]
            while position < last:
                instruction = instructions[position]
                operation, start, end = instruction.operation, instruction.first, instruction.end
                position += 1
                if operation < LIVE:
                    _calculate(operation, entries, start, end, memory)
                elif operation == LIVE:
                    _live(entries, start, end, memory, step_years)
                elif operation == SKIP_UNLESS:
                    if memory[start].ages[0] == 0:
                        position = np.int64(end)
                else:
                    for at in range(start, end):
                        row, place = memory[entries[at].result].ages, entries[at].first
                        if operation == COUNT:
                            weight = load(memory[entries[at].second].ages)
                            add_to(counts[draw, periods[step], place].ages, load(row) * weight)
                        elif operation == READ_TABLE:
                            store(row, load(tables[step, place].ages))
                        elif operation == READ_SERIES:
                            store(row, every_lane(series[place, draw, step]))
                        elif operation == READ_GIVEN:
                            store(row, load(given[draw, place].ages))
                        else:
                            store(given[draw, place].ages, load(row))
