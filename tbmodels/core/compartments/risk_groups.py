"""Risk groups in a step: who joins and leaves them, and how much more TB their people have.

A group shares out the baseline's infections and disease, and adds none. So it leaves a fit as it
was. A scenario takes the baseline's rates of joining, and its factors, as they are.

Children have their share of places in each group too, so that those who grow up into it are like
everyone else. Their risk is as usual, and no outcome or programme takes them for its members.
"""

import math

import numpy as np

from tbmodels.core.compartments.ages import ADULT_AGE
from tbmodels.core.compartments.flows import Transitions
from tbmodels.core.compartments.structure import ONSETS
from tbmodels.core.compartments.tape import Rows, joined, stacked
from tbmodels.core.national import OLDEST

# The names of what one tape hands to the next: each group's factor on progression less that on
# infection, and its shares of the last step's person-years less its share of adults.
EXTRA_RISKS, SHARES_AT_RISK = "groups' extra risks", "groups' shares at risk"
# Each year, that factor changes by this many times the share by which incidence is off its ratio.
RESPONSE = 1.5
LEAST_FACTOR, MOST_FACTOR = 1e-3, 1000.0


class RiskGroups:
    """Making it moves the baseline's people. The first level is that of everyone else."""

    def __init__(self, transitions: Transitions, people: Rows) -> None:
        self._transitions, frame = transitions, transitions.frame
        tape, declared = frame.tape, frame.structure.risk_groups
        self._levels = len(declared) + 1
        self._is_adult = tape.by_age(frame.structure.bands.years_within(ADULT_AGE, OLDEST))
        shares, self._ratios, self._of_infection, leaving = (
            stacked([frame.value(own)[0, 0] for own in positions])
            for positions in zip(*declared, strict=True)
        )
        self._leaving = (leaving * tape.step_years).at_most(1.0)
        self._shares = shares
        self._joining, self._sizes = self._joining_for(people, shares)
        self.move(people)

        is_at_risk = transitions.of_kind("infection") | transitions.of_kind("progression")
        # Compartments that differ only in their group are one of these.
        self._at_risk = np.unique(transitions.source[is_at_risk] // self._levels)
        # Tapes differ in which compartments they have, so what they hand on has a place for each.
        every = len(frame.structure.states) * math.prod(frame.structure.cells) // self._levels
        places = frame.places()[:: self._levels][self._at_risk] // self._levels
        self.remembered = {
            EXTRA_RISKS: tape.given(EXTRA_RISKS, (len(declared),)),
            SHARES_AT_RISK: tape.given(SHARES_AT_RISK, (len(declared), every)),
        }
        self._extra_shares = self.remembered[SHARES_AT_RISK][:, places]
        self._of_progression = self._of_infection + self.remembered[EXTRA_RISKS]
        self.weights = self._weights()
        """For each entry of the flows, what multiplies its rate."""

    def _joining_for(self, people: Rows, shares: Rows) -> tuple[Rows, Rows]:
        """The share of everyone else who join each group in turn, and each level's size then."""
        sizes = people.reshape(-1, self._levels).sum()
        leaving = sizes[1:] * self._leaving
        staying = sizes[1:] - leaving
        wanted = (sizes.sum() * shares).excess_over(staying)
        outside, joining = sizes[0], []
        for group in range(len(shares)):
            joining.append(wanted[group].share_of(outside))
            outside = outside + leaving[group] - wanted[group]
        return stacked(joining), joined([outside[None], staying + wanted])

    def move(self, people: Rows) -> None:
        """Those who join are like anyone else of their age."""
        by_level = people.reshape(-1, self._levels).moved_first(1)
        by_level[:1].exchange_with(by_level[1:], self._joining[:, None], self._leaving[:, None])

    def _weights(self) -> Rows:
        """Their mean is 1 over the time that is lived in any state, band and other strata.

        People at the start of the step would not do, since a group can lose most of them in it.
        """
        transitions, tape = self._transitions, self._is_adult.tape
        weights = tape.number(1.0).spread(len(transitions.source))
        at_risk = self._extra_shares + self._shares[:, None]
        by_kind = {"infection": self._of_infection, "progression": self._of_progression}
        for kind, factors in by_kind.items():
            chosen, extra = transitions.of_kind(kind), (factors - 1.0) * self._is_adult
            mean = tape.number(1.0)
            for group in range(len(extra)):
                mean = mean.plus(at_risk[group], extra[group])
            by_level = joined([tape.number(1.0)[None], extra + 1.0])[:, None] / mean
            alike, level = np.divmod(transitions.source[chosen], self._levels)
            weights = weights.with_rows(chosen, by_level[level, self._at_risk.searchsorted(alike)])
        return weights

    def learn_from(self, years: Rows, rates: Rows) -> None:
        """At the end of the baseline's step, bring each group's incidence nearer to its ratio."""
        transitions = self._transitions
        lived = years.reshape(-1, self._levels)[self._at_risk].moved_first(1)
        by_all = lived.sum()
        self._extra_shares.set(lived[1:].minus(by_all, self._shares[:, None]) / by_all)
        is_case = transitions.where(lambda own: ONSETS in dict(own.counts))
        levels = transitions.cell[is_case] % self._levels
        cases = years[transitions.source[is_case]].sum_by(levels, self._levels, rates[is_case])
        incidence = cases.of_all_ages(self._is_adult) / self._sizes.of_all_ages(self._is_adult)
        wanted, factors = self._ratios * incidence[0], self._of_progression
        gap = (wanted - incidence[1:]) / (wanted + incidence[1:])
        factors = factors.plus(factors * gap, 2 * RESPONSE * years.tape.step_years)
        factors = factors.at_least(LEAST_FACTOR).at_most(MOST_FACTOR)
        self.remembered[EXTRA_RISKS].set(factors - self._of_infection)
