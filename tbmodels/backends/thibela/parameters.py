"""The parameters of the Thibela model."""

from typing import Annotated, ClassVar, Generic, Literal, Self

from pydantic import Field, field_validator, model_validator

from tbmodels.advice import worded
from tbmodels.core.errors import suggestion
from tbmodels.core.natural_history.art import ArtProtection
from tbmodels.core.natural_history.hiv import Cd4Strata
from tbmodels.core.natural_history.parameters import WithNaturalHistory
from tbmodels.core.natural_history.progression import ProgressionForms, StagedProgression
from tbmodels.core.natural_history.treatment import FOLLOW_UP_MONTH_WEEKS, FOLLOW_UP_WEEKS
from tbmodels.core.programmes.protection import PreventiveTherapy
from tbmodels.core.schema import (
    ByHiv,
    BySmear,
    Date,
    Factor,
    Number,
    PerMonth,
    PerYear,
    PositiveProportion,
    Proportion,
    ProportionBelowOne,
    ReportedYears,
    Section,
    TableFile,
    Unit,
    Value,
    Weeks,
    Year,
    about,
    check_shares,
)
from tbmodels.core.time_steps import WEEKS_PER_YEAR

LONGEST_COURSE_WEEKS = 52
LONGEST_TREATMENT_WEEKS = 104
MOST_FOLLOW_UP_MONTHS = FOLLOW_UP_WEEKS // FOLLOW_UP_MONTH_WEEKS

CourseWeeks = Annotated[Weeks, Field(le=LONGEST_COURSE_WEEKS)]
PeriodWeeks = Annotated[Weeks, Field(le=1040)]
ObservedRate = Annotated[Number, Field(gt=0, le=1), Unit("per year")]
Assumption = Annotated[int, Field(strict=True, ge=1, le=3)]


class ByAge(Section, Generic[Value]):
    under_40: Value
    from_40: Value


class Cluster(Section):
    """One mine site, which is run both with and without each intervention."""

    name: str = Field(min_length=1, description="Its outcomes have the group cluster_<name>")
    size: Annotated[Number, Field(ge=1, le=1e9), Unit("people")] = about("Miners in the cluster")
    company: str = about("The cluster's company, which is a name under [companies]")
    start_year: Date = about("When the trial's enrolment opens")
    enrolment_weeks: PeriodWeeks = about("How long enrolment lasts")
    ipt_coverage: ProportionBelowOne = about("Share who start IPT during enrolment")
    ipt_retention: PositiveProportion = about("Share of starters still on IPT after 26 weeks")
    silicosis_from_40: Proportion = about("Prevalence of silicosis at ages 40 and over")
    exit_under_30_per_month: PerMonth = about("Leaving or dying of other causes, under 30")
    exit_from_30_per_month: PerMonth = about(
        "Leaving or dying of other causes, at ages 30 and over"
    )
    exit_on_treatment_per_month: PerMonth = about(
        "Leaving or dying of other causes on TB treatment, at any age"
    )
    art_at_enrolment: Proportion = about("ART coverage in the lowest CD4 stratum at enrolment")
    art_at_survey: Proportion = about(
        "ART coverage in the lowest CD4 stratum at the final prevalence survey"
    )

    @model_validator(mode="after")
    def _art_does_not_fall(self) -> Self:
        if self.art_at_survey < self.art_at_enrolment:
            raise ValueError("art_at_survey must not be below art_at_enrolment")
        return self


class Workforce(Section):
    age_shares: tuple[Proportion, ...] = about("Shares aged under 30, 30-39, 40-49, 50 and over")
    recruit_tb_prevalence: Annotated[Proportion, Field(le=0.5)] = about(
        "Prevalence of TB disease among new employees"
    )

    @model_validator(mode="after")
    def _four_ages(self) -> Self:
        if len(self.age_shares) != 4:
            raise ValueError("age_shares must have four entries")
        check_shares("age_shares", self.age_shares)
        return self


class Transmission(Section):
    contact_rate_per_year: PerYear | Literal["solve"] = about(
        'Effective contacts of a smear-positive case; "solve" finds the rate that gives '
        "annual_risk_of_infection"
    )
    annual_risk_of_infection: PositiveProportion = about(
        'Force of infection at enrolment, mean of clusters; used when the contact rate is "solve"'
    )
    outside_force_per_year: Annotated[PerYear, Field(le=1)] = about(
        "Force of infection from outside the mine"
    )
    smear_negative_infectiousness: Proportion = about(
        "Infectiousness of smear-negative disease, relative to smear-positive"
    )


