"""The country model's states, strata and flows."""

import math
from functools import partial

import numpy as np

from tbmodels.backends.country import trends
from tbmodels.backends.country.outcomes import add_outcomes
from tbmodels.backends.country.parameters import CountryParameters, Progression
from tbmodels.core.arrays import Floats
from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.compartments.formulas import Formula
from tbmodels.core.compartments.strata import Hiv, HivStage
from tbmodels.core.compartments.structure import Role
from tbmodels.core.national import AGE_BANDS, START_YEAR
from tbmodels.core.natural_history.cd4_risk import Cd4Risk, Piece
from tbmodels.core.natural_history.curves import Curve
from tbmodels.core.natural_history.hiv import ADVANCED_BELOW

STATES: dict[str, Role] = {
    "uninfected": "uninfected",
    "cured": "cleared",  # by preventive therapy
    "recovered": "infected",
    "remote": "infected",
    "recent": "infected",
    "asymptomatic": "asymptomatic",
    "symptomatic": "symptomatic",
    "treated": "treated",
}
CHILD_BANDS, ADULT_BANDS = 2, 6


def curve_of(progression: Progression) -> Curve:
    """That of the form that was given, or else the model's own."""
    return progression.given_curve() if progression.form else progression.as_curve()


def declare(parameters: CountryParameters) -> Declaration:
    """For these values, any of which may be an array of draws."""
    people = {row.year: [getattr(row, band) for band in AGE_BANDS] for row in parameters.demography}
    ages = list(AGE_BANDS.values())
    model = Declaration(STATES, ages, people, START_YEAR, parameters.steps_per_year)
    hiv = _add_hiv(model, parameters)
    _add_infection(model, hiv, parameters)
    _add_disease(model, hiv, parameters)
    add_outcomes(model, parameters)
    return model


def _hiv_prevalence(parameters: CountryParameters, dates: Floats) -> Floats:
    """It rises from 0 to the table's first value, and then follows the table."""
    if not (rows := parameters.hiv_series):
        return np.zeros_like(dates)
    years = [row.year + 0.5 for row in rows]
    level = np.interp(dates, years, [row.prevalence for row in rows])
    start = min(parameters.hiv.start_year, rows[0].year - 1)
    risen: Floats = level * np.clip((dates - start) / (years[0] - start), 0, 1) ** 2
    return risen


def _add_hiv(model: Declaration, parameters: CountryParameters) -> Hiv:
    own, rows = parameters.hiv, parameters.hiv_series
    late = HivStage(
        "late", ADVANCED_BELOW, death=own.late_death_per_year, art_priority=own.late_art_priority
    )
    return model.add_hiv(
        model.over_time(partial(_hiv_prevalence, parameters)),
        parameters.art_series,
        stages=[HivStage("early", advance=own.advance_per_year), late],
        art_death=own.art_death_per_year,
        infection_by_age=own.infection_by_age,
        infected_births=own.infected_births,
        known_until=rows[-1].year + 0.5 if rows else math.inf,
    )


def _relative_risk(model: Declaration, hiv: Hiv, parameters: CountryParameters) -> Formula:
    """Of progression, by HIV and age."""
    own, progression = parameters.hiv, parameters.progression
    pieces = [Piece(0.0, own.late_relative_risk), Piece(ADVANCED_BELOW, own.early_relative_risk)]
    given = hiv.relative_risk(parameters.cd4_risk.risk(Cd4Risk(pieces, 1 - own.art_protection)))
    added = (given - 1) * hiv.by_status(1.0, 1.0, own.art_risk_factor) * own.risk_factor
    children = [progression.child_factor * progression.under_5_factor, progression.child_factor]
    older = [np.sqrt(progression.older_factor), progression.older_factor]
    by_age = model.by_age([*children, 1.0, 1.0, 1.0, 1.0, *older])
    return (1 + added).at_least(0.0) * progression.risk_factor * by_age


def _add_infection(model: Declaration, hiv: Hiv, parameters: CountryParameters) -> None:
    """And progression from it."""
    own, progression = parameters.transmission, parameters.progression
    force = model.force_of_infection(
        {"asymptomatic": own.asymptomatic_infectiousness, "symptomatic": 1.0},
        held_at=model.over_time(partial(trends.early_force, parameters)),
        held_until=parameters.trends.first_year,
        contacts=model.by_age([own.child_infectiousness] * CHILD_BANDS + [1.0] * ADULT_BANDS),
    )
    risk, trend = _relative_risk(model, hiv, parameters), partial(trends.risk, parameters)
    if parameters.trends.acts_on == "progression":
        risk *= model.over_time(trend)
    else:
        force *= model.over_time(trend)
    with_hiv = parameters.hiv.exposure_factor
    exposure = model.by_age([own.child_exposure] * CHILD_BANDS + [1.0] * ADULT_BANDS)
    infection = force * (exposure * hiv.by_status(1.0, with_hiv, with_hiv))
    reinfection = infection * hiv.by_status(**dict(own.reinfection))

    curve = curve_of(progression).in_one_stage()
    at_once = None
    if np.any(curve.immediate):
        at_once = (risk * curve.immediate).at_most(1.0), "asymptomatic"
    model.infection("uninfected", "recent", infection, at_once)
    for state in ("cured", "recovered", "remote"):
        model.infection(state, "recent", reinfection, at_once)
    reactivation = risk * (curve.last * progression.reactivation_factor)
    model.progression("recent", "asymptomatic", reactivation + risk * curve.extra)
    model.progression("remote", "asymptomatic", reactivation)
    model.progression("recovered", "asymptomatic", reactivation + progression.relapse_per_year)
    model.flow("recent", "remote", curve.leaving)
    model.flow("recovered", "remote", 1 / progression.relapse_years)


def _add_disease(model: Declaration, hiv: Hiv, parameters: CountryParameters) -> None:
    """From its onset to the end of treatment."""
    disease, detection, treatment = parameters.disease, parameters.detection, parameters.treatment
    silent_years = hiv.by_status(**dict(disease.asymptomatic_factor)) * disease.asymptomatic_years
    model.flow("asymptomatic", "symptomatic", 1 / silent_years)
    model.flow("symptomatic", "recovered", hiv.by_status(**dict(disease.self_cure_per_year)))
    seeking_care = hiv.by_status(**dict(detection.factor)) * detection.per_year
    seeking_care *= model.over_time(partial(trends.detection, parameters))
    model.diagnosis("symptomatic", "treated", seeking_care, notified=detection.reported_share)
    model.flow("treated", "recovered", 1 / treatment.years)

    with_hiv = disease.hiv_fatality_factor
    fatality = hiv.by_status(1.0, with_hiv, with_hiv) * disease.fatality_factor
    trend = model.over_time(partial(trends.fatality, parameters))
    dying = hiv.by_status(**dict(treatment.fatality))
    model.death("symptomatic", fatality * hiv.by_status(**dict(disease.death_per_year)) * trend)
    model.death("treated", fatality * dying / (1 - dying) / treatment.years * trend)
