"""Telling the user how programmes are read, where they could have meant something else."""

import math
import sys
from collections.abc import Iterator, Sequence
from itertools import pairwise

from tbmodels.advice.uncoded import uncoded_note, uncoded_warning
from tbmodels.analysis.planning.overlaps import review_overlaps
from tbmodels.core.programmes.kinds import Programme, course_of, programmes_of
from tbmodels.core.programmes.offers import Clock
from tbmodels.study.study import Scenario, Study

# A share of the length that was asked for.
MOST_ROUNDING = 0.05


def review_programmes(study: Study, scenarios: Sequence[Scenario]) -> None:
    for scenario in scenarios:
        if not programmes_of(scenario.intervention):
            continue
        reference = study.parameters.years.reference
        acting = {
            k: own
            for k, own in programmes_of(scenario.intervention).items()
            if own.highest_coverage
        }
        rough = study.backend.rough_parts(scenario.intervention)
        for key, programme in acting.items():
            if key in rough:
                uncoded_warning(f"In {scenario.name}, {key} {rough[key]}.")
            for text in _readings_of_table(programme, reference, study.years[-1]):
                uncoded_note(f"In {scenario.name}, {key} {text}.")
            for text in _rounded_lengths(programme, reference, study.backend.steps_per_year):
                uncoded_warning(f"In {scenario.name}, {key} {text}.")
        review_overlaps(study, scenario, acting)


def _rounded_lengths(programme: Programme, reference: int, steps_per_year: int) -> Iterator[str]:
    if not steps_per_year:
        return
    clock, lengths = Clock(0, steps_per_year, reference), []
    if course := course_of(programme):
        lengths.append(
            ("has a course of", course.duration_years, clock.steps_in(course.duration_years))
        )
    years = programme.end(reference) - programme.start(reference)
    if years < math.inf and not programme.is_in_rounds:
        steps = clock.end_of(programme, sys.maxsize) - clock.start_of(programme)
        lengths.append(("lasts", years, steps))
    for what, years, steps in lengths:
        if abs(steps / steps_per_year - years) > MOST_ROUNDING * years:
            yield (
                f"{what} {steps / steps_per_year:.3g} years in place of {years:.3g}, because this "
                f"model has {steps_per_year} steps a year"
            )


def _readings_of_table(programme: Programme, reference: int, last_year: int) -> Iterator[str]:
    rows = programme.table
    if rows and any(later.year > row.year + 1 for row, later in pairwise(rows)):
        yield "acts in the years between the rows of its table too, on a straight line"
    goes_on = rows and rows[-1].year + 1 < min(programme.end(reference), last_year + 1)
    if goes_on and rows[-1].coverage:
        end = programme.end(reference)
        yield (
            f"keeps its coverage of {rows[-1].coverage:.3g} after its table ends in {rows[-1].year}"
            + (f", until {end:g}" if end < math.inf else ". To stop it, give end_year")
        )
