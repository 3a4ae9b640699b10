"""Counting what a health service gives, and how much of it each case averted takes."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from tbmodels.core.arrays import Floats, Records, fields
from tbmodels.core.outcomes import ALL, Arm, Measure, Outcome, Quotient, following_window
from tbmodels.core.programmes.care import (
    ContactInvestigation,
    Diagnostics,
    RiskReduction,
    Treatment,
)
from tbmodels.core.programmes.kinds import Screening, course_of, programmes_of, vaccine_of
from tbmodels.core.programmes.programme import Programme
from tbmodels.core.schema import Section

Givers: TypeAlias = Mapping[str, object]

SCREENED, COURSES, DOSES = "people_screened", "therapy_courses", "vaccine_doses"
FALSE_POSITIVES, TREATMENT_STARTS = "false_positive_treatments", "treatment_starts"
ART_YEARS, VISITS = "art_person_years", "household_visits"
MOLECULAR_TESTS, MICROSCOPY_TESTS = "molecular_tests", "microscopy_tests"
RESISTANCE_TESTS, CONTACTS = "resistance_tests", "contacts_screened"
SECOND_LINE_STARTS, SECOND_LINE_YEARS = "second_line_starts", "second_line_years"
BETTER_FIRST_LINE, BETTER_SECOND_LINE = "better_first_line_courses", "better_second_line_courses"
RISK_YEARS = "risk_reduction_years"
# Name, then unit and description.
SERVICES = {
    SCREENED: ("screenings", "People screened for TB by an intervention, once for each time"),
    COURSES: ("courses", "Courses of preventive therapy started"),
    DOSES: ("doses", "Vaccine doses given"),
    TREATMENT_STARTS: ("treatments", "Starts of TB treatment by people with TB"),
    FALSE_POSITIVES: ("treatments", "Starts of TB treatment by people without TB"),
    ART_YEARS: ("person-years", "Person-years on ART"),
    VISITS: ("visits", "Visits to the households of people with TB"),
    MOLECULAR_TESTS: ("tests", "Molecular tests of people who seek care, with TB or without"),
    MICROSCOPY_TESTS: ("tests", "Tests by microscopy of people who seek care, with TB or without"),
    RESISTANCE_TESTS: ("tests", "Tests for resistance in cases whom microscopy has found"),
    SECOND_LINE_STARTS: ("treatments", "Starts of second-line treatment"),
    SECOND_LINE_YEARS: ("person-years", "Person-years on second-line treatment"),
    BETTER_FIRST_LINE: ("courses", "Courses of first-line treatment that a programme improves"),
    BETTER_SECOND_LINE: ("courses", "Courses of second-line treatment that a programme improves"),
    CONTACTS: ("screenings", "Household contacts of notified cases who are screened"),
    RISK_YEARS: ("person-years", "Person-years for which a programme lowers the risk of disease"),
}
# These two are outcomes, and have no price.
FOUND, CONTACT_YIELD = "found_by_screening", "contact_yield"
FINDINGS = {
    FOUND: ("people", "Starts of treatment by people with TB whom a screen found, with contacts"),
    CONTACT_YIELD: (
        "proportion",
        "Share of screened contacts who are found to have TB and treated",
    ),
}
TESTS = (MOLECULAR_TESTS, MICROSCOPY_TESTS, RESISTANCE_TESTS)
SECOND_LINE = (SECOND_LINE_STARTS, SECOND_LINE_YEARS)
# A model's tally has these. It counts starts of treatment by its own groups.
COUNTED = (SCREENED, COURSES, DOSES, FALSE_POSITIVES, ART_YEARS)
SERVICE_FIELDS = fields(np.float64, *COUNTED)
# Any intervention may change these, so every contrast has them.
USUAL_CARE = (TREATMENT_STARTS, ART_YEARS)
# Arms can differ by this share of a service merely through who is alive and well.
SIDE_EFFECT = 0.02
# The verb of each number needed, and what it counts.
NEEDED = {
    SCREENED: ("screen", "People screened"),
    COURSES: ("treat", "Courses of preventive therapy"),
    DOSES: ("vaccinate", "Doses"),
}


def service_outcomes(years: range, groups: tuple[str, ...], *more: str) -> list[Outcome]:
    """`groups` are those of `treatment_starts`. The others are for the whole population."""
    return [
        Outcome(name, *details, groups if name == TREATMENT_STARTS else (ALL,), years)
        for name, details in (SERVICES | FINDINGS).items()
        if name in (*COUNTED, TREATMENT_STARTS, *more)
    ]


def service_counts(tallies: Records, treatment_starts: Floats, *more: str) -> dict[str, Floats]:
    """The values of `service_outcomes`, from tallies of shape (runs, arms, years)."""
    counts = {name: tallies[name][:, :, np.newaxis] for name in (*COUNTED, *more)}
    return counts | {TREATMENT_STARTS: treatment_starts}


def services_of(programme: Programme) -> list[str]:
    """Those that it gives, or sets out to change."""
    given = [COURSES] if course_of(programme) else []
    if isinstance(programme, Screening):
        return [SCREENED, FALSE_POSITIVES, *given]
    if isinstance(programme, ContactInvestigation):
        return [CONTACTS, FALSE_POSITIVES, COURSES]
    if isinstance(programme, Diagnostics) and programme.levels.keys() != {"notified_share"}:
        return [*TESTS, FALSE_POSITIVES, *SECOND_LINE]
    if isinstance(programme, Treatment):
        return (
            [BETTER_SECOND_LINE, *SECOND_LINE] if programme.is_second_line else [BETTER_FIRST_LINE]
        )
    if isinstance(programme, RiskReduction):
        return [RISK_YEARS]
    return [DOSES] if vaccine_of(programme) else given


def givers_of(intervention: Section, own: Mapping[str, object]) -> dict[str, list[object]]:
    """For each service that a scenario gives, the parts that do. `own` has the model's own."""
    givers: dict[str, list[object]] = {name: [part] for name, part in own.items()}
    for programme in programmes_of(intervention).values():
        for name in services_of(programme):
            givers.setdefault(name, []).append(programme)
    return givers


