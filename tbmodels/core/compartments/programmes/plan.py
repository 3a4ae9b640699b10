"""A scenario's screening, courses and doses, worked out once for all its draws.

A *delivery* is one thing that a schedule gives, such as a test with its therapy. A *holding* is a
vaccine or a course that people have from one schedule.
"""

from typing import NamedTuple

import numpy as np

from tbmodels.core.arrays import Flags, Floats, Integers, Records
from tbmodels.core.compartments.programmes.eligibility import Sorts, Span, sorts_of
from tbmodels.core.compartments.reach import NEARLY_DONE
from tbmodels.core.compartments.structure import Structure
from tbmodels.core.compiler.lanes import WIDTH
from tbmodels.core.programmes import offers as kinds
from tbmodels.core.programmes.schedules import is_routine, numbered, schedules_of
from tbmodels.core.programmes.shared_rounds import strength_of

# What a schedule's people can hold. Nobody holds two of one family.
VACCINES, COURSES = FAMILIES = range(2)
NO_FAMILY = NO_HOLDING = -1
SAME_PEOPLE = ("step", "kind", "draw", "passed", "min_age", "max_age", "required", "excluded")


class Plan(NamedTuple):
    """Its schedules are in order of strength, with the strongest product first."""

    sorts: Sorts
    # By offer:
    offers: Records
    schedule_of_offer: Integers
    holding_of_offer: Integers
    increments: Floats
    """The share of the eligible whom it reaches in its step, beyond the offers before it."""
    band_shares: Floats
    # By schedule:
    kinds: Integers
    later_rounds: Integers
    families: Integers
    has_this_round: Flags
    """Whether it must remember whom its present round has reached."""
    opens: Flags
    """Shape (steps, schedules)."""
    slack: Floats
    """Shape (steps, schedules): the steps' worth of people within which a new cycle phases in."""
    # By delivery:
    deliveries: Records
    schedule_of_delivery: Integers
    holding_of_delivery: Integers
    offered: Floats
    """Shape (steps, deliveries, sorts, bands): the share of people whom it reaches."""
    # By holding:
    holdings: Records
    schedule_of_holding: Integers


def _increments(offers: Records) -> Floats:
    """A shared round's offers to one sort of people follow each other, and rise in coverage."""
    is_nested = (offers["reaches"][1:] == offers["reaches"][:-1]).all(axis=1)
    for name in SAME_PEOPLE:
        is_nested &= offers[name][1:] == offers[name][:-1]
    before = np.append(0.0, np.where(is_nested, offers["coverage"][:-1], 0.0))
    increments: Floats = np.maximum(offers["coverage"] - before, 0.0) / offers["parts"]
    return increments


def _any_by(groups: Integers, count: int, flags: Flags) -> Flags:
    return np.bincount(groups[flags], minlength=count) > 0


def plan_of(structure: Structure, offers: Records, span: Span) -> Plan:
    """`offers` are of screening, therapy and doses."""
    schedule, opens, count = schedules_of(offers)
    tests = (*offers["sensitivity"].T, offers["specificity"], offers["treated_share"])
    # The courses of each programme are kept apart, so that their ends are.
    product = np.where(
        offers["course_number"] > 0, offers["programme"] + 1, offers["vaccine_number"]
    )
    firsts, delivery = numbered(*tests, offers["therapy_share"], product, schedule)
    strengths = np.zeros(count)
    np.maximum.at(strengths, schedule[firsts], strength_of(offers[firsts], span.steps_per_year))
    schedule = np.argsort(np.argsort(-strengths, kind="stable"))[schedule]

    giving = firsts[product[firsts] > 0]
    holding_firsts, holding_of_giving = numbered(product[giving], schedule[giving])
    holding_of_delivery = np.full(len(firsts), NO_HOLDING)
    holding_of_delivery[product[firsts] > 0] = holding_of_giving

    leading = offers[numbered(schedule)[0]]
    is_dose = leading["kind"] == kinds.VACCINATION
    gives_course = _any_by(schedule, count, offers["course_number"] > 0)
    # The exact ages of the vaccinated keep a routine from giving anyone two doses.
    must_remember = is_routine(offers) & (offers["kind"] != kinds.VACCINATION)
    must_remember |= (offers["parts"] > 1) | (offers["later_rounds"] != kinds.RANDOM)

    sorts, increments = sorts_of(structure, offers), _increments(offers)
    step, band_shares = offers["step"] - span.first, span.share_of_bands(offers)
    opening, slack = np.zeros((span.steps, count), bool), np.zeros((span.steps, count))
    opening[step[opens], schedule[opens]] = True
    is_last_part = offers["part"] == offers["parts"] - 1
    slack[step, schedule] = np.where(is_last_part, NEARLY_DONE * offers["parts"], 0.0)
    offered = by_step_and_sort(
        (span.steps, len(firsts)), step, delivery, sorts, increments[:, np.newaxis] * band_shares
    )
    return Plan(
        sorts, offers, schedule, holding_of_delivery[delivery], increments, band_shares,
        leading["kind"], leading["later_rounds"],
        np.select([is_dose, gives_course], [VACCINES, COURSES], NO_FAMILY),
        _any_by(schedule, count, must_remember), opening, slack,
        offers[firsts], schedule[firsts], holding_of_delivery, offered,
        offers[giving[holding_firsts]], schedule[giving[holding_firsts]],
    )  # fmt: skip


def by_step_and_sort(
    shape: tuple[int, int], steps: Integers, groups: Integers, sorts: Sorts, by_band: Floats
) -> Floats:
    """The totals over offers, with the axes step, group, sort and band."""
    offer, sort = np.nonzero(sorts.is_eligible)
    rows = (steps[offer] * shape[1] + groups[offer]) * sorts.size + sort
    places = rows[:, np.newaxis] * WIDTH + np.arange(WIDTH)
    size = shape[0] * shape[1] * sorts.size * WIDTH
    totals = np.bincount(places.ravel(), by_band[offer].ravel(), size).astype(float, copy=False)
    return totals.reshape(*shape, sorts.size, WIDTH)
