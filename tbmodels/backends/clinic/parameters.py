"""The parameters of the clinic model, and what its scenarios can set."""

import math
from typing import Annotated, ClassVar, Generic, Literal, Self

from pydantic import Field, model_validator

from tbmodels.advice import worded
from tbmodels.core.individuals.branching import MOST_PEOPLE, PairedYears
from tbmodels.core.individuals.world import LARGEST_HOUSEHOLD
from tbmodels.core.natural_history.disease import CompetingRisks
from tbmodels.core.natural_history.forms import Form
from tbmodels.core.natural_history.hiv import ByHivState, HivStates
from tbmodels.core.natural_history.parameters import WithNaturalHistory
from tbmodels.core.natural_history.progression import ProgressionForms, YearlyProgression
from tbmodels.core.programmes.kinds import WithProgrammes
from tbmodels.core.schema import (
    AnnualRisk,
    ByHiv,
    BySex,
    Count,
    Date,
    Factor,
    Number,
    PerMonth,
    PositiveFactor,
    Proportion,
    Section,
    Switch,
    Unit,
    Value,
    Year,
    about,
    check_shares,
    leaves,
)

# A run's time grows with the hazard of infection, which is about 2.5 with the shipped values.
HIGHEST_MONTHLY_HAZARD = 200
HIGHEST_CONTROL_FACTOR = 100

Minutes = Annotated[Number, Field(ge=0, le=1e7), Unit("minutes per month")]
Months = Annotated[Number, Field(gt=0, le=120), Unit("months")]
People = Annotated[Count, Field(le=MOST_PEOPLE), Unit("people")]


class ByAge(Section, Generic[Value]):
    age_15_29: Value
    age_30_49: Value
    age_50_79: Value


class ByPeriod(Section, Generic[Value]):
    early: Value
    late: Value


class ByStrain(Section, Generic[Value]):
    drug_susceptible: Value
    mdr: Value


class ByVisiting(Section, Generic[Value]):
    low: Value
    high: Value


class ByArt(Section, Generic[Value]):
    off_art: Value
    on_art: Value


class Population(Section):
    initial_size: People = about("Adults at the start of the burn-in")
    start_year: Year = about(
        "Start of the burn-in, during which the population has a constant size"
    )
    growth_year: Year = about(
        "When people start to enter at the birth rate, and the burn-in's constant size ends"
    )
    births_per_month: Annotated[PerMonth, Field(le=0.02)] = about("New 15-year-olds, per adult")
    initial_ages: BySex[ByAge[Proportion]] = about(
        "Share of each sex that is in each age group at the start"
    )
    death_per_year: BySex[ByAge[AnnualRisk]] = about("Death from other causes, and net emigration")
    household_scale: PositiveFactor = about(
        "The a in a household's size, ceil(a exp(b U)), where U is uniform from 0 to 1"
    )
    household_exponent: Annotated[Factor, Field(le=20)] = about(
        "The b in a household's size, ceil(a exp(b U)), where U is uniform from 0 to 1"
    )

    @model_validator(mode="after")
    def _makes_a_population(self) -> Self:
        for sex, ages in self.initial_ages:
            check_shares(f"initial_ages.{sex}", tuple(share for _, share in ages))
        if self.growth_year < self.start_year:
            raise ValueError("growth_year must not be before start_year")
        if self.household_scale * math.exp(self.household_exponent) > LARGEST_HOUSEHOLD:
            raise ValueError(
                f"household_scale and household_exponent give households of over "
                f"{LARGEST_HOUSEHOLD}"
            )
        return self


class Seeding(Section):
    infected_share: Proportion = about(
        "Share who are latently infected at the start, and unable to progress"
    )
    diseased_share: Proportion = about("Share who have TB disease at the start")
    infected_at_15: Proportion = about("Share of new 15-year-olds with a latent infection")
    mdr_year: Date = about("When multidrug resistance (MDR) is introduced")
    mdr_share: Proportion = about("Share of infections that are made MDR in seeding.mdr_year")


class Contacts(Section):
    household_minutes: Minutes = about("Contact time with each other member of the household")
    clinic_minutes: BySex[ByHivState[ByVisiting[Minutes]]] = about(
        "Contact time in clinics, for those who visit seldom (low) or often (high)"
    )
    other_minutes: BySex[ByAge[ByArt[Minutes]]] = about(
        "Contact time in indoor places other than homes and clinics"
    )
    clinic_factor: Factor = about("Multiplies everyone's time in clinics")
    clinic_factor_with_tb: Factor = about("Multiplies time in clinics with untreated TB")
    switch_chance: Annotated[Proportion, Field(le=0.5)] = about(
        "Chance of changing between low and high clinic visiting, every six months"
    )


class Ventilation(Section):
    household: Factor
    clinic: Factor
    other: Factor


