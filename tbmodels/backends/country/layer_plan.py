"""A scenario's programmes, as the kernel reads them.

Programmes split the population into *layers*: by the vaccine that people hold, the course that they
are on, and for each schedule of rounds, whether it has reached them. Every layer has all states of
TB and HIV, so the kernel knows who has had what.
"""

from math import prod
from typing import NamedTuple

import numpy as np

from tbmodels.backends.country.cohorts import Reach, reach_of
from tbmodels.backends.country.parameters import CountryParameters
from tbmodels.backends.country.records import BANDS, HIV_STATES, TB_STATES
from tbmodels.backends.country.schedules import NO_MEMORY, classes_for, schedules_of
from tbmodels.core.arrays import Floats, Integers, Records, fields
from tbmodels.core.compartments.reach import THIS_ROUND
from tbmodels.core.national import START_YEAR
from tbmodels.core.programmes import offers as kinds
from tbmodels.core.programmes.kinds import programmes_of
from tbmodels.core.programmes.offers import Clock, offers_of
from tbmodels.core.programmes.protection import VACCINE
from tbmodels.core.schema import Section

CLASSES = THIS_ROUND + 1
# What the plan adds to an offer. Each programme has a course of its own, so that its ends are kept.
PLACE = np.dtype(fields(np.int64, "schedule", "course", "opens_round"))


class Layers(NamedTuple):
    """A layer's vaccine is its number modulo that of the vaccines. The first layer has nothing."""

    vaccine: Integers
    course: Integers
    classes: Integers  # (schedules, layers)
    in_class: Integers  # (schedules, classes, layers): the same layer, but for that class


class LayerPlan(NamedTuple):
    """One scenario's offers, its layers, and room for the people in them."""

    offers: Records
    places: Records
    reach: Reach
    layers: Layers
    vaccines: Records
    courses: Records
    # The kernel works in these, so a plan serves one thread.
    people: Floats  # (layers, HIV states, TB states, bands)
    taken: Floats  # (layers, TB states, bands): those of one HIV state whom an offer reaches
    by_vaccine: Floats  # (vaccines, bands)
    by_class: Floats  # (classes, bands)
    started: Floats  # (courses, steps): the people who start each
    lost_off_art: Floats  # (2, bands): the extra deaths of an interruption, and its last share
    waiting: Floats  # (HIV states, delay factors, bands): shares of the cases with symptoms
    detection: Floats  # (HIV states, bands): multiplies its rate


def clock_of(parameters: CountryParameters) -> Clock:
    """What turns a programme's dates into steps from 1970."""
    return Clock(START_YEAR, parameters.steps_per_year, parameters.years.reference)


def plan_for(intervention: Section, clock: Clock, steps: Records) -> LayerPlan | None:
    """None if nothing is offered within these steps."""
    offers = offers_of(intervention, clock, len(steps))
    offers = offers[(offers["kind"] != kinds.END_OF_COURSES) & (offers["step"] < len(steps))]
    if not len(offers):
        return None
    schedules = schedules_of(programmes_of(intervention), clock)
    vaccines, places = _vaccines(offers), np.zeros(len(offers), PLACE)
    giving = np.flatnonzero(offers["course_number"])
    _, firsts, numbers = np.unique(offers["programme"][giving], True, True)
    places["course"][giving] = 1 + numbers
    courses = np.append(np.array((1, 1.0, 0.0), kinds.COURSE), offers["course"][giving[firsts]])
    for number, schedule in enumerate(schedules):
        rows = np.flatnonzero(np.isin(offers["programme"], list(schedule)))
        places["schedule"][rows] = number
        if next(iter(schedule.values())).is_in_rounds:
            opening = rows[offers["part"][rows] == 0]
            places["opens_round"][opening[np.unique(offers["step"][opening], True)[1]]] = True
    classes = [classes_for(schedule, clock) for schedule in schedules] or [NO_MEMORY]
    layers = _layers(len(vaccines), len(courses), classes)
    reach = reach_of(offers, vaccines, steps[offers["step"][0] :], clock.steps_per_year)
    count = len(layers.vaccine)
    return LayerPlan(
        offers, places, reach, layers, vaccines, courses,
        people=np.zeros((count, HIV_STATES, TB_STATES, BANDS)),
        taken=np.zeros((count, TB_STATES, BANDS)),
        by_vaccine=np.zeros((len(vaccines), BANDS)),
        by_class=np.zeros((CLASSES, BANDS)),
        started=np.zeros((len(courses), len(steps))),
        lost_off_art=np.zeros((2, BANDS)),
        waiting=np.zeros((HIV_STATES, len(reach.delay_factors), BANDS)),
        detection=np.ones((HIV_STATES, BANDS)),
    )  # fmt: skip


def _vaccines(offers: Records) -> Records:
    vaccines = np.ones(offers["vaccine_number"].max() + 1, VACCINE)
    giving = offers[offers["vaccine_number"] > 0]
    vaccines[giving["vaccine_number"]] = giving["vaccine"]
    return vaccines


def _layers(vaccines: int, courses: int, classes: list[tuple[int, ...]]) -> Layers:
    sizes = [vaccines, courses, *map(len, classes)]
    numbers = np.arange(prod(sizes))
    strides = np.cumprod([1, *sizes[:-1]])
    vaccine, course, *places = (numbers // step % n for step, n in zip(strides, sizes, strict=True))
    own_classes, in_class = [], []
    for kept, place, stride in zip(classes, places, strides[2:], strict=True):
        own_classes.append(np.array(kept)[place])
        # A class that is not kept is one with the first.
        wanted = np.array([kept.index(each) if each in kept else 0 for each in range(CLASSES)])
        in_class.append(numbers + (wanted[:, np.newaxis] - place) * stride)
    return Layers(vaccine, course, np.array(own_classes), np.array(in_class))
