"""All of a step's care: the changes that programmes make to it, and its counts."""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np

from tbmodels.core.arrays import Flags, Floats
from tbmodels.core.compartments.care import cascade, contacts, treatment
from tbmodels.core.compartments.care.cascade import Diagnosis
from tbmodels.core.compartments.care.contacts import Contacts
from tbmodels.core.compartments.flows import Transitions
from tbmodels.core.compartments.frame import IS_REPORTED
from tbmodels.core.compartments.programmes.investigations import Cases, Investigations
from tbmodels.core.compartments.programmes.levels import Levels
from tbmodels.core.compartments.structure import IN_LUNGS
from tbmodels.core.compartments.tape import Rows
from tbmodels.core.programmes import services
from tbmodels.core.programmes.care import (
    ContactInvestigation,
    Diagnostics,
    RiskReduction,
    Treatment,
)
from tbmodels.core.programmes.programme import Programme
from tbmodels.core.programmes.shares import mean_factor

Kind = TypeVar("Kind", bound=Programme)


class Care:
    """Today's. Nothing of it is recorded but what a wanted count needs."""

    def __init__(self, transitions: Transitions) -> None:
        self._transitions, self._frame = transitions, transitions.frame
        self._treatments: list[treatment.Course] = []
        self._investigations: Investigations | None = None

    def _moved(self, key: str, today: Rows) -> Rows:
        return today

    @cached_property
    def _diagnosis(self) -> Diagnosis | None:
        if not (declared := self._frame.structure.cascade):
            return None
        with self._frame.tape.sharing():
            return Diagnosis(self._transitions, declared, self._moved)

    def _courses(self, rates: Rows) -> list[treatment.Course]:
        """From today's rates, the first time that it is called."""
        if not self._treatments:
            with self._frame.tape.sharing():
                states = self._frame.states_with("treated")
                self._treatments = [
                    treatment.Course(self._transitions, own, rates) for own in states
                ]
        return self._treatments

    def _wants(self, events: Sequence[str]) -> bool:
        return any(map(self._frame.wants, events))

    def count(
        self, people: Rows, years: Rows, rates: Rows, usual_starts: Rows | None = None
    ) -> None:
        """For one layer, after its flows. A scenario gives the baseline's starts of treatment."""
        tape = self._frame.tape
        every = *cascade.COUNTED, *treatment.COUNTED, *contacts.COUNTED
        if usual_starts is None and not self._wants(every):
            return
        with tape.only_if(tape.table(IS_REPORTED)), tape.sharing():
            for course in self._courses(rates) if self._wants(treatment.COUNTED) else ():
                course.count(years, rates)
            if diagnosis := self._diagnosis:
                diagnosis.count(years, rates, usual_starts)
                if self._wants(contacts.COUNTED) and not self._investigations:
                    cases = self._transitions.starts(years, rates, IN_LUNGS)
                    self._count_contacts(people, cases * diagnosis.usual_index_share)

    def _count_contacts(self, people: Rows, cases: Rows) -> None:
        if households := self._frame.structure.households:
            own = Contacts(self._frame, households, people)
            screened = own.as_today(cases)
            own.count(screened, screened.negative * own.today.therapy_share)


class ChangedCare(Care):
    """Under a scenario's programmes."""

    def __init__(
        self, transitions: Transitions, levels: Levels, programmes: Sequence[Programme]
    ) -> None:
        super().__init__(transitions)
        self._levels, self._programmes = levels, programmes
        self._covered = self._frame.tape.number(0.0)
        if (own := self._of_kind(ContactInvestigation)) and (
            homes := self._frame.structure.households
        ):
            self._investigations = Investigations(transitions, levels, own, homes.course)

    def _of_kind(self, kind: type[Kind]) -> list[Kind]:
        return [own for own in self._programmes if isinstance(own, kind)]

    def _moved(self, key: str, today: Rows) -> Rows:
        return self._levels.moved(self._of_kind(Diagnostics), key, today)

    def risks_left(self, people: Rows, usual_rates: Rows) -> list[Rows]:
        """What multiplies the rate of disease, in each layer and compartment."""
        left = []
        if self._investigations:
            left.append(self._investigations.risk_left(people[0], usual_rates))
        if programmes := self._of_kind(RiskReduction):
            levels, factors = self._levels, np.array([own.factor for own in programmes])

            def rule(coverages: Floats, is_for: Flags) -> Floats:
                factor = mean_factor(np.where(is_for, coverages, 0.0), factors, levels.overlap)
                return np.array([factor, coverages @ (is_for & (factors < 1))])

            values = levels.by_people(levels.coverages(programmes), levels.whom(programmes), rule)
            self._covered = values[1]
            left.append(values[0])
        return [own.spread(*people.shape) for own in left]

    def changed(self, rates: Rows) -> Rows:
        """Those of diagnosis and of treatment, which are the same in every layer."""
        own = usual = rates[:, 0]
        diagnosis, courses = self._diagnosis, self._courses(usual)
        with self._frame.tape.sharing():
            if diagnosis and self._of_kind(Diagnostics):
                own = diagnosis.changed(own)
            every = self._of_kind(Treatment)
            for course in courses:
                if programmes := [
                    each for each in every if each.is_second_line == course.is_second_line
                ]:
                    own = course.changed(own, self._levels, programmes)
        is_changed = own.at != usual.at
        return rates.with_rows(is_changed, own[is_changed][:, None])

    def end_step(
        self, people: Rows, years: Rows, rates: Rows, usual_starts: Rows, screened_out: Rows
    ) -> None:
        """Count, and then follow up the step's cases, with those whom its rounds have found."""
        frame, diagnosis = self._frame, self._diagnosis
        self.count(people[0], years, rates, usual_starts)
        covered = self._covered * frame.tape.table(IS_REPORTED)
        frame.count(services.RISK_YEARS, years.reshape(*frame.shape), covered)
        if self._investigations and diagnosis and (households := frame.structure.households):
            in_lungs = self._transitions.starts(years, rates, IN_LUNGS)
            cases = Cases(
                self._transitions.starts(years, rates),
                diagnosis.notified_share,
                in_lungs * diagnosis.usual_index_share,
                in_lungs * diagnosis.index_share + screened_out,
            )
            self._investigations.hold(Contacts(frame, households, people[0]), people, cases)
