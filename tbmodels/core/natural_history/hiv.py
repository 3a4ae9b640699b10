"""HIV: each paper's way of writing its course. `cd4_risk.py` takes the risk of TB from them."""

import math
from typing import Annotated, Generic, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from tbmodels.core.arrays import Drawn, Record, Records, fields, fill
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.schema import (
    AnnualRisk,
    Factor,
    Number,
    PerYear,
    PositiveFactor,
    PositiveProportion,
    Section,
    Unit,
    Value,
    Weibull,
    about,
    check_rising,
    check_shares,
)

Cd4Count = Annotated[Number, Field(gt=0, le=2000), Unit("cells per microlitre")]


NO_HIV, UNTREATED_HIV, ON_ART = 0, 1, 2
# Below this CD4 count, HIV disease is advanced.
ADVANCED_BELOW = 200.0


class ByHivState(Section, Generic[Value]):
    hiv_negative: Value
    untreated_hiv: Value
    on_art: Value


class HivStates(Section):
    """HIV without CD4 counts: one state off ART and one on it."""

    untreated_death_per_year: AnnualRisk = about("Death from HIV, off ART")
    art_death_per_year: AnnualRisk = about("Death from HIV, on ART")


class Cd4Band(NamedTuple):
    """Some of the people with HIV: their share, and their part of the mean relative risk."""

    share: float
    risk: Drawn


class Cd4Strata(Section):
    """CD4 count as fixed strata, from the lowest counts to the highest."""

    boundaries: tuple[Cd4Count, ...] = about("CD4 counts that divide people with HIV into strata")
    shares: tuple[PositiveProportion, ...] = about(
        "Share of people with HIV in each CD4 stratum, from the lowest counts"
    )
    lowest_relative_risk: Factor = about("Risk of TB in the lowest CD4 stratum, relative to no HIV")
    others_relative_risk: Factor = about(
        "Mean risk of TB in the CD4 strata above the lowest, relative to no HIV"
    )
    others_gradient: tuple[PositiveFactor, ...] = about(
        "Risk of TB in each CD4 stratum above the lowest, before these are rescaled to have the "
        "mean others_relative_risk"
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

    def relative_risks(self) -> list[Drawn]:
        """Of TB in each stratum, with the others rescaled to their mean."""
        mean = np.average(self.others_gradient, weights=self.shares[1:])
        others = [self.others_relative_risk * (own / mean) for own in self.others_gradient]
        return [self.lowest_relative_risk, *others]

    def lowest(self) -> Cd4Band:
        """The stratum with the lowest counts."""
        return Cd4Band(self.shares[0], self.shares[0] * self.lowest_relative_risk)

    def others_below(self, threshold: float) -> Cd4Band:
        """The strata above the lowest that lie wholly below a CD4 count."""
        return self.band_below(threshold, self.relative_risks())

    def band_below(self, threshold: float, risks: list[Drawn]) -> Cd4Band:
        """The same strata, given any risks for all of them."""
        ceilings = [*self.boundaries, math.inf]
        below = [index for index in range(1, len(ceilings)) if ceilings[index] <= threshold]
        shares = [self.shares[index] for index in below]
        return Cd4Band(sum(shares), sum(self.shares[index] * risks[index] for index in below))


class Cd4Decline(Section):
    """CD4 count as a continuous fall, from infection to zero at death."""

    without_hiv: Cd4Count = about("CD4 count without HIV")
    after_infection: Cd4Count = about("CD4 count just after HIV infection, and on ART")
    decline: Literal["quadratic", "linear"] = about(
        "Shape of the fall in CD4 count over the time left to live"
    )
    survival_years: Weibull = about("Weibull time from HIV infection to death, without ART")
    log_risk_per_100_cells: Annotated[Factor, Field(le=2)] = about(
        "Rise in the log risk of TB for each fall of 100 in the CD4 count"
    )

    @model_validator(mode="after")
    def _infection_lowers_the_count(self) -> Self:
        if self.after_infection > self.without_hiv:
            raise ValueError("after_infection must not be above without_hiv")
        return self


CD4_DECLINE = np.dtype(
    fields(np.float64, "without_hiv", "after_infection", "power", "log_risk_per_cell")
)


def set_cd4_decline(records: Records, decline: Cd4Decline) -> None:
    """Fill CD4_DECLINE records, for the three functions that follow."""
    fill(
        records,
        without_hiv=decline.without_hiv,
        after_infection=decline.after_infection,
        power=2.0 if decline.decline == "quadratic" else 1.0,
        log_risk_per_cell=decline.log_risk_per_100_cells / 100,
    )


@inner
def cd4_count(decline: Record, share_of_survival: float) -> float:
    """Off ART, once this share of the time from infection to death has passed."""
    left = max(1 - share_of_survival, 0.0)
    return float(decline.after_infection * (left * left if decline.power == 2 else left))


@inner
def share_of_survival_at(decline: Record, count: float) -> float:
    """The inverse of `cd4_count`. It is 0 for counts above that just after infection."""
    return float(1 - min(count / decline.after_infection, 1.0) ** (1 / decline.power))


@inner
def cd4_relative_risk(decline: Record, count: float) -> float:
    """For a model that takes no other form of risk, and so has no `Cd4Risk`."""
    return math.exp(decline.log_risk_per_cell * (decline.without_hiv - count))


# With stages, the states are: no HIV, four stages off ART, and ART.
STAGED_STATES, STAGED_ART = 6, 5
# For each of them, the state among three.
UNSTAGED = (NO_HIV, *[UNTREATED_HIV] * (STAGED_ART - 1), ON_ART)
# The count that each state is below. Those on ART have been below any threshold.
STAGE_CEILINGS = (math.inf, math.inf, 500.0, 350.0, 200.0, 0.0)

StageRate = Annotated[PerYear, Field(le=2)]


class ByStage(Section, Generic[Value]):
    cd4_above_500: Value
    cd4_350_500: Value
    cd4_200_350: Value
    cd4_below_200: Value


class Cd4Stages(Section):
    """CD4 count as four stages that are passed through in turn, and ART, which is for life."""

    advance_per_year: StageRate = about("Rate of moving to the next CD4 stage")
    death_per_year: ByStage[StageRate] = about("Rate of death from HIV, off ART")
    art_start_per_year: ByStage[StageRate] = about("Rate of starting ART")
    tb_multiplier: ByStage[Factor] = about("Multiplies each chance of TB disease with HIV, off ART")
    art_death_per_year: StageRate = about("Rate of death from HIV, on ART")
    art_tb_multiplier: Factor = about("Multiplies each chance of TB disease, on ART")
    multiplier_scale: Factor = about(
        "Multiplies each chance of TB disease with HIV, on ART or not, in any form"
    )


def staged_moves(stages: Cd4Stages) -> dict[str, list[Drawn]]:
    """Yearly rates, each with an entry for every state."""
    return {
        "hiv_advance": [0.0, *[stages.advance_per_year] * 3, 0.0, 0.0],
        "hiv_death": [0.0, *dict(stages.death_per_year).values(), stages.art_death_per_year],
        "art_start": [0.0, *dict(stages.art_start_per_year).values(), 0.0],
    }


def staged_rates(stages: Cd4Stages) -> dict[str, list[Drawn]]:
    """With the multipliers of TB too, for a model that takes no other form of risk."""
    multipliers = [*dict(stages.tb_multiplier).values(), stages.art_tb_multiplier]
    scaled = [1.0, *(value * stages.multiplier_scale for value in multipliers)]
    return staged_moves(stages) | {"tb_multiplier": scaled}
