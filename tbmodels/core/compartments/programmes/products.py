"""The doses and the courses that a step's rounds give."""

from typing import NamedTuple

import numpy as np

from tbmodels.core.arrays import Floats, Records
from tbmodels.core.compartments.frame import Frame
from tbmodels.core.compartments.programmes.copies import ANOTHERS, NOTHING, Family
from tbmodels.core.compartments.programmes.plan import COURSES
from tbmodels.core.compartments.programmes.rounds import Hazards, Round
from tbmodels.core.compartments.programmes.screening import chances_of_positive
from tbmodels.core.compartments.reach import THIS_ROUND, UNREACHED
from tbmodels.core.compartments.structure import ILL
from tbmodels.core.compartments.tape import Rows
from tbmodels.core.programmes import offers as kinds
from tbmodels.core.programmes import services

# Where nobody holds another schedule's vaccine yet, this many stand in for them.
STAND_IN = 1e-30


def _chances_of_holding(frame: Frame, deliveries: Records) -> Floats:
    """By delivery and state: that a dose takes, or that someone on no course starts one."""
    kind, is_infected = deliveries["kind"][:, np.newaxis], np.ones(len(frame.states), int)
    is_infected[frame.states_with("uninfected")] = 0
    after_test = (1 - chances_of_positive(frame, deliveries)) * deliveries["therapy_share"][:, None]
    starting = np.where(kind == kinds.SCREENING, after_test, 1.0)
    starting[:, frame.states_with("treated")] = 0.0
    starting[:, frame.states_with(*ILL)] *= kind == kinds.SCREENING
    return np.where(
        kind == kinds.VACCINATION, deliveries["vaccine"]["takes"][:, is_infected], starting
    )


class DoseTilts(NamedTuple):
    """Those of `cohorts.py`, by holding and cell."""

    own: Rows
    other: Rows
    stronger: Rows


class Products:
    """Those of one family. Making it counts them, and moves nobody.

    A dose replaces any earlier one, but nobody starts a course while they are on another.
    """

    def __init__(self, reached: Round, family: Family) -> None:
        self._reached, self._family, copies = reached, family, reached.copies
        frame, plan = copies.frame, copies.plan
        of_delivery = np.searchsorted(family.holdings, plan.holding_of_delivery)
        of_delivery[~np.isin(plan.holding_of_delivery, family.holdings)] = -1
        chances = _chances_of_holding(frame, plan.deliveries)
        by_holding = reached.mean_chance(chances, of_delivery, len(family.holdings))
        chance = by_holding.sum_by(family.owners, family.size)
        self._parts = reached.is_open & family.has_part
        if family.code == COURSES:
            self._parts &= copies.holding == NOTHING
        self._from_nothing = self._from_anothers = None
        if family.size > 1:
            self._from_nothing = Hazards.of(self._share_reached(NOTHING) * chance)
            if family.code == COURSES:
                is_free = self._from_nothing.none_before
                chance, by_holding = chance * is_free, by_holding * is_free[family.owners]
            else:
                self._from_anothers = Hazards.of(self._share_reached(ANOTHERS) * chance)
        schedules, taken = family.schedule[self._parts], reached.taken[self._parts]
        self._chances = chance[schedules]
        self.new = taken.sum_by(schedules, family.size)[family.owners] * by_holding
        """By holding, those who come to hold it."""
        if family.code == COURSES:
            frame.count_total(services.COURSES, self.new)
        else:
            frame.count_total(services.DOSES, taken)

    def _share_reached(self, holding: int) -> Rows:
        """By schedule, of the people who hold this."""
        reached, family, copies = self._reached, self._family, self._reached.copies
        chosen = family.has_part & (copies.holding == holding)
        schedules, people, is_open = (
            family.schedule[chosen],
            copies.people[chosen],
            reached.is_open[chosen],
        )
        if holding == NOTHING:
            taken = reached.taken[chosen][is_open].sum_by(schedules[is_open], family.size)
        else:
            # The ages of these people come into it later, through their own tilt.
            people = people.with_rows(
                ~copies.has_layer[chosen], people[~copies.has_layer[chosen]] + STAND_IN
            )
            taken = people[is_open].sum_by(
                schedules[is_open], family.size, reached.shares[chosen][is_open]
            )
        return taken.share_of(people.sum_by(schedules, family.size))

    def take_own(self) -> None:
        """Take those who come to hold one from among the people who have been set apart."""
        taken = self._reached.taken[self._parts]
        taken.subtract(taken, self._chances)

    def hand_over(self, tilts: DoseTilts | None) -> None:
        """Tell each schedule's parts what the others have given, and give it its new holders."""
        copies, family, new = self._reached.copies, self._family, self.new
        schedules = copies.plan.schedule_of_holding[family.holdings]
        classes = np.where(copies.plan.has_this_round[schedules], THIS_ROUND, UNREACHED)
        if self._from_nothing:
            chosen = family.has_part & copies.has_layer & (copies.holding == NOTHING)
            shares = self._from_nothing.any_other[family.schedule[chosen]]
            copies.people[chosen].move_to(copies.like(chosen, holding=ANOTHERS), shares)
        if self._from_anothers and tilts:
            chosen = family.has_part & (copies.holding >= 0)
            shares = (
                self._from_anothers.any_other[family.owners] * tilts.other[family.holdings, None]
            )
            shares = shares.at_most(1.0)[np.searchsorted(family.holdings, copies.holding[chosen])]
            copies.people[chosen].move_to(copies.like(chosen, holding=ANOTHERS), shares)
            # Of two doses at one moment, people keep the stronger.
            spared = new.sum_by(family.owners, family.size).share_of(copies.everyone).complement()
            outdone = spared[:-1].running_products().complement()[family.owners]
            outdone = (outdone * tilts.stronger[family.holdings, None]).at_most(1.0)
            new.move_to(copies.parts(schedules, classes, np.full_like(classes, ANOTHERS)), outdone)
        copies.parts(schedules, classes, family.holdings).add(new)
