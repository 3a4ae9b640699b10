"""The ways to write how the risk of TB disease depends on time since infection.

Each form gives a `Curve`. One that any model can take describes the reference adult: aged 40 or
over, of either sex, and without HIV or any other risk factor.
"""

import math
from collections.abc import Callable
from typing import Annotated, Generic, Self

import numpy as np
from pydantic import Field, model_validator

from tbmodels.core.arrays import Drawn, Floats
from tbmodels.core.compiler.decorators import inner
from tbmodels.core.natural_history.curves import Curve
from tbmodels.core.natural_history.forms import Choice, Form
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
from tbmodels.core.time_steps import WEEKS_PER_YEAR

MOST_STAGES = 8
LONGEST_RECENT_INFECTION_WEEKS = 260
# A model's own risk for the reference adult, below which it says nothing of other groups'.
LEAST_REFERENCE = 1e-12

StageEnd = Annotated[Years, Field(ge=0.01, le=50)]
EarlyHazard = Annotated[PerYear, Field(le=10)]
LastHazard = Annotated[PerYear, Field(le=1)]


class StagedProgression(Section):
    """A risk that is constant within stages. After the last stage an infection is latent."""

    stage_ends_weeks: tuple[Annotated[Weeks, Field(le=LONGEST_RECENT_INFECTION_WEEKS)], ...] = (
        about("Time since infection at which each stage of recent infection ends")
    )
    stage_risks: tuple[Factor, ...] = about(
        "Rate of disease in each stage of recent infection, relative to that in the first year"
    )

    @model_validator(mode="after")
    def _stages_line_up(self) -> Self:
        if not 1 <= len(self.stage_ends_weeks) <= MOST_STAGES:
            raise ValueError(f"stage_ends_weeks must have between 1 and {MOST_STAGES} entries")
        if len(self.stage_risks) != len(self.stage_ends_weeks):
            raise ValueError("stage_risks must have one entry for each of stage_ends_weeks")
        check_rising("stage_ends_weeks", self.stage_ends_weeks)
        return self

    def curve_at(self, first_year: Drawn, reactivation: Drawn) -> Curve:
        """Given the yearly rates of disease in the first year and after the last stage."""
        ends = [weeks / WEEKS_PER_YEAR for weeks in self.stage_ends_weeks]
        return Curve(0.0, ends, [risk * first_year for risk in self.stage_risks], reactivation)


class WeeklyStages(StagedProgression):
    first_year_per_year: EarlyHazard = about("The rate of disease that stage_risks multiply")
    reactivation_per_year: LastHazard = about(
        "Rate of disease after the last stage of recent infection"
    )

    def as_curve(self) -> Curve:
        """With the ends of its stages in years."""
        return self.curve_at(self.first_year_per_year, self.reactivation_per_year)


def _hazard_of(risk: Drawn) -> Drawn:
    return -np.log1p(-risk)


def yearly_curve(risks: list[Drawn], hazard_of: Callable[[Drawn], Drawn] = _hazard_of) -> Curve:
    """From a risk for each year since infection. The last serves all later years."""
    *hazards, last = map(hazard_of, risks)
    return Curve(0.0, [float(year) for year in range(1, len(risks))], hazards, last)


class YearlyProgression(Section):
    """A risk for each year since infection, and then one for reactivation."""

    by_year_since_infection: Annotated[
        tuple[AnnualRisk, ...], Field(min_length=1, max_length=MOST_STAGES - 1)
    ] = about("Risk of disease in each year after infection, without HIV")
    reactivation_per_year: AnnualRisk = about(
        "Yearly risk of disease after the years of by_year_since_infection, without HIV"
    )

    def as_curve(self, hazard_of: Callable[[Drawn], Drawn] = _hazard_of) -> Curve:
        """`hazard_of` turns a year's risk into a hazard."""
        return yearly_curve([*self.by_year_since_infection, self.reactivation_per_year], hazard_of)


class TwoHazards(Section):
    fast_years: StageEnd = about("How long after infection the rate of disease is fast_per_year")
    fast_per_year: EarlyHazard = about("Rate of disease in the first fast_years after infection")
    reactivation_per_year: LastHazard = about(
        "Rate of disease once an infection is older than fast_years"
    )

    def as_curve(self) -> Curve:
        """With one stage."""
        return Curve(0.0, [self.fast_years], [self.fast_per_year], self.reactivation_per_year)


class FastThenSlow(Section):
    """A high hazard for a while after infection, which depends on age, and then a low one."""

    fast_years: Annotated[Years, Field(ge=0.1)] = about(
        "How long after infection the rate of disease is fast_per_year"
    )
    fast_per_year: PerYear = about(
        "Rate of disease in the first fast_years after infection, in adults"
    )
    fast_risk_ratio: Factor = about(
        "Multiplies the risk of disease soon after infection, at every age"
    )
    fast_by_age: AgeCurve = about(
        "Multiplies the risk of disease soon after infection by age, on straight lines between "
        "these points"
    )
    reactivation_per_year: PerYear = about(
        "Rate of disease once an infection is older than fast_years"
    )

    def curve_in_steps(self, steps_per_year: int) -> Curve:
        """Before its multipliers. The high hazard lasts to the end of a step."""
        end = np.ceil(np.round(self.fast_years * steps_per_year, 9)) / steps_per_year
        return Curve(0.0, [end], [self.fast_per_year], self.reactivation_per_year)