class Progression(ProgressionForms, StagedProgression):
    """With another form, its own rates give only the ratio between the ages."""

    reactivation_per_year: ByAge[PerYear] = about(
        "Rate of disease with latent infection, without HIV or silicosis"
    )
    reinfection_per_year: ByAge[PerYear] = about(
        "Rate of disease in the first year after reinfection, without HIV or silicosis"
    )

    @property
    def recent_years(self) -> float:
        """How long a reinfection is followed, with any form. Until then there is no other."""
        return self.stage_ends_weeks[-1] / WEEKS_PER_YEAR


class Disease(Section):
    smear_positive_share: ByHiv[ProportionBelowOne] = about(
        "Share of prevalent cases that are smear-positive; gives the rate of smear conversion"
    )
    conversion_factor: ByHiv[Factor] = about("Multiplies the derived rate of smear conversion")
    death_hiv_negative_per_month: BySmear[PerMonth] = about("Death before treatment, without HIV")
    death_hiv_positive_per_month: PerMonth = about("Death before treatment, with HIV")


class Silicosis(Section):
    relative_risk: ByHiv[Factor] = about("Risk of TB with silicosis, relative to none")
    under_40_factor: Proportion = about(
        "Prevalence of silicosis under 40, relative to that from 40"
    )


class Hiv(Section):
    prevalence: Proportion = about("HIV prevalence, at every age")
    cd4: Cd4Strata


class Survey(Section):
    """A survey of prevalence and of cases treated, from which times to detection follow."""

    prevalence: PositiveProportion = about("Prevalence of culture-positive TB")
    smear_positive_prevalence: PositiveProportion = about("Prevalence of smear-positive TB")
    treated_per_year: ObservedRate = about("Cases starting treatment, per person")
    smear_positive_treated_per_year: ObservedRate = about(
        "Smear-positive cases starting treatment, per person"
    )

    @model_validator(mode="after")
    def _some_are_smear_negative(self) -> Self:
        if self.smear_positive_prevalence >= self.prevalence:
            raise ValueError("smear_positive_prevalence must be below prevalence")
        if self.smear_positive_treated_per_year >= self.treated_per_year:
            raise ValueError("smear_positive_treated_per_year must be below treated_per_year")
        return self


class Detection(Section):
    xray_sensitivity: BySmear[Proportion] = about("Sensitivity of the routine radiograph")
    investigated_share: Proportion = about("Share of cases with an abnormal radiograph followed up")
    examined_share: Proportion = about(
        "Share of miners examined in one round of routine examinations"
    )
    round_weeks: PeriodWeeks = about("Length of one round of routine examinations")
    xpert_sensitivity: BySmear[Proportion] = about("Sensitivity of Xpert MTB/RIF")
    xpert_weeks_saved: Annotated[Number, Field(ge=0, le=52), Unit("weeks")] = about(
        "How much sooner Xpert gives a result than culture"
    )
    survey_company: str = about("The company in which detection.survey was made")
    survey: ByHiv[Survey]
    smear_negative_rate: Literal["equation-2.17", "solve"] = about(
        "How fast smear-negative cases are found: by the paper's equation, or solved so that the "
        "survey's company has the survey's treatments for each prevalent case"
    )
    passive_smear_negative_factor: Factor = about(
        "Multiplies the derived rate at which smear-negative cases present, in every company"
    )
    passive_smear_positive_factor: ByHiv[Factor] = about(
        "Multiplies the derived rate at which smear-positive cases present"
    )
    entry_smear_positive_factor: Factor = about(
        "Multiplies the derived share of smear-positive recruits who are found"
    )


class Company(Section):
    cultured_share: Proportion = about("Share of investigated cases whose sputum is cultured")
    art_start_year: Date = about("When ART was introduced")
    untreated_by_month: BySmear[tuple[PositiveProportion, ...]] = about(
        "Share of detected cases still untreated at the end of each four-week month"
    )
    routine_factor: BySmear[Factor] = about("Multiplies the derived rate of routine detection")
    passive_smear_negative_factor: ByHiv[Factor] = about(
        "Multiplies the derived rate at which smear-negative cases present"
    )
    entry_smear_negative_factor: Factor = about(
        "Multiplies the derived share of smear-negative recruits who are found"
    )

    @field_validator("untreated_by_month")
    @classmethod
    def _never_rises(cls, curves: BySmear[tuple[float, ...]]) -> BySmear[tuple[float, ...]]:
        for name, curve in curves:
            if not 1 <= len(curve) <= MOST_FOLLOW_UP_MONTHS:
                raise ValueError(f"{name} must have 1 to {MOST_FOLLOW_UP_MONTHS} entries")
            if list(curve) != sorted(curve, reverse=True):
                raise ValueError(f"{name} must not rise from one month to the next")
        return curves


