"""Counting what a health service gives, and how much of it each case averted takes."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from tbmodels.core.arrays import Floats, Records, fields
from tbmodels.core.outcomes import ALL, Arm, Measure, Outcome, Quotient, following_window
from tbmodels.core.programmes.kinds import Screening, course_of, programmes_of, vaccine_of
from tbmodels.core.schema import Section

Givers: TypeAlias = Mapping[str, object]

SCREENED, COURSES, DOSES = "people_screened", "therapy_courses", "vaccine_doses"
FALSE_POSITIVES, TREATMENT_STARTS = "false_positive_treatments", "treatment_starts"
ART_YEARS, VISITS = "art_person_years", "household_visits"
# Name, then unit and description.
SERVICES = {
    SCREENED: ("screenings", "People screened for TB by an intervention, once for each time"),
    COURSES: ("courses", "Courses of preventive therapy started"),
    DOSES: ("doses", "Vaccine doses given"),
    TREATMENT_STARTS: ("treatments", "Starts of TB treatment by people with TB"),
    FALSE_POSITIVES: ("treatments", "Starts of TB treatment after screening, by people without TB"),
    ART_YEARS: ("person-years", "Person-years on ART"),
    VISITS: ("visits", "Visits to the households of people with TB"),
}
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
        for name, details in SERVICES.items()
        if name in (*COUNTED, TREATMENT_STARTS, *more)
    ]


def service_counts(tallies: Records, treatment_starts: Floats, *more: str) -> dict[str, Floats]:
    """The values of `service_outcomes`, from tallies of shape (runs, arms, years)."""
    counts = {name: tallies[name][:, :, np.newaxis] for name in (*COUNTED, *more)}
    return counts | {TREATMENT_STARTS: treatment_starts}


def givers_of(intervention: Section, own: Mapping[str, object]) -> dict[str, list[object]]:
    """For each service that a scenario gives, the parts that do. `own` has the model's own."""
    givers: dict[str, list[object]] = {name: [part] for name, part in own.items()}
    for programme in programmes_of(intervention).values():
        is_screening = isinstance(programme, Screening)
        given = {
            SCREENED: is_screening,
            FALSE_POSITIVES: is_screening,
            COURSES: course_of(programme),
            DOSES: vaccine_of(programme),
        }
        for name in filter(given.get, given):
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
