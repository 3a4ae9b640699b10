"""Risk groups in a step: who joins and leaves them, and how much more TB their people have.

A group shares out the baseline's infections and disease, and adds none. So it leaves a fit as it
was. A scenario takes the baseline's rates of joining, and its factors, as they are.
"""

import numpy as np

from tbmodels.core.compartments.ages import ADULT_AGE
from tbmodels.core.compartments.flows import Transitions
from tbmodels.core.compartments.structure import ONSETS
from tbmodels.core.compartments.tape import Rows, joined, stacked
from tbmodels.core.national import OLDEST

# The name of a tape's input: each group's factor on progression, less that on infection.
GROUP_RISKS = "group risks"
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
        self.extra_risks = tape.given(GROUP_RISKS, (len(declared),))
        self._of_progression = self._of_infection + self.extra_risks

        sizes = people.reshape(-1, self._levels).sum()
        staying = sizes[1:].minus(sizes[1:], self._leaving)
        everyone = sizes.sum()
        wanted, outside = (everyone * self._is_adult) * shares - staying, everyone - staying.sum()
        joining = []
        for group in range(len(declared)):
            joining.append(wanted[group].share_of(outside))
            outside = outside.minus(outside, joining[-1])
        self._joining, self._sizes = (
            stacked(joining),
            joined([outside[None], staying + wanted.at_least(0.0)]),
        )
        self.move(people)
        self.weights = self._weights_among(people)
        """For each entry of the flows, what multiplies its rate."""

    def move(self, people: Rows) -> None:
        """Those who join are like anyone else of their age."""
        by_level = people.reshape(-1, self._levels).moved_first(1)
        by_level[1:].move_to(by_level[:1], self._leaving[:, None])
        by_level[:1].move_to(by_level[1:], self._joining[:, None])

    def _weights_among(self, people: Rows) -> Rows:
        """Their mean is 1 among the people of any state, band and other strata."""
        transitions, tape = self._transitions, people.tape
        stocks = people.reshape(-1, self._levels)
        weights = tape.number(1.0).spread(len(transitions.source))
        for kind, factors in (
            ("infection", self._of_infection),
            ("progression", self._of_progression),
        ):
            chosen = transitions.of_kind(kind)
            alike, level = np.divmod(transitions.source[chosen], self._levels)
            sources, position = np.unique(alike, return_inverse=True)
            extra = (factors - 1.0) * self._is_adult
            own = stocks[sources].moved_first(1)
            mean = own[1:].sum(times=extra[:, None]) / own.sum() + 1.0
            by_level = joined([tape.number(1.0)[None], extra + 1.0])[:, None] / mean
            weights = weights.with_rows(chosen, by_level[level, position])
        return weights

    def learn_from(self, years: Rows, rates: Rows) -> None:
        """At the end of the baseline's step, bring each group's incidence nearer to its ratio."""
        transitions = self._transitions
        is_case = transitions.where(lambda own: ONSETS in dict(own.counts))
        levels = transitions.cell[is_case] % self._levels
        cases = years[transitions.source[is_case]].sum_by(levels, self._levels, rates[is_case])
        incidence = cases.of_all_ages(self._is_adult) / self._sizes.of_all_ages(self._is_adult)
        wanted = self._ratios * incidence[0]
        gap = (wanted - incidence[1:]) / (wanted + incidence[1:])
        factors = self._of_progression.plus(
            self._of_progression * gap, 2 * RESPONSE * years.tape.step_years
        )
        self.extra_risks.set(
            factors.at_least(LEAST_FACTOR).at_most(MOST_FACTOR) - self._of_infection
        )
