"""Today's care in the country model, which programmes move. None of it changes the baseline."""

from functools import partial

import numpy as np

from tbmodels.backends.country import trends
from tbmodels.backends.country.parameters import CountryParameters
from tbmodels.backends.country.people import ADULT_BANDS, CHILD_BANDS
from tbmodels.core.arrays import Drawn
from tbmodels.core.compartments.declaration import Declaration
from tbmodels.core.compartments.formulas import Amount, Formula
from tbmodels.core.programmes.policies import Course


def add_todays_care(model: Declaration, parameters: CountryParameters, notified: Amount) -> None:
    """`notified` are the notifications for each start of treatment."""

    def since(year: int) -> Formula:
        return model.over_time(partial(trends.rising_since, year, parameters.trends))

    model.care_known_until = parameters.trends.last_year + 1
    if cascade := parameters.cascade:
        levels = dict(cascade)
        levels["molecular_share"] = since(levels.pop("molecular_since")) * cascade.molecular_share
        model.add_cascade(**levels, notified=notified)
    if own := parameters.contacts:
        older = [own.therapy_from_5] * (CHILD_BANDS + ADULT_BANDS - 1)
        model.add_households(
            "recent",
            Course(regimen=own.regimen),
            per_case=own.per_case,
            ill_share=own.ill_share,
            recently_infected_share=own.recently_infected_share,
            screened_share=since(own.since) * own.screened_share,
            sensitivity=own.sensitivity,
            therapy_share=model.by_age([own.therapy_under_5, *older]),
        )
    _add_successes(model, parameters)


def _add_successes(model: Declaration, parameters: CountryParameters) -> None:
    """The model cures more than WHO counts as successes, since many who are lost are cured."""
    treatment, resistance = parameters.treatment, parameters.resistance
    if treatment.success is not None and treatment.failure is not None:
        without_hiv, on_art = (
            _survival(own, treatment.fatality_factor)
            for own in (treatment.fatality.hiv_negative, treatment.fatality.on_art)
        )
        surviving = without_hiv + treatment.hiv_share * (on_art - without_hiv)
        failing = treatment.failure + (resistance.acquired if resistance else 0.0)
        uncounted = np.maximum(surviving * (1 - failing) - treatment.success, 0.0)
        model.add_success("treated", treatment.success, uncounted)
    if resistance and (success := resistance.second_line_success) is not None:
        cured = (1 - resistance.second_line_fatality) * (1 - resistance.second_line_failure)
        model.add_success("second_line", success, np.maximum(cured - success, 0.0))


def _survival(fatality: Drawn, factor: Drawn) -> Drawn:
    """The factor is on the odds of dying."""
    return (1 - fatality) / (1 - fatality + fatality * factor)
