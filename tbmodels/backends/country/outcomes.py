"""The outcomes that the country model has beside those of every declared model."""

from tbmodels.backends.country.parameters import CountryParameters
from tbmodels.core.arrays import Floats
from tbmodels.core.compartments.counts import Among, Counts
from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.compartments.structure import HIV_DEATHS, ONSETS
from tbmodels.core.outcomes import PER_100K, PREVALENCE_UNIT, divide_or_nan

ILL = "asymptomatic", "symptomatic"


def _prevalence(counts: Counts, *states: str) -> Floats:
    return divide_or_nan(counts.people(*states), counts.people())


def _incidence(counts: Counts, among: Among) -> Floats:
    return divide_or_nan(counts.events(ONSETS, among), counts.people(among=among))


def add_outcomes(model: Declaration, parameters: CountryParameters) -> None:
    """In the order in which they are printed."""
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
        lambda own: PER_100K * _prevalence(own, *ILL) * parameters.disease.pulmonary_share,
    )
    model.outcome(
        "asymptomatic_share",
        "proportion",
        "Share of untreated TB that has no symptoms",
        lambda own: divide_or_nan(own.people("asymptomatic"), own.people(*ILL)),
    )
    model.outcome(
        "infected_share",
        "proportion",
        "Share who have been infected, and not cured by therapy",
        lambda own: _prevalence(own, *own.states_with("infected"), *ILL, "treated"),
    )
    model.outcome(
        "disease_duration",
        "years",
        "Time with untreated TB, for each onset",
        lambda own: divide_or_nan(own.years(*ILL), own.events(ONSETS)),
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
