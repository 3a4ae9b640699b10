"""HIV: how CD4 count raises the risk of TB."""

from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from tbmodels.core.arrays import Drawn
from tbmodels.core.schema import (
    Factor,
    Number,
    PositiveFactor,
    PositiveProportion,
    Section,
    Unit,
    about,
    check_rising,
    check_shares,
)

Cd4Count = Annotated[Number, Field(gt=0, le=2000), Unit("cells per microlitre")]


class Cd4Band(NamedTuple):
    """Some of the people with HIV: their share, and their part of the mean relative risk."""

    share: float
    risk: Drawn


class Cd4Strata(Section):
    """CD4 count as fixed strata, from the lowest counts to the highest."""

    boundaries: tuple[Cd4Count, ...] = about("CD4 counts that divide the strata")
    shares: tuple[PositiveProportion, ...] = about("Share of people with HIV in each stratum")
    lowest_relative_risk: Factor = about("Risk of TB in the lowest stratum, relative to no HIV")
    others_relative_risk: Factor = about("Mean risk of TB in the other strata, relative to no HIV")
    others_gradient: tuple[PositiveFactor, ...] = about(
        "Risks in the other strata, before they are rescaled to their mean"
    )

    @model_validator(mode="after")
    def _strata_line_up(self) -> Self:
        if not self.boundaries:
            raise ValueError("boundaries must have at least one entry")
        if len(self.shares) != len(self.boundaries) + 1:
            raise ValueError("shares must have one entry more than boundaries")
        if len(self.others_gradient) != len(self.boundaries):
            raise ValueError("others_gradient must have as many entries as boundaries")
        check_rising("boundaries", self.boundaries)
        check_shares("shares", self.shares)
        return self

    def lowest(self) -> Cd4Band:
        return Cd4Band(self.shares[0], self.shares[0] * self.lowest_relative_risk)

    def others_below(self, threshold: float) -> Cd4Band:
        """The strata above the lowest that lie wholly below a CD4 count."""
        shares = np.array(self.shares[1:])
        weights = shares * self.others_gradient
        below = np.array([*self.boundaries[1:], np.inf]) <= threshold
        part = weights[below].sum() / weights.sum()
        return Cd4Band(shares[below].sum(), part * shares.sum() * self.others_relative_risk)
