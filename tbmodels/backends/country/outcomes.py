"""The outcomes that the country model has beside those of every declared model."""

from functools import partial

from tbmodels.backends.country import disease
from tbmodels.backends.country.parameters import CountryParameters, Progression
from tbmodels.core.arrays import Floats
from tbmodels.core.compartments.counts import Among, Counts
from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.compartments.structure import (
    DISEASED,
    HIV_DEATHS,
    ILL,
    IN_LUNGS,
    NOTIFIED,
    ONSETS,
    SCREENED_OUT,
)
from tbmodels.core.outcomes import PER_100K, PREVALENCE_UNIT, divide_or_nan


def _prevalence(counts: Counts, *states: str) -> Floats:
    return divide_or_nan(counts.people(*states), counts.people())


def _incidence(counts: Counts, among: Among) -> Floats:
    return divide_or_nan(counts.events(ONSETS, among), counts.people(among=among))


def _notified(counts: Counts) -> Floats:
    return counts.events(NOTIFIED) + counts.events(SCREENED_OUT)


def add_outcomes(model: Declaration, parameters: CountryParameters) -> None:
    """In the order in which they are printed."""
    ill, silent, in_lungs, infected = (
        [state for state, role in model.states.items() if role in roles]
        for roles in (
            ILL,
            ["asymptomatic"],
            IN_LUNGS,
            ["infected", *DISEASED, "treated"],
        )
    )
    model.outcomes.clear()  # of the counts of flows, only some are outcomes
    model.outcome(
        "share_of_cases",
        "proportion",
        "Share of all onsets of TB disease that are in the group",
        lambda own: divide_or_nan(own.events(ONSETS), own.events(ONSETS)[:, :1]),
    )
    model.outcome(
        "pulmonary_prevalence",
        PREVALENCE_UNIT,
        "Untreated TB that a survey could confirm",
        lambda own: PER_100K * _prevalence(own, *in_lungs) * parameters.disease.pulmonary_share,
    )
    model.outcome(
        "asymptomatic_share",
        "proportion",
        "Share of untreated TB of the lungs that has no symptoms",
        lambda own: divide_or_nan(own.people(*silent), own.people(*in_lungs)),
    )
    model.outcome(
        "infected_share",
        "proportion",
        "Share who have an infection that has not been cleared or cured",
        lambda own: _prevalence(own, *infected),
    )
    model.outcome(
        "disease_duration",
        "years",
        "Time with untreated TB, for each onset",
        lambda own: divide_or_nan(own.years(*ill), own.events(ONSETS)),
    )
    model.outcome(
        "hiv_relative_risk",
        "factor",
        "TB incidence with HIV over that without, on ART or not",
        lambda own: divide_or_nan(_incidence(own, "with HIV"), _incidence(own, "without HIV")),
    )
    model.outcome(
        "hiv_deaths",
        "people",
        "Number of deaths from HIV, other than by TB",
        lambda own: own.events(HIV_DEATHS),
    )
    if parameters.structure > 1:
        model.outcome(
            "notified_cases",
            "people",
            "Number of starts of TB treatment that are notified",
            _notified,
        )
        model.outcome(
            "treatment_coverage",
            "proportion",
            "Notified cases for each new case, as WHO gives it",
            lambda own: divide_or_nan(_notified(own), own.events(ONSETS)),
        )
    if parameters.spectrum:
        model.outcome(
            "noninfectious_prevalence",
            PREVALENCE_UNIT,
            "Untreated TB that is not infectious, which tb_prevalence leaves out",
            lambda own: PER_100K * _prevalence(own, *own.states_with("noninfectious")),
        )
    if parameters.resistance:
        _add_resistance(model, parameters)


def _add_resistance(model: Declaration, parameters: CountryParameters) -> None:
    model.outcome(
        "share_of_retreated",
        "proportion",
        "Share of the cases who fail treatment or relapse after it that are in the group",
        partial(_share_of_retreated, parameters.progression),
    )


def _share_of_retreated(progression: Progression, counts: Counts) -> Floats:
    """A relapse is counted in the year of the cure that it follows."""
    odds = progression.relapse_per_year * progression.relapse_years
    cases = counts.events(disease.FAILURES) + counts.events(disease.CURES) * (odds / (1 + odds))
    cases = cases + counts.events(disease.ACQUIRED)
    return divide_or_nan(cases, cases[:, :1])
