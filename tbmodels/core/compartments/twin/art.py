"""Scale-ups and interruptions of ART, in numpy."""

import numpy as np

from tbmodels.core.arrays import Floats, Record, Records
from tbmodels.core.compartments.structure import HivCourse
from tbmodels.core.compartments.twin.equations import Equations
from tbmodels.core.compartments.twin.reach import ExactAges
from tbmodels.core.compartments.twin.views import HIV, along, by_cell, move, share_of
from tbmodels.core.natural_history.art import scaled_up_coverage


class ArtChanges:
    """Those of one scenario."""

    def __init__(self, equations: Equations, hiv: HivCourse) -> None:
        self._equations, self._hiv = equations, hiv
        self._coverage_at_start: dict[int, float] = {}
        self._dead = self._last_share = np.zeros(equations.shape[2:])

    def _stages_for(self, offer: Record) -> list[int]:
        return [
            at for at, own in enumerate(self._hiv.cd4_below, 1) if own <= offer["cd4_threshold"]
        ]

    def _counted(self, people: Floats, offer: Record, ages: ExactAges) -> tuple[float, float]:
        """Of the eligible, those with a place on ART and those who wait for one."""
        sizes = by_cell(people) * ages.means(ages.eligible(offer))
        return sizes[self._hiv.on_art :].sum(), sizes[self._stages_for(offer)].sum()

    def scale_up(self, people: Floats, offers: Records, ages: ExactAges) -> None:
        """Carry out one step's scale-ups."""
        for offer in offers[offers["step"] == offers["start"]]:
            treated, waiting = self._counted(people, offer, ages)
            self._coverage_at_start[offer["programme"]] = float(
                share_of(treated, treated + waiting)
            )
        for offer in offers:
            treated, waiting = self._counted(people, offer, ages)
            at_start, target = self._coverage_at_start[offer["programme"]], offer["coverage"]
            elapsed = offer["step"] + 1 - offer["start"]
            line = min(scaled_up_coverage(at_start, target, elapsed, offer["rising_steps"]), target)
            chance = share_of(line * (treated + waiting) - treated, waiting)
            for stage in self._stages_for(offer):
                starting = ages.means(ages.eligible(offer))[stage] * chance
                move(along(people, HIV, stage), along(people, HIV, self._hiv.on_art), starting)

    def interrupt(self, people: Floats, cuts: Records, ages: ExactAges) -> None:
        """Carry out one step's interruptions. Nobody takes the place of one who dies off ART."""
        if not len(cuts):
            return
        hiv = self._hiv
        deepest = np.max([ages.eligible(own) * own["coverage"] for own in cuts], axis=0)
        share, (on, off) = ages.means(deepest)[hiv.on_art], by_cell(people)[hiv.on_art :]
        dead = self._dead * share_of(share, self._last_share)
        wanted = np.maximum(share * (on + off + dead) - dead, 0.0)
        on_art, interrupted = along(people, HIV, hiv.on_art), along(people, HIV, hiv.interrupted)
        move(on_art, interrupted, share_of(wanted - off, on))
        move(interrupted, on_art, share_of(off - wanted, off))
        death = self._equations.values[hiv.death] / self._equations.structure.steps_per_year
        self._dead = dead + wanted * np.maximum(death[hiv.interrupted] - death[hiv.on_art], 0.0)
        self._last_share = share
