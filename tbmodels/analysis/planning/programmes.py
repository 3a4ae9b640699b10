"""Telling the user how programmes are read, where they could have meant something else."""

import math
import sys
from itertools import pairwise

from tbmodels.advice import Advice, advise, give
from tbmodels.analysis.planning.overlaps import review_overlaps
from tbmodels.core.programmes.care import ContactInvestigation, Diagnostics
from tbmodels.core.programmes.checks import MOST_ROUNDING
from tbmodels.core.programmes.kinds import course_of, programmes_of
from tbmodels.core.programmes.offers import Clock
from tbmodels.core.programmes.programme import Programme
from tbmodels.study.study import Scenario, Study


def review_programmes(study: Study, scenario: Scenario) -> None:
    """Before any run, and only for programmes that reach somebody."""
    programmes = programmes_of(scenario.intervention)
    if not programmes:
        return
    reference = study.parameters.years.reference
    acting = {
        key: own for key, own in programmes.items() if own.highest_coverage or not own.why_idle()
    }
    rough = study.backend.rough_programmes(study.parameters, scenario.intervention)
    for key, programme in acting.items():
        if isinstance(how := rough.get(key), Advice):
            give(how)
        elif how:
            advise("rough-programme", key=key, how=how)
        _review_table(key, programme, reference, study.years[-1])
        _review_lengths(key, programme, reference, study.backend.steps_in_year(study.parameters))
    has_todays_care = "diagnostics" in study.backend.further_kinds
    if has_todays_care and any(
        isinstance(own, Diagnostics | ContactInvestigation) for own in acting.values()
    ):
        advise("assumed-care")
    review_overlaps(study, scenario, acting)


def _review_lengths(key: str, programme: Programme, reference: int, steps_per_year: int) -> None:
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
            used = steps / steps_per_year
            advise(
                "rounded-length", key=key, what=what, used=used, given=years, steps=steps_per_year
            )


def _review_table(key: str, programme: Programme, reference: int, last_year: int) -> None:
    rows = programme.table
    if rows and any(later.year > row.year + 1 for row, later in pairwise(rows)):
        advise("between-table-rows", key=key)
    goes_on = rows and rows[-1].year + 1 < min(programme.end(reference), last_year + 1)
    if goes_on and rows[-1].coverage:
        advise("after-table-ends", key=key, coverage=rows[-1].coverage, year=rows[-1].year)
