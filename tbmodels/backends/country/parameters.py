"""The schema of the country model's parameters."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from tbmodels.advice import worded
from tbmodels.backends.country.care_parameters import (
    Cascade,
    Change,
    Contacts,
    Detection,
    Duration,
    Resistance,
    RunYear,
    Treatment,
)
from tbmodels.core.national import AGE_BANDS, PERIODS, START_YEAR, HivYear, PopulationYear
from tbmodels.core.natural_history.art import ArtYear
from tbmodels.core.natural_history.forms import Form
from tbmodels.core.natural_history.hiv import ByHivState
from tbmodels.core.natural_history.parameters import WithNaturalHistory
from tbmodels.core.natural_history.progression import ProgressionForms, TwoHazards
from tbmodels.core.risk_groups import RiskGroups
from tbmodels.core.schema import (
    Date,
    Factor,
    PerYear,
    PositiveFactor,
    PositiveProportion,
    Proportion,
    ReportedYears,
    Section,
    TableFile,
    Text,
    Year,
    Years,
    about,
    check_rising,
    in_order_of_year,
)

HivRate = Annotated[PerYear, Field(le=2)]
ByBand = Annotated[tuple[Factor, ...], Field(min_length=len(AGE_BANDS), max_length=len(AGE_BANDS))]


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
    resistance: Source = Field(default_factory=Source)
    outcomes: Source = Field(default_factory=Source)
    notifications: Source = Field(default_factory=Source)
    testing: Source = Field(default_factory=Source)
    contacts: Source = Field(default_factory=Source)
    households: Source = Field(default_factory=Source)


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
    reinfection_once_cleared: Proportion | None = about(
        "In place of transmission.reinfection, for those whose infection is cleared or cured", None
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
    clearance_per_year: Annotated[PerYear, Field(le=12)] = about(
        "Rate at which a remote infection is cleared without therapy", 0.0
    )


class Disease(Section):
    asymptomatic_years: Duration = about("Mean time from onset to symptoms, without HIV")
    asymptomatic_factor: ByHivState[PositiveFactor] = about(
        "Multiplies the time from onset to symptoms"
    )
    self_cure_per_year: ByHivState[PerYear] = about("Recovery from symptoms without treatment")
    death_per_year: ByHivState[PerYear] = about("Death with symptoms, before treatment")
    fatality_factor: Factor = about(
        "Multiplies death from TB, on treatment too unless treatment.fatality_apart is true"
    )
    hiv_fatality_factor: Factor = about(
        "Multiplies death from TB with HIV, on top of disease.fatality_factor"
    )
    pulmonary_share: Proportion = about(
        "Share of prevalent disease that a survey could confirm, once any extrapulmonary disease "
        "is left out"
    )
    early_recovery_per_year: PerYear = about("Recovery before symptoms, without HIV", 0.0)
    counted_at: Literal["onset", "symptoms"] = about(
        "Whether incidence counts a case when disease begins, or at its first symptoms", "onset"
    )
    extrapulmonary_share: Annotated[Proportion, Field(le=0.9)] | None = about(
        "Share of cases with symptoms who have TB only outside the lungs", None
    )
    death_by_age: ByBand = about(
        "Multiplies death before treatment, in each age band", (1.0,) * len(AGE_BANDS)
    )
    recorded_deaths: PositiveProportion | None = about(
        "Share of the model's deaths from TB that its results give, to put them on WHO's scale",
        None,
    )


class Spectrum(Section):
    """Disease that can go back as well as on. An infection that does not cause it is cleared."""

    noninfectious_share: Proportion = about("Share of disease that begins as non-infectious")
    recovery_per_year: Annotated[PerYear, Field(gt=0, le=4)] = about(
        "Recovery from non-infectious disease"
    )
    progression_per_year: Annotated[PerYear, Field(le=1)] = about(
        "Moving from non-infectious disease to infectious disease without symptoms"
    )
    regression_per_year: Annotated[PerYear, Field(le=2)] = about(
        "Moving back from infectious disease without symptoms to non-infectious disease"
    )
    loss_of_symptoms_per_year: Annotated[PerYear, Field(le=2)] = about(
        "Moving back from disease with symptoms to disease without"
    )


class Sex(Section):
    male_share: Annotated[Proportion, Field(ge=0.1, le=0.9)] = about(
        "Share of people who are male, at every age"
    )
    male_risk: PositiveFactor = about("Progression in men, relative to that in women")
    female_detection: PositiveFactor = about(
        "Rate of starting treatment in women, relative to that in men"
    )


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
        "Growth of progression or transmission, as trends.acts_on says, in each of the six "
        "periods of the data's years"
    )
    detection: Periods = about("Growth of detection in each of the six periods of the data's years")
    fatality: Periods = about(
        "Growth of death from TB in each of the six periods of the data's years"
    )
    reporting: Form[Periods] = about(
        "Growth of the share of treatment that is notified, in each of the six periods", None
    )
    period_ends: tuple[Date, ...] = about(
        "The date on which each of the six periods ends. By default, they are equally long", ()
    )

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.last_year <= self.first_year:
            raise ValueError("last_year must be after first_year")
        check_rising("period_ends", self.period_ends)
        if len(self.period_ends) not in (0, PERIODS):
            raise ValueError(f"period_ends must have {PERIODS} dates")
        return self


class Projection(Section):
    baseline: Literal["trend", "services_held", "continued_risk"] = about(
        "What follows the data: incidence keeps to incidence_change until 2035, or every rate "
        "stays level, or the other keys of projection apply",
        "continued_risk",
    )
    incidence_change: Annotated[Change, Field(ge=-0.15, le=0.05)] | None = about(
        "Growth of incidence in the baseline trend, as a share of incidence", None
    )
    continued_share: Proportion = about(
        "Share of the decline in risk, over the last ten years of data before 2020, that goes on",
        1.0,
    )
    half_life_years: Annotated[Years, Field(ge=0.1)] = about(
        "Time in which the projected rate of decline in risk halves", 10.0
    )
    recovery_years: Annotated[Years, Field(ge=0.1)] = about(
        "Time in which half of any rise in risk, or fall in detection, since 2019 is made good", 3.0
    )

    @model_validator(mode="after")
    def _has_a_line(self) -> Self:
        if self.baseline == "trend" and self.incidence_change is None:
            raise ValueError('baseline = "trend" needs incidence_change, such as -0.02')
        if self.baseline == "continued_risk" and self.incidence_change is not None:
            raise ValueError('incidence_change needs baseline = "trend". Add that, or remove it')
        return self


NEW_PARTS: dict[str, type[Section]] = {
    "sex": Sex,
    "resistance": Resistance,
    "cascade": Cascade,
    "contacts": Contacts,
}
OPTIONAL_KEYS = {"second_line_success"}


class CountryParameters(WithNaturalHistory):
    REPLACED: ClassVar[dict[str, tuple[str, ...]]] = {
        "progression": tuple(f"progression.{name}" for name in TwoHazards.model_fields),
        "cd4_risk": ("hiv.early_relative_risk", "hiv.late_relative_risk", "hiv.art_protection"),
    }

    structure: Literal[1, 2] = about(
        "Which shipped file gives the values that a file leaves out: 2 for that of `country`, or 1 "
        "for that of `country-structure-1`",
        1,
    )
    place: Place
    sources: Sources = Field(default_factory=Sources)
    years: RunYears
    steps_per_year: Literal[12, 24, 48] = about(
        "Time steps in a year; raise it to check that the step is short enough"
    )
    transmission: Transmission
    progression: Progression
    disease: Disease
    spectrum: Form[Spectrum] = about("Non-infectious disease and regression, or false", None)
    detection: Detection
    treatment: Treatment
    cascade: Form[Cascade] = about("The steps from symptoms to treatment, or false", None)
    contacts: Form[Contacts] = about("The households of notified cases, or false", None)
    risk_groups: RiskGroups = about("Adults with more TB than others, by any name", {})
    sex: Form[Sex] = about("Men and women, or false", None)
    resistance: Form[Resistance] = about("A second strain that resists rifampicin, or false", None)
    hiv: Hiv
    trends: Trends
    projection: Projection
    demography: Annotated[tuple[PopulationYear, ...], TableFile()] = about(
        "People by age band and year"
    )
    hiv_series: Annotated[tuple[HivYear, ...], TableFile()] = about("HIV prevalence by year", ())
    art_series: Annotated[tuple[ArtYear, ...], TableFile()] = about("ART coverage by year", ())

    @model_validator(mode="before")
    @classmethod
    def _new_parts_are_whole(cls, given: Any) -> Any:
        is_first = isinstance(given, dict) and given.get("structure", 1) == 1
        for name, part in NEW_PARTS.items():
            own = given.get(name) if is_first else None
            if isinstance(own, dict) and part.model_fields.keys() - own.keys() - OPTIONAL_KEYS:
                raise ValueError(
                    f"the model's first structure has no {name} to build on. Add structure = 2 to "
                    f"your file, or give every key of {name}"
                )
        return given

    @model_validator(mode="after")
    def _contacts_have_cases(self) -> Self:
        if self.contacts and not self.cascade:
            raise ValueError(
                "contacts needs cascade, which says who is notified. Set both to false"
            )
        return self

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
