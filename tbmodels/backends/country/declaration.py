"""The country model's states, strata and flows. A part that a file leaves out costs nothing."""

import math
from functools import partial

import numpy as np

from tbmodels.backends.country import trends
from tbmodels.backends.country.disease import (
    add_care,
    add_disease,
    chance_of_symptoms,
    with_symptoms,
)
from tbmodels.backends.country.outcomes import add_outcomes
from tbmodels.backends.country.parameters import CountryParameters, Progression
from tbmodels.backends.country.people import People, states_of
from tbmodels.core.arrays import Floats
from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.compartments.formulas import Amount, Formula
from tbmodels.core.compartments.strata import Hiv, HivStage
from tbmodels.core.compartments.structure import RESISTANT, STRAIN, SUSCEPTIBLE
from tbmodels.core.compartments.trend import Trend
from tbmodels.core.national import AGE_BANDS, START_YEAR
from tbmodels.core.natural_history.cd4_risk import Cd4Risk, Piece
from tbmodels.core.natural_history.curves import Curve
from tbmodels.core.natural_history.hiv import ADVANCED_BELOW

INFECTED = "recent", "remote", "recovered"
# Risk groups are formed this long before the data begin, so that they have their ratios by then.
YEARS_TO_SETTLE = 12


def curve_of(progression: Progression) -> Curve:
    """That of the form that was given, or else the model's own."""
    return progression.given_curve() if progression.form else progression.as_curve()


def declare(parameters: CountryParameters) -> Declaration:
    """For these values, any of which may be an array of draws."""
    sizes = {row.year: [getattr(row, band) for band in AGE_BANDS] for row in parameters.demography}
    ages = list(AGE_BANDS.values())
    model = Declaration(states_of(parameters), ages, sizes, START_YEAR, parameters.steps_per_year)
    people = People(model, _add_hiv(model, parameters), parameters)
    _add_infection(model, people, parameters)
    add_disease(model, people, parameters)
    add_care(model, people, parameters)
    if parameters.disease.counted_at == "symptoms":
        model.count_cases(out_of=(*INFECTED, "asymptomatic"), into=with_symptoms(model))
    if parameters.projection.baseline == "trend":
        years = parameters.trends.last_year, trends.trend_end(parameters.trends)
        model.trend = Trend(*years, parameters.projection.incidence_change)
    model.add_risk_groups(parameters.risk_groups)
    model.groups_form_in = max(parameters.trends.first_year - YEARS_TO_SETTLE, START_YEAR)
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


def _relative_risk(model: Declaration, people: People, parameters: CountryParameters) -> Formula:
    """Of progression, by HIV, age and sex."""
    own, progression, hiv = parameters.hiv, parameters.progression, people.hiv
    pieces = [Piece(0.0, own.late_relative_risk), Piece(ADVANCED_BELOW, own.early_relative_risk)]
    given = hiv.relative_risk(parameters.cd4_risk.risk(Cd4Risk(pieces, 1 - own.art_protection)))
    added = (given - 1) * hiv.by_status(1.0, 1.0, own.art_risk_factor) * own.risk_factor
    children = [progression.child_factor * progression.under_5_factor, progression.child_factor]
    older = [np.sqrt(progression.older_factor), progression.older_factor]
    by_age = model.by_age([*children, 1.0, 1.0, 1.0, 1.0, *older])
    risk = (1 + added).at_least(0.0) * progression.risk_factor * by_age
    if parameters.sex:
        risk *= people.in_adults_by_sex(male=parameters.sex.male_risk, female=1.0)
    return risk


def _forces(
    model: Declaration, people: People, parameters: CountryParameters
) -> dict[str, Formula]:
    """By strain, whose name is empty if there is only one."""
    own = parameters.transmission
    infectiousness: dict[str, Amount] = {
        state: own.asymptomatic_infectiousness if role == "asymptomatic" else 1.0
        for state, role in model.states.items()
        if role in ("asymptomatic", "symptomatic")
    }
    if parameters.resistance:
        fitness = people.by_strain(1.0, parameters.resistance.fitness)
        infectiousness = {state: fitness * each for state, each in infectiousness.items()}
    force = model.force_of_infection(
        infectiousness,
        held_at=model.over_time(partial(trends.early_force, parameters)),
        held_until=parameters.trends.first_year,
        contacts=people.in_children(own.child_infectiousness),
    )
    if not parameters.resistance:
        return {"": force}
    resistant = model.part_of_force(force, people.by_strain(0.0, 1.0))
    return {SUSCEPTIBLE: (force - resistant).at_least(0.0), RESISTANT: resistant}


def _add_infection(model: Declaration, people: People, parameters: CountryParameters) -> None:
    """And progression from it."""
    own, progression, hiv = parameters.transmission, parameters.progression, people.hiv
    forces = _forces(model, people, parameters)
    risk = _relative_risk(model, people, parameters)
    trend = model.over_time(partial(trends.risk, parameters))
    if parameters.trends.acts_on == "progression":
        risk *= trend
    else:
        forces = {strain: force * trend for strain, force in forces.items()}
    with_hiv = parameters.hiv.exposure_factor
    exposure = people.in_children(own.child_exposure) * hiv.by_status(1.0, with_hiv, with_hiv)

    curve, at_once = curve_of(progression).in_one_stage(), None
    beginnings = _beginnings(people, parameters)
    if len(beginnings) > 1:
        curve = curve.without_immediate()
    elif np.any(curve.immediate):
        at_once = (risk * curve.immediate).at_most(1.0), "asymptomatic"
    for strain, force in forces.items():
        infection, into = force * exposure, {STRAIN: strain} if strain else None
        reinfection = infection * hiv.by_status(**dict(own.reinfection))
        model.infection("uninfected", "recent", infection, at_once, into, people.susceptible)
        once_cleared = reinfection
        if own.reinfection_once_cleared is not None:
            once_cleared = infection * own.reinfection_once_cleared
        model.infection("cleared", "recent", once_cleared, at_once, into, people.susceptible)
        for state in ("recovered", "remote"):
            model.infection(state, "recent", reinfection, at_once, into)

    reactivation = risk * (curve.last * progression.reactivation_factor)
    rates = (
        reactivation + risk * curve.extra,
        reactivation,
        reactivation + progression.relapse_per_year,
    )
    for state, rate in zip(INFECTED, rates, strict=True):
        for beginning, share in beginnings.items():
            model.progression(state, beginning, rate * share if len(beginnings) > 1 else rate)
    if parameters.spectrum:
        model.flow("recent", "cleared", curve.leaving, into=people.susceptible)
    else:
        model.flow("recent", "remote", curve.leaving)
    model.flow("recovered", "remote", 1 / progression.relapse_years)
    if np.any(progression.clearance_per_year):
        model.flow("remote", "cleared", progression.clearance_per_year, into=people.susceptible)


def _beginnings(people: People, parameters: CountryParameters) -> dict[str, Amount]:
    """The share of progression that goes to each state."""
    spectrum, outside_lungs = parameters.spectrum, parameters.disease.extrapulmonary_share
    shares: dict[str, Amount] = {"asymptomatic": 1.0}
    if spectrum:
        noninfectious = spectrum.noninfectious_share
        shares = {"asymptomatic": 1 - noninfectious, "noninfectious": noninfectious}
    if outside_lungs is None:
        return shares
    # Extrapulmonary disease is followed from its symptoms, so those who never get any are left out.
    shares = {state: share * (1 - outside_lungs) for state, share in shares.items()}
    return shares | {"extrapulmonary": chance_of_symptoms(people, parameters) * outside_lungs}
