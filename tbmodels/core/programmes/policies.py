"""Four interventions that mean the same in every model. Each does nothing by default."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tbmodels.core.natural_history.hiv import Cd4Count
from tbmodels.core.programmes.protection import Vaccine
from tbmodels.core.programmes.regimens import (
    RegimenName,
    regimens_in_words,
    with_regimen_written_out,
)
from tbmodels.core.schema import (
    Date,
    Number,
    Proportion,
    Section,
    Text,
    Unit,
    Years,
    about,
    is_default,
)

OLDEST = 120.0
EVERYONE = "all"

Age = Annotated[Number, Field(ge=0, le=OLDEST), Unit("years")]


class Part(Section):
    """When an intervention starts, and whom it reaches."""

    start_year: Date | None = about(
        "The date of the start, as a decimal year. By default, it is the model's reference year",
        None,
    )
    start_after_years: Years = about(
        "The time from the reference year to the start, in place of `start_year`", 0.0
    )
    min_age: Age = about("People are eligible from this age", 0.0)
    max_age: Age = about("People are eligible below this age", OLDEST)
    hiv: Literal["any", "negative", "positive", "on_art"] = about(
        "People are eligible with this HIV status", "any"
    )
    sex: Literal["any", "male", "female"] = about("People of this sex are eligible", "any")
    group: Annotated[Text, AfterValidator(str.casefold)] = about(
        'People are eligible while in this group, such as "miners" or a risk group', EVERYONE
    )

    @model_validator(mode="after")
    def _ages_in_order(self) -> Self:
        if self.max_age <= self.min_age:
            raise ValueError("max_age must be above min_age")
        if self.start_year is not None and self.start_after_years:
            raise ValueError("give start_year or start_after_years, not both")
        return self

    @property
    def ages(self) -> tuple[float, float]:
        """People are eligible from the first, and below the second."""
        return self.min_age, self.max_age

    @property
    def is_for_hiv(self) -> bool:
        """Whether all whom it reaches have HIV."""
        return self.hiv in ("positive", "on_art")

    def is_for_others_than(self, other: "Part") -> bool:
        """Whether their HIV status, sex or group keeps anyone from being eligible for both."""
        if len({self.group, other.group} - {EVERYONE}) > 1:
            return True
        statuses = {"positive" if own.is_for_hiv else own.hiv for own in (self, other)}
        return statuses == {"negative", "positive"} or {self.sex, other.sex} == {"male", "female"}

    def check_art_is_for_hiv(self) -> Self:
        """For the validators of parts that concern ART."""
        if self.hiv == "negative":
            raise ValueError('hiv must not be "negative": ART is for people with HIV')
        return self

    def start(self, reference_year: float) -> float:
        """As a decimal year."""
        return self.start_year or reference_year + self.start_after_years

    def why_idle(self) -> str:
        """Why it could act in no model, if that is so."""
        return self.why_inert() if dict(self).get("coverage", 1) else "its coverage is 0"

    def why_inert(self) -> str:
        """Why what it gives could do nothing."""
        return ""


class Course(Section):
    """Of preventive therapy."""

    duration_years: Annotated[Years, Field(gt=0, le=100)] = about(
        "Length of the course of preventive therapy", 0.5
    )
    protection: Proportion = about("Reduction in the rate of disease during the course", 0.6)
    cure: Proportion = about("Share of infections cured at the end of the course", 0.0)
    # Always None once it is read. Programmes are ordered by their repr, so it stays out of that.
    regimen: RegimenName | None = Field(
        default=None,
        description="A regimen that fills in whichever of `duration_years`, `protection` and "
        f"`cure` you leave out: {regimens_in_words()}",
        repr=False,
    )

    @model_validator(mode="before")
    @classmethod
    def _from_regimen(cls, keys: Any) -> Any:
        has_regimen = isinstance(keys, dict) and keys.get("regimen") is not None
        return with_regimen_written_out(keys) if has_regimen else keys

    def why_inert(self) -> str:
        return "" if self.protection or self.cure else "its protection and cure are both 0"


class PreventiveTherapyRound(Course, Part):
    """One round, offered at the start to everyone eligible who does not have TB disease."""

    coverage: Proportion = about("Share of the eligible who take preventive therapy", 0.0)


class ArtEligibility(Part):
    cd4_threshold: Cd4Count | Literal["all"] = about(
        "People are eligible below this CD4 count", "all"
    )

    @model_validator(mode="after")
    def _is_for_people_with_hiv(self) -> Self:
        if self.hiv == "on_art":
            raise ValueError('hiv must not be "on_art": a scale-up is for those who lack ART')
        return self.check_art_is_for_hiv()


class ArtScaleUp(ArtEligibility):
    coverage: Proportion = about(
        "ART coverage reached among the eligible; a higher one is never lowered", 0.0
    )
    years_to_reach: Years = about("Time to reach the coverage, on a straight line", 1.0)


class Diagnosis(Part):
    delay_factor: Annotated[Number, Field(ge=0.01, le=100), Unit("factor")] = about(
        "Multiplies the time from onset to treatment", 1.0
    )

    def why_inert(self) -> str:
        return "its delay_factor is 1" if self.delay_factor == 1 else ""


class FasterDiagnosis(Diagnosis):
    coverage: Proportion = about("Share of eligible cases to whom `delay_factor` applies", 1.0)


class Dose(Vaccine, Part):
    def why_inert(self) -> str:
        if not self.efficacy:
            return "its efficacy is 0"
        if self.is_for_hiv and not self.hiv_efficacy_factor:
            return "it is for people with HIV, and its hiv_efficacy_factor is 0"
        return ""


class VaccinationRound(Dose):
    """One round, offered at the start to everyone eligible."""

    coverage: Proportion = about("Share of the eligible who are vaccinated", 0.0)


def too_old(parts: Mapping[str, Part], oldest: float) -> dict[str, str]:
    """For `Backend.idle_parts`: those for ages that nobody in a model reaches."""
    return {
        key: f"its {'min_age' if part.min_age else 'at_age'} is {part.ages[0]:g}, and nobody lives "
        f"past {oldest:g}"
        for key, part in parts.items()
        if part.ages[0] >= oldest
    }


def check_ages(parts: Mapping[str, Part], youngest: float, oldest: float) -> None:
    """For `Backend.check`: refuse a part that could reach nobody in the model."""
    for key, part in parts.items():
        low, high = part.ages
        if (low < youngest and high <= youngest) or low >= oldest:
            ages = f"age {low:g}" if low == high else f"ages {low:g} to {high:g}"
            raise ValueError(
                f"{key} is for {ages}, but this model has only ages {youngest:g} to {oldest:g}"
            )


class Policy(Section):
    preventive_therapy: PreventiveTherapyRound = Field(default_factory=PreventiveTherapyRound)
    art_scale_up: ArtScaleUp = Field(default_factory=ArtScaleUp)
    faster_diagnosis: FasterDiagnosis = Field(default_factory=FasterDiagnosis)
    vaccination: VaccinationRound = Field(default_factory=VaccinationRound)

    def in_use(self) -> dict[str, Part]:
        """The sections that differ from their defaults, by name."""
        return {name: part for name, part in self if not is_default(part)}

    def idle_parts(self) -> dict[str, str]:
        """The cause, for each part that is written in a scenario but could act in no model."""
        return {
            f"policy.{name}": cause
            for name, part in self
            if name in self.model_fields_set and (cause := part.why_idle())
        }

    def starts(self, reference_year: float) -> list[float]:
        """The dates of the sections that are in use."""
        return [part.start(reference_year) for part in self.in_use().values()]

    def first_start(
        self, reference_year: float, has_own: bool, own_start: float | None = None
    ) -> float:
        """The earliest start, of these and of an intervention of the model's own if it has one."""
        own = [own_start or reference_year] if has_own else []
        return min([*self.starts(reference_year), *own], default=reference_year)

    def check_start(self, first_year: float) -> None:
        """For `Backend.check`."""
        for name, part in self.in_use().items():
            if part.start_year is not None and part.start_year < first_year:
                raise ValueError(
                    f"policy.{name}.start_year must not be before {first_year:g}, when the "
                    "run starts"
                )

    def check_keys(self, refused: Mapping[str, Sequence[str]], model: str) -> None:
        """For `Backend.check`. `refused` has the keys that must keep their defaults, by reason."""
        for name, part in self.in_use().items():
            changed = part.model_dump(exclude_defaults=True)
            for reason, keys in refused.items():
                if key := next((key for key in keys if key in changed), None):
                    raise ValueError(f"policy.{name}.{key} cannot be set in {model}: {reason}")

    def check_end(self, reference_year: float, last_year: int) -> None:
        """For `Backend.check`: refuse a section that starts after the run ends."""
        for name, part in self.in_use().items():
            if part.start(reference_year) >= last_year + 1:
                raise ValueError(
                    f"policy.{name} starts in {part.start(reference_year):g}, after the run ends "
                    f"in {last_year}; start it sooner, or raise years.last"
                )

    def check_ages(self, youngest: float, oldest: float) -> None:
        """For `Backend.check`: refuse a section that is for ages which the model does not have."""
        parts = {f"policy.{name}": part for name, part in self.in_use().items()}
        check_ages(parts, youngest, oldest)


class WithPolicy(Section):
    """The base of an intervention schema that accepts the four portable interventions.

    The model's parameters must have `years.first`, `years.last` and `years.reference`.
    """

    policy: Policy = Field(default_factory=Policy)
