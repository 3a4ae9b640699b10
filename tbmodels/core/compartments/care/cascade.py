"""The steps from symptoms to treatment: how programmes move them, and what they take and lose.

Someone who is not treated after a visit comes again. So the rate of treatment is that of seeking
care, times the chance that a visit ends in treatment.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from tbmodels.core.compartments.care.inputs import Cascade
from tbmodels.core.compartments.flows import Transitions
from tbmodels.core.compartments.structure import CASCADE, EPISODES, NOTIFIED, SYMPTOMATIC
from tbmodels.core.compartments.tape import Rows
from tbmodels.core.programmes import services

# From a key of a programme and today's level, to the level in this step.
Moved: TypeAlias = Callable[[str, Rows], Rows]

MOST_ON_SECOND_LINE = 0.99
COUNTED = (*services.TESTS, services.FALSE_POSITIVES, EPISODES, *CASCADE)


class Visit(NamedTuple):
    """The chances at one, for someone with TB."""

    assessed: Rows
    """Tested, or diagnosed without a test."""
    confirmed: Rows
    diagnosed: Rows
    treated: Rows
    molecular_among_confirmed: Rows
    wrongly_treated: Rows
    """For someone without TB."""

    @classmethod
    def under(cls, levels: Cascade[Rows]) -> "Visit":
        """At these levels."""
        tested, molecular = levels.tested_share, levels.molecular_share
        by_molecular = molecular * levels.molecular_sensitivity
        sensitivity = by_molecular.plus(molecular.complement(), levels.microscopy_sensitivity)
        specificity = molecular * levels.molecular_specificity
        specificity = specificity.plus(molecular.complement(), levels.microscopy_specificity)
        confirmed, starting = tested * sensitivity, levels.initial_loss.complement()
        diagnosed = confirmed.plus(confirmed.complement(), levels.clinical_share)
        cleared = (tested * specificity.complement()).complement() * levels.clinical_specificity
        return cls(
            tested.plus(tested.complement(), levels.clinical_share),
            confirmed,
            diagnosed,
            diagnosed * starting,
            by_molecular.share_of(sensitivity),
            cleared.complement() * starting,
        )


class Diagnosis:
    """Today's cascade, and that of this step. All its rows are by cell."""

    def __init__(self, transitions: Transitions, declared: Cascade[int], moved: Moved) -> None:
        self._transitions, self._moved, frame = transitions, moved, transitions.frame
        self._today = today = Cascade(*map(frame.value, declared))
        self._now = Cascade(*map(moved, Cascade._fields, today))
        self._usual, self.visit = Visit.under(today), Visit.under(self._now)
        self._seeking = moved("care_seeking_factor", frame.tape.number(1.0))
        # The fitted notifications may be more than the cascade's false positives can account for.
        wrong = today.others_per_case * self._usual.wrongly_treated / self._usual.treated
        self._further_wrong = (today.notified - wrong - 1.0).at_least(0.0)
        notified = today.notified.share_of(wrong + 1.0)
        self.notified_share = moved("notified_share", notified)
        self.usual_index_share = notified * self._usual.confirmed.share_of(self._usual.diagnosed)
        """Of patients with TB of the lungs, those whose contacts can be sought: the notified
        who have a positive test."""
        self.index_share = self.notified_share * self.visit.confirmed.share_of(self.visit.diagnosed)
        self._resistance_tested = moved("resistance_tested", self._tested_with_this_mix())

    def _tested_with_this_mix(self) -> Rows:
        """A molecular test gives a result for resistance too."""
        tested, molecular = self._today.resistance_tested, self._usual.molecular_among_confirmed
        after_molecular = tested.share_of(molecular)
        after_microscopy = (tested - molecular).share_of(molecular.complement())
        more = self.visit.molecular_among_confirmed - molecular
        return tested.plus(more, after_molecular - after_microscopy)

    def changed(self, rates: Rows) -> Rows:
        """One layer's, with those of starting treatment and of moving to the second line."""
        transitions, usual, visit = self._transitions, self._usual, self.visit
        is_start = transitions.of_kind("diagnosis")
        speed = transitions.of_entries(self._seeking * (visit.treated / usual.treated), is_start)
        rates = rates.with_rows(is_start, rates[is_start] * speed)
        is_switch = transitions.where(transitions.frame.structure.is_to_second_line)
        if not is_switch.any():
            return rates
        known_today, known = (
            transitions.of_entries(own.confirmed.share_of(own.diagnosed) * tested, is_switch)
            for own, tested in (
                (usual, self._today.resistance_tested),
                (visit, self._resistance_tested),
            )
        )
        others = transitions.by_source(rates, ~is_switch)[transitions.source[is_switch]]
        share = rates[is_switch].share_of(rates[is_switch] + others)
        # Rows by cell, so that a programme for some people alone can move them.
        treated_today = share.share_of(known_today)
        by_cell = transitions.by_cell(treated_today, is_switch)
        treated = transitions.of_entries(self._moved("resistant_treated", by_cell), is_switch)
        new = share + (known * treated - known_today * treated_today)
        new = new.at_least(0.0).at_most(share.at_least(MOST_ON_SECOND_LINE))
        more_odds = new / new.complement() - share / share.complement()
        return rates.with_rows(is_switch, rates[is_switch].plus(others, more_odds).at_least(0.0))

    def count(self, years: Rows, rates: Rows, usual_starts: Rows | None) -> None:
        """A scenario gives the baseline's starts, which set the visits of people without TB."""
        frame, now, visit = self._transitions.frame, self._now, self.visit
        starts = self._transitions.starts(years, rates)
        in_baseline = starts if usual_starts is None else usual_starts
        visits = starts / visit.treated
        others = in_baseline * (now.others_per_case * self._seeking / self._usual.treated)
        tests = (visits + others) * now.tested_share
        frame.count(services.MOLECULAR_TESTS, tests, now.molecular_share)
        frame.count(services.MICROSCOPY_TESTS, tests, now.molecular_share.complement())
        further = (self._resistance_tested - visit.molecular_among_confirmed).at_least(0.0)
        frame.count(services.RESISTANCE_TESTS, visits, visit.confirmed * further)
        wrong = (others * visit.wrongly_treated).plus(in_baseline, self._further_wrong)
        frame.count(services.FALSE_POSITIVES, wrong)
        if usual_starts is not None:
            # The flows have counted today's notifications for each start already.
            frame.count(
                NOTIFIED, ((starts + wrong) * self.notified_share).minus(starts, now.notified)
            )
        if frame.wants(EPISODES):
            self._count_episodes(years, rates)

    def _count_episodes(self, years: Rows, rates: Rows) -> None:
        """Of those that end, the ones that ever reached each step before they did."""
        transitions, frame, visit = self._transitions, self._transitions.frame, self.visit
        is_start, states = transitions.of_kind("diagnosis"), frame.states_with(*SYMPTOMATIC)
        starting, ending = (
            transitions.by_source(rates, own).reshape(*frame.shape)[states]
            for own in (is_start, ~is_start)
        )
        episodes = years.reshape(*frame.shape)[states] * (starting + ending)
        frame.count(EPISODES, episodes)
        visiting = starting / visit.treated
        reaching = visiting, visiting * visit.assessed, visiting * visit.diagnosed, starting
        for name, rate in zip(CASCADE, reaching, strict=True):
            frame.count(name, episodes, rate.share_of(rate + ending))
