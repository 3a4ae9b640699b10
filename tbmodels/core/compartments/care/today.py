"""Today's levels of care as numbers, for users to set their programmes against."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from tbmodels.advice import Advice, listed, worded
from tbmodels.core.compartments.ages import ADULT_AGE
from tbmodels.core.compartments.care.cascade import Diagnosis
from tbmodels.core.compartments.care.treatment import Course
from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.compartments.flows import Transitions
from tbmodels.core.compartments.frame import NUMBERS, Frame
from tbmodels.core.compartments.recording import zero_rows
from tbmodels.core.compartments.structure import NEGATIVE, RESISTANT, SUSCEPTIBLE
from tbmodels.core.compartments.tape import Rows
from tbmodels.core.programmes.care import Change, ContactInvestigation, Diagnostics, Treatment
from tbmodels.core.programmes.programme import Programme, sensitivities_of

DIAGNOSTICS, CONTACTS = "diagnostics", "contact_investigation"
VISITS, THERAPY = "visits_per_year", "therapy.coverage"
UNITS = {VISITS: "per year", "duration_years": "years", "care_seeking_factor": "factor"}
BETTER_IF_LOWER = ("initial_loss", "duration_years")
# Fewer clinical diagnoses may be an aim.
EITHER_WAY = ("clinical_share", "clinical_specificity")
ROUNDING = 0.005


class Level(NamedTuple):
    """Its key, and the programmes that can set it."""

    kind: str
    key: str


def _treatment(strain: str) -> str:
    return f"treatment, {strain}"


def _rows_of_levels(frame: Frame) -> dict[Level, Rows]:
    """Each is one row, for people without HIV."""
    structure, transitions, found = frame.structure, Transitions(frame), dict[Level, Rows]()
    rates = transitions.rates(frame.tape.number(0.0).spread(len(structure.forces)))[:, 0]
    # Those with resistance, if there are any, are in the last of these cells.
    responds = structure.responds_to_therapy()[NEGATIVE]
    usual, resistant = (NEGATIVE, responds.argmax()), (NEGATIVE, responds.argmin())

    def noted(key: str, today: Rows) -> Rows:
        if key in Diagnostics.model_fields:
            found[Level(DIAGNOSTICS, key)] = today.spread(*frame.cells)[resistant]
        return today

    if structure.cascade:
        diagnosis = Diagnosis(transitions, structure.cascade, noted)
        diagnosis.changed(rates)
        first = frame.states_with("symptomatic")[:1] or frame.states_with("asymptomatic")[:1]
        is_start = transitions.of_kind("diagnosis") & np.isin(transitions.source_state, first)
        visits = (transitions.by_cell(rates[is_start], is_start) / diagnosis.visit.treated)[
            NEGATIVE
        ]
        found[Level(DIAGNOSTICS, VISITS)] = visits.sum() * (1 / len(visits))
    for state in reversed(frame.states_with("treated")):
        course = Course(transitions, state, rates)
        strain, cell = (RESISTANT, resistant) if course.is_second_line else (SUSCEPTIBLE, usual)
        for key, today in course.today.items():
            found[Level(_treatment(strain), key)] = today.spread(*frame.cells)[cell]
    if homes := structure.households:
        for key, term in (
            ("coverage", homes.terms.screened_share),
            ("sensitivity", homes.terms.sensitivity),
            (THERAPY, homes.terms.therapy_share),
        ):
            found[Level(CONTACTS, key)] = frame.value(term)[0, 0]
    return found


def todays_levels(model: Declaration, reference_year: float) -> dict[Level, float]:
    """For one draw, in young adults."""
    frame = Frame(model.structure().without_groups())
    for level, rows in _rows_of_levels(frame).items():
        frame.tape.keep(level, rows)
    formulas, date = model.formulas, np.array([max(reference_year, model.care_known_until)])
    series: dict[Any, Any] = {
        at: formulas.series_values(at, date) for at in range(len(formulas.series))
    }
    given, one_step = {NUMBERS: formulas.number_rows(1)}, np.zeros(1, np.int64)
    kept = frame.tape.finished().run(given, series, one_step, one_step, zero_rows(1, 1, 0), {})
    band = np.searchsorted(frame.structure.bands.ages, ADULT_AGE, "right") - 1
    return {
        level: float(kept[level][0, 0, band]) for level in sorted(kept, key=lambda own: own.kind)
    }


def _levels_set_by(programme: Programme) -> dict[Level, float]:
    if isinstance(programme, ContactInvestigation):
        kind, levels = CONTACTS, {"coverage": programme.highest_coverage}
        if programme.sensitivity is not None:
            levels["sensitivity"] = max(sensitivities_of(programme.sensitivity))
        if programme.therapy and programme.therapy.max_age > ADULT_AGE:
            levels[THERAPY] = programme.therapy.coverage
    elif isinstance(programme, Treatment):
        kind, levels = _treatment(programme.strain), programme.levels
        if programme.hiv != "any":
            levels.pop("success", None)  # today's is of all patients
    else:
        kind, levels = programme.kind, programme.levels if isinstance(programme, Change) else {}
    return {Level(kind, key): value for key, value in levels.items() if key not in EITHER_WAY}


def lasting_cuts(
    model: Declaration, programmes: Mapping[str, Programme], reference_year: float
) -> Iterator[tuple[str, Advice]]:
    """A warning for each programme that makes care worse for good. One that ends is meant to."""
    lasting = {
        key: levels
        for key, own in programmes.items()
        if own.end(reference_year) == np.inf and (levels := _levels_set_by(own))
    }
    today = todays_levels(model, reference_year) if lasting else {}
    for key, levels in lasting.items():
        worse = [
            f"{level.key} from {today[level]:.3g} to {value:.3g}"
            for level, value in levels.items()
            if (value - today[level]) * (1 if level.key in BETTER_IF_LOWER else -1) > ROUNDING
        ]
        if worse:
            yield key, worded("worse-than-today", key=key, changes=listed(worse))