class Transmission(Section):
    per_minute: Annotated[Number, Field(ge=0, le=0.001), Unit("per minute")] = about(
        "Chance of infection in contact with a smear-positive case"
    )
    ventilation_weight: Ventilation = about("Multiplies transmission in each place")
    smear_negative_infectiousness: Proportion = about(
        "Infectiousness of smear-negative disease, relative to smear-positive"
    )
    infectiousness_variance: Factor = about(
        "Variance between people in infectiousness at home, whose mean is one"
    )
    reinfection_hiv_negative: Proportion = about(
        "Risk of reinfection without HIV, relative to a first infection"
    )
    reinfection_untreated_hiv: ByPeriod[Proportion] = about(
        "Risk of reinfection with HIV off ART, relative to a first infection"
    )
    reinfection_on_art: Proportion = about(
        "Risk of reinfection on ART, relative to a first infection"
    )


class Progression(ProgressionForms, YearlyProgression):
    art_factor: Factor = about("Risk of disease on ART, relative to no HIV")
    untreated_hiv_per_year: ByPeriod[AnnualRisk] = about(
        "Risk of disease with HIV, off ART, from the second year after infection"
    )
    untreated_hiv_first_year_factor: Factor = about(
        "Risk of disease with HIV off ART in the first year after infection, relative to later "
        "years"
    )


class Trends(Section):
    tb_year: Date = about("When trends.tb_factor starts to multiply transmission and progression")
    tb_factor: Factor = about("Multiplies transmission and progression from trends.tb_year")
    untreated_hiv_year: Date = about("When values for untreated HIV change from early to late")


class Treatment(Section):
    start_per_year: ByPeriod[ByHiv[AnnualRisk]] = about("Starting treatment, with untreated TB")
    change_year: Date = about("When treatment.start_per_year changes from early to late")
    dropout_per_month: ByStrain[PerMonth] = about(
        "Dropping out of treatment, back to untreated disease"
    )
    death_per_year: ByStrain[AnnualRisk] = about("Death from TB, on treatment")
    months: ByStrain[Months] = about("Length of the standard regimen")
    short_mdr_months: Months = about("Length of the short MDR regimen")
    short_mdr_share: Proportion = about("Share of MDR cases who are given the short regimen")
    short_mdr_year: Date = about("When the short MDR regimen is introduced")


class Hiv(HivStates):
    start_year: Date = about("When HIV is introduced")
    initial_prevalence: BySex[ByAge[Proportion]] = about(
        "Share who are given HIV in hiv.start_year"
    )
    incidence_per_year: ByPeriod[BySex[ByAge[AnnualRisk]]] = about("Acquiring HIV")
    change_year: Date = about("When HIV incidence changes from early to late")
    future_year: Date = about("When hiv.future_factor and art.future_factor start to apply")
    future_factor: BySex[Factor] = about("Multiplies the late HIV incidence from hiv.future_year")


class Art(Section):
    start_year: Date = about("When ART is introduced")
    start_per_year: ByPeriod[BySex[AnnualRisk]] = about("Starting ART")
    change_year: Date = about("When art.start_per_year changes from early to late")
    future_factor: BySex[Factor] = about(
        "Multiplies the late rate of starting ART from hiv.future_year"
    )
    with_tb_treatment_year: Date = about("When TB treatment starts to bring ART")


class Estimate(Section, Generic[Value]):
    minimum: Value
    best: Value
    maximum: Value

    @model_validator(mode="after")
    def _best_is_between(self) -> Self:
        ends = sorted([self.minimum, self.maximum])  # type: ignore[type-var]
        if not ends[0] <= self.best <= ends[1]:  # type: ignore[operator]
            raise ValueError("best must lie between minimum and maximum")
        return self


class Staff(Section):
    """For the share of clinic-acquired disease that is in staff, which is not simulated."""

    at_risk: People = about("Clinic staff at raised risk of TB")
    adults: People = about("Adults served by the clinics in which staff.at_risk work")
    relative_risk: Estimate[Annotated[Factor, Field(gt=1)]] = about(
        "Rate of TB in staff relative to other adults, with its 95% interval"
    )
    lowest_clinic_share: Proportion = about(
        "Least share of disease that comes from clinics. The range of the staff's share takes "
        "its ratio to the greatest, around the model's own share"
    )
    highest_clinic_share: Proportion = about(
        "Greatest share of disease that comes from clinics, for that ratio"
    )

    @model_validator(mode="after")
    def _staff_are_adults(self) -> Self:
        if self.at_risk >= self.adults:
            raise ValueError("at_risk must be below adults")
        return self


class AsProgrammed(Section):
    """Where the authors' program differs from their paper."""

    cancelled_death_stops_tb: Switch = about(
        "The apparent slip: if TB puts someone on ART, their TB stays as it is from the date on "
        "which untreated HIV would have killed them, and they never die"
    )
    hiv_risk_for_one_year: Switch = about(
        "Untreated HIV raises progression in the first year after infection only"
    )
    art_at_onset: Switch = about(
        "TB brings ART at its onset, but the episode keeps the rates of untreated HIV"
    )
    treatment_steps: Annotated[Count, Field(le=100)] = about(
        "The yearly steps in which the rate of starting treatment goes from early to late"
    )
    mild_childhood_infection: Switch = about(
        "An infection at 15 is under five years old, lacks the first year's risk and HIV's, and "
        "bars reinfection at home"
    )
    smear_redrawn: Switch = about("Smear status is drawn afresh on dropping out of treatment")


