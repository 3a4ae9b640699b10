"""Programmes of contact investigation, each of which takes the place of what is done today."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from tbmodels.core.arrays import Flags, Floats, Records, joined_records
from tbmodels.core.compartments.care.contacts import Contacts, Screened, Test
from tbmodels.core.compartments.flows import Transitions
from tbmodels.core.compartments.frame import AGEING, IS_REPORTED
from tbmodels.core.compartments.programmes.handing_on import provided, sources_of
from tbmodels.core.compartments.programmes.holdings import share_ending
from tbmodels.core.compartments.programmes.levels import ROUNDING, Levels
from tbmodels.core.compartments.structure import NOTIFIED, SCREENED_OUT
from tbmodels.core.compartments.tape import Rows, stacked
from tbmodels.core.programmes.care import ContactInvestigation
from tbmodels.core.programmes.kinds import course_of
from tbmodels.core.programmes.policies import Course
from tbmodels.core.programmes.programme import sensitivities_of
from tbmodels.core.programmes.shares import shares_served

# Where therapy is withdrawn in a compartment of few people, their risk rises this much at most.
MOST_RISK = 3.0
NO_TEST = Test(())


class Cases(NamedTuple):
    """Those of one step, by cell."""

    starts: Rows
    notified_share: Rows
    usual_index: Rows
    """Those whose contacts today's services would seek, and next those whose a programme does."""
    new_index: Rows


