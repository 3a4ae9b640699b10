"""What every kind of programme is made of: its dates, its coverage, its delivery and its test."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from tbmodels.core.programmes.policies import OLDEST, Age, Part
from tbmodels.core.schema import (
    BySmear,
    Date,
    Proportion,
    Section,
    Switch,
    Year,
    Years,
    about,
    in_order_of_year,
)

MISPLACED_OVERLAP = "overlap is a key of the scenario, so move it up to [scenarios.NAME]"
Period = Annotated[Years, Field(gt=0)]


class CoverageYear(Section):
    """A row of a programme's table of coverage."""

    year: Year = about("Calendar year")
    coverage: Proportion = about("The programme's coverage in that year")


def _one_or_several(value: Any) -> str:
    return "several" if isinstance(value, list | tuple | dict | Section) else "one"


Coverage = Annotated[
    Annotated[Proportion, Tag("one")]
    | Annotated[tuple[CoverageYear, ...], AfterValidator(in_order_of_year), Tag("several")],
    Discriminator(_one_or_several),
]


class BySymptoms(Section):
    asymptomatic: Proportion = about("The sensitivity for TB without symptoms, in `country` only")
    symptomatic: Proportion = about("The sensitivity for TB with symptoms, in `country` only")
    extrapulmonary: Proportion = about(
        "The sensitivity for TB outside the lungs, in `country` only", 0.0
    )
    noninfectious: Proportion = about(
        "The sensitivity for non-infectious TB, in the variant spectrum of `country` only", 0.0
    )


def _way_of_sensitivity(value: Any) -> str:
    keys = dict(value).keys() if isinstance(value, dict | Section) else set()
    return "by symptoms" if keys & BySymptoms.model_fields.keys() else _one_or_several(value)


Sensitivity = Annotated[
    Annotated[Proportion, Tag("one")]
    | Annotated[BySmear[Proportion], Tag("several")]
    | Annotated[BySymptoms, Tag("by symptoms")],
    Discriminator(_way_of_sensitivity),
]


def sensitivities_of(sensitivity: Sensitivity) -> tuple[float, ...]:
    """For two sorts of TB of the lungs, and then for extrapulmonary and non-infectious disease.

    The two are smear-negative and smear-positive, or else without and with symptoms.
    """
    if isinstance(sensitivity, BySymptoms):
        return tuple(dict(sensitivity).values())
    if isinstance(sensitivity, BySmear):
        return sensitivity.smear_negative, sensitivity.smear_positive, 0.0, 0.0
    return sensitivity, sensitivity, 0.0, 0.0


class Programme(Part):
    """The keys of every kind."""

    kind: str
    coverage: Coverage = about(
        "Share of the eligible who are reached; or a table with year and coverage", 0.0
    )
    years_to_reach: Years = about(
        "A round is spread evenly over this time. Without rounds, coverage rises on a straight "
        "line over it",
        0.0,
    )
    end_year: Date | None = about(
        "The date from which the programme no longer acts, so 2032 makes 2031 its last year", None
    )
    for_years: Period | None = about(
        "The time from the start to the end, in place of `end_year`", None
    )

    @model_validator(mode="before")
    @classmethod
    def _has_no_overlap(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and "overlap" in keys:
            raise ValueError(MISPLACED_OVERLAP)
        return keys

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.end_year is not None and self.for_years is not None:
            raise ValueError("give end_year or for_years, not both")
        if self.coverage == ():
            raise ValueError("the table of coverage has no rows. Add at least one")
        if self.table and "years_to_reach" in self.model_fields_set and not self.is_in_rounds:
            raise ValueError("the table of coverage says how it rises, so leave out years_to_reach")
        return self

    @property
    def table(self) -> tuple[CoverageYear, ...]:
        """Its coverage by year, which is empty if that is one number."""
        return self.coverage if isinstance(self.coverage, tuple) else ()

    @property
    def is_in_rounds(self) -> bool:
        """If not, it acts in every step from its start to its end."""
        return False

    @property
    def highest_coverage(self) -> float:
        """In any year."""
        if isinstance(self.coverage, tuple):
            return max(row.coverage for row in self.coverage)
        return self.coverage

    @property
    def has_uncounted_work(self) -> bool:
        """If so, no counted service shows what it takes, and it needs costs of its own."""
        return False

    def coverage_in(self, year: int) -> float:
        """A table's rows are joined by straight lines. There is none before it; its last holds."""
        if not self.table:
            return self.highest_coverage
        years, values = zip(*((row.year, row.coverage) for row in self.table), strict=True)
        return float(np.interp(year, years, values, left=0.0))

    def start(self, reference_year: float) -> float:
        """Without a date of its own, one with a table starts in the table's first year."""
        if self.table and self.start_year is None and not self.start_after_years:
            return self.table[0].year
        return super().start(reference_year)

    def end(self, reference_year: float) -> float:
        """The date from which it no longer acts, which may be infinity."""
        return self.end_year or self.start(reference_year) + (self.for_years or math.inf)

    def last_date(self, reference_year: float) -> float:
        """The latest that its own keys speak of."""
        start, end = self.start(reference_year), self.end(reference_year)
        rows = [row.year + 1.0 for row in self.table]
        return end if end < math.inf else max([start + self.years_to_reach, *rows])

    def why_idle(self) -> str:
        """Why it could act in no model, if that is so."""
        return self.why_inert() if self.highest_coverage else "its coverage is 0"


class Delivered(Programme):
    """Something that people are given: in rounds, or as a routine."""

    every_years: Annotated[Years, Field(ge=0.1)] | None = about(
        "Time from the start of one round to the next; by default there is one round, or one a "
        "year with a table of coverage",
        None,
    )
    later_rounds: Literal["random", "same", "new"] = about(
        "Whom later rounds reach: people at random, the same people, or those who have waited "
        "longest",
        "random",
    )
    at_age: Age | None = about(
        "Offer the programme to each person on reaching this age, in place of rounds", None
    )
    on_joining: Switch = about(
        "Offer the programme to each miner on joining the workforce, in place of rounds", False
    )

    @model_validator(mode="after")
    def _one_way_of_delivery(self) -> Self:
        ways = {
            "every_years": self.every_years is not None,
            "at_age": self.at_age is not None,
            "on_joining": self.on_joining,
        }
        if sum(ways.values()) > 1:
            given = " and ".join(key for key, is_given in ways.items() if is_given)
            raise ValueError(f"{given} are different ways to deliver it; give each a programme")
        if self.at_age is not None and (self.min_age, self.max_age) != (0, OLDEST):
            raise ValueError("at_age takes the place of min_age and max_age; leave those out")
        if self.later_rounds != "random" and not self.years_between_rounds:
            raise ValueError(
                "later_rounds is for repeated rounds; add every_years, or leave it out"
            )
        if self.years_to_reach > (self.years_between_rounds or math.inf):
            raise ValueError(
                f"each round would take {self.years_to_reach:g} years (years_to_reach), but one "
                f"starts every {self.years_between_rounds:g}. To raise the coverage of the rounds "
                "over time, give coverage as a table"
            )
        return self

    @property
    def is_in_rounds(self) -> bool:
        return self.at_age is None and not self.on_joining

    @property
    def years_between_rounds(self) -> float | None:
        """None if there is one round, or if it is a routine."""
        return self.every_years or (1.0 if self.table and self.is_in_rounds else None)

    @property
    def ages(self) -> tuple[float, float]:
        return super().ages if self.at_age is None else (self.at_age, self.at_age)