class Years(PairedYears):
    shares: Year = about("The year for which `intervene` reports the shares of clinics")


class ClinicParameters(WithNaturalHistory):
    REPLACED: ClassVar = {
        "cd4_risk": (
            "progression.art_factor",
            "progression.untreated_hiv_per_year",
            "progression.untreated_hiv_first_year_factor",
        )
    }

    yearly_values_are: Literal["probabilities", "hazards"] = about(
        "How values per year are read; the paper calls them rates, but uses probabilities"
    )
    years: Years
    population: Population
    seeding: Seeding
    contacts: Contacts
    transmission: Transmission
    progression: Progression
    disease: CompetingRisks
    trends: Trends
    treatment: Treatment
    hiv: Hiv
    art: Art
    staff: Staff
    as_programmed: Form[AsProgrammed] = about(
        "The mechanisms of the authors' program, which clinic-as-programmed sets", None
    )

    def replaced_keys(self) -> dict[str, str]:
        forms, replaced = self.forms_given(), super().replaced_keys()
        # Until its risk with HIV is replaced too, untreated HIV adds its excess over these.
        if len(forms) == 2:
            keys = [f"progression.{key}" for key in YearlyProgression.model_fields]
            replaced |= dict.fromkeys(keys, f"{forms['progression']} takes its place")
        art, future = self.art, self.hiv.future_year
        rates = {
            "art.start_per_year.early": art.start_year,
            "art.start_per_year.late": max(art.start_year, min(art.change_year, future)),
            "art.future_factor": future,
        }
        return replaced | self.replaced_by_series(rates)

    def approximations(self) -> list[str]:
        if self.cd4_risk.form:
            return [worded("mean-cd4-risk")]
        if self.progression.form:
            return [worded("own-hiv-excess")]
        return []

    @model_validator(mode="after")
    def _the_program_keeps_its_own_forms(self) -> Self:
        if self.as_programmed and (forms := self.forms_given()):
            raise ValueError(
                f"{next(iter(forms.values()))} cannot be used with as_programmed, whose mechanisms "
                "are part of the program's own progression; use the model clinic"
            )
        return self

    @model_validator(mode="after")
    def _reported_years_are_run(self) -> Self:
        if self.years.first < self.population.start_year:
            raise ValueError("years.first must not be before population.start_year")
        return self

    @model_validator(mode="after")
    def _contacts_can_be_simulated(self) -> Self:
        contacts, weight = self.contacts, self.transmission.ventilation_weight
        in_clinic, elsewhere = (
            max(leaf.value for leaf in leaves(minutes))
            for minutes in (contacts.clinic_minutes, contacts.other_minutes)
        )
        minutes = max(in_clinic * contacts.clinic_factor * weight.clinic, elsewhere * weight.other)
        hazard = self.transmission.per_minute * max(self.trends.tb_factor, 1) * minutes
        if hazard > HIGHEST_MONTHLY_HAZARD:
            raise ValueError(
                f"among cases, a person would be infected {hazard:,.0f} times a month, over the "
                f"limit of {HIGHEST_MONTHLY_HAZARD}; lower transmission.per_minute, the minutes "
                "of contact, or the factors on them"
            )
        return self


Effect = Estimate[Factor] | Factor


class ControlMeasure(Section):
    """Factors on the baseline: one number, or a minimum, best and maximum effect."""

    transmission: Effect = about("Multiplies the risk of infection per minute in clinics", 1.0)
    contact_off_art: Effect = about("Multiplies time in clinics, for people not on ART", 1.0)
    contact_on_art: Effect = about("Multiplies time in clinics, for people on ART", 1.0)


class ClinicIntervention(WithProgrammes):
    control: dict[str, ControlMeasure] = about(
        "Measures in clinics, by any name, each with transmission, contact_off_art and "
        "contact_on_art; their factors multiply",
        {},
    )
    effect: Literal["minimum", "best", "maximum"] = about(
        "Which estimate of each control measure's effect to use", "best"
    )
    start_year: Date | None = about(
        "When the control measures start; years.reference by default", None
    )

    @model_validator(mode="after")
    def _contacts_can_be_simulated(self) -> Self:
        contact = max(self.factor("contact_off_art"), self.factor("contact_on_art"))
        if self.factor("transmission") * contact > HIGHEST_CONTROL_FACTOR:
            raise ValueError(
                f"the factors under control must multiply to at most {HIGHEST_CONTROL_FACTOR}"
            )
        return self

    def factor(self, name: str) -> float:
        effects = [getattr(measure, name) for measure in self.control.values()]
        return math.prod(getattr(effect, self.effect, effect) for effect in effects)
