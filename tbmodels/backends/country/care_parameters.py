"""The schema of the country model's care: diagnosis, treatment, resistance and contacts."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from tbmodels.core.national import LAST_YEAR, START_YEAR
from tbmodels.core.natural_history.hiv import ByHivState
from tbmodels.core.programmes.care import Loss, Step, Success
from tbmodels.core.programmes.regimens import RegimenName
from tbmodels.core.schema import (
    Factor,
    Number,
    PerYear,
    Proportion,
    ProportionBelowOne,
    Section,
    Switch,
    Unit,
    Year,
    Years,
    about,
)

RunYear = Annotated[Year, Field(ge=START_YEAR, le=LAST_YEAR)]
Change = Annotated[Number, Field(ge=-0.5, le=0.5), Unit("per year")]
Duration = Annotated[Years, Field(ge=0.01, le=100)]
# A programme scales the share who do not succeed, so there must be some.
TodaysSuccess = Annotated[Success, Field(le=0.99)]


class Resistance(Section):
    """To rifampicin."""

    start_year: Annotated[RunYear, Field(gt=START_YEAR)] = about(
        "Resistance is first acquired in this year"
    )
    acquired: Annotated[Proportion, Field(le=0.2)] = about(
        "Share of those who survive first-line treatment who fail it with new resistance, as the "
        "data end"
    )
    acquired_change: Change = about("Growth of resistance.acquired over the years of the data")
    fitness: Proportion = about("Infectiousness of a resistant case, relative to another")
    first_line_failure: Proportion = about(
        "Share of resistant cases who survive first-line treatment and are not cured"
    )
    second_line_since: RunYear = about(
        "The share on second-line treatment rises steadily from none in this year"
    )
    second_line_share: Annotated[Proportion, Field(le=0.99)] = about(
        "Share of treated resistant cases who get second-line treatment, from trends.last_year"
    )
    second_line_years: Duration = about("Mean length of second-line treatment")
    second_line_fatality: ProportionBelowOne = about("Share who die during second-line treatment")
    second_line_failure: Proportion = about(
        "Share of those who survive second-line treatment who are not cured"
    )
    second_line_success: TodaysSuccess | None = about(
        "Share of second-line treatment that succeeds as WHO counts it, as the data end", None
    )


class Detection(Section):
    per_year: PerYear = about("Starting treatment with symptoms, until trends.first_year")
    factor: ByHivState[Factor] = about("Multiplies the rate of starting treatment")
    dip_2020: Factor = about("Multiplies the rate of starting treatment during 2020")
    dip_2021: Factor = about("Multiplies the rate of starting treatment during 2021")
    reported_share: Factor = about(
        "Notifications for each case with symptoms who starts treatment, as the data end. Above 1, "
        "some who are notified do not have TB"
    )
    child_factor: Factor = about("Multiplies the rate of starting treatment under 15", 1.0)


class Treatment(Section):
    years: Duration = about("Mean length of treatment")
    fatality: ByHivState[ProportionBelowOne] = about("Share who die of TB during treatment")
    fatality_apart: Switch = about(
        "If true, the factors under disease leave death during treatment alone, and "
        "trends.fatality acts on it only, and leads up to its value as the data end",
        False,
    )
    fatality_factor: Factor = about("Multiplies death during treatment", 1.0)
    failure: Annotated[Proportion, Field(le=0.5)] | None = about(
        "Share of those who survive treatment who are not cured, and have symptoms again", None
    )
    success: TodaysSuccess | None = about(
        "Share of patients whose treatment succeeds as WHO counts it, as the data end",
        None,
    )
    hiv_share: Proportion = about("Share of the patients of treatment.success who have HIV", 0.0)

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        if self.success is not None and self.failure is None:
            raise ValueError("success needs failure too. Add that, or remove it")
        return self


class Cascade(Section):
    """Today's levels. A fit gives the rate of treatment, so these leave its epidemic alone."""

    tested_share: Step = about("Share of those who seek care with symptoms who are tested for TB")
    molecular_share: Proportion = about(
        "Share of first tests that are molecular, and not by microscopy, from trends.last_year"
    )
    molecular_since: RunYear = about("The share of molecular tests rises steadily from this year")
    molecular_sensitivity: Step = about("Share of people with TB whom a molecular test finds")
    microscopy_sensitivity: Step = about("Share of people with TB whom microscopy finds")
    molecular_specificity: Proportion = about(
        "Share of people without TB whose molecular test is negative"
    )
    microscopy_specificity: Proportion = about(
        "Share of people without TB whose microscopy is negative"
    )
    clinical_share: Proportion = about(
        "Share of people with TB and no positive test who are diagnosed all the same"
    )
    clinical_specificity: Proportion = about(
        "Share of people with neither TB nor a positive test who are not diagnosed"
    )
    others_per_case: Factor = about(
        "Visits with symptoms like TB's by people without it, for each visit by someone with it"
    )
    initial_loss: Loss = about("Share of the diagnosed who do not start treatment")
    resistance_tested: Step = about(
        "Share of cases with a positive test who have a result for rifampicin resistance"
    )


class Contacts(Section):
    """What is done today is part of the fitted trends. A programme adds to it, or takes from it."""

    per_case: Annotated[Number, Field(ge=0, le=20), Unit("people")] = about(
        "Household contacts of each notified case with confirmed TB of the lungs"
    )
    ill_share: Annotated[Proportion, Field(le=0.2)] = about(
        "Share of contacts who have TB of the lungs, beyond the share in other people of their age"
    )
    recently_infected_share: Annotated[Proportion, Field(le=0.8)] = about(
        "Share of contacts with a recent infection, beyond the share in other people of their age"
    )
    screened_share: Proportion = about("Share of contacts who are screened, from trends.last_year")
    since: RunYear = about("The share of contacts who are screened rises steadily from this year")
    sensitivity: Proportion = about(
        "Share of screened contacts with TB of the lungs who are treated"
    )
    therapy_under_5: Proportion = about(
        "Share of screened contacts under 5 who test negative who take preventive therapy"
    )
    therapy_from_5: Proportion = about(
        "Share of older screened contacts who test negative who take preventive therapy"
    )
    regimen: RegimenName = about("The preventive therapy that contacts take today")
