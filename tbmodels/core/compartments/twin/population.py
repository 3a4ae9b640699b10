"""Ageing, births, HIV and ART at the start of each step, in numpy."""

from typing import NamedTuple

import numpy as np

from tbmodels.core.arrays import Floats
from tbmodels.core.compartments.ages import HIV_AGES, NEWBORN
from tbmodels.core.compartments.population import ART_COVERAGE, HIV_IS_KNOWN, SETS_LATER_HIV
from tbmodels.core.compartments.runs import Timeline
from tbmodels.core.compartments.structure import HIV_DEATHS, NEGATIVE, HivCourse
from tbmodels.core.compartments.twin.equations import Equations
from tbmodels.core.compartments.twin.layers import Layers
from tbmodels.core.compartments.twin.views import move, share_of
from tbmodels.core.outcomes import divide


class _Rates(NamedTuple):
    """Those that the baseline found for a step."""

    scale: Floats
    births: float
    share_born_with_hiv: float = 0.0
    infection: float = 0.0


class Population:
    """In each step the baseline must go first, because the scenarios take its rates."""

    def __init__(self, equations: Equations, time: Timeline, has_hiv: bool) -> None:
        self._equations, self._time, self._values = equations, time, equations.values
        self._hiv = equations.structure.hiv if has_hiv else None
        self._rates, self._later_infection = _Rates(np.zeros(0), 0.0), 0.0
        self._art_shares: list[tuple[int, int, float]] = []

    def step(self, layers: Layers, step: int, is_baseline: bool) -> dict[str, Floats]:
        """Returns what it has counted."""
        hiv, events = self._hiv, {}
        by_hiv = np.moveaxis(layers.people, -3, 0)
        if hiv:
            step_years = 1 / self._equations.structure.steps_per_year
            dying = self._values[hiv.death] * step_years
            events[HIV_DEATHS] = layers.everyone().sum(axis=0) * dying
            layers.people *= 1 - dying
            for stage in reversed(range(1, hiv.on_art - 1)):
                move(
                    by_hiv[stage], by_hiv[stage + 1], self._values[hiv.advance][stage] * step_years
                )
        layers.grow_older(step)
        if is_baseline:
            self._rates = self._solve(layers.everyone().sum(axis=(0, 2)), step)
        layers.people *= self._rates.scale
        born = self._equations.birth_shares() * self._rates.births * NEWBORN
        if hiv:
            infected = self._values[hiv.infection_by_age] * self._rates.infection
            move(by_hiv[NEGATIVE], by_hiv[1], infected)
            move(born[NEGATIVE], born[1], self._rates.share_born_with_hiv)
        layers.add_births(born)
        if hiv and is_baseline:
            self._art_shares = self._solve_art(hiv, layers.everyone().sum(axis=(0, 2, 3)), step)
        for source, target, share in self._art_shares:
            move(by_hiv[source], by_hiv[target], share)
        return events

    def _solve(self, sizes: Floats, step: int) -> _Rates:
        wanted, hiv = self._time.calendar.people[step], self._hiv
        births = max(wanted[0] - sizes[:, 0].sum(), 0.0)
        scale = divide(wanted - births * NEWBORN, sizes.sum(axis=0))
        if not hiv:
            return _Rates(scale, births)
        adults = self._equations.structure.bands.years_within(*HIV_AGES)
        by_hiv, infection = (sizes * scale) @ adults, self._later_infection
        if self._time.flags[HIV_IS_KNOWN][step]:
            at_risk = (sizes[NEGATIVE] * scale * self._values[hiv.infection_by_age]) @ adults
            lacking = self._values[hiv.prevalence].flat[0] * (wanted @ adults) - by_hiv[1:].sum()
            infection = float(share_of(lacking, at_risk))
        infection = min(infection, self._values[hiv.most_infection][0])
        self._later_infection += infection * self._time.flags[SETS_LATER_HIV][step]
        mothers = by_hiv[hiv.stages].sum() / (wanted @ adults)
        return _Rates(scale, births, self._values[hiv.infected_births][0] * mothers, infection)

    def _solve_art(self, hiv: HivCourse, sizes: Floats, step: int) -> list[tuple[int, int, float]]:
        """The moves between levels that bring coverage to its table."""
        starts = self._time.flags[ART_COVERAGE][step] * sizes[1:].sum() - sizes[hiv.on_art]
        priorities, moves = self._values[hiv.art_priority][:, 0, 0], []
        if starts < 0:
            left = sizes[hiv.on_art]
            for stage, share in enumerate(hiv.stage_shares, 1):
                moves.append((hiv.on_art, stage, float(share_of(-starts * share, left))))
                left += starts * share
            return moves
        for stage in reversed(range(1, hiv.on_art)):
            weighted = sizes[1 : stage + 1] @ priorities[1 : stage + 1]
            share = float(share_of(starts * priorities[stage], weighted))
            moves.append((stage, hiv.on_art, share))
            starts -= share * sizes[stage]
        return moves
