"""Natural history: how the risk of TB disease depends on the time since infection."""

import math
from typing import Annotated, Generic, Self

from pydantic import Field, model_validator

from tbmodels.core.arrays import Floats
from tbmodels.core.compilation import inner
from tbmodels.core.schema import (
    AgeCurve,
    AnnualRisk,
    BySex,
    Factor,
    PerYear,
    Proportion,
    Section,
    Value,
    Weeks,
    Years,
    about,
    check_rising,
)

MOST_STAGES = 8
LONGEST_RECENT_INFECTION_WEEKS = 260


class StagedProgression(Section):
    """A risk that is constant within stages. After the last stage an infection is latent."""

    stage_ends_weeks: tuple[Annotated[Weeks, Field(le=LONGEST_RECENT_INFECTION_WEEKS)], ...] = (
        about("Time since infection at which each stage of recent infection ends")
    )
    stage_risks: tuple[Factor, ...] = about(
        "Rate of disease in each stage, relative to the rate in the first year"
    )

    @model_validator(mode="after")
    def _stages_line_up(self) -> Self:
        if not 1 <= len(self.stage_ends_weeks) <= MOST_STAGES:
            raise ValueError(f"stage_ends_weeks must have between 1 and {MOST_STAGES} entries")
        if len(self.stage_risks) != len(self.stage_ends_weeks):
            raise ValueError("stage_risks must have one entry for each of stage_ends_weeks")
        check_rising("stage_ends_weeks", self.stage_ends_weeks)
        return self


class YearlyProgression(Section):
    """A risk for each year since infection, and then one for reactivation."""

    by_year_since_infection: Annotated[
        tuple[AnnualRisk, ...], Field(min_length=1, max_length=MOST_STAGES - 1)
    ] = about("Risk of disease in each year after infection, without HIV")
    reactivation_per_year: AnnualRisk = about("Risk of disease in later years, without HIV")


@inner
def stage_at(since_infection: float, stage_length: float) -> int:
    """The stage of an infection, when stages are of equal length and the last has no end."""
    return min(int(since_infection / stage_length), MOST_STAGES - 1)


@inner
def wait_for_onset(
    hazards: Floats, stage_length: float, since_infection: float, budget: float
) -> float:
    """The time until hazards by stage have used up `budget`, a unit exponential draw."""
    waited = 0.0
    for stage in range(stage_at(since_infection, stage_length), MOST_STAGES - 1):
        left = (stage + 1) * stage_length - since_infection - waited
        if budget < hazards[stage] * left:
            return float(waited + budget / hazards[stage])
        budget -= hazards[stage] * left
        waited += left
    last = hazards[MOST_STAGES - 1]
    return float(waited + budget / last) if last > 0 else math.inf


class FastThenSlow(Section):
    """A high hazard for a while after infection, which depends on age, and then a low one."""

    fast_years: Annotated[Years, Field(ge=0.1)] = about("How long the high hazard lasts")
    fast_per_year: PerYear = about("The high hazard, in adults")
    fast_risk_ratio: Factor = about("Multiplies it")
    fast_by_age: AgeCurve = about("Multiplies it by age, on straight lines between these points")
    reactivation_per_year: PerYear = about("The low hazard")


class ByAgeGroup(Section, Generic[Value]):
    younger: Value
    older: Value


class ImmediateOrReactivation(Section):
    """Disease at once upon infection, or later at a constant rate; both by sex and age."""

    immediate_share: BySex[ByAgeGroup[Proportion]] = about(
        "Share of first infections that cause disease at once"
    )
    reinfection_factor: Proportion = about("Multiplies that share for a reinfection")
    reactivation_per_year: BySex[ByAgeGroup[Annotated[PerYear, Field(le=1)]]] = about(
        "Disease with latent infection"
    )
    older_from_age: Years = about("Age at which the values for the older apply")
