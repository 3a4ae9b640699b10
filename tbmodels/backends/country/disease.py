"""The country model's flows from the onset of disease to the end of treatment."""

from functools import partial

import numpy as np

from tbmodels.backends.country import trends
from tbmodels.backends.country.care import add_todays_care
from tbmodels.backends.country.care_parameters import Resistance
from tbmodels.backends.country.parameters import CountryParameters
from tbmodels.backends.country.people import People
from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.compartments.formulas import Amount, Formula
from tbmodels.core.compartments.structure import RESISTANT, STRAIN, SYMPTOMATIC

# What its outcomes are worked out from.
CURES, FAILURES, ACQUIRED = "treatment_cures", "treatment_failures", "acquired_resistance"


def _symptoms_and_recovery(
    people: People, parameters: CountryParameters
) -> tuple[Formula, Formula]:
    """The rates of each, from disease without symptoms."""
    disease, hiv = parameters.disease, people.hiv
    silent_years = hiv.by_status(**dict(disease.asymptomatic_factor)) * disease.asymptomatic_years
    return 1 / silent_years, hiv.by_status(1.0, 0.0, 1.0) * disease.early_recovery_per_year


def chance_of_symptoms(people: People, parameters: CountryParameters) -> Formula:
    """For disease that begins in the lungs, and is not found by screening."""
    symptoms, recovery = _symptoms_and_recovery(people, parameters)
    if not (own := parameters.spectrum):
        return symptoms / (symptoms + recovery)
    goes_on = own.progression_per_year / (own.progression_per_year + own.recovery_per_year)
    once_infectious = symptoms / (symptoms + recovery + own.regression_per_year * (1 - goes_on))
    return once_infectious * (1 - own.noninfectious_share * (1 - goes_on))


def with_symptoms(model: Declaration) -> list[str]:
    """Those states."""
    return [state for state, role in model.states.items() if role in SYMPTOMATIC]


def _fatality(people: People, parameters: CountryParameters) -> Formula:
    with_hiv = parameters.disease.hiv_fatality_factor
    return people.hiv.by_status(1.0, with_hiv, with_hiv) * parameters.disease.fatality_factor


def add_disease(model: Declaration, people: People, parameters: CountryParameters) -> None:
    """Its course without treatment."""
    disease, hiv = parameters.disease, people.hiv
    symptoms, recovery = _symptoms_and_recovery(people, parameters)
    for state in (own for own, role in model.states.items() if role == "asymptomatic"):
        model.flow(state, "symptomatic", symptoms)
        if np.any(disease.early_recovery_per_year):
            model.flow(state, "recovered", recovery)
    dying = _fatality(people, parameters) * hiv.by_status(**dict(disease.death_per_year))
    dying *= model.by_age(disease.death_by_age)
    if not parameters.treatment.fatality_apart:
        dying *= model.over_time(partial(trends.fatality, parameters))
    self_cure = hiv.by_status(**dict(disease.self_cure_per_year))
    model.flow("symptomatic", "recovered", self_cure)
    for state in with_symptoms(model):
        model.death(state, dying, recorded=disease.recorded_deaths)
    if own := parameters.spectrum:
        model.flow("symptomatic", "asymptomatic_again", own.loss_of_symptoms_per_year)
        for suffix in ("", "_again"):
            noninfectious, asymptomatic = f"noninfectious{suffix}", f"asymptomatic{suffix}"
            model.flow(noninfectious, asymptomatic, own.progression_per_year)
            model.flow(asymptomatic, noninfectious, own.regression_per_year)
            model.flow(noninfectious, "recovered", own.recovery_per_year)
        # Outside the lungs, those who would lose their symptoms for good recover instead.
        recovers = own.recovery_per_year / (own.progression_per_year + own.recovery_per_year)
        for_good = recovery + own.regression_per_year * recovers
        self_cure += own.loss_of_symptoms_per_year * for_good / (for_good + symptoms)
    if "extrapulmonary" in model.states:
        model.flow("extrapulmonary", "recovered", self_cure)


def add_care(model: Declaration, people: People, parameters: CountryParameters) -> None:
    """Diagnosis, and treatment."""
    detection, treatment, hiv = parameters.detection, parameters.treatment, people.hiv
    seeking_care = hiv.by_status(**dict(detection.factor)) * detection.per_year
    seeking_care *= people.in_children(detection.child_factor)
    if parameters.sex:
        seeking_care *= people.in_adults_by_sex(male=1.0, female=parameters.sex.female_detection)
    seeking_care *= model.over_time(partial(trends.detection, parameters))
    notified: Amount = detection.reported_share
    if periods := parameters.trends.reporting:
        notified = notified * model.over_time(
            partial(trends.leading_up, periods, parameters.trends)
        )
    for state in with_symptoms(model):
        model.diagnosis(state, "treated", seeking_care, notified)
    add_todays_care(model, parameters, notified)

    died = hiv.by_status(**dict(treatment.fatality))
    dying = died / (1 - died) / treatment.years * treatment.fatality_factor
    if not treatment.fatality_apart:
        dying *= _fatality(people, parameters)
    dying *= model.over_time(partial(trends.fatality, parameters))
    if resistance := parameters.resistance:
        # Drugs that their TB resists are no safer than those that it does not.
        odds = resistance.second_line_fatality / (1 - resistance.second_line_fatality)
        dying = dying.at_least(people.by_strain(0.0, odds / treatment.years))
    model.death("treated", dying, recorded=parameters.disease.recorded_deaths)
    ending = 1 / treatment.years
    if parameters.resistance:
        _add_resistance(model, people, parameters, parameters.resistance, ending + dying)
    elif treatment.failure is None:
        model.flow("treated", "recovered", ending)
    else:
        model.flow("treated", "recovered", ending * (1 - treatment.failure))
        model.failure("treated", "symptomatic", ending * treatment.failure)
    if parameters.spectrum:
        # Only screening finds them, and they are too well to die of TB during treatment.
        for state in ("noninfectious", "noninfectious_again"):
            model.diagnosis(state, "treated_early", 0.0)
        model.flow("treated_early", "recovered", ending)


def _add_resistance(
    model: Declaration, people: People, parameters: CountryParameters, own: Resistance,
    leaving: Formula,
) -> None:  # fmt: skip
    """The ends of treatment, with two strains. `leaving` is the rate of all ends of first-line."""
    ending, resistant = 1 / parameters.treatment.years, {STRAIN: RESISTANT}
    acquired = model.over_time(partial(trends.acquired, own, parameters.trends))
    usual = 0.0 if parameters.treatment.failure is None else parameters.treatment.failure
    failure = people.by_strain(usual, own.first_line_failure)
    model.flow(
        "treated", "recovered", ending * (1 - failure - people.by_strain(acquired, 0.0)), CURES
    )
    model.failure("treated", "symptomatic", ending * failure, FAILURES)
    model.failure(
        "treated", "symptomatic", ending * acquired, ACQUIRED, people.susceptible, resistant
    )

    # Everyone starts on first-line treatment. This rate takes the wanted share of them off it.
    reach = partial(trends.rising_since, own.second_line_since, parameters.trends)
    share = model.over_time(reach) * own.second_line_share
    model.flow("treated", "second_line", leaving * share / (1 - share), among=resistant)
    ending, died = 1 / own.second_line_years, own.second_line_fatality
    model.flow("second_line", "recovered", ending * (1 - own.second_line_failure), CURES, resistant)
    model.failure(
        "second_line", "symptomatic", ending * own.second_line_failure, FAILURES, resistant
    )
    model.death(
        "second_line", ending * died / (1 - died), recorded=parameters.disease.recorded_deaths
    )
