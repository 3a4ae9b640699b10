"""What a model reports: outcomes over time, and measures that contrast two scenarios."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from tbmodels.core.arrays import Floats, Integers
from tbmodels.core.natural_history.hiv import NO_HIV

ALL = "all"
PER_100K = 100_000.0
RATE_UNIT = "per 100,000 person-years"
PREVALENCE_UNIT = "per 100,000"
COUNT_UNITS = (
"people", "screenings", "treatments", "doses", "courses", "visits", "person-years", "tests",
)  # fmt: skip
FORCE_OF_INFECTION = "force_of_infection"
# Its groups are steps, and not people.
CARE_CASCADE = "care_cascade"
CASCADE_STEPS = ("sought_care", "tested", "diagnosed", "treated", "treated_successfully")
RISK_OF_FIRST_INFECTION = "Chance that someone never infected is infected within a year"

# Name, then unit and description, of the outcomes that every model has.
STANDARD_OUTCOMES = {
    "population": ("people", "People alive at mid-year"),
    "tb_incidence": (RATE_UNIT, "Onsets of TB disease"),
    "tb_notifications": (RATE_UNIT, "Starts of TB treatment"),
    "tb_mortality": (RATE_UNIT, "Deaths from TB, on treatment or not"),
    "tb_prevalence": (PREVALENCE_UNIT, "Untreated TB disease at mid-year"),
    "annual_risk_of_infection": ("proportion", "Annual risk of infection"),
    "hiv_prevalence": ("proportion", "Share of people with HIV"),
    "art_coverage": ("proportion", "Share of people with HIV who are on ART"),
    "tb_cases": ("people", "Number of onsets of TB disease"),
    "tb_deaths": ("people", "Number of deaths from TB"),
}


@dataclass(frozen=True)
class Outcome:
    """A quantity with a value for each of its groups in each of its years."""

    name: str
    unit: str
    description: str
    groups: tuple[str, ...]
    years: range


def standard_outcomes(
    years: range, groups: tuple[str, ...] = (ALL,), risk_of_infection: str = ""
) -> list[Outcome]:
    """Papers define the annual risk of infection differently, so a model can describe its own."""
    own = {"annual_risk_of_infection": risk_of_infection}
    return [
        Outcome(name, unit, own.get(name) or description, groups, years)
        for name, (unit, description) in STANDARD_OUTCOMES.items()
    ]


def force_of_infection_outcome(years: range, groups: tuple[str, ...] = (ALL,)) -> Outcome:
    """Models list it beside `standard_outcomes`."""
    description = "Hazard of infection for someone who has never been infected"
    return Outcome(FORCE_OF_INFECTION, "per year", description, groups, years)


# One scenario's results: outcome name to an array of shape (runs, groups, years).
Arm: TypeAlias = Mapping[str, Floats]


class Quotient(NamedTuple):
    """A measure in each run, shape (runs, groups), before the division.

    Replicates are pooled as a ratio of sums, which a run without cases does not upset. Where the
    denominator is 0, or either part is NaN, the run's own value is missing.
    """

    numerator: Floats
    denominator: Floats | float = 1.0


@dataclass(frozen=True)
class Measure:
    """A contrast. `compute` takes the scenario's arm and then the comparator's."""

    name: str
    unit: str
    description: str
    groups: tuple[str, ...]
    needs: tuple[str, ...]
    compute: Callable[[Arm, Arm], Quotient]
    is_share_of_runs: bool = False
    """If so, the estimate over an ensemble is the mean, and not the median."""
    years: range | None = None
    """The years that it covers."""
    over: "Callable[[range], Measure] | None" = None
    """The same measure for another window, if it follows one. See `following_window`."""
    counts_only: str = ""
    """What it is limited to, if a measure of the same name can count more."""
    describes_comparator: bool = False
    """If so, it is not an effect of the scenario."""
    warning: str = ""
    """Why it would mislead for these arms or years, if it would. Plain text or `Advice`."""
    number_needed_of: str = ""
    """The service, if it is a number needed. `compute` then gives its reciprocal."""
    only_if_named: bool = False
    """If so, it says nothing of these arms, and is left out unless the user asks for it."""
    out_of: Callable[[Arm], Floats] | None = None
    """If it is of people averted, how many an arm has in all. Shape (runs, groups)."""


def following_window(build: Callable[[range], list[Measure]], window: range) -> list[Measure]:
    """The measures that `build` makes for a window, each able to move to any other."""

    def rebuilt(position: int, other: range) -> Measure:
        return following_window(build, other)[position]

    return [
        replace(measure, years=measure.years or window, over=partial(rebuilt, position))
        for position, measure in enumerate(build(window))
    ]


def averted_measures(noun: str, counts: Outcome, years: range) -> list[Measure]:
    """`<noun>_averted` and `<noun>_averted_percent`, from yearly counts summed over `years`."""
    return following_window(partial(_averted, noun, counts), years)


def _averted(noun: str, counts: Outcome, years: range) -> list[Measure]:
    counted = np.isin(counts.years, years)

    def total(arm: Arm) -> Floats:
        summed: Floats = arm[counts.name][..., counted].sum(axis=-1)
        return summed

    return [
        Measure(
            f"{noun}_averted",
            "people",
            f"TB {noun} averted",
            counts.groups,
            (counts.name,),
            lambda arm, versus: Quotient(total(versus) - total(arm)),
            out_of=total,
        ),
        Measure(
            f"{noun}_averted_percent",
            "percent",
            f"Share of the comparator's TB {noun} averted",
            counts.groups,
            (counts.name,),
            lambda arm, versus: Quotient(100 * (total(versus) - total(arm)), total(versus)),
            out_of=total,
        ),
    ]


def divide_or_nan(numerator: Floats, denominator: Floats | float) -> Floats:
    """A rate or share to report, which is missing where there is nobody to count."""
    quotient = np.full(np.broadcast_shapes(np.shape(numerator), np.shape(denominator)), np.nan)
    np.divide(numerator, denominator, out=quotient, where=np.not_equal(denominator, 0))
    return quotient


def divide(numerator: Floats, denominator: Floats | float) -> Floats:
    """A share to calculate with, which is zero where there is nobody to count."""
    return np.where(np.equal(denominator, 0), 0.0, divide_or_nan(numerator, denominator))


def rates_from_counts(counts: Mapping[str, Floats], periods_per_year: int = 1) -> dict[str, Floats]:
    """The standard outcomes but the risk of infection, from counts of one shape."""
    population = counts["population"]
    person_years = population / periods_per_year
    return {
        "population": population,
        "tb_incidence": PER_100K * divide_or_nan(counts["onsets"], person_years),
        "tb_notifications": PER_100K * divide_or_nan(counts["treatment_starts"], person_years),
        "tb_mortality": PER_100K * divide_or_nan(counts["deaths"], person_years),
        "tb_prevalence": PER_100K * divide_or_nan(counts["prevalent"], population),
        "hiv_prevalence": divide_or_nan(counts["with_hiv"], population),
        "art_coverage": divide_or_nan(counts["on_art"], counts["with_hiv"]),
        "tb_cases": counts["onsets"],
        "tb_deaths": counts["deaths"],
    }


def hiv_counts(population: Floats, hiv_state: Integers, art_state: int) -> dict[str, Floats]:
    """For `rates_from_counts`, from a population by stratum and each stratum's HIV state."""
    has_hiv, on_art = hiv_state != NO_HIV, hiv_state == art_state
    return {"with_hiv": population * has_hiv, "on_art": population * on_art}
