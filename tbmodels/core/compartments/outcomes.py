"""The outcomes, services and record of health that follow from any declaration."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from tbmodels.core import health, outcomes
from tbmodels.core.arrays import Floats
from tbmodels.core.compartments import structure as events
from tbmodels.core.compartments.care.outcomes import care_outcomes
from tbmodels.core.compartments.counts import Among, Counts, groups_of
from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.compartments.formulas import DeclarationError
from tbmodels.core.compartments.structure import ILL, WELL
from tbmodels.core.national import OLDEST
from tbmodels.core.outcomes import PER_100K, Outcome, divide_or_nan
from tbmodels.core.programmes import services

Calculators: TypeAlias = Mapping[str, Callable[[Counts], Floats]]

NOTIFICATIONS = "Starts of TB treatment that are notified"
BY_STATUS: tuple[Among, ...] = ("without HIV", "off ART", "on ART")


def describe(model: Declaration, years: range) -> list[Outcome]:
    """Every outcome, with its groups and years."""
    groups = tuple(groups_of(model.structure()))
    standard = outcomes.standard_outcomes(years, groups, outcomes.RISK_OF_FIRST_INFECTION)
    return [
        *(
            replace(own, description=NOTIFICATIONS) if own.name == "tb_notifications" else own
            for own in standard
        ),
        *(
            Outcome(name, own.unit, own.description, groups, years)
            for name, own in model.outcomes.items()
        ),
        outcomes.force_of_infection_outcome(years, groups),
        *services.service_outcomes(years, groups),
        *(Outcome(*own[:-1], years) for own in care_outcomes(model.structure())),
    ]


def _yearly_rate(counts: Counts, happened: Floats) -> Floats:
    return divide_or_nan(happened, counts.people()) * (PER_100K * counts.periods_per_year)


def _force(counts: Counts) -> Floats:
    at_risk = counts.years(*counts.states_with("uninfected"))
    return divide_or_nan(counts.events(events.FIRST_INFECTIONS), at_risk)


def _service(name: str) -> Callable[[Counts], Floats]:
    return lambda counts: counts.events(name)[:, :1]


STANDARD: Calculators = {
    "population": lambda own: own.people(),
    "tb_incidence": lambda own: _yearly_rate(own, own.events(events.ONSETS)),
    "tb_notifications": lambda own: _yearly_rate(
        own, own.events(events.NOTIFIED) + own.events(events.SCREENED_OUT)
    ),
    "tb_mortality": lambda own: _yearly_rate(own, own.events(events.DEATHS)),
    "tb_prevalence": lambda own: (
        PER_100K * divide_or_nan(own.people(*own.states_with(*ILL)), own.people())
    ),
    "annual_risk_of_infection": lambda own: -np.expm1(-_force(own)),
    "hiv_prevalence": lambda own: divide_or_nan(own.people(among="with HIV"), own.people()),
    "art_coverage": lambda own: divide_or_nan(
        own.people(among="on ART"), own.people(among="with HIV")
    ),
    "tb_cases": lambda own: own.events(events.ONSETS),
    "tb_deaths": lambda own: own.events(events.DEATHS),
    outcomes.FORCE_OF_INFECTION: _force,
    **{name: _service(name) for name in services.COUNTED},
    services.TREATMENT_STARTS: lambda own: (
        own.events(events.PRESENTED) + own.events(events.SCREENED_OUT)
    ),
    services.ART_YEARS: lambda own: own.years(among="on ART")[:, :1],
}


def check_outcomes(model: Declaration) -> None:
    """Those that a declaration adds."""
    counts = Counts(model.structure())
    taken = {*STANDARD, *(own.name for own in care_outcomes(counts.structure))}
    for name, own in model.outcomes.items():
        if name in taken:
            raise DeclarationError(f"every model has the outcome {name}. Rename your own")
        if np.shape(own.value(counts)) != counts.people().shape:
            raise DeclarationError(f"the outcome {name} must have the shape of counts.people()")


def _by_age(model: Declaration, first_year: int, name: str) -> Callable[[Counts], Floats]:
    """Within a band, events are spread as its people are."""

    def calculate(counts: Counts) -> Floats:
        by_band, bands = counts.events_by_band(name), model.demography.bands
        people = model.demography.people_on(first_year + np.arange(by_band.shape[2]) + 0.5)
        band_of, weights = bands.single_ages(bands.slopes(people), 1)
        # On average an event is half-way through its year of age.
        halves = by_band[:, band_of] * weights.T[..., np.newaxis] / 2
        by_age = np.zeros((len(halves), health.AGES, *halves.shape[2:]))
        by_age[:, :OLDEST] += halves
        by_age[:, 1 : OLDEST + 1] += halves
        return by_age

    return calculate


def _years_by_health(counts: Counts) -> Floats:
    """Disease without symptoms is lived as health."""
    well = counts.states_with(*WELL, "noninfectious", "asymptomatic")
    ill = counts.states_with(*events.SYMPTOMATIC)
    lived = [
        (counts.years(*states, among=among) if states else 0 * counts.years())[:, 0]
        + sign * counts.events(events.LONGER_TREATMENT, among)[:, 0]
        for states, sign in ((well, -1), (ill, 0), (counts.states_with("treated"), 1))
        for among in BY_STATUS
    ]
    return np.stack(lived, axis=1)


def calculators(model: Declaration, first_year: int, wanted: Collection[str]) -> Calculators:
    """For the outcomes that are wanted, and for the record of health if that is."""
    every = {**STANDARD, **{name: own.value for name, own in model.outcomes.items()}}
    if not every.keys() >= set(wanted):
        every |= {own.name: own.value for own in care_outcomes(model.structure())}
    chosen = {name: own for name, own in every.items() if name in wanted}
    if health.ONSETS in wanted:
        chosen |= {
            health.ONSETS: _by_age(model, first_year, events.ONSETS),
            health.TB_DEATHS: _by_age(model, first_year, events.DEATHS),
            health.HIV_DEATHS: _by_age(model, first_year, events.HIV_DEATHS),
            health.PERSON_YEARS: _years_by_health,
            health.INSTANT_CURES: lambda own: 0 * _years_by_health(own)[:, : health.HIV_STATES],
        }
    return chosen
