"""Whom a compartmental model must remember, so that a round reaches the people whom it should.

A *schedule* is a series of rounds that never overlap in time. The model keeps classes of people for
each: those whom its present round has reached, those whom an earlier one did, and the rest.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tbmodels.core.arrays import Flags, Integers, Records
from tbmodels.core.programmes.offers import AT_AGE, PER_PROGRAMME, RANDOM


class Schedules(NamedTuple):
    of_offer: Integers
    opens: Flags
    """For each offer, whether it is in the first step of a round, or of a routine."""
    size: int


def numbered(*columns: Integers) -> tuple[Integers, Integers]:
    """The first row with each distinct set of values, and the number of each row's set."""
    order = np.lexsort(columns)
    is_new = np.zeros(len(order), bool)
    is_new[:1] = True
    for column in columns:
        in_order = column[order]
        is_new[1:] |= in_order[1:] != in_order[:-1]
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return order[is_new], numbers


def is_routine(offers: Records) -> Flags:
    """Whether each is for people as they reach an age or join a workforce."""
    found: Flags = offers["draw"] % PER_PROGRAMME >= AT_AGE
    return found


def schedules_of(offers: Records) -> Schedules:
    """`offers` are of screening, therapy and doses, in order of step."""
    firsts, draw_of = numbered(offers["draw"], offers["kind"], offers["later_rounds"])
    lasts = np.zeros(len(firsts), np.int64)
    np.maximum.at(lasts, draw_of, offers["step"])
    leading, routines = offers[firsts], is_routine(offers)
    # Rounds at random can take turns in one schedule, if they give the same.
    purposes = zip(
        leading[["kind", "later_rounds", "vaccine_number"]].tolist(),
        np.where(leading["course_number"] > 0, leading["programme"], -1).tolist(),
        np.where(leading["later_rounds"] == RANDOM, -1, leading["draw"]).tolist(),
        routines[firsts].tolist(),
        strict=True,
    )
    draws = sorted(zip(leading["step"].tolist(), range(len(firsts)), purposes, strict=True))
    schedule_of_draw, busy_until = np.zeros(len(firsts), np.int64), list[int]()
    by_purpose = defaultdict[object, list[int]](list)
    for step, draw, purpose in draws:
        free = next((own for own in by_purpose[purpose] if busy_until[own] < step), None)
        if free is None:
            free = len(busy_until)
            by_purpose[purpose].append(free)
            busy_until.append(step)
        schedule_of_draw[draw], busy_until[free] = free, lasts[draw]
    is_first_step = offers["step"] == leading["step"][draw_of]
    opens = np.where(routines, is_first_step, offers["part"] == 0)
    return Schedules(schedule_of_draw[draw_of], opens, len(busy_until))
