"""The kinds of programme, and those of a scenario. They mean the same in every model."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Discriminator, Tag, model_validator

from tbmodels.core.programmes.care import (
    ContactInvestigation,
    Diagnostics,
    RiskReduction,
    Treatment,
)
from tbmodels.core.programmes.policies import (
    EVERYONE,
    ArtEligibility,
    Course,
    Diagnosis,
    Dose,
    WithPolicy,
)
from tbmodels.core.programmes.programme import (
    MISPLACED_OVERLAP,
    Coverage,
    Delivered,
    Programme,
    Sensitivity,
    sensitivities_of,
)
from tbmodels.core.programmes.protection import Vaccine
from tbmodels.core.schema import (
    Proportion,
    Section,
    Years,
    about,
)

# A run goes on to this year when a programme does not fit within it.
HORIZON = 2050
# A person's record has one byte to say which vaccine they hold, and one for their course.
MOST_PRODUCTS = 32

Overlap: TypeAlias = Literal["same_people", "independent", "different_people"]
USUAL_OVERLAP: Overlap = "same_people"


class Vaccination(Dose, Delivered):
    kind: Literal["vaccination"]


class PreventiveTherapy(Course, Delivered):
    kind: Literal["preventive_therapy"]


class TherapyAfterScreening(Course):
    coverage: Proportion = about(
        "Share of those who screen negative who take preventive therapy", 1.0
    )


class Screening(Delivered):
    kind: Literal["screening"]
    sensitivity: Sensitivity = about("Share of people with TB who screen positive")
    specificity: Proportion = about("Share of people without TB who screen negative", 1.0)
    treated_share: Proportion = about("Share of those who screen positive who start treatment", 1.0)
    therapy: TherapyAfterScreening | None = about(
        "Preventive therapy for those who screen negative", None
    )

    @property
    def sensitivity_by_smear(self) -> tuple[float, float]:
        """In a model with asymptomatic disease, the two may be without and with symptoms."""
        return self.sensitivities[0], self.sensitivities[1]

    @property
    def sensitivities(self) -> tuple[float, ...]:
        """Those two, and then those for extrapulmonary and for non-infectious disease."""
        return sensitivities_of(self.sensitivity)

    def why_inert(self) -> str:
        finds_cases = self.treated_share and any(self.sensitivities)
        return "" if finds_cases or course_of(self) else "it treats nobody with TB"


class FasterDiagnosis(Diagnosis, Programme):
    kind: Literal["faster_diagnosis"]
    coverage: Coverage = about(
        "Share of eligible cases to whom `delay_factor` applies; or a table with year and coverage",
        1.0,
    )

    @property
    def has_uncounted_work(self) -> bool:
        return True


class ArtScaleUp(ArtEligibility, Programme):
    kind: Literal["art_scale_up"]
    years_to_reach: Years = about("Time to reach the coverage, on a straight line", 1.0)


class ArtInterruption(Programme):
    kind: Literal["art_interruption"]
    coverage: Coverage = about(
        "Share of the eligible on ART who go without it; or a table with year and coverage", 0.0
    )

    @model_validator(mode="after")
    def _is_for_people_with_hiv(self) -> Self:
        return self.check_art_is_for_hiv()


KINDS: dict[str, type[Programme]] = {
    "screening": Screening,
    "preventive_therapy": PreventiveTherapy,
    "vaccination": Vaccination,
    "art_scale_up": ArtScaleUp,
    "art_interruption": ArtInterruption,
    "faster_diagnosis": FasterDiagnosis,
    "diagnostics": Diagnostics,
    "treatment": Treatment,
    "contact_investigation": ContactInvestigation,
    "risk_reduction": RiskReduction,
}
# A model is given these only if it names them in `Backend.further_kinds`.
FURTHER_KINDS = ("diagnostics", "treatment", "contact_investigation", "risk_reduction")


def _kind_of(value: Any) -> str | None:
    kind = value.get("kind") if isinstance(value, dict) else getattr(value, "kind", None)
    return kind if isinstance(kind, str) else None


AnyProgramme = Annotated[
    Annotated[Screening, Tag("screening")]
    | Annotated[PreventiveTherapy, Tag("preventive_therapy")]
    | Annotated[Vaccination, Tag("vaccination")]
    | Annotated[ArtScaleUp, Tag("art_scale_up")]
    | Annotated[ArtInterruption, Tag("art_interruption")]
    | Annotated[FasterDiagnosis, Tag("faster_diagnosis")]
    | Annotated[Diagnostics, Tag("diagnostics")]
    | Annotated[Treatment, Tag("treatment")]
    | Annotated[ContactInvestigation, Tag("contact_investigation")]
    | Annotated[RiskReduction, Tag("risk_reduction")],
    Discriminator(
        _kind_of,
        custom_error_type="programme_kind",
        custom_error_message=f"must be a table with a kind, which is one of: {', '.join(KINDS)}",
    ),
]


def _without_removed(programmes: Any) -> Any:
    if not isinstance(programmes, dict):
        return programmes
    if isinstance(programmes.get("overlap"), str):
        raise ValueError(MISPLACED_OVERLAP)
    return {name: table for name, table in programmes.items() if table is not False}


class WithProgrammes(WithPolicy):
    """The base of an intervention schema that accepts programmes, as well as `policy`.

    The model must carry out all that `programmes_of` gives, or refuse it in `Backend.check`.
    """

    programmes: Annotated[dict[str, AnyProgramme], BeforeValidator(_without_removed)] = about(
        "Programmes, by any name", {}
    )
    overlap: Overlap = about(
        "Whom programmes of one kind reach when they act together: the same people, people whom "
        "each chooses independently, or different people",
        USUAL_OVERLAP,
    )

    @model_validator(mode="after")
    def _products_can_be_told_apart(self) -> Self:
        programmes = programmes_of(self).values() if self.programmes else ()
        for noun, product_of in (("vaccines", vaccine_of), ("therapies", course_of)):
            if len(set(filter(None, map(product_of, programmes)))) > MOST_PRODUCTS:
                raise ValueError(f"its programmes may give up to {MOST_PRODUCTS} different {noun}")
        return self


def programmes_of(intervention: Section) -> dict[str, Programme]:
    """By dotted key. Each section of `policy` that is in use is one programme.

    Their order follows from what they do, so that no result can depend on a name.
    """
    sections = intervention.policy.in_use() if isinstance(intervention, WithPolicy) else {}
    named = intervention.programmes if isinstance(intervention, WithProgrammes) else {}
    programmes = {
        f"policy.{kind}": KINDS[kind].model_validate(dict(part) | {"kind": kind})
        for kind, part in sections.items()
    } | {f"programmes.{name}": own for name, own in named.items()}
    if len(programmes) < 2:
        return programmes
    return dict(sorted(programmes.items(), key=lambda pair: _narrowest_first(pair[1])))


def overlap_of(intervention: Section) -> Overlap:
    """The usual one, for a model that takes no programmes."""
    return intervention.overlap if isinstance(intervention, WithProgrammes) else USUAL_OVERLAP


def _narrowest_first(programme: Programme) -> tuple[float, int, float, str]:
    """A scale-up of ART for everyone then adds only what the narrower ones have left to do."""
    youngest, oldest = programme.ages
    threshold = programme.cd4_threshold if isinstance(programme, ArtScaleUp) else "all"
    breadth = [programme.sex == "any", programme.group == EVERYONE].count(True)
    highest_count = math.inf if threshold == "all" else threshold
    return oldest - youngest, breadth, highest_count, repr(programme)


def named_programmes(intervention: Section) -> Mapping[str, Programme]:
    """Without those of `policy`."""
    return {key: own for key, own in programmes_of(intervention).items() if not is_policy(key)}


def is_policy(key: str) -> bool:
    """Whether a key of `programmes_of` is that of a section of `policy`."""
    return key.startswith("policy.")


def vaccine_of(programme: Programme) -> Vaccine | None:
    """What it gives, without to whom or when, so that equal vaccines compare equal."""
    if not isinstance(programme, Vaccination):
        return None
    return Vaccine(**{key: getattr(programme, key) for key in Vaccine.model_fields})


def course_of(programme: Programme) -> Course | None:
    """The preventive therapy that it gives, by itself or after a test, if any."""
    has_test = isinstance(programme, Screening | ContactInvestigation)
    course = dict(programme)["therapy"] if has_test else programme
    if not isinstance(course, Course) or not dict(course)["coverage"]:
        return None
    return Course(**{key: getattr(course, key) for key in Course.model_fields})