class Investigations:
    """It follows the infected contacts who are on a course of therapy, if it can work for them.

    Its first holding is today's course where a programme has withdrawn it, which counts against
    the others. The second is today's course as the programmes give it, and the rest are their own.
    """

    def __init__(
        self, transitions: Transitions, levels: Levels, programmes: Sequence[ContactInvestigation],
        todays_course: Course,
    ) -> None:  # fmt: skip
        self._transitions, self._levels, frame = transitions, levels, transitions.frame
        self._programmes = levels.in_order(programmes)
        self._courses = [todays_course] * 2 + list(filter(None, map(course_of, self._programmes)))
        self._infected = frame.states_with("infected")
        shape = len(self._courses), len(self._infected), *frame.cells
        self._holders = frame.tape.remembered(shape)

    def _effects(self, name: str) -> Rows:
        """A course's protection or cure, by holding."""
        frame, values = self._transitions.frame, [getattr(own, name) for own in self._courses]
        return frame.tape.numbers([-values[0], *values[1:]])[:, None, None, None]

    def risk_left(self, everyone: Rows, usual_rates: Rows) -> Rows:
        """By state and cell, what the courses leave of the rate of disease in this step."""
        on_course = self._follow_courses(usual_rates).sum(times=self._effects("protection"))
        protected = on_course / (everyone[self._infected] * everyone.tape.step_years)
        left = protected.complement().at_least(0.0).at_most(MOST_RISK)
        return everyone.tape.number(1.0).spread(*everyone.shape).with_rows(self._infected, left)

    def hold(self, contacts: Contacts, layers: Rows, cases: Cases) -> None:
        """At the end of a step."""
        frame, tape = contacts.frame, contacts.frame.tape
        with tape.sharing():
            usual, todays_therapy = (
                contacts.as_today(cases.usual_index),
                contacts.today.therapy_share,
            )
            replacing, testing, with_therapy = self._shares(contacts.today.screened_share)
            withdrawn, reached = usual.times(replacing.sum()), contacts.of_cases(cases.new_index)
            given = [
                contacts.tested(reached, _test_of(own, contacts.todays_test)).times(testing[at])
                for at, own in enumerate(self._programmes)
            ]
            added = Screened(*(reduce(Rows.__add__, own) for own in zip(*given, strict=True)))
            offered = with_therapy.share_of(testing.sum())
            starting = [
                withdrawn.negative * todays_therapy,
                added.negative * (offered.sum().complement().at_least(0.0) * todays_therapy),
            ]
            for at, programme in enumerate(self._programmes):
                if programme.therapy and programme.therapy.coverage:
                    starting.append(added.negative * (offered[at] * programme.therapy.coverage))
            kept = usual.times(replacing.sum().complement().excess_over(ROUNDING))
            screened = Screened(*map(Rows.__add__, kept, added))
            courses = reduce(Rows.__add__, starting[1:]).plus(kept.negative, todays_therapy)
            more_found = (added.treated - withdrawn.treated)[contacts.diseased]
        found = contacts.people[contacts.diseased] * more_found
        starters = (
            stacked(starting, *frame.shape)[:, self._infected] * contacts.people[self._infected]
        )
        does_not_respond = ~frame.structure.responds_to_therapy()[: frame.cells[0]]
        starters = starters.with_rows(np.s_[:, :, does_not_respond], tape.number(0.0))
        with tape.only_if(tape.table(IS_REPORTED)):
            contacts.count(screened, courses)
        self._treat(layers, contacts.diseased, found, cases)
        self._end_courses(layers, starters)

    def _shares(self, screened_today: Rows) -> tuple[Rows, Rows, Rows]:
        """By programme and cell, of all contacts: those whom it has taken over from today's
        services, those who get its test, and those who are screened and offered its therapy."""
        levels, programmes, count = self._levels, self._programmes, len(self._programmes)
        steps = levels.span.first + np.arange(levels.span.steps)
        coverages = np.transpose([levels.clock.coverage_at(own, steps) for own in programmes])
        progress = levels.coverages(
            [_in_full(own, levels.clock.reference_year) for own in programmes]
        )

        has_test = np.array([_test_of(own, NO_TEST) != NO_TEST for own in programmes])

        # While one rises, what it has not yet taken over is left to the next.
        def rule(numbers: Floats, is_for: Flags) -> Floats:
            risen, coverage = np.where(is_for[:count], numbers[:count], 0.0), numbers[count:]
            replacing = shares_served(risen, "independent")
            screening, has_therapy = replacing * coverage, is_for[count:].reshape(2, -1)
            sources = (
                sources_of(screening, risen, coverage, has_own)
                for has_own in (has_test, has_therapy[0] | has_therapy[1])
            )
            return np.vstack([replacing, screening, *sources]).ravel()

        whom = levels.whom(programmes)
        therapies = [self._whom_for_therapy(whom, has_hiv) for has_hiv in (False, True)]
        shares = levels.by_people(
            np.hstack([progress, coverages]), joined_records([whom, *therapies]), rule
        )
        shares = shares.reshape(-1, count, *shares.shape[1:])
        replacing, screening = shares[0], shares[1]
        sources = shares[2:].reshape(2, -1, *screening.shape)
        (tests, served), (offered, _) = (provided(sources[at], screened_today) for at in range(2))
        # A programme that has no test, and none beneath it, gives today's.
        return replacing, tests + screening.excess_over(served), offered

    def _whom_for_therapy(self, whom: Records, has_hiv: bool) -> Records:
        offers = whom.copy()
        offers["reaches"][:, int(not has_hiv)] = 0
        ages = [
            own.therapy.ages_for(has_hiv) if own.therapy else (0, 0) for own in self._programmes
        ]
        offers["min_age"], offers["max_age"] = np.transpose(ages) * self._levels.span.steps_per_year
        return offers

    def _treat(self, layers: Rows, diseased: list[int], found: Rows, cases: Cases) -> None:
        """Where fewer are found than today, that many of the step's patients go back."""
        frame = self._transitions.frame
        more, fewer = found.at_least(0.0), (found * -1.0).at_least(0.0)
        fewer *= cases.starts.share_of(fewer.sum())
        with frame.tape.only_if(frame.tape.table(IS_REPORTED)):
            frame.count(SCREENED_OUT, more - fewer)
            frame.count(NOTIFIED, fewer, cases.notified_share.complement())  # they never were
        for position, state in enumerate(diseased):
            treated = frame.states.index(frame.structure.treatment_for(frame.states[state]))
            for source, target, people in ((state, treated, more), (treated, state, fewer)):
                share = people[position].share_of(layers[0, source])
                _move_if_any(layers[:, source], layers[:, target], share)

    def _follow_courses(self, rates: Rows) -> Rows:
        """Returns their person-years. Too few change their HIV or group in a course to matter."""
        transitions, tape = self._transitions, self._holders.tape
        position = np.full(len(transitions.frame.states) + 1, -1)  # the last is that of the dead
        position[self._infected] = range(len(self._infected))
        source, target = position[transitions.source_state], position[transitions.target_state]
        leaves = (source >= 0) & ~transitions.of_kind("infection")
        sources = (source * transitions.cell_count + transitions.cell)[leaves]
        targets = (target * transitions.cell_count + transitions.target_cell)[leaves]
        stocks = self._holders.reshape(len(self._courses), -1).moved_first(1)
        exits = rates[leaves][:, None].spread(len(sources), len(self._courses))
        years = tape.new(stocks.shape)
        is_slowed = transitions.of_kind("progression")[leaves]
        risks = tape.numbers([1 - own.protection for own in self._courses])
        exits = exits.with_rows(is_slowed, exits[is_slowed].times_once(risks))
        stocks.grow_older(tape.table(AGEING))
        stocks.live(years, (sources, exits), (sources[:0], years[:0], years[:0]))
        stays = target[leaves] >= 0
        stocks[targets[stays]].add(years[sources[stays]], exits[stays])
        return years.moved_first(1).reshape(*self._holders.shape)

    def _end_courses(self, layers: Rows, starters: Rows) -> None:
        """With their cures, and then start the next."""
        frame, levels = self._transitions.frame, self._levels
        lengths = [levels.clock.steps_in(own.duration_years) for own in self._courses]
        left = _by_state(self._holders)
        ending, started = share_ending(frame.tape, np.array(lengths), levels.span.steps, left)
        leaving = self._holders * ending[..., None, None]
        cured = leaving.sum(times=self._effects("cure"))
        cleared = frame.states.index(frame.structure.state_after_cure)
        infected, uninfected = (
            layers[:, self._infected],
            layers[:, frame.states_with("uninfected")[:1]],
        )
        _move_if_any(infected, layers[:, [cleared]], cured.share_of(infected[0]))
        # Few young children have cleared an infection, so cures that are withdrawn come from here.
        _move_if_any(uninfected, infected, (cured * -1.0).share_of(uninfected[0]))
        self._holders.add(starters - leaving)
        started.add(_by_state(starters))


def _by_state(holders: Rows) -> Rows:
    """The totals of each holding."""
    return holders.reshape(*holders.shape[:2], -1).sum(2).of_all_ages()


def _move_if_any(source: Rows, target: Rows, shares: Rows) -> None:
    """Most plans move people in only one of the two directions."""
    with shares.tape.only_if(shares.reshape(-1).sum().of_all_ages()):
        source.move_to(target, shares)


def _test_of(programme: ContactInvestigation, todays: Test) -> Test:
    given = programme.sensitivity
    sensitivities = todays.sensitivities if given is None else sensitivities_of(given)
    return Test(sensitivities, programme.specificity, programme.treated_share)


def _in_full(programme: ContactInvestigation, reference_year: float) -> ContactInvestigation:
    """Its coverage is how far it has taken over from today's services."""
    start = max([programme.start(reference_year), *(row.year for row in programme.table[:1])])
    dates = {"start_year": start, "end_year": programme.end(reference_year)}
    return programme.model_copy(update=dates | {"coverage": 1.0})
