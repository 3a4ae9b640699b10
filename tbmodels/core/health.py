"""What a model records so that DALYs can be counted. It knows no life table and no weights.

A backend that sets `records_health` returns each of `HEALTH_GROUPS` from `run` when the batch wants
it, with shape (runs, interventions, groups, years) and the years of `tb_cases`. They are not among
its outcomes, so `simulate` does not print them.
"""

import numpy as np

from tbmodels.core.arrays import Floats, Records, fields

# Whole ages from 0. An event at 30.25 counts 0.75 at 30 and 0.25 at 31, which keeps its exact age.
AGES = 111
WELL, UNTREATED_TB, ON_TREATMENT = range(3)
TB_STATES = HIV_STATES = 3  # the second are NO_HIV, UNTREATED_HIV and ON_ART

ONSETS, TB_DEATHS, HIV_DEATHS = "onsets_by_age", "tb_deaths_by_age", "hiv_deaths_by_age"
PERSON_YEARS = "person_years_by_health"
# By HIV state: treatments that take no time in the model, so that their length is an input.
INSTANT_CURES = "instant_cures_by_hiv"
HEALTH_GROUPS = dict.fromkeys((ONSETS, TB_DEATHS, HIV_DEATHS), AGES) | {
    PERSON_YEARS: TB_STATES * HIV_STATES,
    INSTANT_CURES: HIV_STATES,
}

# One year of one run, for a model's tally to hold.
HEALTH = np.dtype(
    [
        *fields(np.float64, ONSETS, TB_DEATHS, HIV_DEATHS, shape=(AGES,)),
        (PERSON_YEARS, np.float64, (TB_STATES, HIV_STATES)),
        (INSTANT_CURES, np.float64, (HIV_STATES,)),
    ]
)


def health_results(health: Records) -> dict[str, Floats]:
    """What `run` returns, from records of shape (runs, interventions, years)."""
    return {
        name: health[name].reshape(*health.shape, groups).swapaxes(2, 3)
        for name, groups in HEALTH_GROUPS.items()
    }


def spread_over_ages(start: int, end: int) -> Floats:
    """The shares, by whole age, of events that are spread evenly over a band of ages."""
    shares = np.zeros(AGES)
    shares[start : end + 1] = 1.0
    shares[[start, end]] = 0.5
    return shares / (end - start)