def service_measures(
    outcomes: Sequence[Outcome], scenario: Givers, comparator: Givers, window: range
) -> list[Measure]:
    """For each service that a model counts."""
    years = {outcome.name: outcome.years for outcome in outcomes}
    counted = [name for name in SERVICES if years.get(name) == years["tb_cases"]]
    build = partial(_measures, years["tb_cases"], counted, scenario, comparator)
    return following_window(build, window)


def _measures(
    reported: range, services: list[str], scenario: Givers, comparator: Givers, window: range
) -> list[Measure]:
    counted = np.isin(reported, window)

    def excess(name: str, first: Arm, second: Arm) -> Floats:
        difference: Floats = (first[name][:, :1] - second[name][:, :1])[..., counted].sum(axis=-1)
        return difference

    def extra(name: str, arm: Arm, versus: Arm) -> Quotient:
        return Quotient(excess(name, arm, versus))

    def averted_by_each(name: str, arm: Arm, versus: Arm) -> Quotient:
        given, usual = excess(name, arm, versus), versus[name][:, :1][..., counted].sum(axis=-1)
        is_more = given > SIDE_EFFECT * usual
        return Quotient(excess("tb_cases", versus, arm), np.where(is_more, given, np.nan))

    return [
        Measure(
            name,
            SERVICES[name][0],
            f"{SERVICES[name][1]}, less the comparator's",
            (ALL,),
            (name,),
            partial(extra, name),
            only_if_named=name not in (*USUAL_CARE, *scenario, *comparator),
        )
        for name in services
    ] + [
        Measure(
            f"number_needed_to_{verb}",
            "per case averted",
            f"{what} for each TB case averted",
            (ALL,),
            (name, "tb_cases"),
            partial(averted_by_each, name),
            number_needed_of=name,
            only_if_named=scenario.get(name) in (None, comparator.get(name)),
        )
        for name, (verb, what) in NEEDED.items()
        if name in services
    ]
