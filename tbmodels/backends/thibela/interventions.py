"""What a Thibela scenario can change. Each part has its own start, and does nothing by default."""

from typing import Annotated, Literal

from pydantic import Field

from tbmodels.backends.thibela.parameters import Assumption, CourseWeeks, PeriodWeeks
from tbmodels.core.natural_history.hiv import Cd4Count
from tbmodels.core.natural_history.treatment import FOLLOW_UP_MONTH_WEEKS, FOLLOW_UP_WEEKS
from tbmodels.core.programmes.kinds import WithProgrammes
from tbmodels.core.schema import (
    Date,
    Factor,
    Number,
    PositiveProportion,
    Proportion,
    ProportionBelowOne,
    Section,
    Unit,
    Weeks,
    Years,
    about,
    is_default,
)

DeadlineWeek = Annotated[Weeks, Field(ge=FOLLOW_UP_MONTH_WEEKS, lt=FOLLOW_UP_WEEKS)]


class Part(Section):
    start_year: Date | Literal["enrolment"] = about(
        'When this intervention starts; "enrolment" is each cluster\'s own start_year', "enrolment"
    )


class MassIpt(Part):
    """One round of preventive therapy, offered to everyone without TB."""

    coverage: ProportionBelowOne | Literal["cluster"] = about(
        'Share who start IPT; "cluster" takes it from the table of clusters', 0.0
    )
    enrolment_weeks: PeriodWeeks | Literal["cluster"] = about(
        "Length of the round of IPT", "cluster"
    )
    retention: PositiveProportion | Literal["cluster"] = about(
        "Share of starters still on therapy after 26 weeks", "cluster"
    )
    screening_sensitivity: Proportion = about("Share of cases found when they volunteer", 0.0)
    assumption: Assumption | None = about("Replaces ipt.assumption", None)
    course_weeks: CourseWeeks | None = about("Replaces ipt.course_weeks", None)
    cure_weeks: CourseWeeks | None = about("Replaces ipt.cure_weeks", None)
    continuing_share: Proportion = about(
        "Share of those who complete a course who then stay on IPT", 0.0
    )
    recruit_coverage: Proportion = about("Share of new employees put on continuous therapy", 0.0)


class FasterTreatment(Part):
    """New rates of starting treatment, in place of each company's observed ones."""

    rule: Literal["unchanged", "deadline", "mean-delay"] = about(
        "Whether the rates of starting treatment meet a deadline or a mean delay", "unchanged"
    )
    loss_to_follow_up: Annotated[Proportion, Field(gt=0, lt=1)] = about(
        "Share of detected cases still untreated after 26 weeks", 0.05
    )
    treated_share: ProportionBelowOne = about(
        "Share of detected cases treated by the deadline", 0.9
    )
    smear_negative_deadline_week: DeadlineWeek = about(
        "Deadline for treating a smear-negative case, from detection", 12
    )
    smear_positive_deadline_week: DeadlineWeek = about(
        "Deadline for treating a smear-positive case, from detection", 4
    )
    mean_delay_weeks: Annotated[Number, Field(gt=0), Unit("weeks")] = about(
        "Mean wait from detection to treatment, of those who are treated", 2.0
    )


class Xpert(Part):
    use: Literal["none", "diagnosis", "screening"] = about(
        "Where Xpert is used. diagnosis: after a radiograph, and for those who present; "
        "screening: also in place of the radiograph",
        "none",
    )


class ArtScaleUp(Part):
    coverage: Proportion = about(
        "ART coverage reached among the eligible; a higher one is never lowered", 0.0
    )
    cd4_threshold: Cd4Count | Literal["all"] = about(
        "People are eligible for ART below this CD4 count", "all"
    )
    years_to_reach: Years = about("Time to reach the coverage, on a straight line", 1.0)
    ipt_coverage: Proportion = about("Share of those on ART who also take IPT continuously", 0.0)


class Isolation(Part):
    migration_factor: Factor = about(
        "Multiplies the rates of leaving the workforce, and so of joining it", 1.0
    )
    outside_contact_factor: Factor = about("Multiplies the force of infection from outside", 1.0)


class ThibelaIntervention(WithProgrammes):
    mass_ipt: MassIpt = Field(default_factory=MassIpt)
    faster_treatment: FasterTreatment = Field(default_factory=FasterTreatment)
    xpert: Xpert = Field(default_factory=Xpert)
    art_scale_up: ArtScaleUp = Field(default_factory=ArtScaleUp)
    isolation: Isolation = Field(default_factory=Isolation)

    def parts_in_use(self) -> list[Part]:
        """The model's own parts, and not its programmes or `policy`."""
        return [part for _, part in self if isinstance(part, Part) and not is_default(part)]
