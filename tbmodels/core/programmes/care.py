"""The kinds of programme that change usual care, or the risk of disease, for as long as they last.

What one of them does not set stays at today's level.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tbmodels.core.programmes.policies import OLDEST, Age, Course
from tbmodels.core.programmes.programme import Coverage, Programme, Sensitivity
from tbmodels.core.schema import Number, Proportion, Switch, Unit, Years, about

# A share that the rate of treatment, or another share, is divided by.
Step = Annotated[Proportion, Field(ge=0.01)]
Loss = Annotated[Proportion, Field(le=0.99)]
Success = Annotated[Proportion, Field(ge=0.1)]
# The counts of tests show what it takes to move these.
COUNTED_STEPS = ("tested_share", "molecular_share", "resistance_tested")


class Change(Programme):
    """It moves some levels of usual care from today's to its own."""

    @property
    def levels(self) -> dict[str, float]:
        """Those that it sets, by key."""
        return {
            key: value
            for key, value in self
            if key not in Programme.model_fields and isinstance(value, float)
        }

    @model_validator(mode="after")
    def _sets_a_level(self) -> Self:
        if not self.levels:
            fields = type(self).model_fields.items()
            keys = [key for key, own in fields if own.default is None]
            keys = [key for key in keys if key not in Programme.model_fields]
            raise ValueError(f"it changes nothing. Give at least one of: {', '.join(keys)}")
        return self


class Diagnostics(Change):
    kind: Literal["diagnostics"]
    coverage: Coverage = about(
        "Share of services that have the new levels; or a table with year and coverage", 1.0
    )
    care_seeking_factor: Annotated[Number, Field(ge=0.01, le=10), Unit("factor")] | None = about(
        "Multiplies how often people with symptoms, with TB or without, seek care", None
    )
    tested_share: Proportion | None = about(
        "Share of those who seek care with symptoms who are tested for TB", None
    )
    molecular_share: Proportion | None = about(
        "Share of first tests that are molecular, and not by microscopy", None
    )
    molecular_sensitivity: Step | None = about(
        "Share of people with TB whom a molecular test finds", None
    )
    clinical_share: Proportion | None = about(
        "Share of people with TB and no positive test who are diagnosed all the same", None
    )
    clinical_specificity: Proportion | None = about(
        "Share of people with neither TB nor a positive test who are not diagnosed", None
    )
    initial_loss: Loss | None = about("Share of the diagnosed who do not start treatment", None)
    resistance_tested: Proportion | None = about(
        "Share of cases with a positive test who have a result for rifampicin resistance", None
    )
    resistant_treated: Proportion | None = about(
        "Share of patients whose resistance is found who get second-line treatment", None
    )
    notified_share: Step | None = about("Share of starts of treatment that are notified", None)

    @property
    def has_uncounted_work(self) -> bool:
        return any(key not in COUNTED_STEPS for key in self.levels)


class Treatment(Change):
    kind: Literal["treatment"]
    coverage: Coverage = about(
        "Share of eligible patients who get this treatment; or a table with year and coverage", 1.0
    )
    strain: Literal["drug_susceptible", "resistant"] = about(
        "Whether it changes first-line treatment, or second-line treatment of resistant TB",
        "drug_susceptible",
    )
    success: Success | None = about(
        "Share of its patients whose treatment succeeds, as WHO counts it", None
    )
    duration_years: Annotated[Years, Field(ge=0.1, le=3)] | None = about(
        "Length of its treatment", None
    )

    @property
    def is_second_line(self) -> bool:
        """Whether it is for the treatment of resistant TB."""
        return self.strain == "resistant"


class TherapyForContacts(Course):
    coverage: Proportion = about(
        "Share of eligible contacts who test negative who take preventive therapy", 1.0
    )
    min_age: Age = about("Contacts are eligible for therapy from this age", 0.0)
    max_age: Age = about("Contacts are eligible for therapy below this age", OLDEST)
    hiv: Literal["any", "negative", "positive"] = about(
        "Contacts are eligible for therapy with this HIV status", "any"
    )
    any_age_with_hiv: Switch = about(
        "If true, contacts with HIV are eligible for therapy whatever their age", False
    )

    @model_validator(mode="after")
    def _reaches_someone(self) -> Self:
        if self.max_age <= self.min_age:
            raise ValueError("max_age must be above min_age")
        if self.any_age_with_hiv and self.hiv == "negative":
            raise ValueError('any_age_with_hiv contradicts hiv = "negative". Leave one out')
        return self

    def ages_for(self, has_hiv: bool) -> tuple[float, float]:
        """Contacts are eligible from the first, and below the second. Both are 0 if none is."""
        if self.hiv == ("negative" if has_hiv else "positive"):
            return 0.0, 0.0
        return (0.0, OLDEST) if has_hiv and self.any_age_with_hiv else (self.min_age, self.max_age)


class ContactInvestigation(Programme):
    """Its limits of age, HIV, sex and group are on the contacts, and not on the cases."""

    kind: Literal["contact_investigation"]
    coverage: Coverage = about(
        "Share of the household contacts of notified cases who are screened, with those who are "
        "today; or a table with year and coverage"
    )
    sensitivity: Sensitivity | None = about(
        "Share of contacts with TB who screen positive. In `country` it is today's by default", None
    )
    specificity: Proportion = about("Share of people without TB who screen negative", 1.0)
    treated_share: Proportion = about("Share of those who screen positive who start treatment", 1.0)
    therapy: TherapyForContacts | None = about(
        "Preventive therapy for contacts who screen negative", None
    )

    def why_idle(self) -> str:
        """Even without coverage it can act, by stopping what is done today."""
        return ""


class RiskReduction(Programme):
    kind: Literal["risk_reduction"]
    factor: Annotated[Number, Field(ge=0, le=10), Unit("factor")] = about(
        "Multiplies the rate of disease in the infected, while they are covered"
    )

    def why_inert(self) -> str:
        return "its factor is 1" if self.factor == 1 else ""
