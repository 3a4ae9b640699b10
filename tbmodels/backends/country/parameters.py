"""The schema of the country model's parameters."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from tbmodels.advice import worded
from tbmodels.core.national import AGE_BANDS, LAST_YEAR, START_YEAR, HivYear, PopulationYear
from tbmodels.core.natural_history.art import ArtYear
from tbmodels.core.natural_history.hiv import ByHivState
from tbmodels.core.natural_history.parameters import WithNaturalHistory
from tbmodels.core.natural_history.progression import ProgressionForms, TwoHazards
from tbmodels.core.schema import (
    Factor,
    Number,
    PerYear,
    PositiveFactor,
    Proportion,
    ProportionBelowOne,
    ReportedYears,
    Section,
    TableFile,
    Text,
    Unit,
    Year,
    Years,
    about,
    in_order_of_year,
)

RunYear = Annotated[Year, Field(ge=START_YEAR, le=LAST_YEAR)]
Change = Annotated[Number, Field(ge=-0.5, le=0.5), Unit("per year")]
Duration = Annotated[Years, Field(ge=0.01, le=100)]
HivRate = Annotated[PerYear, Field(le=2)]


class Place(Section):
    name: Text = about("The country's name")
    code: Text = about("The country's ISO3 code")


class Source(Section):
    file: Text = about("The file that these data were read from", "")
    sha256: Text = about("The hash of the data's file, which tells one release from another", "")
    credit: Text = about("Who published these data", "")
    last_year: Year | None = about("The last year that was taken from the data's file", None)
    caveat: Text = about(
        "What every result is to say of these data; remove it once they are mended", ""
    )


class Sources(Section):
    """A record for people to read. It changes no number."""

    burden: Source = Field(default_factory=Source)
    demography: Source = Field(default_factory=Source)
    hiv: Source = Field(default_factory=Source)
    art: Source = Field(default_factory=Source)
    surveys: Source = Field(default_factory=Source)
    ages: Source = Field(default_factory=Source)


class RunYears(ReportedYears):
    first: RunYear = about("First year in the output")
    last: RunYear = about("Last year that is run, in the output and in effects")
    reference: RunYear = about("When a policy starts, unless it says otherwise")


class Transmission(Section):
    risk_of_infection: Annotated[Proportion, Field(ge=1e-6, le=0.5)] = about(
        "Annual risk of infection in adults as trends.first_year begins, had there been no HIV"
    )
    early_change: Annotated[Change, Field(ge=-0.1, le=0.1)] = about(
        "Growth of the risk of infection from 1970 until trends.first_year"
    )
    asymptomatic_infectiousness: Proportion = about(
        "Infectiousness of a case without symptoms, relative to one with them"
    )
    child_infectiousness: Proportion = about(
        "Infectiousness of a case under 15, relative to an adult"
    )
    child_exposure: Proportion = about("Rate of infection under 15, relative to that of adults")
    reinfection: ByHivState[Proportion] = about(
        "Rate of reinfection, relative to that of a first infection"
    )


class Progression(TwoHazards, ProgressionForms):
    risk_factor: PositiveFactor = about("Multiplies every rate of progression, in any form")
    reactivation_factor: Factor = about(
        "Multiplies the rate of disease long after infection, in any form"
    )
    child_factor: Factor = about("Multiplies progression at ages 5 to 14")
    under_5_factor: Factor = about("Progression under 5, relative to that at 5 to 14")
    older_factor: Factor = about(
        "Multiplies progression from age 65; its square root does so at 55 to 64"
    )
    relapse_per_year: Annotated[PerYear, Field(le=1)] = about(
        "Extra rate of disease after recovery from TB"
    )
    relapse_years: Duration = about(
        "Mean time for which the extra rate of disease after recovery lasts"
    )


class Disease(Section):
    asymptomatic_years: Duration = about("Mean time from onset to symptoms, without HIV")
    asymptomatic_factor: ByHivState[PositiveFactor] = about(
        "Multiplies the time from onset to symptoms"
    )
    self_cure_per_year: ByHivState[PerYear] = about("Recovery from symptoms without treatment")
    death_per_year: ByHivState[PerYear] = about("Death with symptoms, before treatment")
    fatality_factor: Factor = about("Multiplies death from TB, on treatment or not")
    hiv_fatality_factor: Factor = about(
        "Multiplies death from TB with HIV, on top of disease.fatality_factor"
    )
    pulmonary_share: Proportion = about("Share of prevalent disease that a survey could confirm")


class Detection(Section):
    per_year: PerYear = about("Starting treatment with symptoms, until trends.first_year")
    factor: ByHivState[Factor] = about("Multiplies the rate of starting treatment")
    dip_2020: Factor = about("Multiplies the rate of starting treatment during 2020")
    dip_2021: Factor = about("Multiplies the rate of starting treatment during 2021")
    reported_share: Factor = about(
        "Notifications for each case with symptoms who starts treatment. Above 1, some who are "
        "notified do not have TB"
    )


class Treatment(Section):
    years: Duration = about("Mean length of treatment")
    fatality: ByHivState[ProportionBelowOne] = about("Share who die of TB during treatment")


class Hiv(Section):
    start_year: RunYear = about(
        "HIV prevalence rises from 0 in this year to the first value of hiv_series"
    )
    infection_by_age: tuple[Factor, ...] = about("Relative rate of HIV infection in each age band")
    infected_births: Proportion = about("Share of the births to mothers off ART who get HIV")
    advance_per_year: HivRate = about("Moving from early HIV to late, which is CD4 under 200")
    late_death_per_year: HivRate = about("Death from late HIV, other than by TB")
    art_death_per_year: HivRate = about("Death from HIV on ART, other than by TB")
    late_art_priority: Annotated[Factor, Field(ge=1)] = about(
        "Rate of starting ART with late HIV, relative to early"
    )
    early_relative_risk: Factor = about("Progression with early HIV, relative to no HIV")
    late_relative_risk: Factor = about("Progression with late HIV, relative to no HIV")
    art_protection: Proportion = about(
        "Reduction in progression on ART, from the mean with HIV off ART"
    )
    risk_factor: Factor = about("Multiplies what HIV adds to progression, in any form")
    art_risk_factor: Factor = about(
        "Multiplies what HIV adds to progression on ART, on top of hiv.risk_factor"
    )
    exposure_factor: Factor = about("Rate of TB infection with HIV, relative to that without")

    @model_validator(mode="after")
    def _has_each_band(self) -> Self:
        if len(self.infection_by_age) != len(AGE_BANDS) or not any(self.infection_by_age[2:6]):
            raise ValueError(
                f"infection_by_age must have {len(AGE_BANDS)} entries, from age 0-4 to 65 and "
                "over, and one from 15 to 54 must be above 0"
            )
        return self


class Periods(Section):
    period_1: Change
    period_2: Change
    period_3: Change
    period_4: Change
    period_5: Change
    period_6: Change


class Trends(Section):
    first_year: Annotated[RunYear, Field(gt=START_YEAR)] = about(
        "The first year of the data, when the trends start"
    )
    last_year: RunYear = about("The last year of the data, after which the projection starts")
    acts_on: Literal["progression", "transmission"] = about(
        "What the trend of trends.risk multiplies"
    )
    risk: Periods = about(
        "Growth of progression or transmission, as trends.acts_on says, in each of six equal "
        "periods of the data's years"
    )
    detection: Periods = about(
        "Growth of detection in each of six equal periods of the data's years"
    )
    fatality: Periods = about(
        "Growth of death from TB in each of six equal periods of the data's years"
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last_year <= self.first_year:
            raise ValueError("last_year must be after first_year")
        return self


class Projection(Section):
    continued_share: Proportion = about(
        "Share of the decline in risk, over the last ten years of data before 2020, that goes on"
    )
    half_life_years: Annotated[Years, Field(ge=0.1)] = about(
        "Time in which the projected rate of decline in risk halves"
    )
    recovery_years: Annotated[Years, Field(ge=0.1)] = about(
        "Time in which half of any rise in risk, or fall in detection, since 2019 is made good"
    )


class CountryParameters(WithNaturalHistory):
    REPLACED: ClassVar[dict[str, tuple[str, ...]]] = {
        "progression": tuple(f"progression.{name}" for name in TwoHazards.model_fields),
        "cd4_risk": ("hiv.early_relative_risk", "hiv.late_relative_risk", "hiv.art_protection"),
    }

    place: Place
    sources: Sources = Field(default_factory=Sources)
    years: RunYears
    steps_per_year: Literal[12, 24, 48] = about(
        "Time steps in a year; raise it to check that the step is short enough"
    )
    transmission: Transmission
    progression: Progression
    disease: Disease
    detection: Detection
    treatment: Treatment
    hiv: Hiv
    trends: Trends
    projection: Projection
    demography: Annotated[tuple[PopulationYear, ...], TableFile()] = about(
        "People by age band and year"
    )
    hiv_series: Annotated[tuple[HivYear, ...], TableFile()] = about("HIV prevalence by year", ())
    art_series: Annotated[tuple[ArtYear, ...], TableFile()] = about("ART coverage by year", ())

    @field_validator("demography", "hiv_series")
    @classmethod
    def _rows_in_order(cls, rows: tuple[Section, ...]) -> tuple[Section, ...]:
        return in_order_of_year(rows)

    @field_validator("demography")
    @classmethod
    def _has_people(cls, rows: tuple[Section, ...]) -> tuple[Section, ...]:
        if not rows:
            raise ValueError("the table has no rows. Add at least one")
        return rows

    def series_caveats(self) -> list[str]:
        first = self.art_series[0]
        return [worded("no-earlier-art", year=first.year)] if first.coverage > 0 else []

    def approximations(self) -> list[str]:
        return [worded("one-recent-stage")] if self.progression.form else []
