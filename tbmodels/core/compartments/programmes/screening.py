"""The tests of a step's rounds, and the treatment of those whom they find."""

import numpy as np

from tbmodels.core.arrays import Floats, Records
from tbmodels.core.compartments.frame import IS_REPORTED, Frame
from tbmodels.core.compartments.programmes.rounds import Hazards, Round
from tbmodels.core.compartments.structure import DISEASED, FOUND_IN_ROUNDS, SCREENED_OUT, WELL
from tbmodels.core.programmes import offers as kinds
from tbmodels.core.programmes import services


def chances_of_positive(frame: Frame, deliveries: Records) -> Floats:
    """By delivery and state."""
    chances = np.empty((len(deliveries), len(frame.states)))
    chances[:] = 1 - deliveries["specificity"][:, np.newaxis]
    for position, role in enumerate(DISEASED):
        chances[:, frame.states_with(role)] = deliveries["sensitivity"][:, [position]]
    return chances


class Tests:
    """For a plan that has screening. Making it counts the tests, and moves nobody."""

    def __init__(self, reached: Round) -> None:
        self._reached, copies = reached, reached.copies
        frame, plan = copies.frame, copies.plan
        self._ill = frame.states_with(*DISEASED)
        treatments = (frame.structure.treatment_for(frame.states[own]) for own in self._ill)
        self._treated = [frame.states.index(own) for own in treatments]
        self._is_screening = plan.kinds == kinds.SCREENING
        numbers = np.where(self._is_screening, np.cumsum(self._is_screening) - 1, -1)
        self._parts = reached.is_open & self._is_screening[copies.schedule]
        schedules, count = numbers[copies.schedule[self._parts]], self._is_screening.sum()
        screened, groups = reached.taken[self._parts], numbers[plan.schedule_of_delivery]
        treating = (
            chances_of_positive(frame, plan.deliveries) * plan.deliveries["treated_share"][:, None]
        )
        self._found = (
            screened[:, self._ill]
            * reached.mean_chance(treating[:, self._ill], groups, count)[schedules]
        )
        self._hazards = Hazards.of(
            self._found.sum_by(schedules, count).share_of(copies.everyone[self._ill])
        )

        well, is_reported = frame.states_with(*WELL), frame.tape.table(IS_REPORTED)
        frame.count_total(services.SCREENED, screened[:, well + self._ill])
        if frame.wants(services.FALSE_POSITIVES) and treating[groups >= 0][:, well].any():
            wrongly = reached.mean_chance(treating[:, well[:1]], groups, count)[schedules, 0]
            frame.count_total(services.FALSE_POSITIVES, screened[:, well].sum(1) * wrongly)
        for name in filter(frame.wants, (SCREENED_OUT, FOUND_IN_ROUNDS)):
            frame.count(name, copies.everyone[self._ill], self._hazards.any * is_reported)

    def treat_own(self) -> None:
        """Among those whom each schedule has set apart."""
        screened = self._reached.taken[self._parts]
        screened[:, self._ill].add(self._found, -1.0)
        screened[:, self._treated].add(self._found)

    def treat_in_other_layers(self) -> None:
        """Among everyone, and in the parts of the other schedules."""
        copies, hazards = self._reached.copies, self._hazards
        by_schedule = hazards.any.spread(len(self._is_screening), *hazards.any.shape)
        by_schedule = by_schedule.with_rows(self._is_screening, hazards.any_other)
        shares = copies.by_layer(hazards.any, by_schedule[copies.schedule])
        copies.layers[:, self._ill].move_to(copies.layers[:, self._treated], shares)