class Treatment(Section):
    duration_weeks: Annotated[Weeks, Field(le=LONGEST_TREATMENT_WEEKS)] = about(
        "Length of TB treatment"
    )
    death_per_month: ByHiv[PerMonth] = about("Death on treatment")


class Ipt(PreventiveTherapy):
    assumption: Assumption = about(
        "1: IPT cures all and prevents all reinfection; 2: cure as given, and no reinfection; "
        "3: both as given"
    )
    course_weeks: CourseWeeks = about("Length of a full course of IPT")
    cure_weeks: CourseWeeks = about("Weeks of IPT that an infection needs before it can be cured")
    early_stopping_share: Proportion = about(
        "Share of the 26-week hazard of stopping IPT that falls in the first four weeks"
    )


class Trial(Section):
    eligible_share: PositiveProportion = about("Share of those screened who start IPT")
    wait_weeks: Annotated[int, Field(strict=True, ge=0, le=1040), Unit("weeks")] = about(
        "Time from the close of the trial's enrolment to the start of measurement"
    )
    measurement_weeks: PeriodWeeks = about(
        "Length of the trial's measurement; the survey is at its end"
    )
    possible_case_share: ProportionBelowOne = about(
        "Share of treated cases classed as only possible, and left out of measured incidence"
    )


class ThibelaYears(ReportedYears):
    reference: Year = about("When portable interventions start")


class ThibelaParameters(WithNaturalHistory):
    REPLACED: ClassVar = {
        "progression": ("progression.stage_risks",),
        "cd4_risk": (
            "hiv.cd4.lowest_relative_risk",
            "hiv.cd4.others_relative_risk",
            "hiv.cd4.others_gradient",
        ),
    }

    clusters: Annotated[tuple[Cluster, ...], TableFile()] = about("The sites, one row each")
    years: ThibelaYears
    workforce: Workforce
    transmission: Transmission
    progression: Progression
    disease: Disease
    silicosis: Silicosis
    hiv: Hiv
    art: ArtProtection
    detection: Detection
    companies: dict[str, Company]
    treatment: Treatment
    ipt: Ipt
    trial: Trial

    def approximations(self) -> list[str]:
        progression = self.progression
        notes: list[str] = []
        if progression.form:
            notes.append(worded("form-for-reinfection"))
            if progression.given_curve().end > progression.recent_years:
                notes.append(worded("early-risk-shortened", weeks=progression.stage_ends_weeks[-1]))
        if self.cd4_risk.form:
            notes.append(worded("art-protection-of-form"))
        return notes

    def series_caveats(self) -> list[str]:
        is_early = self.art_series[0].year < max(site.start_year for site in self.clusters)
        is_solved = self.transmission.contact_rate_per_year == "solve"
        return [worded("art-series-changes-history")] if is_early and is_solved else []

    @model_validator(mode="after")
    def _progression_can_be_followed(self) -> Self:
        if (progression := self.progression).form:
            curve = progression.given_curve()
            if not curve.within(progression.recent_years).catches_up_with(curve):
                raise ValueError(
                    f"{self.forms_given()['progression']} stays too far below its last hazard "
                    f"after the {progression.stage_ends_weeks[-1]} weeks for which this model "
                    "follows an infection; end its stages sooner, or raise the last of "
                    "progression.stage_ends_weeks"
                )
        return self

    @model_validator(mode="after")
    def _sites_are_known(self) -> Self:
        if not self.clusters:
            raise ValueError("clusters: the table needs at least one row")
        self._check_company("detection.survey_company", self.detection.survey_company)
        names = [cluster.name for cluster in self.clusters]
        for cluster in self.clusters:
            where = f"clusters, the row named '{cluster.name}'"
            if names.count(cluster.name) > 1:
                raise ValueError(f"{where}: two rows have this name; give each its own")
            self._check_company(where, cluster.company)
            art_start = self.companies[cluster.company].art_start_year
            if cluster.start_year < art_start + 0.1:
                raise ValueError(
                    f"{where}: start_year ({cluster.start_year:g}) must be at least 0.1 after "
                    f"companies.{cluster.company}.art_start_year ({art_start:g})"
                )
        return self

    def _check_company(self, where: str, name: str) -> None:
        if name not in self.companies:
            raise ValueError(
                f"{where}: unknown company '{name}'. {suggestion(name, self.companies)}"
            )