class ShareThenRate(Section):
    immediate_share: Proportion = about("Share of infections that cause disease at once")
    reactivation_per_year: LastHazard = about(
        "Rate of disease from infections that do not cause it at once"
    )

    def as_curve(self) -> Curve:
        """With no stages."""
        return Curve(self.immediate_share, (), (), self.reactivation_per_year)


class ByAgeGroup(Section, Generic[Value]):
    younger: Value
    older: Value


class ImmediateOrReactivation(Section):
    """Disease at once upon infection, or later at a constant rate; both by sex and age."""

    immediate_share: BySex[ByAgeGroup[Proportion]] = about(
        "Share of first infections that cause disease at once"
    )
    reinfection_factor: Proportion = about(
        "Chance that a reinfection causes disease at once, relative to a first infection"
    )
    reactivation_per_year: BySex[ByAgeGroup[LastHazard]] = about(
        "Rate of disease with latent infection"
    )
    older_from_age: Years = about("Age from which progression takes its `older` values")

    def curve_of(self, sex: str, age: str) -> Curve:
        """`sex` is "male" or "female", and `age` is "younger" or "older"."""
        by_sex = (self.immediate_share, self.reactivation_per_year)
        immediate, last = (getattr(getattr(values, sex), age) for values in by_sex)
        return Curve(immediate, (), (), last)


class OwnCurve(Section):
    immediate_share: Proportion = about("Share of infections that cause disease at once", 0.0)
    stage_ends_years: tuple[StageEnd, ...] = about("Time since infection when each stage ends", ())
    hazards_per_year: tuple[EarlyHazard, ...] = about(
        "Rate of disease in each stage of stage_ends_years", ()
    )
    last_hazard_per_year: LastHazard = about(
        "Rate of disease after the last stage of stage_ends_years"
    )

    @model_validator(mode="after")
    def _stages_line_up(self) -> Self:
        if len(self.stage_ends_years) > MOST_STAGES:
            raise ValueError(f"stage_ends_years must have at most {MOST_STAGES} entries")
        if len(self.hazards_per_year) != len(self.stage_ends_years):
            raise ValueError("hazards_per_year must have one entry for each of stage_ends_years")
        check_rising("stage_ends_years", self.stage_ends_years)
        return self

    def as_curve(self) -> Curve:
        """Just as it is written."""
        stages = (self.stage_ends_years, self.hazards_per_year)
        return Curve(self.immediate_share, *stages, self.last_hazard_per_year)


class ProgressionForms(Choice):
    """A model's `progression`. One with keys of its own subclasses this, and its paper's form."""

    FORMS = ("weekly_stages", "yearly_risks", "fast_then_slow", "immediate", "curve")

    weekly_stages: Form[WeeklyStages] = about(
        "In place of the model's own form: stages in weeks, as in Thibela", None
    )
    yearly_risks: Form[YearlyProgression] = about(
        "In place of the model's own form: a risk for each year, as in the clinic model", None
    )
    fast_then_slow: Form[TwoHazards] = about(
        "In place of the model's own form: a high hazard and then a low one, as in ZAMSTAR", None
    )
    immediate: Form[ShareThenRate] = about(
        "In place of the model's own form: disease at once or later, as in the vaccine model", None
    )
    curve: Form[OwnCurve] = about("In place of the model's own form: your own curve", None)

    def given_curve(self) -> Curve:
        """That of the form that is given. Raises ValueError if none is."""
        if not self.form:
            raise ValueError(f"progression needs one of {', '.join(self.FORMS)}")
        curve: Curve = self.form.as_curve()
        return curve

    def curve_without_stages(self) -> Curve:
        """For a model with no time since infection. Raises ValueError if that would mislead."""
        curve = self.given_curve()
        if not curve.without_stages().catches_up_with(curve):
            raise ValueError(
                f"progression.{self.form_name} has less risk early than later, which a model "
                "without time since infection cannot follow"
            )
        return curve.without_stages()


def relative(risk: Drawn, of_reference_adult: Drawn) -> Drawn:
    """The multiplier by age or sex that a model's own values imply, for use with another form."""
    is_defined = of_reference_adult > LEAST_REFERENCE
    return np.where(is_defined, risk / np.where(is_defined, of_reference_adult, 1.0), 1.0)


@inner
def stage_at(since_infection: float, stage_length: float) -> int:
    """For a model without a `Curve`, whose stages are of equal length. The last has no end."""
    return min(int(since_infection / stage_length), MOST_STAGES - 1)


@inner
def wait_for_onset(
    hazards: Floats, stage_length: float, since_infection: float, budget: float
) -> float:
    """For such a model, the time until its hazards have used up a unit exponential draw."""
    waited = 0.0
    for stage in range(stage_at(since_infection, stage_length), MOST_STAGES - 1):
        left = (stage + 1) * stage_length - since_infection - waited
        if budget < hazards[stage] * left:
            return float(waited + budget / hazards[stage])
        budget -= hazards[stage] * left
        waited += left
    last = hazards[MOST_STAGES - 1]
    return float(waited + budget / last) if last > 0 else math.inf
