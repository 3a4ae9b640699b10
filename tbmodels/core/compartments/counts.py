"""What some runs have counted, by group, for outcomes to be worked out from."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np

from tbmodels.core.arrays import Floats
from tbmodels.core.compartments.ages import ADULT_AGE, HIV_AGES
from tbmodels.core.compartments.checks import check_known
from tbmodels.core.compartments.frame import Count
from tbmodels.core.compartments.structure import ENGINE_EVENTS, HIV, STRAIN, Role, Structure
from tbmodels.core.compiler.decorators import lean_kernel
from tbmodels.core.compiler.lanes import WIDTH, every_lane, lane_sum, load
from tbmodels.core.national import OLDEST
from tbmodels.core.natural_history.hiv import NO_HIV, ON_ART, UNTREATED_HIV
from tbmodels.core.outcomes import ALL
from tbmodels.core.risk_groups import OTHER_ADULTS

Among: TypeAlias = Literal["everyone", "without HIV", "with HIV", "off ART", "on ART"]
STATUSES: dict[Among, list[int]] = {
    "everyone": [NO_HIV, UNTREATED_HIV, ON_ART],
    "without HIV": [NO_HIV],
    "with HIV": [UNTREATED_HIV, ON_ART],
    "off ART": [UNTREATED_HIV],
    "on ART": [ON_ART],
}
ADULTS = "age_15_plus"


@lru_cache(maxsize=8)
def groups_of(structure: Structure) -> dict[str, Floats]:
    """The share of each cell and band that is in each group."""
    everyone, bands = np.ones((*structure.cells, WIDTH)), structure.bands
    groups = {ALL: everyone}
    if structure.hiv:
        has_hiv = (structure.hiv_statuses() != NO_HIV)[:, np.newaxis, np.newaxis]
        groups |= {"hiv_negative": everyone * ~has_hiv, "hiv_positive": everyone * has_hiv}
    ages = {"age_0_14": (0, ADULT_AGE), ADULTS: (ADULT_AGE, OLDEST), "age_15_49": HIV_AGES}
    ages |= zip(bands.names, zip(bands.ages, [*bands.ages[1:], OLDEST], strict=True), strict=True)
    groups |= {name: everyone * bands.years_within(*own) for name, own in ages.items()}
    for position, stratum in enumerate(structure.strata):
        for level, name in enumerate(stratum.levels if stratum.name != HIV else ()):
            groups[name] = everyone * structure.cells_with([(position, level)])[..., np.newaxis]
    for name in (OTHER_ADULTS, *structure.group_names) if structure.risk_groups else ():
        groups[name] = groups[name] * groups[ADULTS]
    return groups


@lean_kernel
def _add_up(counts: Floats, position: int, weights: Floats, totals: Floats) -> None:
    """The order of its sums is fixed, unlike numpy's, so a run does not depend on its batch."""
    for period in range(len(counts)):
        for group in range(len(weights)):
            total = every_lane(0.0)
            for cell in range(weights.shape[1]):
                total += load(counts[period, position, cell]) * load(weights[group, cell])
            totals[period, group] = lane_sum(total)


class Counts:
    """Each method gives an array of shape (scenarios, groups, periods, runs).

    The runs come last, so that a parameter can multiply it whether or not it is drawn.
    """

    def __init__(
        self, structure: Structure, periods_per_year: int = 1, counted: Sequence[Count] = (),
        values: Floats | None = None,
    ) -> None:  # fmt: skip
        """Without values it gives ones, and notes in `asked` what would have to be counted."""
        self.structure, self.periods_per_year = structure, periods_per_year
        self.asked, self._values = list(counted), values
        self._weights = np.array(list(groups_of(structure).values()))
        # The rates of a strain are among everyone, and not among those who carry it.
        strains = [level for own in structure.strata if own.name == STRAIN for level in own.levels]
        self._strains = [at for at, name in enumerate(groups_of(structure)) if name in strains]
        self._totals: dict[tuple[Count, Among], Floats] = {}

    def events(self, name: str, among: Among = "everyone") -> Floats:
        """The people who pass through the flows that are counted under this name."""
        declared = [name for own in self.structure.flows for name, _ in own.counts]
        check_known("count", name, {*ENGINE_EVENTS, *declared}, "an outcome")
        return self._total(Count("events", name), among)

    def years(self, *states: str, among: Among = "everyone") -> Floats:
        """The person-years that are lived in these states, or in all."""
        return self._total(Count("years", states=self._positions(states)), among)

    def people(self, *states: str, among: Among = "everyone") -> Floats:
        """Those who are in these states, or in any, at the middle of the period."""
        return self._total(Count("people", states=self._positions(states)), among)

    def states_with(self, *roles: Role) -> list[str]:
        """Their names."""
        return [self.structure.states[at] for at in self.structure.states_with(*roles)]

    def events_by_band(self, name: str) -> Floats:
        """For everyone. The bands take the place of the groups."""
        rows = [list(groups_of(self.structure)).index(own) for own in self.structure.bands.names]
        return self.events(name)[:, rows]

    def _positions(self, states: Sequence[str]) -> tuple[int, ...]:
        for name in states:
            check_known("state", name, self.structure.states, "an outcome")
        return tuple(sorted(map(self.structure.states.index, states or self.structure.states)))

    def _total(self, count: Count, among: Among) -> Floats:
        check_known("people", among, STATUSES, "an outcome")
        if self._values is None:
            if count not in self.asked:
                self.asked.append(count)
            return np.ones((1, len(self._weights), 1, 1))
        if (count, among) not in self._totals:
            is_among = np.isin(self.structure.hiv_statuses(), STATUSES[among])
            weights = self._weights * is_among[:, np.newaxis, np.newaxis]
            if set(count.states).intersection(self.structure.states_with("uninfected")):
                weights[self._strains] = weights[0]
            shape = self._values.shape[:3]
            totals = np.empty((math.prod(shape), len(weights)))
            by_period = self._values.reshape(len(totals), *self._values.shape[3:])
            position = self.asked.index(count)
            _add_up(by_period, position, weights.reshape(len(weights), -1, WIDTH), totals)
            self._totals[count, among] = totals.reshape(*shape, -1).transpose(0, 3, 2, 1)
        return self._totals[count, among]
