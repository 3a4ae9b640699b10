"""The strata of a declaration, through which a value can differ between people."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from tbmodels.core.compartments.formulas import (
    CHOICE,
    Amount,
    DeclarationError,
    Formula,
    Formulas,
)
from tbmodels.core.compartments.structure import HIV, HivCourse, core_stages_in
from tbmodels.core.natural_history.cd4_risk import STAGE_FLOORS, Cd4Risk

# No more than this share can get HIV in one step.
MOST_INFECTED = 0.5


class Stratum:
    """A way of dividing people, beside their state and age."""

    def __init__(
        self, formulas: Formulas, position: int, name: str, levels: tuple[str, ...]
    ) -> None:
        self._formulas, self._position, self.name, self.levels = formulas, position, name, levels

    def by(self, /, **values: Amount) -> Formula:
        """A value for each level."""
        if values.keys() != set(self.levels):
            raise DeclarationError(
                f"the values by {self.name} are for {', '.join(values) or 'no level'}. Give one "
                f"for each of {', '.join(self.levels)}"
            )
        return self._in_order([values[level] for level in self.levels])

    def _in_order(self, values: Sequence[Amount]) -> Formula:
        return self._formulas.combined(CHOICE, values, self._position)


class HivStage(NamedTuple):
    """A stage of HIV without ART. People pass through a model's stages in order."""

    name: str
    cd4_below: float = math.inf
    advance: Amount = 0.0
    """The rate of moving to the next stage."""
    death: Amount = 0.0
    """From HIV, other than by TB."""
    art_priority: Amount = 1.0
    """The relative rate of starting ART. It must not fall from one stage to the next."""


class Hiv(Stratum):
    """Its levels are `negative`, the stages, `on_art`, and `interrupted` by a programme."""

    def __init__(self, formulas: Formulas, position: int, stages: Sequence[HivStage]) -> None:
        levels = ("negative", *(own.name for own in stages), "on_art", "interrupted")
        super().__init__(formulas, position, HIV, levels)
        self.stages = stages
        self._core_stages = core_stages_in([own.cd4_below for own in stages])

    def by_status(self, hiv_negative: Amount, untreated_hiv: Amount, on_art: Amount) -> Formula:
        """A value that is the same for everyone with HIV who is off ART."""
        off_art = Formula(self._formulas, self._formulas.position_of(untreated_hiv))
        return self._in_order([hiv_negative, *[off_art] * len(self.stages), on_art, off_art])

    def relative_risk(self, risk: Cd4Risk) -> Formula:
        """Of disease, against that without HIV: the mean over the CD4 counts of each level."""
        by_stage = risk.by_stratum()
        means = [sum(by_stage[at] for at in own) / len(own) for own in self._core_stages]
        mean = sum(by_stage) / len(by_stage)
        return self._in_order([1.0, *means, risk.on_art(mean), mean])

    def by_stage(self, values: Sequence[Amount], on_art: Amount = 0.0) -> Formula:
        """Those whose ART is interrupted have the mean, with the four CD4 stages alike."""
        parts = zip(values, self._core_stages, strict=True)
        mean = sum(value * (len(own) / len(STAGE_FLOORS)) for value, own in parts)
        return self._in_order([0.0, *values, on_art, mean])


def course_of_hiv(
    hiv: Hiv, art_death: Amount, prevalence: Amount, infection_by_age: Formula, highest: float,
    infected_births: Amount,
) -> HivCourse:  # fmt: skip
    """`highest` is that of the relative rates of infection."""
    amounts = (
        hiv.by_stage([own.advance for own in hiv.stages]),
        hiv.by_stage([own.death for own in hiv.stages], art_death),
        hiv.by_stage([own.art_priority for own in hiv.stages]),
        prevalence,
        infection_by_age,
        MOST_INFECTED / highest,
        infected_births,
    )
    position_of = infection_by_age.formulas.position_of
    return HivCourse(tuple([own.cd4_below for own in hiv.stages]), *map(position_of, amounts))
